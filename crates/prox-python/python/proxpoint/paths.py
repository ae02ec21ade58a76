"""Regularization paths."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from . import _core, _settings
from ._arrays import Array, MatrixLike
from ._interrupts import interruptible
from ._linear import LinearModel, shaped_model, warn_unless_converged
from .estimators import ProxClassifier, ProxRegressor

__all__ = ["Path", "path"]


@dataclass(frozen=True, eq=False)
class Path:
    """The fits along a falling penalty. The first axis of each array follows `values`.

    Attributes
    ----------
    values : ndarray of shape (n_values,)
        The values of the penalty, largest first.
    coefs, intercepts, objectives, gaps, converged : ndarray
        The estimator's attributes at each value. A missing gap is ``inf``.
    classes : ndarray or None
        A classifier's ``classes_``.
    """

    values: Array
    coefs: Array
    intercepts: Array
    objectives: Array
    gaps: Array
    converged: Array
    classes: Array | None


def path(
    estimator: ProxRegressor | ProxClassifier,
    X: MatrixLike,
    y: ArrayLike,
    penalty: str = "l1",
    values: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
) -> Path:
    """Fit a model at each value of one penalty, each from the one before.

    Parameters
    ----------
    estimator : ProxRegressor or ProxClassifier
        Gives the loss and the other parameters. It is not changed.
    X, y, sample_weight, offset
        As in the estimator's ``fit``.
    penalty : {"l1", "l2", "group_l2", "strength"}, default="l1"
        The parameter that varies. For a ``regularizer`` it is "strength".
    values : array-like, optional
        Positive values. By default they are the estimator's ``candidates``, or else
        eight to a decade, from the least that leaves no penalized coefficient.

    Returns
    -------
    Path
    """
    if not isinstance(estimator, LinearModel):
        raise TypeError(
            f"expected a ProxRegressor or a ProxClassifier, not {estimator!r}"
        )
    if penalty not in _settings.PENALTIES:
        raise ValueError(
            f"penalty must be one of {_settings.PENALTIES}, not {penalty!r}"
        )
    model = clone(estimator).set_params(**{penalty: "auto"})
    if values is not None:
        model.set_params(candidates=values)
    settings = _settings.settings(model)
    data = model._data(X, y, sample_weight, offset, reset=True)
    settings = model._bound(settings, X, data)
    points = interruptible(_core.path, settings, data)
    for value, fit in points:
        warn_unless_converged(fit, f"at {penalty}={value:.4g}, ", stacklevel=3)
    fits = [fit for _, fit in points]
    coefs, intercepts = zip(*(shaped_model(model, fit) for fit in fits))
    return Path(
        values=np.array([value for value, _ in points]),
        coefs=np.array(coefs),
        intercepts=np.array(intercepts),
        objectives=np.array([fit["objective"] for fit in fits]),
        gaps=np.array([np.inf if fit["gap"] is None else fit["gap"] for fit in fits]),
        converged=np.array([fit["status"] == "converged" for fit in fits]),
        classes=getattr(model, "classes_", None),
    )
