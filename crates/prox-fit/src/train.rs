//! From a data set to a model: the choice of method.

use crate::full_batch::FullBatch;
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
    let (mut form, control) = (options.formulation(), options.control());
    control.check_cancelled()?;
    if options.is_incremental() {
        return incremental::fit(data, form, control, options.steps(), progress);
    }
    let mut cross_validation = None;
    if let Some(search) = options.auto.map(|penalty| options.search(penalty)) {
        let found =
            cross_validation.insert(cross_validate(data, form, control, &search, progress)?);
        form.penalties = search.ray.at(found.chosen().value);
    }
    let batch = FullBatch::checked(data, form, control, |footprint| footprint.check_solve())?;
    let fit = batch.fit(options.initial.as_ref(), progress)?.to_dense()?;
    let separators = separators(&batch.objective);
    drop(batch);
    Fit { cross_validation, separators, ..fit }.contrasted(form)
}
