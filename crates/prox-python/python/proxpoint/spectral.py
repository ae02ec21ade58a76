"""The regularizers of ``prox-spectral``, which rest on a decomposition of a matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _cells, _core
from ._arrays import Array, MatrixLike
from ._interface import Labelled, axis_labels, label_order, labels_of
from .regularizers import _BuiltInRegularizer

__all__ = ["Affine", "NuclearNorm", "Quadratic"]


class _Matrix(NamedTuple):
    """The entries, with any labels of the rows and of the columns."""

    array: Array
    rows: tuple[Any, ...] | None
    columns: tuple[Any, ...] | None


def _matrix(name: str, value: Any) -> _Matrix:
    """From a dense or sparse matrix, a data frame or a list of series. A vector is one row."""
    rows, columns = None, labels_of(value)
    if _cells.is_frame(value):
        columns = axis_labels(_cells.names(value))
        rows = axis_labels(value.index) if _cells.is_pandas(value) else None
    elif _arrays.is_sparse(value):
        value = _arrays.densify(name, value)
    elif columns is None and isinstance(value, list | tuple):
        columns = next(filter(None, map(labels_of, value)), None)
        if columns is not None:
            value = [
                _by_label(f"{name}[{i}]", row, f"the other rows of {name}", columns)
                for i, row in enumerate(value)
            ]
    array = np.atleast_2d(_arrays.real(name, value))
    if array.ndim != 2:
        raise ValueError(f"{name} has shape {array.shape}, but must be a matrix")
    return _Matrix(array, rows, columns)


def _by_label(name: str, vector: Any, other: str, wanted: tuple[Any, ...]) -> Array:
    """`vector` in the order of the labels of `other`. With none of its own it counts from 0."""
    array = np.atleast_1d(_arrays.real(name, vector))
    labels = labels_of(vector) or range(len(array))
    return array[label_order(name, labels, other, wanted)]


class _Decomposed(_BuiltInRegularizer):
    def _keep(self, columns: tuple[Any, ...] | None, **arrays: Array) -> None:
        """Store the parameters, and decompose them once for all later calls."""
        for name, array in arrays.items():
            values = array.astype(np.float64).tolist()
            frozen = tuple(map(tuple, values) if array.ndim == 2 else values)
            if array.ndim == 2 and columns is not None:
                frozen = Labelled.of(frozen, columns)
            object.__setattr__(self, name, frozen)
        object.__setattr__(self, "_decomposed", _core.Decomposed())
        _core.check_regularizer(self)


@dataclass(frozen=True)
class Affine(_Decomposed, built_in=True):
    """The constraint ``A @ x == b``. Rows may depend on each other, but not conflict.

    A fit takes the columns of a data frame, or of a list of series, by their labels.
    """

    A: MatrixLike
    b: ArrayLike

    def __post_init__(self) -> None:
        (A, rows, columns), b = _matrix("A", self.A), self.b
        if rows is not None and labels_of(b) is not None:
            b = _by_label("b", b, "the rows of A", rows)
        self._keep(columns, A=A, b=_arrays.per_row("b", b, np.float64, len(A)))

    def _reordered(self, field: Labelled, order: list[int]) -> list[Any]:
        return [[row[k] for k in order] for row in field]


@dataclass(frozen=True)
class Quadratic(_Decomposed, built_in=True):
    """``x @ Q @ x / 2``, for a symmetric, positive semidefinite `Q`.

    A fit takes the rows and the columns of a data frame by their labels.
    """

    Q: MatrixLike

    def __post_init__(self) -> None:
        Q, rows, columns = _matrix("Q", self.Q)
        if Q.shape[0] != Q.shape[1]:
            raise ValueError(f"Q has shape {Q.shape}, but must be square")
        if rows is not None and columns is not None:
            Q = Q[label_order("the rows of Q", rows, "its columns", columns)]
        self._keep(columns or rows, Q=Q)

    def _reordered(self, field: Labelled, order: list[int]) -> list[Any]:
        return [[field[i][k] for k in order] for i in order]


@dataclass(frozen=True)
class NuclearNorm(_BuiltInRegularizer, built_in=True):
    """`mu` times the sum of the singular values of ``x.reshape(shape)``."""

    mu: float
    shape: tuple[int, int]
