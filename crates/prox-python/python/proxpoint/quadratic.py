"""The exact step on a convex loss of a quadratic model, for any step size."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _core, _pickles
from ._arrays import Array, MatrixLike
from ._core import Step
from ._interface import Loss
from ._point import Point
from .steps import ProxPoint

__all__ = [
    "FactorizationMachine",
    "QuadraticModel",
    "QuadraticProxPoint",
    "SquaredMargin",
]


class QuadraticModel(ABC):
    """``g(x) = x @ Q @ x/2 + c @ x + d``, for a symmetric ``Q`` that need not be definite.

    A subclass defines `value`, `gradient` and `solve`.

    Attributes
    ----------
    dimension : int or None
        Set it if ``g`` is defined for one length only.
    """

    dimension: int | None = None

    @abstractmethod
    def value(self, x: Array) -> float:
        """``g(x)``."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """``Q @ x + c``."""

    @abstractmethod
    def solve(self, t: float, v: Array) -> Array | None:
        """The ``y`` with ``y + t·Q @ y = v``, or None unless ``I + t·Q`` is definite.

        That matrix may be nearly singular, so the method should be backward stable, as
        a Cholesky factorization is.
        """

    def _parts(self, dtype: DTypeLike, length: int) -> tuple[Any, ...]:
        """The model as the native module reads it, for an x of this type and length."""
        return length if self.dimension is None else self.dimension, self

    def _vector(self, method: str, t: float | None, v: Array) -> Array | None:
        """What the native module calls, for a result of the type and shape of `v`."""
        result = self.gradient(v) if t is None else self.solve(t, v)
        if result is None and t is not None:
            return None
        return _arrays.shaped(
            f"the result of {method}", np.asarray(result), v.dtype, v.shape
        )


class _BuiltInModel(QuadraticModel):
    dimension: int

    def value(self, x: ArrayLike) -> float:
        return self._evaluate("value", x)[0] or 0.0

    def gradient(self, x: ArrayLike) -> Array:
        return self._evaluate("gradient", x)[1]

    def solve(self, t: float, v: ArrayLike) -> Array | None:
        outcome, y = self._evaluate("solve", v, _finite("t", t))
        return None if outcome is None else y

    def _evaluate(
        self, method: str, x: ArrayLike, t: float = 0.0
    ) -> tuple[float | None, Array]:
        given = _arrays.real("x", x)
        _arrays.check_shape("x", given.shape, (self.dimension,))
        copy = np.array(given, dtype=_arrays.float_type(given))
        _arrays.require("x", copy, np.isfinite(copy), "finite")
        parts = self._parts(copy.dtype, len(copy))
        return _core.evaluate_quadratic(parts, method, t, copy), copy


class SquaredMargin(_BuiltInModel):
    """``g(x) = (a @ x)² + b``. Phase retrieval has ``b = -y`` for the intensity ``y``.

    Parameters
    ----------
    a : array-like or sparse array of shape (d,)
    b : float
    """

    def __init__(self, a: MatrixLike, b: float) -> None:
        self.dimension, indices, values = _row(a)
        if indices is not None:
            values = np.bincount(indices.astype(np.intp), values, self.dimension)
        self._a, self._b = values, _finite("b", b)

    def _parts(self, dtype: DTypeLike, length: int) -> tuple[Any, ...]:
        return _arrays.plain(self._a, dtype), self._b


class FactorizationMachine(_BuiltInModel):
    """``g(x) = b + x[0] + w @ a + Σ_{i<j} a[i]·a[j]·(v[i] @ v[j])`` (Rendle, 2010).

    x is ``x[0]``, then the d weights ``w``, then the d rows ``v[j]``. So it has the
    length ``1 + d·(1 + rank)``.

    Parameters
    ----------
    a : array-like or sparse array of shape (d,)
        The features. A step on a sparse row reads and moves only the weights of its
        entries.
    rank : int
        The length of each ``v[j]``.
    b : float
        The offset, such as minus the target.
    """

    def __init__(self, a: MatrixLike, rank: int, b: float) -> None:
        self._features, self._indices, self._values = _row(a)
        self._rank, self._b = _arrays.integer("rank", rank, 1), _finite("b", b)
        self.dimension = 1 + self._features * (1 + self._rank)

    def _parts(self, dtype: DTypeLike, length: int) -> tuple[Any, ...]:
        values = _arrays.plain(self._values, dtype)
        return values, self._b, self._rank, self._features, self._indices


def _finite(name: str, value: float) -> float:
    number = _arrays.shaped(name, value, np.float64, ())
    _arrays.require(name, number, np.isfinite(number), "finite")
    return float(number)


def _row(a: MatrixLike) -> tuple[int, Array | None, Array]:
    """A row's length, and copies of its values and, if it is sparse, of their indices."""
    if _arrays.is_sparse(a):
        csr = _arrays.canonical_csr("a", a)
        if csr.shape[0] != 1:
            raise ValueError(f"a has shape {csr.shape}, but must be one row")
        length, values = csr.shape[1], _arrays.real("a", csr.data)
        is_inside = (csr.indices >= 0) & (csr.indices < length)
        _arrays.require("a.indices", csr.indices, is_inside, "the number of a column")
        _arrays.require("a.data", values, np.isfinite(values), "finite")
        return length, csr.indices.astype(np.uintp), values.copy()
    values = _arrays.real("a", a)
    if values.ndim != 1:
        raise ValueError(f"a has shape {values.shape}, but must be 1-D")
    _arrays.require("a", values, np.isfinite(values), "finite")
    return len(values), None, values.copy()


class QuadraticProxPoint:
    """Exact proximal-point steps on ``h(g(x))``, for a loss ``h`` and a quadratic ``g``.

    A step moves x, in place, to a global minimizer of::

        h(g(y)) + ‖y - x‖²/(2·eta)

    That problem is not convex, but `eta` has no limit.

    Parameters
    ----------
    loss : Loss
    """

    def __init__(self, loss: Loss) -> None:
        self.loss = ProxPoint(loss).loss

    def step(
        self,
        x: Array,
        eta: float,
        inner: QuadraticModel,
        *,
        weight: float | None = None,
        label: float | None = None,
        count: float | None = None,
    ) -> Step:
        """Take the exact step on one model.

        Parameters
        ----------
        x : ndarray of shape (d,), float32 or float64
            The point, which moves in place. After an error it is as it was.
        eta : float
            The step size.
        inner : QuadraticModel
            The model ``g``.
        weight, label, count : float, optional
            As in `ProxPoint.step`. A label makes the margin ``-label * g(x)``.

        Returns
        -------
        Step
            Its penalty is 0.
        """
        if not isinstance(inner, QuadraticModel):
            raise TypeError(
                f"inner must be a QuadraticModel, not {type(inner).__name__}"
            )
        point, size = Point("x", x, 1), _arrays.number("eta", eta)
        parts = inner._parts(point.dtype, len(x))
        samples = point.samples(1, 0.0, weight, label, count)
        # A plain x is moved directly, as a backup would cost O(d) for a sparse row.
        # None is needed, since a native step that fails writes nothing.
        is_plain = type(x) is np.ndarray and x.flags.c_contiguous and x.flags.aligned
        with nullcontext(x) if is_plain else point as moved:
            return _core.quadratic_step(self.loss, moved, size, parts, samples)

    def __reduce__(self) -> _pickles.Reduced:
        return _pickles.reduce(type(self), self.loss)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.loss!r})"
