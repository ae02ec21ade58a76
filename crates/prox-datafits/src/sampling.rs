//! Robust statistics of the rows, from a fixed sample of them.

use crate::tuning::SAMPLED_ROWS;

/// Rows of positive weight, spread by a Weyl sequence, which shares no period with the data.
pub(crate) fn sample(weights: &[f64]) -> Vec<usize> {
    let counted = || (0..weights.len()).filter(|&i| weights[i] > 0.0);
    let stride = 0.5 * (5_f64.sqrt() - 1.0);
    let place = |k: usize| ((k as f64 * stride).fract() * weights.len() as f64) as usize;
    let spread: Vec<usize> =
        (0..SAMPLED_ROWS).map(place).filter(|&i| weights.get(i) > Some(&0.0)).collect();
    if weights.len() > SAMPLED_ROWS && spread.len() > SAMPLED_ROWS / 2 {
        return spread;
    }
    counted().step_by(counted().count().div_ceil(SAMPLED_ROWS).max(1)).collect()
}

/// About the weighted median of the finite numbers that `of_row` gives, if there are any. It is called
/// for a few hundred rows of positive weight at most.
pub fn typical(weights: &[f64], mut of_row: impl FnMut(usize) -> Option<f64>) -> Option<f64> {
    let pair = |i: usize| Some((of_row(i).filter(|value| value.is_finite())?, weights[i]));
    let mut pairs: Vec<(f64, f64)> = sample(weights).into_iter().filter_map(pair).collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * pairs.iter().map(|pair| pair.1).sum::<f64>();
    let median = pairs.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    median.map(|pair| pair.0)
}

/// The `weights` with these `rows` at 0, and the others scaled up to the same total.
pub(crate) fn hold_out(weights: &mut [f64], rows: &[usize]) -> crate::error::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let total: f64 = weights.iter().sum();
    for &row in rows {
        let requirement = "below the number of rows";
        crate::error::require("a held-out row", row as f64, row < weights.len(), requirement)?;
        weights[row] = 0.0;
    }
    let factor = total / weights.iter().sum::<f64>();
    weights.iter_mut().filter(|weight| **weight > 0.0).for_each(|weight| *weight *= factor);
    Ok(())
}
