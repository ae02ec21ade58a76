//! From a data set to a model: the choice of method, and one class against the rest.

use rayon::prelude::*;

use crate::dataset::positive_classes;
use crate::task::Task;
use crate::{Dataset, Error, Fit, LinearModel, Options, Progress, columns, incremental, whole};

/// Minimizes `mean loss + l1·‖w‖₁ + l2·‖w‖²/2`.
///
/// Three or more classes are fitted one against the rest, on rayon's threads. The result does not
/// depend on their number. Falling short of the optimum is no error: see [`Fit::report`].
///
/// # Errors
/// If an option is out of range, a target does not suit the loss, there is no row or only one
/// class, or the model overflows.
pub fn fit(data: &Dataset<'_>, options: &Options) -> Result<Fit, Error> {
    fit_with_progress(data, options, &|_| {})
}

/// Like [`fit`], and calls `progress` after each pass, from the thread that made it.
///
/// # Errors
/// As for [`fit`].
pub fn fit_with_progress(
    data: &Dataset<'_>,
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Fit, Error> {
    options.validate()?;
    if options.is_incremental() {
        return incremental::fit(data, options, progress);
    }
    if options.loss == crate::Loss::Softmax {
        return Err(Error::Unsupported("the softmax loss cannot be fitted by this method"));
    }
    let positives = positive_classes(data.check_trainable(options.loss)?);
    let shares = data.shares()?;
    let columns = columns::describe(&data.rows, &shares);
    let outputs = positives.len();
    let fit_one = |output: usize| {
        let task = Task {
            data,
            options,
            shares: &shares,
            columns: &columns,
            positive: positives[output],
            progress: &|passes, objective| {
                progress(Progress { output, outputs, passes, objective })
            },
        };
        let (coefficients, report) = whole::fit(&task)?;
        if report.objective.is_finite() { Ok((coefficients, report)) } else { Err(Error::Overflow) }
    };
    // Collected in order, so that the first error is the same for any number of threads.
    let results: Vec<_> = match outputs {
        1 => vec![fit_one(0)],
        _ => (0..outputs).into_par_iter().map(fit_one).collect(),
    };
    let (coefficients, reports) = results.into_iter().collect::<Result<(Vec<_>, Vec<_>), _>>()?;
    Ok(Fit::new(LinearModel::fitted(options.loss, coefficients)?, reports))
}
