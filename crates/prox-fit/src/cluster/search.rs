//! Paths and cross-validation on partitions.

use prox_regularizers::AnyRegularizer;
use prox_solve::Error::Message as Misfit;

use super::driver::Driver;
use super::link::{Line, Link};
use super::message::{Call, Request};
use crate::baseline::LossScales;
use crate::outputs::Outputs;
use crate::path::{Folds, Source, Spread, Survey, Tally, Trial, Values, search};
use crate::penalty::PER_DECADE;
use crate::sparse::SparseCoefficients;
use crate::{Coefficients, CrossValidation, Error, Fit, Options, Penalty, SparseFit, Splitter};

/// The means of partitions differ by so many roundings in a column that is constant.
const CONSTANT: f64 = 16.0 * f64::EPSILON;

/// All rows, behind a link.
pub(super) struct Remote<'a, 'b> {
    pub(super) link: &'a mut Link<'b>,
    pub(super) options: &'a Options,
}

impl Remote<'_, '_> {
    fn outputs(&self) -> Outputs {
        Outputs::new(self.options, self.link.shape.classes)
    }

    /// The sums that `call` asks for, of which there are so many.
    fn sums(&mut self, call: Call, numbers: Vec<f64>, length: usize) -> Result<Vec<f64>, Error> {
        let reply = self.link.ask(Request { call, lane: self.link.folds, group: 0, numbers })?;
        Ok(reply.get(1..).filter(|sums| sums.len() == length).ok_or(Misfit)?.to_vec())
    }

    /// The fit to all rows at each of `points`. The groups of scores are fitted in turn.
    pub(super) fn solve(
        &mut self,
        options: &Options,
        points: &[Option<(Penalty, f64)>],
    ) -> Result<Vec<SparseFit>, Error> {
        let (shape, lane, groups) =
            (self.link.shape, self.link.folds, self.outputs().groups().len());
        let path = |group| {
            let driver = Driver { shape, options, lane, group };
            driver.solve(self.link, points, driver.initial())
        };
        Ok(SparseFit::join_paths(options.loss, (0..groups).map(path).collect::<Result<_, _>>()?))
    }

    pub(super) fn path(
        &mut self,
        penalty: Penalty,
        tally: &Tally,
    ) -> Result<Vec<(f64, SparseFit)>, Error> {
        let options = self.options;
        let values = Values::new(self, options, penalty)?.of_path();
        tally.plan(values.len() * self.outputs().groups().len());
        let points: Vec<_> = values.iter().map(|&value| Some((penalty, value))).collect();
        Ok(values.into_iter().zip(self.solve(options, &points)?).collect())
    }

    pub(super) fn cross_validate(
        mut self,
        penalty: Penalty,
        tally: &Tally,
    ) -> Result<CrossValidation, Error> {
        let (options, folds) = (self.options, self.link.folds);
        if !matches!(options.splitter, Splitter::Shuffled | Splitter::Groups(_)) {
            return Err(Error::Unsupported(
                "a fit on partitions has only shuffled or grouped folds",
            ));
        }
        let mut weights = self.sums(Call::Folds, Vec::new(), folds + 1)?;
        let rows = weights.pop().unwrap_or(0.0) as usize;
        if rows < folds {
            return Err(Error::TooFewRows { rows, folds });
        } else if weights.contains(&0.0) {
            return Err(Error::Folds("the partitions have too few rows or groups to fill each fold; use fewer folds, or give the penalty".into()));
        }
        let values = Values::new(&mut self, options, penalty)?;
        let models = vec![vec![None; folds + 1]; self.outputs().groups().len()];
        search(
            &mut Paths { rows: self, penalty, weights, models, tally },
            &values,
            options,
            penalty,
        )
    }
}

impl Source for Remote<'_, '_> {
    /// Each score's constant is the mean of the partitions' own, which is near enough for a scale.
    fn survey(&mut self) -> Result<Survey, Error> {
        let (outputs, columns) = (self.outputs(), self.link.shape.columns);
        let scores = outputs.all().len();
        let sums = self.sums(Call::Means, Vec::new(), 1 + scores + 2 * columns)?;
        let weight = Some(sums[0]).filter(|&weight| weight > 0.0).ok_or(Error::Empty)?;
        let mean = |sum: &f64| sum / weight;
        let (constants, pairs) = sums[1..].split_at(scores);
        let centres = constants.iter().chain(pairs.iter().step_by(2)).map(mean).collect();
        let second: Vec<f64> =
            self.sums(Call::Spreads, centres, 3 + columns)?.iter().map(mean).collect();
        let spread = |(pair, variance): (&[f64], &f64)| {
            let (mean, density, deviation) = (mean(&pair[0]), mean(&pair[1]), variance.sqrt());
            Spread {
                mean,
                density,
                deviation: if deviation > CONSTANT * mean.abs() { deviation } else { 0.0 },
            }
        };
        Ok(Survey {
            columns: pairs.chunks(2).zip(&second[3..]).map(spread).collect(),
            loss: LossScales { infimum: second[0], excess: second[1], square: second[2] },
            scores_together: outputs.together(),
        })
    }

    fn threshold(&mut self, norm: &AnyRegularizer<f64>) -> Result<Option<f64>, Error> {
        let (shape, options, lane) = (self.link.shape, self.options, self.link.folds);
        (0..self.outputs().groups().len()).try_fold(Some(0.0), |most: Option<f64>, group| {
            let own = Driver { shape, options, lane, group }.threshold(self.link, norm)?;
            Ok(most.zip(own).map(|(most, own)| most.max(own)))
        })
    }

    fn fit(&mut self, options: &Options) -> Result<Fit, Error> {
        self.solve(options, &[None])?[0].to_dense()
    }
}

struct Paths<'a, 'b> {
    rows: Remote<'a, 'b>,
    penalty: Penalty,
    weights: Vec<f64>,
    /// For each group of scores and each lane, the fit at the last value so far.
    models: Vec<Vec<Option<Vec<Coefficients>>>>,
    tally: &'a Tally,
}

impl Folds for Paths<'_, '_> {
    fn weights(&self) -> Vec<f64> {
        self.weights.clone()
    }

    fn plan(&self, values: usize) {
        self.tally.plan(values * self.models.len() * (self.weights.len() + 1));
    }

    /// The groups take turns, so that the rows keep the states of only one.
    fn advance(&mut self, values: &[f64], _: bool) -> Result<Vec<Vec<Trial>>, Error> {
        let (shape, options) = (self.rows.link.shape, self.rows.options);
        let points: Vec<_> = values.iter().map(|&value| Some((self.penalty, value))).collect();
        let unknowns = (shape.columns + 1) * self.rows.outputs().group_size();
        let mut groups = Vec::new();
        for (group, models) in self.models.iter_mut().enumerate() {
            let work = |lane: usize, line: &mut dyn Line| {
                let driver = Driver { shape, options, lane, group };
                let fits = driver.solve(line, &points, models[lane].clone())?;
                let mut trials: Vec<Trial> = fits.iter().map(Trial::of_fit).collect();
                if let Some(weight) = self.weights.get(lane) {
                    let losses = held_out_losses(driver, line, &fits)?;
                    trials.iter_mut().zip(losses).for_each(|(own, loss)| own.loss = loss / weight);
                }
                Ok((trials, fits.last().map(|fit| dense(fit).collect())))
            };
            let trials: Vec<_>;
            (trials, *models) = self.rows.link.in_lockstep(unknowns, &work)?.into_iter().unzip();
            groups.push(trials);
        }
        let share = (groups.len() as f64).recip();
        Ok(Trial::of_groups(groups, share))
    }
}

fn dense(fit: &SparseFit) -> impl Iterator<Item = Coefficients> {
    fit.outputs.iter().map(SparseCoefficients::to_dense)
}

/// The weighted sum of the losses that each of `fits` has on the rows that its lane holds out.
fn held_out_losses(
    Driver { lane, group, .. }: Driver<'_>,
    line: &mut dyn Line,
    fits: &[SparseFit],
) -> Result<Vec<f64>, Error> {
    let mut losses = Vec::new();
    for fits in fits.chunks(PER_DECADE) {
        let scores = fits.iter().flat_map(dense);
        let numbers = scores.flat_map(|score| score.weights.into_iter().chain([score.intercept]));
        let reply =
            line.ask(Request { call: Call::Measure, lane, group, numbers: numbers.collect() })?;
        losses.extend(reply.get(1..).filter(|sums| sums.len() == fits.len()).ok_or(Misfit)?);
    }
    Ok(losses)
}
