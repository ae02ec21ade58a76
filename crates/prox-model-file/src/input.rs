//! The field `input` of a model file: the columns, their types and the dialect.

use std::borrow::Cow;
use std::collections::HashSet;

use prox_data::{CellType, Column, DateOrder, Decimal, Dialect, Feature, Format, Role, Schema};
use serde::{Deserialize, Serialize};

use crate::contents::Output;
use crate::levels;

#[derive(Serialize, Deserialize)]
pub(crate) struct Input<'a> {
    format: FormatName,
    #[serde(skip_serializing_if = "Option::is_none")]
    header: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    dialect: DialectField,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<ColumnField<'a>>>,
}

#[derive(Serialize, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum FormatName {
    Libsvm,
    Csv,
}

#[derive(Serialize, Deserialize, Default, PartialEq)]
#[serde(default)]
struct DialectField {
    #[serde(skip_serializing_if = "is_default")]
    encoding: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    skip_lines: u64,
    #[serde(skip_serializing_if = "is_default")]
    delimiter: Option<char>,
    #[serde(skip_serializing_if = "is_default")]
    no_quotes: bool,
    #[serde(skip_serializing_if = "is_default")]
    decimal: Option<char>,
    #[serde(skip_serializing_if = "is_default")]
    dates: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    label_weights: bool,
    #[serde(skip_serializing_if = "is_default")]
    missing: Vec<String>,
}

const MARKS: [(Decimal, char); 2] = [(Decimal::Point, '.'), (Decimal::Comma, ',')];

const ORDERS: [(DateOrder, &str); 3] =
    [(DateOrder::DayFirst, "dmy"), (DateOrder::MonthFirst, "mdy"), (DateOrder::YearFirst, "ymd")];

/// The defaults of the optional fields are how version 1 reads a column.
#[derive(Serialize, Deserialize)]
struct ColumnField<'a> {
    name: Cow<'a, str>,
    role: RoleName,
    #[serde(skip_serializing_if = "is_default")]
    mean: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    unit: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    date: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    duration: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    any_spelling: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    empty: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    no_mean: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    levels: Vec<Cow<'a, str>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RoleName {
    Number,
    Text,
    Target,
    Weight,
    Unused,
    Offset,
    Exposure,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl<'a> Input<'a> {
    pub(crate) fn of(schema: &'a Schema, outputs: &[Output<'_>]) -> Self {
        let columns = schema.columns().iter().zip(levels::to_state(schema, outputs));
        let is_table = schema.format() != Format::Libsvm;
        Self {
            format: if is_table { FormatName::Csv } else { FormatName::Libsvm },
            header: is_table.then_some(schema.has_header()),
            dialect: DialectField::of(schema.dialect()),
            columns: is_table.then(|| columns.map(ColumnField::of).collect()),
        }
    }

    /// Takes out the columns, which only a table has.
    pub(crate) fn take_columns(&mut self) -> Result<Option<Vec<Column>>, String> {
        if self.format == FormatName::Libsvm {
            return Ok(None);
        }
        let columns = self.columns.take().ok_or("missing field `columns`")?;
        columns.into_iter().map(ColumnField::into_column).collect::<Result<_, _>>().map(Some)
    }

    pub(crate) fn into_schema(
        self,
        columns: Option<Vec<Column>>,
        features: Vec<Feature>,
    ) -> Result<Schema, String> {
        let index = |feature| if let Feature::Index(index) = feature { index } else { 0 };
        let schema = match columns {
            None => Schema::libsvm(features.into_iter().map(index)),
            Some(columns) => {
                Schema::table(columns, self.header.ok_or("missing field `header`")?, features)
            }
        };
        Ok(schema.map_err(|error| error.to_string())?.with_dialect(self.dialect.into_dialect()?))
    }
}

/// The first version of the model file that can hold `schema`.
pub(crate) fn oldest_version(schema: &Schema) -> u64 {
    let is_new = |column: &Column| lacks_mean(column) || *column.cell_type() == CellType::Duration;
    match schema.columns().iter().any(is_new) {
        true => 3,
        false if suits_version_1(schema) => 1,
        false => 2,
    }
}

fn lacks_mean(column: &Column) -> bool {
    matches!(column.role(), Role::Number(_)) && column.mean().is_none()
}

/// Whether a release that knows only version 1 would read the files of `schema` rightly.
fn suits_version_1(schema: &Schema) -> bool {
    let is_new = |column: &Column| {
        matches!(column.role(), Role::Offset | Role::Exposure)
            || matches!(column.cell_type(), CellType::Unit(_) | CellType::Date)
    };
    let Dialect { delimiter, no_quotes, label_weights, missing, .. } = schema.dialect();
    let has_marker_value = |feature: &Feature| match feature {
        Feature::Indicator(_, value) => {
            ["NA", "N/A", "#N/A", "NaN", "NULL", "?"].iter().any(|m| m.eq_ignore_ascii_case(value))
        }
        _ => false,
    };
    !(schema.columns().iter().any(is_new)
        || schema.features().iter().any(has_marker_value)
        || *delimiter == Some(b' ')
        || *no_quotes
        || *label_weights
        || !missing.is_empty())
}

impl DialectField {
    fn of(dialect: &Dialect) -> Self {
        let mark = MARKS.iter().find(|entry| Some(entry.0) == dialect.decimal);
        let order = ORDERS.iter().find(|entry| Some(entry.0) == dialect.dates);
        Self {
            encoding: dialect.encoding.clone(),
            skip_lines: dialect.skip_lines,
            delimiter: dialect.delimiter.map(char::from),
            no_quotes: dialect.no_quotes,
            decimal: mark.map(|entry| entry.1),
            dates: order.map(|entry| entry.1.to_owned()),
            label_weights: dialect.label_weights,
            missing: dialect.missing.clone(),
        }
    }

    fn into_dialect(self) -> Result<Dialect, &'static str> {
        let byte = |c: char| (c.is_ascii() && !"\"\r\n".contains(c)).then_some(c as u8);
        let mark = |c| MARKS.iter().find(|entry| entry.1 == c).map(|entry| entry.0);
        let order = |name| ORDERS.iter().find(|entry| entry.1 == name).map(|entry| entry.0);
        let mut dialect = Dialect::default();
        dialect.delimiter =
            self.delimiter.map(|c| byte(c).ok_or("the delimiter is not valid")).transpose()?;
        dialect.decimal =
            self.decimal.map(|c| mark(c).ok_or("the decimal mark is not valid")).transpose()?;
        dialect.dates =
            self.dates.map(|name| order(name).ok_or("the date order is not valid")).transpose()?;
        (dialect.encoding, dialect.missing) = (self.encoding, self.missing);
        (dialect.skip_lines, dialect.no_quotes) = (self.skip_lines, self.no_quotes);
        dialect.label_weights = self.label_weights;
        Ok(dialect)
    }
}

impl<'a> ColumnField<'a> {
    fn of((column, levels): (&'a Column, Vec<&'a str>)) -> Self {
        let role = match column.role() {
            Role::Number(_) => RoleName::Number,
            Role::Text => RoleName::Text,
            Role::Target => RoleName::Target,
            Role::Weight => RoleName::Weight,
            Role::Offset => RoleName::Offset,
            Role::Exposure => RoleName::Exposure,
            _ => RoleName::Unused,
        };
        let cell_type = column.cell_type();
        Self {
            name: column.name().into(),
            role,
            mean: column.mean(),
            unit: if let CellType::Unit(unit) = cell_type { Some(unit.clone()) } else { None },
            date: *cell_type == CellType::Date,
            duration: *cell_type == CellType::Duration,
            any_spelling: *cell_type == CellType::Text,
            empty: *cell_type == CellType::Empty,
            no_mean: lacks_mean(column),
            levels: levels.into_iter().map(Cow::from).collect(),
        }
    }

    fn into_column(self) -> Result<Column, String> {
        let role = match self.role {
            RoleName::Number if self.no_mean => Role::Number(0.0),
            RoleName::Number => Role::Number(self.mean.ok_or("missing field `mean`")?),
            RoleName::Text => Role::Text,
            RoleName::Target => Role::Target,
            RoleName::Weight => Role::Weight,
            RoleName::Unused => Role::Unused,
            RoleName::Offset => Role::Offset,
            RoleName::Exposure => Role::Exposure,
        };
        if self.levels.iter().collect::<HashSet<_>>().len() < self.levels.len() {
            return Err(format!("column \"{}\" repeats a level", self.name));
        }
        let column = Column::new(self.name, role).with_levels(self.levels);
        let column = if self.no_mean { column.without_mean() } else { column };
        let flags = [
            (self.date, CellType::Date),
            (self.duration, CellType::Duration),
            (self.any_spelling, CellType::Text),
            (self.empty, CellType::Empty),
        ];
        let flagged = flags.into_iter().filter_map(|(is_set, own)| is_set.then_some(own));
        let mut types = flagged.chain(self.unit.map(CellType::Unit));
        match (types.next(), types.next()) {
            (None, _) => Ok(column),
            (Some(only), None) => Ok(column.with_cell_type(only)),
            _ => Err(format!("column \"{}\" has two types", column.name())),
        }
    }
}
