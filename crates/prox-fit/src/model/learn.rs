//! From a file, whole or as a stream, to a model.

use std::sync::Arc;

use prox_data::{Dataset as FileRows, Label, Reader};

use super::contrasts::Frequencies;
use super::reservoir::Reservoir;
use super::state::MOST_COORDINATES;
use super::view::{View, ranks};
use super::{Model, ModelError, penalties};
use crate::baseline::typical_score;
use crate::loss::softplus;
use crate::objective::{Group, group_size, positives};
use crate::penalty::elastic_net;
use crate::state::State;
use crate::{
    Coefficients, CrossValidation, Dataset, Error, Fit, LinearModel, Options, Progress, Report,
    Status, Stream, SweepOptions, SweepPoint, fit_with_progress, sweep,
};

/// A [`Model`], with the account of how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trained {
    /// The model.
    pub model: Model,
    /// How the fit ended.
    pub report: Report,
    /// Whether incremental steps added the rows to those of the initial model. Such a fit does not
    /// aim at the optimum of the new rows.
    pub is_update: bool,
    /// Whether the rows were seen only once, so that the objective is made of their losses before
    /// each step.
    pub is_streamed: bool,
    /// Whether such rows seem to have come in some order, as the model fits them clearly worse than
    /// those losses suggest. The objective is then that of the model, on a sample of the rows.
    pub is_ordered: bool,
    /// A class of the initial model that none of the rows had. A long stream does not report one.
    pub absent_class: Option<Label>,
    /// A class whose rows all have the weight 0. A long stream does not report one.
    pub weightless_class: Option<Label>,
    /// Of three or more classes, those whose score against the rest has no optimum, ascending.
    pub separable_classes: Vec<Label>,
    /// Whether an update fits its new rows far worse than a constant does. A long stream does not
    /// report it.
    pub is_worse_than_constant: bool,
    /// How [`Options::auto`] chose the penalty.
    pub cross_validation: Option<CrossValidation>,
    /// As [`Fit::is_stalled`].
    pub is_stalled: bool,
    /// The features of the schema that [separate the outcomes](Fit::separating_columns), ascending.
    pub separating_features: Vec<usize>,
    /// If `l1` and `group_l2` left no weight, the least factor on both that still leaves none.
    pub emptying_factor: Option<f64>,
}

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
        check_size(reader)?;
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
        let (options, cross_validation) =
            penalties::resolve(reader.schema(), &data, aligned(options, reader), progress)
                .map_err(of_fit)?;
        let options = &options;
        let fit = match absent {
            Some(_) => fit_without_a_class(&data, options),
            None if options.is_incremental() => fit_with_progress(&data, options, progress),
            None => fit_with_progress(&data, options, progress).map(|mut fit| {
                fit.model.set_state(Arc::new(State::summary_of(&data)));
                fit
            }),
        };
        let label = |class: usize| reader.labels()[class].clone();
        let weightless = (rows.weights().filter(|_| absent.is_none()))
            .and_then(|weights| class_without(reader, rows, |i| weights[i] > 0.0));
        let mut frequencies = Frequencies::default();
        frequencies.add(reader.schema(), rows);
        let is_worse_than_constant = options.is_update()
            && absent.is_none()
            && fit.as_ref().is_ok_and(|fit| is_far_worse(fit, &data, options) == Ok(true));
        Ok(Trained {
            absent_class: absent.map(label),
            weightless_class: weightless.map(label),
            is_worse_than_constant,
            cross_validation,
            emptying_factor: (fit.as_ref().ok().filter(|_| !options.is_update()))
                .and_then(|fit| penalties::emptying_factor(fit, &data, options)),
            ..named(fit, reader, &classes, &frequencies, options)?
        })
    }

    /// Fits a model to all that `reader` has left, by the incremental method, in memory that does
    /// not grow with the rows. `progress` is given the number of rows after each chunk.
    ///
    /// Input that fits into one chunk is at hand anyway, and gets as many passes as a file would.
    /// Longer input gets one.
    ///
    /// # Errors
    /// If the input is malformed, or as [`Stream`].
    pub fn fit_stream(
        reader: &mut Reader,
        options: &Options,
        progress: &dyn Fn(u64),
    ) -> Result<Trained, ModelError> {
        let options = &options.incremental();
        let first = reader.next_chunk()?;
        let mut next = reader.next_chunk()?;
        if let (Some(rows), None) = (&first, &next) {
            return Self::fit(reader, rows, options, &|_| {});
        }
        let mut stream = Stream::new(options).map_err(ModelError::Options)?;
        let mut current = first;
        let (mut frequencies, mut sample) = (Frequencies::default(), Reservoir::new(options.seed));
        let mut fed = 0;
        let known = options.initial.as_ref().and_then(LinearModel::class_count);
        let mut labels = Vec::from_iter(0..known.unwrap_or(0).min(reader.labels().len()));
        while let Some(rows) = current {
            check_size(reader)?;
            let classes = add_classes(reader, &rows, &mut labels)?;
            stream.align(reader.schema());
            let result = View::new(&rows, &classes).dataset().and_then(|chunk| stream.feed(&chunk));
            result.map_err(|error| match error {
                Error::Row { row, fault } => ModelError::of_fit(fault.at(fed + row), reader),
                error => ModelError::of_fit(error, reader),
            })?;
            frequencies.add(reader.schema(), &rows);
            sample.add(&rows, &classes);
            fed += rows.len();
            progress(fed as u64);
            drop(rows);
            current = if next.is_some() { next.take() } else { reader.next_chunk()? };
        }
        stream.align(reader.schema());
        let mut fit = stream.snapshot().map_err(|error| ModelError::of_fit(error, reader))?;
        drop(stream);
        let sampled = sample.objective_above(&fit, options);
        if let Some(objective) = sampled {
            fit.reports.iter_mut().for_each(|report| report.objective = objective);
            fit.report.objective = objective;
        }
        let trained = named(Ok(fit), reader, &labels, &frequencies, options)?;
        Ok(Trained { is_streamed: true, is_ordered: sampled.is_some(), ..trained })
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
    let size = group_size(options.loss, reports.len());
    let groups =
        model.outputs().chunks(size).zip(positives(options.loss, model.class_count().unwrap_or(0)));
    for (reports, (scores, positive)) in reports.chunks_mut(size).zip(groups) {
        let weights = scores.iter().flat_map(|output| output.weights.iter().copied());
        let loss = Group::new(data, options.loss, positive).mean_loss(scores)?;
        let objective = loss + elastic_net(options.l1, options.l2, weights);
        reports
            .iter_mut()
            .for_each(|report| (report.objective, report.passes) = (objective, passes));
    }
    Ok(Fit::new(model, reports))
}

/// Whether the mean loss of `fit` is far above that of a constant, each counted from a perfect fit.
fn is_far_worse(fit: &Fit, data: &Dataset<'_>, options: &Options) -> Result<bool, Error> {
    let fractions = &data.fractions()?;
    let positives = positives(options.loss, fit.model.class_count().unwrap_or(0));
    let size = group_size(options.loss, positives.len());
    let constant = |&positive: &Option<usize>| {
        let score = typical_score(data, options, fractions, positive);
        // The log-odds of a class against the rest, as the logarithm of its probability.
        Coefficients::new(Vec::new(), if size > 1 { -softplus(-score) } else { score })
    };
    let (mut reached, mut baseline) = (0.0, 0.0);
    for (scores, positives) in fit.model.outputs().chunks(size).zip(positives.chunks(size)) {
        let group = Group::new(data, options.loss, positives[0]);
        let least = |i| fractions[i] * group.cost.family.least_loss(data.target(i, group.positive));
        let perfect: f64 = data.counted().map(least).sum();
        reached += group.mean_loss(scores)? - perfect;
        baseline += group.mean_loss(&positives.iter().map(constant).collect::<Vec<_>>())? - perfect;
    }
    let first = data.counted().next().map(|i| data.number(i));
    let varies = data.counted().any(|i| Some(data.number(i)) != first);
    Ok(varies && data.counted().count() >= FEWEST_COMPARED_ROWS && reached > FAR_WORSE * baseline)
}

/// `options`, in whose initial model the learner's state has a column for each feature of `reader`.
fn aligned(options: &Options, reader: &Reader) -> Options {
    let mut options = options.clone();
    if options.continued().is_some()
        && let Some(model) = &mut options.initial
        && let Some(mut state) = model.take_state()
    {
        state.align(reader.schema());
        model.set_state(Arc::new(state));
    }
    options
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

/// Adds to `labels`, the label of each class of a stream, those that rows of positive weight bring.
/// Returns the class of each label, which is 0 for one that has had no weight.
fn add_classes(
    reader: &Reader,
    rows: &FileRows,
    labels: &mut Vec<usize>,
) -> Result<Vec<usize>, ModelError> {
    let (mut is_known, is_first) = (vec![false; reader.labels().len()], labels.is_empty());
    labels.iter().for_each(|&label| is_known[label] = true);
    for (i, &label) in rows.targets().iter().enumerate().filter(|_| !reader.labels().is_empty()) {
        let counts = rows.weights().is_none_or(|weights| weights[i] > 0.0);
        if counts && !std::mem::replace(&mut is_known[label as usize], true) {
            labels.push(label as usize);
        }
    }
    if is_first && rows.score_offsets().is_some() {
        if labels.len() == 1 {
            let cause = "an offset needs to know the positive class, but the first rows have only one class; shuffle them";
            return Err(ModelError::of_rows(cause.into(), reader));
        }
        labels.sort_by_key(|&label| &reader.labels()[label]);
    }
    let mut classes = vec![0; is_known.len()];
    labels.iter().enumerate().for_each(|(class, &label)| classes[label] = class);
    Ok(classes)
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

fn check_size(reader: &Reader) -> Result<(), ModelError> {
    super::weights::check_size(reader.labels().len(), reader.schema())
        .map_err(|cause| ModelError::of_rows(cause, reader))
}

/// Joins a fit with the reader's names, and puts the classes in the order of their labels. `labels`
/// has the position of each class's label.
///
/// An update adds to the rows of the initial model, so its rows alone cannot set the contrasts.
fn named(
    fit: Result<Fit, Error>,
    reader: &Reader,
    labels: &[usize],
    frequencies: &Frequencies,
    options: &Options,
) -> Result<Trained, ModelError> {
    let label = |&class: &usize| &reader.labels()[labels[class]];
    let mut order = Vec::from_iter(0..labels.len());
    order.sort_by_key(label);
    let is_update = options.is_update();
    let is_stalled = fit.as_ref().is_ok_and(|fit| fit.is_stalled);
    let separating = fit.as_ref().map(|fit| penalties::separating_features(fit, reader.schema()));
    let separating_features = separating.unwrap_or_default();
    let complete = |mut fit: Fit| {
        let mut state = fit.model.take_state();
        if let Some(state) = &mut state {
            state.finish(state.coordinates() <= MOST_COORDINATES);
        }
        let fit =
            if is_update { fit } else { frequencies.sum_to_zero(fit, reader.schema(), options)? };
        let mut linear = fit.model.reorder_classes(&order)?;
        if let Some(mut state) = state {
            state.reorder_classes(&order);
            linear.set_state(Arc::new(state));
        }
        Ok((linear, fit.report, fit.reports))
    };
    let (linear, report, reports) =
        fit.and_then(complete).map_err(|error| ModelError::of_fit(error, reader))?;
    let is_separable = |&&class: &&usize| {
        group_size(options.loss, reports.len()) < reports.len()
            && reports[class].status == Status::NoOptimum
    };
    let separable_classes = order.iter().filter(is_separable).map(label).cloned().collect();
    let labels = order.iter().map(label).cloned().collect();
    let rows = frequencies.rows().saturating_add(if is_update { options.initial_rows } else { 0 });
    let model = Model { linear, schema: reader.schema().clone(), labels, rows: Some(rows) };
    Ok(Trained {
        model,
        report,
        is_update,
        is_streamed: false,
        is_ordered: false,
        absent_class: None,
        weightless_class: None,
        separable_classes,
        is_worse_than_constant: false,
        cross_validation: None,
        is_stalled,
        separating_features,
        emptying_factor: None,
    })
}
