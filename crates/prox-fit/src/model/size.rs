//! Refuses a model that is too large, before the time of its fit is spent.

use prox_data::Reader;

use super::ModelError;

/// Refuses a model that might not be loaded again.
pub(super) fn check_loadable(reader: &Reader) -> Result<(), ModelError> {
    let weights = prox_model_file::check_loadable(reader);
    weights.map(drop).map_err(|error| ModelError::of_rows(error.to_string(), reader))
}
