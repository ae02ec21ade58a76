"""Fits and predictions on Dask collections. The solver is native; this carries messages.

Every task is pure, so Dask can compute again whatever a dead worker held.
"""

import copy
import dataclasses
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import dask
import dask.array
import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _blocks, _core
from ._arrays import Array
from ._blocks import Block
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome

# The values that one task of a tree merges. Eight of the largest replies take 200 MB.
_FAN_IN = 8


class _Letter:
    """A message, with all else that a partition needs to answer it."""

    def __init__(
        self, settings: Settings, classes: Array | None, message: Array
    ) -> None:
        self.settings, self.classes, self.message = settings, classes, message


class _Answer:
    """A partition's state and its reply, whose last number counts its rows of weight."""

    def __init__(self, state: list[Array], reply: Array) -> None:
        self.state, self.reply = state, reply

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in (*self.state, self.reply))


def _answer(
    partition: int, block: Block, last: _Answer | None, letter: _Letter
) -> _Answer:
    data = block.numbered(letter.classes)
    state = [] if last is None else [_blocks.aligned(kept) for kept in last.state]
    with _blocks.located(partition):
        message = _blocks.aligned(letter.message)
        state, reply = _core.answer(letter.settings, data, state, message)
    rows = (
        data.rows.shape[0] if data.weights is None else np.count_nonzero(data.weights)
    )
    return _Answer(state, np.append(reply, rows))


def _combine(*replies: Array) -> Array:
    return _core.combine([_blocks.aligned(reply) for reply in replies])


def _unite(*classes: Array) -> Array:
    """An empty partition's labels may have another type, which must not spread."""
    return np.unique(np.concatenate([own for own in classes if len(own)] or classes))


def _tree(merge: Callable[..., Array], values: list[Any]) -> Any:
    """Merges neighbours, so the order does not depend on the workers."""
    while len(values) > 1:
        starts = range(0, len(values), _FAN_IN)
        values = [dask.delayed(merge)(*values[k : k + _FAN_IN]) for k in starts]
    return values[0]


class Partitions:
    """The blocks of a fit, and the state beside each. It holds only their keys."""

    def __init__(
        self, estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> None:
        if y is None:
            raise ValueError("the estimator requires y to be passed, but it is None")
        header = _blocks.header(X)
        validate_data(estimator, header, reset=True, skip_check_array=True)
        named = {"y": y, "sample_weight": sample_weight, "offset": offset}
        columns = [_blocks.beside(X, name, values) for name, values in named.items()]
        parts = enumerate(zip(_blocks.partitions(X), *columns))
        make, has_classes = dask.delayed(_blocks.block), is_classifier(estimator)
        self._blocks = dask.persist(*(make(k, has_classes, *part) for k, part in parts))
        self._answers: list[Any] = [None] * len(self._blocks)
        self._columns: int = header.shape[1]
        self.classes: Array | None = None
        self.rounds = self.rows = 0
        if has_classes:
            classes = [dask.delayed(Block.classes)(block) for block in self._blocks]
            self.classes, self.rounds = _tree(_unite, classes).compute(), 1

    def fit(self, settings: Settings, initial: tuple[Array, Array] | None) -> "Outcome":
        # Dask gives each task one core, and only the driver needs the penalty.
        shared = dataclasses.replace(
            settings,
            n_threads=1,
            regularizer=None,
            progress=None,
            groups=[],
            penalty_factors=[],
        )

        def run_round(message: Array) -> Array:
            letter = dask.delayed(
                _Letter(shared, self.classes, message), traverse=False
            )
            pairs = enumerate(zip(self._blocks, self._answers))
            answers = [dask.delayed(_answer)(k, *pair, letter) for k, pair in pairs]
            # A task of its own takes the reply, or the state would travel with it.
            replies = map(
                dask.delayed(operator.attrgetter("reply"), name="reply"), answers
            )
            total, *self._answers = dask.persist(
                _tree(_combine, list(replies)), *answers
            )
            sums: Array = total.compute()
            self.rounds, self.rows = self.rounds + 1, int(sums[-1])
            return sums[:-1].copy()

        classes = 0 if self.classes is None else len(self.classes)
        return _core.fit_partitions(
            settings, self._columns, classes, initial, run_round
        )


def _evaluate(method: str, model: Any, partition: int, X: Any, offset: Any) -> Array:
    with _blocks.located(partition):
        rows = _blocks.rows_of(X)
        offsets = _blocks.numbers_of("offset", offset, rows.shape[0])
        # A row of zeros stands in for no rows, to give the shape and the type.
        given = (rows, offsets) if rows.shape[0] else (np.zeros((1, rows.shape[1])),)
        return np.asarray(getattr(model, method)(*given)[: rows.shape[0]])


def evaluate_lazily(estimator: Any, method: str, X: Any, offset: Any) -> Any:
    """A Dask array of what this method gives for each partition of `X`."""
    check_is_fitted(estimator)
    header = _blocks.header(X)
    validate_data(estimator, header, reset=False, skip_check_array=True)
    # The result must outlast a later fit, and the names have been checked.
    model = copy.deepcopy(estimator)
    vars(model).pop("feature_names_in_", None)
    meta = _evaluate(method, model, 0, np.empty(header.shape), None)
    shared, task = dask.delayed(model, traverse=False), dask.delayed(_evaluate)
    parts = zip(_blocks.partitions(X), _blocks.beside(X, "offset", offset))
    results = [task(method, shared, k, *part) for k, part in enumerate(parts)]
    arrays = [
        dask.array.from_delayed(result, (length, *meta.shape[1:]), meta=meta)
        for result, length in zip(results, _blocks.lengths(X))
    ]
    return dask.array.concatenate(arrays)
