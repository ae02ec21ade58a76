"""From ``folds``, ``fold_groups`` and ``fold_order`` to a `Splitter` of ``prox-fit``."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._settings import Settings, gives_splits
from ._slips import warn


class Splitter(Protocol):
    def split(self, X: Any, y: Any, groups: Any, /) -> Iterable[Any]: ...


Folds: TypeAlias = int | Splitter | Iterable[tuple[ArrayLike, ArrayLike]]


class Keys(NamedTuple):
    """What a fit is told of its rows for the sake of the folds."""

    fold_groups: ArrayLike | None = None
    fold_order: ArrayLike | None = None

    def given(self) -> list[str]:
        return [name for name, own in self._asdict().items() if own is not None]

    def used_by(self, settings: Settings) -> "Keys":
        """These keys, or none, with a warning, if the fit has no folds."""
        if len(self.given()) > 1:
            raise ValueError("give fold_groups or fold_order, but not both")
        if settings.auto is None and self.given():
            warn(f'{self.given()[0]} has no effect without a penalty that is "auto"')
            return Keys()
        return self


def with_splitter(
    settings: Settings, folds: Any, X: Any, y: Any, keys: Keys, rows: int
) -> Settings:
    """`settings` for rows in memory, with the folds of a search."""
    if settings.auto is None:
        return settings
    splitter: Any = None
    if gives_splits(folds):
        pairs = enumerate(_splits(folds, X, y, keys, rows), 1)
        splitter = [_pair(f"fold {k}", pair, rows) for k, pair in pairs]
        if not splitter and isinstance(folds, Iterator):
            raise ValueError(
                "folds is an iterator that has been used up; give a list of its pairs"
            )
    elif keys.fold_groups is not None:
        splitter = ranks("fold_groups", keys.fold_groups, rows)[1]
    elif keys.fold_order is not None:
        times, places = ranks("fold_order", keys.fold_order, rows)
        if isinstance(times[0], str | bytes):
            raise TypeError(
                f"fold_order must hold numbers or dates, not text such as {times[0]!r}"
            )
        splitter = places.astype(np.float64)
    return dataclasses.replace(settings, splitter=splitter)


def _splits(folds: Any, X: Any, y: Any, keys: Keys, rows: int) -> Iterable[Any]:
    if keys.fold_order is not None:
        raise ValueError("fold_order needs folds to be a number")
    if not hasattr(folds, "split"):
        if keys.fold_groups is not None:
            warn("fold_groups has no effect on folds that are given as rows")
        return list(folds)
    groups = keys.fold_groups
    if groups is not None:
        ranks("fold_groups", groups, rows)
    try:
        return list(folds.split(X, y, groups))
    except ValueError as error:
        if groups is None and "groups" in str(error):
            raise ValueError(
                f"{type(folds).__name__} needs each row's group; pass fold_groups to fit"
            ) from error
        raise


def _pair(fold: str, pair: Any, rows: int) -> tuple[Array, Array]:
    try:
        training, test = pair
    except (TypeError, ValueError):
        raise TypeError(f"{fold} must be a pair of training and test rows") from None
    return _rows(fold, training, rows), _rows(fold, test, rows)


def _rows(fold: str, given: Any, rows: int) -> Array:
    """Positions, from positions or from a mask."""
    array = np.asarray(given)
    if array.dtype == bool:
        _arrays.check_shape(f"a mask of {fold}", array.shape, (rows,))
        array = np.flatnonzero(array)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"{fold} must be a pair of lists of row numbers, or of masks")
    if array.size and array.min() < 0:
        raise ValueError(f"{fold} names row {array.min()}, but rows count from 0")
    return _arrays.plain(array, np.uintp)


def _is_missing(label: Any) -> bool:
    """NaN and NaT are unequal to themselves, and pandas' NA will not say."""
    is_same = label == label  # noqa: PLR0124
    return label is None or not (is_same is True or is_same is np.True_)


def ranks(name: str, values: Any, rows: int) -> tuple[Array, Array]:
    """The distinct values, sorted, and each row's place among them."""
    _arrays.check_unmasked(name, values)
    array = np.asarray(values)
    if array.shape not in ((rows,), (rows, 1)):
        found = f"the shape {array.shape}" if array.ndim else f"only {values!r}"
        raise ValueError(
            f"{name} needs a value for each of {rows} rows, but has {found}"
        )
    array, needed = array.ravel(), "a value that is not missing"
    if array.dtype != object:
        _arrays.require(name, array, array == array, needed)  # noqa: PLR0124
        distinct, places = np.unique(array, return_inverse=True)
        return distinct, places.astype(np.uintp)
    # Sorting only the distinct objects is many times faster.
    labels = set(array)
    if any(map(_is_missing, labels)):
        _arrays.require(name, array, ~np.array(list(map(_is_missing, array))), needed)
    try:
        place = {label: k for k, label in enumerate(sorted(labels))}
    except TypeError as error:
        raise TypeError(f"{name} must hold values of one type: {error}") from None
    distinct = np.fromiter(place, object)
    return distinct, np.fromiter(map(place.__getitem__, array), np.uintp)
