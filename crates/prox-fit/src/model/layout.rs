//! The model file: its fields, and what makes them consistent.

use std::borrow::Cow;
use std::collections::HashMap;

use prox_data::{Column, Feature, Format, Label, Role, Schema, limits};
use serde::{Deserialize, Serialize};

use super::Model;
use super::state::Learner;
use crate::{Coefficients, LinearModel, Loss};

pub(super) const FORMAT: &str = "prox-model";
/// The newest version. Each has only added to the one before, so one layout reads them all.
pub(super) const VERSION: u64 = 2;

/// The first so many of [`Loss::ALL`] are those of version 1.
const LOSSES_OF_VERSION_1: usize = 9;

/// The most weights, zeros included, of a model with many classes: 2 GiB of them.
pub(super) const MOST_WEIGHTS: usize = 1 << 28;

#[derive(Serialize, Deserialize)]
pub(super) struct Document<'a> {
    format: Cow<'a, str>,
    version: u64,
    loss: Loss,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<u64>,
    labels: Vec<Cow<'a, str>>,
    input: Input<'a>,
    outputs: Vec<Output<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    learner: Option<Learner<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "format", rename_all = "lowercase")]
enum Input<'a> {
    Libsvm,
    Csv { header: bool, columns: Vec<ColumnField<'a>> },
}

#[derive(Serialize, Deserialize)]
struct ColumnField<'a> {
    name: Cow<'a, str>,
    #[serde(flatten)]
    role: RoleField,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "role", rename_all = "lowercase")]
enum RoleField {
    Number { mean: f64 },
    Text,
    Target,
    Weight,
    Unused,
    Offset,
    Exposure,
}

#[derive(Serialize, Deserialize)]
struct Output<'a> {
    intercept: f64,
    weights: Vec<Weight<'a>>,
}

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

impl<'a> Document<'a> {
    pub(super) fn of(model: &'a Model) -> Self {
        let schema = &model.schema;
        let input = match schema.format() {
            Format::Libsvm => Input::Libsvm,
            _ => Input::Csv {
                header: schema.has_header(),
                columns: schema.columns().iter().map(ColumnField::of).collect(),
            },
        };
        let output = |coefficients: &Coefficients| {
            let weights = schema.features().iter().zip(coefficients.weights());
            let nonzero = weights.filter(|(_, weight)| **weight != 0.0);
            let weights = nonzero.map(|(feature, &weight)| Weight::of(feature, weight, schema));
            Output { intercept: coefficients.intercept(), weights: weights.collect() }
        };
        Self {
            format: FORMAT.into(),
            version: oldest_version(model),
            loss: model.linear.loss(),
            rows: model.rows,
            labels: model.labels.iter().map(|label| label.name().into()).collect(),
            input,
            outputs: model.linear.outputs().iter().map(output).collect(),
            learner: Learner::of(model),
        }
    }

    /// The model, or what is inconsistent in it.
    pub(super) fn into_model(self) -> Result<Model, String> {
        let loss = self.loss;
        let labels: Vec<_> = self.labels.into_iter().map(Label::new).collect();
        check_labels(loss, &labels, self.outputs.len())?;
        let (header, columns) = match self.input {
            Input::Libsvm => (None, Vec::new()),
            Input::Csv { header, columns } => {
                (Some(header), columns.into_iter().map(Column::from).collect())
            }
        };

        let used = columns.iter().enumerate().filter(|(_, column)| column.role() != Role::Unused);
        let positions: HashMap<_, _> =
            used.map(|(position, column)| (column.name(), position)).collect();
        let resolve = |output: &Output<'_>| {
            let positions = header.map(|_| &positions);
            output
                .weights
                .iter()
                .map(|weight| weight.feature(positions))
                .collect::<Result<Vec<_>, _>>()
        };
        let resolved = self.outputs.iter().map(resolve).collect::<Result<Vec<_>, _>>()?;
        let mut features = resolved.concat();
        features.sort();
        features.dedup();
        if self.outputs.len() > 1
            && features.len().saturating_mul(self.outputs.len()) > MOST_WEIGHTS
        {
            return Err(format!("classes times features are more than {MOST_WEIGHTS}"));
        }
        let outputs = self.outputs.iter().zip(&resolved);
        let outputs =
            outputs.map(|(output, own)| output.spread(own, &features)).collect::<Result<_, _>>()?;

        let index = |feature: &Feature| {
            if let Feature::Index(index) = feature { Some(*index) } else { None }
        };
        let schema = match header {
            Some(header) => Schema::table(columns, header, features),
            None => Schema::libsvm(features.iter().filter_map(index)),
        };
        let schema = schema.map_err(|error| error.to_string())?;
        let linear = LinearModel::new(loss, outputs).map_err(|error| error.to_string())?;
        let mut model = Model { linear, schema, labels, rows: self.rows };
        self.learner.map_or(Ok(()), |learner| learner.restore(&mut model))?;
        Ok(model)
    }
}

/// The oldest version that can hold `model`, so that as many releases as possible read its file.
fn oldest_version(model: &Model) -> u64 {
    let name = model.linear.loss().name();
    let is_old_loss = Loss::ALL[..LOSSES_OF_VERSION_1].iter().any(|loss| loss.name() == name);
    let is_new_role = |column: &Column| matches!(column.role(), Role::Offset | Role::Exposure);
    if is_old_loss && !model.schema.columns().iter().any(is_new_role) { 1 } else { VERSION }
}

fn check_labels(loss: Loss, labels: &[Label], outputs: usize) -> Result<(), String> {
    let expected = match (loss.is_classification(), labels.len()) {
        (false, count @ 0) | (true, count @ 2..=limits::CLASSES) => loss.outputs(count),
        (_, count) => return Err(format!("the number of labels, {count}, does not suit the loss")),
    };
    if outputs != expected {
        return Err(format!(
            "the number of outputs is {outputs}, but the loss and labels need {expected}"
        ));
    }
    if !labels.is_sorted_by(|a, b| a < b) {
        return Err("the labels are repeated, or do not ascend".into());
    }
    Ok(())
}

impl Output<'_> {
    /// The weight of each of the sorted `features`, where `own` are those of this output.
    fn spread(&self, own: &[Feature], features: &[Feature]) -> Result<Coefficients, String> {
        let mut weights = vec![0.0; features.len()];
        for (entry, (feature, Weight { weight, .. })) in own.iter().zip(&self.weights).enumerate() {
            let slot = &mut weights[features.partition_point(|other| other < feature)];
            if std::mem::replace(slot, *weight) != 0.0 {
                return Err(format!("weight {} of an output repeats a feature", entry + 1));
            }
        }
        Ok(Coefficients::new(weights, self.intercept))
    }
}

impl<'a> Weight<'a> {
    fn of(feature: &'a Feature, weight: f64, schema: &'a Schema) -> Self {
        let (index, value) = match feature {
            Feature::Index(index) => (Some(*index), None),
            Feature::Indicator(_, value) => (None, Some(Cow::from(&**value))),
            _ => (None, None),
        };
        let column = feature.column().map(|position| schema.columns()[position].name().into());
        Self { index, column, value, weight }
    }

    /// `positions` finds a column by its name. LIBSVM input has none.
    fn feature(&self, positions: Option<&HashMap<&str, usize>>) -> Result<Feature, String> {
        match (positions, self.index, &self.column, &self.value) {
            (None, Some(index), None, None) => Ok(Feature::Index(index)),
            (None, ..) => {
                Err("a weight for LIBSVM input needs an index, and no column or value".into())
            }
            (Some(positions), None, Some(name), value) => match (positions.get(&**name), value) {
                (None, _) => {
                    Err(format!("a weight names the column \"{name}\", which is not in use"))
                }
                (Some(&column), None) => Ok(Feature::Number(column)),
                (Some(&column), Some(value)) => Ok(Feature::Indicator(column, (**value).into())),
            },
            (Some(_), ..) => Err("a weight for CSV input needs a column, and no index".into()),
        }
    }
}

impl<'a> ColumnField<'a> {
    fn of(column: &'a Column) -> Self {
        let role = match column.role() {
            Role::Number(mean) => RoleField::Number { mean },
            Role::Text => RoleField::Text,
            Role::Target => RoleField::Target,
            Role::Weight => RoleField::Weight,
            Role::Offset => RoleField::Offset,
            Role::Exposure => RoleField::Exposure,
            _ => RoleField::Unused,
        };
        Self { name: column.name().into(), role }
    }
}

impl From<ColumnField<'_>> for Column {
    fn from(field: ColumnField<'_>) -> Self {
        let role = match field.role {
            RoleField::Number { mean } => Role::Number(mean),
            RoleField::Text => Role::Text,
            RoleField::Target => Role::Target,
            RoleField::Weight => Role::Weight,
            RoleField::Unused => Role::Unused,
            RoleField::Offset => Role::Offset,
            RoleField::Exposure => Role::Exposure,
        };
        Self::new(field.name, role)
    }
}
