//! How well a model predicts.

use prox_datafits::{Datafit, Ties};
use prox_families::{Means, Measure, Outcome, Output, log_sigmoid};

use crate::error::check_length;
use crate::linear::best_class;
use crate::objective::Objective;
use crate::{Dataset, Error, LinearModel, Options};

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
        let (metrics, form) = (self.evaluate(data)?, options.formulation());
        let known = match self.loss().definition().measure {
            _ if form.function.is_some() => None,
            Measure::SquaredError => metrics.rmse.map(|rmse| rmse * rmse),
            Measure::Deviance => metrics.deviance,
            Measure::LogLoss => metrics.log_loss.map(|loss| 2.0 * loss),
            Measure::Pinball | Measure::MeanLoss | Measure::Accuracy => None,
            Measure::Concordance => {
                let cox = data.response.cox(form.ties)?;
                Some(2.0 * (cox.value(&self.scores(&data.rows)) - cox.infimum()).max(0.0))
            }
        };
        if let Some(known) = known {
            return Ok(known);
        }
        let loss = Objective::new(data, form, self.count())?.mean_loss(self.outputs());
        Ok(loss / data.response.target_count() as f64)
    }

    /// Measures the model on `data`. A row of a class that the model lacks counts as a mistake.
    ///
    /// # Errors
    /// If no row has a positive weight, a target does not suit the loss, or memory is lacking.
    pub fn evaluate(&self, data: &Dataset<'_>) -> Result<Metrics, Error> {
        self.loss().check_targets(data)?;
        self.check_metrics(data.rows.len())?;
        let means = &Means::new(&data.response)?;
        match self.loss().definition().outcome() {
            Outcome::Classes => Ok(self.of_classes(data, means)),
            Outcome::Events => {
                let concordance =
                    data.response.cox(Ties::Efron)?.concordance(&self.scores(&data.rows));
                Ok(Metrics { concordance, ..Metrics::default() })
            }
            Outcome::Numbers => {
                check_length("targets in a row", self.count(), data.response.target_count())?;
                let scores = self.scores(&data.rows);
                let of_target = |k| {
                    let y = |i| data.response.target(i, Output::Number(k));
                    self.of_numbers(means, &y, &|i| scores[i * self.count() + k])
                };
                Ok(mean_of_targets(&Vec::from_iter((0..self.count()).map(of_target))))
            }
        }
    }

    /// Each row is reduced at once, as rows times classes may be more than the memory holds.
    fn of_classes(&self, data: &Dataset<'_>, means: &Means<'_>) -> Metrics {
        let (link, classes, mut scores) = (self.loss().definition().link, self.count(), Vec::new());
        let of_row = |i| {
            let (row, offset, class) =
                (data.rows.row(i), data.response.offset(i), data.response.class(i));
            scores.clear();
            scores.extend(self.outputs().iter().map(|output| output.score(row) + offset));
            // Where each of two classes has a score, their difference ranks the rows.
            let rank =
                if let [negative, positive] = scores[..] { positive - negative } else { scores[0] };
            let is_right = best_class(&scores) == class;
            let log_loss =
                (link.has_probabilities() && class < classes).then(|| match scores[..] {
                    [z] => -log_sigmoid(if class == 1 { z } else { -z }),
                    _ => {
                        link.log_probabilities(&mut scores);
                        -scores[class]
                    }
                });
            (rank, is_right, log_loss)
        };
        let (ranks, is_right, log_losses): (Vec<_>, Vec<_>, Vec<_>) =
            (0..data.rows.len()).map(of_row).collect();
        Metrics {
            accuracy: Some(means.of(|i| f64::from(is_right[i]))),
            log_loss: means.of_some(|i| log_losses[i]),
            auc: (classes == 2).then(|| means.auc(&ranks)).flatten(),
            ..Metrics::default()
        }
    }

    /// The metrics of one target `y`, which has the scores `z`.
    fn of_numbers(
        &self,
        means: &Means<'_>,
        y: &dyn Fn(usize) -> f64,
        z: &dyn Fn(usize) -> f64,
    ) -> Metrics {
        let (definition, family) = (self.loss().definition(), self.loss().family());
        let value = |i| family.term(y(i)).value(&family.function(y(i)), z(i));
        let error = |i| y(i) - definition.link.mean(z(i));
        let (rmse, spread) = (means.root_mean_square(error), means.deviation(y));
        let mut metrics = Metrics {
            rmse: Some(rmse),
            r_squared: (spread > 0.0).then(|| 1.0 - (rmse / spread).powi(2)),
            mean_absolute_error: Some(means.of(|i| error(i).abs())),
            ..Metrics::default()
        };
        match definition.measure {
            Measure::Deviance => {
                let excess = means.of(|i| value(i) - family.least_loss(y(i)));
                metrics.deviance = Some(2.0 * excess.max(0.0));
            }
            Measure::Pinball => {
                metrics.pinball_loss = Some(means.of(value));
                metrics.coverage = Some(means.of(|i| f64::from(y(i) <= z(i))));
            }
            Measure::SquaredError | Measure::MeanLoss => {}
            Measure::Accuracy | Measure::LogLoss | Measure::Concordance => {}
        }
        metrics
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
