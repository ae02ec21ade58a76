//! The sparse step with a size for each coordinate.

use prox_conjugates::Loss;
use prox_kernels::diagonal_sums;
use prox_regularizers::{Regularizer, Zero};

use super::gather::{Layout, Parts};
use super::{SparseIndex, SparseProxPoint, SparseStep, blame};
use crate::row::diagonal;
use crate::term::Term;
use crate::{Error, Float, Sample, Step, check};

impl<T: Float, L: Loss<T>, R: Regularizer<T>> SparseProxPoint<T, L, R> {
    /// [`ProxPoint::step_per_coordinate`](crate::ProxPoint::step_per_coordinate) on a sparse row.
    /// `etas` holds one step size for each of the `indices`.
    ///
    /// Every other coordinate keeps the size that it last had, here or from
    /// [`set_step_sizes`](Self::set_step_sizes), and takes the regularizer's prox at that size. One
    /// that has never had a size stays where it is.
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::SparseProxPoint;
    /// use prox_regularizers::L1;
    ///
    /// let mut opt = SparseProxPoint::with_regularizer(HalfSquared, L1::new(0.25)?, vec![1.0; 3])?;
    /// opt.step_per_coordinate(&[1.0], &[0], &[1.0], -3.25)?;
    /// opt.step_per_coordinate(&[3.0], &[1], &[1.0], -1.25)?;
    /// assert_eq!(opt.weights().collect::<Vec<f64>>(), [1.75, 1.0, 1.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`step`](Self::step), if the regularizer is not separable, or if there is a
    /// linear term or an average.
    pub fn step_per_coordinate<I: SparseIndex>(
        &mut self,
        etas: &[T],
        indices: &[I],
        values: &[T],
        b: T,
    ) -> Result<SparseStep<T>, Error> {
        self.step_per_coordinate_with(etas, indices, values, Sample::new(b))
    }

    /// [`step_per_coordinate`](Self::step_per_coordinate) for a row with a weight or a label.
    ///
    /// # Errors
    /// As for [`step_with`](Self::step_with), or if the regularizer is not separable.
    pub fn step_per_coordinate_with<I: SparseIndex>(
        &mut self,
        etas: &[T],
        indices: &[I],
        values: &[T],
        sample: Sample<T>,
    ) -> Result<SparseStep<T>, Error> {
        check::length("values", values.len(), indices.len())?;
        check::length("etas", etas.len(), indices.len())?;
        self.pattern.set_row(indices, self.weights.dimension())?;
        match self.per_coordinate_on_pattern(etas, values, sample) {
            Ok(step) => Ok(SparseStep { loss: step.loss, dual: step.dual }),
            Err(error) => Err(check::step_sizes(etas).err().unwrap_or(blame(values, 0, error))),
        }
    }

    /// Gives every coordinate the size that it keeps until a row of
    /// [`step_per_coordinate`](Self::step_per_coordinate) names it.
    ///
    /// # Errors
    /// If `etas` is not as long as x, or one of them is not positive and finite.
    pub fn set_step_sizes(&mut self, etas: &[T]) -> Result<(), Error> {
        check::length("etas", etas.len(), self.weights.dimension())?;
        check::step_sizes(etas)?;
        self.weights.set_step_sizes(etas);
        Ok(())
    }

    fn per_coordinate_on_pattern(
        &mut self,
        etas: &[T],
        values: &[T],
        sample: Sample<T>,
    ) -> Result<Step<T>, Error> {
        let term = Term::new(&self.loss, sample);
        if self.drifting.is_some() {
            return Err(Error::SingleStepSize);
        }
        let resized = self.pattern.indices.iter().copied().zip(etas.iter().copied());
        if self.is_unpenalized() {
            let (x, part) = (self.weights.unpenalized_mut(), &mut self.gathered.x);
            part.clear();
            part.extend(self.pattern.indices.iter().map(|&j| x[j]));
            let step = diagonal::step(&term, &Zero, part, etas, values, &mut self.scratch)?;
            self.pattern.indices.iter().zip(&*part).for_each(|(&j, &new)| x[j] = new);
            self.weights.shrink_by_own_sizes(resized);
            return Ok(step);
        }
        sample.check(0)?;
        check::step_sizes(etas)?;
        if self.shrinkage.is_some() {
            self.gathered.gather(&self.pattern, values, &self.weights, Layout::Row);
            self.gathered.fill_etas(etas, |_| T::ZERO);
        } else {
            self.gathered.spread(&self.pattern, values, self.weights.dimension());
            self.gathered.fill_etas(etas, |j| self.weights.step_size(j));
        }
        let Parts { net, x, rows: a, etas: placed, .. } = self.gathered.parts();
        let (regularizer, x): (&dyn Regularizer<T>, _) = match net {
            Some(net) => (net, x),
            None => (&self.regularizer, self.weights.unpenalized_mut()),
        };
        let [sums @ .., _] = diagonal_sums(placed, a, x);
        let scratch = &mut self.scratch;
        let step = diagonal::search(&term.erased(), regularizer, x, placed, a, sums, scratch)?;
        self.weights.shrink_by_own_sizes(resized);
        if self.shrinkage.is_some() {
            self.gathered.scatter(&self.pattern, &mut self.weights);
        }
        Ok(step)
    }
}
