"""Predictions and scores on Dask collections."""

import copy
from typing import Any

import dask
import dask.array
import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted

from . import _arrays, _blocks, _core, _inputs
from ._arrays import Array
from ._blocks import constant


class _Snapshot:
    """A copy of a model that outlasts a later fit, for the partitions of `X`."""

    def __init__(self, estimator: Any, X: Any, y: object = None) -> None:
        check_is_fitted(estimator)
        header = _blocks.header(X)
        _inputs.check_header(estimator, header)
        self.model = model = copy.deepcopy(estimator)
        self.reader = _blocks.Reader(header, model._encoding, model._model()[0])
        self.target_names = model._target_names or tuple(getattr(y, "columns", ()))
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
    shared, task = constant(model), dask.delayed(_evaluate)
    results = [task(method, shared, *part) for part in _blocks.zipped(X, offset=offset)]
    # Under "array.query-planning" only dask.array.core has from_delayed.
    arrays = [
        dask.array.core.from_delayed(result, (length, *meta.shape[1:]), meta=meta)
        for result, length in zip(results, _blocks.lengths(X), strict=True)
    ]
    return dask.array.core.concatenate(arrays)


def _score_sums(
    own: _Snapshot, partition: int, X: Any, y: Any, sample_weight: Any, offset: Any
) -> list[list[float]]:
    """Those of each target."""
    predictions = _evaluate("predict", own, partition, X, offset)
    rows = len(predictions)
    with _blocks.located(partition):
        weights = _blocks.weights_of(sample_weight, rows)
        if is_classifier(own.model):
            labels, places = _blocks.labels_of(y, rows)
            y, predictions = np.ones(rows), predictions == labels[places]
        else:
            y = _blocks.targets_of(y, rows, own.model._target_count, own.target_names)
    weights = np.ones(rows) if weights is None else weights
    pairs = zip(np.atleast_2d(y.T), np.atleast_2d(predictions.T), strict=True)
    return [
        _core.score_sums(*(_arrays.plain(a, np.float64) for a in (*pair, weights)))
        for pair in pairs
    ]


def score(estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
    """scikit-learn's accuracy or R², from four numbers for each partition and target."""
    shared, task = constant(_Snapshot(estimator, X, y)), dask.delayed(_score_sums)
    parts = _blocks.zipped(X, y=y, sample_weight=sample_weight, offset=offset)
    sums = dask.compute(*(task(shared, *part) for part in parts))
    scores = [_core.score(own, is_classifier(estimator)) for own in zip(*sums)]
    return _core.merged_mean([(own, 1.0) for own in scores])


def _deviance(
    own: _Snapshot, partition: int, X: Any, y: Any, sample_weight: Any, offset: Any
) -> tuple[float, float]:
    """That of one partition, and the weight of its rows."""
    with _blocks.located(partition):
        rows, offsets = own.reader.rows(X), own.reader.offsets(X, offset)
        count = rows.shape[0]
        weights = _blocks.weights_of(sample_weight, count)
        if is_classifier(own.model):
            y = _blocks.vector("y", y, count)
        else:
            y = _blocks.targets_of(y, count, own.model._target_count, own.target_names)
        if not (total := count if weights is None else weights.sum()):
            return 0.0, 0.0
        return own.model._measure_rows(
            _core.deviance, rows, y, weights, offsets
        ), float(total)


def deviance(estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any) -> float:
    """The weighted mean deviance, from two numbers for each partition."""
    shared, task = constant(_Snapshot(estimator, X, y)), dask.delayed(_deviance)
    parts = _blocks.zipped(X, y=y, sample_weight=sample_weight, offset=offset)
    return _core.merged_mean(dask.compute(*(task(shared, *part) for part in parts)))
