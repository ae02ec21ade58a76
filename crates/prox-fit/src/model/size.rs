//! Refuses a model that is too large, before the time of its fit is spent.

use prox_data::Reader;

use super::ModelError;
use crate::Error;

/// Refuses a model that might not be loaded again, and returns its number of weights.
pub(super) fn check_loadable(reader: &Reader) -> Result<usize, ModelError> {
    let weights = prox_model_file::check_loadable(reader);
    weights.map_err(|error| ModelError::of_rows(error.to_string(), reader))
}

/// Also refuses one whose weights alone cannot be allocated, where the fit would abort the process.
pub(super) fn check_memory(reader: &Reader) -> Result<(), ModelError> {
    let mut probe = Vec::<f64>::new();
    let reserved = probe.try_reserve_exact(check_loadable(reader)?);
    std::hint::black_box(&probe);
    reserved.map_err(|_| ModelError::of_fit(Error::Memory, reader))
}
