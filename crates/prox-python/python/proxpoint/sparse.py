"""Single steps on sparse rows, at a cost that does not depend on the length of x."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array
from ._interface import Loss, Regularizer
from .steps import ProxPoint

__all__ = ["SparseProxPoint", "SparseStep"]


@dataclass(frozen=True)
class SparseStep:
    """What a step on a sparse row reports.

    Attributes
    ----------
    loss : float
        The loss before the step.
    dual : float
        The subgradient of the loss after the step.
    """

    loss: float
    dual: float


class SparseProxPoint:
    """The steps of `ProxPoint` on sparse rows, for methods that loop in Python.

    A step touches only the coordinates that its row names. The shrinking of the others,
    their drift along a linear term and their average wait until they are read. That is
    why this optimizer owns x. After any error it is as it was.

    Parameters
    ----------
    loss : Loss
    regularizer : L1, SquaredL2 or ElasticNet, optional
        `Blocks` may keep it to one range of coordinates.
    x : array-like of shape (d,)
        The start, which is copied. If it is float32, so are the steps.
    """

    def __init__(
        self, loss: Loss, regularizer: Regularizer | None = None, *, x: ArrayLike
    ) -> None:
        given = _arrays.real("x", x)
        if given.ndim != 1:
            raise ValueError(f"x has shape {given.shape}, but must be 1-D")
        self.loss = ProxPoint(loss).loss
        self._dtype, self._last = _arrays.float_type(given), len(given) - 1
        self._x = _core.LazyPoint(regularizer, _arrays.plain(given, self._dtype))

    def step(
        self,
        eta: float,
        indices: ArrayLike,
        values: ArrayLike,
        b: float,
        *,
        weight: float | None = None,
        label: float | None = None,
        count: float | None = None,
        loss: Loss | None = None,
        control: float = 0.0,
        rate: float = 0.0,
    ) -> SparseStep:
        """Take the exact step on the row ``a`` that has `values` at `indices`.

        With the linear term ``c`` and the new dual ``s``::

            x = argmin h(a @ y + b) - control·(a @ y) + c @ y + r(y) + ‖y - x‖²/(2·eta)
            c += rate·(s - control)·a

        Point-SAGA gives the row's last dual as `control`, and ``1/n`` as `rate`. The
        other keywords are as in `ProxPoint.step`.
        """
        extras = {"weight": weight, "label": label, "count": count}
        numbers = (
            _arrays.number("b", b),
            *(None if v is None else _arrays.number(k, v) for k, v in extras.items()),
        )
        pair = _arrays.number("control", control), _arrays.number("rate", rate)
        step = self._x.step(
            self.loss if loss is None else loss,
            _arrays.number("eta", eta),
            *self._entries(indices, values),
            numbers,
            pair if any(pair) else None,
        )
        return SparseStep(*step)

    def weight(self, j: int) -> float:
        """Coordinate `j` of x."""
        return self._x.weight(_arrays.integer("j", j, 0, self._last)) or 0.0

    def set_weight(self, j: int, value: float) -> None:
        """Replace coordinate `j` of x."""
        place = _arrays.integer("j", j, 0, self._last)
        self._x.set_weight(place, _arrays.number("value", value))

    def weights(self) -> Array:
        """A copy of x."""
        return self._x.vector("weights")

    def add_to_linear_term(self, indices: ArrayLike, values: ArrayLike) -> None:
        """Add to ``c``, which starts at 0. No reported loss includes ``c @ x``."""
        self._x.add_to_linear_term(*self._entries(indices, values))

    def linear_term(self) -> Array:
        """A copy of ``c``."""
        return self._x.vector("linear term")

    def start_averaging(self, power: int = 0) -> None:
        """Start a new `average`, in which step t from now has the weight ``t**power``."""
        most = _core.MAX_AVERAGING_POWER
        self._x.start_averaging(_arrays.integer("power", power, 0, most))

    def average(self) -> Array:
        """The mean of the iterates, or x if no step has been averaged."""
        return self._x.vector("average")

    def _entries(self, indices: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
        places = _arrays.whole_numbers("indices", indices, np.int64)
        return places, _arrays.shaped("values", values, self._dtype, places.shape)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a SparseProxPoint cannot be pickled or copied; keep weights()")
