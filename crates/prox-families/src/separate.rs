//! The likelihood of a family whose scores are not coupled: the sum of their terms.

use std::ops::Range;

use prox_datafits::{Margins, Sample};

use crate::error::Error;
use crate::likelihood::{AnyDatafit, GroupLoss, HeldOut, Likelihood, LossScales, Scorer};
use crate::response::Response;
use crate::terms::{Function, Terms};

impl Likelihood for Terms<'_> {
    fn terms(&self) -> &Terms<'_> {
        self
    }

    fn mean_loss(&self, scores: Range<usize>, rows: &[usize], model: Scorer<'_>) -> f64 {
        let mut own = vec![0.0; scores.len()];
        weighted_mean(&self.response, rows, |i| {
            model(i, &mut own);
            let loss = |(k, &z)| {
                let built_in = &self.family.function(self.target(i, k));
                self.term(i, k).value(self.own_function.unwrap_or(built_in), z)
            };
            scores.clone().zip(&own).map(loss).sum()
        })
    }

    fn is_separated_by(&self, scores: Range<usize>, model: Scorer<'_>) -> bool {
        let mut own = vec![0.0; scores.len()];
        self.response.counted().all(|i| {
            model(i, &mut own);
            scores.clone().zip(&own).all(|(k, z)| self.recession(i, k) * z > 0.0)
        })
    }

    fn scales(&self, fractions: &[f64], constants: &[f64]) -> LossScales {
        let mut sums = LossScales::default();
        for (k, &score) in constants.iter().enumerate() {
            for i in self.response.counted() {
                let (term, weight) = (self.term(i, k), fractions[i] / constants.len() as f64);
                let h = self.function(i, k);
                let infimum = term.constant - h.conjugate(term.count);
                let slope = term.score_subgradient(h.subgradient(term.argument(score)));
                sums.infimum += weight * infimum;
                sums.excess += weight * (term.value(h, score) - infimum);
                sums.square += weight * slope * slope;
            }
        }
        sums
    }

    fn prepare<'b>(&'b self, scores: Range<usize>, weights: &'b [f64]) -> Box<dyn GroupLoss + 'b> {
        let (samples, total) = self.samples(scores.clone(), weights);
        let (outputs, constant) = (scores.len(), total / weights.len() as f64);
        Box::new(Samples { samples, functions: self.functions(scores), outputs, constant })
    }

    fn held_out<'b>(
        &'b self,
        scores: Range<usize>,
        _: &[usize],
        held_out: &'b [usize],
    ) -> Result<HeldOut<'b>, Error> {
        Ok(mean_loss_of(self, scores, held_out))
    }
}

struct Samples<'a> {
    samples: Vec<Sample<f64>>,
    functions: Vec<Function<'a>>,
    outputs: usize,
    constant: f64,
}

impl GroupLoss for Samples<'_> {
    fn datafit(&self, left_out: &[usize]) -> Result<AnyDatafit<'_>, Error> {
        let margins = match &self.functions[..] {
            [loss] => Margins::new(&self.samples, loss)?,
            losses => Margins::by_row(&self.samples, losses)?,
        };
        Ok(Box::new(margins.with_outputs(self.outputs)?.holding_out(left_out)?.in_parallel()))
    }

    fn constant(&self) -> f64 {
        self.constant
    }
}

/// The held-out loss of a likelihood that is a sum over the rows.
pub(crate) fn mean_loss_of<'a>(
    likelihood: &'a dyn Likelihood,
    scores: Range<usize>,
    rows: &'a [usize],
) -> HeldOut<'a> {
    Box::new(move |all| {
        let model =
            |i: usize, own: &mut [f64]| own.copy_from_slice(&all[i * own.len()..][..own.len()]);
        likelihood.mean_loss(scores.clone(), rows, &model)
    })
}

pub(crate) fn weighted_mean(
    response: &Response<'_>,
    rows: &[usize],
    mut value: impl FnMut(usize) -> f64,
) -> f64 {
    // Dividing by the largest weight first keeps their sum finite.
    let weights = rows.iter().map(|&i| response.weight(i));
    let largest = weights.clone().fold(f64::MIN_POSITIVE, f64::max);
    let total: f64 = weights.map(|weight| weight / largest).sum();
    rows.iter().map(|&i| response.weight(i) / largest / total * value(i)).sum()
}
