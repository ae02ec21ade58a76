"""From an estimator's X and y to the arrays of a fit."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from . import _arrays, _cells
from ._arrays import Array, Columns, MatrixLike, Rows

# Beyond so many labels, scikit-learn warns if most are distinct.
_FEW_CLASSES = 20


class Data(NamedTuple):
    """Rows with either `targets` (float64) or `classes` (uint32, counted from 0).

    Several targets are one row after another. With `events` the targets are survival
    times. The native module checks the values and the lengths.
    """

    rows: Rows | Columns
    targets: Array | None
    classes: Array | None
    weights: Array | None
    offsets: Array | None
    events: Array | None = None
    strata: Array | None = None


def _is_plain(values: object, dimensions: int) -> TypeGuard[Array]:
    """Whether it is an array of real numbers, which needs none of scikit-learn's slow checks."""
    return (
        type(values) is np.ndarray
        and values.ndim == dimensions
        and values.size > 0
        and values.dtype.kind in "fiub"
    )


def _is_finite_vector(values: object) -> TypeGuard[Array]:
    return _is_plain(values, 1) and bool(np.isfinite(values).all())


def feature_rows(estimator: Any, X: MatrixLike, *, reset: bool) -> Rows:
    """`X` as rows. The estimator records its columns if `reset`, or else checks them.

    A float array in C or Fortran order, or a canonical CSR matrix, is not copied.
    """
    if _arrays.is_sparse(X) and np.ndim(X) == 2:
        _arrays.coordinates("the number of columns", np.shape(X)[1])
        X = _arrays.canonical_csr("X", X)
    elif isinstance(X, np.ma.MaskedArray):
        X = _arrays.real("X", X)
    checked: Any = X
    is_ready = _is_plain(X, 2) and X.dtype in _arrays.FLOATS
    if is_ready and reset:
        estimator.n_features_in_ = checked.shape[1]
    if (
        not is_ready
        or hasattr(estimator, "feature_names_in_")
        or checked.shape[1] != getattr(estimator, "n_features_in_", None)
    ):
        checked = validate_data(
            estimator,
            X,
            reset=reset,
            accept_sparse="csr",
            dtype=[np.float64, np.float32],
            ensure_all_finite=False,
        )
    if _arrays.is_sparse(checked):
        csr = _arrays.canonical_csr("X", checked)
        return _arrays.csr_parts("X", csr, checked.dtype)
    if checked.flags.f_contiguous and checked.flags.aligned:
        return np.asarray(checked)
    return _arrays.plain(checked, checked.dtype)


def column(name: str, values: ArrayLike | None, rows: int) -> Array | None:
    """A finite float64 for each row, from as many or from one for all."""
    if values is None:
        return None
    _arrays.check_unmasked(name, values)
    if np.ndim(np.asarray(values)) and not _is_finite_vector(values):
        values = check_array(values, ensure_2d=False, dtype=np.float64, input_name=name)
    return _arrays.per_row(name, values, np.float64, rows)


def sample_weights(
    values: ArrayLike | None, rows: int, *, may_be_zero: bool = False
) -> Array | None:
    weights = column("sample_weight", values, rows)
    if weights is not None:
        _arrays.require("sample_weight", weights, weights >= 0, "at least 0")
        if not (may_be_zero or weights.any()):
            raise ValueError("sample_weight is zero for every row")
    return weights


def target_column(y: ArrayLike | None, rows: int) -> Array:
    """`y` as a vector of any type, with no NaN."""
    if y is None:
        raise ValueError(
            "the estimator requires y to be passed, but the target y is None"
        )
    _arrays.check_unmasked("y", y)
    targets: Any = y
    if not _is_finite_vector(y):
        targets = check_array(y, ensure_2d=False, dtype=None, input_name="y")
        targets = column_or_1d(targets, warn=True)
    _check_rows(targets, rows)
    return np.asarray(targets)


def targets_by_name(y: Any, names: Sequence[Hashable]) -> Any:
    """`y` with the columns of these `names` in order, if it is a frame that has names too."""
    if len(names) < 2 or not _cells.is_frame(y):
        return y
    found = _cells.names(y)
    if found == list(names) or (
        isinstance(names[0], str) and not any(isinstance(n, str) for n in found)
    ):
        return y
    places = {name: position for position, name in enumerate(found)}
    if not (len(places) == len(found) == len(names) and places.keys() == set(names)):
        raise ValueError(
            f"y has the columns {found}, but the targets are {list(names)}; "
            "rename them, or pass y.to_numpy() to go by position"
        )
    return _cells.selected(y, [places[name] for name in names])


def target_matrix(y: ArrayLike | None, rows: int, *, is_joint: bool) -> Array:
    """`y` as a vector, or as a matrix if it has several columns or `is_joint`."""
    _arrays.check_unmasked("y", y)
    shape = getattr(y, "shape", None) or np.asarray(y).shape
    if len(shape) != 2 or (shape[1] == 1 and not is_joint):
        return np.asarray(column("y", target_column(y, rows), rows))
    targets = check_array(y, dtype=np.float64, input_name="y")
    _check_rows(targets, rows)
    return _arrays.plain(targets, np.float64)


def _check_rows(targets: Array, rows: int) -> None:
    if len(targets) != rows:
        raise ValueError(
            f"inconsistent numbers of samples: X has {rows} rows, and y has {len(targets)}"
        )


def find_classes(labels: Array, weights: Array | None) -> Array:
    """The sorted labels of the rows that have weight."""
    classes = np.unique(labels if weights is None else labels[weights > 0])
    # scikit-learn's check is slow on all rows, and needs them only for its warning of
    # many classes. Otherwise the distinct labels will do.
    if len(classes) > _FEW_CLASSES:
        check_classification_targets(labels)
    elif not (_is_finite_vector(classes) and (classes == classes // 1).all()):
        check_classification_targets(classes)
    return classes


def class_numbers(labels: Array, classes: Array, weights: Array | None) -> Array:
    """Each label's place in the sorted `classes`. A row of weight 0 may have any label."""
    numbers = np.searchsorted(classes[:-1], labels)
    is_known = classes[numbers] == labels
    is_allowed = is_known if weights is None else is_known | (weights == 0)
    if not is_allowed.all():
        _arrays.require("y", labels, is_allowed, f"one of the classes {classes}")
    return numbers.astype(np.uint32)
