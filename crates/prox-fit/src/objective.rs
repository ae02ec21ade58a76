//! The loss of a group of scores: one that stands alone, or all those of a softmax model.

use prox_conjugates::Loss as LossFunction;

use crate::dataset::positive_classes;
use crate::linear::to_log_probabilities;
use crate::loss::Cost;
use crate::{Coefficients, Dataset, Error, Loss, Options};

#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) cost: Cost,
    pub(crate) options: &'a Options,
    pub(crate) is_softmax: bool,
    /// The class that stands against the rest, unless the loss is softmax.
    pub(crate) positive: Option<usize>,
}

impl<'a> Group<'a> {
    pub(crate) fn new(
        data: &'a Dataset<'a>,
        options: &'a Options,
        positive: Option<usize>,
    ) -> Self {
        let (cost, is_softmax) = (options.loss.cost(), options.loss == Loss::Softmax);
        Self { data, cost, options, is_softmax, positive }
    }

    /// The function `h` of a row's argument.
    pub(crate) fn function(&self) -> &(dyn LossFunction<f64> + Sync) {
        self.options.function(&self.cost)
    }

    /// The loss of row `i` at these scores. For softmax it leaves their log-probabilities.
    #[inline]
    pub(crate) fn loss(&self, i: usize, scores: &mut [f64]) -> f64 {
        if self.is_softmax {
            to_log_probabilities(Loss::Softmax, scores);
            return -scores[self.data.class(i)];
        }
        self.data.term(self.cost.family, i, self.positive).value(self.function(), scores[0])
    }

    /// The loss of each row of positive weight.
    fn losses(&self, model: &[Coefficients]) -> impl Iterator<Item = (usize, f64)> {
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
}

/// The class of each score, for this number of classes, or for 0 in a regression.
pub(crate) fn positives(loss: Loss, classes: usize) -> Vec<Option<usize>> {
    match loss {
        Loss::Softmax => (0..classes.max(2)).map(Some).collect(),
        _ => positive_classes(classes),
    }
}

/// How many of so many scores have one objective: all for softmax, and otherwise each its own.
pub(crate) fn group_size(loss: Loss, scores: usize) -> usize {
    if loss == Loss::Softmax { scores } else { 1 }
}
