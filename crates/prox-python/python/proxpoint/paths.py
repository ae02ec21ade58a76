"""Regularization paths."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import clone, is_classifier

from . import _core, _plots, _progress, _settings, _slips
from ._arrays import Array, MatrixLike
from ._data import Data
from ._folds import Keys
from ._interrupts import interruptible
from ._linear import LinearModel
from ._training import warn_unless_converged
from .estimators import ProxClassifier, ProxRegressor
from .regularizers import Zero
from .survival import ProxCox

__all__ = ["Path", "path"]


class _Sparse(NamedTuple):
    """The CSR array of a path's coefficients, and their shape. Pickles name it."""

    rows: Any
    shape: tuple[int, ...]


class _DenseOnDemand:
    """A field that is given an array or a `_Sparse`, and always gives an array."""

    def __set__(self, path: Path, coefs: Array | _Sparse) -> None:
        vars(path)["coefs"] = coefs

    def __get__(self, path: Path | None, _: type | None = None) -> Array:
        if path is None:
            # That tells `dataclass` that the field has no default.
            raise AttributeError("coefs")
        coefs = vars(path)["coefs"]
        if isinstance(coefs, _Sparse):
            vars(path)["coefs"] = coefs = coefs.rows.toarray().reshape(coefs.shape)
        return np.asarray(coefs)


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """The fits along a falling penalty. The first axis of each array follows `values`.

    Attributes
    ----------
    values : ndarray of shape (n_values,)
        The values of the penalty, largest first.
    coefs, intercepts, objectives, gaps, converged : ndarray
        The estimator's attributes at each value. A missing gap is ``inf``. `coefs` is
        made when it is first read; with many columns, read `sparse_coefs`.
    classes : ndarray or None
        A classifier's ``classes_``.
    penalty : str
        The parameter that varies.
    coef_names : ndarray of str, or None
        The estimator's ``coef_names_``, if the columns have names.
    target_names : tuple of str
        The names of the columns of a matrix ``y``, if it has any.
    """

    values: Array
    coefs: _DenseOnDemand = _DenseOnDemand()
    intercepts: Array  # type: ignore[misc]
    objectives: Array  # type: ignore[misc]
    gaps: Array  # type: ignore[misc]
    converged: Array  # type: ignore[misc]
    classes: Array | None  # type: ignore[misc]
    penalty: str = "penalty"
    coef_names: Array | None = None
    target_names: tuple[str, ...] = ()

    @property
    def sparse_coefs(self) -> Any:
        """`coefs` as a CSR array. A value's row has one score after another."""
        coefs = vars(self)["coefs"]
        if isinstance(coefs, _Sparse):
            return coefs.rows
        return sparse.csr_array(np.reshape(coefs, (len(self.values), -1)))

    def plot(self, ax: Any = None) -> Any:
        """Draw each coefficient against the penalty, and name the ten largest.

        It needs matplotlib, which the extra ``plot`` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default it is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        weights, scores = self.sparse_coefs, np.size(self.intercepts[0])
        targets = self.target_names or range(scores)
        outputs = targets if self.classes is None else self.classes

        def name(place: int) -> str:
            score, j = divmod(place, weights.shape[1] // scores)
            own = f"x{j}" if self.coef_names is None else str(self.coef_names[j])
            return own if scores == 1 else f"{outputs[score]}: {own}"

        return _plots.path(self.values, weights, self.penalty, name, ax)

    def __repr__(self) -> str:
        first, last, count = self.values[0], self.values[-1], len(self.values)
        return f"<Path of {self.penalty} from {first:.4g} to {last:.4g}, {count} fits>"


def _varied(estimator: LinearModel) -> str:
    has_regularizer = not isinstance(estimator.regularizer, Zero | None)
    return [*_settings.automatic(estimator), "strength" if has_regularizer else "l1"][0]


def path(
    estimator: ProxRegressor | ProxClassifier | ProxCox,
    X: MatrixLike,
    y: ArrayLike,
    penalty: str | None = None,
    values: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    strata: ArrayLike | None = None,
) -> Path:
    """Fit a model at each value of one penalty, each from the one before.

    Parameters
    ----------
    estimator : ProxRegressor, ProxClassifier or ProxCox
        Gives the loss and the other parameters. It is not changed.
    X, y, sample_weight, offset, strata
        As in the estimator's ``fit``.
    penalty : {"l1", "l2", "group_l2", "strength"}, optional
        The parameter that varies. By default it is the one that is "auto", or else
        "strength" for a ``regularizer``, or else "l1".
    values : array-like, optional
        Positive values. By default they are the estimator's ``candidates``, or else
        eight to a decade, from the least that leaves no penalized coefficient.

    Returns
    -------
    Path

    Examples
    --------
    >>> import proxpoint as pp
    >>> X, y = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [14, 12, 8, 6]
    >>> pp.path(pp.ProxRegressor(), X, y, "l1", [3, 2, 0.5]).coefs.round(3).tolist()
    [[0.0, 0.0], [1.0, 0.0], [2.5, 0.5]]
    """
    if not isinstance(estimator, LinearModel):
        raise TypeError(
            f"expected a ProxRegressor, a ProxClassifier or a ProxCox, not {estimator!r}"
        )
    penalty = _varied(estimator) if penalty is None else penalty
    if penalty not in _settings.PENALTIES:
        raise ValueError(
            f"penalty must be one of {_settings.PENALTIES}, not {penalty!r}"
        )
    parameters = estimator.get_params(deep=False)
    if isinstance(parameters.get("folds"), Iterator):
        # A path has no folds, and an iterator cannot be copied.
        del parameters["folds"]
    model = clone(type(estimator)(**parameters)).set_params(**{penalty: "auto"})
    if values is not None:
        model.set_params(candidates=values)
    settings = _settings.settings(model)
    model._loss_name = settings.loss
    settings, data = model._prepared(
        settings, X, y, sample_weight, offset, Keys(), strata
    )
    with _progress.shown(settings) as watched:
        if isinstance(data, Data):
            points = interruptible(_core.path, watched, data)
        else:
            points = data.path(watched)
    _slips.of_parameters(model, settings)
    reports, intercepts = points["reports"], points["intercepts"]
    for value, report in zip(points["values"], reports):
        warn_unless_converged(report, f"at {penalty}={value:.4g}, ")
    shape = (len(reports), intercepts.shape[1] * model._width())
    if not (is_classifier(model) or model._target_count):
        intercepts = intercepts[:, 0]
    rows = sparse.csr_array(points["weights"], shape=shape)
    return Path(
        values=points["values"],
        coefs=_Sparse(rows, (*intercepts.shape, model._width())),
        intercepts=intercepts,
        objectives=np.array([fit["objective"] for fit in reports]),
        gaps=np.array(
            [np.inf if fit["gap"] is None else fit["gap"] for fit in reports]
        ),
        converged=np.array([fit["status"] == "converged" for fit in reports]),
        classes=getattr(model, "classes_", None),
        penalty=penalty,
        coef_names=model._named_coefficients(),
        target_names=model._target_names,
    )
