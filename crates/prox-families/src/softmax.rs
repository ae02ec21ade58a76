//! Multinomial logistic regression: `ln Σ exp(zₖ) − z_y`.
//!
//! Taken alone, a class has the logistic loss of its log-odds against the rest.

use std::ops::Range;

use prox_data::Target;
use prox_datafits::Softmax;

use crate::definition::{Coupling, Definition, Measure};
use crate::error::Error;
use crate::likelihood::{AnyDatafit, GroupLoss, HeldOut, Likelihood, LossScales, Scorer};
use crate::link::Link;
use crate::logistic::LOGISTIC;
use crate::separate::{mean_loss_of, weighted_mean};
use crate::term::normalize;
use crate::terms::Terms;

/// Multinomial logistic regression.
pub const SOFTMAX: Definition = Definition {
    name: "softmax",
    summary: "Classes fitted jointly, with probabilities: ln(sum of exp(z_k)) - z_y",
    parameter: None,
    target: Target::Label,
    link: Link::MultinomialLogit,
    measure: Measure::LogLoss,
    takes_function: false,
    coupling: Coupling::Classes,
    version: 2,
    family: LOGISTIC.family,
};

/// Its one group has a score for each class.
pub(crate) struct Multinomial<'a>(pub(crate) Terms<'a>);

impl Likelihood for Multinomial<'_> {
    fn terms(&self) -> &Terms<'_> {
        &self.0
    }

    fn mean_loss(&self, scores: Range<usize>, rows: &[usize], model: Scorer<'_>) -> f64 {
        let (response, mut own) = (&self.0.response, vec![0.0; scores.len()]);
        weighted_mean(response, rows, |i| {
            model(i, &mut own);
            normalize(&mut own);
            own.get(response.class(i)).map_or(f64::INFINITY, |log_probability| -log_probability)
        })
    }

    fn is_separated_by(&self, scores: Range<usize>, model: Scorer<'_>) -> bool {
        let (response, mut own) = (&self.0.response, vec![0.0; scores.len()]);
        response.counted().all(|i| {
            model(i, &mut own);
            let class = response.class(i);
            let is_best = |best| own.iter().enumerate().all(|(k, z)| k == class || z < best);
            own.get(class).is_some_and(is_best)
        })
    }

    fn scales(&self, fractions: &[f64], constants: &[f64]) -> LossScales {
        self.0.scales(fractions, constants)
    }

    fn prepare<'b>(&'b self, scores: Range<usize>, weights: &'b [f64]) -> Box<dyn GroupLoss + 'b> {
        let labels = (0..weights.len()).map(|i| self.0.response.class(i)).collect();
        Box::new(Labels { labels, classes: scores.len(), weights })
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

struct Labels<'a> {
    labels: Vec<usize>,
    classes: usize,
    weights: &'a [f64],
}

impl GroupLoss for Labels<'_> {
    fn datafit(&self, left_out: &[usize]) -> Result<AnyDatafit<'_>, Error> {
        let softmax = Softmax::new(&self.labels, self.classes)?;
        let softmax = softmax.with_weights(self.weights, self.weights.len() as f64)?;
        Ok(Box::new(softmax.holding_out(left_out)?))
    }

    fn constant(&self) -> f64 {
        0.0
    }
}
