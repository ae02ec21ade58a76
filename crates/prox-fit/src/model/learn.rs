//! From the rows of a file, read whole, to a model.

use std::sync::Arc;

use prox_data::{Dataset as FileRows, Reader};

use super::frequencies::Frequencies;
use super::trained::named;
use super::view::{View, ranks};
use super::{Model, ModelError, Trained, missing, penalties, size};
use crate::linear::State;
use crate::objective::Objective;
use crate::path::cross_validate;
use crate::{
    Coefficients, Dataset, Error, Fit, Options, Progress, Stream, SweepOptions, SweepPoint,
    fit_with_progress, sweep,
};

/// An update is far worse than a constant if it loses this many times as much.
const FAR_WORSE: f64 = 10.0;
/// A constant can fit fewer rows than this well by chance.
const FEWEST_COMPARED_ROWS: usize = 30;

impl Model {
    /// Fits a model to `rows`, which `reader` has read with the loss's
    /// [`target`](crate::Loss::target). `progress` is called after each pass.
    ///
    /// With no penalty but L2, the weights of a text column that has a value in every row add up to
    /// 0, so that a value not seen in training scores as the mean of the known ones.
    ///
    /// Rows that lack a class of the initial model have no optimum, and each pass unlearns more of
    /// that class.
    ///
    /// # Errors
    /// As [`fit`](crate::fit), and if such rows are for the full-batch method, or to be standardized.
    pub fn fit(
        reader: &Reader,
        rows: &FileRows,
        options: &Options,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Trained, ModelError> {
        size::check_loadable(reader)?;
        let absent = class_without(reader, rows, |_| true);
        if let Some(class) = absent.filter(|_| !options.is_incremental() || options.standardize) {
            let remedy = match (options.is_incremental(), options.standardize) {
                (true, _) => "do not standardize",
                (false, false) => "give a step or a batch size",
                (false, true) => "give a step or a batch size, and do not standardize",
            };
            let cause = format!(
                "no row has the initial model's class \"{}\"; to continue without it, {remedy}",
                reader.labels()[class].name()
            );
            return Err(ModelError::of_rows(cause, reader));
        }
        let classes = numbering(reader);
        let view = View::new(rows, &classes);
        let of_fit = |error| ModelError::of_fit(error, reader);
        let data = view.dataset().map_err(of_fit)?;
        let (mut options, mut cross_validation) = (aligned(options, reader), None);
        options.validate().map_err(of_fit)?;
        if options.groups.is_empty() && (options.group_l2 > 0.0 || options.auto.is_some()) {
            options.groups = penalties::groups(reader.schema(), data.rows.columns());
        }
        if let Some(search) = options.auto.map(|penalty| options.search(penalty)) {
            let found =
                cross_validate(&data, options.formulation(), options.control(), &search, progress);
            options = cross_validation.insert(found.map_err(of_fit)?).applied_to(&options);
        }
        let options = &options;
        let fit = match absent {
            Some(_) => fit_without_a_class(&data, options),
            None if options.is_incremental() => fit_with_progress(&data, options, progress),
            None => fit_with_progress(&data, options, progress).map(|mut fit| {
                fit.model.set_state(Arc::new(State::summary_of(&data.chunk())));
                fit
            }),
        };
        let label = |class: usize| reader.labels()[class].clone();
        let weightless = (rows.weights().filter(|_| absent.is_none()))
            .and_then(|weights| class_without(reader, rows, |i| weights[i] > 0.0));
        let mut frequencies = Frequencies::default();
        frequencies.add(reader.schema(), rows);
        let (form, steps) = (options.formulation(), options.steps());
        let count = fit.as_ref().map_err(|error| of_fit(error.clone()))?.model.count();
        let objective = Objective::new(&data, form, count).map_err(of_fit)?;
        let is_worse_than_constant = steps.is_update()
            && absent.is_none()
            && fit
                .as_ref()
                .is_ok_and(|fit| is_far_worse(&objective, fit.model.outputs()) == Ok(true));
        let mut trained = Trained {
            absent_class: absent.map(label),
            weightless_class: weightless.map(label),
            is_worse_than_constant,
            cross_validation,
            emptying_factor: (fit.as_ref().ok().filter(|_| !steps.is_update()))
                .and_then(|fit| penalties::emptying_factor(fit, &data, form, options.control())),
            ..named(fit, reader, &classes, &frequencies, form, steps.initial_rows)?
        };
        let runaways =
            (!options.is_incremental()).then(|| missing::runaways(reader.schema(), &objective));
        for runaway in runaways.unwrap_or_default() {
            trained.unbounded_columns.push(runaway.column);
            trained.separating_features.extend(runaway.values);
        }
        for list in [&mut trained.unbounded_columns, &mut trained.separating_features] {
            list.sort_unstable();
            list.dedup();
        }
        Ok(trained)
    }
}

/// [`sweep`] on `rows`, which `reader` has read. Of many classes the greatest label stands against
/// the rest.
///
/// # Errors
/// As for [`sweep`].
pub fn sweep_file(
    reader: &Reader,
    rows: &FileRows,
    options: &SweepOptions,
) -> Result<Vec<SweepPoint>, ModelError> {
    let view = View::new(rows, &ranks(reader.labels()));
    let points = view.dataset().and_then(|data| sweep(&data, options));
    points.map_err(|error| ModelError::of_fit(error, reader))
}

/// Continues from the initial model through a [`Stream`], which needs no row of each class.
fn fit_without_a_class(data: &Dataset<'_>, options: &Options) -> Result<Fit, Error> {
    let mut stream = Stream::new(options)?;
    let passes = options.epochs.unwrap_or(1);
    (0..passes).try_for_each(|_| stream.feed(data))?;
    let Fit { model, mut reports, .. } = stream.snapshot()?;
    let objective = Objective::new(data, options.formulation(), model.count())?;
    for scores in objective.outputs().groups() {
        let value = objective.value(scores.clone(), &model.outputs()[scores.clone()], |_| 1.0);
        reports[scores].iter_mut().for_each(|own| (own.objective, own.passes) = (value, passes));
    }
    Ok(Fit::new(model, reports))
}

/// `options`, in whose initial model the learner's state has a column for each feature of `reader`.
fn aligned(options: &Options, reader: &Reader) -> Options {
    let mut options = options.clone();
    if options.steps().continued().is_some()
        && let Some(model) = &mut options.initial
        && let Some(mut state) = model.take_state()
    {
        state.align(reader.schema());
        model.set_state(Arc::new(state));
    }
    options
}

/// Whether the mean loss of `model` is far above that of a constant, each counted from a perfect fit.
fn is_far_worse(objective: &Objective<'_>, model: &[Coefficients]) -> Result<bool, Error> {
    let (terms, response, link) =
        (objective.terms(), &objective.data.response, objective.form.loss.definition().link);
    let (fractions, rows) = (&response.fractions()?, Vec::from_iter(response.counted()));
    let constant = |z| Coefficients::new(Vec::new(), link.score_of(z));
    let constants = Vec::from_iter(objective.typical_scores(fractions).into_iter().map(constant));
    let least = |i| (0..model.len()).map(move |k| terms.family.least_loss(terms.target(i, k)));
    let perfect: f64 = rows.iter().map(|&i| fractions[i] * least(i).sum::<f64>()).sum();
    let excess = |model| objective.mean_loss(model) - terms.outputs.share() * perfect;
    Ok(rows.len() >= FEWEST_COMPARED_ROWS
        && rows.iter().any(|&i| response.number(i) != response.number(rows[0]))
        && excess(model) > FAR_WORSE * excess(&constants))
}

/// The class of each label during a fit, and so also the label of each class: the order of
/// appearance. Two classes are put in their final order, as an offset or a constraint on the
/// weights refers to the positive one.
fn numbering(reader: &Reader) -> Vec<usize> {
    match reader.labels() {
        two @ [_, _] => ranks(two),
        labels => Vec::from_iter(0..labels.len()),
    }
}

/// A class that the reader knows, but that no row which `counts` has.
fn class_without(
    reader: &Reader,
    rows: &FileRows,
    counts: impl Fn(usize) -> bool,
) -> Option<usize> {
    let mut is_present = vec![false; reader.labels().len()];
    if !is_present.is_empty() {
        for (i, &class) in rows.targets().iter().enumerate() {
            is_present[class as usize] |= counts(i);
        }
    }
    is_present.iter().position(|&is_present| !is_present)
}
