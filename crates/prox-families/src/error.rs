//! Why targets define no loss.

/// Why a finite number cannot be a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetFault {
    /// It is a negative Poisson count.
    NegativeCount,
    /// It is another negative count or amount.
    Negative,
    /// It is none of −1, 0 and 1.
    NotAClass,
    /// It is −1 where another is 0, or the reverse, so that both would be one class.
    AmbiguousClass,
    /// It is outside `[0, 1]`.
    NotAFraction,
    /// It is 0 or negative.
    NotPositive,
}

/// Targets that do not suit a family. Rows count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// They are of another kind than the family takes, as this says.
    #[error("{0}")]
    Kind(&'static str),
    /// One is out of range.
    #[error("row {row}: the target {y} is out of range")]
    Target {
        /// Its row.
        row: usize,
        /// The target.
        y: f64,
        /// What is wrong with it.
        fault: TargetFault,
    },
    /// No row has a positive weight.
    #[error("no row has a weight")]
    Empty,
    /// All rows that have are of one class.
    #[error("all rows are of one class")]
    OneClass,
    /// There are so many classes, which is more than [`MOST_CLASSES`](crate::MOST_CLASSES).
    #[error("{0} classes are too many")]
    Classes(usize),
    /// The survival times define no likelihood.
    #[error(transparent)]
    Survival(#[from] prox_datafits::SurvivalError),
    /// The datafit refused them.
    #[error(transparent)]
    Datafit(#[from] prox_datafits::Error),
}
