//! A formulation on a data set: the mean loss plus the penalty, as a function of a model.

use std::ops::Range;

use prox_families::{Likelihood, Outputs, Terms};

use crate::dataset::Dataset;
use crate::error::Error;
use crate::linear::Coefficients;
use crate::settings::Formulation;

/// The objective of a whole model, which is made of those of its groups of scores.
pub(crate) struct Objective<'a> {
    pub(crate) data: Dataset<'a>,
    pub(crate) form: Formulation<'a>,
    pub(crate) likelihood: Box<dyn Likelihood + 'a>,
}

impl<'a> Objective<'a> {
    /// For a model of so many classes or targets. The targets have been checked.
    pub(crate) fn new(
        data: &Dataset<'a>,
        form: Formulation<'a>,
        count: usize,
    ) -> Result<Self, Error> {
        let terms =
            Terms::new(data.response, form.outputs(count), form.loss.family(), form.function);
        let likelihood = form.loss.definition().coupling.likelihood(terms, form.ties)?;
        Ok(Self { data: *data, form, likelihood })
    }

    pub(crate) fn terms(&self) -> &Terms<'_> {
        self.likelihood.terms()
    }

    pub(crate) fn outputs(&self) -> &Outputs {
        &self.terms().outputs
    }

    fn scorer(&self, model: &[Coefficients]) -> impl Fn(usize, &mut [f64]) {
        move |i, scores| Coefficients::score_all(model, self.data.rows.row(i), scores)
    }

    /// The weighted mean loss of these rows, where `model` has the `scores` of one group.
    pub(crate) fn group_loss(
        &self,
        scores: Range<usize>,
        rows: &[usize],
        model: &[Coefficients],
    ) -> f64 {
        self.likelihood.mean_loss(scores, rows, &self.scorer(model))
    }

    /// The weighted mean loss of a whole model.
    pub(crate) fn mean_loss(&self, model: &[Coefficients]) -> f64 {
        let rows = Vec::from_iter(self.data.response.counted());
        self.outputs().share() * self.group_loss(0..model.len(), &rows, model)
    }

    /// The objective of one group, as in [`Formulation::objective`].
    pub(crate) fn value(
        &self,
        scores: Range<usize>,
        model: &[Coefficients],
        unit: impl Fn(usize) -> f64,
    ) -> f64 {
        let rows = Vec::from_iter(self.data.response.counted());
        self.form.objective(self.group_loss(scores, &rows, model), model, unit)
    }

    /// Whether the multiples of a group's `model` send its loss to the infimum, at no cost in the penalty.
    pub(crate) fn is_separated_by(&self, scores: Range<usize>, model: &[Coefficients]) -> bool {
        !self.form.penalties.is_penalized()
            && self.likelihood.is_separated_by(scores, &self.scorer(model))
    }

    /// For each score alone, a constant that is near the best one, or 0 without an intercept.
    /// `fractions` are the sample weights, summing to 1.
    pub(crate) fn typical_scores(&self, fractions: &[f64]) -> Vec<f64> {
        let of_score =
            |k| if self.form.intercept { self.terms().typical_score(fractions, k) } else { 0.0 };
        (0..self.outputs().all().len()).map(of_score).collect()
    }
}
