//! What can be wrong with a request to fit.

use prox_families::{MOST_CLASSES, TargetFault};

/// Why a fit was refused. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is out of its range.
    #[error("{name} must be {expected}, not {}{}", brief(*.value), field_note(name))]
    #[non_exhaustive]
    Option {
        /// The option, such as `l1` or `group_l2`. Only `batch-size` is not spelled as its field,
        /// which [`Error::field`] gives.
        name: &'static str,
        /// What it must be.
        expected: &'static str,
        /// What it is.
        value: f64,
    },
    /// Options that do not go together.
    #[error("{0}")]
    Unsupported(&'static str),
    /// One row cannot be used.
    #[error("row {row}: {fault}")]
    #[non_exhaustive]
    Row {
        /// The row. In a stream, its place within its chunk.
        row: usize,
        /// What is wrong with it.
        fault: RowFault,
    },
    /// Arrays whose lengths do not agree.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    Length {
        /// What was counted.
        what: &'static str,
        /// The number that fits.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// There is no row with a positive weight.
    #[error("there are no rows to learn from")]
    Empty,
    /// All rows with a positive weight are of one class.
    #[error("all rows are of one class, and a classifier needs two")]
    OneClass,
    /// A coefficient given for a model is NaN or infinite.
    #[error("a weight or the intercept is not a finite number")]
    Coefficient,
    /// A weight or the objective does not fit in an `f64`.
    #[error("the numbers are too large to fit a model to; rescale the data")]
    Overflow,
    /// The state of the incremental method does not fit in memory.
    #[error("there is not enough memory for so many classes and features")]
    Memory,
    /// The system does not grant the memory that the work can need, which has not begun.
    #[error("there is not enough memory: {work} can need {}", in_units(*bytes))]
    #[non_exhaustive]
    Allocation {
        /// What was to be done, with its sizes.
        work: String,
        /// What it can need, besides what is in use.
        bytes: u64,
    },
    /// There are fewer rows to hold out than folds.
    #[error(
        "cross-validation in {folds} folds needs at least {folds} rows to hold out, but there are {rows}; use fewer folds, or give the penalty"
    )]
    #[non_exhaustive]
    TooFewRows {
        /// The rows of positive weight, less any that is the only one of its class.
        rows: usize,
        /// The number of folds.
        folds: usize,
    },
    /// Fewer than two classes have a row to hold out and another to learn from.
    #[error(
        "cross-validation needs two classes of at least two rows each, to fill its folds; give the penalty"
    )]
    TooFewOfAClass,
    /// The [`Splitter`](crate::Splitter) does not give folds that can serve, for this reason.
    #[error("{0}")]
    Folds(String),
    /// A loss function or regularizer of the caller's is infinite for every model.
    #[error("no model was found at which both the loss and the regularizer are finite")]
    Infeasible,
    /// The solver refused the problem for this reason, such as a regularizer of the wrong size or a
    /// loss function that returned NaN.
    #[error("{0}")]
    Problem(String),
    /// The [cancellation flag](crate::Options::with_cancellation) was set.
    #[error("the fit was cancelled")]
    Cancelled,
    /// The survival times define no likelihood, as when there is no event.
    #[error(transparent)]
    Survival(#[from] prox_datafits::SurvivalError),
}

impl From<prox_solve::Error> for Error {
    fn from(error: prox_solve::Error) -> Self {
        match error {
            prox_solve::Error::NoRows => Self::Empty,
            prox_solve::Error::Unfinished(prox_solve::Status::Cancelled) => Self::Cancelled,
            // The targets, weights and offsets were checked, so a bad sample is a sum that overflows.
            prox_solve::Error::Overflow | prox_solve::Error::Sample(_) => Self::Overflow,
            error => Self::Problem(error.to_string()),
        }
    }
}

impl From<prox_families::Error> for Error {
    fn from(error: prox_families::Error) -> Self {
        use prox_families::Error::*;
        match error {
            Kind(reason) => Self::Unsupported(reason),
            Target { row, y, fault } => RowFault::of_target(fault, y).at(row),
            Empty => Self::Empty,
            OneClass => Self::OneClass,
            Classes(found) => {
                Self::Length { what: "classes at most", expected: MOST_CLASSES, found }
            }
            Survival(error) => error.into(),
            Datafit(error) => prox_solve::Error::from(error).into(),
        }
    }
}

impl From<prox_penalties::Error> for Error {
    fn from(error: prox_penalties::Error) -> Self {
        use prox_penalties::Error::*;
        match error {
            List { list, columns, found } => Self::Length { what: list, expected: columns, found },
            Columns(reason) => Self::Problem(reason),
            Overflow => Self::Overflow,
        }
    }
}

impl From<prox_validation::Error> for Error {
    fn from(error: prox_validation::Error) -> Self {
        use prox_validation::Error::*;
        match error {
            Keys { keys, rows, found } => Self::Length { what: keys, expected: rows, found },
            TooFewRows { rows, folds } => Self::TooFewRows { rows, folds },
            TooFewOfAClass => Self::TooFewOfAClass,
            Folds(reason) => Self::Folds(reason),
            Overflow => Self::Overflow,
        }
    }
}

impl From<prox_rounds::Error> for Error {
    fn from(error: prox_rounds::Error) -> Self {
        use prox_rounds::Error::*;
        match error {
            Solve(error) => error.into(),
            Folds(error) => error.into(),
            CoupledRows => {
                Self::Unsupported("the Cox loss needs all its rows in memory, not in partitions")
            }
            Closed => Self::Cancelled,
            Thread(_) => Self::Problem(error.to_string()),
        }
    }
}

/// What is wrong with a row.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RowFault {
    /// A feature is NaN or infinite.
    #[error("the feature in column {0} is not a finite number")]
    Value(usize),
    /// An index is not below the number of columns.
    #[error("column {0} is out of range")]
    IndexOutOfRange(usize),
    /// An index occurs twice.
    #[error("column {0} occurs twice")]
    RepeatedIndex(usize),
    /// The row's offsets decrease, or point past the values.
    #[error("its offsets decrease or point past the values")]
    Offsets,
    /// The target is NaN or infinite.
    #[error("the target {0} is not a finite number")]
    Target(f64),
    /// A Poisson count is negative.
    #[error("the count {} is negative, which the Poisson loss does not allow", brief(*.0))]
    NegativeCount(f64),
    /// A number given as a class is none of −1, 0 and 1.
    #[error("the target {} is not a class: use -1 or 0 for one class and 1 for the other", brief(*.0))]
    NotAClass(f64),
    /// The targets hold both −1 and 0, which would be read as the same class.
    #[error("the targets hold both -1 and 0: for three classes use `Dataset::from_classes`")]
    AmbiguousClass,
    /// The row weight is negative, NaN or infinite.
    #[error("the weight {} is not a finite number of at least 0", brief(*.0))]
    Weight(f64),
    /// The proximal step on this row, or on the batch that it begins, failed for this reason.
    #[error("{0}")]
    Step(String),
    /// A binomial target is outside `[0, 1]`.
    #[error("the target {} is not a fraction from 0 to 1, as the binomial loss needs", brief(*.0))]
    NotAFraction(f64),
    /// A gamma target is 0 or negative.
    #[error("the target {} is not positive, as the gamma loss needs", brief(*.0))]
    NotPositive(f64),
    /// The offset of the score is NaN or infinite.
    #[error("the score offset {0} is not a finite number")]
    ScoreOffset(f64),
    /// A Tweedie amount or a negative binomial count is negative.
    #[error("the target {} is negative, which an amount or a count cannot be", brief(*.0))]
    Negative(f64),
}

impl Error {
    /// Whether the options are at fault, rather than the data.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Option { .. } | Self::Unsupported(_))
    }

    /// Whether memory is lacking.
    pub fn is_memory(&self) -> bool {
        matches!(self, Self::Memory | Self::Allocation { .. })
    }

    /// The option that is out of range, as Rust spells it: a field such as `batch_size`, or the
    /// [parameter](crate::Loss::parameter) of the loss.
    pub fn field(&self) -> Option<String> {
        if let Self::Option { name, .. } = self { Some(name.replace('-', "_")) } else { None }
    }
}

impl RowFault {
    fn of_target(fault: TargetFault, y: f64) -> Self {
        match fault {
            TargetFault::NegativeCount => Self::NegativeCount(y),
            TargetFault::Negative => Self::Negative(y),
            TargetFault::NotAClass => Self::NotAClass(y),
            TargetFault::AmbiguousClass => Self::AmbiguousClass,
            TargetFault::NotAFraction => Self::NotAFraction(y),
            TargetFault::NotPositive => Self::NotPositive(y),
        }
    }

    pub(crate) fn at(self, row: usize) -> Error {
        Error::Row { row, fault: self }
    }
}

fn in_units(bytes: u64) -> String {
    match bytes.div_ceil(1 << 20) {
        mebibytes @ ..1024 => format!("{mebibytes} MiB"),
        mebibytes => format!("{:.1} GiB", mebibytes as f64 / 1024.0),
    }
}

fn field_note(name: &str) -> String {
    if name.contains('-') {
        format!(" (the field `{}`)", name.replace('-', "_"))
    } else {
        String::new()
    }
}

/// `Display` would write all 301 digits of 1e300, and `Debug` adds ".0" to a whole number.
fn brief(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").to_owned()
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn check_option(
    name: &'static str,
    value: f64,
    holds: bool,
    expected: &'static str,
) -> Result<(), Error> {
    if holds && value.is_finite() { Ok(()) } else { Err(Error::Option { name, expected, value }) }
}
