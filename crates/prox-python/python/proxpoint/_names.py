"""From parameters that name columns to the positions of coefficients."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ._interface import BuiltIn, Labelled, Regularizer, evaluate_regularizer, labels_of
from .regularizers import Blocks, GroupL2, SortedL1

_Value = TypeVar("_Value")
ByName: TypeAlias = Mapping[Any, _Value]

# The most names that an error lists.
_LISTED = 20


def coefficient_name(column: Hashable, level: str | None) -> str:
    return f"{column}" if level is None else f"{column}={level}"


class Names:
    """The column and the level of each coefficient. An array's columns are numbers."""

    def __init__(
        self,
        coefficients: Sequence[tuple[Hashable, str | None]],
        columns: Sequence[Hashable],
    ) -> None:
        self._coefficients, self._columns = coefficients, columns
        self._of_column: dict[str, list[int]] = {str(name): [] for name in columns}
        self._of_level: dict[str, list[int]] = {}
        for j, (column, level) in enumerate(coefficients):
            self._of_column[str(column)].append(j)
            if level is not None:
                self._of_level[coefficient_name(column, level)] = [j]

    def find(self, parameter: str, key: Hashable) -> list[int]:
        """The coefficients of a column, a ``column=level``, or a tuple of those."""
        if (
            found := self._of_column.get(str(key), self._of_level.get(str(key)))
        ) is not None:
            return found
        if isinstance(key, tuple):
            return [j for part in key for j in self.find(parameter, part)]
        listed = ", ".join(map(repr, self._columns[:_LISTED]))
        more = ", …" if len(self._columns) > _LISTED else ""
        raise ValueError(
            f"{parameter} names {key!r}, which is no column of X; "
            f"the columns are {listed}{more}"
        )

    def whole_columns(self, key: Hashable) -> list[str]:
        """The columns that `key` names with all their levels."""
        if str(key) in self._of_column:
            return [str(key)]
        inner = key if isinstance(key, tuple) else ()
        return [column for part in inner for column in self.whole_columns(part)]

    def claims(
        self, parameter: str, pairs: Iterable[tuple[Hashable, Any]]
    ) -> list[tuple[Hashable, list[int], Any]]:
        """Each key with its coefficients and its value. No coefficient may be named twice."""
        claims = [(key, self.find(parameter, key), value) for key, value in pairs]
        counts = np.bincount(
            np.array([j for _, own, _ in claims for j in own], np.intp)
        )
        for j in np.flatnonzero(counts > 1).tolist():
            name = coefficient_name(*self._coefficients[j])
            raise ValueError(f"{parameter} names {name!r} twice")
        return claims

    def per_coefficient(
        self, parameter: str, given: Any, defaults: list[Any]
    ) -> list[Any]:
        """From values by name, or in order for each column or each coefficient."""
        if is_labelled(given):
            pairs = list(given.items())
        elif np.ndim(given) == 1 and len(given) == len(self._columns) != len(defaults):
            pairs = list(zip(self._columns, given))
        else:
            return given  # type: ignore[no-any-return]
        values = list(defaults)
        for _, own, value in self.claims(parameter, pairs):
            for j in own:
                values[j] = value
        return values

    def groups(self, given: Any) -> Any:
        """A label for each coefficient. A column that `given` does not name is a group."""
        defaults = [(column,) for column, _ in self._coefficients]
        labels = (
            defaults
            if given is None
            else self.per_coefficient("groups", given, defaults)
        )
        if labels is given:
            return given
        numbers: dict[Hashable, int] = {}
        try:
            return [numbers.setdefault(label, len(numbers)) for label in labels]
        except TypeError:
            raise TypeError(
                "groups must map each column to the label of its group"
            ) from None

    def aligned(self, regularizer: Any, coefficients: Sequence[int]) -> Any:
        """A regularizer on these `coefficients`, with each labelled series in their order."""
        if not has_labels(regularizer):
            return regularizer
        if isinstance(regularizer, Blocks):
            blocks: Any = regularizer.blocks
            return Blocks(
                [
                    (ends, self.aligned(r, coefficients[slice(*ends)]))
                    for ends, r in blocks
                ]
            )
        changes = {}
        for name, value in _fields(regularizer):
            if isinstance(value, Labelled):
                place = f"{name} of {type(regularizer).__name__}"
                order = self._order(place, value, coefficients)
                changes[name] = regularizer._reordered(value, order)
            else:
                changes[name] = self.aligned(value, coefficients)
        return dataclasses.replace(regularizer, **changes)

    def _order(self, place: str, given: Labelled, wanted: Sequence[int]) -> list[int]:
        """The place among the labels of `given` of each coefficient that is `wanted`."""
        # Within one column's term, a level needs no prefix.
        own = {
            level: (column, level)
            for column, level in map(self._coefficients.__getitem__, wanted)
        }
        is_one_factor = (
            len({column for column, _ in own.values()}) == 1 and None not in own
        )
        keys = [
            coefficient_name(*own[str(key)])
            if is_one_factor and str(key) in own
            else key
            for key in given.labels
        ]
        claims = self.claims(place, zip(keys, range(len(keys))))
        found = {j: k for _, js, k in claims for j in js}
        for j in (j for j in wanted if j not in found):
            name = coefficient_name(*self._coefficients[j])
            raise ValueError(f"{place} has no entry for {name!r}")
        return [found[j] for j in wanted]

    def terms(
        self, given: Mapping[Hashable, Regularizer], scores: int
    ) -> list[tuple[list[int], Regularizer]]:
        """Each regularizer with its coefficients, which it sees in so many `scores`."""
        terms = []
        for key, own, regularizer in self.claims("regularizer", given.items()):
            if own:
                regularizer = self.aligned(regularizer, own)
                _check_length(key, regularizer, scores * len(own))
                terms.append((own, regularizer))
        return terms


def _check_length(key: Hashable, regularizer: Regularizer, length: int) -> None:
    try:
        if regularizer._kind is not None or regularizer.dimension not in (None, length):
            evaluate_regularizer(regularizer, "value", np.zeros(length))
    except ValueError as error:
        raise ValueError(f"regularizer[{key!r}]: {error}") from None


def is_labelled(value: object) -> bool:
    """Whether `value` is a mapping, or a series with an index of its own."""
    return isinstance(value, Mapping) or labels_of(value) is not None


def _fields(regularizer: Any) -> list[tuple[str, Any]]:
    return [
        (f.name, getattr(regularizer, f.name)) for f in dataclasses.fields(regularizer)
    ]


def parts(regularizer: object) -> Iterable[object]:
    """A regularizer, and all those that it is built from."""
    yield regularizer
    if isinstance(regularizer, Blocks):
        for _, inner in regularizer.blocks:
            yield from parts(inner)
    elif isinstance(regularizer, BuiltIn):
        for _, value in _fields(regularizer):
            if isinstance(value, Regularizer):
                yield from parts(value)


def has_labels(regularizer: object) -> bool:
    """Whether some series in it has a labelled entry for each coefficient."""
    return any(
        isinstance(value, Labelled)
        for part in parts(regularizer)
        if isinstance(part, BuiltIn) and not isinstance(part, SortedL1 | GroupL2)
        for _, value in _fields(part)
    )
