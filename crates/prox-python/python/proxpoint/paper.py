"""The classes of Shtoff (2024), with its signatures and return values.

Alex Shtoff, *Efficient algorithms for implementing incremental proximal-point methods*,
Mathematical Programming Computation 16(3), 423-458.

They work on NumPy arrays and on CPU tensors, move x in place, and answer in the kind of
array that they were given. Any `proxpoint.Loss` or `proxpoint.Regularizer` may stand in
for those defined here.
"""

import itertools
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _arrays, _interface, losses, regularizers
from ._arrays import Array
from .steps import ProxPoint

__all__ = [
    "HalfSquared",
    "Hinge",
    "IncConvexOnLinear",
    "IncRegularizedConvexOnLinear",
    "L1Reg",
    "L2NormReg",
    "L2Reg",
    "Logistic",
    "MiniBatchConvLinOptimizer",
    "Regularizer",
]


def _is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def _view(value: Any) -> Any:
    """The memory of a tensor as an array. Anything else stays as it is."""
    return value.detach().numpy() if _is_tensor(value) else value


def _like(model: object, value: Any) -> Any:
    """`value` as a tensor if `model` is one."""
    if not _is_tensor(model):
        return value
    dtype = _arrays.float_type(_view(model))
    return sys.modules["torch"].from_numpy(np.asarray(value, dtype=dtype))


class _Oracles(_interface.Loss):
    """The methods that the paper's three optimizers ask of a loss."""

    def eval(self, z: Any) -> Any:
        """``h(z)``, of a number or of each entry."""
        return _like(z, self.value(_view(z)))

    def solve_dual(self, alpha: Any, beta: Any, tol: float = 0.0) -> Any:
        """The dual of one row, from two numbers, or of a batch, from ``P`` and ``c``.

        That of a batch is the column ``s`` that maximizes
        ``-‖P @ s‖²/2 + c @ s - mean(h*(m·s))``. Either is exact to rounding, however
        large `tol` is.
        """
        if np.ndim(_view(alpha)) != 2:
            return super().solve_dual(_view(alpha), _view(beta))
        rows = _arrays.real("P", _view(alpha)).T
        origin = np.zeros(rows.shape[1], _arrays.float_type(rows))
        step = ProxPoint(self).step_batch(origin, 1.0, rows, _view(beta))
        return _like(alpha, step.duals[:, np.newaxis] / len(rows))

    def conjugate_has_compact_domain(self) -> bool:
        """Whether both ends of `domain` are finite."""
        return all(map(math.isfinite, self.domain()))

    def domain(self) -> tuple[float, float]:
        """The ends of the domain of the conjugate."""
        return self.conjugate_domain()


class HalfSquared(_Oracles, losses.HalfSquared):
    """``z²/2``."""

    def conjugate_prime(self, s: Any) -> Any:
        """The derivative of the conjugate."""
        return s

    def lower_bound_sequence(self) -> Iterator[int]:
        """Points that tend to the lower end of the conjugate's domain."""
        return (-bound for bound in self.upper_bound_sequence())

    def upper_bound_sequence(self) -> Iterator[int]:
        """Points that tend to the upper end of the conjugate's domain."""
        return (1 << power for power in itertools.count())


class Logistic(_Oracles, losses.Logistic):
    """``ln(1 + exp(z))``."""


class Hinge(_Oracles, losses.Hinge):
    """``max(0, z)``."""


class Regularizer(ABC):
    """The base of a regularizer in the paper's form, on arrays of the kind of x."""

    @abstractmethod
    def prox(self, eta: float, x: Any) -> Any:
        """Return the ``y`` that minimizes ``r(y) + ‖y - x‖²/(2·eta)``."""

    @abstractmethod
    def eval(self, x: Any) -> Any:
        """``r(x)``."""

    def envelope(self, eta: float, x: Any) -> float:
        """The Moreau envelope: the least ``r(y) + ‖y - x‖²/(2·eta)``."""
        return self._native(x).envelope(eta, _view(x))

    def _native(self, x: object) -> _interface.Regularizer:
        return _Adapter(self, x)


class _Adapter(_interface.Regularizer):
    """A regularizer in the paper's form, which expects arrays of the kind of `model`."""

    def __init__(self, inner: Regularizer, model: object) -> None:
        self._inner = inner
        self._model = model

    def value(self, x: Array) -> float:
        return float(self._inner.eval(_like(self._model, x)))

    def prox(self, eta: float, x: Array) -> Any:
        return _view(self._inner.prox(eta, _like(self._model, x)))


class _BuiltInRegularizer(Regularizer):
    _inner: _interface.Regularizer

    def prox(self, eta: float, x: Any) -> Any:
        return _like(x, self._inner.prox(eta, _view(x)))

    def eval(self, x: Any) -> Any:
        return _like(x, np.float64(self._inner.value(_view(x))))

    def _native(self, x: object) -> _interface.Regularizer:
        own, base = type(self), _BuiltInRegularizer
        is_unchanged = own.prox is base.prox and own.eval is base.eval
        return self._inner if is_unchanged else super()._native(x)


class L1Reg(_BuiltInRegularizer):
    """``mu·‖x‖₁``."""

    def __init__(self, mu: float) -> None:
        self._inner = regularizers.L1(mu)


class L2Reg(_BuiltInRegularizer):
    """``mu·‖x‖²/2``."""

    def __init__(self, mu: float) -> None:
        self._inner = regularizers.SquaredL2(mu)


class L2NormReg(_BuiltInRegularizer):
    """``mu·‖x‖₂``."""

    def __init__(self, mu: float) -> None:
        self._inner = regularizers.L2Norm(mu)


class _Optimizer:
    def __init__(
        self, x: Any, h: _interface.Loss, r: _interface.Regularizer | None = None
    ) -> None:
        self._x = x
        self._optimizer = ProxPoint(h, r)

    def x(self) -> Any:
        """The array that the steps move."""
        return self._x

    def _step(self, step: Any, eta: Any, rows: Any, b: Any) -> Any:
        report = step(_view(self._x), _view(eta), _view(rows), _view(b))
        if _is_tensor(self._x):
            # Autograd must learn of the write, as it would from an in-place operation.
            sys.modules["torch"].autograd.graph.increment_version(self._x)
        return report


class IncConvexOnLinear(_Optimizer):
    """Steps on ``h(a @ x + b)`` that move `x`."""

    def __init__(self, x: Any, h: _interface.Loss) -> None:
        super().__init__(x, h)

    def step(self, eta: float, a: Any, b: Any) -> float:
        """Take a step, and return the loss before it."""
        return float(self._step(self._optimizer.step, eta, a, b).loss)


class IncRegularizedConvexOnLinear(_Optimizer):
    """Steps on ``h(a @ x + b) + r(x)`` that move `x`."""

    def __init__(
        self, x: Any, h: _interface.Loss, r: Regularizer | _interface.Regularizer
    ) -> None:
        super().__init__(x, h, r._native(x) if isinstance(r, Regularizer) else r)

    def step(self, eta: float, a: Any, b: Any) -> float:
        """Take a step, and return the loss plus the penalty before it."""
        step = self._step(self._optimizer.step, eta, a, b)
        return float(step.loss + step.penalty)


class MiniBatchConvLinOptimizer(_Optimizer):
    """Steps on the mean of ``phi(A_batch @ x + b_batch)`` that move `x`."""

    def __init__(self, x: Any, phi: _interface.Loss) -> None:
        super().__init__(x, phi)

    def step(self, step_size: float, A_batch: Any, b_batch: Any) -> Any:
        """Take a step, and return each row's loss before it."""
        step = self._step(self._optimizer.step_batch, step_size, A_batch, b_batch)
        return _like(self._x, step.losses)
