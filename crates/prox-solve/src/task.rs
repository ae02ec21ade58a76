//! What each method is given besides the rows.

use crate::certificate::{Candidate, Record};
use crate::control::Control;
use crate::error::Result;
use crate::penalty::{Penalty, Rounding};
use crate::rows::{Linearization, Rows, Summary};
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
    /// Certifies an accelerator's iterate `y`, and reports it unless it is the `first`. Returns an
    /// estimate of its gap, and the status if the solve ends there.
    pub(crate) fn certify_at_rest(
        &mut self,
        rows: &mut dyn Rows,
        y: &[f64],
        sums: &Linearization,
        first: usize,
    ) -> Result<(f64, Option<Status>)> {
        let (envelope, errors) =
            (&self.penalty.at_rest(y, &sums.gradient), &self.errors(&rows.summary(), sums));
        let candidate = Candidate { rows: sums, envelope, errors, rounding: &Rounding::default() };
        let Self { record, control, penalty, .. } = self;
        let gap = record.certify(rows, penalty, &candidate, control.tolerance)?;
        if record.iterations > first {
            (self.report)(&record.progress());
        }
        let status = if record.meets(control.tolerance) {
            Status::Converged
        } else if control.is_cancelled() {
            Status::Cancelled
        } else if record.iterations >= control.max_iterations {
            Status::IterationLimit
        } else {
            return Ok((gap, None));
        };
        record.certify_unless_met(rows, penalty, &candidate, control.tolerance)?;
        Ok((gap, Some(status)))
    }

    /// The rounding error of each entry of the rows' gradient.
    pub(crate) fn errors(&self, summary: &Summary, sums: &Linearization) -> Vec<f64> {
        let (size, error) = (sums.size(summary), summary.error());
        self.column_errors.iter().map(|column| (error + column) * size).collect()
    }
}
