//! A fitted model, and what it predicts.

use std::sync::Arc;

use prox_families::{Outcome, Output, log_sigmoid};

use crate::error::check_length;
use crate::rows::Row;
use crate::{Error, Loss, Rows};

/// What a model keeps of its learner.
pub(crate) type State = prox_model_file::State<Loss>;

/// The affine function `z = wᵀa + intercept` of a row `a`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coefficients {
    pub(crate) weights: Vec<f64>,
    pub(crate) intercept: f64,
}

impl Coefficients {
    /// The function with these weights and this intercept.
    pub fn new(weights: Vec<f64>, intercept: f64) -> Self {
        Self { weights, intercept }
    }

    /// The weight of each column, in the data's own units.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The score of a row of zeros.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// The score without the row's offset.
    #[inline]
    pub(crate) fn score(&self, row: Row<'_>) -> f64 {
        row.dot(&self.weights) + self.intercept
    }

    /// The score of each row, with its offset.
    fn scores(&self, rows: &Rows<'_>) -> impl Iterator<Item = f64> {
        let products = rows.times(&self.weights).into_iter().enumerate();
        products.map(|(i, product)| product + self.intercept + rows.score_offset(i))
    }

    /// Sets `scores` to those of each of `model`.
    #[inline]
    pub(crate) fn score_all(model: &[Self], row: Row<'_>, scores: &mut [f64]) {
        scores.iter_mut().zip(model).for_each(|(z, output)| *z = output.score(row));
    }

    pub(crate) fn negated(&self) -> Self {
        // Subtraction keeps a zero positive.
        Self::new(self.weights.iter().map(|weight| 0.0 - weight).collect(), 0.0 - self.intercept)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.intercept.is_finite() && self.weights.iter().all(|weight| weight.is_finite())
    }
}

/// A loss with one score for a row or, for three or more classes and for [`Loss::Softmax`], one
/// score for each class. A regression has one for each target.
///
/// Columns that the model has no weight for count as 0.
///
/// The model of an incremental fit also keeps the state of its learner, for updates. That state is
/// serialized with it, and ignored by `==`.
#[derive(Clone, Debug)]
pub struct LinearModel {
    loss: Loss,
    outputs: Vec<Coefficients>,
    state: Option<Arc<State>>,
}

impl PartialEq for LinearModel {
    fn eq(&self, other: &Self) -> bool {
        self.loss == other.loss && self.outputs == other.outputs
    }
}

impl LinearModel {
    /// A model with one function for a regression or for two classes, where a positive score means
    /// class 1, and otherwise, as always for [`Loss::Softmax`], one function for each class.
    ///
    /// # Errors
    /// If the number of functions does not suit the loss, a coefficient is not finite, or a
    /// parameter of the loss is out of range.
    pub fn new(loss: Loss, outputs: Vec<Coefficients>) -> Result<Self, Error> {
        let count = if loss.is_classification() { outputs.len() } else { 1 };
        Self::of_count(loss, count, outputs)
    }

    /// A regression with one function for each of its targets.
    ///
    /// # Errors
    /// If there is no function, the loss is one for classes or for survival times and there are several,
    /// and as for [`new`](Self::new).
    pub fn of_targets(loss: Loss, outputs: Vec<Coefficients>) -> Result<Self, Error> {
        if loss.definition().outcome() != Outcome::Numbers && outputs.len() > 1 {
            return Err(Error::Unsupported("several targets need a regression loss"));
        }
        Self::of_any(loss, outputs)
    }

    /// With as many functions as the loss allows.
    pub(crate) fn of_any(loss: Loss, outputs: Vec<Coefficients>) -> Result<Self, Error> {
        Self::of_count(loss, outputs.len(), outputs)
    }

    /// For so many classes or targets.
    fn of_count(loss: Loss, count: usize, outputs: Vec<Coefficients>) -> Result<Self, Error> {
        loss.validate()?;
        let expected = loss.definition().scores(count);
        let what = if expected == 1 { "weight vector" } else { "weight vectors" };
        check_length(what, expected, outputs.len())?;
        if !outputs.iter().all(Coefficients::is_finite) {
            return Err(Error::Coefficient);
        }
        Ok(Self { loss, outputs, state: None })
    }

    /// Like [`new`](Self::new) for the result of a fit, where only overflow loses a number.
    pub(crate) fn fitted(loss: Loss, outputs: Vec<Coefficients>) -> Result<Self, Error> {
        if !outputs.iter().all(Coefficients::is_finite) {
            return Err(Error::Overflow);
        }
        Self::of_any(loss, outputs)
    }

    /// The loss that the model was fitted with.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// The function behind each score.
    pub fn outputs(&self) -> &[Coefficients] {
        &self.outputs
    }

    /// The weights of the first score, which is the only one for one target or two classes.
    pub fn weights(&self) -> &[f64] {
        self.outputs[0].weights()
    }

    /// The intercept of the first score.
    pub fn intercept(&self) -> f64 {
        self.outputs[0].intercept()
    }

    /// The number of classes, or `None` for a regression.
    pub fn class_count(&self) -> Option<usize> {
        self.loss.is_classification().then_some(self.outputs.len().max(2))
    }

    /// The number of rows learnt from, if the model keeps a record of them. To update the model,
    /// give it as [`Options::initial_rows`](crate::Options::initial_rows).
    pub fn rows(&self) -> Option<u64> {
        self.state().map(State::rows)
    }

    pub(crate) fn state(&self) -> Option<&State> {
        self.state.as_deref()
    }

    pub(crate) fn accepts(&self, state: &State) -> bool {
        state.suits(self.loss, self.outputs.iter().map(|output| output.weights.len()))
    }

    pub(crate) fn set_state(&mut self, state: Arc<State>) {
        self.state = Some(state);
    }

    pub(crate) fn take_state(&mut self) -> Option<State> {
        self.state.take().map(Arc::unwrap_or_clone)
    }

    /// New class `k` is old class `order[k]`, and `order` holds each class once.
    pub(crate) fn reorder_classes(&mut self, order: &[usize]) {
        match (self.outputs.as_mut_slice(), order) {
            ([only], [_, 0]) => *only = only.negated(),
            ([_], _) => {}
            (outputs, _) => {
                self.outputs = order.iter().map(|&k| std::mem::take(&mut outputs[k])).collect();
            }
        }
    }

    /// The scores `z`, with the rows' offsets: one for each of [`outputs`](Self::outputs), row
    /// after row.
    pub fn scores(&self, rows: &Rows<'_>) -> Vec<f64> {
        let width = self.outputs.len();
        let mut scores = vec![0.0; rows.len() * width];
        for (k, output) in self.outputs.iter().enumerate() {
            output.scores(rows).enumerate().for_each(|(i, z)| scores[i * width + k] = z);
        }
        scores
    }

    /// The prediction for each row, or for each target of each row in turn.
    ///
    /// | Loss | Prediction |
    /// |---|---|
    /// | [`Poisson`](Loss::Poisson), [`Gamma`](Loss::Gamma), [`Tweedie`](Loss::Tweedie), [`NegativeBinomial`](Loss::NegativeBinomial) | `eᶻ` |
    /// | [`Binomial`](Loss::Binomial) | `1/(1 + e⁻ᶻ)` |
    /// | any other regression, and [`Cox`](Loss::Cox) | `z` |
    /// | a classifier | the number of the class: 0 or 1, also after training on −1 and 1 |
    pub fn predict(&self, rows: &Rows<'_>) -> Vec<f64> {
        let link = self.loss.definition().link;
        match self.classes(rows) {
            Some(classes) => classes.into_iter().map(|class| class as f64).collect(),
            None => self.scores(rows).into_iter().map(|z| link.mean(z)).collect(),
        }
    }

    /// The class of each row, or `None` for a regression. A tie goes to the lower class.
    ///
    /// It holds one score for each row, however many classes there are.
    pub fn classes(&self, rows: &Rows<'_>) -> Option<Vec<usize>> {
        self.class_count()?;
        // Of one score, class 0 has the score 0.
        let first = usize::from(self.outputs.len() == 1);
        let (mut classes, mut highest) = (vec![0; rows.len()], vec![0.0; rows.len()]);
        for (class, output) in (first..).zip(&self.outputs) {
            for (i, z) in output.scores(rows).enumerate() {
                if class == 0 || z > highest[i] {
                    (classes[i], highest[i]) = (class, z);
                }
            }
        }
        Some(classes)
    }

    /// Probabilities, laid out like [`scores`](Self::scores), if the loss
    /// [has them](Loss::has_probabilities).
    ///
    /// With one score it is `σ(z) = 1/(1 + e⁻ᶻ)`, that of class 1 or of a success. With a score for
    /// each class it is `σ(zₖ)/Σσ(zⱼ)`, or `exp(zₖ)/Σexp(zⱼ)` for [`Loss::Softmax`].
    pub fn probabilities(&self, rows: &Rows<'_>) -> Option<Vec<f64>> {
        self.loss.has_probabilities().then(|| {
            let (link, mut scores) = (self.loss.definition().link, self.scores(rows));
            for scores in scores.chunks_mut(self.outputs.len()) {
                link.log_probabilities(scores);
            }
            scores.into_iter().map(f64::exp).collect()
        })
    }

    /// For a classifier that has probabilities, the logarithm of each class's, row after row. Two
    /// classes get two. It is finite for finite scores, also where the probability underflows.
    pub fn log_probabilities(&self, rows: &Rows<'_>) -> Option<Vec<f64>> {
        let (link, classes) = (self.loss.definition().link, self.class_count()?);
        let mut scores = link.has_probabilities().then(|| self.scores(rows))?;
        if self.outputs.len() == 1 {
            return Some(scores.into_iter().flat_map(|z| [-z, z].map(log_sigmoid)).collect());
        }
        scores.chunks_mut(classes).for_each(|scores| link.log_probabilities(scores));
        Some(scores)
    }

    /// The number of classes, or else of targets.
    pub(crate) fn count(&self) -> usize {
        self.class_count().unwrap_or(self.outputs.len())
    }

    /// The function from which to start fitting this output.
    pub(crate) fn start_for(&self, output: Output) -> Coefficients {
        match (self.outputs.as_slice(), output) {
            ([only], Output::Class(0)) => only.negated(),
            ([only], Output::Class(1)) => only.clone(),
            (all, Output::Class(k) | Output::Number(k)) => all.get(k).cloned().unwrap_or_default(),
        }
    }
}

pub(crate) fn best_class(scores: &[f64]) -> usize {
    match scores {
        [score] => usize::from(*score > 0.0),
        _ => (0..scores.len()).fold(0, |best, k| if scores[k] > scores[best] { k } else { best }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_take_their_scores_to_their_new_places() {
        let outputs = [-1.0, 0.0, 1.0].map(|weight| Coefficients::new(vec![weight], 0.0));
        let mut model = LinearModel::new(Loss::Logistic, outputs.to_vec()).unwrap();
        let rows = Rows::dense(&[1.0, -1.0], 2, 1).unwrap();
        assert_eq!(model.predict(&rows), [2.0, 0.0]);
        model.reorder_classes(&[2, 0, 1]);
        assert_eq!(model.predict(&rows), [0.0, 1.0]);
    }
}
