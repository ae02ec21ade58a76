//! What can be wrong with a regularizer.

use prox_kernels::Float;

/// A vector whose length does not fit a regularizer.
///
/// Your own [`check_dimension`](crate::Regularizer::check_dimension) can return any variant but
/// `InBlock`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DimensionError {
    /// The regularizer is defined for one length only.
    #[error("the regularizer is made for {expected} coordinates, but x has {found}")]
    Mismatch {
        /// The length that fits.
        expected: usize,
        /// The length of x.
        found: usize,
    },
    /// The regularizer needs more coordinates.
    #[error("the regularizer needs at least {least} coordinates, but x has {found}")]
    TooShort {
        /// The least length that fits.
        least: usize,
        /// The length of x.
        found: usize,
    },
    /// The length breaks some other rule.
    #[error("the regularizer needs a length that is {requirement}, but x has {found} coordinates")]
    Unsuitable {
        /// What the length must be, such as "even" or "a square".
        requirement: &'static str,
        /// The length of x.
        found: usize,
    },
    /// The regularizer of one block does not fit that block.
    #[error("in the block {start}..{end}: {cause}")]
    #[non_exhaustive]
    InBlock {
        /// The block's first coordinate.
        start: usize,
        /// The coordinate after its last.
        end: usize,
        /// Why the block's regularizer refuses it.
        cause: Box<DimensionError>,
    },
}

/// A parameter that defines no convex regularizer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterError {
    /// A number, or an entry of a list, is outside its range.
    #[error("{name}{} must be {requirement}, but is {value:?}", subscript(*.index))]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter's name.
        name: &'static str,
        /// The entry's position, if the parameter is a list.
        index: Option<usize>,
        /// The number given.
        value: f64,
        /// What it must be.
        requirement: &'static str,
    },
    /// No real number lies between two bounds.
    #[error("no real number lies between lower{at} = {lower:?} and upper{at} = {upper:?}", at = subscript(*.index))]
    #[non_exhaustive]
    EmptyBounds {
        /// The coordinate, if each has bounds of its own.
        index: Option<usize>,
        /// The lower bound.
        lower: f64,
        /// The upper bound.
        upper: f64,
    },
    /// The lists of lower and upper bounds differ in length.
    #[error("there are {lower} lower bounds but {upper} upper bounds")]
    #[non_exhaustive]
    UnpairedBounds {
        /// The number of lower bounds.
        lower: usize,
        /// The number of upper bounds.
        upper: usize,
    },
    /// A block ends before it starts.
    #[error("the block {start}..{end} ends before it starts")]
    #[non_exhaustive]
    ReversedBlock {
        /// The block's first coordinate.
        start: usize,
        /// The coordinate after its last.
        end: usize,
    },
    /// Two blocks share a coordinate.
    #[error("coordinate {coordinate} is in two blocks, which must be disjoint")]
    #[non_exhaustive]
    OverlappingBlocks {
        /// The first coordinate that they share.
        coordinate: usize,
    },
    /// The regularizer is not known to treat each coordinate by itself.
    #[error(
        "a weight or a bound per feature needs a regularizer that treats each coordinate by itself, and is defined for that many features"
    )]
    NotSeparable,
    /// The regularizer is infinite at every point within the bounds.
    #[error("the bounds leave no point at which the regularizer is finite")]
    InfeasibleBounds,
    /// A list does not have one entry for each coordinate.
    #[error("there are {found} {name} for {expected} coordinates")]
    #[non_exhaustive]
    WrongLength {
        /// The list's name.
        name: &'static str,
        /// The number of coordinates.
        expected: usize,
        /// The list's length.
        found: usize,
    },
}

fn subscript(index: Option<usize>) -> String {
    index.map(|index| format!("[{index}]")).unwrap_or_default()
}

const WEIGHT: &str = "finite and not negative";

fn is_weight<T: Float>(value: T) -> bool {
    value >= T::ZERO && value.is_finite()
}

pub(crate) fn weight<T: Float>(name: &'static str, value: T) -> Result<T, ParameterError> {
    if is_weight(value) {
        // −0 passes the test, and its sign would show in results.
        return Ok(value.abs());
    }
    Err(ParameterError::OutOfRange { name, index: None, value: value.widen(), requirement: WEIGHT })
}

pub(crate) fn weights<T: Float>(values: &[T]) -> Result<Vec<T>, ParameterError> {
    named_weights("weights", values)
}

pub(crate) fn named_weights<T: Float>(
    name: &'static str,
    values: &[T],
) -> Result<Vec<T>, ParameterError> {
    each(name, values, WEIGHT, |j| is_weight(values[j]))?;
    Ok(values.iter().map(|value| value.abs()).collect())
}

/// Names the first position at which `holds` does not.
pub(crate) fn each<T: Float>(
    name: &'static str,
    values: &[T],
    requirement: &'static str,
    holds: impl Fn(usize) -> bool,
) -> Result<(), ParameterError> {
    match (0..values.len()).find(|&j| !holds(j)) {
        None => Ok(()),
        Some(j) => {
            let value = values[j].widen();
            Err(ParameterError::OutOfRange { name, index: Some(j), value, requirement })
        }
    }
}

pub(crate) fn exactly(expected: usize, found: usize) -> Result<(), DimensionError> {
    if expected == found { Ok(()) } else { Err(DimensionError::Mismatch { expected, found }) }
}

pub(crate) fn at_least(least: usize, found: usize) -> Result<(), DimensionError> {
    if least <= found { Ok(()) } else { Err(DimensionError::TooShort { least, found }) }
}
