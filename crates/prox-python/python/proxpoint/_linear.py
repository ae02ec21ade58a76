"""What the regressor and the classifier share."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from . import _arrays, _core, _data, _one_class, _pickles, _settings, _threads
from ._arrays import Array, MatrixLike
from ._data import Data
from ._interrupts import interruptible
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome

_Method = TypeVar("_Method", bound=Callable[..., Array])

_ADVICE = {
    "unfinished": "the fit did not reach tol in {iterations} iterations; raise max_iter",
    "stalled": "rounding stopped the fit short of tol; raise tol, or rescale the data",
    "no optimum": "the objective has no minimizer, as when the classes are separable, "
    "so the size of the coefficients means nothing; add a penalty, such as l2",
}


class LinearModel(BaseEstimator):
    """A fitted model is ``coef_``, ``intercept_``, any ``classes_`` and ``_loss_name``."""

    def _fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
    ) -> Self:
        with self._all_or_nothing():
            settings = _settings.settings(self)
            earlier = self._model() if self.warm_start and self._is_fitted() else None
            layout = self._layout()
            self._loss_name = settings.loss
            if _arrays.is_dask(X):
                from ._cluster import Partitions

                parts = Partitions(self, X, y, sample_weight, offset)
                if parts.classes is not None:
                    self.classes_: Array = parts.classes
                start = earlier if layout == self._layout() else None
                outcome = parts.fit(settings, start)
                self._record(settings, outcome, parts.rows)
                self.n_rounds_ = parts.rounds
            else:
                data = self._data(X, y, sample_weight, offset, reset=True)
                start = earlier if layout == self._layout() else None
                outcome = _one_class.outcome(settings, data) or interruptible(
                    _core.fit, settings, data, start
                )
                self._record(settings, outcome, _counted_rows(data))
        warn_unless_converged(outcome)
        return self

    def _partial_fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        classes: Array | None = None,
    ) -> Self:
        with self._all_or_nothing():
            settings = _settings.settings(self, incremental=True)
            is_first = not self._is_fitted()
            if not is_first and settings.loss != self._loss_name:
                raise ValueError(
                    f"the model was fitted with the {self._loss_name} loss, and "
                    f"partial_fit cannot go on with the {settings.loss} loss"
                )
            data = self._data(
                X, y, sample_weight, offset, reset=is_first, classes=classes
            )
            seen = 0 if is_first else self.n_samples_seen_
            outcome, learner = interruptible(
                _core.partial_fit,
                settings,
                data,
                None if is_first else self._model(),
                seen,
                None if classes is None else len(classes),
                getattr(self, "_learner", None),
            )
            self._record(settings, outcome, seen + _counted_rows(data), learner)
        return self

    def _data(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        *,
        reset: bool,
        classes: Array | None = None,
    ) -> Data:
        """The arrays of a fit. It records the columns if `reset`, and the classes."""
        if _arrays.is_dask(X):
            raise TypeError(
                "of the ways to learn, only fit takes a Dask collection; "
                "X.compute() brings all its rows into memory"
            )
        rows = _data.feature_rows(self, X, reset=reset)
        count = rows.shape[0]
        targets = _data.target_column(y, count)
        weights = _data.sample_weights(sample_weight, count)
        offsets = _data.column("offset", offset, count)
        if not is_classifier(self):
            return Data(rows, _data.column("y", targets, count), None, weights, offsets)
        self.classes_ = (
            _data.find_classes(targets, weights) if classes is None else classes
        )
        if len(self.classes_) < 2 and classes is None:
            self.classes_ = _data.find_classes(targets, None)
        if len(self.classes_) < 2:
            raise ValueError(
                f"there is only one class, {self.classes_}, and two are needed"
            )
        numbers = _data.class_numbers(targets, self.classes_, weights)
        return Data(rows, None, numbers, weights, offsets)

    def _record(
        self,
        settings: Settings,
        outcome: "Outcome",
        rows: int,
        learner: _core.Learner | None = None,
    ) -> None:
        """Set the fitted attributes, other than those of the columns and classes."""
        self.coef_, self.intercept_ = shaped_model(self, outcome)
        self.objective_ = outcome["objective"]
        self.gap_ = outcome["gap"]
        self.converged_ = outcome["status"] == "converged"
        self.n_iter_ = outcome["iterations"]
        self.n_samples_seen_: int = rows
        self._loss_name = settings.loss
        self._learner = learner
        penalties = {name: getattr(self, name) for name in _settings.PENALTIES}
        self.__dict__.pop("cv_results_", None)
        self.__dict__.pop("n_rounds_", None)
        if outcome["cross_validation"] is not None and settings.auto is not None:
            candidates, best = outcome["cross_validation"]
            names = ("value", "mean_loss", "standard_error")
            self.cv_results_ = dict(zip(names, np.array(candidates).T))
            penalties[settings.auto] = candidates[best][0]
        self.l1_, self.l2_, self.group_l2_, self.strength_ = map(
            float, penalties.values()
        )

    def _evaluate(self, output: str, X: MatrixLike, offset: ArrayLike | None) -> Array:
        """An `output` of `_core.predict`, with one row for each of X."""
        check_is_fitted(self)
        rows = _data.feature_rows(self, X, reset=False)
        count = rows.shape[0]
        offsets = _data.column("offset", offset, count)
        arguments = (output, self._loss_name, self._model(), rows, offsets)
        values = interruptible(_core.predict, *arguments)
        return values.reshape(count, -1)

    def _model(self) -> tuple[Array, Array]:
        """``coef_`` and ``intercept_``, which a user may have set, in the native form."""
        weights, intercepts = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        return (
            _arrays.shaped(
                "coef_", weights, np.float64, (len(weights), self.n_features_in_)
            ),
            _arrays.shaped("intercept_", intercepts, np.float64, (len(weights),)),
        )

    def _layout(self) -> tuple[object, ...]:
        """What two models must share for one to start from the other."""
        state = vars(self)
        is_softmax = state.get("_loss_name") == "softmax"
        return state.get("n_features_in_"), list(state.get("classes_", ())), is_softmax

    def _is_fitted(self) -> bool:
        return hasattr(self, "_loss_name")

    __sklearn_is_fitted__ = _is_fitted

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Calls from several threads take turns, and one that fails changes nothing."""
        with _threads.lock(self):
            before = dict(vars(self))
            try:
                yield
            except BaseException:
                # Another thread may be predicting, so no attribute goes missing.
                self.__dict__.update(before)
                for name in vars(self).keys() - before.keys():
                    del self.__dict__[name]
                raise

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "_format_version": _pickles.FORMAT_VERSION}
        if state.get("_learner") is not None:
            state["_learner"] = state["_learner"].to_json()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        _pickles.check_version(state.pop("_format_version", None))
        if state.get("_learner") is not None:
            state["_learner"] = _core.Learner(state["_learner"])
        self.__dict__.update(state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def lazy_on_dask(method: _Method) -> _Method:
    """Make a method that predicts return a Dask array for a Dask collection."""

    @functools.wraps(method)
    def either(
        self: LinearModel, X: MatrixLike, offset: ArrayLike | None = None
    ) -> Any:
        if not _arrays.is_dask(X):
            return method(self, X, offset)
        from ._cluster import evaluate_lazily

        return evaluate_lazily(self, method.__name__, X, offset)

    return cast(_Method, either)


def scored(
    estimator: LinearModel,
    in_memory: Callable[..., float],
    X: MatrixLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
) -> float:
    """scikit-learn's score, which would bring a Dask collection's rows to the driver."""
    if not _arrays.is_dask(X):
        return in_memory(X, y, sample_weight)
    from ._cluster import score

    return score(estimator, X, y, sample_weight)


def _counted_rows(data: Data) -> int:
    return (
        data.rows.shape[0]
        if data.weights is None
        else int(np.count_nonzero(data.weights))
    )


def shaped_model(estimator: LinearModel, outcome: "Outcome") -> tuple[Array, Any]:
    """``coef_`` and ``intercept_``, in the shapes that scikit-learn gives them."""
    weights, intercepts = outcome["model"]
    if is_classifier(estimator):
        return weights, intercepts
    return weights[0], float(intercepts[0])


def warn_unless_converged(
    outcome: "Outcome", place: str = "", stacklevel: int = 4
) -> None:
    """Raise a `ConvergenceWarning` for a fit whose coefficients are not to be trusted."""
    if outcome["status"] != "converged":
        message = _ADVICE[outcome["status"]].format_map(outcome)
    elif columns := outcome["separating_columns"]:
        message = (
            f"the columns {columns} separate the outcomes, so no finite coefficient is "
            "best for them; add a penalty, such as l2"
        )
    else:
        return
    warnings.warn(place + message, ConvergenceWarning, stacklevel=stacklevel)


def can_stream(estimator: LinearModel) -> bool:
    """For ``available_if``: whether the incremental method serves these parameters."""
    obstacles = {
        'an "auto" penalty': bool(_settings.automatic(estimator)),
        "this regularizer": _settings.elastic_net(estimator.regularizer) is None,
        "group_l2": estimator.group_l2 != 0,
        "penalty_factors": estimator.penalty_factors is not None,
        "nonnegative": estimator.nonnegative,
        "standardize": estimator.standardize,
    }
    if found := [name for name, is_there in obstacles.items() if is_there]:
        raise AttributeError(f"partial_fit is not available with {' or '.join(found)}")
    return True
