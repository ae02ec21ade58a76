//! faer's decompositions, in `f64` for either float type, so that they are compiled once.
//!
//! Each works on the matrix divided by its largest entry, whose squares cannot overflow.

use faer::{Mat, MatRef, Side};
use prox_kernels::Float;

/// The relative error to allow in a sum over this many coordinates: the 64 roundings of the other
/// constraints, times the growth of independent errors.
pub(crate) fn slack<T: Float>(coordinates: usize) -> f64 {
    64.0 * T::EPSILON.widen() * (coordinates as f64).sqrt()
}

/// The matrix with these entries, row after row.
pub(crate) fn matrix<T: Float>(entries: &[T], (rows, columns): (usize, usize)) -> Mat<f64> {
    Mat::from_fn(rows, columns, |i, j| entries[i * columns + j].widen())
}

/// The matrix divided by a unit, and that unit, unless an entry is not finite.
fn normalized(a: MatRef<'_, f64>) -> Option<(Mat<f64>, f64)> {
    let unit = a.norm_max().max(f64::MIN_POSITIVE);
    a.is_all_finite().then(|| (Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / unit), unit))
}

/// `A = U·diag(values)·Vᵀ`, with as many descending values as the shorter side is long.
pub(crate) struct Svd {
    pub(crate) u: Mat<f64>,
    pub(crate) values: Vec<f64>,
    pub(crate) v: Mat<f64>,
}

pub(crate) fn svd(a: MatRef<'_, f64>) -> Option<Svd> {
    let (a, unit) = normalized(a)?;
    let svd = a.thin_svd().ok()?;
    let values = svd.S().column_vector().iter().map(|value| value * unit).collect();
    Some(Svd { u: svd.U().to_owned(), values, v: svd.V().to_owned() })
}

/// The singular values, descending.
pub(crate) fn singular_values(a: MatRef<'_, f64>) -> Option<Vec<f64>> {
    let (a, unit) = normalized(a)?;
    Some(a.singular_values().ok()?.into_iter().map(|value| value * unit).collect())
}

/// The ascending eigenvalues of a symmetric matrix, and its eigenvectors as columns.
pub(crate) fn eigen(a: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let (a, unit) = normalized(a)?;
    let eigen = a.self_adjoint_eigen(Side::Lower).ok()?;
    let values = eigen.S().column_vector().iter().map(|value| value * unit).collect();
    Some((values, eigen.U().to_owned()))
}
