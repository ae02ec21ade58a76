//! Borrowing NumPy arrays and the parts of CSR matrices, without a copy.

use std::ops::Range;

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use prox_optim::{Float, Sample};
use prox_solve::{Block, Matrix};
use pyo3::prelude::*;

use crate::error::invalid;

/// `f32` or `f64`.
pub(crate) trait Real: Float + Element {}

impl<T: Float + Element> Real for T {}

/// Calls a generic function with the float type of an array.
macro_rules! by_dtype {
    ($array:expr, $function:ident($($argument:expr),* $(,)?)) => {
        if $array.is_instance_of::<numpy::PyArrayDyn<f32>>() {
            $function::<f32>($($argument),*)
        } else {
            $function::<f64>($($argument),*)
        }
    };
}

pub(crate) use by_dtype;

/// A matrix as `_arrays.as_rows` gives it, held for reading.
#[derive(FromPyObject)]
pub(crate) enum HeldRows<'py, T: Real> {
    Dense(PyReadonlyArray2<'py, T>),
    Sparse32(HeldCsr<'py, T, i32>),
    Sparse64(HeldCsr<'py, T, i64>),
}

#[derive(FromPyObject)]
pub(crate) struct HeldCsr<'py, T: Real, I: Element> {
    indptr: PyReadonlyArray1<'py, I>,
    indices: PyReadonlyArray1<'py, I>,
    data: PyReadonlyArray1<'py, T>,
    shape: (usize, usize),
}

/// The slices of a [`HeldRows`], which may be read without the GIL.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, T> {
    pub(crate) count: usize,
    pub(crate) width: usize,
    pub(crate) values: &'a [T],
    pub(crate) layout: Layout<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Layout<'a> {
    ByRows,
    /// Only fits and predictions are given this.
    ByColumns,
    Sparse32(Pattern<'a, i32>),
    Sparse64(Pattern<'a, i64>),
}

#[derive(Clone, Copy)]
pub(crate) struct Pattern<'a, I> {
    pub(crate) starts: &'a [I],
    pub(crate) indices: &'a [I],
}

/// Evaluates `$sparse` with a layout's pattern, whatever its index type, or else `$dense`.
macro_rules! by_layout {
    ($layout:expr, $pattern:ident => $sparse:expr, _ => $dense:expr $(,)?) => {
        match $layout {
            $crate::array::Layout::Sparse32($pattern) => $sparse,
            $crate::array::Layout::Sparse64($pattern) => $sparse,
            $crate::array::Layout::ByRows | $crate::array::Layout::ByColumns => $dense,
        }
    };
}

pub(crate) use by_layout;

impl<T: Real> HeldRows<'_, T> {
    pub(crate) fn rows(&self) -> PyResult<Rows<'_, T>> {
        match self {
            Self::Dense(array) => {
                let layout =
                    if array.is_c_contiguous() { Layout::ByRows } else { Layout::ByColumns };
                let (count, width) = (array.shape()[0], array.shape()[1]);
                Ok(Rows { count, width, values: array.as_slice()?, layout })
            }
            Self::Sparse32(csr) => csr.rows(Layout::Sparse32),
            Self::Sparse64(csr) => csr.rows(Layout::Sparse64),
        }
    }
}

impl<T: Real, I: Element> HeldCsr<'_, T, I> {
    fn rows<'a>(&'a self, layout: fn(Pattern<'a, I>) -> Layout<'a>) -> PyResult<Rows<'a, T>> {
        let pattern =
            Pattern { starts: self.indptr.as_slice()?, indices: self.indices.as_slice()? };
        let (count, width) = self.shape;
        Ok(Rows { count, width, values: self.data.as_slice()?, layout: layout(pattern) })
    }
}

impl<'a, T: Real> Rows<'a, T> {
    /// The solver's matrix, which checks every entry.
    pub(crate) fn matrix(self) -> PyResult<Matrix<'a>> {
        let Self { count, width, values, layout } = self;
        let dense =
            if matches!(layout, Layout::ByRows) { Matrix::dense } else { Matrix::by_columns };
        by_layout!(layout,
            pattern => Matrix::sparse(pattern.starts, pattern.indices, values, width),
            _ => dense(values, count, width),
        )
        .map_err(|error| invalid(format!("X, {error}")))
    }

    fn trusted(self) -> PyResult<Matrix<'a>> {
        let Self { count, width, values, layout } = self;
        if matches!(layout, Layout::ByColumns) {
            return self.matrix();
        }
        let matrix = by_layout!(layout,
            own => prox_matrix::Matrix::trusted_sparse(own.starts, own.indices, values, width),
            _ => prox_matrix::Matrix::trusted_dense(values, count, width),
        );
        Ok(matrix.into())
    }
}

/// A matrix of either float type, or an `_arrays.Columns`.
#[derive(FromPyObject)]
pub(crate) enum HeldMatrix<'py> {
    Wide(HeldRows<'py, f64>),
    Narrow(HeldRows<'py, f32>),
    Columns { blocks: Vec<(HeldBlock<'py>, usize)> },
}

#[derive(FromPyObject)]
pub(crate) enum HeldBlock<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Codes(PyReadonlyArray1<'py, u32>),
}

/// The slices of a [`HeldMatrix`], which may be read without the GIL.
pub(crate) enum Unchecked<'a> {
    Wide(Rows<'a, f64>),
    Narrow(Rows<'a, f32>),
    Blocks(Vec<Block<'a>>),
}

impl HeldMatrix<'_> {
    pub(crate) fn borrow<'a>(&'a self) -> PyResult<Unchecked<'a>> {
        let block = |(held, levels): &'a (HeldBlock<'_>, usize)| {
            PyResult::Ok(match held {
                HeldBlock::Numbers(values) => Block::Numbers(values.as_slice()?),
                HeldBlock::Codes(codes) => {
                    Block::Codes { codes: codes.as_slice()?, levels: *levels }
                }
            })
        };
        match self {
            Self::Wide(held) => held.rows().map(Unchecked::Wide),
            Self::Narrow(held) => held.rows().map(Unchecked::Narrow),
            Self::Columns { blocks } => {
                blocks.iter().map(block).collect::<PyResult<_>>().map(Unchecked::Blocks)
            }
        }
    }
}

impl Unchecked<'_> {
    /// The solver's matrix, which checks every entry.
    pub(crate) fn checked(&self) -> PyResult<Matrix<'_>> {
        match self {
            Self::Wide(rows) => rows.matrix(),
            Self::Narrow(rows) => rows.matrix(),
            Self::Blocks(blocks) => {
                Matrix::blocks(blocks).map_err(|error| invalid(format!("X, {error}")))
            }
        }
    }

    /// The matrix of arrays that [`checked`](Self::checked) has accepted before.
    pub(crate) fn trusted(&self) -> PyResult<Matrix<'_>> {
        match self {
            Self::Wide(rows) => rows.trusted(),
            Self::Narrow(rows) => rows.trusted(),
            Self::Blocks(blocks) => Ok(prox_matrix::Matrix::trusted_blocks(blocks).into()),
        }
    }
}

/// The slice of an array that may be absent.
pub(crate) fn optional<'a, T: Element>(
    array: &'a Option<PyReadonlyArray1<'_, T>>,
) -> PyResult<Option<&'a [T]>> {
    Ok(array.as_ref().map(PyReadonlyArray1::as_slice).transpose()?)
}

/// Each row's offset, weight, label and count.
#[derive(FromPyObject)]
pub(crate) struct HeldSamples<'py, T: Real>(
    PyReadonlyArray1<'py, T>,
    Option<PyReadonlyArray1<'py, T>>,
    Option<PyReadonlyArray1<'py, T>>,
    Option<PyReadonlyArray1<'py, T>>,
);

#[derive(Clone, Copy)]
pub(crate) struct Samples<'a, T> {
    pub(crate) offsets: &'a [T],
    extras: [Option<&'a [T]>; 3],
}

impl<T: Real> HeldSamples<'_, T> {
    pub(crate) fn samples(&self) -> PyResult<Samples<'_, T>> {
        let extras = [optional(&self.1)?, optional(&self.2)?, optional(&self.3)?];
        Ok(Samples { offsets: self.0.as_slice()?, extras })
    }
}

impl<T: Real> Samples<'_, T> {
    /// Whether the offsets are all that there is.
    pub(crate) fn is_plain(&self) -> bool {
        self.extras.iter().all(Option::is_none)
    }

    pub(crate) fn collect(&self, rows: Range<usize>) -> Vec<Sample<T>> {
        rows.map(|i| sample(self.offsets[i], self.extras.map(|values| Some(values?[i])))).collect()
    }
}

/// The sample with the offset `b`, and any weight, label and count.
#[inline]
pub(crate) fn sample<T: Float>(b: T, [weight, label, count]: [Option<T>; 3]) -> Sample<T> {
    let sample = Sample::new(b);
    let sample = weight.map_or(sample, |weight| sample.with_weight(weight));
    let sample = label.map_or(sample, |label| sample.with_class(label));
    count.map_or(sample, |count| sample.with_count(count))
}
