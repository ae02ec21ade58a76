"""Exact proximal-point steps on rows, batches and whole epochs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _pickles
from ._arrays import Array, MatrixLike
from ._core import Step
from ._interface import Loss
from ._interrupts import interruptible
from ._point import Point, Samples, row_losses
from ._progress import Progress, epoch_listener
from .losses import Hinge

__all__ = [
    "BatchStep",
    "Epoch",
    "ProxPoint",
    "aprox",
    "aprox_batch",
    "prox_linear",
    "prox_linear_batch",
]

_Result = TypeVar("_Result")

# The multiplications in a batch's Gram matrix and its factor that are worth a thread.
_LONG_STEP = 1 << 24


@dataclass(frozen=True, eq=False)
class BatchStep:
    """What a step on a batch reports.

    Attributes
    ----------
    loss : float
        The mean of `losses`.
    penalty : float
        ``r(x)`` before the step.
    losses : ndarray of shape (m,)
        Each row's loss before the step.
    duals : ndarray of shape (m,)
        The subgradient of each row's loss after the step.
    """

    loss: float
    penalty: float
    losses: Array
    duals: Array


@dataclass(frozen=True)
class Epoch:
    """What an epoch reports.

    Attributes
    ----------
    loss : float
        The mean of the rows' losses, each before its own step.
    duals : ndarray of shape (n,) or None
        With ``return_duals``, each row's last dual, or 0 if it had no step.
    """

    loss: float
    duals: Array | None = field(default=None, repr=False, compare=False)


class _Plan(NamedTuple):
    """What an epoch does with its rows, as the native module reads it."""

    etas: Array
    samples: Samples
    batch_size: int
    order: Array | None
    losses: list[Loss] | None
    duals: Array | None
    progress: Callable[[int, float], object] | None


class ProxPoint(_core.Stepper):
    """Exact proximal-point steps for a loss ``h`` and a regularizer ``r``.

    A step moves x, in place, to the ``y`` that minimizes::

        mean(h(A @ y + b)) + r(y) + ‖y - x‖²/(2·eta)

    The optimizer holds only work space. After any error x is as it was.

    Parameters
    ----------
    loss : Loss
    regularizer : Regularizer, optional
    """

    def step_batch(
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
    ) -> BatchStep:
        """Take the step on the mean loss of the rows of `A`, which are at most 4096.

        `A` is dense or sparse. `b` and the keywords are as in `step`, with one number
        for each row or one for all. `losses` gives each row its own loss.
        """
        extras = (weight, label, count)
        return self._step_rows("exact", x, eta, "A", A, b, *extras, losses=losses)

    def step_average(
        self,
        x: Array,
        eta: float,
        A: MatrixLike,
        b: ArrayLike,
        *,
        weight: ArrayLike | None = None,
        label: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> BatchStep:
        """Move `x` to the mean of the points that `step` would reach on each row alone."""
        return self._step_rows("average", x, eta, "A", A, b, weight, label, count)

    def epoch(
        self,
        x: Array,
        etas: ArrayLike,
        A: MatrixLike,
        b: ArrayLike,
        batch_size: int = 1,
        *,
        weight: ArrayLike | None = None,
        label: ArrayLike | None = None,
        count: ArrayLike | None = None,
        losses: Sequence[Loss] | None = None,
        order: ArrayLike | None = None,
        return_duals: bool = False,
        progress: Progress = False,
    ) -> Epoch:
        """Take a step on each batch of consecutive rows, without the GIL.

        Parameters
        ----------
        x : ndarray of shape (d,), float32 or float64
            The point, which moves in place. After an error or Ctrl-C it is as it was
            before the first step.
        etas : float or array-like of shape (ceil(n / batch_size),)
            The size of each step, or one for all.
        A : array-like or sparse matrix of shape (n, d)
            The rows. A C-ordered array or a canonical CSR matrix is not copied.
        b : float or array-like of shape (n,)
            The offsets.
        batch_size : int, default=1
            The rows in a step. The last batch may be short.
        weight, label, count : float or array-like of shape (n,), optional
            As in `step`.
        losses : sequence of n Loss, optional
            Each row's own loss, in place of the optimizer's.
        order : array-like of int, optional
            The rows to visit, each any number of times. The batches are then parts of
            this list, and `etas` has a size for each of those.
        return_duals : bool, default=False
            Whether the result has each row's last dual.
        progress : bool or callable, default=False
            Whether to show progress on standard error. A function is called instead,
            with the number of rows done and their mean loss, about ten times a second.

        Returns
        -------
        Epoch
        """
        point = Point("x", x, 1)
        rows = point.rows("A", A)
        total = visits = rows.shape[0]
        if order is not None:
            order = _arrays.whole_numbers("order", order, np.uintp)
            _arrays.require("order", order, order < total, f"below the {total} rows")
            if not (visits := len(order)):
                raise ValueError("order is empty, but an epoch needs a row")
        batch_size = min(_arrays.integer("batch_size", batch_size, 1), visits)
        plan = _Plan(
            point.sizes("etas", etas, (-(-visits // batch_size),), (1,)),
            point.samples(total, b, weight, label, count),
            batch_size,
            order,
            row_losses(losses, total),
            np.zeros(total, point.dtype) if return_duals else None,
            epoch_listener(progress, visits),
        )
        with point as copy:
            loss = _in_batches(batch_size, len(x), self._epoch, copy, rows, plan)
        return Epoch(loss, plan.duals)

    def _convert_and_step(
        self,
        loss: Loss | None,
        x: Array,
        eta: ArrayLike,
        a: MatrixLike,
        b: float,
        *extras: float | None,
    ) -> Step:
        """Where the native `step` turns if it cannot use its arguments as they are."""
        optimizer = self if loss is None else ProxPoint(loss, self.regularizer)
        point = Point("x", x, 1)
        row, sizes = point.row("a", a), point.sizes("eta", eta, point.shape)
        samples = point.samples(1, b, *extras)
        with point as copy:
            return optimizer._row(copy, sizes, row, samples)

    def _step_rows(
        self,
        method: str,
        x: Array,
        eta: float,
        name: str,
        matrix: MatrixLike,
        b: ArrayLike,
        *extras: ArrayLike | None,
        losses: Sequence[Loss] | None = None,
    ) -> BatchStep:
        point = Point("x", x, 1)
        rows = point.rows(name, matrix, dense=method != "exact")
        size = _arrays.number("eta", eta)
        samples = point.samples(rows.shape[0], b, *extras)
        own = row_losses(losses, rows.shape[0])
        with point as copy:
            arguments = (method, copy, size, rows, samples, own)
            return BatchStep(
                *_in_batches(rows.shape[0], len(x), self._batch, *arguments)
            )

    def __reduce__(self) -> _pickles.Reduced:
        return _pickles.reduce(type(self), self.loss, self.regularizer)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.loss!r}, {self.regularizer!r})"


def _in_batches(
    m: int, d: int, steps: Callable[..., _Result], *arguments: object
) -> _Result:
    """Call `steps`, each on `m` rows of length `d`, so that Ctrl-C need not wait for one."""
    is_long = m * m * (m + d) >= _LONG_STEP
    return interruptible(steps, *arguments) if is_long else steps(*arguments)


def prox_linear(
    optimizer: ProxPoint, x: Array, eta: float, value: float, gradient: MatrixLike
) -> Step:
    """Take the prox-linear step on ``h(g(x))``, from the value and gradient of ``g``.

    `x` moves, in place, to the ``y`` that minimizes::

        h(value + gradient @ (y - x)) + r(y) + ‖y - x‖²/(2·eta)
    """
    _check_optimizer(optimizer)
    point = Point("x", x, 1)
    size, value = _arrays.number("eta", eta), _arrays.number("value", value)
    row = point.row("gradient", gradient)
    with point as copy:
        return optimizer._linear(copy, size, value, row)


def prox_linear_batch(
    optimizer: ProxPoint, x: Array, eta: float, values: ArrayLike, gradients: MatrixLike
) -> BatchStep:
    """`prox_linear` on the mean loss of a batch, with a row of `gradients` per value."""
    _check_optimizer(optimizer)
    _arrays.check_shape("values", np.shape(values), np.shape(gradients)[:1])
    return optimizer._step_rows("linear", x, eta, "gradients", gradients, values)


def aprox(
    optimizer: ProxPoint, x: Array, eta: float, value: float, gradient: MatrixLike
) -> Step:
    """Take the APROX step on a cost that is at least 0: its linearization, cut off at 0.

    The optimizer's loss must be `Hinge`. With no regularizer this is a gradient step of
    size ``min(eta, value / ‖gradient‖²)``.
    """
    _check_optimizer(optimizer, Hinge)
    return prox_linear(optimizer, x, eta, value, gradient)


def aprox_batch(
    optimizer: ProxPoint, x: Array, eta: float, values: ArrayLike, gradients: MatrixLike
) -> BatchStep:
    """`aprox` on the mean of a batch's truncated models."""
    _check_optimizer(optimizer, Hinge)
    return prox_linear_batch(optimizer, x, eta, values, gradients)


def _check_optimizer(optimizer: ProxPoint, loss: type = object) -> None:
    if not isinstance(optimizer, ProxPoint):
        raise TypeError(
            f"optimizer must be a ProxPoint, not {type(optimizer).__name__}"
        )
    if not isinstance(optimizer.loss, loss):
        raise TypeError(f"the loss must be {loss.__name__}(), not {optimizer.loss!r}")
