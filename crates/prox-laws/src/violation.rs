//! The report of a law that does not hold.

use std::fmt;

/// A law that failed, with the simplest input found on which it does.
///
/// `Debug` prints the same report as `Display`, so that a failing test is readable.
#[derive(Clone, PartialEq, Eq)]
pub struct Violation {
    law: &'static str,
    float: &'static str,
    input: String,
    finding: String,
}

impl Violation {
    pub(crate) fn new<T>(law: &'static str, input: String, finding: String) -> Self {
        Self { law, float: std::any::type_name::<T>(), input, finding }
    }

    /// The law's name, as listed in the [crate's documentation](crate).
    pub fn law(&self) -> &'static str {
        self.law
    }

    /// The shrunk input.
    pub fn input(&self) -> &str {
        &self.input
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { law, float, input, finding } = self;
        write!(
            formatter,
            "the law \"{law}\" fails in {float}\n  input: {input}\n  found: {finding}"
        )
    }
}

impl fmt::Debug for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Violation {}

/// What a law makes of one input: nothing, or what it found wrong.
pub(crate) type Verdict = Result<(), String>;

/// Ends a law with this finding unless the condition holds, which with a NaN it does not.
macro_rules! require {
    ($condition:expr, $($finding:tt)*) => {
        if !$condition {
            return Err(format!($($finding)*));
        }
    };
}

pub(crate) use require;
