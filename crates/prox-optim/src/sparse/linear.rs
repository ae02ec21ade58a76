//! A linear term and an average for the sparse optimizer, both postponed as its shrinking is.

use prox_conjugates::Loss;
use prox_kernels::{abs_sum, axpy, dot};
use prox_lazy::{DriftingVector, ShrinkingVector};
use prox_regularizers::{Regularizer, Zero};

use super::gather::{Layout, Parts};
use super::{SparseIndex, SparseProxPoint, SparseStep, blame};
use crate::term::Term;
use crate::{Error, Float, Sample, check, row};

/// The greatest power of an average's weights. Their sum then cannot overflow.
pub const MAX_AVERAGING_POWER: u8 = 16;

impl<T: Float, L: Loss<T>, R: Regularizer<T>> SparseProxPoint<T, L, R> {
    /// Replaces coordinate `j` of x.
    ///
    /// # Errors
    /// If there is no such coordinate, or the value is not finite.
    pub fn set_weight(&mut self, j: usize, value: T) -> Result<(), Error> {
        self.pattern.set_row(&[j], self.dimension())?;
        check::finite("value", &[value])?;
        match &mut self.drifting {
            Some(drifting) => drifting.set(j, value),
            None => self.weights.set(j, value),
        }
        Ok(())
    }

    /// Adds `values` at `indices` to `c`, where every later step also minimizes `cᵀy`.
    ///
    /// `c` starts at 0. It moves every coordinate in every step, but that is postponed, so a step
    /// still costs its nonzeros. No reported loss or penalty includes it. The first call takes a
    /// pass over x, and rules out [`step_per_coordinate`](Self::step_per_coordinate).
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::SparseProxPoint;
    ///
    /// let mut opt = SparseProxPoint::new(HalfSquared, vec![0.0; 1000])?;
    /// opt.add_to_linear_term(&[9], &[2.0])?;
    /// opt.start_averaging(0);
    /// opt.step(1.0, &[0], &[1.0], -4.0)?;
    /// opt.step(0.5, &[1], &[1.0], -3.0)?;
    /// assert_eq!((opt.weight(9), opt.average().nth(9)), (Some(-3.0), Some(-2.5)));
    /// # Ok::<(), prox_optim::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an index is out of range or repeated, or a value or a sum is not finite. `c` is then
    /// unchanged.
    pub fn add_to_linear_term<I: SparseIndex>(
        &mut self,
        indices: &[I],
        values: &[T],
    ) -> Result<(), Error> {
        check::length("values", values.len(), indices.len())?;
        self.pattern.set_row(indices, self.dimension())?;
        check::finite("values", values)?;
        let drifting = drifting(&mut self.drifting, &self.weights, &self.regularizer);
        let entries = || self.pattern.indices.iter().zip(values);
        if entries().any(|(&j, &value)| !(drifting.linear_term(j) + value).is_finite()) {
            return Err(Error::Overflow);
        }
        entries().for_each(|(&j, &value)| drifting.add_to_linear_term(j, value));
        Ok(())
    }

    /// Replaces all of the [linear term](Self::add_to_linear_term), in a pass over x.
    ///
    /// # Errors
    /// If `c` is not as long as x, or not finite. The old term then stays.
    pub fn set_linear_term(&mut self, c: &[T]) -> Result<(), Error> {
        check::length("c", c.len(), self.dimension()).and(check::finite("c", c))?;
        drifting(&mut self.drifting, &self.weights, &self.regularizer).set_linear_term(c);
        Ok(())
    }

    /// Each coordinate of the linear term `c`.
    pub fn linear_term(&self) -> impl ExactSizeIterator<Item = T> {
        (0..self.dimension()).map(|j| self.drifting.as_ref().map_or(T::ZERO, |x| x.linear_term(j)))
    }

    /// Starts a new [`average`](Self::average), in which the result of the `t`-th step from now has
    /// the weight `t^power`. A power above [`MAX_AVERAGING_POWER`] counts as that.
    ///
    /// It takes a pass over x, and rules out [`step_per_coordinate`](Self::step_per_coordinate).
    pub fn start_averaging(&mut self, power: u8) {
        drifting(&mut self.drifting, &self.weights, &self.regularizer)
            .start_averaging(power.min(MAX_AVERAGING_POWER));
    }

    /// Each coordinate of the mean of the iterates, or of x if no step has been averaged.
    pub fn average(&self) -> impl ExactSizeIterator<Item = T> {
        let of = |j| self.drifting.as_ref().map_or_else(|| self.weights.get(j), |x| x.average(j));
        (0..self.dimension()).map(of)
    }

    /// The step of a variance-reduced method, for a row whose earlier dual was `control`:
    ///
    /// ```text
    /// x ← argmin_y  h(aᵀy + b) − control·aᵀy + cᵀy + r(y) + ‖y − x‖²/(2η)
    /// c ← c + rate·(s − control)·a
    /// ```
    ///
    /// Here `s` is the new dual, and `c` the [linear term](Self::add_to_linear_term). Point-SAGA has
    /// the rate `1/n`, and a method that keeps a snapshot of the duals has 0.
    ///
    /// # Errors
    /// As for [`step_with`](Self::step_with), or if `control` or `rate` is not finite. x and `c`
    /// are then unchanged.
    pub fn step_with_control<I: SparseIndex>(
        &mut self,
        eta: T,
        indices: &[I],
        values: &[T],
        sample: Sample<T>,
        (control, rate): (T, T),
    ) -> Result<SparseStep<T>, Error> {
        check::length("values", values.len(), indices.len())?;
        check::finite("(control, rate)", &[control, rate])?;
        self.pattern.set_row(indices, self.dimension())?;
        let step = self.step_drifting(eta, values, sample, None, (control, rate));
        step.map_err(|error| blame(values, 0, error))
    }

    /// The plain step from `x − η(c − control·a)`, which reports the loss at x.
    pub(super) fn step_drifting(
        &mut self,
        eta: T,
        values: &[T],
        sample: Sample<T>,
        loss: Option<&L>,
        (control, rate): (T, T),
    ) -> Result<SparseStep<T>, Error> {
        sample.check(0)?;
        self.prepare_drift(eta)?;
        let pull = eta * control * sample.sign;
        let shrinkage = self.shrinkage.filter(|_| self.weights.is_uniform());
        if shrinkage.is_none() {
            self.gather_drifted(eta, values, Layout::Row);
        }
        let x = drifting(&mut self.drifting, &self.weights, &self.regularizer);
        let (indices, scratch) = (&self.pattern.indices[..], &mut self.scratch);
        x.prefetch(indices);
        self.part.resize(2 * values.len(), T::ZERO);
        let (own, part) = self.part.split_at_mut(values.len());
        x.gather(indices, eta, own, part);
        let (product, size) = (dot(values, own), abs_sum(values));
        axpy(pull, values, part);
        let term =
            Term::new(loss.unwrap_or(&self.loss), sample).reported_at(sample.margin(product));

        let Parts { net, x: gathered, rows: a, places, .. } = self.gathered.parts();
        let step = match (shrinkage, self.weights.net()) {
            // The row needs no laying out.
            (Some(_), Some(net)) => row::step(&term, &net, part, eta, values, scratch),
            (Some(_), None) => row::step(&term, &Zero, part, eta, values, scratch),
            (None, _) => {
                let (regularizer, y): (&dyn Regularizer<T>, _) = match net {
                    Some(net) => (net, gathered),
                    None => (&self.regularizer, self.weights.unpenalized_mut()),
                };
                places.iter().zip(&*part).for_each(|(&place, &start)| y[place] = start);
                let step = row::step(&term, &regularizer, y, eta, a, scratch);
                places.iter().zip(&mut *part).for_each(|(&place, end)| *end = y[place]);
                step
            }
        }
        .map_err(overflow_for_x)?;

        let change = rate * (step.dual - control) * sample.sign;
        // No sum of such changes overflows.
        if !(change.abs() * size <= row::safe_move() && product.is_finite()) {
            return Err(Error::Overflow);
        }
        let whole = if self.shrinkage.is_none() { &*self.weights.unpenalized_mut() } else { &[] };
        let all = whole.iter().enumerate().map(|(j, &y)| (j, y, T::ZERO));
        let named = indices.iter().zip(&*part).zip(values).map(|((&j, &y), &a)| (j, y, change * a));
        if whole.is_empty() {
            x.step(eta, named)
        } else {
            x.step(eta, all.chain(named))
        }
        Ok(SparseStep { loss: step.loss, dual: step.dual })
    }

    pub(super) fn prepare_drift(&mut self, eta: T) -> Result<(), Error> {
        check::step_size(eta)?;
        let x = drifting(&mut self.drifting, &self.weights, &self.regularizer);
        if x.prepare(eta) { Ok(()) } else { Err(Error::Overflow) }
    }

    /// Lays out the rows of the pattern, with `x − ηc` for the point that the step starts from.
    pub(super) fn gather_drifted(&mut self, eta: T, values: &[T], layout: Layout) {
        self.prepare(values, layout);
        let Some(x) = &self.drifting else { return };
        let start = |j: usize| x.get(j) - eta * x.linear_term(j);
        if self.shrinkage.is_none() {
            let whole = self.weights.unpenalized_mut();
            return whole.iter_mut().enumerate().for_each(|(j, y)| *y = start(j));
        }
        let Parts { x: gathered, places, .. } = self.gathered.parts();
        self.pattern.indices.iter().zip(places).for_each(|(&j, &place)| gathered[place] = start(j));
    }

    /// Ends a step that began with [`gather_drifted`](Self::gather_drifted).
    pub(super) fn scatter_drifted(&mut self, eta: T) {
        let Some(x) = &mut self.drifting else { return };
        if self.shrinkage.is_none() {
            let whole = self.weights.unpenalized_mut().iter().enumerate();
            return x.step(eta, whole.map(|(j, &y)| (j, y, T::ZERO)));
        }
        let Parts { x: gathered, places, .. } = self.gathered.parts();
        let named = self.pattern.indices.iter().zip(places);
        x.step(eta, named.map(|(&j, &place)| (j, gathered[place], T::ZERO)));
    }
}

/// The drifting x, which takes over from the shrinking one when it is first asked for.
#[inline]
fn drifting<'a, T: Float>(
    drifting: &'a mut Option<DriftingVector<T>>,
    weights: &ShrinkingVector<T>,
    regularizer: &impl Regularizer<T>,
) -> &'a mut DriftingVector<T> {
    let x = (0..weights.dimension()).map(|j| weights.get(j));
    drifting.get_or_insert_with(|| DriftingVector::new(x, regularizer.shrinkage()))
}

/// x itself is finite, so a start that is not has overflowed.
fn overflow_for_x(error: Error) -> Error {
    if matches!(error, Error::NotFinite { name: "x", .. }) { Error::Overflow } else { error }
}
