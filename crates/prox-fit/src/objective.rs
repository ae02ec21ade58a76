//! The mean loss of a data set plus the penalty, as a function of a model.

use std::ops::Range;
use std::sync::OnceLock;

use prox_conjugates::{AnyLoss, Loss as LossFunction};
use prox_datafits::{Cox, Sample};
use prox_families::{Family, Targets, Term};

use crate::dataset::{Dataset, Output};
use crate::error::Error;
use crate::linear::Coefficients;
use crate::options::Options;
use crate::outputs::Outputs;

/// The function `h` of a [`Term`].
pub(crate) type Function<'a> = &'a (dyn LossFunction<f64> + Sync);

/// The objective of a whole model, which is made of those of its [groups](Group).
pub(crate) struct Objective<'a> {
    pub(crate) data: &'a Dataset<'a>,
    pub(crate) options: &'a Options,
    pub(crate) outputs: Outputs,
    pub(crate) family: Box<dyn Family>,
    /// The partial likelihood of survival times, once they have been [checked](Self::checked).
    pub(crate) cox: Option<Cox<'a>>,
    /// The family's one function, or else one for each score of each row in turn.
    built_in: OnceLock<Vec<AnyLoss<f64>>>,
}

/// The objective of scores that are fitted together.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub(crate) objective: &'a Objective<'a>,
    outputs: &'a [Output],
}

impl<'a> Objective<'a> {
    /// For a model of so many classes, or of 0 in a regression. `options` are valid.
    pub(crate) fn new(data: &'a Dataset<'a>, options: &'a Options, classes: usize) -> Self {
        let outputs = Outputs::new(options, classes.max(data.target_count()));
        let (family, built_in) = (options.loss.family(), OnceLock::new());
        Self { data, options, outputs, family, cox: None, built_in }
    }

    /// Checks that there is something to learn. The classes of the initial model are kept.
    pub(crate) fn checked(data: &'a Dataset<'a>, options: &'a Options) -> Result<Self, Error> {
        let classes = options.loss.check_trainable(data)?.max(options.initial_classes());
        options.loss.check_offsets(data, classes)?;
        Ok(Self { cox: data.cox(options.ties)?, ..Self::new(data, options, classes) })
    }

    /// The function `h` of score `k` in row `i`.
    pub(crate) fn function(&self, i: usize, k: usize) -> Function<'_> {
        self.options.loss_function().unwrap_or_else(|| self.built_in(i, k))
    }

    /// The same, whatever function the caller has given.
    #[inline]
    pub(crate) fn built_in(&self, i: usize, k: usize) -> &AnyLoss<f64> {
        let Self { data, outputs, family, .. } = self;
        let all = self.built_in.get_or_init(|| {
            let of_row = |i| outputs.all().iter().map(move |&k| family.function(data.target(i, k)));
            match family.differs_by_row() {
                true => (0..data.len()).flat_map(of_row).collect(),
                false => vec![family.function(1.0)],
            }
        });
        &all[if all.len() == 1 { 0 } else { i * outputs.all().len() + k }]
    }

    /// The loss of score `k` alone in row `i`, as a function of `wᵀa + intercept`.
    #[inline]
    pub(crate) fn term(&self, i: usize, k: usize) -> Term {
        let y = self.data.target(i, self.outputs.all()[k]);
        self.family.term(y).shifted(self.data.rows.score_offset(i))
    }

    /// The one function of these scores, or else one for each of their [`samples`](Self::samples).
    pub(crate) fn functions(&self, scores: Range<usize>) -> Vec<Function<'_>> {
        if !self.family.differs_by_row() {
            return vec![self.function(0, 0)];
        }
        (0..self.data.len())
            .flat_map(|i| scores.clone().map(move |k| self.function(i, k)))
            .collect()
    }

    /// The samples of these scores in each row in turn, and the weighted sum of their terms' constants.
    pub(crate) fn samples(
        &self,
        scores: Range<usize>,
        weight: impl Fn(usize) -> f64,
    ) -> (Vec<Sample<f64>>, f64) {
        let (mut samples, mut total) = (Vec::with_capacity(self.data.len() * scores.len()), 0.0);
        for (i, weight) in (0..self.data.len()).map(|i| (i, weight(i))) {
            for term in scores.clone().map(|k| self.term(i, k)) {
                samples.push(term.sample(weight));
                total += weight * term.constant;
            }
        }
        (samples, total)
    }

    /// The part that belongs to these scores, which are whole groups.
    pub(crate) fn of(&self, scores: Range<usize>) -> Group<'_> {
        Group { objective: self, outputs: &self.outputs.all()[scores] }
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
    /// Lends what these scores predict in row `i`.
    #[inline]
    pub(crate) fn with_targets<R>(&self, i: usize, work: impl FnOnce(Targets<'_>) -> R) -> R {
        let Objective { data, options, .. } = self.objective;
        let (y, offset) = (&|k: usize| data.target(i, self.outputs[k]), data.rows.score_offset(i));
        work(Targets { y, offset, function: options.loss_function() })
    }

    #[inline]
    pub(crate) fn loss(&self, i: usize, scores: &mut [f64]) -> f64 {
        self.with_targets(i, |targets| self.objective.family.loss(targets, scores))
    }

    /// The weighted mean loss of these rows, of which each has a weight.
    pub(crate) fn mean_loss(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        model: &[Coefficients],
    ) -> f64 {
        self.mean_loss_at(rows, |i, scores| {
            Coefficients::score_all(model, self.objective.data.rows.row(i), scores)
        })
    }

    /// The same, where `score` writes the scores of a row.
    pub(crate) fn mean_loss_at(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        score: impl Fn(usize, &mut [f64]),
    ) -> f64 {
        let (data, mut scores) = (self.objective.data, vec![0.0; self.outputs.len()]);
        // Dividing by the largest weight first keeps their sum finite.
        let largest = rows.clone().map(|i| data.weight(i)).fold(f64::MIN_POSITIVE, f64::max);
        let total: f64 = rows.clone().map(|i| data.weight(i) / largest).sum();
        let weighted = |i| {
            score(i, &mut scores);
            data.weight(i) / largest / total * self.loss(i, &mut scores)
        };
        rows.map(weighted).sum()
    }

    /// The mean loss of all rows plus the penalty, as in [`penalized`].
    pub(crate) fn value(&self, model: &[Coefficients], unit: impl Fn(usize) -> f64) -> f64 {
        let loss = self.mean_loss(self.objective.data.counted(), model);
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
