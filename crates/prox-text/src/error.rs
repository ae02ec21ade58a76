//! Why bytes could not be read as text.

use std::collections::TryReserveError;
use std::{fmt, io};

/// Why bytes could not be read as text. It displays the cause without the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    cause: String,
    line: Option<u64>,
    is_of_encoding: bool,
}

impl Error {
    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Whether another [`encoding`](crate::Options::encoding) may cure it.
    pub fn is_of_encoding(&self) -> bool {
        self.is_of_encoding
    }

    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), line: None, is_of_encoding: false }
    }

    pub(crate) fn of_encoding(cause: impl Into<String>) -> Self {
        Self { is_of_encoding: true, ..Self::new(cause) }
    }

    pub(crate) fn at_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::new("the compressed data is cut short"),
            _ => Self::new(format!("cannot read it: {error}")),
        }
    }
}

impl From<TryReserveError> for Error {
    fn from(_: TryReserveError) -> Self {
        Self::new("there is not enough memory to read it")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}
