//! Which scores a model has, and which of them are fitted together.

use std::ops::Range;

use crate::dataset::Output;
use crate::family::Coupling;
use crate::loss::Loss;

/// The scores of a model, in groups of one size. Each group has an objective of its own.
#[derive(Clone, Debug)]
pub(crate) struct Outputs {
    all: Vec<Output>,
    group_size: usize,
}

impl Outputs {
    /// For this number of classes, or for 0 in a regression.
    pub(crate) fn new(loss: Loss, classes: usize) -> Self {
        let coupling = loss.definition().coupling;
        let all: Vec<_> = match (coupling, classes) {
            (Coupling::None, 0) => vec![Output::Number(0)],
            (Coupling::None, 1 | 2) => vec![Output::Class(1)],
            _ => (0..classes.max(2)).map(Output::Class).collect(),
        };
        Self { group_size: if coupling == Coupling::None { 1 } else { all.len() }, all }
    }

    pub(crate) fn all(&self) -> &[Output] {
        &self.all
    }

    pub(crate) fn group_size(&self) -> usize {
        self.group_size
    }

    /// The scores of group `g`.
    pub(crate) fn group(&self, g: usize) -> Range<usize> {
        g * self.group_size..(g + 1) * self.group_size
    }

    pub(crate) fn groups(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.all.len() / self.group_size).map(|g| self.group(g))
    }

    /// What each group's objective counts for in that of the whole model.
    pub(crate) fn share(&self) -> f64 {
        (self.groups().len() as f64).recip()
    }
}
