use faer::Mat;
use prox_kernels::{Float, dot, norm, scale};
use prox_regularizers::{DimensionError, Regularizer, Scratch};

use crate::Error;
use crate::basis::Basis;
use crate::decomposition::{Svd, matrix, slack, svd};
use crate::error::{exactly, finite};

/// A projection misses by the rounding of its input, so each repetition gains nearly all the digits
/// of a float. This many span the range of `f64`.
const MOST_PROJECTIONS: usize = 48;

/// The constraint `Ax = b`. Rows may repeat or depend on each other.
///
/// Its prox is `x − A⁺(Ax − b)`. Its conjugate is `λᵀb` at `v = Aᵀλ`.
///
/// ```
/// use prox_regularizers::{Regularizer, Scratch};
/// use prox_spectral::Affine;
///
/// // The weights sum to 0.
/// let mut x = [1.0_f64, 2.0, 6.0];
/// Affine::new(&[1.0, 1.0, 1.0], &[0.0])?.prox(1.0, &mut x, &mut Scratch::new());
/// assert_eq!(x.map(f64::round), [-2.0, -1.0, 3.0]);
/// # Ok::<(), prox_spectral::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Affine<T> {
    /// The rows of A at length 1, and b to match. The basis would misjudge a point by cond(A).
    rows: Vec<T>,
    targets: Vec<T>,
    /// The relative error in a row's product with a point of the set.
    slack: T,
    /// A basis of the rows' span, and the coordinates in it that all points of the set share.
    basis: Basis<T>,
    levels: Vec<T>,
}

impl<T: Float> Affine<T> {
    /// The solutions of `Ax = b`, where `a` holds one row after another, one for each entry of `b`.
    ///
    /// # Errors
    /// If the lengths do not fit, a number is not finite, or there is no solution.
    pub fn new(a: &[T], b: &[T]) -> Result<Self, Error> {
        if a.is_empty() || !a.len().is_multiple_of(b.len()) {
            return Err(Error::Shape("A must have entries, and a row for each entry of b"));
        }
        let (m, d) = (b.len(), a.len() / b.len());
        finite("A", a, Some(d))?;
        finite("b", b, None)?;
        // Rows of length 1 keep an equation in small units from counting as rounding.
        let (mut rows, mut targets) = (a.to_vec(), Vec::new());
        for (row, (entries, &b)) in rows.chunks_exact_mut(d).zip(b).enumerate() {
            let length = norm(entries);
            if length == T::ZERO && b != T::ZERO {
                return Err(Error::EmptySet { row });
            }
            let length = if length == T::ZERO { T::ONE } else { length };
            entries.iter_mut().for_each(|entry| *entry /= length);
            targets.push((b / length).widen());
        }
        let Svd { u, values, v } =
            svd(matrix(&rows, (m, d)).as_ref()).ok_or(Error::Decomposition)?;
        let slack = slack::<T>(d) * values[0];
        // What is left out must use only a part of the slack.
        let rank = values.partition_point(|&value| value > slack / 8.0);
        let (u, b) = (u.subcols(0, rank), Mat::from_fn(m, 1, |i, _| targets[i]));
        let along = u.transpose() * &b;
        let levels = Vec::from_iter((0..rank).map(|k| T::of(along[(k, 0)] / values[k])));
        if !levels.iter().all(|level| level.is_finite()) {
            return Err(Error::Decomposition);
        }
        // The part of b that the rows can reach. A b that was computed as Ax has lost more digits
        // the longer x was, so a third of them may differ.
        let reached = u * &along;
        let allowed = T::EPSILON.widen().powf(2.0 / 3.0) * norm(&levels).widen() * values[0];
        if let Some(row) = (0..m).find(|&i| !((reached[(i, 0)] - targets[i]).abs() <= allowed)) {
            return Err(Error::EmptySet { row });
        }
        let targets = (0..m).map(|i| T::of(reached[(i, 0)])).collect();
        let basis = Basis::new(v.subcols(0, rank));
        Ok(Self { rows, targets, slack: T::of(slack), basis, levels })
    }

    /// Takes the part in the span of A's rows off each of `rows`.
    fn reject(&self, rows: &mut [T], scratch: &mut Scratch<T>) {
        self.basis.update(rows, T::ONE, scratch, |coordinates| scale(-T::ONE, coordinates));
    }

    /// Whether `v` is in the span of A's rows, give or take this fraction of the slack.
    fn spans(&self, v: &[T], fraction: f64, scratch: &mut Scratch<T>) -> bool {
        scratch.with_floats(v.len(), |rest, scratch| {
            rest.copy_from_slice(v);
            self.reject(rest, scratch);
            norm(rest) <= T::of(fraction * slack::<T>(v.len())) * norm(v)
        })
    }
}

impl<T: Float> Regularizer<T> for Affine<T> {
    fn value(&self, x: &[T], _: &mut Scratch<T>) -> T {
        let (d, allowed) = (self.basis.dimension(), self.slack * norm(x).max(T::MIN_POSITIVE));
        let mut equations = self.rows.chunks_exact(d).zip(&self.targets);
        let holds = x.len() == d && equations.all(|(row, &b)| (dot(row, x) - b).abs() <= allowed);
        if holds { T::ZERO } else { T::INFINITY }
    }

    fn prox(&self, _: T, x: &mut [T], scratch: &mut Scratch<T>) {
        if self.levels.len() == x.len() {
            // The set is one point, which must not depend on x by a single bit.
            x.fill(T::ZERO);
        }
        for _ in 0..MOST_PROJECTIONS {
            let mut moved = T::ZERO;
            self.basis.update(x, T::ONE, scratch, |coordinates| {
                coordinates.iter_mut().zip(&self.levels).for_each(|(c, &level)| *c = level - *c);
                moved = norm(coordinates);
            });
            if !(moved > T::of(2.0) * norm(x)) {
                return;
            }
        }
    }

    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        exactly(self.basis.dimension(), dimension)
    }

    fn jacobian_factor(
        &self,
        _: T,
        _: &[T],
        _: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        self.reject(rows, scratch);
        true
    }

    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let value = self.basis.with_coordinates(v, scratch, |along| dot(along, &self.levels));
        Some(if self.spans(v, 1.0, scratch) { value } else { T::INFINITY })
    }

    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        // Half of what the conjugate allows, which leaves room for the rounding of v/t.
        Some(if self.spans(v, 0.5, scratch) { T::ZERO } else { T::INFINITY })
    }
}
