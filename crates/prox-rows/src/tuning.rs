//! Every threshold and cost of this crate, each with one role. Times are estimates in nanoseconds, and
//! never measured, so that no result depends on the machine's load. A *product* is one with the Hessian.

// Rounding and scales

/// The roundings in a term of a sum over the rows, and those of the sum besides the root of its length.
pub(crate) const SUM_ROUNDINGS: [f64; 2] = [4.0, 4.0];
/// Below this typical entry, a standardized column's gradient is allowed less than the rounding of all rows.
pub(crate) const SMALL_ENTRY: f64 = 1e-3;
/// Along a ray of length 1, a score that moves slower than this stands still.
pub const STILL_RATE: f64 = 1e-9;
/// One that moves faster than this surely does not.
pub const CLEAR_RATE: f64 = 1e-5;
/// The mean distance that a score has to go counts as at most so many typical ones.
pub(crate) const FARTHEST_ROW: f64 = 100.0;
/// The most Newton steps in the intercepts that balance the gradient of a datafit with no conjugate.
pub(crate) const BALANCING_STEPS: usize = 8;

// The line search

/// A search ends where the directional derivative is within this fraction of its first value of 0.
pub(crate) const FLATNESS: f64 = 0.05;
/// A proximal Newton step is full unless the derivative rises by more than so many decrements.
pub(crate) const OVERSHOOT: f64 = 1.5;
/// No step is longer than so many full ones.
pub(crate) const LONGEST_STEP: f64 = 1e12;

// The Hessian

/// A score is evaluated as fast as so many entries of the matrix are read.
pub(crate) const SCORE_ENTRIES: usize = 16;
/// The passes over the matrix that a product is worth.
pub(crate) const PRODUCT_PASSES: f64 = 1.5;
/// What each further output adds to a pass over sparse rows, and over dense ones.
pub(crate) const OUTPUT_PASS_SHARES: [f64; 2] = [0.5, 0.25];
/// What it adds to the diagonal blocks of a Hessian, in each of which most rows have next to no curvature.
pub(crate) const OUTPUT_GRAM_SHARE: f64 = 0.3;
/// Up to this time, the Hessian of several outputs is formed as one matrix.
pub(crate) const WHOLE_HESSIAN_TIME: f64 = 5e7;
/// With fewer rows than this to a column, scores can single rows out, and an operator's diagonal bound is
/// far above its curvature. Its Hessian is then formed exactly.
pub(crate) const EXACT_OPERATOR_ROWS: usize = 10;

// A cluster

/// The time of a round on a cluster, which is too long to polish a solution.
pub(crate) const ROUND_TIME: f64 = 1e8;
/// The step lengths of a round, each √2 times the next, and the longest of the first round.
pub(crate) const GRID_LENGTHS: u8 = 32;
pub(crate) const LONGEST_IN_GRID: f64 = 4.0;
/// The most grids for one search. Together they narrow it a billion times.
pub(crate) const MOST_GRIDS: usize = 6;
/// The interpolant of a grid may err by this fraction of the directional derivative at the start.
pub(crate) const INTERPOLATION_ERROR: f64 = 0.1;
/// A full step may leave this fraction of a negative derivative (Wolfe's curvature condition). A search
/// for a longer one costs two rounds, and another Newton step only one.
pub(crate) const WOLFE_FRACTION: f64 = 0.5;
