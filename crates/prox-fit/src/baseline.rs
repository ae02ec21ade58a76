//! The model with no weights, against which a fit starts and is measured.

use prox_datafits::Datafit;
use prox_families::Observations;

use crate::error::Error;
use crate::linear::Coefficients;
use crate::objective::Objective;

/// An update is far worse than a constant if it loses this many times as much.
const FAR_WORSE: f64 = 10.0;
/// A constant can fit fewer rows than this well by chance.
const FEWEST_COMPARED_ROWS: usize = 30;

/// A constant that is near the best one for score `k` alone, or 0 without an intercept.
/// `fractions` are the sample weights, summing to 1.
pub(crate) fn typical_score(objective: &Objective<'_>, fractions: &[f64], k: usize) -> f64 {
    let (data, output) = (objective.data, objective.outputs.all()[k]);
    let row = &|i| [data.target(i, output), data.rows.score_offset(i)];
    let rows = Observations { fractions, row };
    let score = objective.options.intercept.then(|| objective.family.constant(&rows));
    score.filter(|score| score.is_finite()).unwrap_or(0.0)
}

/// Weighted means at a constant model, over the rows and over the scores, each of which counts alone.
#[derive(Clone, Copy, Default)]
pub(crate) struct LossScales {
    /// The loss of a perfect fit.
    pub(crate) infimum: f64,
    /// The loss above that.
    pub(crate) excess: f64,
    /// The square of the loss's subgradient.
    pub(crate) square: f64,
}

impl LossScales {
    /// At these `constants`, one for each score.
    pub(crate) fn new(objective: &Objective<'_>, fractions: &[f64], constants: &[f64]) -> Self {
        if let Some(cox) = &objective.cox {
            return Self::of_datafit(cox, fractions);
        }
        let mut sums = Self::default();
        for (k, &score) in constants.iter().enumerate() {
            for i in objective.data.counted() {
                let (term, weight) = (objective.term(i, k), fractions[i] / constants.len() as f64);
                let h = objective.function(i, k);
                let infimum = term.constant - h.conjugate(term.count);
                let slope = term.score_subgradient(h.subgradient(term.argument(score)));
                sums.infimum += weight * infimum;
                sums.excess += weight * (term.value(h, score) - infimum);
                sums.square += weight * slope * slope;
            }
        }
        sums
    }

    /// Of a loss that is no sum over the rows, with no weight and no intercept.
    fn of_datafit(datafit: &dyn Datafit, fractions: &[f64]) -> Self {
        let mut gradient = vec![0.0; fractions.len()];
        let scores = datafit.offsets().map_or_else(|| gradient.clone(), <[f64]>::to_vec);
        datafit.gradient(&scores, &mut gradient);
        let rows = gradient.iter().zip(fractions).filter(|(_, weight)| **weight > 0.0);
        let (infimum, square) = (datafit.infimum(), rows.map(|(g, w)| g * (g / w)).sum());
        Self { infimum, excess: datafit.value(&scores) - infimum, square }
    }

    /// About how far the scores must move to remove the excess.
    pub(crate) fn reach(&self) -> f64 {
        self.excess / self.square.sqrt()
    }
}

/// Whether the mean loss of `model` is far above that of a constant, each counted from a perfect fit.
pub(crate) fn is_far_worse(
    objective: &Objective<'_>,
    model: &[Coefficients],
) -> Result<bool, Error> {
    let Objective { data, family, outputs, .. } = objective;
    let (fractions, rows) = (&data.fractions()?, Vec::from_iter(data.counted()));
    let constant = |k| family.score_of(typical_score(objective, fractions, k));
    let constants: Vec<_> =
        (0..model.len()).map(|k| Coefficients::new(Vec::new(), constant(k))).collect();
    let least = |i| outputs.all().iter().map(move |&k| family.least_loss(data.target(i, k)));
    let perfect: f64 = rows.iter().map(|&i| fractions[i] * least(i).sum::<f64>()).sum();
    let excess = |model| objective.mean_loss(&rows, model) - outputs.share() * perfect;
    Ok(rows.len() >= FEWEST_COMPARED_ROWS
        && rows.iter().any(|&i| data.number(i) != data.number(rows[0]))
        && excess(model) > FAR_WORSE * excess(&constants))
}
