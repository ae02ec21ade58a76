"""Fits on Dask collections. The solver is native; this carries messages.

Every task is pure, so Dask can compute again whatever a dead worker held.
"""

import dataclasses
import operator
import sys
from collections import ChainMap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
from sklearn.base import is_classifier

from . import _blocks, _class_weights, _core, _folds, _frames, _inputs
from ._arrays import Array
from ._blocks import Block, constant
from ._data import Data
from ._folds import Keys
from ._settings import Settings, gives_splits

if TYPE_CHECKING:
    from ._core import Outcome, Points

# The values that one task of a tree merges. Eight of the largest replies take 200 MB.
_FAN_IN = 8

# With no client, so many bytes of rows stay in memory. Each round reads the others again.
_KEPT_LOCALLY = 2**30

# The groups with the least hashes, up to this many, go to the folds in turn. The rest
# go by their hash, which alone could leave a fold empty if groups are few.
_DEALT_GROUPS = 1000

_NO_KEYS = Keys()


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


class _Splits:
    """The training and test rows of each fold in one partition, counted from its first."""

    def __init__(self, pairs: list[list[Array]], start: int, end: int) -> None:
        def within(rows: Array) -> Array:
            return (rows[slice(*np.searchsorted(rows, [start, end]))] - start).astype(
                np.uintp
            )

        self.pairs = [(within(training), within(test)) for training, test in pairs]


class _Answer:
    """A partition's state and its reply, whose last number counts its rows of weight."""

    def __init__(self, state: list[Array], reply: Array, checksum: list[int]) -> None:
        self.state, self.reply, self.checksum = state, reply, checksum

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in (*self.state, self.reply))


def _answer(
    partition: int,
    block: Block,
    last: _Answer | None,
    letter: _Letter,
    splits: "_Splits | None",
) -> _Answer:
    data = _class_weights.applied(block.numbered(letter.classes), letter.class_factors)
    state = [] if last is None else [_blocks.aligned(kept) for kept in last.state]
    with _blocks.located(partition):
        if last is not None and last.checksum != block.checksum:
            raise ValueError(
                "it was computed again, and its rows or their order have changed; "
                "write the collection to files, and fit those"
            )
        seed = letter.settings.seed + partition
        splitter: Any = None if splits is None else splits.pairs
        # The first answer deals the rows, and its state keeps their folds.
        if block.keys is not None and letter.dealt is not None and last is None:
            turns = np.searchsorted(letter.dealt, block.keys).astype(np.uintp)
            splitter = np.where(turns < len(letter.dealt), turns, block.keys)
        settings = dataclasses.replace(letter.settings, seed=seed, splitter=splitter)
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
    return [lazy if own is None else constant(own) for lazy, own in pairs], result


class Partitions:
    """The blocks of a fit, and the state beside each. It holds only their keys."""

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any,
        sample_weight: Any,
        offset: Any,
        keys: Keys = _NO_KEYS,
        folds: object = 0,
    ) -> None:
        header = _blocks.header(X)
        _inputs.declare(estimator, header, y)
        reader = constant(_blocks.Reader(header, estimator._encoding))
        self._folds, self._key = folds, next(iter(keys.given()), None)
        # Each partition can deal its own rows to shuffled or grouped folds. Others need all rows.
        self._is_dealt = not gives_splits(folds) and keys.fold_order is None
        beside = {self._key or "keys": getattr(keys, self._key or "fold_groups")}
        parts = _blocks.zipped(
            X, y=y, sample_weight=sample_weight, offset=offset, **beside
        )
        has_classes = is_classifier(estimator)
        roles = constant(
            _blocks.Roles(
                has_classes,
                estimator._target_count,
                tuple(getattr(y, "columns", ())),
                self._key,
                self._is_dealt,
            )
        )
        blocks = [dask.delayed(_blocks.block)(reader, roles, *part) for part in parts]
        classes = constant(None)
        if has_classes:
            classes = _tree(_unite, list(map(dask.delayed(Block.classes), blocks)))
        self.classes: Array | None
        padded = [own.padded for own in blocks] if estimator._encoding else []
        self._blocks, (self.classes, codes) = _persist(
            blocks, dask.delayed([classes, padded])
        )
        if codes:
            _frames.warn_of_padding(estimator._encoding, ChainMap(*codes))
        self._splits: list[Any] = [None] * len(blocks)
        self._answers: list[Any] = [None] * len(blocks)
        self._columns: int = estimator._width()
        self.rounds, self.rows = int(has_classes), 0
        self._dealt = self._class_factors = None
        if self._key is not None and self._is_dealt:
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
        shared, self.rounds = list(map(constant, arguments)), self.rounds + 1
        return dask.compute(
            *(dask.delayed(method)(own, *shared) for own in self._blocks)
        )

    def level_weights(self) -> list[Array]:
        parts = self._ask(Block.level_weights, self.classes, self._class_factors)
        return [np.sum(factor, axis=0) for factor in zip(*parts)]

    def _with_splits(self, settings: Settings) -> Settings:
        """Make the folds of the rows in memory, from all but their features, and cut them up."""
        parts = self._ask(Block.without_rows, self.classes, self._class_factors)
        targets, classes, weights, keys = (
            None
            if own[0] is None
            else np.concatenate([a for a in own if len(a)] or own)
            for own in zip(*parts)
        )
        count = settings.partition_targets
        ends = np.cumsum(
            [len(own[0]) // count if own[1] is None else len(own[1]) for own in parts]
        ).tolist()
        data = Data(
            np.zeros((ends[-1], 1), np.float32), targets, classes, weights, None
        )
        y = targets if self.classes is None else self.classes[classes]
        y = np.reshape(y, (ends[-1], count)) if count > 1 and y is not None else y
        given = Keys(**{self._key: keys}) if self._key else _NO_KEYS
        split = _folds.with_splitter(
            settings, self._folds, data.rows, y, given, ends[-1]
        )
        pairs = _core.splits(split, data)
        self._splits = [constant(_Splits(pairs, *own)) for own in zip([0, *ends], ends)]
        # The driver reads only their number.
        return dataclasses.replace(settings, splitter=_Splits(pairs, 0, 0).pairs)

    def fit(self, settings: Settings, initial: tuple[Array, Array] | None) -> "Outcome":
        if not self._is_dealt:
            settings = self._with_splits(settings)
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
            splitter=None,
            regularizer=None,
            progress=None,
            groups=[],
            penalty_factors=[],
            terms=(),
            factors=(),
        )

        def run_round(message: Array) -> Array:
            letter = constant(
                _Letter(shared, self.classes, self._class_factors, self._dealt, message)
            )
            parts = enumerate(zip(self._blocks, self._answers, self._splits))
            answers = [
                dask.delayed(_answer)(k, block, last, letter, splits)
                for k, (block, last, splits) in parts
            ]
            self._splits = [None] * len(answers)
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
