"""Cox's proportional hazards model.

Pickles name this module, so its class never moves.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array

from . import _arrays, _core
from ._arrays import Array, MatrixLike
from ._data import Data
from ._folds import Folds, Keys
from ._interface import Regularizer
from ._linear import LinearModel
from ._names import ByName
from ._prediction import lazy_on_dask

__all__ = ["ProxCox"]


class ProxCox(LinearModel):
    """Cox regression of survival times, with any convex regularizer.

    It minimizes the negative log partial likelihood, over the number of rows or the sum
    of their weights, plus the penalty. The other parameters and attributes are those of
    `ProxRegressor`, but there is no intercept: ``intercept_`` is 0.

    Examples
    --------
    >>> import proxpoint as pp
    >>> doses, y = [[3], [2], [1], [0]], [[2, 1], [3, 1], [5, 0], [8, 1]]
    >>> pp.ProxCox(l2=0.1).fit(doses, y).score(doses, y)
    1.0

    Parameters
    ----------
    ties : {"efron", "breslow"}, default="efron"
        How events at the same time count.
    l1, l2, group_l2, strength : float or "auto"
        One that is "auto" is chosen by the cross-validated partial likelihood.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefficients,)
        The logarithms of the hazard ratios.
    """

    loss = "cox"
    # The baseline hazard takes any constant, as an intercept would.
    fit_intercept = True
    joint = False

    def __init__(
        self,
        *,
        ties: str = "efron",
        l1: float | str = 0.0,
        l2: float | str = 0.0,
        group_l2: float | str = 0.0,
        groups: ArrayLike | ByName[Hashable] | None = None,
        penalty_factors: ArrayLike | ByName[float] | None = None,
        nonnegative: bool = False,
        regularizer: Regularizer | ByName[Regularizer] | None = None,
        strength: float | str = 1.0,
        standardize: bool = False,
        folds: Folds = 5,
        rule: str = "min",
        candidates: ArrayLike | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        warm_start: bool = False,
        random_state: int | np.random.RandomState | None = 0,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.ties = ties
        self.l1 = l1
        self.l2 = l2
        self.group_l2 = group_l2
        self.groups = groups
        self.penalty_factors = penalty_factors
        self.nonnegative = nonnegative
        self.regularizer = regularizer
        self.strength = strength
        self.standardize = standardize
        self.folds = folds
        self.rule = rule
        self.candidates = candidates
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        *,
        strata: ArrayLike | None = None,
        fold_groups: ArrayLike | None = None,
        fold_order: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. After an error or Ctrl-C the estimator is as it was.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
        y : array-like of shape (n_samples, 2)
            Each row's time, and 1 for an event or 0 if it is censored. It may also be a
            record array with a boolean field and a time, as in scikit-survival.
        strata : array-like of shape (n_samples,), optional
            The rows that share a label have a baseline hazard of their own.
        sample_weight, offset, fold_groups, fold_order
            As in `ProxRegressor.fit`.

        Returns
        -------
        self
        """
        keys = Keys(fold_groups, fold_order)
        return self._fit(X, y, sample_weight, offset, keys, strata)

    @lazy_on_dask
    def predict(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """The log hazard ratio ``X @ coef_``. A higher one means an earlier event."""
        return self._evaluate("scores", X, offset).ravel()

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        *,
        strata: ArrayLike | None = None,
    ) -> float:
        """Harrell's concordance index, within any `strata`. Chance gives 0.5.

        Of the pairs in which one row is known to outlast the other's event, it is the
        fraction in which that row has the lower prediction. Equal ones count half.
        """
        return self._measure(_core.concordance, X, y, sample_weight, offset, strata)

    def _with_numbers(self, data: Data, y: ArrayLike, *, reset: bool) -> Data:
        fields = getattr(getattr(y, "dtype", None), "names", None) or ()
        if len(fields) == 2:
            records = np.asarray(y)
            ordered = sorted(fields, key=lambda name: records.dtype[name].kind == "b")
            y = np.column_stack([records[name] for name in ordered])
        _arrays.check_unmasked("y", y)
        pairs = np.empty(())
        if y is not None:
            pairs = check_array(
                y, dtype=float, ensure_2d=False, ensure_all_finite=False
            )
        if pairs.shape != (data.rows.shape[0], 2):
            raise ValueError(
                f"y must hold a time and an event for each of {data.rows.shape[0]} rows, "
                f"as np.c_[time, event] does, but has the shape {pairs.shape}"
            )
        times, events = (_arrays.plain(own, np.float64) for own in pairs.T)
        _arrays.require("time", times, np.isfinite(times), "finite")
        needed = "1 for an event or 0 for a censored row; y is np.c_[time, event]"
        _arrays.require("event", events, (events == 0) | (events == 1), needed)
        return data._replace(targets=times, events=events == 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
