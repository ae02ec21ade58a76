//! Approximate inverses of `AᵀDA + E`: its diagonal, or a factorization on the smaller side of `A`.

use prox_kernels::{axpy, dot};

use super::cholesky::Cholesky;
use super::design::Design;
use super::gram;
use super::system::Hessian;

/// The largest matrix to factor, which takes 72 MB and a fraction of a second.
const LARGEST_FACTOR: usize = 3000;
/// How many multiplications a dense kernel makes in the time of one on indexed memory.
const DENSE_SPEEDUP: f64 = 12.0;
/// Woodbury's identity divides by `E`, and so magnifies rounding. It raises `E` to this share of the
/// diagonal of `AᵀDA`.
const LEAST_RIDGE: f64 = 1e-20;
/// The same share for an unknown with no penalty, unless it must be less to stay below the others.
const FREE_RIDGE: f64 = 1e-8;

/// One round of refinement removes the error that the identity magnifies.
const WOODBURY_ROUNDS: usize = 2;

/// A way to factor the matrix.
#[derive(Clone, Copy)]
pub(super) struct Factoring {
    side: Side,
    /// In products with the matrix.
    pub(super) cost: f64,
}

#[derive(Clone, Copy)]
enum Side {
    SparseColumns,
    DenseColumns,
    Rows,
    /// Only the columns that an L1 penalty does not hold at 0, which are often few.
    LooseColumns,
}

impl Factoring {
    pub(super) fn cheapest(design: &Design<'_>, has_l1: bool) -> Option<Self> {
        let lengths = || counted(design.shares).map(|i| design.rows.row(i).len() as f64 + 1.0);
        let (rows, stored) = (lengths().count() as f64, lengths().sum::<f64>());
        let columns = counted(&design.factors).count() as f64;
        let gram = [
            (Side::SparseColumns, lengths().map(|length| length * length / 2.0).sum::<f64>()),
            (Side::DenseColumns, stored + rows * columns * (1.0 + columns / 2.0 / DENSE_SPEEDUP)),
        ];
        let (side, forming) = gram[usize::from(gram[1].1 < gram[0].1)];
        // The column side is the more accurate, so it is kept until it is much the larger.
        let fits = |size: f64| size <= LARGEST_FACTOR as f64;
        let (side, size, forming) = if fits(columns) && columns <= (3.0 * rows).max(300.0) {
            (side, columns, forming)
        } else if has_l1 && !fits(rows) {
            (Side::LooseColumns, LARGEST_FACTOR as f64 / 2.0, gram[0].1 / 2.0)
        } else {
            (Side::Rows, rows, rows * stored / 2.0)
        };
        let product = 2.0 * stored + 4.0 * (rows + design.width() as f64);
        // Any factorization this small is over before the choice could matter.
        let effort = (forming + size.powi(3) / 6.0 / DENSE_SPEEDUP - 1e6).max(0.0);
        fits(size).then_some(Self { side, cost: effort / product })
    }

    /// Whether the factor is that of the whole matrix.
    pub(super) fn is_exact(self) -> bool {
        !matches!(self.side, Side::LooseColumns)
    }

    /// On the side of the columns, `E` is raised to `least`. That of the rows has its own ridge.
    pub(super) fn factor(self, hessian: &Hessian<'_>, least: f64) -> Option<Preconditioner> {
        let raised: Vec<f64> = hessian.unknowns.iter().map(|e| e.max(least)).collect();
        let damped = &Hessian { unknowns: &raised, ..*hessian };
        let all = || counted(&hessian.design.factors).collect();
        match self.side {
            Side::SparseColumns => factor_columns(damped, all(), Vec::new(), gram::add_sparse),
            Side::DenseColumns => factor_columns(damped, all(), Vec::new(), gram::add_dense),
            Side::Rows => factor_rows(hessian),
            Side::LooseColumns => factor_loose_columns(hessian),
        }
    }
}

pub(super) enum Preconditioner {
    /// The diagonal, after centring each column to the mean that `D` weighs it to.
    Diagonal { inverses: Vec<f64>, means: Vec<f64> },
    /// The matrix itself on some unknowns, and the inverses of its diagonal on any others.
    Columns { unknowns: Vec<usize>, factor: Cholesky, inverses: Vec<f64> },
    /// `E⁻¹ − E⁻¹Aᵀ(D⁻¹ + AE⁻¹Aᵀ)⁻¹AE⁻¹`, on the rows with some curvature.
    Rows { inverses: Vec<f64>, rows: Vec<usize>, factor: Cholesky },
}

impl Preconditioner {
    pub(super) fn diagonal(hessian: &Hessian<'_>) -> Self {
        let (sums, squares) = column_moments(hessian);
        let last = sums.len() - 1;
        let mut means: Vec<f64> = sums.iter().map(|sum| sum * inverse(squares[last])).collect();
        means[last] = 0.0;
        let centred = |j: usize| (squares[j] - means[j] * sums[j]).max(1e-12 * squares[j]);
        let inverses = (0..=last).map(|j| inverse(centred(j) + hessian.unknowns[j])).collect();
        Self::Diagonal { inverses, means }
    }

    pub(super) fn apply(&self, hessian: &Hessian<'_>, b: &[f64]) -> Vec<f64> {
        let design = hessian.design;
        let last = b.len() - 1;
        match self {
            Self::Diagonal { inverses, means } => {
                let centred = b.iter().zip(means).map(|(value, mean)| value - mean * b[last]);
                let mut p: Vec<f64> =
                    centred.zip(inverses).map(|(b, inverse)| b * inverse).collect();
                p[last] -= dot(means, &p);
                p
            }
            Self::Columns { unknowns, factor, inverses } => {
                let mut packed: Vec<f64> = unknowns.iter().map(|&j| b[j]).collect();
                factor.solve(&mut packed);
                let mut p = products(b, inverses);
                p.resize(b.len(), 0.0);
                unknowns.iter().zip(packed).for_each(|(&j, value)| p[j] = value);
                p
            }
            Self::Rows { inverses, rows, factor } => {
                // `b − Aᵀu` cancels nearly to 0, so `u` is refined against that very difference.
                let (mut rest, mut u) = (b.to_vec(), vec![0.0; rows.len()]);
                for _ in 0..WOODBURY_ROUNDS {
                    let weights = design.times_factors(&products(&rest, inverses));
                    let misfit =
                        |(&i, u): (&usize, &f64)| design.dot(i, &weights) - u / hessian.rows[i];
                    let mut change: Vec<f64> = rows.iter().zip(&u).map(misfit).collect();
                    factor.solve(&mut change);
                    axpy(1.0, &change, &mut u);
                    for (&i, change) in rows.iter().zip(change) {
                        design.for_each(i, |j, value| rest[j] -= change * value);
                    }
                }
                products(&rest, inverses)
            }
        }
    }
}

/// The places of the positive entries.
fn counted(values: &[f64]) -> impl Iterator<Item = usize> {
    (0..values.len()).filter(|&i| values[i] > 0.0)
}

/// An unknown with no curvature stays where it is.
fn inverse(curvature: f64) -> f64 {
    if curvature > 1e-290 { curvature.recip() } else { 0.0 }
}

/// `Σ Dᵢaᵢⱼ` and `Σ Dᵢaᵢⱼ²` for each column.
fn column_moments(hessian: &Hessian<'_>) -> (Vec<f64>, Vec<f64>) {
    let mut moments = vec![(0.0, 0.0); hessian.design.width()];
    for i in counted(hessian.rows) {
        hessian.design.for_each(i, |j, value| {
            moments[j].0 += hessian.rows[i] * value;
            moments[j].1 += hessian.rows[i] * value * value;
        });
    }
    moments.into_iter().unzip()
}

fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

fn factor_columns(
    hessian: &Hessian<'_>,
    unknowns: Vec<usize>,
    inverses: Vec<f64>,
    add_gram: gram::Add,
) -> Option<Preconditioner> {
    let size = unknowns.len();
    let mut places = vec![usize::MAX; hessian.design.width()];
    unknowns.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    let factor = Cholesky::new(size, |matrix| {
        if size > 0 {
            add_gram(hessian, &places, size, matrix);
        }
        for (place, &j) in unknowns.iter().enumerate() {
            matrix[place * size + place] += hessian.unknowns[j];
        }
    })?;
    Some(Preconditioner::Columns { unknowns, factor, inverses })
}

/// Where `E` outweighs the rest of a column, the diagonal is nearly all of it.
fn factor_loose_columns(hessian: &Hessian<'_>) -> Option<Preconditioner> {
    let squares = column_moments(hessian).1;
    let looseness = |j: usize| squares[j] / hessian.unknowns[j];
    let mut unknowns: Vec<usize> = counted(&squares).filter(|&j| looseness(j) > 1.0).collect();
    unknowns.sort_by(|&j, &k| looseness(k).total_cmp(&looseness(j)));
    unknowns.truncate(LARGEST_FACTOR);
    unknowns.sort_unstable();
    let inverses = squares.iter().zip(hessian.unknowns).map(|(square, e)| inverse(square + e));
    factor_columns(hessian, unknowns, inverses.collect(), gram::add_sparse)
}

fn factor_rows(hessian: &Hessian<'_>) -> Option<Preconditioner> {
    let design = hessian.design;
    let squares = column_moments(hessian).1;
    let least = hessian.unknowns.iter().copied().filter(|&e| e > 0.0).fold(f64::INFINITY, f64::min);
    let ridge = |(&e, square): (&f64, f64)| {
        let e = if e > 0.0 { e } else { (FREE_RIDGE * square).min(1e-3 * least) };
        inverse(e.max(LEAST_RIDGE * square))
    };
    let inverses: Vec<f64> = hessian.unknowns.iter().zip(squares).map(ridge).collect();
    let rows: Vec<usize> =
        counted(hessian.rows).filter(|&i| inverse(hessian.rows[i]) > 0.0).collect();
    let size = rows.len();
    let factor = Cholesky::new(size, |matrix| {
        let mut weights = vec![0.0; design.width()];
        for (place, &i) in rows.iter().enumerate() {
            let column = &mut matrix[place * size..][place..size];
            design.for_each(i, |j, value| weights[j] = value * inverses[j] * design.factors[j]);
            column
                .iter_mut()
                .zip(&rows[place..])
                .for_each(|(entry, &k)| *entry = design.dot(k, &weights));
            design.for_each(i, |j, _| weights[j] = 0.0);
            column[0] += hessian.rows[i].recip();
        }
    })?;
    Some(Preconditioner::Rows { inverses, rows, factor })
}
