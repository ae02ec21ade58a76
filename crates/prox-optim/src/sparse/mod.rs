//! Steps on sparse rows, at a cost that does not depend on the length of x.

mod gather;
mod linear;
mod pattern;
mod per_coordinate;

use std::fmt;

use prox_conjugates::Loss;
use prox_lazy::{DriftingVector, ShrinkingVector};
use prox_regularizers::{Regularizer, Scratch, Shrinkage, Zero};

use self::gather::Parts;
pub(crate) use self::gather::{Gathered, Layout};
pub use self::linear::MAX_AVERAGING_POWER;
pub(crate) use self::pattern::Pattern;
pub use self::pattern::SparseIndex;
use crate::batch::{self, Batch, LossList, Losses, Places, Workspace};
use crate::term::Term;
use crate::{Error, Float, Sample, check, row};

/// The steps of [`ProxPoint`](crate::ProxPoint), for rows given as indices and values.
///
/// With no regularizer, or one that has a [`shrinkage`](Regularizer::shrinkage) (L1, squared L2,
/// the elastic net), a step touches only the coordinates that its rows name. The others catch up
/// when they are next read, for any sequence of step sizes. That is why this optimizer owns x: a
/// stale weight cannot be seen. With any other regularizer a step costs as much as a dense one.
///
/// A batch of m rows also solves for m duals, which costs m² or more, as it does for dense rows.
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_optim::SparseProxPoint;
/// use prox_regularizers::L1;
///
/// let mut opt = SparseProxPoint::with_regularizer(HalfSquared, L1::new(0.25)?, vec![1.0; 1000])?;
/// opt.step(1.0, &[7_u32], &[1.0], -3.25)?;
/// assert_eq!(opt.weight(7), Some(2.0));
/// assert_eq!(opt.weight(8), Some(0.75));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SparseProxPoint<T, L, R = Zero> {
    loss: L,
    regularizer: R,
    shrinkage: Option<Shrinkage<T>>,
    weights: ShrinkingVector<T>,
    /// With a linear term or an average this is x, and `weights` only tells which coordinates shrink.
    drifting: Option<DriftingVector<T>>,
    pub(crate) pattern: Pattern,
    gathered: Gathered<T>,
    scratch: Scratch<T>,
    batch: Workspace<T>,
    /// A batch's samples and values, where they are not given in the form that the step reads.
    pub(crate) samples: Vec<Sample<T>>,
    pub(crate) values: Vec<T>,
    /// One number for each value of a row, or for each row of a batch.
    part: Vec<T>,
}

/// What a step on one sparse row reports. The penalty is in [`SparseProxPoint::penalty`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseStep<T> {
    /// The loss `h(aᵀx + b)` before the step. It may be infinite.
    pub loss: T,
    /// The subgradient `s` of the loss after the step, for which `x⁺ = prox_ηr(x − ηsa)`. With a
    /// [class](crate::Sample::with_class) `y`, read `−y·a` for `a`.
    pub dual: T,
}

/// What a step on a batch of sparse rows reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseBatchStep<T> {
    /// The mean of the rows' losses before the step. It may be infinite.
    pub loss: T,
}

impl<T: Float, L: Loss<T>> SparseProxPoint<T, L> {
    /// An optimizer for `loss` with no regularizer, which starts from `x`.
    ///
    /// # Errors
    /// If `x` is not finite.
    pub fn new(loss: L, x: Vec<T>) -> Result<Self, Error> {
        Self::with_regularizer(loss, Zero, x)
    }

    /// The same optimizer with a regularizer, as
    /// [`ProxPoint::with_regularizer`](crate::ProxPoint::with_regularizer) builds one.
    ///
    /// # Errors
    /// If the length of x does not fit the regularizer.
    pub fn regularized<R: Regularizer<T>>(
        self,
        regularizer: R,
    ) -> Result<SparseProxPoint<T, L, R>, Error> {
        let (x, mut drifting) = (self.weights().collect(), self.drifting);
        drifting.iter_mut().for_each(|x| x.set_shrinkage(regularizer.shrinkage()));
        Ok(SparseProxPoint {
            drifting,
            ..SparseProxPoint::with_regularizer(self.loss, regularizer, x)?
        })
    }
}

impl<T: Float, L: Loss<T>, R: Regularizer<T>> SparseProxPoint<T, L, R> {
    /// An optimizer for `loss` and `regularizer`, which starts from `x`.
    ///
    /// This is a constructor. The builder is
    /// `new(loss, x)?`[`.regularized(r)?`](SparseProxPoint::regularized).
    ///
    /// # Errors
    /// If `x` is not finite, or its length does not fit the regularizer.
    pub fn with_regularizer(loss: L, regularizer: R, x: Vec<T>) -> Result<Self, Error> {
        check::finite("x", &x)?;
        regularizer.check_dimension(x.len())?;
        let shrinkage = regularizer.shrinkage();
        let weights = ShrinkingVector::new(x, shrinkage);
        let gathered = Gathered::new(&weights);
        let (pattern, scratch, batch, samples, values, part) = Default::default();
        Ok(Self {
            loss,
            regularizer,
            shrinkage,
            weights,
            drifting: None,
            pattern,
            gathered,
            scratch,
            batch,
            samples,
            values,
            part,
        })
    }

    /// The loss.
    pub fn loss(&self) -> &L {
        &self.loss
    }

    /// Replaces the loss for later steps, as for rows that each have their own.
    pub fn set_loss(&mut self, loss: L) {
        self.loss = loss;
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    /// Replaces the regularizer for later steps. It takes a pass over x, and allocates.
    ///
    /// # Errors
    /// If the length of x does not fit the regularizer. The old one then stays.
    pub fn set_regularizer(&mut self, regularizer: R) -> Result<(), Error> {
        regularizer.check_dimension(self.dimension())?;
        self.shrinkage = regularizer.shrinkage();
        self.weights.set_shrinkage(self.shrinkage);
        self.drifting.iter_mut().for_each(|x| x.set_shrinkage(self.shrinkage));
        (self.regularizer, self.gathered) = (regularizer, Gathered::new(&self.weights));
        self.batch.forget_regularizer();
        Ok(())
    }

    /// The length of x.
    pub fn dimension(&self) -> usize {
        self.weights.dimension()
    }

    /// The present value of coordinate `j`, or `None` if there is no such coordinate.
    pub fn weight(&self, j: usize) -> Option<T> {
        (j < self.dimension()).then(|| read(&self.drifting, &self.weights, j))
    }

    /// The present value of each coordinate. Reading them has no effect on later steps.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = T> {
        (0..self.dimension()).map(|j| read(&self.drifting, &self.weights, j))
    }

    /// The penalty `r(x)`, which takes a pass over x unless there is no regularizer.
    pub fn penalty(&mut self) -> T {
        if self.is_unpenalized() {
            return T::ZERO;
        }
        self.scratch.with_floats(self.weights.dimension(), |x, scratch| {
            x.iter_mut().enumerate().for_each(|(j, x)| *x = read(&self.drifting, &self.weights, j));
            self.regularizer.value(x, scratch)
        })
    }

    /// Takes the step of size `eta` on the row `a` that has `values` at `indices`, in any order.
    /// Its loss is `h(aᵀx + b)`.
    ///
    /// # Errors
    /// If an index is out of range or repeated, or as for
    /// [`ProxPoint::step`](crate::ProxPoint::step). x is then unchanged.
    pub fn step<I: SparseIndex>(
        &mut self,
        eta: T,
        indices: &[I],
        values: &[T],
        b: T,
    ) -> Result<SparseStep<T>, Error> {
        self.step_with(eta, indices, values, Sample::new(b))
    }

    /// [`step`](Self::step) for a row with a weight or a label.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the weight or label is out of range.
    pub fn step_with<I: SparseIndex>(
        &mut self,
        eta: T,
        indices: &[I],
        values: &[T],
        sample: Sample<T>,
    ) -> Result<SparseStep<T>, Error> {
        check::length("values", values.len(), indices.len())?;
        self.pattern.set_row(indices, self.weights.dimension())?;
        self.step_on_pattern(eta, values, sample, None).map_err(|error| blame(values, 0, error))
    }

    /// Takes the step on the mean loss of a batch in compressed sparse row form: row `i` has the
    /// `indices` and `values` from `offsets[i]` up to `offsets[i + 1]`.
    ///
    /// The offsets need not start at 0, so a window of a matrix's offsets selects those rows.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the offsets do not fit, or the batch is empty or has more
    /// than [`MAX_BATCH_ROWS`](crate::MAX_BATCH_ROWS) rows.
    pub fn step_batch<O: SparseIndex, I: SparseIndex>(
        &mut self,
        eta: T,
        offsets: &[O],
        indices: &[I],
        values: &[T],
        bs: &[T],
    ) -> Result<SparseBatchStep<T>, Error> {
        self.batch.forget();
        batch::check_shape(0, bs.len(), 0)?;
        let mut samples = std::mem::take(&mut self.samples);
        samples.clear();
        samples.extend(bs.iter().copied().map(Sample::new));
        let result = self.step_batch_with(eta, offsets, indices, values, &samples);
        self.samples = samples;
        result
    }

    /// [`step_batch`](Self::step_batch) for rows with weights or labels.
    ///
    /// # Errors
    /// As for [`step_batch`](Self::step_batch), or if a weight or label is out of range.
    pub fn step_batch_with<O: SparseIndex, I: SparseIndex>(
        &mut self,
        eta: T,
        offsets: &[O],
        indices: &[I],
        values: &[T],
        samples: &[Sample<T>],
    ) -> Result<SparseBatchStep<T>, Error> {
        self.step_rows(eta, (offsets, indices, values), samples, None)
    }

    /// [`step_batch_with`](Self::step_batch_with) with a loss for each row, in place of the
    /// optimizer's.
    ///
    /// # Errors
    /// As for [`step_batch_with`](Self::step_batch_with), or if there are more or fewer losses.
    pub fn step_batch_by_row<O: SparseIndex, I: SparseIndex>(
        &mut self,
        eta: T,
        offsets: &[O],
        indices: &[I],
        values: &[T],
        samples: &[Sample<T>],
        losses: &[L],
    ) -> Result<SparseBatchStep<T>, Error> {
        self.batch.forget();
        check::length("losses", losses.len(), samples.len())?;
        self.step_rows(eta, (offsets, indices, values), samples, Some(&losses))
    }

    fn step_rows<O: SparseIndex, I: SparseIndex>(
        &mut self,
        eta: T,
        (offsets, indices, values): (&[O], &[I], &[T]),
        samples: &[Sample<T>],
        losses: Option<&dyn LossList<T>>,
    ) -> Result<SparseBatchStep<T>, Error> {
        self.batch.forget();
        batch::check_shape(0, samples.len(), 0)?;
        check::length("values", values.len(), indices.len())?;
        let first =
            self.pattern.set_rows(offsets, indices, samples.len(), self.weights.dimension())?;
        let values = &values[first..][..self.pattern.indices.len()];
        self.step_batch_on_pattern(eta, values, samples, losses)
            .map_err(|error| blame(values, first, error))
    }

    /// Each row's loss before the last batch step. It is empty if that step failed.
    pub fn batch_losses(&self) -> &[T] {
        &self.batch.losses
    }

    /// Each row's dual in the last batch step. It is empty if that step failed.
    pub fn batch_duals(&self) -> &[T] {
        &self.batch.duals
    }

    /// Whether the regularizer is a shrinkage of no coordinate.
    #[inline]
    fn is_unpenalized(&self) -> bool {
        self.shrinkage.is_some() && self.weights.unpenalized_len() == self.dimension()
    }

    pub(crate) fn step_on_pattern(
        &mut self,
        eta: T,
        values: &[T],
        sample: Sample<T>,
        loss: Option<&L>,
    ) -> Result<SparseStep<T>, Error> {
        if self.drifting.is_some() {
            return self.step_drifting(eta, values, sample, loss, (T::ZERO, T::ZERO));
        }
        // With nothing to postpone, the row needs no laying out.
        if self.is_unpenalized() {
            let (term, indices) =
                (Term::new(loss.unwrap_or(&self.loss), sample), &self.pattern.indices);
            let (x, part) = (self.weights.unpenalized_mut(), &mut self.gathered.x);
            part.clear();
            part.extend(indices.iter().map(|&j| x[j]));
            let step = row::step(&term, &Zero, part, eta, values, &mut self.scratch)?;
            indices.iter().zip(&*part).for_each(|(&j, &new)| x[j] = new);
            return Ok(SparseStep { loss: step.loss, dual: step.dual });
        }
        self.prepare(values, Layout::Row);
        let (term, scratch) = (Term::new(loss.unwrap_or(&self.loss), sample), &mut self.scratch);
        let Parts { net, x, rows: a, .. } = self.gathered.parts();
        let step = match net {
            Some(net) => row::step(&term, net, x, eta, a, scratch),
            None => {
                row::step(&term, &self.regularizer, self.weights.unpenalized_mut(), eta, a, scratch)
            }
        }?;
        self.commit(eta);
        Ok(SparseStep { loss: step.loss, dual: step.dual })
    }

    pub(crate) fn step_batch_on_pattern(
        &mut self,
        eta: T,
        values: &[T],
        samples: &[Sample<T>],
        losses: Option<&dyn LossList<T>>,
    ) -> Result<SparseBatchStep<T>, Error> {
        self.batch.forget();
        if self.drifting.is_some() {
            self.prepare_drift(eta)?;
        }
        let layout = Layout::of_batch(samples.len(), values.len(), self.weights.dimension());
        self.gather_drifted(eta, values, layout);
        // The step starts from x − ηc, but its losses are those at x.
        self.part.clear();
        if let Some(x) = &self.drifting {
            let term = |k: usize| values[k] * x.get(self.pattern.indices[k]);
            self.part.extend(self.pattern.rows().map(|row| row.map(term).sum::<T>()));
        }
        let Parts { net, x: gathered_x, rows, places: columns, .. } = self.gathered.parts();
        let (regularizer, x): (&dyn Regularizer<T>, _) = match (self.shrinkage, net) {
            (None, _) => (&self.regularizer, self.weights.unpenalized_mut()),
            (_, Some(net)) => (net, gathered_x),
            (_, None) => (&Zero, gathered_x),
        };
        let batch = if layout == Layout::Sparse && self.shrinkage.is_some() {
            let places = Places { ends: &self.pattern.ends, columns };
            Batch::sparse(regularizer, x.len(), eta, (places, values), samples)
        } else {
            Batch::new(regularizer, x.len(), eta, rows, samples)
        }?
        .reported_at(&self.part);
        let losses = losses.map_or(Losses::Shared(&self.loss), Losses::ByRow);
        let step = self.batch.step(losses, regularizer, x, batch, &mut self.scratch)?;
        self.commit(eta);
        Ok(SparseBatchStep { loss: step.loss })
    }

    #[inline]
    fn prepare(&mut self, values: &[T], layout: Layout) {
        match self.shrinkage {
            Some(_) => self.gathered.gather(&self.pattern, values, &self.weights, layout),
            None => self.gathered.spread(&self.pattern, values, self.weights.dimension()),
        }
    }

    /// Shrinks every coordinate, and then overwrites those that the step has moved.
    #[inline]
    fn commit(&mut self, eta: T) {
        if self.drifting.is_some() {
            self.scatter_drifted(eta);
        } else if self.shrinkage.is_some() {
            self.weights.shrink(eta);
            self.gathered.scatter(&self.pattern, &mut self.weights);
        }
    }
}

#[inline]
fn read<T: Float>(
    drifting: &Option<DriftingVector<T>>,
    weights: &ShrinkingVector<T>,
    j: usize,
) -> T {
    drifting.as_ref().map_or_else(|| weights.get(j), |x| x.get(j))
}

/// A dense step names a bad value by its place among the gathered ones. This names it by its place
/// among the caller's, of which `values` begins at `first`.
#[cold]
pub(crate) fn blame<T: Float>(values: &[T], first: usize, error: Error) -> Error {
    match check::finite("values", values) {
        Err(Error::NotFinite { name, index, value }) => {
            Error::NotFinite { name, index: first + index, value }
        }
        _ => error,
    }
}

impl<T: Float, L: fmt::Debug, R: fmt::Debug> fmt::Debug for SparseProxPoint<T, L, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("SparseProxPoint");
        fields.field("loss", &self.loss).field("regularizer", &self.regularizer);
        fields.field("dimension", &self.weights.dimension()).finish_non_exhaustive()
    }
}
