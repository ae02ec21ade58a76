//! Three ways to follow `Hd` as single coordinates of a step `d` change, through a state that is linear in it.

use std::sync::Arc;

use prox_datafits::Curvature;
use prox_kernels::{axpy, dot, norm_squared, vectorized};
use prox_matrix::Row;
use prox_matrix::design::Lines;

use crate::tuning::UPDATE_TIMES;

pub(super) enum Products {
    /// `H` itself. The state is `Hd`.
    Gram(Vec<f64>),
    /// The columns of `B = √D·A` for one output. The state is `Bd`.
    Columns(Lines),
    /// The columns of `A`, with the curvature's numbers `q` for each output in turn. The state is the scores
    /// of each output in turn, and then for a covariance the mean `Σ qz/Σq` of each row.
    Outputs { lines: Arc<Lines>, numbers: Vec<f64>, inverse_totals: Vec<f64>, rows: usize },
}

impl Products {
    /// The products on these columns, and the length of their state.
    pub(super) fn of_columns(lines: &Arc<Lines>, curvature: &Curvature, k: usize) -> (Self, usize) {
        let (bound, rows) = (curvature.bound(), curvature.bound().len() / k);
        if k == 1 {
            let roots: Vec<f64> = bound.iter().map(|d| d.sqrt()).collect();
            return (Self::Columns(lines.scaled(&roots)), rows);
        }
        let numbers = (0..k).flat_map(|c| bound.iter().skip(c).step_by(k).copied()).collect();
        let inverse = |q: &[f64]| {
            Some(q.iter().sum::<f64>().recip()).filter(|own| own.is_finite()).unwrap_or(0.0)
        };
        let inverse_totals = match curvature {
            Curvature::Covariance(_) => bound.chunks_exact(k).map(inverse).collect(),
            _ => vec![0.0; rows],
        };
        (Self::Outputs { lines: Arc::clone(lines), numbers, inverse_totals, rows }, (k + 1) * rows)
    }

    /// About the nanoseconds of an update of coordinate `j`.
    pub(super) fn time(&self, j: usize, state: &[f64]) -> f64 {
        let [fixed, dense, sparse] = UPDATE_TIMES;
        let of_line = |lines: &Lines, j| {
            lines.line(j).len() as f64 * if lines.is_dense() { dense } else { sparse }
        };
        fixed
            + match self {
                Self::Gram(_) => dense * state.len() as f64,
                Self::Columns(lines) => 2.0 * of_line(lines, j),
                Self::Outputs { lines, .. } => 4.0 * of_line(lines, j % lines.count()),
            }
    }

    /// `(Hd)ⱼ`.
    #[inline(always)]
    pub(super) fn product(&self, j: usize, state: &[f64]) -> f64 {
        match self {
            Self::Gram(_) => state[j],
            Self::Columns(lines) => lines.line(j).dot(state),
            Self::Outputs { lines, numbers, rows, .. } => {
                let (first, means) = (j / lines.count() * rows, &state[numbers.len()..][..*rows]);
                let (q, scores) = (&numbers[first..][..*rows], &state[first..][..*rows]);
                match lines.line(j % lines.count()) {
                    Row::Dense(column) => vectorized(
                        #[inline(always)]
                        || centred_dot([column, q, scores, means]),
                    ),
                    line => line.sum(|i, a| a * q[i] * (scores[i] - means[i])),
                }
            }
        }
    }

    /// `dⱼ ← dⱼ + change`.
    #[inline(always)]
    pub(super) fn add(&self, j: usize, change: f64, state: &mut [f64]) {
        match self {
            Self::Gram(gram) => axpy(change, &gram[j * state.len()..][..state.len()], state),
            Self::Columns(lines) => lines.line(j).add_to(change, state),
            Self::Outputs { lines, numbers, inverse_totals, rows } => {
                let (first, line) = (j / lines.count() * rows, lines.line(j % lines.count()));
                let (scores, means) = state.split_at_mut(numbers.len());
                let (q, means, inverses) =
                    (&numbers[first..][..*rows], &mut means[..*rows], &inverse_totals[..*rows]);
                line.add_to(change, &mut scores[first..]);
                match line {
                    Row::Dense(column) => vectorized(
                        #[inline(always)]
                        || {
                            let terms = column.iter().zip(q).zip(inverses);
                            means.iter_mut().zip(terms).for_each(|(mean, ((a, q), inverse))| {
                                *mean += change * a * q * inverse
                            });
                        },
                    ),
                    line => line.for_each(|i, a| means[i] += change * a * q[i] * inverses[i]),
                }
            }
        }
    }

    /// `dᵀHd`.
    pub(super) fn curvature(&self, step: &[f64], state: &[f64]) -> f64 {
        match self {
            Self::Gram(_) => dot(state, step),
            Self::Columns(_) => norm_squared(state),
            Self::Outputs { numbers, rows, .. } => {
                let (scores, means) = state.split_at(numbers.len());
                let of_output = |(q, z): (&[f64], &[f64])| {
                    Row::Dense(q).sum(|i, q| q * (z[i] - means[i]).powi(2))
                };
                numbers.chunks_exact(*rows).zip(scores.chunks_exact(*rows)).map(of_output).sum()
            }
        }
    }
}

/// `Σ a·q·(z − mean)`, in independent sums that fill a vector register.
#[inline(always)]
fn centred_dot(vectors: [&[f64]; 4]) -> f64 {
    let ([a, q, z, means], mut sums) = (vectors.map(|vector| vector.as_chunks::<8>()), [0.0; 8]);
    for ((a, q), (z, means)) in a.0.iter().zip(q.0).zip(z.0.iter().zip(means.0)) {
        (0..8).for_each(|l| sums[l] += a[l] * q[l] * (z[l] - means[l]));
    }
    let rest = a.1.iter().zip(q.1).zip(z.1.iter().zip(means.1));
    sums.iter().sum::<f64>() + rest.map(|((a, q), (z, mean))| a * q * (z - mean)).sum::<f64>()
}
