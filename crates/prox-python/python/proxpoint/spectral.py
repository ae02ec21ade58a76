"""The regularizers of ``prox-spectral``, which rest on a decomposition of a matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, MatrixLike
from .regularizers import _BuiltInRegularizer

__all__ = ["Affine", "NuclearNorm", "Quadratic"]


def _matrix(name: str, value: MatrixLike) -> Array:
    """A dense or sparse matrix as an array. A vector is one row."""
    dense = _arrays.densify(name, value) if _arrays.is_sparse(value) else value
    array = np.atleast_2d(_arrays.real(name, dense))
    if array.ndim != 2:
        raise ValueError(f"{name} has shape {array.shape}, but must be a matrix")
    return array


class _Decomposed(_BuiltInRegularizer):
    def _keep(self, **arrays: Array) -> None:
        """Store the parameters, and decompose them once for all later calls."""
        for name, array in arrays.items():
            values = array.astype(np.float64).tolist()
            frozen = tuple(map(tuple, values) if array.ndim == 2 else values)
            object.__setattr__(self, name, frozen)
        object.__setattr__(self, "_decomposed", _core.Decomposed())
        _core.check_regularizer(self)


@dataclass(frozen=True)
class Affine(_Decomposed, built_in=True):
    """The constraint ``A @ x == b``. Rows may depend on each other, but not conflict."""

    A: MatrixLike
    b: ArrayLike

    def __post_init__(self) -> None:
        A = _matrix("A", self.A)
        self._keep(A=A, b=_arrays.per_row("b", self.b, np.float64, len(A)))


@dataclass(frozen=True)
class Quadratic(_Decomposed, built_in=True):
    """``x @ Q @ x / 2``, for a symmetric, positive semidefinite `Q`."""

    Q: MatrixLike

    def __post_init__(self) -> None:
        Q = _matrix("Q", self.Q)
        if Q.shape[0] != Q.shape[1]:
            raise ValueError(f"Q has shape {Q.shape}, but must be square")
        self._keep(Q=Q)


@dataclass(frozen=True)
class NuclearNorm(_BuiltInRegularizer, built_in=True):
    """`mu` times the sum of the singular values of ``x.reshape(shape)``."""

    mu: float
    shape: tuple[int, int]
