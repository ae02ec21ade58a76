//! Approximate inverses of `AᵀDA + E`: its diagonal, or a factorization on the smaller side of `A`.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use prox_kernels::{axpy, dot};

use super::cholesky::Cholesky;
use super::design::Design;
use super::system::Hessian;

/// The largest matrix to factor, which takes 72 MB and a fraction of a second.
const LARGEST_FACTOR: usize = 3000;
/// How many multiplications a dense kernel makes in the time of one on indexed memory.
const DENSE_SPEEDUP: f64 = 12.0;
/// The rows in a block of the dense Gram product, few enough to stay in cache.
const BLOCK_ROWS: usize = 128;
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
}

impl Factoring {
    pub(super) fn cheapest(design: &Design<'_>) -> Option<Self> {
        let lengths =
            || counted(design.shares).map(|i| design.rows.row(i).values.len() as f64 + 1.0);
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
        } else {
            (Side::Rows, rows, rows * stored / 2.0)
        };
        let product = 2.0 * stored + 4.0 * (rows + design.width() as f64);
        // Any factorization this small is over before the choice could matter.
        let effort = (forming + size.powi(3) / 6.0 / DENSE_SPEEDUP - 1e6).max(0.0);
        fits(size).then_some(Self { side, cost: effort / product })
    }

    pub(super) fn factor(self, hessian: &Hessian<'_>) -> Option<Preconditioner> {
        match self.side {
            Side::SparseColumns => factor_columns(hessian, add_sparse_gram),
            Side::DenseColumns => factor_columns(hessian, add_dense_gram),
            Side::Rows => factor_rows(hessian),
        }
    }
}

pub(super) enum Preconditioner {
    /// The diagonal, after centring each column to the mean that `D` weighs it to.
    Diagonal { inverses: Vec<f64>, means: Vec<f64> },
    /// The matrix itself, on the unknowns that are in the problem.
    Columns { unknowns: Vec<usize>, factor: Cholesky },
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
            Self::Columns { unknowns, factor } => {
                let mut packed: Vec<f64> = unknowns.iter().map(|&j| b[j]).collect();
                factor.solve(&mut packed);
                let mut p = vec![0.0; b.len()];
                unknowns.iter().zip(packed).for_each(|(&j, value)| p[j] = value);
                p
            }
            Self::Rows { inverses, rows, factor } => {
                let divided = |b: &[f64]| -> Vec<f64> {
                    b.iter().zip(inverses).map(|(b, inverse)| b * inverse).collect()
                };
                // `b − Aᵀu` cancels nearly to 0, so `u` is refined against that very difference.
                let (mut rest, mut u) = (b.to_vec(), vec![0.0; rows.len()]);
                for _ in 0..WOODBURY_ROUNDS {
                    let weights = design.times_factors(&divided(&rest));
                    let misfit =
                        |(&i, u): (&usize, &f64)| design.dot(i, &weights) - u / hessian.rows[i];
                    let mut change: Vec<f64> = rows.iter().zip(&u).map(misfit).collect();
                    factor.solve(&mut change);
                    axpy(1.0, &change, &mut u);
                    for (&i, change) in rows.iter().zip(change) {
                        design.for_each(i, |j, value| rest[j] -= change * value);
                    }
                }
                divided(&rest)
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

/// Adds the lower triangle of `AᵀDA`, given each column's place in it and its size.
type AddGram = fn(&Hessian<'_>, &[usize], usize, &mut [f64]);

fn factor_columns(hessian: &Hessian<'_>, add_gram: AddGram) -> Option<Preconditioner> {
    let unknowns: Vec<usize> = counted(&hessian.design.factors).collect();
    let size = unknowns.len();
    // A column that is out of the problem has entries of 0, which may be added anywhere.
    let mut places = vec![0; hessian.design.width()];
    unknowns.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    let factor = Cholesky::new(size, |matrix| {
        if size > 0 {
            add_gram(hessian, &places, size, matrix);
        }
        for (place, &j) in unknowns.iter().enumerate() {
            matrix[place * size + place] += hessian.unknowns[j];
        }
    })?;
    Some(Preconditioner::Columns { unknowns, factor })
}

fn add_sparse_gram(hessian: &Hessian<'_>, places: &[usize], size: usize, matrix: &mut [f64]) {
    let mut entries = Vec::new();
    for i in counted(hessian.rows) {
        entries.clear();
        hessian.design.for_each(i, |j, value| {
            if value != 0.0 {
                entries.push((places[j], value));
            }
        });
        if !entries.is_sorted_by_key(|entry| entry.0) {
            entries.sort_unstable_by_key(|entry| entry.0);
        }
        for (first, &(place, value)) in entries.iter().enumerate() {
            let (column, scale) = (&mut matrix[place * size..][..size], hessian.rows[i] * value);
            entries[first..].iter().for_each(|&(place, value)| column[place] += scale * value);
        }
    }
}

fn add_dense_gram(hessian: &Hessian<'_>, places: &[usize], size: usize, matrix: &mut [f64]) {
    let mut block = vec![0.0; BLOCK_ROWS * size];
    let mut rows = counted(hessian.rows).peekable();
    while rows.peek().is_some() {
        block.fill(0.0);
        let mut count = 0;
        for (row, i) in block.chunks_exact_mut(size).zip(&mut rows) {
            let root = hessian.rows[i].sqrt();
            hessian.design.for_each(i, |j, value| row[places[j]] += root * value);
            count += 1;
        }
        let block = MatRef::from_row_major_slice(&block[..count * size], count, size);
        matmul(
            MatMut::from_column_major_slice_mut(matrix, size, size),
            BlockStructure::TriangularLower,
            Accum::Add,
            block.transpose(),
            BlockStructure::Rectangular,
            block,
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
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
