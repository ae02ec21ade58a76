"""How an estimator learns: from its arguments to the native fit, and the warnings after it."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning

from . import (
    _arrays,
    _binding,
    _class_weights,
    _core,
    _data,
    _folds,
    _frames,
    _inputs,
    _interrupts,
    _one_class,
    _progress,
    _search,
    _settings,
    _slips,
    _streams,
)
from ._arrays import Array, MatrixLike
from ._data import Data
from ._fitted import FittedModel
from ._interrupts import interruptible
from ._settings import Settings

if TYPE_CHECKING:
    from ._cluster import Partitions
    from ._core import Outcome, Report

_ADVICE = {
    "unfinished": "the fit did not reach tol in {iterations} iterations; raise max_iter",
    "stalled": "rounding stopped the fit short of tol; raise tol, or rescale the data",
    "no optimum": "the objective has no minimizer, as when the classes are separable, "
    "so the size of the coefficients means nothing; add a penalty, such as l2",
}


class Trainable(FittedModel):
    """The work behind ``fit``, ``partial_fit`` and `path`."""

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
                    constant = _one_class.outcome(split, data)
                    is_one_class = constant is not None
                    outcome = constant or _fitted(split, data, start, scores)
                    self._record(settings, outcome, rows)
                    self._mean_weight = (
                        1.0 if data.weights is None else _core.mean_weight(data.weights)
                    )
                else:
                    outcome, is_one_class = data.fit(watched, start), False
                    self._record(settings, outcome, data.rows)
                    self.n_rounds_ = data.rounds
        _slips.of_parameters(self, settings)
        if not is_one_class:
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
            return _binding.bound(self, settings, X, levels), stratified(data, strata)
        from ._cluster import Partitions

        if settings.loss == "cox" or strata is not None:
            raise ValueError("a Cox model needs rows in memory; X.compute() gives them")
        shape = () if is_classifier(self) else getattr(y, "shape", None) or np.shape(y)
        is_matrix = len(shape) == 2 and (shape[1] != 1 or self.joint)
        self._note_targets(y, shape if is_matrix else ())
        folds = self.folds if settings.auto is not None else 0
        parts = Partitions(self, X, y, sample_weight, offset, keys, folds)
        settings = dataclasses.replace(
            settings, partition_targets=self._target_count or 1
        )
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

    def _note_targets(self, y: object, shape: tuple[int, ...]) -> None:
        """Record the number of columns in a regression's `y`, and any names."""
        self._target_count = shape[1] if len(shape) == 2 else None
        names = tuple(getattr(y, "columns", ()))
        self._target_names = names if all(isinstance(n, str) for n in names) else ()

    def _with_numbers(self, data: Data, y: ArrayLike, *, reset: bool) -> Data:
        """`data` with the targets of a regression. It records their number if `reset`."""
        is_joint = self.joint if reset else self._target_count is not None
        if not reset:
            y = _data.targets_by_name(y, self._target_names)
        targets = _data.target_matrix(y, data.rows.shape[0], is_joint=is_joint)
        if reset:
            self._note_targets(y, targets.shape)
        return data._replace(targets=targets.ravel())


def _fitted(settings: Settings, data: Data, start: Any, scores: int) -> "Outcome":
    is_small = _interrupts.is_small((*data.rows.shape, scores))
    if is_small and not (
        settings.auto or settings.function or settings.regularizer or settings.terms
    ):
        return _core.fit(dataclasses.replace(settings, n_threads=1), data, start)
    return interruptible(_core.fit, settings, data, start)


def stratified(data: Data, strata: ArrayLike | None) -> Data:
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


def warn_unless_converged(report: "Report", place: str = "") -> None:
    """Raise a `ConvergenceWarning` for a fit whose coefficients are not to be trusted."""
    if report["status"] != "converged":
        message = _ADVICE[report["status"]].format_map(report)
        _slips.warn(place + message, ConvergenceWarning)


def can_stream(estimator: Trainable) -> bool:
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
