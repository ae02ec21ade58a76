//! How cross-validation splits the rows.

use std::sync::Arc;

/// Which rows each fold learns from and is tested on.
///
/// Shuffled folds choose too small a penalty if rows are related, as those of one client or of one
/// week are: a model that learns their common noise is rewarded for it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Splitter {
    /// The rows are shuffled, and each class is spread evenly over the folds.
    #[default]
    Shuffled,
    /// Any number for each row's group. A group is held out whole, and the folds are about equal in
    /// size and in their classes.
    Groups(Arc<[usize]>),
    /// Each row's time. The rows are cut into one run more than there are folds, never between equal
    /// times. Each fold is tested on one run, and learns from all earlier ones.
    Order(Arc<[f64]>),
    /// These folds, whatever number was asked for.
    Given(Arc<[Split]>),
}

/// The rows of one fold, counted from 0. None may occur twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    pub(crate) training: Vec<usize>,
    pub(crate) test: Vec<usize>,
}

impl Split {
    /// A fold that learns from the `training` rows, and is measured on the `test` rows.
    pub fn new(training: Vec<usize>, test: Vec<usize>) -> Self {
        Self { training, test }
    }

    /// The rows that the fold learns from.
    pub fn training(&self) -> &[usize] {
        &self.training
    }

    /// The rows that it is measured on.
    pub fn test(&self) -> &[usize] {
        &self.test
    }
}
