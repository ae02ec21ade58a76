//! Refuses a model that is too large, before the time of its fit is spent.

use prox_data::{Feature, Reader};

use crate::contents::Error;

/// The most weights, zeros included, of a model with many classes: 2 GiB of them.
pub const MOST_WEIGHTS: usize = 1 << 28;

/// The most memory that a new model may need to be loaded and applied.
const MOST_BYTES: usize = 3 << 30;

/// The bytes that a loaded model takes for a feature besides its weights, and for a text value
/// besides its letters, which are held three times. Both are measured, with the most spare capacity
/// that a list can have.
const FEATURE_BYTES: usize = 96;
const TEXT_VALUE_BYTES: usize = 256;

/// Refuses a model of what `reader` has read that could be saved, but might not be loaded again.
/// Returns its number of weights, zeros included.
///
/// # Errors
/// If it has too many weights, or could need too much memory.
pub fn check_loadable(reader: &Reader) -> Result<usize, Error> {
    let (classes, schema) = (reader.labels().len(), reader.schema());
    let weights = schema.features().len().saturating_mul(if classes > 2 { classes } else { 1 });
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
        return Ok(weights);
    };
    Err(Error(cause))
}
