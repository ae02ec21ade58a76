//! The rows of one step, in the form that the optimizer takes.

use prox_conjugates::AnyLoss;
use prox_optim::{Sample, SparseProxPoint};
use prox_regularizers::AnyRegularizer;

use crate::{Error, RowFault};

pub(crate) type Optimizer = SparseProxPoint<f64, AnyLoss<f64>, AnyRegularizer<f64>>;

/// Rows in compressed sparse row form, with their samples.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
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

    /// Takes the step, and returns the mean loss before it. An error is laid to `first_row`.
    pub(crate) fn step(
        &self,
        optimizer: &mut Optimizer,
        eta: f64,
        first_row: usize,
    ) -> Result<f64, Error> {
        let Self { offsets, indices, values, samples } = self;
        let loss = match samples.as_slice() {
            &[sample] => optimizer.step_with(eta, indices, values, sample).map(|step| step.loss),
            _ => optimizer
                .step_batch_with(eta, offsets, indices, values, samples)
                .map(|step| step.loss),
        };
        loss.map_err(|error| RowFault::Step(error.to_string()).at(first_row))
    }
}
