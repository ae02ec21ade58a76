//! What a file's columns mean for the penalties, and what a fit says of those columns.

use std::collections::HashSet;

use prox_data::{Feature, Schema};

use crate::path::threshold;
use crate::settings::{Control, Formulation};
use crate::{Dataset, Fit};

/// The group of each of so many features: its column of the file.
pub(super) fn groups(schema: &Schema, features: usize) -> Vec<usize> {
    let features = schema.features().iter().take(features).enumerate();
    features.map(|(j, feature)| feature.column().unwrap_or(j)).collect()
}

/// If `l1` and `group_l2` left no weight, the least factor on them that still leaves none.
pub(super) fn emptying_factor(
    fit: &Fit,
    data: &Dataset<'_>,
    form: Formulation<'_>,
    control: Control<'_>,
) -> Option<f64> {
    let amounts = form.penalties.amounts;
    let mut weights = fit.model.outputs().iter().flat_map(|output| output.weights());
    if amounts.l1 + amounts.group_l2 == 0.0 || weights.any(|&weight| weight != 0.0) {
        return None;
    }
    threshold(data, form, control).ok()?.filter(|&factor| factor > 0.0 && factor <= 1.0)
}

/// The features that separate the outcomes, ascending.
///
/// Where one of two values has a single outcome, the absence of the other has too. That is not told.
pub(super) fn separating_features(fit: &Fit, schema: &Schema) -> Vec<usize> {
    let text_column = |j: usize| match schema.features()[j] {
        Feature::Indicator(column, _) => Some(column),
        _ => None,
    };
    let separators = || fit.separators.iter().flatten();
    let at_zero = separators().filter(|separator| separator.is_at_zero);
    let explained: HashSet<_> =
        at_zero.filter_map(|separator| text_column(separator.column)).collect();
    let is_explained = |j| text_column(j).is_some_and(|column| explained.contains(&column));
    let told =
        separators().filter(|separator| separator.is_at_zero || !is_explained(separator.column));
    let mut features: Vec<usize> = told.map(|separator| separator.column).collect();
    features.sort_unstable();
    features.dedup();
    features
}
