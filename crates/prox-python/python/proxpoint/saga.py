"""Point-SAGA (Defazio, 2016): exact steps of a constant size that reach the optimum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _pickles
from ._arrays import Array, MatrixLike, Rows
from ._interface import Loss, Regularizer
from ._point import Point, Samples, row_losses
from .steps import Epoch, ProxPoint

__all__ = ["Certificate", "PointSaga"]


@dataclass(frozen=True)
class Certificate:
    """How far a point can be from the optimum.

    Attributes
    ----------
    objective : float
        The mean loss plus the penalty.
    gap : float or None
        No point has an objective below ``objective - gap``, to rounding. It is None if
        the duals give no bound: the regularizer has no `conjugate`, or leaves more than
        one coordinate free to grow.
    """

    objective: float
    gap: float | None


class _Run(NamedTuple):
    loss: Loss
    regularizer: Regularizer | None
    duals: Array
    seed: int
    rows: Rows
    samples: Samples
    losses: list[Loss] | None


class PointSaga:
    """Minimizes ``mean(h(A @ x + b)) + r(x)`` by exact steps on random rows.

    It keeps each row's last dual, and corrects each step by them, so that a constant
    step size reaches the optimum. Every call must therefore be given the same rows.

    Parameters
    ----------
    loss : Loss
    regularizer : Regularizer, optional
    seed : int, default=0
        Decides the order of the rows.
    duals : array-like of shape (n,), optional
        Those of an earlier run, as at the last point of a path. By default they are 0.

    Attributes
    ----------
    duals : ndarray of shape (n,) or None
        Each row's last dual, once there has been an epoch.
    seed : int
        The seed of the next epoch.
    """

    def __init__(
        self,
        loss: Loss,
        regularizer: Regularizer | None = None,
        seed: int = 0,
        duals: ArrayLike | None = None,
    ) -> None:
        checked = ProxPoint(loss, regularizer)
        self.loss, self.regularizer = checked.loss, checked.regularizer
        self.seed = _arrays.integer("seed", seed, 0, 2**64 - 1)
        self.duals = None if duals is None else _arrays.real("duals", duals).copy()

    def epoch(
        self,
        x: Array,
        eta: float,
        A: MatrixLike,
        b: ArrayLike,
        *,
        weight: ArrayLike | None = None,
        label: ArrayLike | None = None,
        count: ArrayLike | None = None,
        losses: Sequence[Loss] | None = None,
    ) -> Epoch:
        """Take a step on each row, in a new random order, without the GIL.

        Parameters
        ----------
        x : ndarray of shape (d,), float32 or float64
            The point, which moves in place. After an error or Ctrl-C it is as it was,
            and so is the optimizer.
        eta : float
            The step size. A good one is from 1 to 10 over the greatest ``‖a‖²``.
        A : array-like or sparse matrix of shape (n, d)
            The rows. With no regularizer or an elastic net, a step on a sparse row costs
            its nonzeros.
        b, weight, label, count, losses
            As in `ProxPoint.epoch`.

        Returns
        -------
        Epoch
        """
        point, size = Point("x", x, 1), _arrays.number("eta", eta)
        run = self._run(point, A, b, (weight, label, count), losses)
        with point as copy:
            loss, self.duals, self.seed = _core.saga_epoch(run, copy, size)
        return Epoch(loss)

    def certify(
        self,
        x: ArrayLike,
        A: MatrixLike,
        b: ArrayLike,
        *,
        weight: ArrayLike | None = None,
        label: ArrayLike | None = None,
        count: ArrayLike | None = None,
        losses: Sequence[Loss] | None = None,
    ) -> Certificate:
        """The objective at `x`, and a duality gap from the duals, in two passes over `A`."""
        given = _arrays.real("x", x)
        copy = np.array(given, dtype=_arrays.float_type(given))
        run = self._run(Point("x", copy, 1), A, b, (weight, label, count), losses)
        return Certificate(*_core.saga_certify(run, copy))

    def _run(
        self,
        point: Point,
        A: MatrixLike,
        b: ArrayLike,
        extras: tuple[Any, Any, Any],
        losses: Sequence[Loss] | None,
    ) -> _Run:
        rows = point.rows("A", A)
        total = rows.shape[0]
        if self.duals is not None and self.duals.shape != (total,):
            raise ValueError(
                f"A has {total} rows, but the duals have shape {self.duals.shape}; "
                "other rows need a new PointSaga"
            )
        duals = _arrays.per_row(
            "duals", 0 if self.duals is None else self.duals, point.dtype, total
        )
        state = (self.loss, self.regularizer, duals, self.seed)
        samples = point.samples(total, b, *extras)
        return _Run(*state, rows, samples, row_losses(losses, total))

    def __reduce__(self) -> _pickles.Reduced:
        state = (self.loss, self.regularizer, self.seed, self.duals)
        return _pickles.reduce(type(self), *state)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.loss!r}, {self.regularizer!r})"
