//! A step on rows that are known only by their inner products, as when they stay on a GPU. It serves the
//! Python package, and is no public interface.

use prox_conjugates::Loss;
use prox_kernels::{dot, norm};

use crate::ProxPoint;

/// The duals `s` of the batch step with no regularizer, which is `x ← x − η·Aᵀs/m`.
///
/// `gram` is the `m × m` matrix `η·AAᵀ`, and `margins` is `Ax + b`. The entries of `gram` have this
/// relative `rounding` error. There are no duals if that could cost the new margins half of their
/// digits, or if [`ProxPoint::step_batch`] would refuse such rows. Then step on the rows themselves.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_optim::duals_from_gram;
///
/// // For squares, (I + gram/m)·s = margins.
/// let duals = duals_from_gram(HalfSquared, &[2.0, 2.0, 2.0, 2.0], &[4.0, 5.0], 1e-7).unwrap();
/// assert!((duals[0] - 1.0).abs() < 1e-12 && (duals[1] - 2.0).abs() < 1e-12);
/// assert_eq!(duals_from_gram(HalfSquared, &[2e9, 2e9, 2e9, 2e9], &[4.0, 5.0], 1e-7), None);
/// ```
pub fn duals_from_gram(
    loss: impl Loss<f64>,
    gram: &[f64],
    margins: &[f64],
    rounding: f64,
) -> Option<Vec<f64>> {
    let m = margins.len();
    if gram.len() != m * m || !gram.iter().chain(margins).all(|entry| entry.is_finite()) {
        return None;
    } else if let (&[alpha], &[beta]) = (gram, margins) {
        return (alpha >= 0.0).then(|| vec![loss.solve_dual(alpha, beta)]);
    }
    let mut optimizer = ProxPoint::new(loss);
    optimizer.step_batch(&mut vec![0.0; m], 1.0, &root(gram, m, rounding), margins).ok()?;
    let error = rounding * norm(gram) * norm(optimizer.batch_duals()) / m as f64;
    (error <= rounding.sqrt() * norm(margins)).then(|| optimizer.batch_duals().to_vec())
}

/// `m` rows with these inner products, by Cholesky's method with pivoting (Higham, 1990). It ends when all
/// that is left of each row is rounding.
fn root(gram: &[f64], m: usize, rounding: f64) -> Vec<f64> {
    let squares = Vec::from_iter(gram.iter().step_by(m + 1).copied());
    let (mut rows, mut left) = (vec![0.0; m * m], squares.clone());
    let mut open = Vec::from_iter((0..m).filter(|&i| squares[i] > 0.0));
    for rank in 0..m {
        let fraction = |place: usize| left[open[place]] / squares[open[place]];
        let best = (0..open.len()).max_by(|&a, &b| fraction(a).total_cmp(&fraction(b)));
        let Some(place) = best.filter(|&place| fraction(place) > rounding) else { break };
        let pivot = open.swap_remove(place);
        let length = left[pivot].sqrt();
        rows[pivot * m + rank] = length;
        for &i in &open {
            let known = dot(&rows[i * m..][..rank], &rows[pivot * m..][..rank]);
            rows[i * m + rank] = (gram[pivot * m + i] - known) / length;
            left[i] -= rows[i * m + rank].powi(2);
        }
    }
    rows
}
