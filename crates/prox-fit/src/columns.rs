//! The mean and spread of each column.

pub(crate) use prox_matrix::Column;

use crate::Rows;

/// Describes each column over the rows of positive weight. `fractions` are the weights, summing to 1.
pub(crate) fn describe(rows: &Rows<'_>, fractions: &[f64]) -> Vec<Column> {
    prox_matrix::describe(&rows.matrix, fractions)
}
