//! The design matrix Ã of a solver: the standardized columns, and then ones for any intercept.
//!
//! With `k` outputs, the *unknowns* are the weights of each output in turn and then the intercepts,
//! and the *scores* are `k` numbers for each row in turn. A slice of the wrong length is a fault of
//! the caller, and may panic.

mod cholesky;
mod dense_gram;
mod factor_gram;
mod gram;
mod kernel;
mod lines;
mod operator_gram;
mod outputs;
mod sparse_gram;
mod standardization;
mod submatrix;
mod vectors;

pub use cholesky::{Cholesky, solve_symmetric};
pub use gram::{Gram, factor_time};
pub use lines::Lines;
pub use standardization::Standardization;
pub use submatrix::Submatrix;
pub use vectors::Design;

pub use crate::moments::Moments;
pub use crate::reader::{Reader, Transform};
pub use crate::tuning::LARGEST_ORDER;
