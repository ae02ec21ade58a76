"""Exact proximal-point steps for multinomial logistic regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _pickles
from ._arrays import Array, MatrixLike
from ._interface import Regularizer
from ._point import Point
from ._progress import Progress, epoch_listener
from .steps import Epoch

__all__ = ["SoftmaxProxPoint", "SoftmaxStep"]


@dataclass(frozen=True, eq=False)
class SoftmaxStep:
    """What a softmax step reports.

    Attributes
    ----------
    loss, penalty : float
        Their values before the step.
    duals : ndarray of shape (k,)
        The weight times the probabilities after the step, less 1 at the label.
    """

    loss: float
    penalty: float
    duals: Array


@dataclass(frozen=True)
class SoftmaxProxPoint:
    """Exact steps for the loss ``logsumexp(W @ a) - (W @ a)[label]``.

    Parameters
    ----------
    regularizer : L1, SquaredL2 or ElasticNet, optional
        The penalty on each class's weights. `Blocks` of these may leave some free.
    """

    regularizer: Regularizer | None = None

    def __post_init__(self) -> None:
        _core.check_regularizer(self.regularizer)

    def step(
        self,
        W: Array,
        eta: ArrayLike,
        a: MatrixLike,
        label: int,
        *,
        weight: float = 1.0,
    ) -> SoftmaxStep:
        """Take the step on one row.

        Parameters
        ----------
        W : ndarray of shape (k, d), float32 or float64
            Each class's weights, which move in place.
        eta : float or array-like of shape (d,) or (k, d)
            The step size, or one for each column or each weight.
        a : array-like or sparse array of shape (d,)
            The row.
        label : int
            Its class, counted from 0.
        weight : float, default=1
            Multiplies the loss.

        Returns
        -------
        SoftmaxStep
        """
        point = Point("W", W, 2)
        row = point.row("a", a)
        sizes = point.sizes("eta", eta, point.shape[1:], point.shape)
        number = _classes("label", label, len(W), ())
        weight = _arrays.number("weight", weight)
        with point as copy:
            step = _core.softmax_step(
                self.regularizer, copy, sizes, row, int(number), weight
            )
            return SoftmaxStep(*step)

    def epoch(
        self,
        W: Array,
        etas: ArrayLike,
        A: MatrixLike,
        labels: ArrayLike,
        *,
        weight: ArrayLike = 1.0,
        progress: Progress = False,
    ) -> Epoch:
        """Take a step on each row of `A` in turn, as `ProxPoint.epoch` does."""
        point = Point("W", W, 2)
        rows = point.rows("A", A)
        total = rows.shape[0]
        sizes = point.sizes("etas", etas, (total,), (1,))
        samples = (
            _arrays.plain(np.broadcast_to(sizes, total), point.dtype),
            _classes("labels", labels, len(W), (total,)),
            _arrays.per_row("weight", weight, point.dtype, total),
        )
        listener = epoch_listener(progress, total)
        with point as copy:
            loss = _core.softmax_epoch(self.regularizer, copy, rows, samples, listener)
            return Epoch(loss)

    def __reduce__(self) -> _pickles.Reduced:
        return _pickles.reduce(type(self), self.regularizer)


def _classes(name: str, labels: ArrayLike, count: int, shape: tuple[int, ...]) -> Array:
    """Labels of this shape, as the numbers of so many classes."""
    given = _arrays.real(name, labels)
    is_class = (given >= 0) & (given < count) & (given == np.floor(given))
    _arrays.require(name, given, is_class, f"a class from 0 to {count - 1}")
    return _arrays.shaped(name, given, np.uintp, shape)
