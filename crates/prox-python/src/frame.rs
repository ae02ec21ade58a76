//! The columns of a data frame, by `prox-data`. Python keeps a schema as a model file.

use std::borrow::Cow;

use numpy::{PyArray1, PyReadonlyArray1};
use prox_data::frame::{self, Cells, Encoded};
use prox_data::{CellType, Column, Feature, Note, Role, Schema};
use prox_fit::{Coefficients, LinearModel, Loss, Model};
use pyo3::prelude::*;

use crate::array::optional;
use crate::error::{invalid, of_file, of_fit, of_writing};

/// The schema as a model file with no weights, which every later release reads.
pub(crate) fn to_document(schema: Schema) -> PyResult<String> {
    let zeros = Coefficients::new(vec![0.0; schema.features().len()], 0.0);
    let linear = LinearModel::new(Loss::Squared, vec![zeros]).map_err(invalid)?;
    let mut bytes = Vec::new();
    Model::new(linear, schema, Vec::new(), None)
        .map_err(invalid)?
        .write(&mut bytes)
        .map_err(of_writing)?;
    String::from_utf8(bytes).map_err(invalid)
}

pub(crate) fn from_document(document: &str) -> PyResult<Schema> {
    // Each column and level has a line. Its text is held a few times, in a few small allocations.
    let numbers = document.len() + 64 * document.lines().count();
    prox_fit::check_numbers("a list of columns", numbers).map_err(of_fit)?;
    let model = Model::read(document.as_bytes()).and_then(Model::with_all_features);
    Ok(model.map_err(|error| of_file(error.to_string()))?.schema().clone())
}

/// A `_cells.Cells`.
#[derive(FromPyObject)]
struct HeldCells<'py> {
    kind: String,
    data: Bound<'py, PyAny>,
    values: Vec<String>,
}

impl<'py> HeldCells<'py> {
    /// The array of what `encode` makes of the cells: their own if they stay as they are.
    fn encoded(
        self,
        encode: impl for<'a> FnOnce(Cells<'a>) -> Result<Encoded<'a>, prox_data::Error> + Send,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = self.data.py();
        prox_fit::check_numbers("a column", self.data.len()?).map_err(of_fit)?;
        let numbers = self.data.extract::<PyReadonlyArray1<'_, f64>>().ok();
        let codes = self.data.extract::<PyReadonlyArray1<'_, u32>>().ok();
        let values = &Vec::from_iter(self.values.iter().map(String::as_str));
        let cells = match (self.kind.as_str(), optional(&numbers)?, optional(&codes)?) {
            ("numbers", Some(numbers), _) => Cells::Numbers(numbers),
            ("days", Some(days), _) => Cells::Days(days),
            ("durations", Some(days), _) => Cells::Durations(days),
            ("text", _, Some(codes)) => Cells::Text { values, codes },
            ("categories", _, Some(codes)) => Cells::Categories { values, codes },
            (kind, ..) => return Err(invalid(format!("these are no cells of the kind {kind}"))),
        };
        Ok(match py.detach(|| encode(cells)).map_err(invalid)? {
            Encoded::Numbers(Cow::Borrowed(_)) => Some(self.data.clone()),
            Encoded::Numbers(Cow::Owned(own)) => Some(PyArray1::from_vec(py, own).into_any()),
            Encoded::Codes(own) => Some(PyArray1::from_vec(py, own).into_any()),
            Encoded::Empty => None,
        })
    }
}

/// Learns the columns of a frame, or reads them by the schema in a document.
#[pyclass(module = "proxpoint._core")]
#[derive(Debug)]
pub(crate) struct Encoder {
    inner: frame::Encoder,
    /// How many of its notes Python has had.
    told: usize,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(document: Option<&str>) -> PyResult<Self> {
        let schema = document.map(from_document).transpose()?;
        Ok(Self { inner: schema.as_ref().map(frame::Encoder::of).unwrap_or_default(), told: 0 })
    }

    fn learn<'py>(
        &mut self,
        name: &str,
        cells: HeldCells<'py>,
        weights: Option<PyReadonlyArray1<'py, f64>>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let weights = optional(&weights)?;
        cells.encoded(|cells| self.inner.learn(name, cells, weights))
    }

    fn read<'py>(
        &mut self,
        position: usize,
        cells: HeldCells<'py>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        cells.encoded(|cells| self.inner.read(position, cells))
    }

    /// The doubts since the last call, each with its column and the texts that it concerns.
    fn notes(&mut self) -> Vec<(&'static str, String, Vec<String>)> {
        let told = std::mem::replace(&mut self.told, self.inner.notes().len());
        let doubt = |note: &Note| {
            Some(match note.clone() {
                Note::UnknownValues { column, first, .. } => ("new", column, vec![first]),
                Note::Respelled { column, values, .. } => ("respelled", column?, values.into()),
                Note::LookAlike { column, values, .. } => ("alike", column?, values.into()),
                Note::NumbersInText { column, first, .. } => ("numbers", column, vec![first]),
                Note::UnreadDates { column, first, .. } => ("dates", column, vec![first]),
                Note::Empty(column) => ("empty", column, Vec::new()),
                Note::Filled { column, mean, .. } => {
                    ("missing", column, vec![format!("its training mean, {mean}")])
                }
                _ => return None,
            })
        };
        self.inner.notes()[told..].iter().filter_map(doubt).collect()
    }

    /// The columns learnt, and a target.
    fn document(&self, target: &str, has_means: bool, has_header: bool) -> PyResult<String> {
        let learnt = self.inner.schema(target).map_err(invalid)?;
        let columns = learnt.columns().iter().cloned();
        let columns = columns.map(|column| if has_means { column } else { column.without_mean() });
        let schema = Schema::table(columns.collect(), has_header, learnt.features().to_vec());
        to_document(schema.map_err(invalid)?.with_dialect(learnt.dialect().clone()))
    }
}

/// The name, the kind and the levels of each column in a document, and whether they have a header.
#[pyfunction]
pub(crate) fn schema_columns(document: &str) -> PyResult<(Vec<Described>, bool)> {
    let schema = from_document(document)?;
    let describe = |column: &Column| (column.name().to_owned(), kind(column), Vec::new());
    let mut columns: Vec<Described> = schema.columns().iter().map(describe).collect();
    for feature in schema.features() {
        if let Feature::Indicator(column, level) = feature {
            columns[*column].2.push(level.to_string());
        }
    }
    Ok((columns, schema.has_header()))
}

type Described = (String, &'static str, Vec<String>);

fn kind(column: &Column) -> &'static str {
    match (column.role(), column.cell_type()) {
        (Role::Number(_), CellType::Date) => "date",
        (Role::Number(_), CellType::Duration) => "duration",
        (Role::Number(_), _) => "number",
        (Role::Text, _) => "text",
        (Role::Offset, _) => "offset",
        (Role::Exposure, _) => "exposure",
        (_, CellType::Empty) => "empty",
        _ => "unused",
    }
}
