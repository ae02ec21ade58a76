//! How a solve on rows in memory starts, and which method it takes.

use super::{Margins, active, subproblems, sweeps};
use crate::data::Columns;
use crate::error::Result;
use crate::rows::{Rows, Source};
use crate::solution::Status;
use crate::task::Task;
use crate::{newton, working_set};

impl Source for Margins<'_> {
    fn columns(&self) -> &Columns {
        &self.design.columns
    }

    fn bases(&self) -> &[f64] {
        std::slice::from_ref(&self.base)
    }

    fn reset(&mut self) -> Result<()> {
        self.margins.iter_mut().zip(&self.terms).for_each(|(m, term)| *m = term.offset);
        self.multipliers.fill(0.0);
        self.stride = f64::INFINITY;
        Ok(())
    }

    fn start_from_duals(&mut self, duals: &[f64]) {
        let (lower, upper) = self.cost.conjugate_domain();
        for (i, term) in active(&self.terms).filter(|_| duals.len() == self.terms.len()) {
            let u = duals[i] / (term.weight * duals.len() as f64);
            self.multipliers[i] = u.max(lower - term.count).min(upper - term.count);
        }
    }

    fn resume(&mut self) {
        self.multipliers.clone_from(&self.duals);
    }

    fn minimize(&mut self, task: &mut Task<'_>, mut y: Vec<f64>, warm: bool) -> Result<Status> {
        let polish = newton::polish(task.control.tolerance, self.costs(self.summary.count));
        let status = if !task.control.accelerates {
            return newton::solve(self, task, y, warm);
        } else if working_set::suits(self, task.penalty) {
            working_set::solve(self, task, &mut y)?
        } else if sweeps::suits(self, task.penalty) {
            sweeps::solve(self, task, &mut y)?
        } else if subproblems::suits(self, task.penalty) {
            subproblems::solve(self, task, &mut y)?
        } else {
            return newton::solve(self, task, y, warm);
        };
        match status {
            Some(status) if status != Status::Converged || polish.is_none() => Ok(status),
            // The general method finishes what has stalled, and polishes what is cheap.
            _ => {
                let best = task.record.point.clone();
                self.set_margins(&best);
                newton::solve(self, task, best, true)
            }
        }
    }
}
