//! What each feature stands for.

use std::collections::HashSet;

use crate::error::quote;
use crate::{Error, Format, limits};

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
    /// Numbers, with the mean that stands in for a missing one.
    Number(f64),
    /// Text, with one indicator for each value.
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

/// A column of a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub(crate) name: String,
    pub(crate) role: Role,
}

impl Column {
    /// A column with this name and role.
    pub fn new(name: impl Into<String>, role: Role) -> Self {
        Self { name: name.into(), role }
    }

    /// The name in the header or, where there is none, the position counted from 1.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the column is used for.
    pub fn role(&self) -> Role {
        self.role
    }
}

/// The features of a data set, in the order of their indices, and the columns they come from.
#[derive(Clone, Debug, PartialEq)]
pub struct Schema {
    pub(crate) format: Format,
    pub(crate) header: bool,
    pub(crate) columns: Vec<Column>,
    pub(crate) features: Vec<Feature>,
}

impl Schema {
    /// The schema of a LIBSVM file whose features have these indices.
    ///
    /// # Errors
    /// If an index is repeated.
    pub fn libsvm(indices: impl IntoIterator<Item = u64>) -> Result<Self, Error> {
        let features = indices.into_iter().map(Feature::Index).collect();
        Self { features, ..Self::empty(Format::Libsvm) }.with_distinct_features()
    }

    /// The schema of a table with these columns, whose names come from a `header` or not.
    ///
    /// # Errors
    /// If a feature is repeated or does not suit its column, a mean is not finite, two columns in
    /// use have one name, there is not exactly one target, or there are two offsets or exposures.
    pub fn table(
        columns: Vec<Column>,
        header: bool,
        features: Vec<Feature>,
    ) -> Result<Self, Error> {
        let mut names = HashSet::new();
        for Column { name, role } in &columns {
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
        Self { format: Format::Csv, header, columns, features }.with_distinct_features()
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
        Self { format, header: false, columns: Vec::new(), features: Vec::new() }
    }

    /// Adds a feature, and returns its index.
    pub(crate) fn add(&mut self, feature: Feature) -> Result<u32, Error> {
        if self.features.len() >= limits::FEATURES {
            return Err(Error::new(format!("there are more than {} features", limits::FEATURES)));
        }
        self.features.push(feature);
        Ok(self.features.len() as u32 - 1)
    }

    fn with_distinct_features(self) -> Result<Self, Error> {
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
