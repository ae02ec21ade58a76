//! From a data set to a model: the choice of method.

use crate::footprint::Sizes;
use crate::full_batch::FullBatch;
use crate::objective::Objective;
use crate::path::cross_validate;
use crate::separation::separators;
use crate::{Dataset, Error, Fit, Options, Progress, incremental};

/// Minimizes the mean loss plus the penalty.
///
/// Three or more classes are fitted one against the rest, or jointly by
/// [`Loss::Softmax`](crate::Loss::Softmax). The fit uses rayon's threads, and the result does not
/// depend on their number. Falling short of the optimum is no error: see [`Fit::report`].
///
/// # Errors
/// If an option is out of range, a target does not suit the loss, there is no row or only one
/// class, there are too few rows for the folds, the model overflows, the fit is cancelled, or there
/// is not the memory that it [can need](crate::peak_memory).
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
    options.check_cancelled()?;
    Sizes::of_fit(data, options)?.check_fit(options)?;
    if options.is_incremental() {
        return incremental::fit(data, options, progress);
    }
    if let Some(penalty) = options.auto {
        let search = cross_validate(data, options, penalty, progress)?;
        let fit = fit_with_progress(data, &search.applied_to(options), progress)?;
        return Ok(Fit { cross_validation: Some(search), ..fit });
    }
    let fit =
        data.rows.with_matrix(|matrix| FullBatch::new(data, options, matrix)?.fit(progress))?;
    let objective = Objective::new(data, options, fit.model.class_count().unwrap_or(0));
    Ok(Fit { separators: separators(&objective), ..fit })
}
