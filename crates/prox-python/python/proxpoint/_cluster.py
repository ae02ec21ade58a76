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

from . import _arrays, _blocks, _class_weights, _core, _inputs
from ._arrays import Array
from ._blocks import Block
from ._settings import Settings, gives_splits

if TYPE_CHECKING:
    from ._core import Outcome, Points

# The values that one task of a tree merges. Eight of the largest replies take 200 MB.
_FAN_IN = 8

# With no client, so many bytes of rows stay in memory. Each round reads the others again.
_KEPT_LOCALLY = 2**30

# So many groups, those of the least hashes, are dealt to the folds in turn. Chance deals the
# others, and would leave a fold empty if there were few.
_DEALT_GROUPS = 1000


class _Letter:
    """A message, with all else that a partition needs to answer it."""

    def __init__(
        self,
        settings: Settings,
        classes: Array | None,
        factors: Array | None,
        dealt: Array | None,
        message: Array,
    ) -> None:
        self.settings, self.dealt, self.message = settings, dealt, message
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
        seed, groups = letter.settings.seed + partition, None
        # The first answer deals the rows, and its state keeps their folds.
        if block.groups is not None and letter.dealt is not None and last is None:
            turns = np.searchsorted(letter.dealt, block.groups).astype(np.uintp)
            groups = np.where(turns < len(letter.dealt), turns, block.groups)
        settings = dataclasses.replace(letter.settings, seed=seed, splitter=groups)
        message = _blocks.aligned(letter.message)
        state, reply = _core.answer(settings, data, state, message)
    rows = (
        data.rows.shape[0] if data.weights is None else np.count_nonzero(data.weights)
    )
    return _Answer(state, np.append(reply, rows), block.checksum)


def _combine(*replies: Array) -> Array:
    return _core.combine([_blocks.aligned(reply) for reply in replies])


def _unite(*classes: Array) -> Array:
    """An empty partition's labels may have another type, which must not spread."""
    return np.unique(np.concatenate([own for own in classes if len(own)] or classes))


def _least(*hashes: Array) -> Array:
    return _unite(*hashes)[:_DEALT_GROUPS]


def _least_hashes(block: Block) -> Array:
    return _least(block.group_hashes())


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
        self,
        estimator: Any,
        X: Any,
        y: Any,
        sample_weight: Any,
        offset: Any,
        fold_groups: Any = None,
    ) -> None:
        header = _blocks.header(X)
        _inputs.declare(estimator, header, y)
        reader = _constant(_blocks.Reader(header, estimator._encoding))
        parts = _blocks.zipped(
            X, y=y, sample_weight=sample_weight, offset=offset, fold_groups=fold_groups
        )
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
        self._dealt = self._class_factors = None
        if fold_groups is not None:
            hashes = list(map(dask.delayed(_least_hashes), self._blocks))
            self._dealt, self.rounds = _tree(_least, hashes).compute(), self.rounds + 1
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

    def fit(
        self, settings: Settings, folds: object, initial: tuple[Array, Array] | None
    ) -> "Outcome":
        if settings.auto is not None and gives_splits(folds):
            raise ValueError(
                "on a Dask collection folds must be a number, with or without fold_groups"
            )
        return _core.fit_partitions(
            settings, *self._shape(), initial, self._engine(settings)
        )

    def path(self, settings: Settings) -> "Points":
        return _core.path_partitions(settings, *self._shape(), self._engine(settings))

    def _shape(self) -> tuple[int, int]:
        return self._columns, 0 if self.classes is None else len(self.classes)

    def _engine(self, settings: Settings) -> Callable[[Array], Array]:
        """What takes a message to all partitions, and brings back their combined reply."""
        # Only the driver needs the penalty.
        shared = dataclasses.replace(
            settings,
            candidates=[],
            regularizer=None,
            progress=None,
            groups=[],
            penalty_factors=[],
            terms=(),
            factors=(),
        )

        def run_round(message: Array) -> Array:
            letter = _constant(
                _Letter(shared, self.classes, self._class_factors, self._dealt, message)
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

        return run_round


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


def _score_sums(
    own: _Snapshot, partition: int, X: Any, y: Any, sample_weight: Any, offset: Any
) -> list[float]:
    predictions = _evaluate("predict", own, partition, X, offset)
    rows = len(predictions)
    with _blocks.located(partition):
        weights = _blocks.weights_of(sample_weight, rows)
        if is_classifier(own.model):
            labels, places = _blocks.labels_of(y, rows)
            y, predictions = np.ones(rows), predictions == labels[places]
        else:
            y = _blocks.numbers_of("y", y, rows)
    arrays = (y, predictions, np.ones(rows) if weights is None else weights)
    return _core.score_sums(*(_arrays.plain(array, np.float64) for array in arrays))


def score(estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
    """scikit-learn's accuracy or R², from four numbers for each partition."""
    shared, task = _constant(_Snapshot(estimator, X)), dask.delayed(_score_sums)
    parts = _blocks.zipped(X, y=y, sample_weight=sample_weight, offset=offset)
    sums = dask.compute(*(task(shared, *part) for part in parts))
    return _core.score(sums, is_classifier(estimator))
