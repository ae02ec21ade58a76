"""From an estimator's X, be it a matrix or a data frame, to rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import validate_data

from . import _arrays, _cells, _core, _data, _frames
from ._arrays import Array, Columns, MatrixLike, Rows
from ._frames import Encoding


def _sole_name(y: object) -> object:
    """The name of a series, or of the only column of a frame."""
    if not hasattr(y, "columns"):
        return getattr(y, "name", None) if getattr(y, "ndim", 1) == 1 else None
    return y.columns[0] if len(y.columns) == 1 else None


def learn(
    estimator: Any, X: Any, y: object, sample_weight: ArrayLike | None
) -> Rows | Columns:
    """The rows of a fit. The estimator records how they were read."""
    estimator._encoding, estimator._takes_any_width = None, False
    estimator._first_index = 1 if _arrays.is_sparse(X) else None
    if not _cells.is_frame(X):
        return _data.feature_rows(estimator, X, reset=True)
    if not len(X):
        raise ValueError("X has 0 samples, but needs at least 1")
    rows = None
    if _cells.booleans(X) is not None:
        rows = _data.feature_rows(estimator, X, reset=True)
        names = getattr(estimator, "feature_names_in_", ())
        if isinstance(rows, _arrays.Csr) or len(set(names)) < rows.shape[1]:
            return rows
    weights, target = _data.sample_weights(sample_weight, len(X)), _sole_name(y)
    if isinstance(rows, np.ndarray):
        estimator._encoding = _frames.learn_matrix(X, rows, weights, target)
        if estimator._encoding is not None:
            return rows
    estimator._encoding, columns = _frames.learn(X, weights, target)
    validate_data(estimator, X, reset=True, skip_check_array=True)
    return columns


def declare(estimator: Any, header: Any, y: object) -> None:
    """Record the columns of a Dask collection, from its `header` of no rows."""
    estimator._encoding, estimator._takes_any_width, estimator._first_index = (
        None,
        False,
        None,
    )
    validate_data(estimator, header, reset=True, skip_check_array=True)
    if _cells.is_frame(header) and (
        hasattr(estimator, "feature_names_in_") or _cells.booleans(header) is None
    ):
        estimator._encoding = _frames.declared(header, _sole_name(y))


def check_header(estimator: Any, header: Any) -> None:
    """Refuse a Dask collection whose columns do not suit the model."""
    encoding: Encoding | None = estimator._encoding
    if encoding is not None and not encoding.is_matrix and _cells.is_frame(header):
        _frames.read(encoding, header, places(encoding, header), estimator._model()[0])
        return
    _check_takes_matrix(encoding, header)
    if not estimator._takes_any_width:
        validate_data(estimator, header, reset=False, skip_check_array=True)


def _check_takes_matrix(encoding: Encoding | None, X: object) -> None:
    if encoding is not None and not encoding.has_only_numbers():
        raise TypeError(
            "the model reads columns of text or dates, so X must be a data frame, "
            f"not {type(X).__name__}"
        )
    if encoding is not None:
        _frames.warn_of_durations(encoding)


def read(estimator: Any, X: Any, *, predicts: bool) -> Rows | Columns:
    """Later rows, read as those of the fit were."""
    encoding: Encoding | None = estimator._encoding
    if isinstance(X, Columns):
        return X
    if encoding is None:
        if estimator._takes_any_width:
            X = _with_width(X, estimator.n_features_in_)
        return _data.feature_rows(estimator, X, reset=False)
    is_named = _cells.is_frame(X) and any(isinstance(n, str) for n in _cells.names(X))
    if not (is_named if encoding.is_matrix else _cells.is_frame(X)):
        _check_takes_matrix(encoding, X)
        return _data.feature_rows(estimator, X, reset=False)
    if encoding.is_matrix:
        validate_data(estimator, X, reset=False, skip_check_array=True)
    if not len(X):
        raise ValueError("X has 0 samples, but needs at least 1")
    if encoding.is_matrix and _cells.booleans(X) is not None:
        rows = _data.feature_rows(estimator, X, reset=False)
        with np.errstate(over="ignore", invalid="ignore"):
            if isinstance(rows, _arrays.Csr) or np.isfinite(rows.sum()):
                return rows
    coef = estimator._model()[0] if predicts else None
    return _frames.read(encoding, X, places(encoding, X), coef)


def places(encoding: Encoding, frame: Any) -> dict[str, int]:
    """Where the frame has each column."""
    if encoding.has_header:
        return _frames.positions(frame)
    found = len(_cells.names(frame))
    for columns in (encoding.inputs(), encoding.columns):
        if len(columns) == found:
            return {column.name: k for k, column in enumerate(columns)}
    raise ValueError(
        f"the model's columns have no names, so X must have its {len(encoding.inputs())} "
        f"features in order, but has {found} columns"
    )


def _with_width(X: MatrixLike, width: int) -> MatrixLike:
    """As in LIBSVM rows, a column that the model lacks or that `X` lacks counts as 0."""
    if _arrays.is_sparse(X) and np.ndim(X) == 2:
        matrix = _arrays.canonical_csr("X", X).copy()
        matrix.resize(matrix.shape[0], width)
        return matrix
    if np.ndim(X) != 2:
        return X
    kept = _arrays.real("X", X)[:, :width]
    return np.pad(kept, ((0, 0), (0, width - kept.shape[1])))


def offsets(
    encoding: Encoding | None, X: MatrixLike, given: ArrayLike | None
) -> ArrayLike | None:
    """The offsets that are `given`, or else those in the columns that a model file names."""
    if given is not None or encoding is None:
        return given
    total: Array | None = None
    for column in encoding.offset_columns():
        found = places(encoding, X) if _cells.is_frame(X) else {}
        if column.name not in found:
            raise ValueError(
                f'X has no column "{column.name}", which is the model\'s {column.kind}; '
                "add it, or pass offset"
            )
        series = _cells.series(X, found[column.name])
        values = _frames.required(encoding, column, series)
        if column.kind == "exposure":
            _arrays.require(column.name, values, values >= 0, "at least 0")
            values = _core.log_exposures(values)
        total = values if total is None else total + values
    return total
