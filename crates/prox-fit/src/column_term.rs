//! A regularizer on some of the columns.

use std::collections::BTreeSet;

use prox_regularizers::Shared;

use crate::handle::Handle;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnTerm {
    pub(crate) columns: Vec<usize>,
    pub(crate) members: BTreeSet<usize>,
    pub(crate) regularizer: Handle<Shared<f64>>,
}

impl ColumnTerm {
    /// The term on its columns in each of so many scores, which have so many columns each.
    pub(crate) fn repeated(&self, width: usize, scores: usize) -> Self {
        let of_score = |k| self.columns.iter().map(move |j| j.saturating_add(k * width));
        let columns = Vec::from_iter((0..scores).flat_map(of_score));
        let members = columns.iter().copied().collect();
        Self { columns, members, regularizer: self.regularizer.clone() }
    }
}
