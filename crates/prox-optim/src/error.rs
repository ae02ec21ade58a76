//! Why a step was not taken.

use prox_regularizers::DimensionError;

/// The most rows in a batch. Its step keeps two `f64` matrices of rows × rows, 268 MB at this size.
pub const MAX_BATCH_ROWS: usize = 4096;

/// Why a step was not taken. After any error, x is as it was, bit for bit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument's length does not fit the others.
    #[error("{name} has length {found}, but the other arguments need length {expected}")]
    #[non_exhaustive]
    Length {
        /// The argument.
        name: &'static str,
        /// The length that fits.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// The length of x does not fit the regularizer.
    #[error(transparent)]
    Dimension(#[from] DimensionError),
    /// A batch has no rows.
    #[error("the batch is empty; it needs at least one row")]
    EmptyBatch,
    /// A batch has more rows than [`MAX_BATCH_ROWS`].
    #[error("a batch of {rows} rows is over the limit of {MAX_BATCH_ROWS}; split it")]
    #[non_exhaustive]
    BatchTooLarge {
        /// The number of rows.
        rows: usize,
    },
    /// The step size is not positive and finite.
    #[error("the step size eta must be positive and finite, but is {eta:?}")]
    #[non_exhaustive]
    StepSize {
        /// The step size.
        eta: f64,
    },
    /// An argument holds a NaN or an infinity.
    #[error("{name}[{index}] is {value:?}, but must be finite")]
    #[non_exhaustive]
    NotFinite {
        /// The argument.
        name: &'static str,
        /// The position in it.
        index: usize,
        /// What stands there.
        value: f64,
    },
    /// A row's offset, weight or label is out of range.
    #[error("the {name} of row {row} must be {requirement}, but is {value:?}")]
    #[non_exhaustive]
    Sample {
        /// The row, counted from 0.
        row: usize,
        /// The part of its [`Sample`](crate::Sample).
        name: &'static str,
        /// The values that it may take.
        requirement: &'static str,
        /// The value that it has.
        value: f64,
    },
    /// An index of a sparse row is negative, or not below the length of x.
    #[error("row {row} has the index {index}, but x has {dimension} coordinates")]
    #[non_exhaustive]
    IndexOutOfRange {
        /// The row, counted from 0.
        row: usize,
        /// The index, written out, as it may be of any integer type.
        index: String,
        /// The length of x.
        dimension: usize,
    },
    /// An index occurs twice in a sparse row.
    #[error("row {row} has the index {index} twice; add up its values")]
    #[non_exhaustive]
    RepeatedIndex {
        /// The row, counted from 0.
        row: usize,
        /// The index.
        index: usize,
    },
    /// The offsets of a sparse row decrease, or point outside the values.
    #[error("the offsets of row {row} decrease or point outside the values")]
    #[non_exhaustive]
    Offsets {
        /// The row, counted from 0.
        row: usize,
    },
    /// No point has both a finite loss and a finite penalty.
    #[error("the step is infeasible: no point lies in the domains of the loss and the regularizer")]
    Infeasible,
    /// The step, or a number on the way to it, is too large for the float type.
    #[error("the step overflows; rescale the data or take a smaller step size")]
    Overflow,
    /// The step depends on a number that is too small for the float type.
    #[error("the step underflows; rescale the data")]
    Underflow,
    /// The solver reached its bound on iterations.
    #[error(
        "the step did not converge; rescale the data if the loss is huge, and check that a loss or regularizer of your own is convex"
    )]
    NotConverged,
    /// One of the coordinates' step sizes is not positive and finite.
    #[error("the step size etas[{index}] must be positive and finite, but is {eta:?}")]
    #[non_exhaustive]
    StepSizes {
        /// The position among the step sizes.
        index: usize,
        /// The step size.
        eta: f64,
    },
    /// The regularizer couples coordinates, so they cannot each have a step size.
    #[error(
        "a step size for each coordinate needs a separable regularizer, such as L1, squared L2, the elastic net or bounds; give this one a single step size"
    )]
    NotSeparable,
    /// A softmax step has a regularizer with no
    /// [`shrinkage`](prox_regularizers::Regularizer::shrinkage).
    #[error("a softmax step takes no regularizer but squared L2, L1 or the elastic net")]
    NotElasticNet,
    /// The number of classes is out of range.
    #[error("softmax needs from 2 to 2^24 classes, but has {classes}")]
    #[non_exhaustive]
    Classes {
        /// The number of classes.
        classes: usize,
    },
    /// A row's class is not below the number of classes.
    #[error("the row has the class {class}, but there are {classes} classes, counted from 0")]
    #[non_exhaustive]
    Class {
        /// The row's class.
        class: usize,
        /// The number of classes.
        classes: usize,
    },
    /// A method of the loss has returned NaN.
    #[error("the loss's `{method}` is NaN at {at:?}; it must be a number or an infinity there")]
    #[non_exhaustive]
    Loss {
        /// The method.
        method: &'static str,
        /// The margin `z`, or for `solve_dual` its `β`.
        at: f64,
    },
    /// A method of the regularizer has returned NaN, which is how it reports a failure.
    #[error("the regularizer's `{method}` gave NaN for a finite x")]
    #[non_exhaustive]
    Regularizer {
        /// The method.
        method: &'static str,
    },
    /// An epoch's order names a row that does not exist.
    #[error("order[{index}] is {row}, but there are {rows} rows, counted from 0")]
    #[non_exhaustive]
    Order {
        /// The position in the order.
        index: usize,
        /// What stands there.
        row: usize,
        /// The number of rows.
        rows: usize,
    },
    /// An optimizer with a linear term or an average was given a step size for each coordinate.
    #[error("with a linear term or an average, all coordinates need the same step size")]
    SingleStepSize,
}
