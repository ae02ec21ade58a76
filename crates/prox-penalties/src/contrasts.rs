//! Sum-to-zero contrasts: how the intercept and the one-hot columns of a factor split a constant.
//!
//! Where every row has a level, a constant can move from the factor's weights to the intercept
//! without changing any score. It decides only the score of a level that is missing or new. The
//! split with the least L2 penalty gives that level the mean of the known ones.

use std::collections::HashSet;

/// The one-hot columns of a factor, each with what its weight is multiplied by in the penalty.
/// That is 0 for a level with no rows, which is shifted with the others but is no part of their mean.
#[derive(Clone, Debug)]
pub struct Factor(pub Vec<(usize, f64)>);

impl Factor {
    /// From the column of each level, with the weight of its rows.
    pub fn new(levels: &[(usize, f64)], is_standardized: bool) -> Self {
        let total: f64 = levels.iter().map(|level| level.1).sum();
        let deviation = |weight: f64| (weight / total * (1.0 - weight / total)).sqrt();
        let unit = |own: f64| if is_standardized && own > 0.0 { own } else { 1.0 };
        let unit = |weight: f64| if weight > 0.0 { unit(deviation(weight)) } else { 0.0 };
        Self(levels.iter().map(|&(j, weight)| (j, unit(weight))).collect())
    }
}

/// The split of the least L2 penalty.
#[derive(Clone, Copy, Debug)]
pub struct Contrasts<'a> {
    /// The factors, each of which has a level with rows.
    pub factors: &'a [Factor],
    /// Whether there is an L2 penalty. If not, the levels count alike.
    pub is_penalized: bool,
    /// Whether an intercept takes the constant. If not, the factors split it.
    pub has_intercept: bool,
}

impl Contrasts<'_> {
    /// Shifts the `weights` of each factor, and returns what the intercept gains.
    ///
    /// The weight of a level with one outcome is unbounded, and says nothing of a new level. So a
    /// factor's mean omits the first of the sets `left_out` that leaves it a level.
    pub fn apply(&self, weights: &mut [f64], left_out: [&HashSet<usize>; 2]) -> f64 {
        let mass = |unit: f64| if self.is_penalized || unit == 0.0 { unit * unit } else { 1.0 };
        let total = |levels: &[(usize, f64)]| levels.iter().map(|own| mass(own.1)).sum::<f64>();
        let mean = |Factor(levels): &Factor| {
            let without = |set: &HashSet<usize>| {
                Vec::from_iter(
                    levels.iter().copied().filter(|(j, unit)| *unit > 0.0 && !set.contains(j)),
                )
            };
            let bounded = left_out.into_iter().map(without).find(|rest| !rest.is_empty());
            let levels = bounded.as_ref().unwrap_or(levels);
            // Measured from one of them, equal weights have exactly that mean, and so become 0.
            let origin = weights[levels[0].0];
            let excess = levels.iter().map(|&(j, unit)| mass(unit) * (weights[j] - origin));
            origin + excess.sum::<f64>() / total(levels)
        };
        let means: Vec<f64> = self.factors.iter().map(mean).collect();
        let constant: f64 = means.iter().sum();
        let inverse_masses: f64 = self.factors.iter().map(|own| total(&own.0).recip()).sum();
        let shared = if self.has_intercept { 0.0 } else { constant / inverse_masses };
        for (Factor(levels), mean) in self.factors.iter().zip(means) {
            let shift = shared / total(levels) - mean;
            levels.iter().for_each(|&(j, _)| weights[j] += shift);
        }
        if self.has_intercept { constant } else { 0.0 }
    }
}
