"""Fits and predictions on Dask collections. The solver is native; this carries messages.

Every task is pure, so Dask can compute again whatever a dead worker held.
"""

import copy
import dataclasses
import operator
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import dask
import dask.array
import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted

from . import _blocks, _class_weights, _core, _inputs
from ._arrays import Array
from ._blocks import Block
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome

# The values that one task of a tree merges. Eight of the largest replies take 200 MB.
_FAN_IN = 8

# With no client, so many bytes of rows stay in memory. Each round reads the others again.
_KEPT_LOCALLY = 2**30


class _Letter:
    """A message, with all else that a partition needs to answer it."""

    def __init__(
        self,
        settings: Settings,
        classes: Array | None,
        factors: Array | None,
        message: Array,
    ) -> None:
        self.settings, self.message = settings, message
        self.classes, self.class_factors = classes, factors


class _Answer:
    """A partition's state and its reply, whose last number counts its rows of weight."""

    def __init__(self, state: list[Array], reply: Array, checksum: list[int]) -> None:
        self.state, self.reply, self.checksum = state, reply, checksum

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in (*self.state, self.reply))


def _answer(
    partition: int, block: Block, last: _Answer | None, letter: _Letter
) -> _Answer:
    data = _class_weights.applied(block.numbered(letter.classes), letter.class_factors)
    state = [] if last is None else [_blocks.aligned(kept) for kept in last.state]
    with _blocks.located(partition):
        if last is not None and last.checksum != block.checksum:
            raise ValueError(
                "it was computed again, and its rows or their order have changed; "
                "write the collection to files, and fit those"
            )
        message = _blocks.aligned(letter.message)
        state, reply = _core.answer(letter.settings, data, state, message)
    rows = (
        data.rows.shape[0] if data.weights is None else np.count_nonzero(data.weights)
    )
    return _Answer(state, np.append(reply, rows), block.checksum)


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


def _left_after(block: Block, left: int) -> int:
    return left - sys.getsizeof(block)


def _if_room(block: Block, left: int) -> Block | None:
    return block if left >= 0 else None


def _persist(blocks: list[Any], result: Any) -> tuple[list[Any], Any]:
    """Compute the blocks and a `result` of them, and keep those that there is room for."""
    # A client's scheduler is a method of it. Its workers spill what they cannot hold.
    if hasattr(dask.base.get_scheduler(), "__self__"):
        result, *kept = dask.persist(result, *blocks)
        return kept, result.compute()
    # Tasks in several processes share no counter, so each hands on the bytes that are left.
    left, kept = _KEPT_LOCALLY, []
    for block in blocks:
        left = dask.delayed(_left_after)(block, left)
        kept.append(dask.delayed(_if_room)(block, left))
    result, *kept = dask.compute(result, *kept)
    pairs = zip(blocks, kept)
    return [lazy if own is None else _constant(own) for lazy, own in pairs], result


def _constant(value: object) -> Any:
    """One task for a value that many tasks need."""
    return dask.delayed(value, traverse=False, pure=False)


class Partitions:
    """The blocks of a fit, and the state beside each. It holds only their keys."""

    def __init__(
        self, estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> None:
        header = _blocks.header(X)
        _inputs.declare(estimator, header, y)
        reader = _constant(_blocks.Reader(header, estimator._encoding))
        parts = _blocks.zipped(X, y=y, sample_weight=sample_weight, offset=offset)
        make, has_classes = dask.delayed(_blocks.block), is_classifier(estimator)
        blocks = [make(reader, has_classes, *part) for part in parts]
        classes = _constant(None)
        if has_classes:
            classes = _tree(_unite, list(map(dask.delayed(Block.classes), blocks)))
        self.classes: Array | None
        self._blocks, self.classes = _persist(blocks, classes)
        self._answers: list[Any] = [None] * len(blocks)
        self._columns: int = estimator._width()
        self.rounds, self.rows = int(has_classes), 0
        self._class_factors = None
        if self.classes is not None:
            self._class_factors = _class_weights.factors(
                estimator.class_weight,
                self.classes,
                lambda: np.sum(self._ask(Block.class_totals, self.classes), axis=0),
            )

    def _ask(self, method: Callable[..., Any], *arguments: object) -> Any:
        """What each block answers, in one round."""
        shared, self.rounds = list(map(_constant, arguments)), self.rounds + 1
        return dask.compute(
            *(dask.delayed(method)(own, *shared) for own in self._blocks)
        )

    def level_weights(self) -> list[Array]:
        parts = self._ask(Block.level_weights, self.classes, self._class_factors)
        return [np.sum(factor, axis=0) for factor in zip(*parts)]

    def fit(self, settings: Settings, initial: tuple[Array, Array] | None) -> "Outcome":
        # Dask gives each task one core, and only the driver needs the penalty.
        shared = dataclasses.replace(
            settings,
            n_threads=1,
            regularizer=None,
            progress=None,
            groups=[],
            penalty_factors=[],
            terms=(),
            factors=(),
        )

        def run_round(message: Array) -> Array:
            letter = _constant(
                _Letter(shared, self.classes, self._class_factors, message)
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


class _Snapshot:
    """A copy of a model that outlasts a later fit, for the partitions of `X`."""

    def __init__(self, estimator: Any, X: Any) -> None:
        check_is_fitted(estimator)
        header = _blocks.header(X)
        _inputs.check_header(estimator, header)
        self.model = model = copy.deepcopy(estimator)
        self.reader = _blocks.Reader(header, model._encoding, model._model()[0])
        # The reader hands it plain features.
        model.n_features_in_, model._encoding = model._width(), None
        vars(model).pop("feature_names_in_", None)

    def of_no_rows(self, method: str) -> Array:
        """A row of zeros stands in, to give the shape and the type."""
        zeros = np.zeros((1, self.model.n_features_in_))
        return np.asarray(getattr(self.model, method)(zeros)[:0])


def _evaluate(
    method: str, own: _Snapshot, partition: int, X: Any, offset: Any
) -> Array:
    with _blocks.located(partition):
        rows, offsets = own.reader.rows(X), own.reader.offsets(X, offset)
        if not rows.shape[0]:
            return own.of_no_rows(method)
        return np.asarray(getattr(own.model, method)(rows, offsets))


def evaluate_lazily(estimator: Any, method: str, X: Any, offset: Any) -> Any:
    """A Dask array of what this method gives for each partition of `X`."""
    model = _Snapshot(estimator, X)
    meta = model.of_no_rows(method)
    shared, task = _constant(model), dask.delayed(_evaluate)
    results = [task(method, shared, *part) for part in _blocks.zipped(X, offset=offset)]
    # Under "array.query-planning" only dask.array.core has from_delayed.
    arrays = [
        dask.array.core.from_delayed(result, (length, *meta.shape[1:]), meta=meta)
        for result, length in zip(results, _blocks.lengths(X), strict=True)
    ]
    return dask.array.core.concatenate(arrays)


def _tally(
    own: _Snapshot, partition: int, X: Any, y: Any, sample_weight: Any, offset: Any
) -> Array:
    """The weight, the errors' sum of squares, and the targets' mean and sum of squares."""
    predictions = _evaluate("predict", own, partition, X, offset)
    rows = len(predictions)
    with _blocks.located(partition):
        weights = _blocks.weights_of(sample_weight, rows)
        weights = np.ones(rows) if weights is None else weights
        if not (weight := weights.sum()):
            return np.zeros(4)
        if is_classifier(own.model):
            labels, places = _blocks.labels_of(y, rows)
            return np.array([weight, weights @ (predictions != labels[places]), 0, 0])
        y = _blocks.numbers_of("y", y, rows)
    errors, mean = weights @ (y - predictions) ** 2, weights @ y / weight
    return np.array([weight, errors, mean, weights @ (y - mean) ** 2])


def score(estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
    """scikit-learn's accuracy or R², from four numbers for each partition."""
    shared, task = _constant(_Snapshot(estimator, X)), dask.delayed(_tally)
    parts = _blocks.zipped(X, y=y, sample_weight=sample_weight, offset=offset)
    tallies = dask.compute(*(task(shared, *part) for part in parts))
    weights, errors, means, squares = np.transpose(tallies)
    if not weights.any():
        raise ValueError("there are no rows of positive weight")
    if is_classifier(estimator):
        return float(1 - errors.sum() / weights.sum())
    total = squares.sum() + weights @ (means - np.average(means, weights=weights)) ** 2
    return float(1 - errors.sum() / total if total else not errors.any())
