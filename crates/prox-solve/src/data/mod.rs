//! The matrix, its standardization, and the products with it.

mod columns;
mod compressed;
mod dense_gram;
mod design;
mod gram;
mod matrix;
mod outputs;
mod parallel;
mod row;

pub(crate) use columns::{Columns, Transform, median, moments};
pub(crate) use compressed::Compressed;
pub(crate) use dense_gram::add_gram;
pub(crate) use design::Design;
pub(crate) use gram::{Gram, LARGEST_ORDER, Ordering};
pub(crate) use matrix::Matrix;
pub(crate) use parallel::zeros;
pub(crate) use row::Row;
