//! Why a matrix is refused.

/// Arrays that form no matrix. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// A slice has the wrong length.
    #[error("there are {found} {name}, but {expected} are needed")]
    Length {
        /// What the slice holds.
        name: &'static str,
        /// The length that the other arguments call for.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// An entry is NaN or infinite.
    #[error("row {row}, column {column}: the value {value} is not finite")]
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
    RowStarts {
        /// The first row at fault.
        row: usize,
        /// The number of entries.
        entries: usize,
    },
    /// A sparse row names a column that does not exist.
    #[error("row {row}: the column index {index} is out of range for {columns} columns")]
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
    RepeatedIndex {
        /// The row.
        row: usize,
        /// The column.
        column: usize,
    },
    /// There are more columns than a `u32` can number.
    #[error("there are {0} columns, but at most 2³² are allowed")]
    TooWide(usize),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn check_length(name: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { name, expected, found }) }
}
