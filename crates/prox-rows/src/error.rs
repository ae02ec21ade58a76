//! Why the rows give no sum.

pub enum Error {
    Datafit(prox_datafits::Error),
    Matrix(prox_matrix::Error),
    /// No row has a weight.
    NoRows,
    /// The weights add up to more than the float type holds.
    Overflow,
    /// A message, a state or a reply of a partition has the wrong form.
    Message,
}

impl From<prox_datafits::Error> for Error {
    fn from(error: prox_datafits::Error) -> Self {
        Self::Datafit(error)
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
