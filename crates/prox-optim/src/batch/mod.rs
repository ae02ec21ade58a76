//! The step on a batch of rows.

mod active;
mod average;
mod curvature;
mod direct;
mod gram;
mod newton;
mod oracle;
mod rows;
mod terms;

use prox_regularizers::{Regularizer, Scratch};

use self::active::ActiveSet;
use self::direct::Direct;
use self::newton::Newton;
use self::oracle::Oracle;
pub(crate) use self::terms::{LossList, Losses};
use self::terms::{Tally, Terms};
use crate::term::Term;
use crate::{BatchStep, Error, Float, MAX_BATCH_ROWS, Sample, check, row};

/// A batch's arguments, once checked.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    eta: T,
    rows: &'a [T],
    samples: &'a [Sample<T>],
    width: usize,
    /// Where the values in `rows` belong, if they are not all there.
    places: Option<Places<'a>>,
    /// The products at which the losses are reported, or nothing for `Ax`.
    reported_at: &'a [T],
}

/// The pattern of sparse rows: where each row's values end, and the column of each value.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    pub(crate) ends: &'a [usize],
    pub(crate) columns: &'a [usize],
}

impl<'a, T: Float> Batch<'a, T> {
    pub(crate) fn new(
        regularizer: &dyn Regularizer<T>,
        width: usize,
        eta: T,
        rows: &'a [T],
        samples: &'a [Sample<T>],
    ) -> Result<Self, Error> {
        check_shape(rows.len(), samples.len(), width)?;
        Self { eta, rows, samples, width, places: None, reported_at: &[] }.checked(regularizer)
    }

    /// Two or more sparse rows, whose pattern is sound. The regularizer must have a shrinkage.
    pub(crate) fn sparse(
        regularizer: &dyn Regularizer<T>,
        width: usize,
        eta: T,
        (places, values): (Places<'a>, &'a [T]),
        samples: &'a [Sample<T>],
    ) -> Result<Self, Error> {
        Self { eta, rows: values, samples, width, places: Some(places), reported_at: &[] }
            .checked(regularizer)
    }

    fn checked(self, regularizer: &dyn Regularizer<T>) -> Result<Self, Error> {
        check::step_size(self.eta)?;
        self.samples.iter().enumerate().try_for_each(|(row, sample)| sample.check(row))?;
        regularizer.check_dimension(self.width)?;
        Ok(self)
    }

    pub(crate) fn reported_at(self, products: &'a [T]) -> Self {
        Self { reported_at: products, ..self }
    }

    fn len(&self) -> usize {
        self.samples.len()
    }

    /// Row `i` of a dense batch.
    fn row(&self, i: usize) -> &'a [T] {
        &self.rows[i * self.width..][..self.width]
    }

    /// `products ← Ax`.
    fn multiply(&self, x: &[T], products: &mut [T]) {
        let Some(Places { ends, columns }) = self.places else {
            return prox_kernels::row_dots(self.rows, x, products);
        };
        let mut start = 0;
        for (product, &end) in products.iter_mut().zip(ends) {
            let terms = (start..end).map(|k| self.rows[k].widen() * x[columns[k]].widen());
            *product = T::of(rows::sum(terms));
            start = end;
        }
    }

    /// `η/m`, the factor of `Aᵀu` in the step.
    fn scale(&self) -> f64 {
        self.eta.widen() / self.len() as f64
    }

    /// Whether the Newton systems are cheaper in d unknowns than in m.
    fn is_tall(&self) -> bool {
        // The factorization in d unknowns costs 3md² unblocked, against m²d/2 + m³/6 blocked.
        self.len() > 6 * self.width.max(4) && self.places.is_none()
    }
}

/// Checks the sizes of a batch, which must come before anything is allocated for it.
pub(crate) fn check_shape(values: usize, count: usize, width: usize) -> Result<(), Error> {
    match count {
        0 => Err(Error::EmptyBatch),
        1..=MAX_BATCH_ROWS => check::length("rows", values, count.saturating_mul(width)),
        _ => Err(Error::BatchTooLarge { rows: count }),
    }
}

/// All that a batch step keeps from one call to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace<T> {
    pub(crate) losses: Vec<T>,
    pub(crate) duals: Vec<T>,
    /// `Ax`, before the step.
    products: Vec<T>,
    /// The duals, with all the digits that the solver found.
    u: Vec<f64>,
    /// The sum of the moves in a proximal average.
    moves: Vec<f64>,
    direct: Direct<T>,
    active: ActiveSet<T>,
    newton: Newton<T>,
}

impl<T: Float> Workspace<T> {
    pub(crate) fn step(
        &mut self,
        losses: Losses<'_, T>,
        regularizer: &dyn Regularizer<T>,
        x: &mut [T],
        batch: Batch<'_, T>,
        scratch: &mut Scratch<T>,
    ) -> Result<BatchStep<T>, Error> {
        if let [sample] = *batch.samples {
            let loss = losses.of_row(0);
            let mut term = Term::new(&loss, sample);
            if let [product] = *batch.reported_at {
                term = term.reported_at(sample.margin(product));
            }
            let step = row::step(&term, &regularizer, x, batch.eta, batch.rows, scratch)?;
            self.losses.push(step.loss);
            self.duals.push(step.dual);
            return Ok(BatchStep { loss: step.loss, penalty: step.penalty });
        }
        if !prox_kernels::norm(x).is_finite() {
            return Err(check::blame(x, "rows", batch.rows));
        }
        self.products.resize(batch.len(), T::ZERO);
        self.u.resize(batch.len(), 0.0);
        self.newton.reserve(regularizer, x, &batch, scratch);

        let penalty = check::penalty(regularizer.value(x, scratch))?;
        let terms = Terms { losses, samples: batch.samples, noise: &[], tally: &Tally::default() };
        let prox = self.solve_directly(&terms, regularizer.shrinkage(), x, &batch);
        if prox.is_none() {
            batch.multiply(x, &mut self.products);
            if check::finite("Ax", &self.products).is_err() {
                return Err(check::blame(x, "rows", batch.rows));
            }
        }
        let products =
            if batch.reported_at.is_empty() { &self.products } else { batch.reported_at };
        for (i, &product) in products.iter().enumerate() {
            let loss = terms.term(i).report(batch.samples[i].margin(product));
            let loss = loss.inspect_err(|_| self.losses.clear())?;
            self.losses.push(loss);
        }
        let has_moved = match prox {
            Some([threshold, factor]) if threshold == T::ZERO => self.update(x, &batch, factor),
            Some(prox) => self.follow_active_set(&terms, x, &batch, prox),
            None => false,
        };
        if !has_moved {
            let mut oracle = Oracle::new(regularizer, batch.eta, scratch);
            let u = self.newton.step(&terms, &mut oracle, x, &batch);
            self.u.copy_from_slice(u.inspect_err(|_| self.losses.clear())?);
        }
        self.duals.extend(self.u.iter().map(|&u| T::of(u)));
        Ok(BatchStep { loss: self.mean_loss(), penalty })
    }

    pub(crate) fn mean_loss(&self) -> T {
        // Dividing by a power of two first is exact, and keeps the sum from overflowing.
        let room = MAX_BATCH_ROWS.next_power_of_two() as f64;
        let sum: f64 = self.losses.iter().map(|loss| loss.widen() / room).sum();
        T::of(sum / self.losses.len() as f64 * room)
    }

    /// Makes the next step find out anew what its regularizer offers.
    pub(crate) fn forget_regularizer(&mut self) {
        self.newton.shape = None;
    }

    /// Forgets the rows' results, so that none outlives a step that fails.
    pub(crate) fn forget(&mut self) {
        self.losses.clear();
        self.duals.clear();
    }
}

/// Makes `buffer` hold at least `length` elements. Its pages are not touched until they are used.
fn grow<E: Clone + Default>(buffer: &mut Vec<E>, length: usize) {
    if buffer.len() < length {
        *buffer = vec![E::default(); length];
    }
}
