//! LIBSVM files. Threads parse blocks, and the rows are then numbered and stored in file order.

mod dictionary;
mod parse;
mod pipeline;

use self::dictionary::Dictionary;
use self::parse::Parsed;
use self::pipeline::Pipeline;
use crate::dataset::Capacity;
use crate::target::Targets;
use crate::text::Text;
use crate::{Dataset, Error, Feature, Remedy, Schema, Target, number};

pub(crate) struct Libsvm {
    pipeline: Pipeline,
    dictionary: Dictionary,
    learns: bool,
    block: Parsed,
    next_row: usize,
    is_first_chunk: bool,
}

impl Libsvm {
    pub(crate) fn new(schema: &Schema, learns: bool) -> Self {
        Self {
            pipeline: Pipeline::default(),
            dictionary: Dictionary::of(&schema.features),
            learns,
            block: Parsed::default(),
            next_row: 0,
            is_first_chunk: schema.features.is_empty(),
        }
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
        match targets.kind {
            Target::Ignore => {}
            _ if label.is_empty() => return Err(Error::new("the row has no label")),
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
        for (feature, (index, old)) in self.dictionary.renumber().into_iter().enumerate() {
            renumbered[old as usize] = feature as u32;
            schema.features[feature] = Feature::Index(index);
        }
        for feature in &mut data.indices {
            *feature = renumbered[*feature as usize];
        }
    }
}
