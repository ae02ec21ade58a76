//! The optimizer: a search for the dual along the [path](crate::path).

use std::fmt;

use prox_conjugates::Loss;
use prox_kernels::norm;
use prox_optim::Error::{Infeasible, Overflow};
use prox_scalar::crossing;

use crate::error::{finite, length, require};
use crate::path::Path;
use crate::{Error, Float, QuadraticModel, Sample};

/// Exact proximal-point steps on `h(g(x))`, for a loss `h` and any [`QuadraticModel`] `g`.
///
/// The caller owns x, and the optimizer only work space.
#[derive(Clone)]
pub struct QuadraticProxPoint<T, L> {
    loss: L,
    path: Path<T>,
}

/// What a step on a quadratic model reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QuadraticStep<T> {
    /// The loss `h(g(x))` before the step. It may be infinite.
    pub loss: T,
    /// The subgradient `s` of the loss after the step, for which `x⁺ = x − ηs·∇g(x⁺)`. With a
    /// [class](Sample::with_class) `y`, read `−y·g` for `g`.
    pub dual: T,
}

impl<T: Float, L: Loss<T>> QuadraticProxPoint<T, L> {
    /// An optimizer for `loss`.
    pub fn new(loss: L) -> Self {
        Self { loss, path: Path::default() }
    }

    /// The loss.
    pub fn loss(&self) -> &L {
        &self.loss
    }

    /// Replaces the loss for later steps.
    pub fn set_loss(&mut self, loss: L) {
        self.loss = loss;
    }

    /// Moves x to a global minimizer of `h(g(y)) + ‖y − x‖²/(2η)`.
    ///
    /// # Errors
    /// If x does not fit the model or is not finite where the model reads it, `eta` is not positive,
    /// no point has a finite loss, or the step leaves the float range. `x` is then unchanged.
    pub fn step(
        &mut self,
        x: &mut [T],
        eta: T,
        inner: &dyn QuadraticModel<T>,
    ) -> Result<QuadraticStep<T>, Error> {
        self.step_with(x, eta, inner, Sample::new(T::ZERO))
    }

    /// [`step`](Self::step) with an offset, a weight or a label. `g(x)` takes the place that `aᵀx`
    /// has in a [`Sample`].
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the sample is out of range.
    pub fn step_with(
        &mut self,
        x: &mut [T],
        eta: T,
        inner: &dyn QuadraticModel<T>,
        sample: Sample<T>,
    ) -> Result<QuadraticStep<T>, Error> {
        length("x", x.len(), inner.dimension())?;
        require(
            "the step size eta",
            eta.widen(),
            eta > T::ZERO && eta.is_finite(),
            "positive and finite",
        )?;
        sample.check(0)?;
        let (path, mut gathered) = (&mut self.path, Ok(()));
        path.x.clear();
        inner.support(&mut |range| {
            let outside = Error::Index { position: path.x.len(), index: range.end, bound: x.len() };
            match x
                .get(range.clone())
                .ok_or(outside)
                .and_then(|part| finite("x", range.start, part))
            {
                Ok(()) => path.x.extend(&x[range]),
                Err(error) => gathered = Err(error),
            }
        });
        gathered?;
        path.start(inner);
        let step = Search { loss: &self.loss, inner, sample, eta }.run(path)?;
        finite("x", 0, &path.y).map_err(|_| Overflow)?;
        let mut moved = path.y.iter();
        inner.support(&mut |range| x[range].iter_mut().zip(&mut moved).for_each(|(x, &y)| *x = y));
        Ok(step)
    }
}

/// One step's search for `u`, the subgradient of `h(z) − count·z` at its end.
struct Search<'a, T> {
    loss: &'a dyn Loss<T>,
    inner: &'a dyn QuadraticModel<T>,
    sample: Sample<T>,
    eta: T,
}

impl<T: Float> Search<'_, T> {
    fn t(&self, u: T) -> T {
        self.eta * self.sample.weight() * self.sample.sign() * u
    }

    /// Moves y to the point of `u`, and returns its margin, if `u` is on the path.
    fn margin(&self, path: &mut Path<T>, u: T) -> Option<T> {
        path.go_to(self.inner, self.t(u)).map(|g| self.sample.sign() * g + self.sample.offset())
    }

    fn subgradient(&self, z: T) -> Result<T, Error> {
        let s = self.loss.subgradient(z);
        if s.is_nan() {
            Err(Error::Loss { method: "subgradient", at: z.widen() })
        } else {
            Ok(s - self.sample.count())
        }
    }

    /// Leaves the result in `path.y`.
    fn run(&self, path: &mut Path<T>) -> Result<QuadraticStep<T>, Error> {
        let (weight, count) = (self.sample.weight(), self.sample.count());
        let z = self.margin(path, T::ZERO).filter(|z| z.is_finite()).ok_or(Overflow)?;
        if weight == T::ZERO {
            return Ok(QuadraticStep { loss: T::ZERO, dual: T::ZERO });
        }
        let value = self.loss.value(z);
        if value.is_nan() {
            return Err(Error::Loss { method: "value", at: z.widen() });
        }
        let loss = if value == T::INFINITY { value } else { weight * (value - count * z) };
        let (near, far) = self.bracket(path, z)?;
        let at_far = self.margin(path, far);
        if at_far.is_some_and(|z| !z.is_finite()) {
            return Err(Overflow.into());
        }
        let mut z = self.margin(path, near).ok_or(Overflow)?;
        let mut u = near;
        if at_far.is_some() && self.subgradient(z)?.is_infinite() {
            (u, z) = (far, self.margin(path, far).ok_or(Overflow)?);
        }
        self.close_gap(path, u, z, at_far.is_none())?;
        Ok(QuadraticStep { loss, dual: weight * u })
    }

    /// Adjacent floats around the dual, the one nearer to 0 first. The other may be off the path.
    fn bracket(&self, path: &mut Path<T>, z: T) -> Result<(T, T), Error> {
        // The margin moves against the subgradient, so the dual is between 0 and that at x.
        let first = self.subgradient(z)?;
        let far = first.abs().min(T::MAX.sqrt()).copysign(first);
        let alpha =
            (self.t(T::ONE).abs() * path.take_gradient(self.inner).powi(2)).min(T::MAX.sqrt());
        let mut fault = None;
        // The sign comes from the subgradient, which is exact. The size comes from a prox-linear
        // step, which is continuous in u and so lets the root finder interpolate.
        let mut excess = |u: T| {
            let Some(z) = self.margin(path, u).filter(|z| z.is_finite()) else {
                return T::INFINITY.copysign(u);
            };
            let subgradient = self.subgradient(z).unwrap_or_else(|error| {
                fault = Some(error);
                u
            });
            let beta = (z + alpha * u).max(-T::MAX).min(T::MAX);
            let size = (u - self.loss.solve_tilted_dual(alpha, beta, self.sample.count())).abs();
            let size = size.max(T::EPSILON * u.abs()).max(T::MIN_POSITIVE);
            if u == subgradient { T::ZERO } else { size.copysign(u - subgradient) }
        };
        let ends = match crossing(&mut excess, far.min(T::ZERO), far.max(T::ZERO)) {
            Ok((lower, upper)) => Ok(if first > T::ZERO { (lower, upper) } else { (upper, lower) }),
            // Only rounding keeps the margin from moving against the subgradient.
            Err(_) if far == first => Ok((far, far)),
            Err(_) if first.is_infinite() => Err(Infeasible.into()),
            Err(_) => Err(Overflow.into()),
        };
        fault.map_or(ends, Err)
    }

    /// Moves y from the margin `z` to the one at which `u` is a subgradient, if that leaves the
    /// conditions of optimality better met. Where the path has ended, it must.
    fn close_gap(&self, path: &mut Path<T>, u: T, z: T, has_ended: bool) -> Result<(), Error> {
        let (t, mismatch) = (self.t(u), self.t(self.subgradient(z)? - u).abs());
        let target = self.loss.tangent(u + self.sample.count(), z).margin();
        let change = self.sample.sign() * (target - z);
        if mismatch == T::ZERO || change == T::ZERO {
            return Ok(());
        }
        let residual = mismatch * path.take_gradient(self.inner);
        if !has_ended {
            let tangent = path.along_tangent(self.inner, t, change);
            let least = tangent.map_or(residual, |found| found.residual.min(residual));
            // Just short of the end, the gradient may have little part along the eigenvector.
            if least > T::EPSILON * (norm(&path.x) + norm(&path.y)) {
                let found = path.along_eigenvector(self.inner, t, change);
                if let Some(found) = found.filter(|found| found.residual < least) {
                    path.correct(found);
                    return Ok(());
                }
                path.along_tangent(self.inner, t, change);
            }
            if let Some(found) = tangent.filter(|found| found.residual < residual) {
                path.correct(found);
            }
            return Ok(());
        }
        // If no such move exists, the gap has the wrong sign, and is only rounding.
        let Some(correction) = path.along_eigenvector(self.inner, t, change) else {
            return if change.is_finite() { Ok(()) } else { Err(Overflow.into()) };
        };
        path.correct(correction);
        let size = norm(&path.x) + norm(&path.y);
        if correction.residual <= T::EPSILON.sqrt() * size { Ok(()) } else { Err(Overflow.into()) }
    }
}

impl<T, L: fmt::Debug> fmt::Debug for QuadraticProxPoint<T, L> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("QuadraticProxPoint")
            .field("loss", &self.loss)
            .finish_non_exhaustive()
    }
}
