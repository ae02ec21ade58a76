//! What can go wrong between a file and a model.

use prox_data::{Reader, printable};

use crate::Error;

/// Why a [`Model`](crate::Model) could not be fitted to a file, or read from one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The data file is malformed.
    #[error(transparent)]
    Data(#[from] prox_data::Error),
    /// The options are wrong, or do not go with this input.
    #[error(transparent)]
    Options(Error),
    /// The rows are well formed, but no model can be had from them.
    #[error("{}: {}", printable(file), printable(cause))]
    #[non_exhaustive]
    Rows {
        /// The data file.
        file: String,
        /// What is wrong with its rows.
        cause: String,
    },
    /// The model file is no model, is damaged, or is of a newer version.
    #[error("{}", printable(.0))]
    File(String),
}

impl ModelError {
    pub(super) fn of_rows(cause: String, reader: &Reader) -> Self {
        Self::Rows { file: reader.name().to_owned(), cause }
    }

    pub(super) fn of_fit(error: Error, reader: &Reader) -> Self {
        let cause = match (error, reader.labels()) {
            (error, _) if error.is_usage() => return Self::Options(error),
            (Error::OneClass, [only]) => {
                format!("there is only one class, \"{}\", and a classifier needs two", only.name())
            }
            (Error::Empty, _) => "every row has the weight 0".to_owned(),
            (Error::Row { row, fault }, _) => format!("data row {}: {fault}", row + 1),
            (error, _) => error.to_string(),
        };
        Self::of_rows(cause, reader)
    }
}
