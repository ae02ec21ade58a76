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
        let [input, finding] = [input, finding].map(|text| abridged(&text));
        Self { law, float: std::any::type_name::<T>(), input, finding }
    }

    /// Lays a failure of a pair to the methods for which `cause`, a law of one side, fails too.
    pub(crate) fn caused_by(mut self, cause: &Self) -> Self {
        let found = self.finding.split(CHECK).next().unwrap_or_default();
        let finding =
            format!("{found}\n  cause: the law \"{}\" fails for {}", cause.law, cause.input);
        self.finding = with_suspects(cause.law, finding);
        self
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

const CHECK: &str = "\n  check: ";

/// Adds to a finding the methods that its law puts in doubt.
pub(crate) fn with_suspects(law: &str, finding: String) -> String {
    let methods = match law {
        "convexity" => "`value`",
        "subgradient" | "subgradient's integral" => "`subgradient` and `value`",
        "conjugate's domain" => "`conjugate` and `conjugate_domain`",
        "Fenchel–Young" | "Fenchel–Young at the dual's solution" | "conjugate" => "`conjugate`",
        "prox in the domain" | "variational inequality" => "`prox` and `value`",
        "firm nonexpansiveness" | "prox" => "`prox`",
        "envelope's gradient" | "envelope's value" => "`envelope`, or else `prox` and `value`",
        "many at once" => "`value_each`, `derivatives_each` and `conjugate_each`",
        "blocks" => "`block_of` and `with_block`",
        // The other laws of one side have the name of their method.
        method if !method.contains(' ') => return format!("{finding}{CHECK}`{method}`"),
        _ => return finding,
    };
    format!("{finding}{CHECK}{methods}")
}

/// The text with each long run of equal entries of a list written as `0.0 × 64`.
fn abridged(text: &str) -> String {
    const LONGEST_RUN: usize = 3;
    let list = |list: &str| {
        let entries = Vec::from_iter(list.split(", "));
        let runs = entries.chunk_by(|a, b| a == b).map(|run| match run.len() {
            ..=LONGEST_RUN => run.join(", "),
            length => format!("{} × {length}", run[0]),
        });
        Vec::from_iter(runs).join(", ")
    };
    let part = |part: &str| match part.strip_suffix(']') {
        Some(entries) => list(entries) + "]",
        None => part.to_owned(),
    };
    text.split_inclusive(['[', ']']).map(part).collect()
}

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
