"""The built-in losses, with the names and parameters of ``prox-conjugates``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._interface import BuiltIn, Loss, evaluate_loss

__all__ = [
    "Absolute",
    "EpsilonInsensitive",
    "Exponential",
    "HalfSquared",
    "Hinge",
    "Huber",
    "Interval",
    "Logistic",
    "NegLog",
    "NegativeBinomial",
    "Quantile",
    "SquaredHinge",
    "Tweedie",
]


class _BuiltInLoss(BuiltIn, Loss):
    _kind = None

    def __post_init__(self) -> None:
        self._freeze()
        self.conjugate_domain()

    def value(self, z: ArrayLike) -> Any:
        return evaluate_loss(self, "value", "z", z)

    def subgradient(self, z: ArrayLike) -> Any:
        return evaluate_loss(self, "subgradient", "z", z)


@dataclass(frozen=True)
class HalfSquared(_BuiltInLoss, built_in=True):
    """``z²/2``: least squares."""


@dataclass(frozen=True)
class Logistic(_BuiltInLoss, built_in=True):
    """``ln(1 + exp(z))``: logistic regression."""


@dataclass(frozen=True)
class Hinge(_BuiltInLoss, built_in=True):
    """``max(0, z)``: the support vector machine, and APROX."""


@dataclass(frozen=True)
class SquaredHinge(_BuiltInLoss, built_in=True):
    """``max(0, z)²/2``."""


@dataclass(frozen=True)
class Absolute(_BuiltInLoss, built_in=True):
    """``|z|``: least absolute deviations."""


@dataclass(frozen=True)
class Quantile(_BuiltInLoss, built_in=True):
    """The pinball loss ``max((p - 1)·z, p·z)``, for ``0 < p < 1``."""

    p: float


@dataclass(frozen=True)
class Huber(_BuiltInLoss, built_in=True):
    """``z²/2`` for ``|z| <= delta``, and ``delta·(|z| - delta/2)`` beyond."""

    delta: float


@dataclass(frozen=True)
class EpsilonInsensitive(_BuiltInLoss, built_in=True):
    """``max(0, |z| - epsilon)``: support vector regression."""

    epsilon: float


@dataclass(frozen=True)
class Exponential(_BuiltInLoss, built_in=True):
    """``exp(z)``: with a count for each row, Poisson regression."""


@dataclass(frozen=True)
class NegLog(_BuiltInLoss, built_in=True):
    """``-ln(z)``, and ``inf`` for ``z <= 0``."""


@dataclass(frozen=True)
class Interval(_BuiltInLoss, built_in=True):
    """The constraint ``lower <= z <= upper``. The ends may be equal or infinite."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Tweedie(_BuiltInLoss, built_in=True):
    """``y·exp((1 - p)·z)/(p - 1) + exp((2 - p)·z)/(2 - p)``, for one amount ``y >= 0``.

    The power ``p`` is between 1 and 2. Each row has a loss of its own.
    """

    power: float
    y: float


@dataclass(frozen=True)
class NegativeBinomial(_BuiltInLoss, built_in=True):
    """``(y + 1/θ)·ln(1 + θ·exp(z)) - y·z``, for one count ``y`` and the dispersion ``θ``.

    Each row has a loss of its own.
    """

    dispersion: float
    y: float
