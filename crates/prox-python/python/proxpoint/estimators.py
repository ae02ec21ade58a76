"""Linear models with scikit-learn's interface, fitted to a certified optimum.

Pickles name this module, so its classes never move.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import unique_labels

from . import _core, _settings
from ._arrays import Array, MatrixLike
from ._folds import Folds, Keys
from ._interface import Loss, Regularizer
from ._linear import LinearModel
from ._names import ByName
from ._prediction import lazy_on_dask, scored
from ._training import can_stream

__all__ = ["ProxClassifier", "ProxRegressor"]


class ProxRegressor(RegressorMixin, LinearModel):
    """A linear regression with any convex loss and regularizer.

    It minimizes the weighted mean loss plus ``strength`` times the penalty
    ``l1·‖w‖₁ + l2·‖w‖²/2 + group_l2·Σ √len(g)·‖w[g]‖₂``. The intercept is free.

    Examples
    --------
    >>> import numpy as np
    >>> import proxpoint as pp
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 3))
    >>> y = X @ [2.0, -1.0, 0.0] + rng.normal(size=1000) / 10
    >>> model = pp.ProxRegressor("huber", l1=0.02).fit(X, y)
    >>> model.coef_.round(1).tolist(), model.converged_
    ([2.0, -1.0, 0.0], True)

    Parameters
    ----------
    loss : str or Loss, default="squared"
        "squared", "absolute", "quantile", "huber", "epsilon-insensitive", "poisson",
        "gamma", "tweedie", "negative-binomial" or "binomial", whose targets are
        fractions. A `Loss` ``h`` charges ``h(y - z)`` for the score ``z``.
    quantile, delta, epsilon : float, default=0.5, 1 and 0.1
        The parameter of the quantile, Huber or epsilon-insensitive loss.
    power, dispersion : float, default=1.5 and 1
        For the mean ``μ``, the variance of "tweedie" is in proportion to ``μ**power``,
        between 1 and 2. That of "negative-binomial" is ``μ + dispersion·μ²``.
    l1, l2, group_l2 : float or "auto", default=0
        The weights of the penalty. Cross-validation chooses one that is "auto".
    groups : array-like, dict or series, optional
        The label of each column's group, in order or by name. By default each column
        is a group, with all its levels.
    penalty_factors : array-like, dict or series, optional
        Multiplies each column's penalty, in order or by name.
    nonnegative : bool, default=False
        Whether to keep every coefficient at 0 or above.
    regularizer : Regularizer or dict, optional
        Any penalty or constraint on the coefficients, in place of all the above. A dict
        has one for a column or a tuple of columns, which acts on ``coef_`` itself, also
        under `standardize`. The columns that it does not name keep the above.
    strength : float or "auto", default=1
        Multiplies the whole penalty, or the regularizer.
    joint : bool, default=False
        Whether the penalty sees the whole matrix ``coef_`` of several targets, row after
        row. A group then holds its columns for all of them. By default each has its own.
    standardize : bool, default=False
        Whether to penalize each coefficient times its column's standard deviation.
        ``coef_`` is in the units of the data either way.
    fit_intercept : bool, default=True
    folds : int, splitter or iterable of pairs, default=5
        The folds for "auto": their number, a splitter such as ``GroupKFold(5)`` or
        ``TimeSeriesSplit(5)``, or each fold's training and test rows.
    rule : {"min", "1se"}, default="min"
        Whether "auto" takes the value of the least held-out loss, or the largest value
        within one standard error of that.
    candidates : array-like, optional
        The values that "auto" tries. By default they come from the data.
    tol : float, default=1e-4
        How near to its least value the objective must come, relatively.
    max_iter : int, optional
        The most iterations. By default the solver has a limit of its own.
    warm_start : bool, default=False
        Whether `fit` starts from the model so far, if that has the same shape.
    random_state : int, RandomState or None, default=0
        Decides the folds, and the order of the rows in `partial_fit`.
    n_threads : int, optional
        By default, or with -1, all cores, up to any ``OMP_NUM_THREADS``; -2 is one
        fewer. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefficients,)
        One for each column, or for each level of a column that is categorical or text.
        With a matrix as ``y``, it and ``intercept_`` have a row for each target.
    coef_names_ : ndarray of str
        The name of each, such as "Density" or "Region=R11".
    intercept_ : float
    objective_ : float
        The mean loss plus the penalty. After `partial_fit`, the loss is that of the
        last call's rows, each before its step.
    gap_ : float or None
        The duality gap, where there is one: no model is below ``objective_ - gap_``.
    converged_ : bool
        Whether the objective is within `tol` of its least value. `fit` warns if not.
    n_iter_, n_passes_ : int
        The iterations of the last fit, and its passes over `X`, without those of "auto".
    methods_ : tuple of str
        The solver's methods that ran, in order, such as ``("proximal-newton",)``.
    n_rounds_ : int
        After a fit on a Dask collection: the passes over its partitions.
    l1_, l2_, group_l2_, strength_ : float
        The parameters, with the chosen value in place of "auto".
    cv_results_ : dict of ndarray
        After "auto": each candidate's ``value``, held-out ``mean_loss`` and
        ``standard_error``, the ``nonzeros`` among its coefficients on all rows, and each
        fold's held-out loss as ``fold0_loss``, ``fold1_loss``, and so on.
    n_samples_seen_ : int
        The rows of positive weight that the model has learnt from.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        The columns of a data frame.
    """

    def __init__(
        self,
        loss: str | Loss = "squared",
        *,
        quantile: float = 0.5,
        delta: float = 1.0,
        epsilon: float = 0.1,
        power: float = 1.5,
        dispersion: float = 1.0,
        l1: float | str = 0.0,
        l2: float | str = 0.0,
        group_l2: float | str = 0.0,
        groups: ArrayLike | ByName[Hashable] | None = None,
        penalty_factors: ArrayLike | ByName[float] | None = None,
        nonnegative: bool = False,
        regularizer: Regularizer | ByName[Regularizer] | None = None,
        strength: float | str = 1.0,
        joint: bool = False,
        standardize: bool = False,
        fit_intercept: bool = True,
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
        self.loss = loss
        self.quantile = quantile
        self.delta = delta
        self.epsilon = epsilon
        self.power = power
        self.dispersion = dispersion
        self.l1 = l1
        self.l2 = l2
        self.group_l2 = group_l2
        self.groups = groups
        self.penalty_factors = penalty_factors
        self.nonnegative = nonnegative
        self.regularizer = regularizer
        self.strength = strength
        self.joint = joint
        self.standardize = standardize
        self.fit_intercept = fit_intercept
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
        fold_groups: ArrayLike | None = None,
        fold_order: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. After an error or Ctrl-C the estimator is as it was.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
            A Dask array or data frame is fitted where its partitions are.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            A row's loss is the sum over its targets.
        sample_weight : array-like of shape (n_samples,), optional
            Only their ratios matter.
        offset : array-like of shape (n_samples,), optional
            A known part of each score, such as the logarithm of an exposure.
        fold_groups : array-like of shape (n_samples,), optional
            For "auto": the rows that share a label, such as a client's, are held out
            together. A splitter gets it as ``groups``.
        fold_order : array-like of shape (n_samples,), optional
            For "auto": each row's time, as a number or a date. Each fold is then tested
            on later rows than it learns from.

        Returns
        -------
        self
        """
        return self._fit(X, y, sample_weight, offset, Keys(fold_groups, fold_order))

    @available_if(can_stream)
    def partial_fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Update the model by an exact step on each row, with no step size to tune.

        It is available with no penalty but `l1` and `l2`, or with the regularizer
        `L1`, `SquaredL2` or `ElasticNet`.
        """
        return self._partial_fit(X, y, sample_weight, offset)

    @lazy_on_dask
    def predict(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """The score ``z``; ``exp(z)`` under a log link; ``expit(z)`` for "binomial"."""
        predictions = self._evaluate("predictions", X, offset)
        is_vector = predictions.shape[1] == 1 and not self._target_count
        return predictions.ravel() if is_vector else predictions

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """R², the coefficient of determination. A model that had an offset needs one."""
        return scored(self, X, y, sample_weight, offset)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        name = self.loss.replace("_", "-") if isinstance(self.loss, str) else None
        tags.target_tags.positive_only = name in (*_core.log_link_losses(), "binomial")
        # scikit-learn's check of several targets gives negative ones to any estimator.
        tags.target_tags.multi_output = not tags.target_tags.positive_only
        return tags


def _has_probabilities(classifier: ProxClassifier) -> bool:
    name, function = _settings.named_loss(classifier.loss, for_classes=True)
    if function is not None or name not in _settings.WITH_PROBABILITIES:
        raise AttributeError("only the logistic and softmax losses give probabilities")
    return True


class ProxClassifier(ClassifierMixin, LinearModel):
    """A linear classifier with any convex loss and regularizer.

    The objective, the other parameters and the other attributes are those of
    `ProxRegressor`. The penalty applies to each row of ``coef_``, or with ``joint`` and
    "softmax" to the whole matrix.

    Examples
    --------
    >>> import numpy as np
    >>> import proxpoint as pp
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 3))
    >>> y = np.where(X[:, 0] + rng.logistic(size=1000) > 0, "yes", "no")
    >>> model = pp.ProxClassifier(l1="auto").fit(X, y)
    >>> model.predict([[2, 0, 0], [-2, 0, 0]]).tolist()
    ['yes', 'no']

    Parameters
    ----------
    loss : str or Loss, default="logistic"
        "logistic", "hinge" and "squared-hinge" fit three or more classes one against
        the rest. "softmax" fits them jointly. A `Loss` ``h`` charges
        ``h(-y·z)`` for the score ``z`` and the class ``y = ±1``, or ``h(1 - y·z)`` if
        ``h`` is least at 0, as `Hinge` is.
    class_weight : dict or "balanced", optional
        Multiplies the weight of each row by that of its class. "balanced" gives every
        class the same total weight.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels of the rows of positive weight, or of all rows if that leaves
        only one, which the model then always predicts.
    coef_ : ndarray of shape (n_scores, n_coefficients)
        Two classes have one score, except with "softmax". Otherwise each has its own.
    intercept_ : ndarray of shape (n_scores,)
    objective_, gap_ : float
        For one against the rest, their means over the classes.
    """

    def __init__(
        self,
        loss: str | Loss = "logistic",
        *,
        l1: float | str = 0.0,
        l2: float | str = 0.0,
        group_l2: float | str = 0.0,
        groups: ArrayLike | ByName[Hashable] | None = None,
        penalty_factors: ArrayLike | ByName[float] | None = None,
        nonnegative: bool = False,
        regularizer: Regularizer | ByName[Regularizer] | None = None,
        strength: float | str = 1.0,
        joint: bool = False,
        standardize: bool = False,
        fit_intercept: bool = True,
        class_weight: str | Mapping[Any, float] | None = None,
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
        self.loss = loss
        self.l1 = l1
        self.l2 = l2
        self.group_l2 = group_l2
        self.groups = groups
        self.penalty_factors = penalty_factors
        self.nonnegative = nonnegative
        self.regularizer = regularizer
        self.strength = strength
        self.joint = joint
        self.standardize = standardize
        self.fit_intercept = fit_intercept
        self.class_weight = class_weight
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
        fold_groups: ArrayLike | None = None,
        fold_order: ArrayLike | None = None,
    ) -> Self:
        """Fit the model, as `ProxRegressor.fit` does. An `offset` needs a single score."""
        return self._fit(X, y, sample_weight, offset, Keys(fold_groups, fold_order))

    @available_if(can_stream)
    def partial_fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        classes: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Update the model, as `ProxRegressor.partial_fit` does.

        The first call needs `classes`: all the labels that will occur.
        """
        known = getattr(self, "classes_", None)
        given = known if classes is None else unique_labels(np.asarray(classes))
        if given is None:
            raise ValueError("classes must be passed on the first call to partial_fit")
        if known is not None and not np.array_equal(given, known):
            raise ValueError(
                f"classes is {given}, but the model has the classes {known}"
            )
        return self._partial_fit(X, y, sample_weight, offset, given)

    @lazy_on_dask
    def decision_function(
        self, X: MatrixLike, offset: ArrayLike | None = None
    ) -> Array:
        """Each class's score. For two classes, one that is positive for the second."""
        scores = self._evaluate("decisions", X, offset)
        return scores if len(self.classes_) > 2 else scores.ravel()

    @lazy_on_dask
    def predict(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """The class with the best score."""
        numbers = self._evaluate("predictions", X, offset).ravel()
        return self.classes_[numbers.astype(np.intp)]

    @available_if(_has_probabilities)
    @lazy_on_dask
    def predict_proba(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """The probability of each of ``classes_``, for "logistic" and "softmax"."""
        return self._evaluate("probabilities", X, offset)

    @available_if(_has_probabilities)
    @lazy_on_dask
    def predict_log_proba(
        self, X: MatrixLike, offset: ArrayLike | None = None
    ) -> Array:
        """The logarithm of `predict_proba`, which is finite where that underflows."""
        return self._evaluate("log-probabilities", X, offset)

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """The accuracy. A model that had an offset needs one."""
        return scored(self, X, y, sample_weight, offset)
