//! The held-out loss of a Cox model.

use prox_datafits::{Cox, Datafit};

use crate::dataset::Dataset;
use crate::error::Error;

/// The cross-validated partial likelihood of one fold (Verweij and van Houwelingen, 1993): what its
/// test rows add to the likelihood of its training rows. Unlike the likelihood of the test rows alone,
/// that has whole risk sets, however small the fold is.
pub(super) struct HeldOut<'a> {
    /// The training rows and both kinds, each with its weight over that of the test rows.
    parts: [(Cox<'a>, f64); 2],
    infimum: f64,
}

impl<'a> HeldOut<'a> {
    /// The rows that are `held_out` are among those `left_out` of `whole`.
    pub(super) fn new(
        data: &Dataset<'_>,
        whole: &Cox<'a>,
        [left_out, held_out]: [&[usize]; 2],
    ) -> Result<Self, Error> {
        let fractions = data.fractions()?;
        let (mut weights, tested) = (fractions.clone(), held_out.iter().map(|&i| fractions[i]));
        let tested: f64 = tested.sum();
        let part = |weights: &[f64]| {
            whole.weighted(weights).map(|cox| (cox, weights.iter().sum::<f64>() / tested))
        };
        left_out.iter().for_each(|&i| weights[i] = 0.0);
        let training = part(&weights)?;
        held_out.iter().for_each(|&i| weights[i] = fractions[i]);
        Ok(Self { parts: [training, part(&weights)?], infimum: whole.infimum() })
    }

    /// The loss at the scores of all rows, with their offsets. Each part counts from its infimum, so that
    /// the folds do not differ by their ties or by the scale of the weights.
    pub(super) fn loss(&self, scores: &[f64]) -> f64 {
        let [training, both] =
            self.parts.each_ref().map(|(cox, weight)| weight * (cox.value(scores) - cox.infimum()));
        self.infimum + both - training
    }
}
