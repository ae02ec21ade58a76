//! How well a model predicts.

use prox_datafits::{Datafit, Ties};
use prox_families::{Family, log_sigmoid};

use crate::dataset::Output;
use crate::error::check_length;
use crate::linear::best_class;
use crate::objective::Objective;
use crate::{Dataset, Error, LinearModel, Loss, Options};

/// Weighted means over a data set. A metric that does not suit the loss is `None`.
///
/// Over several targets each is the mean of the targets' own, and `rmse` the root of their mean square.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// Classifiers: the fraction of rows put in their class.
    pub accuracy: Option<f64>,
    /// Logistic and softmax: the mean of `−ln P(class)`, over the rows of classes that the model
    /// knows.
    pub log_loss: Option<f64>,
    /// Two classes, if both occur: the chance that a row of class 1 scores above one of class 0.
    /// A tie counts half.
    pub auc: Option<f64>,
    /// Regressions: `√mean (y − ŷ)²`.
    pub rmse: Option<f64>,
    /// Regressions, unless `y` is constant: `1 − mean (y − ŷ)² / variance of y`.
    pub r_squared: Option<f64>,
    /// Regressions: `mean |y − ŷ|`.
    pub mean_absolute_error: Option<f64>,
    /// Poisson, binomial, gamma, Tweedie and negative binomial: twice the mean loss above that of a
    /// perfect fit. For Poisson that is the mean of `2(y·ln(y/ŷ) − y + ŷ)`.
    pub deviance: Option<f64>,
    /// Quantile: the mean loss.
    pub pinball_loss: Option<f64>,
    /// Quantile: the fraction of rows with `y ≤ ŷ`.
    pub coverage: Option<f64>,
    /// Cox, if some row is known to outlast an event: Harrell's concordance index, within the strata.
    pub concordance: Option<f64>,
}

impl LinearModel {
    /// The measure of fit that goes with the loss of `options`, which is the model's: the mean
    /// deviance of a likelihood, and the mean loss of any other, such as the pinball loss.
    ///
    /// The deviance of the squared loss is the squared error, and that of classes twice the log loss.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate), and if the loss is not the model's.
    pub fn deviance(&self, data: &Dataset<'_>, options: &Options) -> Result<f64, Error> {
        if options.loss != self.loss() {
            return Err(Error::Unsupported("the options have another loss than the model"));
        }
        let Metrics { deviance, log_loss, rmse, .. } = self.evaluate(data)?;
        if let Some(cox) = data.cox(options.ties)? {
            return Ok(2.0 * (cox.value(&self.scores(&data.rows)) - cox.infimum()).max(0.0));
        }
        let squared = rmse.filter(|_| self.loss() == Loss::Squared).map(|rmse| rmse * rmse);
        let known = deviance.or(squared).or(log_loss.map(|loss| 2.0 * loss));
        Ok(known.filter(|_| options.loss_function().is_none()).unwrap_or_else(|| {
            let objective = Objective::new(data, options, self.class_count().unwrap_or(0));
            let loss = objective.mean_loss(&Vec::from_iter(data.counted()), self.outputs());
            loss / data.target_count() as f64
        }))
    }

    /// Measures the model on `data`. A row of a class that the model lacks counts as a mistake.
    ///
    /// # Errors
    /// If no row has a positive weight, or a target does not suit the loss.
    pub fn evaluate(&self, data: &Dataset<'_>) -> Result<Metrics, Error> {
        self.loss().check_targets(data)?;
        let mut scored = Scored { data, weights: data.fractions()?, scores: Vec::new() };
        let Some(classes) = self.class_count() else {
            check_length("targets in a row", self.outputs().len(), data.target_count())?;
            scored.scores = self.scores(&data.rows);
            if let Some(cox) = data.cox(Ties::Efron)? {
                let concordance = cox.concordance(&scored.scores);
                return Ok(Metrics { concordance, ..Metrics::default() });
            }
            let targets = (0..data.target_count()).map(|k| scored.regression(self.loss(), k));
            return Ok(mean_of_targets(&Vec::from_iter(targets)));
        };
        // Each row is reduced at once, as rows times classes may be more than the memory holds.
        let (family, mut scores) = (self.loss().family(), Vec::new());
        let (mut is_right, mut log_losses) = (Vec::new(), Vec::new());
        for i in 0..data.len() {
            let (row, offset, class) = (data.rows.row(i), data.rows.score_offset(i), data.class(i));
            scores.clear();
            scores.extend(self.outputs().iter().map(|output| output.score(row) + offset));
            is_right.push(best_class(&scores) == class);
            // Softmax has a score for each of two classes, and their difference ranks the rows.
            scored.scores.push(if let [negative, positive] = scores[..] {
                positive - negative
            } else {
                scores[0]
            });
            let is_scored = self.loss().has_probabilities() && class < classes;
            log_losses.push(is_scored.then(|| log_loss(&*family, &mut scores, class)));
        }
        Ok(Metrics {
            accuracy: Some(scored.mean(|i| f64::from(is_right[i]))),
            log_loss: scored.mean_of_some(|i| log_losses[i]),
            auc: (classes == 2).then(|| scored.auc()).flatten(),
            ..Metrics::default()
        })
    }
}

fn mean_of_targets(all: &[Metrics]) -> Metrics {
    let count = all.len() as f64;
    let mean = |of: fn(&Metrics) -> Option<f64>| all.iter().map(|own| Some(of(own)? / count)).sum();
    Metrics {
        rmse: all.iter().try_fold(0.0, |root: f64, own| Some(root.hypot(own.rmse? / count.sqrt()))),
        r_squared: mean(|own| own.r_squared),
        mean_absolute_error: mean(|own| own.mean_absolute_error),
        deviance: mean(|own| own.deviance),
        pinball_loss: mean(|own| own.pinball_loss),
        coverage: mean(|own| own.coverage),
        ..Metrics::default()
    }
}

/// `−ln P(class)` for a row with these `scores`, which it overwrites.
fn log_loss(family: &dyn Family, scores: &mut [f64], class: usize) -> f64 {
    if let [z] = *scores {
        return -log_sigmoid(if class == 1 { z } else { -z });
    }
    family.log_probabilities(scores);
    -scores[class]
}

/// Rows with their sample weights and their scores: one each, or one for each target.
struct Scored<'a> {
    data: &'a Dataset<'a>,
    weights: Vec<f64>,
    scores: Vec<f64>,
}

impl Scored<'_> {
    /// The weighted mean over the rows that have a value, if any has.
    fn mean_of_some(&self, mut value: impl FnMut(usize) -> Option<f64>) -> Option<f64> {
        let (mut sum, mut total) = (0.0, 0.0);
        for (i, value) in self.data.counted().filter_map(|i| Some((i, value(i)?))) {
            sum += self.weights[i] * value;
            total += self.weights[i];
        }
        (total > 0.0).then(|| sum / total)
    }

    fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.mean_of_some(|i| Some(value(i))).unwrap_or(0.0)
    }

    /// Scaled by the largest value, so that no square overflows or underflows.
    fn root_mean_square(&self, value: impl Fn(usize) -> f64) -> f64 {
        let largest = self.data.counted().map(|i| value(i).abs()).fold(0.0, f64::max);
        if largest == 0.0 || largest.is_infinite() {
            return largest;
        }
        largest * self.mean(|i| (value(i) / largest).powi(2)).sqrt()
    }

    fn auc(&self) -> Option<f64> {
        let score = |i: usize| self.scores[i];
        let mut order: Vec<usize> = self.data.counted().collect();
        order.sort_unstable_by(|&i, &k| score(i).total_cmp(&score(k)));
        let (mut negatives, mut positives, mut area) = (0.0, 0.0, 0.0);
        for tied in order.chunk_by(|&i, &k| score(i) == score(k)) {
            let weight_of = |class| -> f64 {
                tied.iter()
                    .filter(|&&i| self.data.class(i) == class)
                    .map(|&i| self.weights[i])
                    .sum()
            };
            area += weight_of(1) * (negatives + weight_of(0) / 2.0);
            negatives += weight_of(0);
            positives += weight_of(1);
        }
        (negatives * positives > 0.0).then(|| (area / (negatives * positives)).min(1.0))
    }

    /// The metrics of target `k`.
    fn regression(&self, loss: Loss, k: usize) -> Metrics {
        let y = |i| self.data.target(i, Output::Number(k));
        let z = |i: usize| self.scores[i * self.data.target_count() + k];
        let family = loss.family();
        let value = |i| family.term(y(i)).value(&family.function(y(i)), z(i));
        let error = |i| y(i) - family.mean(z(i));
        // Measured from one of the targets, a constant target has a spread of exactly 0.
        let origin = self.data.counted().next().map_or(0.0, y);
        let centre = self.mean(|i| y(i) - origin);
        let spread = self.root_mean_square(|i| (y(i) - origin) - centre);
        let rmse = self.root_mean_square(error);
        let excess = |i| value(i) - family.least_loss(y(i));
        let is_quantile = matches!(loss, Loss::Quantile(_));
        Metrics {
            rmse: Some(rmse),
            r_squared: (spread > 0.0).then(|| 1.0 - (rmse / spread).powi(2)),
            mean_absolute_error: Some(self.mean(|i| error(i).abs())),
            deviance: loss.definition().has_deviance.then(|| 2.0 * self.mean(excess).max(0.0)),
            pinball_loss: is_quantile.then(|| self.mean(value)),
            coverage: is_quantile.then(|| self.mean(|i| f64::from(y(i) <= z(i)))),
            ..Metrics::default()
        }
    }
}
