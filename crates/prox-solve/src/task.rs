//! What each method is given besides the rows.

use crate::certificate::Record;
use crate::control::Control;
use crate::penalty::Penalty;
use crate::rows::{Linearization, Summary};
use crate::solution::{Progress, Status};

pub(crate) struct Task<'a> {
    pub(crate) penalty: &'a Penalty<'a>,
    /// The rounding error of each column's values, in units of its spread.
    pub(crate) column_errors: &'a [f64],
    pub(crate) control: Control<'a>,
    pub(crate) record: &'a mut Record,
    pub(crate) report: &'a mut dyn FnMut(&Progress),
}

impl Task<'_> {
    /// Reports an accelerator's iteration, if it has made one since the `first`, and says whether to stop.
    pub(crate) fn close_iteration(&mut self, first: usize) -> Option<Status> {
        if self.record.iterations > first {
            (self.report)(&self.record.progress());
        }
        if self.record.meets(self.control.tolerance) {
            Some(Status::Converged)
        } else if self.control.is_cancelled() {
            Some(Status::Cancelled)
        } else {
            (self.record.iterations >= self.control.max_iterations)
                .then_some(Status::IterationLimit)
        }
    }
    /// The rounding error of each entry of the rows' gradient.
    pub(crate) fn errors(&self, summary: &Summary, sums: &Linearization) -> Vec<f64> {
        let (size, error) = (sums.size(summary), summary.error());
        self.column_errors.iter().map(|column| (error + column) * size).collect()
    }
}
