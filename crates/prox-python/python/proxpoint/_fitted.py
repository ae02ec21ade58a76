"""What a fit leaves on an estimator, and how that is kept whole and pickled."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils.validation import check_is_fitted

from . import (
    _arrays,
    _core,
    _frames,
    _names,
    _pickles,
    _search,
    _settings,
    _streams,
    _threads,
)
from ._arrays import Array
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome, Saved


class FittedModel(BaseEstimator):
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
    # The names of those columns, if they have any.
    _target_names: tuple[str, ...] = ()
    # After "auto": the penalty, and the places of the two rules' choices.
    _choices: tuple[str, int, int] | None = None

    @property
    def coef_names_(self) -> Array:
        """The name of each coefficient: its column, or ``column=level``."""
        names = [_names.coefficient_name(*pair) for pair in self._coefficients()]
        return np.array(names, object)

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
        self._mean_weight: float | None = None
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


def shaped_model(
    estimator: FittedModel, outcome: "Outcome | Saved"
) -> tuple[Array, Any]:
    """``coef_`` and ``intercept_``, in the shapes that scikit-learn gives them."""
    weights, intercepts = outcome["model"]
    if is_classifier(estimator) or estimator._target_count:
        return weights, intercepts
    return weights[0], float(intercepts[0])
