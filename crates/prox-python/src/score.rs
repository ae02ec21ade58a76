//! R² and accuracy, from sums that each partition makes of its own rows.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::error::invalid;

/// The weight, the errors' sum of squares, and the targets' mean and sum of squares about it.
type Sums = [f64; 4];

/// The sums of one partition.
#[pyfunction]
pub(crate) fn score_sums(
    targets: PyReadonlyArray1<'_, f64>,
    predictions: PyReadonlyArray1<'_, f64>,
    weights: PyReadonlyArray1<'_, f64>,
) -> PyResult<Sums> {
    let rows = targets.as_slice()?.iter().zip(predictions.as_slice()?).zip(weights.as_slice()?);
    let sums =
        |((&y, z), &weight): ((&f64, &f64), &f64)| [weight, weight * (y - z).powi(2), y, 0.0];
    Ok(merged(rows.map(sums)))
}

/// The pairwise update of Chan, Golub and LeVeque, under which a constant has no spread at all.
fn merged(parts: impl Iterator<Item = Sums>) -> Sums {
    parts.filter(|part| part[0] > 0.0).fold([0.0; 4], |[weight, errors, mean, squares], part| {
        let (shift, share) = (part[2] - mean, part[0] / (weight + part[0]));
        let between = weight * share * shift * shift;
        [weight + part[0], errors + part[1], mean + share * shift, squares + part[3] + between]
    })
}

/// scikit-learn's R² of all `parts`, or their accuracy if each error is 0 or 1.
#[pyfunction]
pub(crate) fn score(parts: Vec<Sums>, is_accuracy: bool) -> PyResult<f64> {
    match merged(parts.into_iter()) {
        [0.0, ..] => Err(invalid("there are no rows of positive weight")),
        [weight, errors, ..] if is_accuracy => Ok(1.0 - errors / weight),
        [_, errors, _, 0.0] => Ok(f64::from(errors == 0.0)),
        [_, errors, _, squares] => Ok(1.0 - errors / squares),
    }
}

/// The mean of `parts`, each a mean with the weight of its rows.
#[pyfunction]
pub(crate) fn merged_mean(parts: Vec<(f64, f64)>) -> PyResult<f64> {
    match merged(parts.into_iter().map(|(mean, weight)| [weight, mean * weight, 0.0, 0.0])) {
        [0.0, ..] => Err(invalid("there are no rows of positive weight")),
        [weight, sum, ..] => Ok(sum / weight),
    }
}
