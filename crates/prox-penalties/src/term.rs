//! A regularizer on some of the columns.

use std::collections::BTreeSet;
use std::sync::Arc;

use prox_regularizers::Shared;

/// A regularizer that takes the place of the other penalties on its columns.
#[derive(Clone, Debug)]
pub struct Term {
    pub(crate) columns: Arc<[usize]>,
    pub(crate) members: Arc<BTreeSet<usize>>,
    pub(crate) regularizer: Shared<f64>,
}

impl Term {
    /// `regularizer` sees the weights of `columns`, in this order.
    pub fn new(columns: impl IntoIterator<Item = usize>, regularizer: Shared<f64>) -> Self {
        let columns: Arc<[usize]> = columns.into_iter().collect();
        Self { members: Arc::new(columns.iter().copied().collect()), columns, regularizer }
    }

    /// The term on its columns in each of so many scores, which have so many columns each.
    pub(crate) fn repeated(&self, width: usize, scores: usize) -> Self {
        let of_score = |k| self.columns.iter().map(move |j| j.saturating_add(k * width));
        Self::new((0..scores).flat_map(of_score), self.regularizer.clone())
    }
}
