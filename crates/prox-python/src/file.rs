//! The command's model file.

use std::path::PathBuf;

use numpy::PyArray1;
use prox_data::{CellType, Column, Feature, Format, Label, Role, Schema};
use prox_fit::Model;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callback::Caller;
use crate::error::{invalid, of_file, of_fit, of_writing};
use crate::frame::{from_document, to_document};
use crate::learner::Learner;
use crate::model::{HeldModel, from_arrays, to_arrays};
use crate::settings;

/// A LIBSVM feature takes the room of so many floats, with its entry in the test for repeats.
const FEATURE_NUMBERS: usize = 12;

/// A `_files.Layout`.
#[derive(FromPyObject)]
pub(crate) struct Layout {
    /// The schema of a table. Without one the features are LIBSVM indices from `first_index`.
    document: Option<String>,
    first_index: u64,
    /// Columns of 0 and 1 that a file spells as `False` and `True`.
    booleans: Vec<String>,
    /// The names of the columns of a matrix of targets, or none.
    targets: Vec<String>,
    target: Option<String>,
    weights: Option<String>,
    offset: Option<String>,
    exposure: Option<String>,
}

impl Layout {
    fn schema(&self, features: usize) -> PyResult<Schema> {
        let Some(document) = &self.document else {
            let work = format!("a model file on {features} columns");
            prox_fit::check_numbers(&work, FEATURE_NUMBERS * features).map_err(of_fit)?;
            return Schema::libsvm((self.first_index..).take(features)).map_err(invalid);
        };
        let known = from_document(document)?;
        let (mut columns, mut features) = (known.columns().to_vec(), known.features().to_vec());
        for feature in &mut features {
            if let Feature::Number(at) = *feature
                && self.booleans.iter().any(|name| name == columns[at].name())
            {
                let column = Column::new(columns[at].name(), Role::Text);
                columns[at] = column.with_cell_type(CellType::Text).with_levels(["False", "True"]);
                *feature = Feature::Indicator(at, "True".into());
            }
        }
        // A schema has one target. The others follow it as unused columns, so that a file whose
        // columns go by position has a place for each.
        if columns.last().is_some_and(|last| last.role() == Role::Target) {
            for name in self.targets.iter().skip(1) {
                let position = (columns.len() + 1).to_string();
                columns.push(Column::new(
                    if known.has_header() { name } else { &position },
                    Role::Unused,
                ));
            }
        }
        let names = [&self.target, &self.weights, &self.offset, &self.exposure];
        let roles = [Role::Target, Role::Weight, Role::Offset, Role::Exposure];
        for (name, role) in names.into_iter().zip(roles) {
            let Some(name) = name else { continue };
            match columns.iter_mut().find(|column| column.role() == role) {
                Some(column) => {
                    *column = Column::new(name, role).with_cell_type(column.cell_type().clone());
                }
                None => columns.push(Column::new(name, role)),
            }
        }
        let schema = Schema::table(columns, known.has_header(), features).map_err(invalid)?;
        Ok(schema.with_dialect(known.dialect().clone()))
    }
}

/// Saves a model as `prox train` does. Any `learner` goes with it, unless the model has changed.
#[pyfunction]
pub(crate) fn write_model(
    path: PathBuf,
    settings: &Bound<'_, PyAny>,
    model: HeldModel<'_>,
    layout: Layout,
    labels: Vec<String>,
    rows: u64,
    learner: Option<&Learner>,
) -> PyResult<()> {
    let caller = Caller::default();
    let loss = caller.run(|| settings::options(settings, &caller))?.loss;
    let linear = from_arrays(loss, &model)?;
    let kept = learner.map(|kept| kept.model(settings.py())).transpose()?;
    let linear = kept.filter(|kept| *kept == linear).unwrap_or(linear);
    let schema = layout.schema(linear.weights().len())?;
    let labels = labels.into_iter().map(Label::new).collect();
    let model = Model::new(linear, schema, labels, Some(rows));
    let model = model.and_then(|model| model.with_targets(layout.targets)).map_err(invalid)?;
    settings.py().detach(|| prox_cli::save_model(&path, &model)).map_err(of_writing)
}

/// The fields of `_core.pyi`'s `Saved`.
#[pyfunction]
pub(crate) fn read_model(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyDict>> {
    let named = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
    let file = std::fs::File::open(&path);
    let file = file.map_err(|error| std::io::Error::new(error.kind(), named(&error)))?;
    let model = py.detach(|| Model::read(file).and_then(Model::with_all_features));
    let model = model.map_err(|error| of_file(named(&error)))?;
    let (linear, schema) = (model.linear(), model.schema());
    let index = |feature: &Feature| if let Feature::Index(at) = feature { Some(*at) } else { None };
    let is_table = schema.format() != Format::Libsvm;
    let numbers = (FEATURE_NUMBERS + linear.outputs().len()) * schema.features().len();
    let work = format!("a model on {} columns", schema.features().len());
    prox_fit::check_numbers(&work, numbers).map_err(of_fit)?;
    let saved = PyDict::new(py);
    saved.set_item("targets", model.targets())?;
    saved.set_item("loss", linear.loss().name())?;
    saved.set_item("parameter", linear.loss().parameter())?;
    saved.set_item("model", to_arrays(py, linear)?)?;
    saved
        .set_item("labels", Vec::from_iter(model.labels().iter().map(|l| (l.name(), l.value()))))?;
    saved
        .set_item("rows", model.fit_options(prox_fit::Options::new(linear.loss())).initial_rows)?;
    saved.set_item("document", is_table.then(|| to_document(schema.clone())).transpose()?)?;
    saved
        .set_item("indices", PyArray1::from_iter(py, schema.features().iter().filter_map(index)))?;
    saved
        .set_item("learner", linear.rows().is_some().then(|| Learner::of_model(linear.clone())))?;
    Ok(saved)
}
