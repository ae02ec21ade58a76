//! Three ways to follow `Hd` as single coordinates of a step `d` change, through a state that is linear in it.

use std::sync::Arc;

use prox_datafits::Curvature;
use prox_kernels::{axpy, dot, norm_squared};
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
            _ => Vec::new(),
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
                let ((first, line), means) =
                    (locate(j, lines, *rows), &state[numbers.len()..][..*rows]);
                let (q, scores) = (&numbers[first..][..*rows], &state[first..][..*rows]);
                match line {
                    Row::Dense(column) => centred_dot([column, q, scores, means]),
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
                let (first, line) = locate(j, lines, *rows);
                let (scores, means) = state.split_at_mut(numbers.len());
                let (q, scores) = (&numbers[first..][..*rows], &mut scores[first..][..*rows]);
                match line {
                    _ if inverse_totals.is_empty() => line.add_to(change, scores),
                    Row::Dense(column) => {
                        add_centred(change, [column, q, inverse_totals], scores, means)
                    }
                    line => line.for_each(|i, a| {
                        scores[i] += change * a;
                        means[i] += change * a * q[i] * inverse_totals[i];
                    }),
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

/// Where the numbers of unknown `j`'s output begin, and its column.
#[inline(always)]
fn locate(j: usize, lines: &Lines, rows: usize) -> (usize, Row<'_>) {
    let output = j / lines.count();
    (output * rows, lines.line(j - output * lines.count()))
}

/// Adds a multiple of a column to the `scores` of one output, and follows that in the `means`.
#[inline(always)]
fn add_centred(change: f64, [a, q, inverses]: [&[f64]; 3], scores: &mut [f64], means: &mut [f64]) {
    let terms = a.iter().zip(q.iter().zip(inverses));
    for ((z, mean), (a, (q, inverse))) in scores.iter_mut().zip(means).zip(terms) {
        *z += change * a;
        *mean += change * a * q * inverse;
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
    let halves: [f64; 4] = std::array::from_fn(|l| sums[l] + sums[l + 4]);
    (halves[0] + halves[2])
        + (halves[1] + halves[3])
        + rest.map(|((a, q), (z, mean))| a * q * (z - mean)).sum::<f64>()
}
