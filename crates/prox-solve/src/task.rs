//! What each method is given besides the rows.

use crate::certificate::Record;
use crate::control::Control;
use crate::penalty::Penalty;
use crate::rows::{Linearization, Summary};
use crate::solution::Progress;

pub(crate) struct Task<'a> {
    pub(crate) penalty: &'a Penalty<'a>,
    /// The rounding error of each column's values, in units of its spread.
    pub(crate) column_errors: &'a [f64],
    pub(crate) control: Control<'a>,
    pub(crate) record: &'a mut Record,
    pub(crate) report: &'a mut dyn FnMut(&Progress),
}

impl Task<'_> {
    /// The rounding error of each entry of the rows' gradient.
    pub(crate) fn errors(&self, summary: &Summary, sums: &Linearization) -> Vec<f64> {
        let (size, error) = (sums.sizes.sqrt() * summary.mass.sqrt(), summary.error());
        self.column_errors.iter().map(|column| (error + column) * size).collect()
    }
}
