//! Grids and cross-validation on partitions.

use prox_penalties::{Optimum, PER_DECADE, Penalties, Ray, Source, Survey, Values};
use prox_regularizers::Shared;
use prox_validation::{Paths, Trial, Trials};

use super::driver::{Driver, Line, Link, Remote, Start};
use crate::full_batch::Point;
use crate::path::{Tally, choose, optimum, survey, trial};
use crate::settings::Search;
use crate::sparse::SparseCoefficients;
use crate::{CrossValidation, Error, LinearModel, SparseFit, Status};

pub(super) fn values(
    rows: Remote<'_>,
    link: &mut Link<'_>,
    search: &Search<'_>,
) -> Result<Values, Error> {
    Values::new(&mut Linked { rows, link, last: None }, &search.ray, search.candidates)
}

pub(super) fn cross_validate(
    rows: Remote<'_>,
    link: &mut Link<'_>,
    search: &Search<'_>,
    tally: &Tally,
) -> Result<CrossValidation, Error> {
    let weights = link.fold_weights()?;
    let values = values(rows, link, search)?;
    let starts = vec![vec![None; weights.len() + 1]; rows.outputs().groups().len()];
    choose(Lanes { rows, link, ray: search.ray, weights, starts, tally }, &values, search)
}

/// All rows, behind a link.
struct Linked<'a, 'b> {
    rows: Remote<'a>,
    link: &'a mut Link<'b>,
    last: Option<LinearModel>,
}

impl Source for Linked<'_, '_> {
    type Error = Error;

    fn survey(&mut self) -> Result<Survey, Error> {
        let outputs = self.rows.outputs();
        let (columns, loss) = self.link.survey(outputs.all().len())?;
        Ok(survey(&self.rows.form, &outputs, columns, loss))
    }

    fn threshold(&mut self, norm: &Shared<f64>) -> Result<Option<f64>, Error> {
        let (rows, lane) = (self.rows, self.link.header.folds);
        (0..rows.outputs().groups().len()).try_fold(Some(0.0), |most: Option<f64>, group| {
            let own = Driver { rows, lane, group }.threshold(self.link, norm)?;
            Ok(most.zip(own).map(|(most, own)| most.max(own)))
        })
    }

    fn optimum(&mut self, penalties: Penalties<'_>, tol: f64) -> Result<Optimum, Error> {
        let mut rows = self.rows;
        rows.control.tol = tol;
        let fits = rows.path(self.link, &Point::single(penalties), self.last.as_ref())?;
        optimum(&fits[0], &mut self.last)
    }
}

struct Lanes<'a, 'b> {
    rows: Remote<'a>,
    link: &'a mut Link<'b>,
    ray: Ray<'a>,
    weights: Vec<f64>,
    /// For each group of scores and each lane, the fit at the last value so far.
    starts: Vec<Vec<Option<Start>>>,
    tally: &'a Tally,
}

impl Paths for Lanes<'_, '_> {
    type Status = Status;
    type Error = Error;

    fn weights(&self) -> Vec<f64> {
        self.weights.clone()
    }

    fn plan(&self, values: usize) {
        self.tally.plan(values * self.starts.len() * (self.weights.len() + 1));
    }

    /// The groups take turns, so that the rows keep the states of only one.
    fn advance(&mut self, values: &[f64], _: bool) -> Result<Trials<Status>, Error> {
        let (rows, points) = (self.rows, Point::along(&self.ray, values));
        let unknowns = (rows.header.columns + 1) * rows.outputs().group_size();
        let (mut groups, weights) = (Vec::new(), &self.weights);
        for (group, starts) in self.starts.iter_mut().enumerate() {
            let work = |lane: usize, line: &mut Line<'_>| {
                let (driver, mut last) = (Driver { rows, lane, group }, starts[lane].clone());
                let fits = driver.solve(line, &points, &mut last)?;
                let mut trials = Vec::from_iter(fits.iter().map(trial));
                if let Some(weight) = weights.get(lane) {
                    let losses = held_out_losses(driver, line, &fits)?;
                    trials.iter_mut().zip(losses).for_each(|(own, loss)| own.loss = loss / weight);
                } else {
                    for ((own, fit), point) in trials.iter_mut().zip(fits).zip(&points) {
                        own.nonzeros = fit.contrasted_nonzeros(rows.form.under(point.penalties))?;
                    }
                }
                Ok::<_, Error>((trials, last))
            };
            let trials: Vec<_>;
            (trials, *starts) = self.link.in_lockstep(unknowns, work)?.into_iter().unzip();
            groups.push(trials);
        }
        Ok(Trial::of_groups(groups, rows.outputs().share()))
    }
}

/// The weighted sum of the losses that each of `fits` has on the rows that its lane holds out.
fn held_out_losses(
    driver: Driver<'_>,
    line: &mut Line<'_>,
    fits: &[SparseFit],
) -> Result<Vec<f64>, Error> {
    let mut losses = Vec::new();
    for fits in fits.chunks(PER_DECADE) {
        let scores = fits.iter().flat_map(|fit| &fit.outputs).map(SparseCoefficients::to_dense);
        let numbers = scores.flat_map(|score| score.weights.into_iter().chain([score.intercept]));
        losses.extend(driver.lane().held_out_losses(line, fits.len(), numbers.collect())?);
    }
    Ok(losses)
}
