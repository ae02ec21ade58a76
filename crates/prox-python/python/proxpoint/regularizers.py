"""The built-in regularizers, with the names and parameters of ``prox-regularizers``."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array
from ._interface import (
    BuiltIn,
    Labelled,
    Regularizer,
    evaluate_regularizer,
    label_order,
)

__all__ = [
    "L1",
    "Blocks",
    "Bounded",
    "Bounds",
    "ElasticNet",
    "FusedLasso",
    "GroupL2",
    "GroupLasso",
    "HalfSpace",
    "L1Ball",
    "L2Ball",
    "L2Norm",
    "LinfNorm",
    "Monotone",
    "Scaled",
    "SecondOrderCone",
    "Shifted",
    "Simplex",
    "SortedL1",
    "SparseGroupLasso",
    "SquaredL2",
    "Tilted",
    "TotalVariation",
    "Weighted",
    "Zero",
]


class _BuiltInRegularizer(BuiltIn, Regularizer):
    _kind = None

    def __post_init__(self) -> None:
        self._freeze()
        _core.check_regularizer(self)

    def value(self, x: ArrayLike) -> float:
        return cast(float, evaluate_regularizer(self, "value", x))

    def prox(self, eta: float, x: ArrayLike) -> Array:
        return cast(Array, evaluate_regularizer(self, "prox", x, eta))

    def conjugate(self, v: ArrayLike) -> float | None:
        return cast(float | None, evaluate_regularizer(self, "conjugate", v))

    def conjugate_gauge(self, v: ArrayLike) -> float | None:
        return cast(float | None, evaluate_regularizer(self, "conjugate_gauge", v))


@dataclass(frozen=True)
class Zero(_BuiltInRegularizer, built_in=True):
    """No penalty."""


@dataclass(frozen=True)
class L1(_BuiltInRegularizer, built_in=True):
    """The lasso penalty, ``mu·‖x‖₁``."""

    mu: float


@dataclass(frozen=True)
class SquaredL2(_BuiltInRegularizer, built_in=True):
    """The ridge penalty, ``mu·‖x‖²/2``."""

    mu: float


@dataclass(frozen=True)
class ElasticNet(_BuiltInRegularizer, built_in=True):
    """``l1·‖x‖₁ + l2·‖x‖²/2``."""

    l1: float
    l2: float


@dataclass(frozen=True)
class L2Norm(_BuiltInRegularizer, built_in=True):
    """``mu·‖x‖₂``."""

    mu: float


@dataclass(frozen=True)
class LinfNorm(_BuiltInRegularizer, built_in=True):
    """``mu·max|x[j]|``."""

    mu: float


@dataclass(frozen=True)
class GroupL2(_BuiltInRegularizer, built_in=True):
    """The group lasso ``mu·Σ‖x[g]‖₂``, on consecutive groups of these `sizes`."""

    mu: float
    sizes: Iterable[int]


@dataclass(frozen=True)
class GroupLasso(_BuiltInRegularizer, built_in=True):
    """``Σ mu·‖x[members]‖₂`` over disjoint `groups`, each a pair ``(mu, members)``.

    `dimension` is the length of x. A coordinate in no group is free.
    """

    dimension: int = field()
    groups: Iterable[tuple[float, Iterable[int]]]

    def __post_init__(self) -> None:
        _arrays.coordinates("dimension", self.dimension)
        super().__post_init__()


@dataclass(frozen=True)
class SparseGroupLasso(_BuiltInRegularizer, built_in=True):
    """``l1·‖x‖₁ + l2·‖x‖²/2`` plus `groups`, and if `nonnegative` with ``x >= 0``.

    `factors` multiply `l1` and `l2` for each coordinate.
    """

    l1: float
    groups: GroupL2 | GroupLasso
    l2: float = 0.0
    factors: ArrayLike | None = None
    nonnegative: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.groups, GroupL2):
            _arrays.coordinates("the sum of the sizes", sum(self.groups.sizes))
        super().__post_init__()


@dataclass(frozen=True)
class TotalVariation(_BuiltInRegularizer, built_in=True):
    """``mu·Σ|x[j + 1] - x[j]|``."""

    mu: float


@dataclass(frozen=True)
class FusedLasso(_BuiltInRegularizer, built_in=True):
    """``l1·‖x‖₁ + mu·Σ|x[j + 1] - x[j]|``."""

    l1: float
    mu: float


@dataclass(frozen=True)
class SortedL1(_BuiltInRegularizer, built_in=True):
    """SLOPE: the descending `weights` times the descending magnitudes of x."""

    weights: ArrayLike


@dataclass(frozen=True)
class Bounds(_BuiltInRegularizer, built_in=True):
    """The constraint ``lower <= x[j] <= upper``. An end may be infinite."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        if np.ndim(self.lower) or np.ndim(self.upper):
            raise TypeError(
                "lower and upper must be numbers; for bounds on each coordinate, "
                "use Bounded(Zero(), lower, upper)"
            )
        super().__post_init__()


@dataclass(frozen=True)
class L2Ball(_BuiltInRegularizer, built_in=True):
    """The constraint ``‖x‖₂ <= radius``."""

    radius: float


@dataclass(frozen=True)
class L1Ball(_BuiltInRegularizer, built_in=True):
    """The constraint ``‖x‖₁ <= radius``."""

    radius: float


@dataclass(frozen=True)
class Simplex(_BuiltInRegularizer, built_in=True):
    """The constraint ``x >= 0`` with ``Σx = total``."""

    total: float = 1.0


@dataclass(frozen=True)
class Monotone(_BuiltInRegularizer, built_in=True):
    """The isotonic constraint ``x[0] <= x[1] <= ...``, or its reverse."""

    is_increasing: bool = True

    @classmethod
    def increasing(cls) -> Monotone:
        """No coordinate is below the one before it."""
        return cls(True)

    @classmethod
    def decreasing(cls) -> Monotone:
        """No coordinate is above the one before it."""
        return cls(False)


@dataclass(frozen=True)
class HalfSpace(_BuiltInRegularizer, built_in=True):
    """The constraint ``a @ x <= b``."""

    a: ArrayLike
    b: float


@dataclass(frozen=True)
class SecondOrderCone(_BuiltInRegularizer, built_in=True):
    """The constraint ``‖x[1:]‖₂ <= x[0]``."""


@dataclass(frozen=True)
class Tilted(_BuiltInRegularizer, built_in=True):
    """``inner(x) + c @ x``."""

    inner: Regularizer
    c: ArrayLike


@dataclass(frozen=True)
class Shifted(_BuiltInRegularizer, built_in=True):
    """``inner(x - centre)``."""

    inner: Regularizer
    centre: ArrayLike


@dataclass(frozen=True)
class Scaled(_BuiltInRegularizer, built_in=True):
    """``factor·inner(x)``, for a positive `factor`."""

    inner: Regularizer
    factor: float


@dataclass(frozen=True)
class Weighted(_BuiltInRegularizer, built_in=True):
    """A separable `inner`, with a weight on each coordinate's term."""

    inner: Regularizer
    weights: ArrayLike


@dataclass(frozen=True)
class Bounded(_BuiltInRegularizer, built_in=True):
    """A separable `inner`, under the constraint ``lower[j] <= x[j] <= upper[j]``.

    Each bound has one number for each coordinate. Two series are matched by label.
    """

    inner: Regularizer
    lower: ArrayLike
    upper: ArrayLike

    def __post_init__(self) -> None:
        self._freeze()
        lower, upper = self.lower, self.upper
        if (
            isinstance(lower, Labelled)
            and isinstance(upper, Labelled)
            and set(lower.labels) == set(upper.labels)
        ):
            order = label_order("upper", upper.labels, "lower", lower.labels)
            matched = Labelled.of(self._reordered(upper, order), lower.labels)
            object.__setattr__(self, "upper", matched)
        _core.check_regularizer(self)


@dataclass(frozen=True)
class Blocks(_BuiltInRegularizer, built_in=True):
    """Regularizers on disjoint ranges of x. The other coordinates are free.

    Each block is a pair of a range and a regularizer. A range is a `slice`, a `range`
    or ``(start, stop)``, so ``Blocks([(slice(1, None), L1(0.1))])`` leaves ``x[0]`` free.
    """

    blocks: Iterable[tuple[slice | range | tuple[int, int | None], Regularizer]]

    def __post_init__(self) -> None:
        blocks = []
        for span, inner in self.blocks:
            if isinstance(span, list | np.ndarray) and len(span) == 2:
                warnings.warn(
                    f"Blocks takes {span} as the range slice({span[0]}, {span[1]}), and "
                    "not as two members; write the slice if you mean it",
                    stacklevel=3,
                )
            blocks.append((_ends(span), inner))
        object.__setattr__(self, "blocks", blocks)
        super().__post_init__()


def _ends(span: slice | range | tuple[int, int | None]) -> tuple[int, int | None]:
    if not isinstance(span, slice | range):
        return span
    if span.step not in (None, 1):
        raise ValueError(f"a block's coordinates must be consecutive, unlike {span}")
    if min(span.start or 0, span.stop or 0) < 0:
        raise ValueError(f"a block counts coordinates from the first, unlike {span}")
    return span.start or 0, span.stop
