//! What `prox train` warns of, once it has a model.

use prox_data::{Label, Note, Reader, Role};
use prox_fit::{LinearModel, Model, Options, Status, Trained};

use super::{Train, penalties};
use crate::failure::warn;
use crate::figures::counted;
use crate::input::is_standard_input;
use crate::{loss, summary};

/// In fewer rows than this, a text column may by chance have a new value in most of them.
const IDENTIFIER_ROWS: u64 = 20;

/// The most features that a warning names.
const NAMED: usize = 8;

impl Train {
    pub(super) fn warn_of_fit(&self, reader: &Reader, trained: &Trained, options: &Options) {
        let model = &trained.model;
        warn_of_identifiers(reader);
        warn_of_quantities(model.labels());
        self.warn_of_unused_weights(model);
        warn_of_exposure(model);
        self.warn_of_new_classes(reader, trained, options);
        summary::warn_of_ambiguities(reader);
        self.warn_of_ending(trained, options);
        warn_of_separation(trained);
        warn_of_unbounded_columns(reader, trained);
        penalties::warn_of_strength(&self.penalties.automatic(&self.objective), trained, options);
    }

    fn warn_of_unused_weights(&self, model: &Model) {
        let column = model.schema().columns().iter().find(|column| column.role() == Role::Weight);
        if let Some(column) = column.filter(|_| self.columns.weights.is_none()) {
            warn(format!(
                "the rows were not weighted, though those of --init were, by \"{}\"; give --weights to do the same",
                column.name()
            ));
        }
    }

    fn warn_of_new_classes(&self, reader: &Reader, trained: &Trained, options: &Options) {
        let known = options.initial.as_ref().and_then(LinearModel::class_count);
        let new = known.map_or(&[][..], |known| &reader.labels()[known..]);
        if !new.is_empty() && trained.is_update && options.step.is_none() {
            warn(format!(
                "the {} of --init count against the classes that it lacks, which are learnt slowly unless all rows are trained on together: {}",
                counted(options.initial_rows, "row"),
                summary::listed(new)
            ));
        }
    }

    fn warn_of_ending(&self, trained: &Trained, options: &Options) {
        let passes = counted(trained.report.passes, "pass");
        if let Some(class) = &trained.absent_class {
            return warn(format!(
                "not converged: no row has the class \"{}\" of --init, and each pass unlearns some of it",
                class.name()
            ));
        }
        if let Some(class) = &trained.weightless_class {
            return warn(format!(
                "there is no optimum: all rows of the class \"{}\" have the weight 0, so its score can fall for ever",
                class.name()
            ));
        }
        let full_batch = match is_standard_input(&self.file) {
            true => "use the full-batch method, which needs a file and no --step or --batch-size",
            false => "use the full-batch method by leaving out --step and --batch-size",
        };
        match trained.report.status {
            _ if trained.is_ordered => warn(
                "not converged: a long stream gets one pass, and its rows seem to be sorted or to drift, so the model suits the last of them more than the first; shuffle them, or give a file",
            ),
            _ if trained.is_worse_than_constant => warn(
                "the updated model fits the new rows far worse than a constant does, so they seem unlike the rows of --init; check their units, or train on all the rows together",
            ),
            _ if trained.is_update && trained.report.passes == 1 => {}
            Status::Converged => {}
            Status::NoOptimum
                if options.loss.is_classification()
                    && options.l1 + options.l2 + options.group_l2 == 0.0 =>
            {
                let cause = match trained.separable_classes.as_slice() {
                    [] => "the classes are separable".to_owned(),
                    one @ [_] => {
                        format!("the class {} is separable from the rest", summary::listed(one))
                    }
                    many => format!(
                        "the classes {} are each separable from the rest",
                        summary::listed(many)
                    ),
                };
                warn(format!(
                    "there is no optimum: {cause}, so the weights can grow for ever; add a penalty, such as --l2 1e-4"
                ))
            }
            Status::NoOptimum => warn(
                "there is no optimum: the loss falls for ever as the score moves, as when all counts are 0; if the weights run away, add --l2",
            ),
            _ if trained.is_streamed => {
                warn(
                    "not converged: a long stream gets one pass, whatever --epochs says; a file can get more",
                );
            }
            _ if self.is_incremental() && trained.is_stalled => warn(format!(
                "not converged: the steps stalled after {passes}; try another --step, or {full_batch}"
            )),
            _ if self.is_incremental() => {
                warn(format!("not converged after {passes}: raise --epochs, or {full_batch}"))
            }
            _ if trained.is_stalled => warn(
                "not converged: rounding hides any further gain, as when columns are nearly dependent or far from 0; centre or drop such columns, raise --tol, or add --l2",
            ),
            _ => {
                warn(format!("not converged after {passes}: raise --epochs or --tol, or add --l2"))
            }
        }
    }
}

fn warn_of_exposure(model: &Model) {
    let column = model.schema().columns().iter().find(|column| column.role() == Role::Exposure);
    if let Some(column) = column.filter(|_| !model.linear().loss().has_log_link()) {
        warn(format!(
            "the logarithm of the exposure \"{}\" was added to the score, but the {} has no log link, so predictions are not in proportion to it; use --loss poisson, or fit a rate with --weights, or give --offset",
            column.name(),
            loss::describe(model.linear().loss())
        ));
    }
}

fn warn_of_separation(trained: &Trained) {
    let name = |&j: &usize| format!("\"{}\"", trained.model.schema().feature_name(j));
    let mut names: Vec<_> = trained.separating_features.iter().take(NAMED).map(name).collect();
    let verb = match trained.separating_features.len() {
        0 => return,
        1 => "separates",
        count => {
            names.extend((count > NAMED).then(|| format!("and {} more", count - NAMED)));
            "each separate"
        }
    };
    warn(format!(
        "{} {verb} the outcomes, so no finite weight is best and its size means nothing; add a penalty, such as --l2 1e-4",
        names.join(", ")
    ));
}

fn warn_of_unbounded_columns(reader: &Reader, trained: &Trained) {
    let warning = |&column: &usize| {
        format!(
            "a missing or new value of \"{}\" gets an extreme prediction, as the rows that decide its score separate the outcomes; add a penalty, such as --l2 1e-4",
            trained.model.schema().columns()[column].name()
        )
    };
    summary::warn_of(reader, trained.unbounded_columns.iter().map(warning).collect());
}

fn warn_of_quantities(labels: &[Label]) {
    let values: Option<Vec<f64>> = labels.iter().map(Label::value).collect();
    if labels.len() > 2 && values.is_some_and(|all| all.iter().any(|value| value.fract() != 0.0)) {
        warn(format!(
            "the target has fractions, and its {} values were taken as classes; for a quantity, use --loss squared",
            labels.len()
        ));
    }
}

fn warn_of_identifiers(reader: &Reader) {
    for note in reader.notes() {
        if let Note::Encoded { column, values, .. } = note
            && reader.rows_read() >= IDENTIFIER_ROWS
            && 2 * values as u64 > reader.rows_read()
        {
            warn(format!(
                "text column \"{column}\" has {values} values in {} rows, like a name or a date; consider --drop",
                reader.rows_read()
            ));
        }
    }
}
