//! The trait that every regularizer implements.

use prox_kernels::Float;

use crate::length::Length;
use crate::{DimensionError, Scratch, Shrinkage};

/// A closed convex function `r` whose proximal operator can be computed.
///
/// Only [`value`](Self::value) and [`prox`](Self::prox) are required. Callers pass finite vectors of
/// a length that [`check_dimension`](Self::check_dimension) accepts, and a positive, finite `eta`.
pub trait Regularizer<T: Float> {
    /// `r(x)`, which is +∞ where `x` breaks a constraint by more than rounding.
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T;

    /// Replaces `x` by `argmin_y r(y) + ‖y − x‖²/(2η)`.
    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>);

    /// Checks that `r` is defined on vectors of this length.
    ///
    /// # Errors
    /// If it is not. By default every length fits.
    fn check_dimension(&self, dimension: usize) -> Result<(), DimensionError> {
        let _ = dimension;
        Ok(())
    }

    /// The Moreau envelope, `min_y r(y) + ‖y − x‖²/(2η)`.
    fn envelope(&self, eta: T, x: &[T], scratch: &mut Scratch<T>) -> T {
        scratch.with_floats(x.len(), |y, scratch| {
            y.copy_from_slice(x);
            self.prox(eta, y, scratch);
            let penalty = self.value(y, scratch);
            y.iter_mut().zip(x).for_each(|(y, &x)| *y -= x);
            let distance = Length::of(y).times(eta.sqrt().recip());
            let at_prox = penalty + T::of(0.5) * distance * distance;
            // y = x is a candidate too, and the better one when a tiny η magnifies y's rounding.
            let at_x = self.value(x, scratch);
            if at_x < at_prox { at_x } else { at_prox }
        })
    }

    /// Offers the Jacobian `J` of the prox at `input`, whose prox is `output`.
    ///
    /// `rows` holds vectors as long as `input`, one after another. Replace each `w` by `Fw`, for any
    /// `F` with `FᵀF = J`, and return `true`. Where `J` is a projection, `F = J`. At a kink the
    /// Jacobian of any adjacent piece will do. A factor keeps `AJAᵀ` positive semidefinite in
    /// spite of rounding.
    ///
    /// The default returns `false` and leaves `rows` alone. A step then learns the Jacobian from
    /// secants, which takes more iterations to reach the same answer.
    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        let _ = (eta, input, output, rows, scratch);
        false
    }

    /// Describes `r`, if its prox does nothing but shrink each coordinate alike.
    ///
    /// A step can then use fused loops, and skip the coordinates that a sparse row does not touch.
    /// To offer one, pass on that of an equal [`ElasticNet`](crate::ElasticNet).
    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        None
    }

    /// Whether `r(x) = Σ φⱼ(xⱼ)`, with the same `φ` throughout unless `r` is made for one length.
    ///
    /// [`Weighted`](crate::Weighted) and [`Bounded`](crate::Bounded) need this, or else a
    /// [`shrinkage`](Self::shrinkage).
    fn is_separable(&self) -> bool {
        false
    }
}
