//! How cross-validation splits the rows, and which value it then chooses.

use std::sync::Arc;

/// Which rows each fold of [`Options::auto`](crate::Options::auto) learns from and is tested on.
///
/// Shuffled folds choose too small a penalty if rows are related, as those of one client or of one
/// week are: a model that learns their common noise is rewarded for it.
///
/// ```
/// use prox_fit::{Dataset, Loss, Options, Penalty, Rows, Rule, Splitter, fit};
///
/// let values: Vec<f64> = (0..120).map(|k| f64::from(k * k % 17)).collect();
/// let targets: Vec<f64> = values.chunks(3).map(|row| 2.0 * row[0] + row[2].sin()).collect();
/// let data = Dataset::new(Rows::dense(&values, 40, 3)?, &targets)?;
///
/// let mut options = Options::new(Loss::Squared).with_auto(Penalty::L1);
/// options.splitter = Splitter::Groups((0..40).map(|row| row / 4).collect());
/// options.rule = Rule::OneStandardError;
/// let search = fit(&data, &options)?.cross_validation.unwrap();
/// assert!(search.chosen().value >= search.candidates[search.least].value);
/// # Ok::<(), prox_fit::Error>(())
/// ```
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
    /// These folds, whatever [`Options::folds`](crate::Options::folds) says.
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
}

/// Which candidate cross-validation chooses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// The one with the least held-out loss.
    #[default]
    Minimum,
    /// The largest value whose loss is within one standard error of the least (Breiman et al.,
    /// 1984). It gives a simpler model that the folds cannot tell from the best.
    OneStandardError,
}
