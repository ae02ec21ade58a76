"""How a fitted estimator predicts and is scored, in memory or on Dask."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

from numpy.typing import ArrayLike
from sklearn.base import is_classifier
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.validation import check_is_fitted

from . import _arrays, _core, _data, _inputs, _interrupts, _settings, _slips
from ._arrays import Array, MatrixLike
from ._data import Data
from ._interrupts import interruptible
from ._settings import Settings
from ._training import Trainable, stratified

_Method = TypeVar("_Method", bound=Callable[..., Array])
_Metric: TypeAlias = Callable[[Settings, Data, tuple[Array, Array]], float]


class Predictor(Trainable):
    """The work behind ``predict``, ``score`` and the scorers."""

    def _evaluate(self, output: str, X: MatrixLike, offset: ArrayLike | None) -> Array:
        """An `output` of `_core.predict`, with one row for each of X."""
        check_is_fitted(self)
        if offset is not None:
            _slips.of_vectors(X, offset=offset)
        rows = _inputs.read(self, X, predicts=True)
        count = rows.shape[0]
        offsets = _data.column(
            "offset", _inputs.offsets(self._encoding, X, offset), count
        )
        arguments = (output, self._loss_name, self._model(), rows, offsets)
        if _interrupts.is_small(rows.shape):
            return _core.predict(*arguments).reshape(count, -1)
        values = interruptible(_core.predict, *arguments)
        return values.reshape(count, -1)

    def _measure(
        self,
        metric: _Metric,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        strata: ArrayLike | None = None,
    ) -> float:
        """A native metric. But for Cox's it is a mean over the rows, which may be on Dask."""
        check_is_fitted(self)
        _slips.of_scoring(self, offset)
        if not _arrays.is_dask(X):
            _slips.of_vectors(
                X, y=y, sample_weight=sample_weight, offset=offset, strata=strata
            )
            return self._measure_rows(metric, X, y, sample_weight, offset, strata)
        if self._loss_name == "cox" or strata is not None:
            raise TypeError(
                f"the {metric.__name__} of a Cox model needs rows in memory; X.compute() gives them"
            )
        from ._partition_scores import deviance

        return deviance(self, X, y, sample_weight, offset)

    def _measure_rows(
        self,
        metric: _Metric,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        strata: ArrayLike | None = None,
    ) -> float:
        rows = _inputs.read(self, X, predicts=True)
        count = rows.shape[0]
        offsets = _data.column(
            "offset", _inputs.offsets(self._encoding, X, offset), count
        )
        data = Data(
            rows, None, None, _data.sample_weights(sample_weight, count), offsets
        )
        if is_classifier(self):
            labels = _data.target_column(y, count)
            numbers = _data.class_numbers(labels, self.classes_, data.weights)
            data = data._replace(classes=numbers)
        else:
            data = stratified(self._with_numbers(data, y, reset=False), strata)
        return interruptible(metric, _settings.fitted(self), data, self._model())


def lazy_on_dask(method: _Method) -> _Method:
    """Make a method that predicts return a Dask array for a Dask collection."""

    @functools.wraps(method)
    def either(self: Predictor, X: MatrixLike, offset: ArrayLike | None = None) -> Any:
        if not _arrays.is_dask(X):
            return method(self, X, offset)
        from ._partition_scores import evaluate_lazily

        return evaluate_lazily(self, method.__name__, X, offset)

    return cast(_Method, either)


def scored(
    estimator: Predictor,
    X: MatrixLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    offset: ArrayLike | None,
) -> float:
    """scikit-learn's score, with an offset, and with a Dask collection left where it is."""
    _slips.of_scoring(estimator, offset)
    if _arrays.is_dask(X):
        from ._partition_scores import score

        return score(estimator, X, y, sample_weight, offset)
    _slips.of_vectors(X, y=y, sample_weight=sample_weight)
    _arrays.check_unmasked("y", y)
    _arrays.check_unmasked("sample_weight", sample_weight)
    y = _data.targets_by_name(y, estimator._target_names)
    metric = accuracy_score if is_classifier(estimator) else r2_score
    predictions = (
        estimator.predict(X) if offset is None else estimator.predict(X, offset)
    )
    return float(metric(y, predictions, sample_weight=sample_weight))
