//! What each feature stands for.

use std::collections::HashSet;
use std::sync::Arc;

use crate::error::quote;
use crate::{Dialect, Error, Format, Note, limits, memory};

/// The meaning of one feature.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// The value at this index of a LIBSVM row.
    Index(u64),
    /// The number in the column at this position, counted from 0.
    Number(usize),
    /// 1 if the column at this position holds this text, and 0 otherwise.
    Indicator(usize, Box<str>),
}

impl Feature {
    /// The position of the column that the feature comes from, for a table.
    pub fn column(&self) -> Option<usize> {
        match *self {
            Self::Index(_) => None,
            Self::Number(column) | Self::Indicator(column, _) => Some(column),
        }
    }
}

/// What a column of a table is used for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// Numbers, with the mean that is imputed for a missing one.
    Number(f64),
    /// Text, one-hot encoded: each value has an indicator.
    Text,
    /// The target.
    Target,
    /// The row weights.
    Weight,
    /// Nothing: the column was dropped, or is empty.
    Unused,
    /// A number that is added to the score. Every later file must have it.
    Offset,
    /// A positive number whose logarithm is added to the score. Every later file must have it.
    Exposure,
}

/// How the cells of a column are read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellType {
    /// As numbers.
    #[default]
    Number,
    /// As numbers with this unit or currency, which is dropped: `12%` is 12.
    Unit(String),
    /// As dates, each the number of days since 1970-01-01.
    Date,
    /// As text. A new spelling of a known value, such as `TRUE` for `True`, counts as that value.
    Text,
    /// As text in which spelling matters, as it does where both `a` and `A` occur.
    ExactText,
    /// The column has had no value. The first file that has some decides its type.
    Empty,
    /// As durations such as `2 days 06:00:00`, or as numbers, in days. Only a frame gives this type.
    Duration,
}

impl CellType {
    /// What to tell of a column that was found to have this type.
    pub(crate) fn note(&self, column: &str) -> Option<Note> {
        match self {
            Self::Unit(unit) => Some(Note::Unit { column: column.to_owned(), unit: unit.clone() }),
            Self::Date => Some(Note::Dates(column.to_owned())),
            _ => None,
        }
    }
}

/// A column of a table. Two are equal if their names and roles are.
#[derive(Clone, Debug)]
pub struct Column {
    pub(crate) name: String,
    pub(crate) role: Role,
    pub(crate) cell_type: CellType,
    levels: Arc<[Box<str>]>,
    pub(crate) has_mean: bool,
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.role) == (&other.name, other.role)
    }
}

impl Column {
    /// A column with this name and role, whose cells are plain numbers or exact text.
    pub fn new(name: impl Into<String>, role: Role) -> Self {
        let cell_type = if role == Role::Text { CellType::ExactText } else { CellType::Number };
        Self { name: name.into(), role, cell_type, levels: Arc::default(), has_mean: true }
    }

    /// The column, with its cells read as `cell_type`.
    #[must_use]
    pub fn with_cell_type(self, cell_type: CellType) -> Self {
        Self { cell_type, ..self }
    }

    /// The text column, with the [`levels`](Self::levels) that it had in training.
    #[must_use]
    pub fn with_levels(self, levels: impl IntoIterator<Item = impl Into<Box<str>>>) -> Self {
        Self { levels: levels.into_iter().map(Into::into).collect(), ..self }
    }

    /// The column of numbers, with no known mean, so that a missing cell is an error.
    #[must_use]
    pub fn without_mean(self) -> Self {
        Self { has_mean: false, ..self }
    }

    /// The values that a text column is stated to have had, in their order. It may have none, and
    /// a schema need not have a feature for each.
    pub fn levels(&self) -> &[Box<str>] {
        &self.levels
    }

    /// The number that is imputed for a missing one, if there is such.
    pub fn mean(&self) -> Option<f64> {
        if let (Role::Number(mean), true) = (self.role, self.has_mean) { Some(mean) } else { None }
    }

    pub(crate) fn imputed(&self) -> Result<f64, Error> {
        self.mean().ok_or_else(|| Error::new("a cell is missing, and the model has no mean for it"))
    }

    /// How its cells are read.
    pub fn cell_type(&self) -> &CellType {
        &self.cell_type
    }

    /// The name in the header or, where there is none, the position counted from 1.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the column is used for.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Makes the column a source of features of this type.
    pub(crate) fn set_type(&mut self, cell_type: CellType) {
        self.role = match cell_type {
            CellType::Number | CellType::Unit(_) | CellType::Date | CellType::Duration => {
                Role::Number(0.0)
            }
            CellType::Text | CellType::ExactText => Role::Text,
            CellType::Empty => Role::Unused,
        };
        self.cell_type = cell_type;
    }

    fn has_suitable_type(&self) -> bool {
        match self.cell_type {
            CellType::Number | CellType::Unit(_) => self.role != Role::Text,
            CellType::Date | CellType::Duration => matches!(self.role, Role::Number(_)),
            CellType::Text | CellType::ExactText => self.role == Role::Text,
            CellType::Empty => self.role == Role::Unused,
        }
    }
}

/// The features of a data set, in the order of their indices, and the columns they come from.
///
/// Two schemas that differ only in their [`Dialect`] are equal.
#[derive(Clone, Debug)]
pub struct Schema {
    pub(crate) format: Format,
    pub(crate) header: bool,
    pub(crate) columns: Vec<Column>,
    /// Shared, as a model, its read options and a reader each hold the schema.
    pub(crate) features: Arc<Vec<Feature>>,
    pub(crate) dialect: Dialect,
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        (self.format, self.header, &self.columns, &self.features)
            == (other.format, other.header, &other.columns, &other.features)
    }
}

impl Schema {
    /// The schema of a LIBSVM file whose features have these indices.
    ///
    /// # Errors
    /// If an index is repeated.
    pub fn libsvm(indices: impl IntoIterator<Item = u64>) -> Result<Self, Error> {
        let features = Arc::new(indices.into_iter().map(Feature::Index).collect());
        Self { features, ..Self::empty(Format::Libsvm) }.with_distinct_features()
    }

    /// The schema of a table with these columns, whose names come from a `header` or not.
    ///
    /// # Errors
    /// If a feature is repeated, a feature or a type does not suit its column, a mean is not
    /// finite, two columns in use have one name, there is not exactly one target, or there are two
    /// offsets or exposures.
    pub fn table(
        columns: Vec<Column>,
        header: bool,
        features: Vec<Feature>,
    ) -> Result<Self, Error> {
        let mut names = HashSet::new();
        for column @ Column { name, role, .. } in &columns {
            if !column.has_suitable_type() {
                return Err(Error::new("the type does not suit the role").in_column(name));
            }
            if matches!(role, Role::Number(mean) if !mean.is_finite()) {
                return Err(Error::new("the mean is not finite").in_column(name));
            }
            if *role != Role::Unused && !names.insert(name) {
                return Err(Error::new(format!("two columns are named {}", quote(name))));
            }
        }
        let count = |role| columns.iter().filter(|column| column.role == role).count();
        if count(Role::Offset).max(count(Role::Exposure)) > 1 {
            return Err(Error::new("there are two columns of offsets, or of exposures"));
        }
        let targets = count(Role::Target);
        if targets != 1 {
            return Err(Error::new(format!("there are {targets} target columns, not one")));
        }
        for feature in &features {
            let Some(column) = feature.column().and_then(|position| columns.get(position)) else {
                return Err(Error::new("a feature belongs to no column"));
            };
            match (feature, column.role) {
                (Feature::Number(_), Role::Number(_)) | (Feature::Indicator(..), Role::Text) => {}
                _ => return Err(Error::new("a feature does not suit it").in_column(&column.name)),
            }
        }
        let features = Arc::new(features);
        Self { header, columns, features, ..Self::empty(Format::Csv) }.with_distinct_features()
    }

    /// The schema, for files of this dialect.
    #[must_use]
    pub fn with_dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// The schema, in which each text column with features states those as its
    /// [`levels`](Column::levels), in their order.
    pub(crate) fn with_stated_levels(mut self) -> Self {
        let mut levels = vec![Vec::new(); self.columns.len()];
        for feature in self.features.iter() {
            if let Feature::Indicator(column, level) = feature {
                levels[*column].push(level.clone());
            }
        }
        let stated = self.columns.iter_mut().zip(levels).filter(|(_, own)| !own.is_empty());
        stated.for_each(|(column, own)| column.levels = own.into());
        self
    }

    /// How the file that the schema was learnt from was written.
    pub fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    /// The format of the files that the schema describes.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether the columns have names of their own, rather than positions.
    pub fn has_header(&self) -> bool {
        self.header
    }

    /// All columns of a table. A LIBSVM file has none.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The features. Position `j` describes index `j` of a [`Dataset`](crate::Dataset).
    pub fn features(&self) -> &[Feature] {
        &self.features
    }

    /// The name of feature `j`: its LIBSVM index, its column's name, or `column=value`.
    ///
    /// # Panics
    /// If there is no such feature.
    pub fn feature_name(&self, j: usize) -> String {
        match &self.features[j] {
            Feature::Index(index) => index.to_string(),
            Feature::Number(column) => self.columns[*column].name.clone(),
            Feature::Indicator(column, value) => format!("{}={value}", self.columns[*column].name),
        }
    }

    pub(crate) fn empty(format: Format) -> Self {
        let (columns, features) = Default::default();
        Self { format, header: false, columns, features, dialect: Dialect::default() }
    }

    /// Whether each column has a feature.
    pub(crate) fn needed_columns(&self) -> Vec<bool> {
        let mut needed = vec![false; self.columns.len()];
        for column in self.features.iter().filter_map(Feature::column) {
            needed[column] = true;
        }
        needed
    }

    /// Adds a feature, and returns its index.
    pub(crate) fn add(&mut self, feature: Feature) -> Result<u32, Error> {
        if self.features.len() >= limits::FEATURES {
            return Err(Error::new(format!("there are more than {} features", limits::FEATURES)));
        }
        let features = Arc::make_mut(&mut self.features);
        memory::reserve(features, 1)?;
        features.push(feature);
        Ok(features.len() as u32 - 1)
    }

    fn with_distinct_features(self) -> Result<Self, Error> {
        if self.features.is_sorted_by(|a, b| a < b) {
            return Ok(self);
        }
        let mut order: Vec<usize> = (0..self.features.len()).collect();
        order.sort_unstable_by_key(|&j| &self.features[j]);
        match order.windows(2).find(|pair| self.features[pair[0]] == self.features[pair[1]]) {
            Some(pair) => Err(Error::new(format!(
                "feature {} is repeated",
                quote(&self.feature_name(pair[0]))
            ))),
            None => Ok(self),
        }
    }
}
