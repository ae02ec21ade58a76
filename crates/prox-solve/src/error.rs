//! Why a problem is refused.

use prox_regularizers::DimensionError;

use crate::solution::Status;

/// Input that defines no problem. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice has the wrong length.
    #[error("there are {found} {name}, but {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// What the slice holds.
        name: &'static str,
        /// The length that the other arguments call for.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// An entry of the matrix is NaN or infinite.
    #[error("row {row}, column {column}: the value {value} is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// The entry's row.
        row: usize,
        /// Its column.
        column: usize,
        /// Its value.
        value: f64,
    },
    /// The starts of the sparse rows do not rise from 0 to the number of entries.
    #[error("row {row}: the row starts must rise from 0 to the number of entries, {entries}")]
    #[non_exhaustive]
    RowStarts {
        /// The first row at fault.
        row: usize,
        /// The number of entries.
        entries: usize,
    },
    /// A sparse row names a column that does not exist.
    #[error("row {row}: the column index {index} is out of range for {columns} columns")]
    #[non_exhaustive]
    Index {
        /// The row.
        row: usize,
        /// The index.
        index: i128,
        /// The number of columns.
        columns: usize,
    },
    /// A sparse row names a column twice.
    #[error("row {row}: the column index {column} is repeated; add up its values first")]
    #[non_exhaustive]
    RepeatedIndex {
        /// The row.
        row: usize,
        /// The column.
        column: usize,
    },
    /// A row's label is not one of the classes.
    #[error("row {row}: the label {label} is out of range for {classes} classes")]
    #[non_exhaustive]
    Label {
        /// The row.
        row: usize,
        /// The label.
        label: i128,
        /// The number of classes.
        classes: usize,
    },
    /// A sample has a number outside its range.
    #[error(transparent)]
    Sample(#[from] prox_optim::Error),
    /// There is nothing to fit.
    #[error("there is no row of positive weight")]
    NoRows,
    /// The regularizer is made for another number of columns.
    #[error(transparent)]
    Dimension(#[from] DimensionError),
    /// An option is outside its range.
    #[error("{name} must be {requirement}, but is {value}")]
    #[non_exhaustive]
    Parameter {
        /// The option.
        name: &'static str,
        /// Its range.
        requirement: &'static str,
        /// Its value.
        value: f64,
    },
    /// A method of the loss returned NaN for finite arguments.
    #[error("the loss's `{method}` returned NaN at {at}")]
    #[non_exhaustive]
    Loss {
        /// The method.
        method: &'static str,
        /// The margin or dual variable that it was given.
        at: f64,
    },
    /// A method of the regularizer returned NaN, or its prox an infinity, for finite arguments.
    #[error("the regularizer's `{method}` returned NaN, or a point that is not finite")]
    #[non_exhaustive]
    Regularizer {
        /// The method.
        method: &'static str,
    },
    /// The objective, its gradient or the solution is too large for the float type.
    #[error("the objective or the solution overflows; rescale the targets or the columns")]
    Overflow,
    /// A message, state or reply of a [solve on partitions](crate::cluster) has the wrong form.
    #[error(
        "a message, state or reply does not fit; all partitions need the same columns, loss and \
         version, and each must get every message in order"
    )]
    Message,
    /// The solve behind a [threshold](crate::Path::threshold) ended early, with this status.
    #[error("the threshold is unknown, as its solve ended with the status {0:?}")]
    Unfinished(Status),
}

impl From<prox_datafits::Error> for Error {
    fn from(error: prox_datafits::Error) -> Self {
        use prox_datafits::Error as Datafit;
        match error {
            Datafit::Length { name, expected, found } => Self::Length { name, expected, found },
            Datafit::Label { row, label, classes } => {
                Self::Label { row, label: label as i128, classes }
            }
            Datafit::Sample(error) => Self::Sample(error),
            Datafit::Parameter { name, requirement, value } => {
                Self::Parameter { name, requirement, value }
            }
            Datafit::NotANumber { method, at } => Self::Loss { method, at },
        }
    }
}

impl From<prox_matrix::Error> for Error {
    fn from(error: prox_matrix::Error) -> Self {
        use prox_matrix::Error as Matrix;
        match error {
            Matrix::Length { name, expected, found } => Self::Length { name, expected, found },
            Matrix::NotFinite { row, column, value } => Self::NotFinite { row, column, value },
            Matrix::RowStarts { row, entries } => Self::RowStarts { row, entries },
            Matrix::Index { row, index, columns } => Self::Index { row, index, columns },
            Matrix::RepeatedIndex { row, column } => Self::RepeatedIndex { row, column },
            Matrix::TooWide(columns) => {
                let (name, requirement) = ("the number of columns", "at most 2³²");
                Self::Parameter { name, requirement, value: columns as f64 }
            }
        }
    }
}

impl From<prox_envelope::Error> for Error {
    fn from(error: prox_envelope::Error) -> Self {
        match error {
            prox_envelope::Error::Overflow => Self::Overflow,
            prox_envelope::Error::Regularizer { method } => Self::Regularizer { method },
        }
    }
}

impl From<prox_rows::Error> for Error {
    fn from(error: prox_rows::Error) -> Self {
        match error {
            prox_rows::Error::Datafit(error) => error.into(),
            prox_rows::Error::Matrix(error) => error.into(),
            prox_rows::Error::NoRows => Self::NoRows,
            prox_rows::Error::Overflow => Self::Overflow,
            prox_rows::Error::Message => Self::Message,
        }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn check_length(name: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}

pub(crate) fn require(
    name: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Parameter { name, requirement, value }) }
}
