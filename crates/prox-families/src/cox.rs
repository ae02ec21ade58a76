//! Survival times, under Cox's proportional hazards model.
//!
//! With the baseline hazard fixed, a row has the Poisson loss of its number of events, 0 or 1. So a
//! censored row gains as its score falls, and the search for separating columns serves here too.

use std::ops::Range;

use prox_data::Target;
use prox_datafits::{Cox, Datafit, Ties};

use crate::definition::{Coupling, Definition, Measure};
use crate::error::Error;
use crate::likelihood::{AnyDatafit, GroupLoss, HeldOut, Likelihood, LossScales, Scorer};
use crate::link::Link;
use crate::poisson::POISSON;
use crate::response::{Response, Targets};
use crate::terms::Terms;

/// Survival times. Its loss is `prox_datafits::Cox`.
pub const COX: Definition = Definition {
    name: "cox",
    summary: "Survival times: the negative log partial likelihood",
    parameter: None,
    target: Target::Number,
    link: Link::LogHazard,
    measure: Measure::Concordance,
    takes_function: false,
    coupling: Coupling::Rows,
    version: 3,
    family: POISSON.family,
};

impl<'a> Response<'a> {
    /// The partial likelihood of these rows.
    ///
    /// # Errors
    /// If the targets are no survival times, or no event has a weight.
    pub fn cox(&self, ties: Ties) -> Result<Cox<'a>, Error> {
        let Targets::Survival(survival) = self.targets else {
            return Err(Error::Kind("the Cox loss needs times and events"));
        };
        let mut cox = Cox::new(survival, ties)?;
        if let Some(weights) = self.weights {
            cox = cox.weighted(weights)?;
        }
        if let Some(offsets) = self.offsets {
            cox = cox.with_offsets(offsets)?;
        }
        Ok(cox)
    }
}

/// It has one score.
pub(crate) struct PartialLikelihood<'a> {
    terms: Terms<'a>,
    cox: Cox<'a>,
}

impl<'a> PartialLikelihood<'a> {
    pub(crate) fn new(terms: Terms<'a>, ties: Ties) -> Result<Self, Error> {
        Ok(Self { cox: terms.response.cox(ties)?, terms })
    }

    fn scores(&self, model: Scorer<'_>) -> Vec<f64> {
        let mut scores = vec![0.0; self.terms.response.rows];
        scores.chunks_mut(1).enumerate().for_each(|(i, own)| model(i, own));
        scores
    }

    fn with_offsets(&self, scores: &[f64]) -> Vec<f64> {
        scores.iter().enumerate().map(|(i, z)| z + self.terms.response.offset(i)).collect()
    }
}

impl Likelihood for PartialLikelihood<'_> {
    fn terms(&self) -> &Terms<'_> {
        &self.terms
    }

    /// The risk sets hold only these rows. Without an event they have no loss.
    fn mean_loss(&self, _: Range<usize>, rows: &[usize], model: Scorer<'_>) -> f64 {
        let mut weights = vec![0.0; self.terms.response.rows];
        rows.iter().for_each(|&i| weights[i] = self.terms.response.weight(i));
        let scores = self.with_offsets(&self.scores(model));
        self.cox.weighted(&weights).map_or(0.0, |cox| cox.value(&scores))
    }

    fn is_separated_by(&self, _: Range<usize>, model: Scorer<'_>) -> bool {
        self.cox.is_separated_by(&self.scores(model))
    }

    /// Every constant gives the same loss.
    fn scales(&self, fractions: &[f64], _: &[f64]) -> LossScales {
        let mut gradient = vec![0.0; fractions.len()];
        let scores = self.with_offsets(&gradient);
        self.cox.gradient(&scores, &mut gradient);
        let rows = gradient.iter().zip(fractions).filter(|(_, weight)| **weight > 0.0);
        let (infimum, square) = (self.cox.infimum(), rows.map(|(g, w)| g * (g / w)).sum());
        LossScales { infimum, excess: self.cox.value(&scores) - infimum, square }
    }

    fn prepare<'b>(&'b self, _: Range<usize>, weights: &'b [f64]) -> Box<dyn GroupLoss + 'b> {
        Box::new(Weighted { cox: &self.cox, weights })
    }

    /// The cross-validated partial likelihood (Verweij and van Houwelingen, 1993): what the test rows
    /// add to the likelihood of the training rows. Unlike the likelihood of the test rows alone, that
    /// has whole risk sets, however small the fold is.
    fn held_out<'b>(
        &'b self,
        _: Range<usize>,
        left_out: &[usize],
        held_out: &'b [usize],
    ) -> Result<HeldOut<'b>, Error> {
        let fractions = self.terms.response.fractions()?;
        let tested: f64 = held_out.iter().map(|&i| fractions[i]).sum();
        let part = |weights: &[f64]| {
            self.cox.weighted(weights).map(|cox| (cox, weights.iter().sum::<f64>() / tested))
        };
        let mut weights = fractions.clone();
        left_out.iter().for_each(|&i| weights[i] = 0.0);
        let training = part(&weights)?;
        held_out.iter().for_each(|&i| weights[i] = fractions[i]);
        let (parts, infimum) = ([training, part(&weights)?], self.cox.infimum());
        // Each part counts from its infimum, so that the folds do not differ by their ties or by the
        // scale of the weights.
        Ok(Box::new(move |scores| {
            let scores = self.with_offsets(scores);
            let [training, both] =
                parts.each_ref().map(|(cox, weight)| weight * (cox.value(&scores) - cox.infimum()));
            infimum + both - training
        }))
    }
}

struct Weighted<'a> {
    cox: &'a Cox<'a>,
    weights: &'a [f64],
}

impl GroupLoss for Weighted<'_> {
    fn datafit(&self, left_out: &[usize]) -> Result<AnyDatafit<'_>, Error> {
        if left_out.is_empty() {
            return Ok(Box::new(self.cox.clone()));
        }
        let mut weights = self.weights.to_vec();
        left_out.iter().for_each(|&i| weights[i] = 0.0);
        Ok(Box::new(self.cox.weighted(&weights)?))
    }

    fn constant(&self) -> f64 {
        0.0
    }
}
