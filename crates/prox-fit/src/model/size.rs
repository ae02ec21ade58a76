//! Refuses a model that is too large, before the time of its fit is spent.

use prox_data::{Feature, Reader};

use super::ModelError;
use crate::Error;

/// The most weights, zeros included, of a model with many classes: 2 GiB of them.
pub(super) const MOST_WEIGHTS: usize = 1 << 28;

/// The most memory that a new model may need to be loaded and applied.
const MOST_BYTES: usize = 3 << 30;

/// What that takes for a feature besides its weights, and for a text value besides its letters,
/// which are held three times. Both are measured, with lists at their emptiest.
const FEATURE_BYTES: usize = 96;
const TEXT_VALUE_BYTES: usize = 256;

/// The number of weights, zeros included, for what `reader` has read.
fn weights(reader: &Reader) -> usize {
    let classes = reader.labels().len();
    reader.schema().features().len().saturating_mul(if classes > 2 { classes } else { 1 })
}

/// Refuses a model that could be saved, but might not be loaded again.
pub(super) fn check_loadable(reader: &Reader) -> Result<(), ModelError> {
    let (classes, schema, weights) = (reader.labels().len(), reader.schema(), weights(reader));
    let text_bytes = |feature: &Feature| match feature {
        Feature::Indicator(_, value) => TEXT_VALUE_BYTES + 3 * value.len(),
        _ => 0,
    };
    let is_table = !schema.columns().is_empty();
    let text: usize = if is_table { schema.features().iter().map(text_bytes).sum() } else { 0 };
    let features = schema.features().len();
    let bytes = 8 * weights as u64 + FEATURE_BYTES as u64 * features as u64 + text as u64;
    let cause = if classes > 2 && weights > MOST_WEIGHTS {
        format!("{classes} classes with {features} features are more than {MOST_WEIGHTS} weights")
    } else if bytes > MOST_BYTES as u64 {
        format!("a model of {features} features could need over {} GiB to load", MOST_BYTES >> 30)
    } else {
        return Ok(());
    };
    Err(ModelError::of_rows(cause, reader))
}

/// Refuses a model whose weights alone cannot be allocated, where the fit would abort the process.
pub(super) fn check_memory(reader: &Reader) -> Result<(), ModelError> {
    let mut probe = Vec::<f64>::new();
    let reserved = probe.try_reserve_exact(weights(reader));
    std::hint::black_box(&probe);
    reserved.map_err(|_| ModelError::of_fit(Error::Memory, reader))
}
