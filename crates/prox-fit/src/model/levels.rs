//! The levels of text columns. A file lists only nonzero weights, so it states the others apart.

use std::collections::HashSet;
use std::sync::Arc;

use prox_data::{Feature, Role, Schema};

use super::size::MOST_WEIGHTS;
use super::{Model, ModelError};
use crate::{Coefficients, LinearModel};

impl Model {
    /// The same model, with a feature for each column of numbers and each level that it knows.
    /// They follow the columns of the table, and those that are new have the weight 0.
    ///
    /// # Errors
    /// If classes times features are too many.
    pub fn with_all_features(self) -> Result<Self, ModelError> {
        self.expanded(|_| true).map_err(ModelError::File)
    }

    /// The model with all levels of the text columns that have a weight, so that a reader can tell
    /// a new level. The other columns need not be in a file.
    pub(super) fn with_known_levels(self) -> Result<Self, String> {
        if self.schema.columns().iter().all(|column| column.levels().is_empty()) {
            return Ok(self);
        }
        self.expanded(|has_features| has_features)
    }

    /// For each column, the levels that a file must state: none if they ascend, and its weights
    /// name them all.
    pub(super) fn levels_to_state(&self) -> Vec<Vec<&str>> {
        let outputs = self.linear.outputs();
        let is_zero =
            |j: usize| outputs.iter().all(|z| z.weights().get(j).is_none_or(|&w| w == 0.0));
        let levels = places(&self.schema).into_iter().map(|own| {
            let is_implied =
                own.is_sorted() && !own.iter().any(|place| place.1.is_none_or(is_zero));
            own.into_iter().filter_map(|place| place.0.filter(|_| !is_implied)).collect()
        });
        levels.collect()
    }

    /// `is_wanted` is asked of each column, given whether that has features.
    fn expanded(mut self, is_wanted: impl Fn(bool) -> bool) -> Result<Self, String> {
        if self.schema.columns().is_empty() {
            return Ok(self);
        }
        let (mut features, mut sources) = (Vec::new(), Vec::new());
        for (column, own) in places(&self.schema).into_iter().enumerate() {
            if is_wanted(own.iter().any(|place| place.1.is_some())) {
                for (level, source) in own {
                    let indicator = |level: &str| Feature::Indicator(column, level.into());
                    features.push(level.map_or(Feature::Number(column), indicator));
                    sources.push(source);
                }
            }
        }
        if features.len().saturating_mul(self.linear.outputs().len()) > MOST_WEIGHTS {
            return Err("classes times features are too many".into());
        }
        let moved = |output: &Coefficients| {
            let weight = |source: &Option<usize>| output.weights().get((*source)?).copied();
            let weights = sources.iter().map(|source| weight(source).unwrap_or(0.0));
            Coefficients::new(weights.collect(), output.intercept())
        };
        let outputs = self.linear.outputs().iter().map(moved).collect();
        let mut linear =
            LinearModel::new(self.linear.loss(), outputs).map_err(|e| e.to_string())?;
        let schema =
            Schema::table(self.schema.columns().to_vec(), self.schema.has_header(), features);
        let schema = schema.map_err(|e| e.to_string())?.with_dialect(self.schema.dialect().clone());
        if let Some(mut state) = self.linear.take_state() {
            // Its columns follow their features to their new places.
            let known = self.schema.features().iter().chain(&state.dormant).cloned().collect();
            if !state.name_columns(known) {
                return Err("the learner's state does not suit the model".into());
            }
            state.align(&schema);
            linear.set_state(Arc::new(state));
        }
        Ok(Self { linear, schema, ..self })
    }
}

/// A level, or none for a number, with its feature if the schema has one.
type Place<'a> = (Option<&'a str>, Option<usize>);

/// All that each column can have a weight for: its stated levels, and then the others ascending.
fn places(schema: &Schema) -> Vec<Vec<Place<'_>>> {
    let mut present: Vec<Vec<Place<'_>>> = vec![Vec::new(); schema.columns().len()];
    for (j, feature) in schema.features().iter().enumerate() {
        match feature {
            Feature::Number(column) => present[*column].push((None, Some(j))),
            Feature::Indicator(column, level) => present[*column].push((Some(&**level), Some(j))),
            _ => {}
        }
    }
    for (column, own) in schema.columns().iter().zip(&mut present) {
        own.sort_unstable();
        match column.role() {
            Role::Number(_) if own.is_empty() => own.push((None, None)),
            Role::Text => {
                let stated = column.levels().iter().map(|level| Some(&**level));
                let feature = |level| own.binary_search_by_key(&level, |place| place.0).ok();
                let mut all: Vec<_> = stated
                    .clone()
                    .map(|level| (level, feature(level).and_then(|at| own[at].1)))
                    .collect();
                let stated: HashSet<_> = stated.collect();
                all.extend(own.iter().filter(|place| !stated.contains(&place.0)));
                *own = all;
            }
            _ => {}
        }
    }
    present
}
