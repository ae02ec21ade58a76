//! The loss of a group of scores: one that stands alone, or all those of a softmax model.

use crate::linear::to_log_probabilities;
use crate::loss::{Cost, Family};
use crate::{Coefficients, Dataset, Error, Loss};

#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) cost: Cost,
    pub(crate) is_softmax: bool,
    /// The class that stands against the rest, unless the loss is softmax.
    pub(crate) positive: Option<usize>,
}

impl<'a> Group<'a> {
    pub(crate) fn new(data: &'a Dataset<'a>, loss: Loss, positive: Option<usize>) -> Self {
        Self { data, cost: loss.cost(), is_softmax: loss == Loss::Softmax, positive }
    }

    /// The loss of row `i` at these scores. For softmax it leaves their log-probabilities.
    #[inline]
    pub(crate) fn loss(&self, i: usize, scores: &mut [f64]) -> f64 {
        if self.is_softmax {
            to_log_probabilities(Loss::Softmax, scores);
            return -scores[self.data.class(i)];
        }
        self.data.term(self.cost.family, i, self.positive).value(&self.cost.h, scores[0])
    }

    /// The loss of each row of positive weight.
    pub(crate) fn losses(&self, model: &[Coefficients]) -> impl Iterator<Item = (usize, f64)> {
        let mut scores = Vec::new();
        self.data.counted().map(move |i| {
            scores.clear();
            scores.extend(model.iter().map(|output| output.score(self.data.rows.row(i))));
            (i, self.loss(i, &mut scores))
        })
    }

    pub(crate) fn mean_loss(&self, model: &[Coefficients]) -> Result<f64, Error> {
        let weights = self.data.fractions()?;
        Ok(self.losses(model).map(|(i, loss)| weights[i] * loss).sum())
    }

    /// Whether multiples of `model` send every loss to 0, which none attains.
    pub(crate) fn is_separated_by(&self, model: &[Coefficients]) -> bool {
        let is_right = |i| {
            let score = |k: usize| model[k].score(self.data.rows.row(i));
            if !self.is_softmax {
                return self.data.target(i, self.positive) * score(0) > 0.0;
            }
            let (class, own) = (self.data.class(i), score(self.data.class(i)));
            (0..model.len()).all(|k| k == class || score(k) < own)
        };
        self.cost.family == Family::LogOdds && self.data.counted().all(is_right)
    }
}
