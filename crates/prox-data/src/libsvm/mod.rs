//! LIBSVM files. Threads parse blocks, and the rows are then numbered and stored in file order.

mod dictionary;
mod parse;
mod pipeline;
mod weighted;

use self::dictionary::Dictionary;
use self::parse::Parsed;
use self::pipeline::Pipeline;
use self::weighted::Sign;
use crate::dataset::Capacity;
use crate::target::Targets;
use crate::text::Text;
use crate::{
    Dataset, Dialect, Error, Feature, Note, ReadOptions, Remedy, Schema, Target, memory, number,
};

/// An upper bound on the bytes that renumbering takes for each feature, with spare capacity.
const RENUMBERING_BYTES: usize = 64;

pub(crate) struct Libsvm {
    pipeline: Pipeline,
    dictionary: Dictionary,
    learns: bool,
    block: Parsed,
    next_row: usize,
    is_first_chunk: bool,
    /// Whether only the schema says that the rows begin with `label:weight`.
    presumes_weights: bool,
}

impl Libsvm {
    /// `dialect` is what the options and the schema say, and gains what `head` shows.
    pub(crate) fn new(
        head: &str,
        schema: &Schema,
        dialect: &mut Dialect,
        kind: Target,
        options: &ReadOptions,
    ) -> Self {
        // Rows to predict need no label, so there a first pair is more likely a feature.
        let is_expected = dialect.label_weights;
        let sign = weighted::sign(head, &options.labels);
        let label_weights = options.label_weights
            || match sign {
                Sign::Certain => true,
                Sign::Likely => is_expected || kind != Target::Ignore,
                Sign::Possible => {
                    is_expected && (kind != Target::Ignore || !options.labels.is_empty())
                }
                Sign::None => is_expected && kind != Target::Ignore,
            };
        dialect.label_weights |= label_weights;
        Self {
            pipeline: Pipeline::new(label_weights),
            presumes_weights: label_weights && !options.label_weights && sign == Sign::Possible,
            dictionary: Dictionary::of(&schema.features),
            learns: options.learns_features(),
            block: Parsed::default(),
            next_row: 0,
            is_first_chunk: schema.features.is_empty(),
        }
    }

    pub(crate) fn note(&self) -> Option<Note> {
        self.presumes_weights.then_some(Note::LabelWeights)
    }

    pub(crate) fn fill(
        &mut self,
        text: &mut Text,
        schema: &mut Schema,
        targets: &mut Targets,
        capacity: Capacity,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        while data.is_within(capacity) {
            if self.next_row < self.block.rows.len() {
                let line = self.block.rows[self.next_row].line;
                self.store_row(schema, targets, data).map_err(|error| error.at_line(line))?;
                self.next_row += 1;
            } else if let Some(error) = self.block.error.take() {
                return Err(error);
            } else if self.pipeline.advance(text, &mut self.block) {
                self.next_row = 0;
            } else {
                targets.check_strays()?;
                break;
            }
        }
        if std::mem::take(&mut self.is_first_chunk) {
            memory::check(schema.features.len() * RENUMBERING_BYTES)?;
            self.renumber(schema, data);
        } else {
            data.sort_rows();
        }
        Ok(())
    }

    fn store_row(
        &mut self,
        schema: &mut Schema,
        targets: &mut Targets,
        data: &mut Dataset,
    ) -> Result<(), Error> {
        let row = &self.block.rows[self.next_row];
        let label = &self.block.text[row.label.clone()];
        data.reserve_row(row.entries.len())?;
        if targets.kind != Target::Ignore && (row.weight.is_some() || !data.weights.is_empty()) {
            let (rows, weighted) = (data.len(), data.weights.len());
            memory::reserve(&mut data.weights, rows + 1 - weighted)?;
            data.weights.resize(rows, 1.0);
            data.weights.push(row.weight.unwrap_or(1.0));
        }
        match targets.kind {
            Target::Ignore => {}
            _ if label.is_empty() => {
                return Err(Error::new("the row has no label").cured_by(Remedy::LabelWeights));
            }
            Target::Label => {
                data.targets.push(targets.class(parse::check_label(label)?, row.line)?)
            }
            _ => {
                let value =
                    number::parse_any(label).map_err(|error| match data.targets.is_empty() {
                        true if label.starts_with(char::is_alphabetic) => {
                            error.cured_by(Remedy::Labels)
                        }
                        _ => error,
                    })?;
                data.targets.push(targets.number(label, value)?);
            }
        }
        let indices = &self.block.indices[row.entries.clone()];
        let values = &self.block.values[row.entries.clone()];
        let start = data.indices.len();
        data.indices.extend(indices.iter().map(|&index| self.dictionary.get(index)));
        if !data.indices[start..].contains(&Dictionary::ABSENT) {
            data.values.extend_from_slice(values);
        } else {
            data.indices.truncate(start);
            for (&index, &value) in indices.iter().zip(values) {
                let mut feature = self.dictionary.get(index);
                if feature == Dictionary::ABSENT && self.learns {
                    self.dictionary.check_room(index)?;
                    feature = schema.add(Feature::Index(index))?;
                    self.dictionary.insert(index, feature);
                }
                if feature != Dictionary::ABSENT {
                    data.push(feature, value);
                }
            }
        }
        data.end_row();
        Ok(())
    }

    /// Numbers the features in the order of their indices. Each row came in that order, so all
    /// are then sorted. This is possible only before any number has been handed out.
    fn renumber(&mut self, schema: &mut Schema, data: &mut Dataset) {
        let mut renumbered = vec![0; schema.features.len()];
        let features = std::sync::Arc::make_mut(&mut schema.features);
        for (feature, (index, old)) in self.dictionary.renumber().into_iter().enumerate() {
            renumbered[old as usize] = feature as u32;
            features[feature] = Feature::Index(index);
        }
        for feature in &mut data.indices {
            *feature = renumbered[*feature as usize];
        }
    }
}
