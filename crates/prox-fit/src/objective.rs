//! The mean loss of a data set plus the penalty, as a function of a model.

use std::ops::Range;

use prox_conjugates::{AnyLoss, Loss as LossFunction};

use crate::dataset::Dataset;
use crate::error::Error;
use crate::family::{Family, Targets, Term};
use crate::linear::Coefficients;
use crate::options::Options;
use crate::outputs::Outputs;

/// The objective of a whole model, which is made of those of its [groups](Group).
pub(crate) struct Objective<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) options: &'a Options,
    pub(crate) outputs: Outputs,
    pub(crate) family: Box<dyn Family>,
    built_in: AnyLoss<f64>,
}

/// The objective of scores that are fitted together.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub(crate) objective: &'a Objective<'a>,
    pub(crate) targets: Targets<'a>,
}

impl<'a> Objective<'a> {
    /// For a model of so many classes, or of 0 in a regression. `options` are valid.
    pub(crate) fn new(data: &'a Dataset<'a>, options: &'a Options, classes: usize) -> Self {
        let (family, outputs) = (options.loss.family(), Outputs::new(options.loss, classes));
        Self { data, options, outputs, built_in: family.function(), family }
    }

    /// Checks that there is something to learn. The classes of the initial model are kept.
    pub(crate) fn checked(data: &'a Dataset<'a>, options: &'a Options) -> Result<Self, Error> {
        let classes = options.loss.check_trainable(data)?.max(options.initial_classes());
        options.loss.check_offsets(data, classes)?;
        Ok(Self::new(data, options, classes))
    }

    /// The function `h` of the terms.
    pub(crate) fn function(&self) -> &(dyn LossFunction<f64> + Sync) {
        self.options.loss_function().unwrap_or(&self.built_in)
    }

    /// The family's function `h` in row `i`.
    pub(crate) fn built_in(&self, _i: usize) -> &AnyLoss<f64> {
        &self.built_in
    }

    /// The loss of score `k` alone in row `i`, as a function of `wᵀa + intercept`.
    #[inline]
    pub(crate) fn term(&self, i: usize, k: usize) -> Term {
        let y = self.data.target(i, self.outputs.all()[k]);
        self.family.term(y).shifted(self.data.rows.score_offset(i))
    }

    /// The part that belongs to these scores, which are whole groups.
    pub(crate) fn of(&self, scores: Range<usize>) -> Group<'_> {
        let (outputs, function) = (&self.outputs.all()[scores], self.options.loss_function());
        Group { objective: self, targets: Targets { data: self.data, outputs, function } }
    }

    fn whole(&self) -> Group<'_> {
        self.of(0..self.outputs.all().len())
    }

    /// The loss of row `i` at all the model's scores, which lack its offset and are overwritten.
    pub(crate) fn loss(&self, i: usize, scores: &mut [f64]) -> f64 {
        self.outputs.share() * self.whole().loss(i, scores)
    }

    /// The weighted mean loss of these rows.
    pub(crate) fn mean_loss(&self, rows: &[usize], model: &[Coefficients]) -> f64 {
        self.outputs.share() * self.whole().mean_loss(rows.iter().copied(), model)
    }
}

impl Group<'_> {
    #[inline]
    pub(crate) fn loss(&self, i: usize, scores: &mut [f64]) -> f64 {
        self.objective.family.loss(&self.targets, i, scores)
    }

    /// The weighted mean loss of these rows, of which each has a weight.
    pub(crate) fn mean_loss(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        model: &[Coefficients],
    ) -> f64 {
        let (data, mut scores) = (self.targets.data, vec![0.0; model.len()]);
        // Dividing by the largest weight first keeps their sum finite.
        let largest = rows.clone().map(|i| data.weight(i)).fold(f64::MIN_POSITIVE, f64::max);
        let total: f64 = rows.clone().map(|i| data.weight(i) / largest).sum();
        let weighted = |i| {
            Coefficients::score_all(model, data.rows.row(i), &mut scores);
            data.weight(i) / largest / total * self.loss(i, &mut scores)
        };
        rows.map(weighted).sum()
    }

    /// The mean loss of all rows plus the penalty, as in [`penalized`].
    pub(crate) fn value(&self, model: &[Coefficients], unit: impl Fn(usize) -> f64) -> f64 {
        let loss = self.mean_loss(self.targets.data.counted(), model);
        penalized(loss, self.objective.options, model, unit)
    }
}

/// `loss + Σ l1·|w| + l2·w²/2`, over the weights of `model`, each times the `unit` of its column.
///
/// The solver reports its own objective, so no other penalty is ever evaluated here.
pub(crate) fn penalized(
    loss: f64,
    options: &Options,
    model: &[Coefficients],
    unit: impl Fn(usize) -> f64,
) -> f64 {
    let weights = model.iter().flat_map(|output| output.weights.iter().enumerate());
    let sizes = weights.map(|(j, weight)| (weight * unit(j)).abs());
    loss + sizes.map(|size| size * (options.l1 + 0.5 * options.l2 * size)).sum::<f64>()
}
