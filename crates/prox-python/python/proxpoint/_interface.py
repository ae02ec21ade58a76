"""What a loss and a regularizer must offer, and what they get for it."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _pickles
from ._arrays import Array


class Loss(ABC):
    """A closed convex function ``h`` of one number, the margin ``z``.

    A subclass defines `value` and `subgradient` for floats. The other methods are found
    from those two, and it may override them for speed. Test it with `check_laws`.

    The provided methods, and all methods of a built-in, also take arrays.
    """

    _kind: ClassVar[str | None] = None

    @abstractmethod
    def value(self, z: Any) -> Any:
        """``h(z)``, which is ``inf`` outside the domain of ``h``."""

    @abstractmethod
    def subgradient(self, z: Any) -> Any:
        """``h'(z)``, or at a kink any subgradient.

        It is ``-inf`` to the left of the domain of ``h``, and ``inf`` to its right.
        """

    def conjugate(self, s: Any) -> Any:
        """``h*(s) = sup_z s·z - h(z)``, which is ``inf`` outside its domain."""
        return evaluate_loss(self, "conjugate", "s", s)

    def conjugate_domain(self) -> tuple[float, float]:
        """The ends of the domain of ``h*``. Either may be infinite."""
        return _core.conjugate_domain(self)

    def solve_dual(self, alpha: Any, beta: Any) -> Any:
        """The ``s`` that maximizes ``-alpha·s²/2 + beta·s - h*(s)``."""
        return evaluate_loss(self, "solve_dual", "beta", beta, alpha)

    def prox(self, alpha: Any, beta: Any) -> Any:
        """The ``z`` that minimizes ``h(z) + (z - beta)²/(2·alpha)``."""
        return evaluate_loss(self, "prox", "beta", beta, alpha)

    def envelope(self, alpha: Any, beta: Any) -> Any:
        """The Moreau envelope: the least ``h(z) + (z - beta)²/(2·alpha)``."""
        sizes = _arrays.step_sizes("alpha", _arrays.real("alpha", alpha))
        return evaluate_loss(self, "envelope", "beta", beta, sizes)

    def derivatives(self, z: Any) -> tuple[Any, Any] | None:
        """``h'(z)`` and ``h''(z)``, or None unless ``h`` has both everywhere."""
        curvature = evaluate_loss(self, "curvature", "z", z)
        return None if curvature is None else (self.subgradient(z), curvature)


def evaluate_loss(
    loss: Loss, method: str, name: str, point: ArrayLike, alpha: ArrayLike | None = None
) -> Any:
    """A native method at a number or at each entry of an array, in its float type."""
    points = _arrays.real(name, point)
    dtype = _arrays.float_type(points)
    alphas = _arrays.plain(_arrays.real("alpha", 0 if alpha is None else alpha), dtype)
    is_size = (alphas >= 0) & np.isfinite(alphas)
    _arrays.require("alpha", alphas, is_size, "finite and not negative")
    if alpha is None:
        _arrays.require(name, points, ~np.isnan(points), "a number")
    else:
        _arrays.require(name, points, np.isfinite(points), "finite")
    shape = np.broadcast_shapes(alphas.shape, points.shape)
    alphas, points = (
        _arrays.plain(np.broadcast_to(array, shape), dtype).ravel()
        for array in (alphas, points)
    )
    values = _core.evaluate_loss(loss, method, alphas, points)
    if values is None:
        return None
    return values.reshape(shape) if shape else float(values[0])


class Regularizer(ABC):
    """A closed convex function ``r`` of a vector, whose prox can be computed.

    A subclass defines `value` and `prox`. With `conjugate` and `conjugate_gauge` too,
    a fit has a duality gap at any point. Test it with `check_laws`.

    Attributes
    ----------
    dimension : int or None
        Set it if ``r`` is defined for one length only.
    is_separable : bool
        Set it if ``r`` is a sum of one function of each coordinate. That allows a step
        size for each coordinate, `Weighted` and `Bounded`. Built-ins need neither.
    is_absolutely_symmetric : bool
        Set it if no permutation or change of sign alters ``r``, and its methods take a
        shorter vector as if padded with zeros. A fit can then work on a few columns.
    """

    dimension: int | None = None
    is_separable: bool = False
    is_absolutely_symmetric: bool = False
    _kind: ClassVar[str | None] = None

    @abstractmethod
    def value(self, x: Array) -> float:
        """``r(x)``, which is ``inf`` where `x` breaks a constraint beyond rounding."""

    @abstractmethod
    def prox(self, eta: float, x: Array) -> Array:
        """Return the ``y`` that minimizes ``r(y) + ‖y - x‖²/(2·eta)``."""

    def envelope(self, eta: float, x: ArrayLike) -> float:
        """The Moreau envelope: the least ``r(y) + ‖y - x‖²/(2·eta)``."""
        return float(evaluate_regularizer(self, "envelope", x, eta))

    def conjugate(self, v: Array) -> float | None:
        """``r*(v) = sup_x v @ x - r(x)``, or None if it is not known."""
        return None

    def conjugate_gauge(self, v: Array) -> float | None:
        """The least ``t >= 0`` with ``v/t`` in the domain of ``r*``, or None.

        For a norm it is the dual norm. Offer it only if ``r`` is bounded below.
        """
        return None


def evaluate_regularizer(
    regularizer: Regularizer, method: str, x: ArrayLike, eta: float = 1.0
) -> Any:
    """A native method at a vector, in its float type."""
    given = _arrays.real("x", x)
    if given.ndim != 1:
        raise ValueError(f"x has shape {given.shape}, but must be 1-D")
    copy = np.array(given, dtype=_arrays.float_type(given))
    _arrays.require("x", copy, np.isfinite(copy), "finite")
    size = _arrays.step_sizes("eta", _arrays.shaped("eta", eta, copy.dtype, ()))
    value = _core.evaluate_regularizer(regularizer, method, float(size), copy)
    return copy if method == "prox" else value


class BuiltIn:
    """A frozen dataclass that the native module knows by its name and its fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _kind: ClassVar[str | None]

    def __init_subclass__(cls, *, built_in: bool = False) -> None:
        if built_in:
            cls._kind = cls.__name__
        elif cls._kind is not None:
            interface = Loss if issubclass(cls, Loss) else Regularizer
            for name, member in vars(interface).items():
                if callable(member) and name in vars(cls):
                    raise TypeError(
                        f"the steps of {cls._kind} run in Rust and would not call "
                        f"{cls.__name__}.{name}; subclass {interface.__name__} instead"
                    )

    def _freeze(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, _frozen(getattr(self, field.name)))

    def _reordered(self, field: "Labelled", order: list[int]) -> list[Any]:
        """A field for the coefficients whose labels have these places among its own."""
        return [field[k] for k in order]

    def __reduce__(self) -> _pickles.Reduced:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return _pickles.reduce(type(self), *values)


class Labelled(tuple[Any, ...]):
    """The values of a series, which a fit takes by their `labels`. Pickles name it.

    For a matrix it holds the rows, and the labels are those of the columns.
    """

    labels: tuple[Any, ...]

    @classmethod
    def of(cls, values: Iterable[Any], labels: Iterable[Any]) -> "Labelled":
        labelled = cls(values)
        labelled.labels = tuple(labels)
        return labelled


def label_order(
    name: str, labels: Sequence[Any], other: str, wanted: Sequence[Any]
) -> list[int]:
    """The place among the `labels` of `name` of each that `other` has."""
    if tuple(labels) == tuple(wanted):
        return list(range(len(labels)))
    places = {label: k for k, label in enumerate(labels)}
    if not (len(places) == len(labels) == len(wanted) and places.keys() == set(wanted)):
        raise ValueError(
            f"{name} and {other} must have the same labels, each once, "
            f"but have {list(labels)} and {list(wanted)}"
        )
    return [places[label] for label in wanted]


def labels_of(value: Any) -> tuple[Any, ...] | None:
    """The index of a pandas series, unless that only counts from 0."""
    if isinstance(value, Labelled):
        return value.labels
    is_series = hasattr(value, "iloc") and value.ndim == 1
    return axis_labels(value.index) if is_series else None


def axis_labels(axis: Iterable[Any]) -> tuple[Any, ...] | None:
    """The labels of rows or of columns, unless they only count from 0."""
    labels = tuple(axis)
    return None if labels == tuple(range(len(labels))) else labels


def _frozen(value: Any) -> object:
    """`value` with tuples for sequences, and Python's numbers for NumPy's."""
    if isinstance(value, Labelled):
        return value
    if (labels := labels_of(value)) is not None:
        return Labelled.of(value.tolist(), labels)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_frozen, value))
    return value
