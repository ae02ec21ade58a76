//! The rows of one step, in the form that the optimizer takes.

use prox_conjugates::{AnyLoss, HalfSquared};
use prox_matrix::Row;
use prox_optim::{Sample, SparseProxPoint};
use prox_regularizers::{ElasticNet, Regularizer, Shrinkage};

use crate::chunk::Losses;
use crate::error::{Error, require};
use crate::settings::Settings;

/// Each step sets its loss.
pub(super) type Optimizer = SparseProxPoint<f64, AnyLoss<f64>, Shrinkage<f64>>;

pub(super) fn optimizer(settings: &Settings, x: Vec<f64>) -> Result<Optimizer, Error> {
    Optimizer::with_regularizer(HalfSquared.into(), elastic_net(settings), x)
        .map_err(|_| Error::Overflow)
}

/// The elastic net on every coordinate but the first, which is the intercept.
pub(crate) fn elastic_net(&Settings { l1, l2, .. }: &Settings) -> Shrinkage<f64> {
    let net = ElasticNet::new(l1, l2).ok().and_then(|net| net.shrinkage());
    // With no penalty, a step need not split its row.
    let first = usize::from(l1 + l2 > 0.0);
    net.expect("the settings were validated").within(&(first..usize::MAX))
}

/// Rows in compressed sparse row form, with their samples. Column `j` has the index `j + 1`.
#[derive(Clone, Debug)]
pub(super) struct Batch {
    pub(crate) offsets: Vec<usize>,
    pub(crate) indices: Vec<usize>,
    pub(crate) values: Vec<f64>,
    pub(crate) samples: Vec<Sample<f64>>,
}

impl Batch {
    pub(crate) fn new() -> Self {
        Self { offsets: vec![0], indices: Vec::new(), values: Vec::new(), samples: Vec::new() }
    }

    pub(crate) fn clear(&mut self) {
        self.offsets.truncate(1);
        self.indices.clear();
        self.values.clear();
        self.samples.clear();
    }

    #[inline]
    pub(crate) fn push(&mut self, row: Row<'_>, has_intercept: bool) {
        let first = self.values.len() + usize::from(has_intercept);
        self.indices.resize(first + row.len(), 0);
        self.values.resize(first + row.len(), 1.0);
        let mut places = self.indices[first..].iter_mut().zip(&mut self.values[first..]);
        row.for_each(|j, value| {
            if let Some(place) = places.next() {
                (*place.0, *place.1) = (j + 1, value);
            }
        });
        self.offsets.push(self.values.len());
    }

    /// Appends the intercept and a value for each of the `columns`, zeros included.
    pub(super) fn push_dense(&mut self, row: Row<'_>, columns: usize) {
        let first = self.values.len();
        self.indices.extend(0..=columns);
        self.values.resize(first + columns + 1, 0.0);
        self.values[first] = 1.0;
        row.for_each(|j, value| self.values[first + j + 1] = value);
        self.offsets.push(self.values.len());
    }

    /// Takes the step on these `rows`, which were pushed, and returns their mean loss before it.
    pub(super) fn step(
        &self,
        optimizer: &mut Optimizer,
        eta: f64,
        (losses, score): (&dyn Losses, usize),
        rows: &[usize],
    ) -> Result<f64, Error> {
        let Self { offsets, indices, values, samples } = self;
        require(losses.function().is_none(), "steps of a given size take no borrowed function")?;
        let first = losses.loss(rows[0], score);
        optimizer.set_loss(*first);
        let loss = if let &[sample] = samples.as_slice() {
            optimizer.step_with(eta, indices, values, sample).map(|step| step.loss)
        } else if rows.iter().all(|&i| losses.loss(i, score) == first) {
            optimizer.step_batch_with(eta, offsets, indices, values, samples).map(|step| step.loss)
        } else {
            let own: Vec<_> = rows.iter().map(|&i| *losses.loss(i, score)).collect();
            let step = optimizer.step_batch_by_row(eta, offsets, indices, values, samples, &own);
            step.map(|step| step.loss)
        };
        loss.map_err(|error| Error::of_step(rows[0], error))
    }
}
