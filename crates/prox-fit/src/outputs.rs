//! Which scores a model has, and which of them are fitted together.

use std::ops::Range;

use crate::dataset::Output;
use crate::options::Options;

/// The scores of a model, in groups of one size. Each group has an objective of its own.
#[derive(Clone, Debug)]
pub(crate) struct Outputs {
    all: Vec<Output>,
    group_size: usize,
    share: f64,
}

impl Outputs {
    /// For this number of classes or of targets, where 0 stands for one target.
    pub(crate) fn new(options: &Options, count: usize) -> Self {
        let (loss, is_classification) = (options.loss, options.loss.is_classification());
        let all: Vec<_> = match (is_classification, loss.outputs(count.max(2))) {
            (false, _) => (0..count.max(1)).map(Output::Number).collect(),
            (true, 1) => vec![Output::Class(1)],
            (true, scores) => (0..scores).map(Output::Class).collect(),
        };
        let group_size = if loss.joins_classes() || options.is_joint() { all.len() } else { 1 };
        let share = if is_classification { group_size as f64 / all.len() as f64 } else { 1.0 };
        Self { all, group_size, share }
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

    /// What each group's objective counts for in that of the whole model. Classes against the rest are
    /// averaged, and targets are added up.
    pub(crate) fn share(&self) -> f64 {
        self.share
    }

    /// The number of scores whose losses add up in that objective.
    pub(crate) fn together(&self) -> usize {
        (self.share * self.all.len() as f64).round() as usize
    }
}
