//! The optimizer: a loss, a regularizer and work space.

use std::fmt;
use std::mem::take;

use faer::MatRef;
use prox_conjugates::Loss;
use prox_regularizers::{Regularizer, Scratch, Zero};

use crate::batch::{self, Batch, LossList, Losses, Workspace};
use crate::term::Term;
use crate::{BatchStep, Error, Float, Sample, Step, check, row};

/// Exact proximal-point steps for a loss `h` and a regularizer `r`:
///
/// ```text
/// x ← argmin_y  (1/m)·Σ h(aᵢᵀy + bᵢ) + r(y) + ‖y − x‖²/(2η)
/// ```
///
/// The caller owns x. The optimizer owns only work space, so a step depends on its arguments
/// alone, and keeps the [five promises](crate#what-a-step-promises).
///
/// ```
/// use prox_conjugates::HalfSquared;
/// use prox_optim::ProxPoint;
///
/// let mut x = [0.0, 0.0];
/// // However large the step size, the step does not overshoot the solutions of Ax + b = 0.
/// ProxPoint::new(HalfSquared).step_batch(&mut x, 1e30, &[1.0, 0.0, 0.0, 2.0], &[-3.0, -8.0])?;
/// assert!((x[0] - 3.0_f64).abs() < 1e-15 && (x[1] - 4.0).abs() < 1e-15);
/// # Ok::<(), prox_optim::Error>(())
/// ```
#[derive(Clone)]
pub struct ProxPoint<T, L, R = Zero> {
    pub(crate) loss: L,
    regularizer: R,
    pub(crate) scratch: Scratch<T>,
    pub(crate) batch: Workspace<T>,
    /// A batch's samples and rows, where they are not given in the form that the step reads.
    samples: Vec<Sample<T>>,
    pub(crate) rows: Vec<T>,
}

impl<T: Float, L: Loss<T>> ProxPoint<T, L> {
    /// An optimizer for `loss`, with no regularizer.
    pub fn new(loss: L) -> Self {
        Self::from_parts(loss, Zero)
    }

    /// The same optimizer, with a regularizer.
    pub fn with_regularizer<R: Regularizer<T>>(self, regularizer: R) -> ProxPoint<T, L, R> {
        ProxPoint::from_parts(self.loss, regularizer)
    }
}

impl<T: Float, L: Loss<T>, R: Regularizer<T>> ProxPoint<T, L, R> {
    fn from_parts(loss: L, regularizer: R) -> Self {
        let (scratch, batch) = Default::default();
        Self { loss, regularizer, scratch, batch, samples: Vec::new(), rows: Vec::new() }
    }

    /// The loss.
    pub fn loss(&self) -> &L {
        &self.loss
    }

    /// Replaces the loss for later steps, as for rows that each have their own. To change its kind
    /// too, use an [`AnyLoss`](prox_conjugates::AnyLoss).
    pub fn set_loss(&mut self, loss: L) {
        self.loss = loss;
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    /// Replaces the regularizer for later steps, as along a path of penalties. To change its kind
    /// too, use an [`AnyRegularizer`](prox_regularizers::AnyRegularizer).
    pub fn set_regularizer(&mut self, regularizer: R) {
        self.regularizer = regularizer;
        self.batch.forget_regularizer();
    }

    /// Takes the step of size `eta` on one row, whose loss is `h(aᵀx + b)`.
    ///
    /// # Errors
    /// If the lengths differ or do not fit the regularizer, `eta` is not positive, an argument is
    /// not finite, no point is feasible, or the step leaves the float range. `x` is then unchanged.
    #[inline]
    pub fn step(&mut self, x: &mut [T], eta: T, a: &[T], b: T) -> Result<Step<T>, Error> {
        self.step_with(x, eta, a, Sample::new(b))
    }

    /// [`step`](Self::step) for a row with a weight or a label.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the weight or label is out of range.
    #[inline(always)]
    pub fn step_with(
        &mut self,
        x: &mut [T],
        eta: T,
        a: &[T],
        sample: Sample<T>,
    ) -> Result<Step<T>, Error> {
        self.step_on(x, eta, a, sample, None)
    }

    /// The step with this `loss`, or else with the optimizer's.
    #[inline(always)]
    pub(crate) fn step_on(
        &mut self,
        x: &mut [T],
        eta: T,
        a: &[T],
        sample: Sample<T>,
        loss: Option<&L>,
    ) -> Result<Step<T>, Error> {
        let term = Term::new(loss.unwrap_or(&self.loss), sample);
        row::step(&term, &self.regularizer, x, eta, a, &mut self.scratch)
    }

    /// Takes the step on one row with a size for each coordinate, as AdaGrad has:
    ///
    /// ```text
    /// x ← argmin_y  h(aᵀy + b) + r(y) + Σ (yⱼ − xⱼ)²/(2ηⱼ)
    /// ```
    ///
    /// The regularizer must be separable: it has a [`shrinkage`](Regularizer::shrinkage), its
    /// [blocks](Regularizer::block_of) are single coordinates, or it says that it
    /// [is](Regularizer::is_separable). One that is made for a fixed length and only says so costs
    /// a whole prox for each coordinate.
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::ProxPoint;
    ///
    /// let mut x = [0.0, 0.0];
    /// ProxPoint::new(HalfSquared).step_per_coordinate(&mut x, &[1.0, 2.0], &[1.0, 1.0], -4.0)?;
    /// assert_eq!(x, [1.0, 2.0]);
    /// # Ok::<(), prox_optim::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the regularizer is not separable.
    #[inline]
    pub fn step_per_coordinate(
        &mut self,
        x: &mut [T],
        etas: &[T],
        a: &[T],
        b: T,
    ) -> Result<Step<T>, Error> {
        self.step_per_coordinate_with(x, etas, a, Sample::new(b))
    }

    /// [`step_per_coordinate`](Self::step_per_coordinate) for a row with a weight or a label.
    ///
    /// # Errors
    /// As for [`step_with`](Self::step_with), or if the regularizer is not separable.
    #[inline]
    pub fn step_per_coordinate_with(
        &mut self,
        x: &mut [T],
        etas: &[T],
        a: &[T],
        sample: Sample<T>,
    ) -> Result<Step<T>, Error> {
        let term = Term::new(&self.loss, sample);
        row::diagonal::step(&term, &self.regularizer, x, etas, a, &mut self.scratch)
    }

    /// Takes the step on the mean loss of a batch. `rows` holds `bs.len()` rows, one after another.
    ///
    /// That is row-major order. A column-major slice has the same length, so it cannot be told
    /// apart and gives another step: pass it to [`step_batch_matrix`](Self::step_batch_matrix).
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the batch is empty or has more than
    /// [`MAX_BATCH_ROWS`](crate::MAX_BATCH_ROWS) rows.
    pub fn step_batch(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        bs: &[T],
    ) -> Result<BatchStep<T>, Error> {
        self.with_samples(rows.len(), bs.len(), x.len(), |this, samples| {
            samples.extend(bs.iter().copied().map(Sample::new));
            this.step_batch_with(x, eta, rows, samples)
        })
    }

    /// [`step_batch`](Self::step_batch) for rows with weights or labels.
    ///
    /// # Errors
    /// As for [`step_batch`](Self::step_batch), or if a weight or label is out of range.
    pub fn step_batch_with(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        samples: &[Sample<T>],
    ) -> Result<BatchStep<T>, Error> {
        self.step_batch_on(x, eta, rows, samples, None)
    }

    /// [`step_batch_with`](Self::step_batch_with) with a loss for each row, in place of the
    /// optimizer's.
    ///
    /// ```
    /// use prox_conjugates::{AnyLoss, HalfSquared, Interval};
    /// use prox_optim::{ProxPoint, Sample};
    ///
    /// // Fit x₀ + x₁ = 4, subject to x₀ ≤ 1.
    /// let losses: [AnyLoss<f64>; 2] = [HalfSquared.into(), Interval::new(f64::MIN, 1.0)?.into()];
    /// let (rows, samples, mut x) = ([1.0, 1.0, 1.0, 0.0], [-4.0, 0.0].map(Sample::new), [0.0; 2]);
    /// ProxPoint::new(losses[0]).step_batch_by_row(&mut x, 4.0, &rows, &samples, &losses)?;
    /// assert!((x[0] - 1.0).abs() < 1e-14 && (x[1] - 2.0).abs() < 1e-14);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`step_batch_with`](Self::step_batch_with), or if there are more or fewer losses.
    pub fn step_batch_by_row(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        samples: &[Sample<T>],
        losses: &[L],
    ) -> Result<BatchStep<T>, Error> {
        self.batch.forget();
        check::length("losses", losses.len(), samples.len())?;
        self.step_batch_on(x, eta, rows, samples, Some(&losses))
    }

    pub(crate) fn step_batch_on(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        samples: &[Sample<T>],
        losses: Option<&dyn LossList<T>>,
    ) -> Result<BatchStep<T>, Error> {
        self.batch.forget();
        let batch = Batch::new(&self.regularizer, x.len(), eta, rows, samples)?;
        let losses = losses.map_or(Losses::Shared(&self.loss), Losses::ByRow);
        self.batch.step(losses, &self.regularizer, x, batch, &mut self.scratch)
    }

    /// [`step_batch`](Self::step_batch) for the rows of a faer 0.24 matrix, in any layout.
    ///
    /// The rows are copied, which costs little beside the rest of the step.
    ///
    /// ```
    /// use prox_conjugates::HalfSquared;
    /// use prox_optim::{ProxPoint, faer::MatRef};
    ///
    /// // The rows (1, 1) and (0, 2), stored by columns.
    /// let rows = MatRef::from_column_major_slice(&[1.0, 0.0, 1.0, 2.0], 2, 2);
    /// let mut x = [0.0_f64; 2];
    /// ProxPoint::new(HalfSquared).step_batch_matrix(&mut x, 1e30, rows, &[-3.0, -4.0])?;
    /// assert!((x[0] - 1.0).abs() < 1e-14 && (x[1] - 2.0).abs() < 1e-14);
    /// # Ok::<(), prox_optim::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`step_batch`](Self::step_batch).
    pub fn step_batch_matrix(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: MatRef<'_, T>,
        bs: &[T],
    ) -> Result<BatchStep<T>, Error> {
        self.batch.forget();
        check::length("a row", rows.ncols(), x.len())?;
        check::length("bs", bs.len(), rows.nrows())?;
        batch::check_shape(bs.len().saturating_mul(x.len()), bs.len(), x.len())?;
        let mut flat = take(&mut self.rows);
        flat.clear();
        rows.row_iter().for_each(|row| flat.extend(row.iter().copied()));
        let result = self.step_batch(x, eta, &flat, bs);
        self.rows = flat;
        result
    }

    /// Moves x to the mean of the points that [`step`](Self::step) would reach on each row alone.
    ///
    /// This is the prox of the rows' *proximal average*. It costs no more than m single steps, but
    /// it is not the step on the mean loss, and it keeps a zero only where every row's step does.
    ///
    /// # Errors
    /// As for [`step_batch`](Self::step_batch).
    pub fn step_average(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        bs: &[T],
    ) -> Result<BatchStep<T>, Error> {
        self.with_samples(rows.len(), bs.len(), x.len(), |this, samples| {
            samples.extend(bs.iter().copied().map(Sample::new));
            this.step_average_with(x, eta, rows, samples)
        })
    }

    /// [`step_average`](Self::step_average) for rows with weights or labels.
    ///
    /// # Errors
    /// As for [`step_batch_with`](Self::step_batch_with).
    pub fn step_average_with(
        &mut self,
        x: &mut [T],
        eta: T,
        rows: &[T],
        samples: &[Sample<T>],
    ) -> Result<BatchStep<T>, Error> {
        self.batch.forget();
        let batch = Batch::new(&self.regularizer, x.len(), eta, rows, samples)?;
        let result = self.batch.average(&self.loss, &self.regularizer, x, batch, &mut self.scratch);
        result.inspect_err(|_| self.batch.forget())
    }

    /// Each row's loss before the last batch step. It is empty if that step failed.
    pub fn batch_losses(&self) -> &[T] {
        &self.batch.losses
    }

    /// Each row's dual `uᵢ` in the last batch step: the subgradient of its loss after the step, for
    /// which `x⁺ = prox_ηr(x − (η/m)Aᵀu)`. A row with a [class](crate::Sample::with_class) `y`
    /// enters `A` as `−y·a`. The list is empty if that step failed.
    pub fn batch_duals(&self) -> &[T] {
        &self.batch.duals
    }

    /// Checks the shape of a batch, and lends `step` an empty list for its samples.
    pub(crate) fn with_samples(
        &mut self,
        values: usize,
        count: usize,
        width: usize,
        step: impl FnOnce(&mut Self, &mut Vec<Sample<T>>) -> Result<BatchStep<T>, Error>,
    ) -> Result<BatchStep<T>, Error> {
        self.batch.forget();
        batch::check_shape(values, count, width)?;
        let mut samples = take(&mut self.samples);
        samples.clear();
        let result = step(self, &mut samples);
        self.samples = samples;
        result
    }
}

impl<T, L: fmt::Debug, R: fmt::Debug> fmt::Debug for ProxPoint<T, L, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("ProxPoint");
        fields.field("loss", &self.loss).field("regularizer", &self.regularizer);
        fields.finish_non_exhaustive()
    }
}
