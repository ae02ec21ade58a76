//! An optimizer's epoch, in chunks.

use std::ops::Range;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use prox_optim::{Epoch, EpochError, Error, Schedule};
use prox_regularizers::Regularizer;
use pyo3::prelude::*;

use super::{Kept, Stepper, with_sparse};
use crate::array::{HeldRows, HeldSamples, Real, by_layout, optional};
use crate::chunks::Chunks;
use crate::error::{in_matrix, invalid};
use crate::loss::{self, DynLoss};

/// A `steps._Plan`: what an epoch does with its rows.
#[derive(FromPyObject)]
pub(crate) struct Plan<'py, T: Real> {
    etas: PyReadonlyArray1<'py, T>,
    samples: HeldSamples<'py, T>,
    batch_size: usize,
    order: Option<PyReadonlyArray1<'py, usize>>,
    losses: Option<Vec<Bound<'py, PyAny>>>,
    duals: Option<PyReadwriteArray1<'py, T>>,
    progress: Option<Py<PyAny>>,
}

/// The steps of a chunk on a range of the rows.
type Steps<'a, T> = dyn FnMut(Range<usize>, Schedule<'_, T, DynLoss<T>>) -> Outcome<T> + 'a;
type Outcome<T> = Result<Epoch<T>, EpochError>;

pub(crate) fn run<T: Kept>(
    stepper: &Stepper,
    mut x: PyReadwriteArray1<'_, T>,
    rows: HeldRows<'_, T>,
    mut plan: Plan<'_, T>,
) -> PyResult<f64> {
    let (py, rows, samples) = (x.py(), rows.rows()?, plan.samples.samples()?);
    let (x, etas, width) = (x.as_slice_mut()?, plan.etas.as_slice()?, rows.width);
    let (order, batch_size) = (optional(&plan.order)?, plan.batch_size);
    let mut duals = plan.duals.as_mut().map(PyReadwriteArray1::as_slice_mut).transpose()?;
    stepper.with_optimizer(py, |optimizer, caller| {
        let losses = loss::convert_each(plan.losses.as_deref(), caller)?;
        let is_lazy = optimizer.regularizer().shrinkage().is_some();
        let entries = if is_lazy { rows.values.len() / rows.count } else { width };
        let visits = order.map_or(rows.count, <[usize]>::len);
        let chunks = Chunks { rows: visits, batch_size, entries, progress: plan.progress };
        let mut in_chunks = |steps: &mut Steps<'_, T>| {
            let mut held = (0..0, Vec::new());
            chunks.run(&mut |part| {
                let etas = match etas {
                    [_] => etas,
                    _ => &etas[part.start / batch_size..part.end.div_ceil(batch_size)],
                };
                // An order may name any row. Without one, a chunk has only its own.
                let range = if order.is_some() { 0..rows.count } else { part.clone() };
                if !samples.is_plain() && held.0 != range {
                    held = (range.clone(), samples.collect(range.clone()));
                }
                let mut schedule = if samples.is_plain() {
                    Schedule::of_offsets(etas, &samples.offsets[range.clone()])
                } else {
                    Schedule::new(etas, &held.1)
                };
                if let Some(order) = order {
                    schedule = schedule.with_order(&order[part]);
                }
                if let Some(losses) = &losses {
                    schedule = schedule.with_losses(&losses[range.clone()]);
                }
                if let Some(duals) = &mut duals {
                    schedule = schedule.with_duals(&mut duals[range.clone()]);
                }
                let first = range.start;
                mean_loss(steps(range, schedule.with_batch_size(batch_size)), first, width)
            })
        };
        caller.detach(py, || {
            by_layout!(rows.layout,
                pattern => with_sparse(optimizer, x, |sparse| in_chunks(&mut |range, schedule| {
                    let starts = &pattern.starts[range.start..=range.end];
                    sparse.epoch_by(starts, pattern.indices, rows.values, schedule)
                })),
                _ => in_chunks(&mut |range, schedule| {
                    let values = &rows.values[range.start * width..range.end * width];
                    optimizer.epoch_by(x, values, schedule)
                }),
            )
        })
    })
}

/// The loss of the chunk that begins at row `first`, or its error with rows counted from row 0.
fn mean_loss<T: Real>(epoch: Outcome<T>, first: usize, width: usize) -> PyResult<f64> {
    epoch.map(|epoch| epoch.loss.widen()).map_err(|EpochError { row, mut cause, .. }| {
        match &mut cause {
            Error::NotFinite { name: "rows", index, .. } => *index += first * width,
            Error::Sample { row, .. }
            | Error::IndexOutOfRange { row, .. }
            | Error::RepeatedIndex { row, .. }
            | Error::Offsets { row, .. } => *row += first,
            _ => {}
        }
        invalid(format!("at row {}: {}", first + row, in_matrix(&cause, width)))
    })
}
