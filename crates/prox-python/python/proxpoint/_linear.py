"""What the estimators share."""

import contextlib
import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.validation import check_is_fitted

from . import (
    _arrays,
    _binding,
    _class_weights,
    _core,
    _data,
    _effects,
    _files,
    _folds,
    _frames,
    _inputs,
    _interrupts,
    _names,
    _one_class,
    _pickles,
    _plots,
    _progress,
    _search,
    _settings,
    _slips,
    _streams,
    _threads,
)
from ._arrays import Array, MatrixLike
from ._data import Data
from ._interrupts import interruptible
from ._settings import Settings

if TYPE_CHECKING:
    from ._cluster import Partitions
    from ._core import Outcome, Report, Saved

_Method = TypeVar("_Method", bound=Callable[..., Array])

_ADVICE = {
    "unfinished": "the fit did not reach tol in {iterations} iterations; raise max_iter",
    "stalled": "rounding stopped the fit short of tol; raise tol, or rescale the data",
    "no optimum": "the objective has no minimizer, as when the classes are separable, "
    "so the size of the coefficients means nothing; add a penalty, such as l2",
}


class LinearModel(BaseEstimator):
    """A fitted model is ``coef_``, ``intercept_``, any ``classes_`` and ``_loss_name``."""

    coef_ = _streams.Deferred[Array]()
    intercept_ = _streams.Deferred[Any]()
    objective_ = _streams.Deferred[float]()

    # How a frame is read. Without one, as in a pickle of format 1, it is a matrix.
    _encoding: _frames.Encoding | None = None
    # For sparse rows: the LIBSVM index of the first column.
    _first_index: int | None = None
    _takes_any_width = False
    _had_offset = False
    # The number of columns of a regression's y, unless that was a vector.
    _target_count: int | None = None
    # After "auto": the penalty, and the places of the two rules' choices.
    _choices: tuple[str, int, int] | None = None

    def __init_subclass__(cls, **keywords: Any) -> None:
        """`help` shows a constructor without its types, which would fill a screen."""
        super().__init_subclass__(**keywords)
        if cls.__module__.startswith("proxpoint.") and "__init__" in vars(cls):
            typed = inspect.signature(cls.__init__).parameters.values()
            plain = inspect.Signature([p.replace(annotation=p.empty) for p in typed])
            cls.__init__.__signature__ = plain  # type: ignore[attr-defined]

    @property
    def coef_names_(self) -> Array:
        """The name of each coefficient: its column, or ``column=level``."""
        names = [_names.coefficient_name(*pair) for pair in self._coefficients()]
        return np.array(names, object)

    def coef_table(self, exp: bool = False) -> Any:
        """The intercept and the coefficients, by column and level.

        Parameters
        ----------
        exp : bool, default=False
            Whether to give e to the power of each: a factor on the prediction under a
            log link, or on the odds.

        Returns
        -------
        data frame
            It has ``column``, ``level`` and ``weight`` or ``factor``, after ``class`` if
            there are several scores. It is polars' after a fit to a polars frame.
        """
        return _effects.table(self, exp)

    def plot_cv(self, ax: Any = None) -> Any:
        """Draw the held-out loss against the penalty that was "auto".

        It marks the minimum and the one-standard-error choice, under the number of
        nonzero weights. It needs matplotlib, which the extra ``plot`` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default it is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_is_fitted(self)
        if self._choices is None:
            raise ValueError(
                'there is no curve to draw; fit with a penalty that is "auto"'
            )
        penalty, least, simpler = self._choices
        marks = {"minimum": least, "one standard error": simpler}
        return _plots.validation(self.cv_results_, penalty, marks, ax)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        target: str | None = None,
        weights: str | None = None,
        offset: str | None = None,
        exposure: str | None = None,
    ) -> None:
        """Write the model file of the ``prox`` command, whole or not at all.

        `proxpoint.load` reads it. It holds the loss and the columns, but no penalty.

        Parameters
        ----------
        path : str or path-like
        target, weights : str, optional
            The columns in which ``prox test`` finds these. By default the target has the
            name of ``y``, and rows have no weights.
        offset, exposure : str, optional
            A column that is added to each score, and one whose logarithm is. Without
            them the file predicts as `predict` does with no offset.
        """
        roles = {"target": target, "weights": weights}
        _files.save(self, path, **roles, offset=offset, exposure=exposure)

    def _fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        keys: _folds.Keys,
        strata: ArrayLike | None = None,
    ) -> Self:
        with self._all_or_nothing():
            settings = _settings.settings(self)
            earlier = self._model() if self.warm_start and self._is_fitted() else None
            layout, keys = self._layout(), keys.used_by(settings)
            self._loss_name, self._had_offset = settings.loss, offset is not None
            settings, data = self._prepared(
                settings, X, y, sample_weight, offset, keys, strata
            )
            start = earlier if layout == self._layout() else None
            with _progress.shown(settings) as watched:
                if isinstance(data, Data):
                    rows = _counted_rows(data)
                    split = _folds.with_splitter(
                        watched, self.folds, X, y, keys, data.rows.shape[0]
                    )
                    scores = self._target_count or len(getattr(self, "classes_", [0]))
                    outcome = _fitted(split, data, start, scores)
                    self._record(settings, outcome, rows)
                    self._mean_weight: float | None = _mean_weight(data)
                else:
                    outcome = data.fit(watched, self.folds, start)
                    self._record(settings, outcome, data.rows)
                    self.n_rounds_ = data.rounds
        _slips.of_parameters(self, settings)
        _slips.of_coefficients(self.coef_, settings)
        if outcome["cross_validation"] is not None:
            _search.warn_of_choice(outcome["cross_validation"], settings, self.coef_)
        if outcome["separating_columns"] and outcome["status"] in (
            "converged",
            "stalled",
        ):
            self._warn_of_separation(outcome["separating_columns"])
        else:
            warn_unless_converged(outcome)
        return self

    def _prepared(
        self,
        settings: Settings,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        keys: _folds.Keys,
        strata: ArrayLike | None,
    ) -> tuple[Settings, "Data | Partitions"]:
        """The settings and the rows of a fit or a path. It records the columns and classes."""
        if not _arrays.is_dask(X):
            _slips.of_vectors(X, **keys._asdict(), strata=strata)
            data = self._data(X, y, sample_weight, offset, reset=True)
            levels = functools.partial(_frames.level_weights, data.rows, data.weights)
            return _binding.bound(self, settings, X, levels), _stratified(data, strata)
        from ._cluster import Partitions

        self._target_count = None
        shape: tuple[int, ...] = getattr(y, "shape", ())
        needs = {
            "fold_order": keys.fold_order is not None,
            "a Cox model": settings.loss == "cox" or strata is not None,
            "a y of more than one column": any(size > 1 for size in shape[1:]),
        }
        for name in filter(needs.get, needs):
            raise ValueError(f"{name} needs rows in memory; X.compute() gives them")
        parts = Partitions(self, X, y, sample_weight, offset, keys.fold_groups)
        if parts.classes is not None:
            self.classes_: Array = parts.classes
        return _binding.bound(self, settings, X, parts.level_weights), parts

    def _warn_of_separation(self, columns: list[int]) -> None:
        names = self._named_coefficients()
        listed = columns if names is None else names[columns].tolist()
        _slips.warn(
            f"the columns {listed} separate the outcomes, so no finite coefficient is "
            "best for them; add a penalty, such as l2",
            ConvergenceWarning,
        )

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
            if is_first and _streams.is_weightless(X, sample_weight):
                if classes is not None:
                    self.classes_ = classes
                return self
            data = self._data(
                X, y, sample_weight, offset, reset=is_first, classes=classes
            )
            if not _counted_rows(data):
                return self
            self._had_offset = self._had_offset or data.offsets is not None
            if self._encoding is not None and isinstance(data.rows, _arrays.Columns):
                self._encoding = self._encoding.after(data.rows, data.weights)
            seen = 0 if is_first else self.n_samples_seen_
            kept = None if is_first else getattr(self, "_learner", None)
            outcome, learner = interruptible(
                _core.partial_fit,
                settings,
                data,
                None if is_first or _streams.is_untouched(self) else self._model(),
                (seen, getattr(self, "_mean_weight", None)),
                None if classes is None else len(classes),
                kept,
                _streams.is_worth_deferring(data),
            )
            self._record(settings, outcome, seen + _counted_rows(data), learner or kept)
        if is_first:
            _slips.of_parameters(self, settings)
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
                "of the ways to learn, only fit and path take a Dask collection; "
                "X.compute() brings all its rows into memory"
            )
        _slips.of_vectors(X, y=y, sample_weight=sample_weight, offset=offset)
        if reset:
            rows = _inputs.learn(self, X, y, sample_weight)
        else:
            rows = _inputs.read(self, X, predicts=False)
            offset = _inputs.offsets(self._encoding, X, offset)
        count = rows.shape[0]
        weights = _data.sample_weights(sample_weight, count, may_be_zero=not reset)
        offsets = _data.column("offset", offset, count)
        if not is_classifier(self):
            data = Data(rows, None, None, weights, offsets)
            return self._with_numbers(data, y, reset=reset)
        targets = _data.target_column(y, count)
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
        data = Data(rows, None, numbers, weights, offsets)
        totals = functools.partial(_class_weights.totals, data, len(self.classes_))
        factors = _class_weights.factors(self.class_weight, self.classes_, totals)
        return _class_weights.applied(data, factors)

    def _with_numbers(self, data: Data, y: ArrayLike, *, reset: bool) -> Data:
        """`data` with the targets of a regression. It records their number if `reset`."""
        is_joint = self.joint if reset else self._target_count is not None
        targets = _data.target_matrix(y, data.rows.shape[0], is_joint=is_joint)
        if reset:
            self._target_count = targets.shape[1] if targets.ndim == 2 else None
        return data._replace(targets=targets.ravel())

    def _record(
        self,
        settings: Settings,
        outcome: "Outcome | None",
        rows: int,
        learner: _core.Learner | None = None,
    ) -> None:
        """Set the fitted attributes, other than those of the columns and classes.

        With no `outcome`, the model of a pass is left in the `learner`.
        """
        self._learner, search = learner, None
        if outcome is None:
            for name in _streams.DEFERRED:
                self.__dict__.pop(name, None)
            self.gap_: float | None = None
            self.converged_, self.n_iter_, self.n_passes_ = False, 1, 1
            self.methods_: tuple[str, ...] = ()
        else:
            self.coef_, self.intercept_ = shaped_model(self, outcome)
            self.objective_, self.gap_ = outcome["objective"], outcome["gap"]
            self.converged_ = outcome["status"] == "converged"
            self.n_iter_, search = outcome["iterations"], outcome["cross_validation"]
            self.n_passes_, self.methods_ = outcome["passes"], tuple(outcome["methods"])
        self.n_samples_seen_: int = rows
        self._loss_name = settings.loss
        # The learner knows the weights of its own rows. Only a fit in memory sets this.
        self._mean_weight = None
        penalties = {name: getattr(self, name) for name in _settings.PENALTIES}
        self.__dict__.pop("cv_results_", None)
        self.__dict__.pop("n_rounds_", None)
        self._choices = None
        if search is not None and settings.auto is not None:
            self.cv_results_ = _search.results(search)
            self._choices = settings.auto, search["least"], search["one_standard_error"]
            penalties[settings.auto] = search["candidates"][search["chosen"]][0]
        self.l1_, self.l2_, self.group_l2_, self.strength_ = map(
            float, penalties.values()
        )

    def _fetch(self) -> None:
        """Set those fitted attributes that are still in the learner."""
        learner = getattr(self, "_learner", None)
        if learner is None or vars(self).keys() >= {*_streams.DEFERRED}:
            return
        if (outcome := learner.outcome()) is not None:
            values = (*shaped_model(self, outcome), outcome["objective"])
            for name, value in zip(_streams.DEFERRED, values):
                self.__dict__.setdefault(name, value)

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
        metric: Callable[[Settings, Data, tuple[Array, Array]], float],
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        strata: ArrayLike | None = None,
    ) -> float:
        check_is_fitted(self)
        if _arrays.is_dask(X):
            raise TypeError(
                f"the {metric.__name__} needs rows in memory; X.compute() gives them"
            )
        rows = _inputs.read(self, X, predicts=True)
        count = rows.shape[0]
        _slips.of_scoring(self, offset)
        _slips.of_vectors(
            X, y=y, sample_weight=sample_weight, offset=offset, strata=strata
        )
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
            data = _stratified(self._with_numbers(data, y, reset=False), strata)
        return interruptible(metric, _settings.fitted(self), data, self._model())

    def _coefficients(self) -> list[tuple[str, str | None]]:
        """The column and the level of each coefficient."""
        check_is_fitted(self)
        if self._encoding is not None:
            return self._encoding.coefficients()
        numbered = (f"x{j}" for j in range(self.n_features_in_))
        return [(name, None) for name in getattr(self, "feature_names_in_", numbered)]

    def _named_coefficients(self) -> Array | None:
        """``coef_names_``, if the columns have names."""
        has_names = self._encoding is not None or hasattr(self, "feature_names_in_")
        return self.coef_names_ if has_names else None

    def _width(self) -> int:
        """The number of coefficients of a score."""
        if self._encoding is None:
            return int(self.n_features_in_)
        return sum(column.width for column in self._encoding.columns)

    def _model(self) -> tuple[Array, Array]:
        """``coef_`` and ``intercept_``, which a user may have set, in the native form."""
        weights, intercepts = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        return (
            _arrays.shaped("coef_", weights, np.float64, (len(weights), self._width())),
            _arrays.shaped("intercept_", intercepts, np.float64, (len(weights),)),
        )

    def _layout(self) -> tuple[object, ...]:
        """What two models must share for one to start from the other."""
        state = vars(self)
        is_softmax = state.get("_loss_name") == "softmax"
        columns = state.get("n_features_in_")
        if self._encoding is not None and not self._encoding.has_only_numbers():
            columns = self._encoding.coefficients()
        return columns, list(state.get("classes_", ())), is_softmax, self._target_count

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
        self._fetch()
        state = {**vars(self), "_format_version": _pickles.FORMAT_VERSION}
        if state.get("_learner") is not None:
            state["_learner"] = state["_learner"].to_json()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        _pickles.check_version(state.pop("_format_version", None))
        if state.get("_learner") is not None:
            state["_learner"] = _core.Learner(state["_learner"])
        # An older pickle lacks the newer parameters.
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if parameter.default is not parameter.empty:
                state.setdefault(name, parameter.default)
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
    X: MatrixLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    offset: ArrayLike | None,
) -> float:
    """scikit-learn's score, with an offset, and with a Dask collection left where it is."""
    _slips.of_scoring(estimator, offset)
    if _arrays.is_dask(X):
        from ._cluster import score

        return score(estimator, X, y, sample_weight, offset)
    _slips.of_vectors(X, y=y, sample_weight=sample_weight)
    _arrays.check_unmasked("y", y)
    _arrays.check_unmasked("sample_weight", sample_weight)
    metric = accuracy_score if is_classifier(estimator) else r2_score
    predictions = (
        estimator.predict(X) if offset is None else estimator.predict(X, offset)
    )
    return float(metric(y, predictions, sample_weight=sample_weight))


def _fitted(settings: Settings, data: Data, start: Any, scores: int) -> "Outcome":
    if constant := _one_class.outcome(settings, data):
        return constant
    is_small = _interrupts.is_small((*data.rows.shape, scores))
    if is_small and not (
        settings.auto or settings.function or settings.regularizer or settings.terms
    ):
        return _core.fit(dataclasses.replace(settings, n_threads=1), data, start)
    return interruptible(_core.fit, settings, data, start)


def _stratified(data: Data, strata: ArrayLike | None) -> Data:
    if strata is None:
        return data
    if data.events is None:
        raise TypeError("only ProxCox takes strata")
    return data._replace(strata=_folds.ranks("strata", strata, data.rows.shape[0])[1])


def _counted_rows(data: Data) -> int:
    return (
        data.rows.shape[0]
        if data.weights is None
        else int(np.count_nonzero(data.weights))
    )


def _mean_weight(data: Data) -> float:
    """That of the rows that count."""
    if data.weights is None:
        return 1.0
    largest = data.weights.max()
    return float(largest * ((data.weights / largest).sum() / _counted_rows(data)))


def shaped_model(
    estimator: LinearModel, outcome: "Outcome | Saved"
) -> tuple[Array, Any]:
    """``coef_`` and ``intercept_``, in the shapes that scikit-learn gives them."""
    weights, intercepts = outcome["model"]
    if is_classifier(estimator) or estimator._target_count:
        return weights, intercepts
    return weights[0], float(intercepts[0])


def warn_unless_converged(report: "Report", place: str = "") -> None:
    """Raise a `ConvergenceWarning` for a fit whose coefficients are not to be trusted."""
    if report["status"] != "converged":
        message = _ADVICE[report["status"]].format_map(report)
        _slips.warn(place + message, ConvergenceWarning)


def can_stream(estimator: LinearModel) -> bool:
    """For ``available_if``: whether the incremental method serves these parameters."""
    obstacles = {
        'an "auto" penalty': bool(_settings.automatic(estimator)),
        "this regularizer": _settings.elastic_net(estimator.regularizer) is None,
        "group_l2": estimator.group_l2 != 0,
        "penalty_factors": estimator.penalty_factors is not None,
        "nonnegative": estimator.nonnegative,
        "standardize": estimator.standardize,
        'class_weight="balanced"': isinstance(
            getattr(estimator, "class_weight", None), str
        ),
    }
    if found := [name for name, is_there in obstacles.items() if is_there]:
        raise AttributeError(f"partial_fit is not available with {' or '.join(found)}")
    return True
