//! The levels of text columns. A file lists only nonzero weights, so it states the others apart.

use std::collections::HashSet;

use prox_data::{Feature, Role, Schema};

use crate::contents::Output;

/// The schema of a table with a feature for each column of numbers and each known level, in the order
/// of the columns. With it comes the place that each feature had in `schema`, if it had one.
///
/// A column with no feature stays so, unless the result is to be `of_all_columns`.
///
/// # Errors
/// If the features are too many.
pub fn with_all_levels(
    schema: &Schema,
    of_all_columns: bool,
) -> Result<(Schema, Vec<Option<usize>>), prox_data::Error> {
    let (mut features, mut sources) = (Vec::new(), Vec::new());
    for (column, own) in places(schema).into_iter().enumerate() {
        if of_all_columns || own.iter().any(|place| place.1.is_some()) {
            for (level, source) in own {
                let indicator = |level: &str| Feature::Indicator(column, level.into());
                features.push(level.map_or(Feature::Number(column), indicator));
                sources.push(source);
            }
        }
    }
    let expanded = Schema::table(schema.columns().to_vec(), schema.has_header(), features)?;
    Ok((expanded.with_dialect(schema.dialect().clone()), sources))
}

/// For each column, the levels that a file must state: none if they ascend, and its weights
/// name them all.
pub(crate) fn to_state<'a>(schema: &'a Schema, outputs: &[Output<'_>]) -> Vec<Vec<&'a str>> {
    let is_zero = |j: usize| outputs.iter().all(|z| z.weights.get(j).is_none_or(|&w| w == 0.0));
    let levels = places(schema).into_iter().map(|own| {
        let is_implied = own.is_sorted() && !own.iter().any(|place| place.1.is_none_or(is_zero));
        own.into_iter().filter_map(|place| place.0.filter(|_| !is_implied)).collect()
    });
    levels.collect()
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
