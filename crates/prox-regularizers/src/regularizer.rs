//! The trait that every regularizer implements.

use prox_kernels::Float;

use crate::length::Length;
use crate::shrinkage::methods_from_shrinkage;
use crate::{DimensionError, Scratch, Shrinkage};

/// A closed convex function `r` whose proximal operator can be computed.
///
/// Only [`value`](Self::value) and [`prox`](Self::prox) are required. Callers pass finite vectors
/// of a length that [`check_dimension`](Self::check_dimension) accepts, and a positive, finite
/// `eta`.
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
    /// `rows` holds vectors as long as `input`, one after another. Replace each `w` by `Fw`, for
    /// any `F` with `FᵀF = J`, and return `true`. Where `J` is a projection, `F = J`. At a kink the
    /// Jacobian of any adjacent piece will do. A factor keeps `AJAᵀ` positive semidefinite in spite
    /// of rounding. Every built-in's factor is symmetric, so applying it twice gives `Jw`.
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
    /// [`Weighted`](crate::Weighted) and [`Bounded`](crate::Bounded) need this, a
    /// [`shrinkage`](Self::shrinkage), or [blocks](Self::block_of) of one coordinate each.
    fn is_separable(&self) -> bool {
        false
    }

    /// Whether `r` is unchanged by any permutation or change of sign of the coordinates, and its
    /// methods take a shorter vector as if it were padded with zeros.
    ///
    /// A solver can then work on a few of the coordinates, although `r` is one block.
    fn is_absolutely_symmetric(&self) -> bool {
        false
    }

    /// `μ`, if `r` is `μ‖x‖₂`. A solver then needs no call for each of many groups that stay at 0.
    fn euclidean_weight(&self) -> Option<T> {
        None
    }

    /// The least coordinate of the block that holds `j`, where `r` is a sum of terms on disjoint
    /// blocks of coordinates. It should take constant or logarithmic time.
    ///
    /// By default each coordinate is a block if `r` has a [`shrinkage`](Self::shrinkage), or is
    /// [separable](Self::is_separable) and accepts the length 1. Otherwise all of x is one block.
    /// Override this and [`with_block`](Self::with_block) together.
    fn block_of(&self, j: usize) -> usize {
        if self.shrinkage().is_some() || is_uniform(self) { j } else { 0 }
    }

    /// Calls `visit` once with the term of the block that holds `j`: a regularizer on that block's
    /// coordinates alone, in ascending order. It must not allocate.
    ///
    /// A term that is an elastic net, or zero, should offer its [`shrinkage`](Self::shrinkage). The
    /// default lends the term that `r`'s own shrinkage describes, or else `r` itself.
    ///
    /// ```
    /// use prox_regularizers::{GroupL2, Regularizer, Scratch};
    ///
    /// let r = GroupL2::new(2.0, &[1, 2])?;
    /// assert_eq!([0, 1, 2].map(|j| r.block_of(j)), [0, 1, 1]);
    /// r.with_block(2, &mut |term| assert_eq!(term.value(&[3.0, 4.0], &mut Scratch::new()), 10.0));
    /// # Ok::<(), prox_regularizers::ParameterError>(())
    /// ```
    fn with_block(&self, j: usize, visit: &mut dyn FnMut(&dyn Regularizer<T>)) {
        match self.shrinkage() {
            Some(shrinkage) => visit(&shrinkage.of_coordinate(j)),
            None => visit(&self),
        }
    }

    /// The conjugate `r*(v) = sup_x vᵀx − r(x)`, which is +∞ where `v` is outside its domain by
    /// more than rounding.
    ///
    /// With [`conjugate_gauge`](Self::conjugate_gauge) it gives a solver a duality gap at any
    /// point. The default knows it only from a [`shrinkage`](Self::shrinkage), and is otherwise
    /// `None`.
    fn conjugate(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let _ = scratch;
        self.shrinkage().map(|shrinkage| shrinkage.conjugate(v))
    }

    /// The least `t ≥ 0` with `v/t` in the domain of the [`conjugate`](Self::conjugate).
    ///
    /// For a norm this is the dual norm. It is 0 if the whole ray through `v` is in the domain, and
    /// +∞ if no positive multiple of `v` is. It may err upwards by rounding but not downwards, and
    /// the conjugate must be finite at `v/max(1, t)`. So offer it only if `r` is bounded below,
    /// which puts 0 in the domain. The default is as for the conjugate.
    fn conjugate_gauge(&self, v: &[T], scratch: &mut Scratch<T>) -> Option<T> {
        let _ = scratch;
        self.shrinkage().map(|shrinkage| shrinkage.conjugate_gauge(v))
    }
}

impl<T: Float> Regularizer<T> for Shrinkage<T> {
    methods_from_shrinkage!(|own| *own);
}

/// Whether `r` is one function of one coordinate, summed over any number of them.
pub(crate) fn is_uniform<T: Float>(r: &(impl Regularizer<T> + ?Sized)) -> bool {
    r.is_separable() && r.check_dimension(1).is_ok()
}
