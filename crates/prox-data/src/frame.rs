//! The columns of a data frame, encoded by the rules of a table's.
//!
//! A frame is already in memory, and its columns have types. Text goes through the reader's own
//! encoder, once for each distinct value, and comes out as one code for each row.
//!
//! ```
//! use prox_data::frame::{Cells, Encoded, Encoder};
//!
//! let mut encoder = Encoder::default();
//! let sizes = Cells::Categories { values: &["small", "large"], codes: &[1, 0, 1] };
//! encoder.learn("size", sizes, None)?;
//! encoder.learn("age", Cells::Numbers(&[20.0, f64::NAN, 40.0]), None)?;
//! let schema = encoder.schema("price")?;
//! assert_eq!(schema.feature_name(1), "size=large");
//!
//! let ages = Encoder::of(&schema).read(1, Cells::Numbers(&[f64::NAN]))?;
//! assert_eq!(ages, Encoded::Numbers(vec![30.0].into()));
//! # Ok::<(), prox_data::Error>(())
//! ```

use std::borrow::Cow;

use crate::table::{self, Census, Markers, Notation, Origin, SAMPLE_ROWS, trim, with_features};
use crate::{CellType, Column, Dataset, Error, Feature, Format, Note, Role, Schema, number};

/// The cells of one column. NaN is missing, and so is a code past the values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cells<'a> {
    /// Numbers.
    Numbers(&'a [f64]),
    /// Dates, as days since 1970-01-01 UTC.
    Days(&'a [f64]),
    /// Durations, in days.
    Durations(&'a [f64]),
    /// Text, which may spell numbers, dates or missing values, as in a file.
    Text {
        /// The distinct cells.
        values: &'a [&'a str],
        /// Each row's place in `values`.
        codes: &'a [u32],
    },
    /// Levels, whatever they look like, as for a column in [`text`](crate::ReadOptions::text).
    Categories {
        /// The levels, in the order that their features are to have.
        values: &'a [&'a str],
        /// Each row's place in `values`.
        codes: &'a [u32],
    },
}

/// The features of one column.
#[derive(Clone, Debug, PartialEq)]
pub enum Encoded<'a> {
    /// One finite number for each row.
    Numbers(Cow<'a, [f64]>),
    /// Each row's place among the column's indicators. A row that sets none has [`u32::MAX`].
    Codes(Vec<u32>),
    /// The column had no value when it was learnt, and has no feature.
    Empty,
}

/// Learns a [`Schema`] from the columns of a frame, or reads columns by one.
#[derive(Clone, Debug)]
pub struct Encoder {
    schema: Schema,
    notes: Vec<Note>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self::of(&Schema::empty(Format::Csv))
    }
}

impl Encoder {
    /// An encoder for the columns of `schema`.
    pub fn of(schema: &Schema) -> Self {
        let mut schema = schema.clone();
        // An offset or an exposure is read as a number that cannot be imputed.
        for column in &mut schema.columns {
            if matches!(column.role, Role::Offset | Role::Exposure) {
                (column.role, column.has_mean) = (Role::Number(0.0), false);
            }
        }
        Self { schema, notes: Vec::new() }
    }

    /// Adds a column with its features, and encodes it. `weights` weigh the rows in a mean.
    ///
    /// # Errors
    /// If a number is infinite, a cell does not suit the column's type, or a text has too many values.
    pub fn learn<'a>(
        &mut self,
        name: &str,
        cells: Cells<'a>,
        weights: Option<&[f64]>,
    ) -> Result<Encoded<'a>, Error> {
        let mut column = Column::new(name, Role::Unused);
        column.set_type(match cells {
            Cells::Numbers(all) | Cells::Days(all) | Cells::Durations(all)
                if all.iter().all(|x| x.is_nan()) =>
            {
                CellType::Empty
            }
            Cells::Numbers(_) => CellType::Number,
            Cells::Days(_) => CellType::Date,
            Cells::Durations(_) => CellType::Duration,
            Cells::Text { values, codes } => census(values, codes).cell_type(),
            Cells::Categories { .. } => CellType::Text,
        });
        self.schema.columns.push(column);
        let position = self.schema.columns.len() - 1;
        let learn = |encoder: &mut Self| {
            let encoded = encoder.encode(position, cells, true)?;
            if let Encoded::Numbers(values) = &encoded {
                encoder.schema.columns[position].role = Role::Number(mean(values, weights));
            }
            encoder.impute(position, encoded)
        };
        learn(self).map_err(|error| error.in_column(name))
    }

    /// Encodes later cells of the schema's column at `position`. A new level sets no indicator.
    ///
    /// # Errors
    /// If a number is infinite, or the cells do not suit the column's type.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn read<'a>(&mut self, position: usize, cells: Cells<'a>) -> Result<Encoded<'a>, Error> {
        let encoded = self.encode(position, cells, false);
        let imputed = encoded.and_then(|encoded| self.impute(position, encoded));
        imputed.map_err(|error| error.in_column(&self.schema.columns[position].name))
    }

    /// What was imputed or encoded so far. A note on text counts distinct values as its cells.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The schema of the columns learnt, followed by a target of this name.
    ///
    /// # Errors
    /// If two columns have one name.
    pub fn schema(&self, target: &str) -> Result<Schema, Error> {
        let mut columns = self.schema.columns.clone();
        columns.push(Column::new(target, Role::Target));
        let schema = Schema::table(columns, true, self.schema.features.to_vec())?;
        Ok(schema.with_dialect(self.schema.dialect.clone()).with_stated_levels())
    }

    /// The features, in which a missing number is still NaN.
    fn encode<'a>(
        &mut self,
        position: usize,
        cells: Cells<'a>,
        learns: bool,
    ) -> Result<Encoded<'a>, Error> {
        let Column { name, cell_type, .. } = &self.schema.columns[position];
        let (found, expected) = match (cells, cell_type) {
            (_, CellType::Empty) => {
                self.notes.extend(learns.then(|| Note::Empty(name.clone())));
                return Ok(Encoded::Empty);
            }
            (Cells::Text { values, codes }, _) => {
                return self.text(position, values, codes, learns.then_some(Origin::Inferred));
            }
            (Cells::Categories { values, codes }, _) => {
                return self.text(position, values, codes, learns.then_some(Origin::Declared));
            }
            (
                Cells::Numbers(values) | Cells::Durations(values),
                CellType::Number | CellType::Unit(_) | CellType::Duration,
            )
            | (Cells::Days(values), CellType::Date) => {
                if learns {
                    self.schema.add(Feature::Number(position))?;
                }
                return Ok(Encoded::Numbers(self.without_markers(values)));
            }
            // A column of missing cells alone has whatever type its library gives it.
            (Cells::Numbers(all) | Cells::Days(all) | Cells::Durations(all), _)
                if all.iter().all(|x| x.is_nan()) =>
            {
                return self.text(position, &[], &vec![0; all.len()], None);
            }
            (Cells::Numbers(_) | Cells::Durations(_), CellType::Date) => ("numbers", "dates"),
            (Cells::Numbers(_) | Cells::Durations(_), _) => ("numbers", "text"),
            (Cells::Days(_), CellType::Text | CellType::ExactText) => ("dates", "text"),
            (Cells::Days(_), _) => ("dates", "numbers"),
        };
        Err(Error::new(format!("it holds {found}, but held {expected} in training")))
    }

    fn without_markers<'a>(&self, values: &'a [f64]) -> Cow<'a, [f64]> {
        let markers = self.schema.dialect.missing.iter().filter_map(|text| number::parse(text));
        markers.fold(values.into(), |values: Cow<'_, [f64]>, marker| {
            values.iter().map(|&x| if x == marker { f64::NAN } else { x }).collect()
        })
    }

    /// Encodes each of `values` as one row of a table. A column that is learnt has an `origin`.
    fn text(
        &mut self,
        position: usize,
        values: &[&str],
        codes: &[u32],
        origin: Option<Origin>,
    ) -> Result<Encoded<'static>, Error> {
        let Self { schema, notes } = self;
        let Census { marks, order, .. } = census(values, codes);
        let notation = Notation {
            cell_type: schema.columns[position].cell_type.clone(),
            decimal: marks.inferred().or(schema.dialect.decimal),
            order: schema.dialect.dates.or(order.inferred()),
            delimiter: b',',
        };
        let (learns, origin) = (origin.is_some(), origin.unwrap_or(Origin::Schema));
        if learns && notation.cell_type == CellType::Date {
            schema.dialect.dates = notation.order;
        }
        let markers = Markers::new(&schema.dialect.missing);
        let encoder = table::Encoder::new(position, position, notation, origin, learns);
        let mut encoder = with_features(vec![encoder], schema)?.swap_remove(0);
        let mut data = Dataset::new();
        // A later frame may declare categories that none of its rows has.
        let mut is_used = vec![learns; values.len()];
        codes.iter().for_each(|&code| is_used.get_mut(code as usize).map_or((), |own| *own = true));
        for (text, is_used) in values.iter().map(|text| trim(text)).zip(is_used) {
            if is_used && !markers.contains(text) {
                encoder.push(text, 0, 0.0, schema, &mut data)?;
            } else if let Role::Number(_) = schema.columns[position].role {
                data.push(0, f64::NAN);
            }
            data.end_row();
        }
        let mut own = Vec::new();
        encoder.add_notes(schema, &mut own);
        // The encoder saw each distinct value once, so its notes that count rows would be wrong.
        own.retain(|note| {
            !matches!(note, Note::Filled { .. } | Note::NoIndicator { .. } | Note::RowCounter(_))
        });
        notes.append(&mut own);

        let entries = (0..values.len()).map(|k| data.row(k));
        if schema.columns[position].role != Role::Text {
            let numbers: Vec<_> = entries.map(|row| row.1.first().map_or(0.0, |&x| x)).collect();
            return Ok(Encoded::Numbers(look_up(&numbers, codes, f64::NAN).into()));
        }
        let features = (0..).zip(schema.features());
        let own: Vec<u32> =
            features.filter(|(_, own)| own.column() == Some(position)).map(|(j, _)| j).collect();
        let place = |j: &u32| own.binary_search(j).ok().map(|place| place as u32);
        let places = entries.map(|row| row.0.first().and_then(place).unwrap_or(u32::MAX));
        Ok(Encoded::Codes(look_up(&places.collect::<Vec<_>>(), codes, u32::MAX)))
    }

    fn impute<'a>(&mut self, position: usize, encoded: Encoded<'a>) -> Result<Encoded<'a>, Error> {
        let Encoded::Numbers(mut values) = encoded else { return Ok(encoded) };
        // A fold without an early exit is vectorized.
        if !values.iter().fold(true, |is_finite, x| is_finite & x.is_finite()) {
            if let Some(row) = values.iter().position(|x| x.is_infinite()) {
                return Err(Error::new(format!(
                    "row {row} is {}, but must be finite",
                    values[row]
                )));
            }
            let column = &self.schema.columns[position];
            let (mean, mut cells) = (column.imputed()?, 0);
            for value in values.to_mut().iter_mut().filter(|x| x.is_nan()) {
                (*value, cells) = (mean, cells + 1);
            }
            self.notes.push(Note::Filled { column: column.name.clone(), cells, mean });
        }
        Ok(Encoded::Numbers(values))
    }
}

/// The census of the first cells that have a value.
fn census(values: &[&str], codes: &[u32]) -> Census {
    let cells = codes.iter().filter_map(|&code| values.get(code as usize)).map(|text| trim(text));
    Census::of(cells.filter(|text| !table::is_missing(text)).take(SAMPLE_ROWS))
}

fn look_up<T: Copy>(table: &[T], codes: &[u32], missing: T) -> Vec<T> {
    codes.iter().map(|&code| table.get(code as usize).copied().unwrap_or(missing)).collect()
}

/// The weighted mean of the finite values, or 0 if none has weight.
///
/// It is measured from the first of them, which leaves that of a constant column exact. Values are
/// halved and weights add up to at most 1, so that no sum overflows.
fn mean(values: &[f64], weights: Option<&[f64]>) -> f64 {
    let largest = weights.map_or(1.0, |all| all.iter().fold(f64::MIN_POSITIVE, |a, &b| a.max(b)));
    let unit = (values.len() as f64).recip();
    let weight = |i: usize| weights.map_or(1.0, |all| all.get(i).map_or(0.0, |w| w / largest));
    let rows = values.iter().enumerate().map(|(i, x)| (unit * weight(i), x / 2.0));
    let rows = rows.filter(|&(weight, half)| weight > 0.0 && half.is_finite());
    let Some((_, origin)) = rows.clone().next() else { return 0.0 };
    let (total, sum) = rows.fold((0.0, 0.0), |(total, sum), (weight, half)| {
        (total + weight, sum + weight * (half - origin))
    });
    2.0 * (origin + sum / total)
}
