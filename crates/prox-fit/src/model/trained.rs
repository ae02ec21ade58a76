//! A fit under the names of its file, with the account of how it was found.

use std::sync::Arc;

use prox_data::{Label, Reader};

use super::file::MOST_COORDINATES;
use super::frequencies::Frequencies;
use super::{Model, ModelError, penalties};
use crate::settings::Formulation;
use crate::{CrossValidation, Error, Fit, Report, Status};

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
    /// How [`Options::auto`](crate::Options::auto) chose the penalty.
    pub cross_validation: Option<CrossValidation>,
    /// As [`Fit::is_stalled`].
    pub is_stalled: bool,
    /// The features of the schema that [separate the outcomes](Fit::separating_columns), ascending.
    pub separating_features: Vec<usize>,
    /// The text columns of the schema in which a missing or new value has no finite score, ascending.
    /// Either the missing cells separate the outcomes, or a value does whose weight may not be
    /// negative. Only the full-batch method looks for them.
    pub unbounded_columns: Vec<usize>,
    /// If `l1` and `group_l2` left no weight, the least factor on both that still leaves none.
    pub emptying_factor: Option<f64>,
}

/// Joins a fit with the reader's names, and puts the classes in the order of their labels. `labels`
/// has the position of each class's label.
///
/// An update adds to the `initial_rows` of a model, so its rows alone cannot set the contrasts.
pub(super) fn named(
    fit: Result<Fit, Error>,
    reader: &Reader,
    labels: &[usize],
    frequencies: &Frequencies,
    form: Formulation<'_>,
    initial_rows: u64,
) -> Result<Trained, ModelError> {
    let label = |&class: &usize| &reader.labels()[labels[class]];
    let mut order = Vec::from_iter(0..labels.len());
    order.sort_by_key(label);
    let is_update = initial_rows > 0;
    let is_stalled = fit.as_ref().is_ok_and(|fit| fit.is_stalled);
    let separating = fit.as_ref().map(|fit| penalties::separating_features(fit, reader.schema()));
    let separating_features = separating.unwrap_or_default();
    let complete = |mut fit: Fit| {
        let mut state = fit.model.take_state();
        if let Some(state) = &mut state {
            state.finish(state.coordinates() <= MOST_COORDINATES);
        }
        let fit = if is_update {
            fit
        } else {
            fit.contrasted(Formulation { factors: &frequencies.factors(reader.schema()), ..form })?
        };
        let mut linear = fit.model;
        linear.reorder_classes(&order);
        if let Some(mut state) = state {
            state.reorder_classes(&order);
            linear.set_state(Arc::new(state));
        }
        Ok((linear, fit.report, fit.reports))
    };
    let (linear, report, reports) =
        fit.and_then(complete).map_err(|error| ModelError::of_fit(error, reader))?;
    let is_separable = |&&class: &&usize| {
        reports.len() > 1
            && !form.loss.joins_classes()
            && reports[class].status == Status::NoOptimum
    };
    let separable_classes = order.iter().filter(is_separable).map(label).cloned().collect();
    let labels = order.iter().map(label).cloned().collect();
    let rows = frequencies.rows().saturating_add(initial_rows);
    let model = Model {
        linear,
        schema: reader.schema().clone(),
        labels,
        targets: Vec::new(),
        rows: Some(rows),
    };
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
        unbounded_columns: Vec::new(),
        emptying_factor: None,
    })
}
