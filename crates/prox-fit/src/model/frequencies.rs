//! Which text columns of a file are factors with a level in every row.

use std::collections::BTreeMap;

use prox_data::{Dataset as FileRows, Feature, Format, Schema};

/// How often each feature occurs in the rows that count.
#[derive(Default)]
pub(super) struct Frequencies {
    all: Count,
    features: Vec<Count>,
}

#[derive(Clone, Copy, Default)]
struct Count {
    rows: u64,
    weight: f64,
}

impl Count {
    fn add(&mut self, weight: f64) {
        (self.rows, self.weight) = (self.rows + 1, self.weight + weight);
    }
}

impl Frequencies {
    pub(super) fn add(&mut self, schema: &Schema, rows: &FileRows) {
        let has_text = schema.format() == Format::Csv;
        self.features.resize(if has_text { rows.columns() } else { 0 }, Count::default());
        for i in 0..rows.len() {
            let weight = rows.weights().map_or(1.0, |weights| weights[i]);
            if weight > 0.0 {
                self.all.add(weight);
                if has_text {
                    rows.row(i).0.iter().for_each(|&j| self.features[j as usize].add(weight));
                }
            }
        }
    }

    /// The rows with a positive weight.
    pub(super) fn rows(&self) -> u64 {
        self.all.rows
    }

    /// The text columns that have a value in every row, as [`Options::factors`](crate::Options::factors).
    pub(super) fn factors(&self, schema: &Schema) -> Vec<Vec<(usize, f64)>> {
        let mut columns = BTreeMap::<usize, (u64, Vec<_>)>::new();
        for (j, (feature, count)) in schema.features().iter().zip(&self.features).enumerate() {
            if let Feature::Indicator(column, _) = feature {
                let (rows, levels) = columns.entry(*column).or_default();
                *rows += count.rows;
                levels.push((j, count.weight));
            }
        }
        let complete = columns.into_values().filter(|&(rows, _)| rows == self.all.rows);
        complete.map(|(_, levels)| levels).collect()
    }
}
