//! The weights of a model file, written and read one at a time.
//!
//! A weight takes some fifty bytes as text and eight in a model, so the text is never held.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use prox_data::{Column, Feature, Role, Schema, limits};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::contents::{NO_MEMORY, Output};
use crate::size::MOST_WEIGHTS;

#[derive(Serialize, Deserialize)]
struct Weight<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    index: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Cow<'a, str>>,
    weight: f64,
}

/// The field `outputs`, to be written.
pub(crate) struct Outputs<'a>(pub(crate) &'a Schema, pub(crate) &'a [Output<'a>]);

#[derive(Serialize)]
struct OutputField<'a> {
    intercept: f64,
    weights: Nonzero<'a>,
}

struct Nonzero<'a>(&'a Schema, &'a [f64]);

impl Serialize for Outputs<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.1.iter().map(|output| OutputField {
            intercept: output.intercept,
            weights: Nonzero(self.0, &output.weights),
        }))
    }
}

impl Serialize for Nonzero<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(schema, weights) = self;
        let nonzero = schema.features().iter().zip(*weights).filter(|(_, weight)| **weight != 0.0);
        serializer.collect_seq(nonzero.map(|(feature, &weight)| {
            let (index, value) = match feature {
                Feature::Index(index) => (Some(*index), None),
                Feature::Indicator(_, value) => (None, Some(Cow::from(&**value))),
                _ => (None, None),
            };
            let column = feature.column().map(|position| schema.columns()[position].name().into());
            Weight { index, column, value, weight }
        }))
    }
}

/// The field `outputs`, as read. Features and columns are numbered as they appear.
#[derive(Default)]
pub(crate) struct Table {
    columns: HashMap<String, usize>,
    features: Vec<Feature>,
    /// The features of the complete outputs, ascending.
    order: Vec<u32>,
    /// The intercept and the weights of each. Weights past the end are 0.
    outputs: Vec<(f64, Vec<f64>)>,
}

impl Table {
    pub(crate) fn features(&self) -> usize {
        self.features.len()
    }

    /// The features, ascending, and the outputs. Only a table has `columns`.
    pub(crate) fn resolve(
        mut self,
        columns: Option<&[Column]>,
    ) -> Result<(Vec<Feature>, Vec<Output<'static>>), String> {
        if self.features.iter().any(|feature| feature.column().is_some() != columns.is_some()) {
            return Err(match columns {
                None => "a weight for LIBSVM input needs an index, and no column or value".into(),
                Some(_) => "a weight for CSV input needs a column, and no index".into(),
            });
        }
        let mut positions = vec![0; self.columns.len()];
        for (position, column) in columns.unwrap_or_default().iter().enumerate() {
            if column.role() != Role::Unused
                && let Some(number) = self.columns.remove(column.name())
            {
                positions[number] = position;
            }
        }
        if let Some(name) = self.columns.keys().min() {
            return Err(format!("a weight names the column \"{name}\", which is not in use"));
        }
        for feature in &mut self.features {
            if let Feature::Number(column) | Feature::Indicator(column, _) = feature {
                *column = positions[*column];
            }
        }
        self.order.sort_by_key(|&j| &self.features[j as usize]);
        self.features.sort_unstable();
        self.features.shrink_to_fit();
        let in_order = |(intercept, weights): (f64, Vec<f64>)| {
            let mut sorted = Vec::new();
            sorted.try_reserve_exact(self.order.len()).map_err(|_| NO_MEMORY)?;
            sorted.extend(self.order.iter().map(|&j| weights.get(j as usize).unwrap_or(&0.0)));
            Ok(Output { intercept, weights: sorted.into() })
        };
        let outputs = self.outputs.into_iter().map(in_order).collect::<Result<_, &str>>()?;
        Ok((self.features, outputs))
    }

    /// The number of the feature of `weight`. Most outputs list theirs alike, so it is often `next`.
    fn number(&mut self, weight: Weight<'_>, next: usize) -> Result<usize, &'static str> {
        let feature = match (weight.index, weight.column, weight.value) {
            (Some(index), None, None) => Feature::Index(index),
            (None, Some(name), value) => {
                let known = self.columns.len();
                let column = *self.columns.entry(name.into_owned()).or_insert(known);
                value
                    .map_or(Feature::Number(column), |text| Feature::Indicator(column, text.into()))
            }
            _ => return Err("a weight needs a column or an index, and not both"),
        };
        if self.features.get(next) == Some(&feature) {
            return Ok(next);
        }
        if let Ok(at) = self.order.binary_search_by_key(&&feature, |&j| &self.features[j as usize])
        {
            return Ok(self.order[at] as usize);
        }
        self.features.try_reserve(1).map_err(|_| NO_MEMORY)?;
        self.features.push(feature);
        self.check_limits()?;
        Ok(self.features.len() - 1)
    }

    /// Stops a small file from claiming much memory. It counts the output that is being read.
    fn check_limits(&self) -> Result<(), &'static str> {
        let (outputs, features) = (self.outputs.len() + 1, self.features.len());
        if outputs > limits::CLASSES || features > limits::FEATURES {
            Err("there are too many outputs or features")
        } else if outputs > 2 && outputs.saturating_mul(features) > MOST_WEIGHTS {
            Err("classes times features are too many")
        } else {
            Ok(())
        }
    }

    fn end_output(&mut self, intercept: f64, weights: Vec<f64>) -> Result<(), &'static str> {
        self.check_limits()?;
        self.outputs.push((intercept, weights));
        let (features, known) = (&self.features, self.order.len());
        if known < features.len() {
            self.order.try_reserve(features.len() - known).map_err(|_| NO_MEMORY)?;
            self.order.extend(known as u32..features.len() as u32);
            self.order.sort_by_key(|&j| &features[j as usize]);
            let is_repeated =
                |pair: &[u32]| features[pair[0] as usize] == features[pair[1] as usize];
            if self.order.windows(2).any(is_repeated) {
                return Err(REPEATED);
            }
        }
        Ok(())
    }
}

const REPEATED: &str = "an output repeats a feature";

/// Reads the list of outputs, one output, or one list of weights into a [`Table`].
struct List;
struct Item<'t>(&'t mut Table);
struct Weights<'t>(&'t mut Table);

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum Key {
    Intercept,
    Weights,
    #[serde(other)]
    Other,
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(List)
    }
}

impl<'de> Visitor<'de> for List {
    type Value = Table;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of outputs")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Table, A::Error> {
        let mut table = Table::default();
        while items.next_element_seed(Item(&mut table))?.is_some() {}
        Ok(table)
    }
}

impl<'de> DeserializeSeed<'de> for Item<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Item<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an output")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let (mut intercept, mut weights) = (None, None);
        while let Some(key) = fields.next_key()? {
            match key {
                Key::Intercept if intercept.is_none() => intercept = Some(fields.next_value()?),
                Key::Weights if weights.is_none() => {
                    weights = Some(fields.next_value_seed(Weights(self.0))?);
                }
                Key::Other => drop(fields.next_value::<IgnoredAny>()?),
                _ => return Err(de::Error::custom("an output repeats a field")),
            }
        }
        let intercept = intercept.ok_or_else(|| de::Error::missing_field("intercept"))?;
        let weights = weights.ok_or_else(|| de::Error::missing_field("weights"))?;
        self.0.end_output(intercept, weights).map_err(de::Error::custom)
    }
}

impl<'de> DeserializeSeed<'de> for Weights<'_> {
    type Value = Vec<f64>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<f64>, D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Weights<'_> {
    type Value = Vec<f64>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of weights")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Vec<f64>, A::Error> {
        let no_memory = |_| de::Error::custom(NO_MEMORY);
        let (mut weights, mut next) = (Vec::new(), 0);
        weights.try_reserve_exact(self.0.features.len()).map_err(no_memory)?;
        weights.resize(self.0.features.len(), 0.0);
        while let Some(entry) = entries.next_element::<Weight<'_>>()? {
            let weight = entry.weight;
            let j = self.0.number(entry, next).map_err(de::Error::custom)?;
            if j == weights.len() {
                weights.try_reserve(1).map_err(no_memory)?;
                weights.push(0.0);
            }
            if std::mem::replace(&mut weights[j], weight) != 0.0 {
                return Err(de::Error::custom(REPEATED));
            }
            next = j + 1;
        }
        weights.shrink_to_fit();
        Ok(weights)
    }
}
