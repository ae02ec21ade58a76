//! Which scores a model has, and which of them are fitted together.

use std::ops::Range;

use crate::response::Output;

/// The scores of a model, in groups of one size. Each group has an objective of its own.
#[derive(Clone, Debug)]
pub struct Outputs {
    all: Vec<Output>,
    group_size: usize,
}

impl Outputs {
    pub(crate) fn new(all: Vec<Output>, are_together: bool) -> Self {
        Self { group_size: if are_together { all.len() } else { 1 }, all }
    }

    /// What each score predicts.
    #[inline]
    pub fn all(&self) -> &[Output] {
        &self.all
    }

    /// The number of scores in a group.
    pub fn group_size(&self) -> usize {
        self.group_size
    }

    /// The scores of group `g`.
    pub fn group(&self, g: usize) -> Range<usize> {
        g * self.group_size..(g + 1) * self.group_size
    }

    /// The scores of each group.
    pub fn groups(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.all.len() / self.group_size).map(|g| self.group(g))
    }

    /// The number of scores whose losses add up in the objective of the whole model. Classes against
    /// the rest are averaged, and targets are added up.
    pub fn together(&self) -> usize {
        match self.all[0] {
            Output::Class(_) => self.group_size,
            Output::Number(_) => self.all.len(),
        }
    }

    /// What each group's objective counts for in that of the whole model.
    pub fn share(&self) -> f64 {
        self.together() as f64 / self.all.len() as f64
    }
}
