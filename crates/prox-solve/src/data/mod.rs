//! The matrix, its standardization, and the products with it.

mod columns;
mod design;
mod gram;
mod matrix;
mod parallel;
mod row;

pub(crate) use columns::{Columns, median};
pub(crate) use design::Design;
pub(crate) use gram::{Gram, Ordering, add_gram};
pub use matrix::{Index, Matrix};
