//! Folds and choices in the terms of `prox-validation`, wherever the rows are.

use prox_families::Outcome;
use prox_penalties::Values;
use prox_validation::{self as validation, Paths, Point, Population, Rule, Split, Trial};

use crate::footprint::check_numbers;
use crate::settings::Search;
use crate::{Candidate, CrossValidation, Dataset, Error, Loss, Options, SparseFit, Status};

impl Options {
    /// The folds in which [`auto`](Self::auto) would split `data`. Only its targets and weights count, so
    /// it may have no column.
    ///
    /// # Errors
    /// If an option is out of range, a target does not suit the loss, or the folds cannot serve.
    pub fn splits(&self, data: &Dataset<'_>) -> Result<Vec<Split>, Error> {
        self.validate()?;
        self.formulation().check(data)?;
        check_numbers(
            "the folds",
            data.rows.len().saturating_mul(self.folding().folds().min(data.rows.len()) * 3 + 4),
        )?;
        let folds = self.folding().split(&population(data, self.loss))?;
        Ok(folds.into_iter().map(|fold| fold.into_split(data.rows.len())).collect())
    }
}

impl CrossValidation {
    /// `options` with the chosen penalty in place of [`Options::auto`].
    pub fn applied_to(&self, options: &Options) -> Options {
        options.clone().with_penalty(self.penalty, self.chosen().value)
    }
}

pub(crate) fn population(data: &Dataset<'_>, loss: Loss) -> Population {
    let (outcome, has_kinds) = match loss.definition().outcome() {
        Outcome::Numbers => (validation::Outcome::Numbers, false),
        Outcome::Classes => (validation::Outcome::Classes, true),
        Outcome::Events => (validation::Outcome::Events, true),
    };
    let kind = |i| if has_kinds { data.response.class(i) as u32 } else { 0 };
    let kinds = (0..data.rows.len()).map(|i| (data.response.weight(i) > 0.0).then(|| kind(i)));
    Population { outcome, kinds: kinds.collect() }
}

/// What `fit` shows, with its objective as the loss.
pub(crate) fn trial(fit: &SparseFit) -> Trial<Status> {
    Trial { loss: fit.report.objective, nonzeros: fit.nonzeros(), status: fit.report.status }
}

/// Carries the `paths` down the `values`, and chooses one.
pub(crate) fn choose(
    mut paths: impl Paths<Status = Status, Error = Error>,
    values: &Values,
    search: &Search<'_>,
) -> Result<CrossValidation, Error> {
    let curve = validation::search(&mut paths, values, search.rule)?;
    let candidate = |&Point { value, loss, standard_error, status, nonzeros, .. }: &Point<
        Status,
    >| { Candidate { value, loss, standard_error, status, nonzeros } };
    Ok(CrossValidation {
        penalty: search.penalty,
        folds: search.folding.folds(),
        candidates: curve.points.iter().map(candidate).collect(),
        best: curve.choice(search.rule),
        starts_at_threshold: matches!(values, Values::Grid(grid) if grid.has_threshold),
        has_levelled: curve.has_levelled,
        least: curve.choice(Rule::Minimum),
        one_standard_error: curve.choice(Rule::OneStandardError),
        fold_losses: curve.points.into_iter().map(|point| point.fold_losses).collect(),
    })
}
