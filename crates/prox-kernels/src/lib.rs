#![doc = include_str!("../README.md")]

#[cfg(feature = "_baseline")]
#[doc(hidden)]
pub mod baseline;
mod cholesky;
mod compensated;
mod diagonal;
mod dispatch;
mod elementary;
mod float;
mod gram;
mod lanes;
mod loops;
mod prefetch;
mod reduce;
mod rows;
mod shrink;
mod support;
#[cfg(test)]
mod tests;
mod totals;
mod update;

pub use cholesky::small_cholesky;
pub use compensated::CompensatedSum;
pub use diagonal::{diagonal_axpy, diagonal_shrink_line, diagonal_sums};
pub use dispatch::vectorized;
pub use elementary::{exp, ln};
pub use float::Float;
pub use gram::{gram, gram_and_dots};
pub use prefetch::{aligned, prefetch};
pub use reduce::{abs_dot, abs_sum, dot, dot_and_square, dot_and_squares, norm, norm_squared};
pub use rows::{add_rows, row_dots};
pub use shrink::{
    axpy_shrink, shrink, shrink_and_try, shrink_dot, shrink_line, shrink_sums, shrink_trial,
};
pub use support::support;
pub use totals::totals;
pub use update::{axpy, axpy_scale, axpy_scale_and_dots, keep_nonzero, scale};
