//! What the driver asks, and how it reads the replies.

use std::ops::Range;

use prox_families::LossScales;
use prox_penalties::Spread;
use prox_solve::Error::{Message as Misfit, NoRows};
use prox_validation::Error::{Folds, TooFewRows};

use crate::error::Error;
use crate::link::{Line, Link};
use crate::message::{Call, Request};

/// A column counts as constant if its relative spread is below this, which is the rounding of the
/// partitions' means.
const CONSTANT: f64 = 16.0 * f64::EPSILON;

/// The fit of some scores, to one fold or to all rows.
#[derive(Clone, Debug)]
pub struct Lane {
    /// The fold whose rows are left out. The number of folds stands for none.
    pub fold: usize,
    /// The scores that are fitted together.
    pub scores: Range<usize>,
}

/// The rounds of one solve.
#[derive(Debug)]
pub struct Solve {
    lane: Lane,
    call: Call,
    /// What the mean loss exceeds the solver's by. It is known after the first round.
    pub constant: f64,
}

impl Lane {
    fn request(&self, call: Call, numbers: Vec<f64>) -> Request {
        Request { call, lane: self.fold, scores: self.scores.clone(), numbers }
    }

    /// A new solve, with whose first round the partitions forget this lane's state.
    pub fn begin(&self) -> Solve {
        Solve { lane: self.clone(), call: Call::Begin, constant: 0.0 }
    }

    /// The weighted sum of the losses on the held-out rows, for each of so many models. `numbers` has
    /// the weights and then the intercept of each of their scores in turn.
    ///
    /// # Errors
    /// If the round fails.
    pub fn held_out_losses<P>(
        &self,
        line: &mut dyn Line<P>,
        models: usize,
        numbers: Vec<f64>,
    ) -> Result<Vec<f64>, Error> {
        sums(line.ask(self.request(Call::Measure, numbers))?, models)
    }
}

impl Solve {
    /// The reply to a message of the solver.
    ///
    /// # Errors
    /// If the round fails.
    pub fn ask<P>(&mut self, line: &mut dyn Line<P>, message: &[f64]) -> Result<Vec<f64>, Error> {
        let call = std::mem::replace(&mut self.call, Call::Solve);
        let mut reply = line.ask(self.lane.request(call, message.to_vec()))?;
        let (weights, constants) = reply.pop().zip(reply.pop()).ok_or(NoRows)?;
        self.constant = constants / weights;
        Ok(reply)
    }
}

impl<P> Link<'_, P> {
    fn sums(&mut self, call: Call, numbers: Vec<f64>, length: usize) -> Result<Vec<f64>, Error> {
        let whole = Lane { fold: self.header.folds, scores: 0..1 };
        sums(self.ask(whole.request(call, numbers))?, length)
    }

    /// The weight that each fold holds out.
    ///
    /// # Errors
    /// If the round fails, or there is no fold or an empty one.
    pub fn fold_weights(&mut self) -> Result<Vec<f64>, Error> {
        let folds = self.header.folds;
        let mut weights = self.sums(Call::Folds, Vec::new(), folds + 1)?;
        match weights.pop().unwrap_or(0.0) as usize {
            _ if folds == 0 => Err(Folds("there are no folds".into()))?,
            rows if rows < folds => Err(TooFewRows { rows, folds })?,
            _ if weights.contains(&0.0) => Err(Folds("the partitions have too few rows or groups to fill each fold; use fewer folds, or give the penalty".into()))?,
            _ => Ok(weights),
        }
    }

    /// The scales of the columns, and of the loss of so many `scores`. Each score's constant is the
    /// mean of the partitions' own, which is near enough for a scale.
    ///
    /// # Errors
    /// If a round fails, or no row has a weight.
    pub fn survey(&mut self, scores: usize) -> Result<(Vec<Spread>, LossScales), Error> {
        let columns = self.header.columns;
        let first = self.sums(Call::Means, Vec::new(), 1 + scores + 2 * columns)?;
        let weight = Some(first[0]).filter(|&weight| weight > 0.0).ok_or(NoRows)?;
        let mean = |sum: &f64| sum / weight;
        let (constants, pairs) = first[1..].split_at(scores);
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
        let columns = pairs.chunks(2).zip(&second[3..]).map(spread).collect();
        let loss = LossScales { infimum: second[0], excess: second[1], square: second[2] };
        Ok((columns, loss))
    }
}

/// The sums in a reply, of which there are so many.
fn sums(reply: Vec<f64>, length: usize) -> Result<Vec<f64>, Error> {
    Ok(reply.get(1..).filter(|sums| sums.len() == length).ok_or(Misfit)?.to_vec())
}
