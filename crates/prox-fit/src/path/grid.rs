//! What the grid of a path asks of the rows.

use prox_families::{LossScales, Outcome, Outputs};
use prox_penalties::{Optimum, Penalties, Source, Spread, Survey};
use prox_regularizers::Shared;

use crate::full_batch::FullBatch;
use crate::settings::{Control, Formulation};
use crate::{Error, LinearModel, SparseFit};

pub(crate) fn survey(
    form: &Formulation<'_>,
    outputs: &Outputs,
    columns: Vec<Spread>,
    loss: LossScales,
) -> Survey {
    Survey {
        columns,
        has_intercept: form.intercept,
        is_standardized: form.standardize,
        infimum: loss.infimum,
        excess: loss.excess,
        reach: loss.excess / loss.square.sqrt(),
        is_separable: match form.loss.definition().outcome() {
            Outcome::Classes | Outcome::Events => true,
            Outcome::Numbers => false,
        },
        scores_together: outputs.together(),
    }
}

/// What `fit` shows. Its model becomes the `last`, from which the next one starts.
pub(crate) fn optimum(fit: &SparseFit, last: &mut Option<LinearModel>) -> Result<Optimum, Error> {
    *last = Some(fit.to_dense()?.model);
    Ok(Optimum { objective: fit.report.objective, nonzeros: fit.nonzeros() })
}

/// Rows in memory.
pub(super) struct Memory<'a> {
    batch: &'a FullBatch<'a>,
    last: Option<LinearModel>,
}

impl<'a> Memory<'a> {
    pub(super) fn new(batch: &'a FullBatch<'a>) -> Self {
        Self { batch, last: None }
    }
}

impl Source for Memory<'_> {
    type Error = Error;

    fn survey(&mut self) -> Result<Survey, Error> {
        let objective = &self.batch.objective;
        let fractions = &objective.data.response.fractions()?;
        let loss = objective.likelihood.scales(fractions, &objective.typical_scores(fractions));
        let columns = objective.data.describe()?.into_iter();
        let columns = columns.map(|own| Spread {
            mean: own.mean(),
            deviation: own.deviation,
            density: own.density,
        });
        Ok(survey(&objective.form, objective.outputs(), columns.collect(), loss))
    }

    fn threshold(&mut self, norm: &Shared<f64>) -> Result<Option<f64>, Error> {
        self.batch.threshold(norm)
    }

    fn optimum(&mut self, penalties: Penalties<'_>, tol: f64) -> Result<Optimum, Error> {
        let (objective, control) = (&self.batch.objective, Control { tol, ..self.batch.control });
        let batch =
            FullBatch::checked(&objective.data, objective.form.under(penalties), control, |_| {
                Ok(())
            })?;
        optimum(&batch.fit(self.last.as_ref(), &|_| {})?, &mut self.last)
    }
}
