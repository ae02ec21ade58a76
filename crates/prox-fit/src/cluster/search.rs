//! Grids and cross-validation on partitions.

use prox_families::LossScales;
use prox_penalties::{Optimum, PER_DECADE, Penalties, Ray, Source, Spread, Survey, Values};
use prox_regularizers::AnyRegularizer;
use prox_solve::Error::Message as Misfit;
use prox_validation::{Paths, Trial, Trials};

use super::driver::{Driver, Remote, Start};
use super::link::{Line, Link};
use super::message::{Call, Request};
use crate::full_batch::Point;
use crate::path::{Tally, choose, optimum, survey, trial};
use crate::settings::Search;
use crate::sparse::SparseCoefficients;
use crate::{CrossValidation, Error, LinearModel, SparseFit, Status};

/// The means of partitions differ by so many roundings in a column that is constant.
const CONSTANT: f64 = 16.0 * f64::EPSILON;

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
    let folds = link.folds;
    if folds == 0 {
        return Err(Error::Folds("there are no folds".into()));
    }
    let mut weights = sums(link, Call::Folds, Vec::new(), folds + 1)?;
    let held_out = weights.pop().unwrap_or(0.0) as usize;
    if held_out < folds {
        return Err(Error::TooFewRows { rows: held_out, folds });
    } else if weights.contains(&0.0) {
        return Err(Error::Folds("the partitions have too few rows or groups to fill each fold; use fewer folds, or give the penalty".into()));
    }
    let values = values(rows, link, search)?;
    let starts = vec![vec![None; folds + 1]; rows.outputs().groups().len()];
    choose(Lanes { rows, link, ray: search.ray, weights, starts, tally }, &values, search)
}

/// The sums that `call` asks for, of which there are so many.
fn sums(
    link: &mut Link<'_>,
    call: Call,
    numbers: Vec<f64>,
    length: usize,
) -> Result<Vec<f64>, Error> {
    let reply = link.ask(Request { call, lane: link.folds, scores: 0..1, numbers })?;
    Ok(reply.get(1..).filter(|sums| sums.len() == length).ok_or(Misfit)?.to_vec())
}

/// All rows, behind a link.
struct Linked<'a, 'b> {
    rows: Remote<'a>,
    link: &'a mut Link<'b>,
    last: Option<LinearModel>,
}

impl Source for Linked<'_, '_> {
    type Error = Error;

    /// Each score's constant is the mean of the partitions' own, which is near enough for a scale.
    fn survey(&mut self) -> Result<Survey, Error> {
        let (outputs, columns) = (self.rows.outputs(), self.link.shape.columns);
        let scores = outputs.all().len();
        let first = sums(self.link, Call::Means, Vec::new(), 1 + scores + 2 * columns)?;
        let weight = Some(first[0]).filter(|&weight| weight > 0.0).ok_or(Error::Empty)?;
        let mean = |sum: &f64| sum / weight;
        let (constants, pairs) = first[1..].split_at(scores);
        let centres = constants.iter().chain(pairs.iter().step_by(2)).map(mean).collect();
        let second: Vec<f64> =
            sums(self.link, Call::Spreads, centres, 3 + columns)?.iter().map(mean).collect();
        let spread = |(pair, variance): (&[f64], &f64)| {
            let (mean, density, deviation) = (mean(&pair[0]), mean(&pair[1]), variance.sqrt());
            Spread {
                mean,
                density,
                deviation: if deviation > CONSTANT * mean.abs() { deviation } else { 0.0 },
            }
        };
        let columns = pairs.chunks(2).zip(&second[3..]).map(spread).collect();
        let loss = LossScales { infimum: second[0], excess: second[1], square: second[2] };
        Ok(survey(&self.rows.form, &outputs, columns, loss))
    }

    fn threshold(&mut self, norm: &AnyRegularizer<f64>) -> Result<Option<f64>, Error> {
        let (rows, lane) = (self.rows, self.link.folds);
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
        let unknowns = (rows.shape.columns + 1) * rows.outputs().group_size();
        let mut groups = Vec::new();
        for (group, starts) in self.starts.iter_mut().enumerate() {
            let work = |lane: usize, line: &mut dyn Line| {
                let (driver, mut last) = (Driver { rows, lane, group }, starts[lane].clone());
                let fits = driver.solve(line, &points, &mut last)?;
                let mut trials = Vec::from_iter(fits.iter().map(trial));
                if let Some(weight) = self.weights.get(lane) {
                    let losses = held_out_losses(driver, line, &fits)?;
                    trials.iter_mut().zip(losses).for_each(|(own, loss)| own.loss = loss / weight);
                }
                Ok((trials, last))
            };
            let trials: Vec<_>;
            (trials, *starts) = self.link.in_lockstep(unknowns, &work)?.into_iter().unzip();
            groups.push(trials);
        }
        Ok(Trial::of_groups(groups, rows.outputs().share()))
    }
}

/// The weighted sum of the losses that each of `fits` has on the rows that its lane holds out.
fn held_out_losses(
    driver: Driver<'_>,
    line: &mut dyn Line,
    fits: &[SparseFit],
) -> Result<Vec<f64>, Error> {
    let mut losses = Vec::new();
    for fits in fits.chunks(PER_DECADE) {
        let scores = fits.iter().flat_map(|fit| &fit.outputs).map(SparseCoefficients::to_dense);
        let numbers = scores.flat_map(|score| score.weights.into_iter().chain([score.intercept]));
        let reply = line.ask(driver.request(Call::Measure, numbers.collect()))?;
        losses.extend(reply.get(1..).filter(|sums| sums.len() == fits.len()).ok_or(Misfit)?);
    }
    Ok(losses)
}
