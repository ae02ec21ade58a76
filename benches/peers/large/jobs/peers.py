"""The other tools, each at its best.

A peer lays out a task's data as it likes, and returns the part that is timed. Imports
are local, so that timing prox alone needs none of them.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from datasets import Array
from problem import QUANTILE
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.model_selection import KFold, StratifiedKFold
from tools import ITERATIONS, WARM_STARTS

from .task import TWEEDIE_POWER, Answer, Fit, Task, model_of, place_of

Peer = Callable[[Task], Fit]

CORES = len(os.sched_getaffinity(0))


def _by_columns(x: Array) -> Array:
    return x.tocsc() if sparse.issparse(x) else np.asfortranarray(x)


def _estimator(x: Array, y: Array, make: Callable[[float], Any], **rows: Array) -> Fit:
    """One fit of an estimator in the style of scikit-learn."""

    def fit(tolerance: float) -> Callable[[], Answer]:
        model = make(tolerance)
        model.fit(x, y, **rows)
        return lambda: {0: model_of(model)}

    return fit


def _adelie(task: Task, threads: int) -> Fit:
    from adelie import glm, grpnet, matrix

    x, y = _by_columns(task.features), task.targets
    wrap = matrix.sparse if sparse.issparse(x) else matrix.dense
    wrapped = wrap(x, n_threads=threads)
    path = np.array(task.values)
    if len(path) == 1:
        path = np.geomspace(task.threshold(), path[0], WARM_STARTS + 1)
    share = 0.5 if task.penalty == "net" else 1.0
    # adelie divides a loss of several scores by their number.
    targets = np.eye(y.max() + 1)[y] if task.loss == "softmax" else y
    scores = targets.shape[1] if task.penalty == "joint" else 1
    families = {
        "squared": lambda: (glm.gaussian if scores == 1 else glm.multigaussian)(y),
        "logistic": lambda: glm.binomial((y + 1) / 2),
        "poisson": lambda: glm.poisson(y),
        "softmax": lambda: glm.multinomial(targets),
        "cox": lambda: glm.cox(np.zeros(task.rows), *np.ascontiguousarray(y.T)),
    }

    def fit(tolerance: float) -> Callable[[], Answer]:
        state = grpnet(
            wrapped,
            families[task.loss](),
            groups=task.group_starts if task.penalty == "groups" else None,
            alpha=share,
            lmda_path=path / share / scores,
            intercept=task.loss != "cox",
            tol=tolerance,
            irls_tol=tolerance,
            early_exit=False,
            progress_bar=False,
            n_threads=threads,
        )
        points = range(len(path) - len(task.values), len(path))
        return lambda: {
            place: (
                state.betas[[k]].toarray().reshape(-1, scores).T,
                np.ravel(state.intercepts[k]),
            )
            for place, k in enumerate(points)
        }

    return fit


def adelie(task: Task) -> Fit:
    """adelie"""
    return _adelie(task, 1)


def adelie_on_threads(task: Task) -> Fit:
    """adelie, on all threads"""
    return _adelie(task, CORES)


def lasso_cv(task: Task) -> Fit:
    """scikit-learn, LassoCV"""
    x, y = _by_columns(task.features), task.targets
    options = {"alphas": np.array(task.values), "max_iter": ITERATIONS}

    def search(tolerance: float) -> Callable[[], Answer]:
        folds = KFold(task.folds, shuffle=True, random_state=0)
        model = linear_model.LassoCV(cv=folds, tol=tolerance, n_jobs=CORES, **options)
        model.fit(x, y)
        return lambda: {place_of(task, model.alpha_): model_of(model)}

    def path(tolerance: float) -> Callable[[], Answer]:
        means = x.mean(axis=0)
        centred = x - means, y - y.mean()
        coefs = linear_model.lasso_path(*centred, tol=tolerance, **options)[1].T
        return lambda: {k: (w[None], y.mean() - means @ w) for k, w in enumerate(coefs)}

    return search if task.folds else path


def ridge_cv(task: Task) -> Fit:
    """scikit-learn, RidgeCV"""
    x, y, alphas = task.features, task.targets, task.rows * np.array(task.values)

    def search(_: float) -> Callable[[], Answer]:
        model = linear_model.RidgeCV(alphas).fit(x, y)
        return lambda: {place_of(task, model.alpha_ / task.rows): model_of(model)}

    def path(_: float) -> Callable[[], Answer]:
        model = linear_model.Ridge(alphas).fit(x, np.tile(y[:, None], len(alphas)))
        return lambda: dict(enumerate(zip(model.coef_[:, None], model.intercept_)))

    return search if task.folds else path


def logistic_cv(task: Task) -> Fit:
    """scikit-learn, LogisticRegressionCV"""
    x, y, costs = task.features, task.targets, 1 / (task.rows * np.array(task.values))
    options = {"solver": "newton-cg", "max_iter": ITERATIONS}

    def search(tolerance: float) -> Callable[[], Answer]:
        model = linear_model.LogisticRegressionCV(
            Cs=costs,
            cv=StratifiedKFold(task.folds, shuffle=True, random_state=0),
            scoring="neg_log_loss",
            tol=tolerance,
            n_jobs=CORES,
            **options,
        ).fit(x, y)
        value = 1 / (task.rows * np.ravel(model.C_)[0])
        return lambda: {place_of(task, value): model_of(model)}

    def path(tolerance: float) -> Callable[[], Answer]:
        model = linear_model.LogisticRegression(warm_start=True, **options)
        fits = (model.set_params(C=cost, tol=tolerance).fit(x, y) for cost in costs)
        answer = dict(enumerate(map(model_of, fits)))
        return lambda: answer

    return search if task.folds else path


def _logistic(task: Task, solver: str) -> Fit:
    return _estimator(
        task.features,
        task.targets,
        lambda tol: linear_model.LogisticRegression(
            C=1 / (task.rows * task.values[0]),
            l1_ratio=float(task.penalty == "l1"),
            solver=solver,
            tol=tol,
            max_iter=ITERATIONS,
            random_state=0,
        ),
    )


def newton_cg(task: Task) -> Fit:
    """scikit-learn, newton-cg"""
    return _logistic(task, "newton-cg")


def newton_cholesky(task: Task) -> Fit:
    """scikit-learn, newton-cholesky"""
    return _logistic(task, "newton-cholesky")


def lbfgs(task: Task) -> Fit:
    """scikit-learn, lbfgs"""
    return _logistic(task, "lbfgs")


def saga(task: Task) -> Fit:
    """scikit-learn, saga"""
    return _logistic(task, "saga")


def _ridge(task: Task, solver: str) -> Fit:
    alpha = task.rows * task.values[0]
    return _estimator(
        task.features,
        task.targets.astype(task.features.dtype),
        lambda tol: linear_model.Ridge(alpha, solver=solver, tol=tol),
    )


def ridge_cholesky(task: Task) -> Fit:
    """scikit-learn, Ridge by Cholesky"""
    return _ridge(task, "cholesky")


def ridge_lsqr(task: Task) -> Fit:
    """scikit-learn, Ridge by LSQR"""
    return _ridge(task, "lsqr")


def nnls(task: Task) -> Fit:
    """scikit-learn, LinearRegression"""
    return _estimator(
        task.features,
        task.targets,
        lambda _: linear_model.LinearRegression(positive=True),
    )


def linear_svc(task: Task) -> Fit:
    """scikit-learn, LinearSVC"""
    return _estimator(
        task.features,
        task.targets,
        lambda tol: svm.LinearSVC(
            penalty=task.penalty,
            dual=task.penalty == "l2",
            C=0.5 / (task.rows * task.values[0]),
            fit_intercept=False,
            tol=tol,
            max_iter=ITERATIONS,
            random_state=0,
        ),
    )


def sortedl1(task: Task) -> Fit:
    """sortedl1"""
    from sortedl1 import Slope

    options = {"lam": task.slope_weights, "alpha": task.values[0]}
    return _estimator(
        _by_columns(task.features),
        task.targets,
        lambda tol: Slope(tol=tol, max_iter=ITERATIONS, **options),
    )


def skglm(task: Task) -> Fit:
    """skglm"""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    fit = _estimator(
        _by_columns(task.features),
        task.targets,
        lambda tol: GeneralizedLinearEstimator(
            datafits.Huber(1.0),
            penalties.L1(task.values[0]),
            solvers.AndersonCD(tol=tol, max_iter=1000, fit_intercept=True),
        ),
    )
    fit(task.values[0])  # Compiles it.
    return fit


def glum(task: Task) -> Fit:
    """glum"""
    import tabmat
    from glum import GeneralizedLinearRegressor

    share = {"l1": 1.0, "l2": 0.0, "net": 0.5}[task.penalty]
    is_logistic = task.loss == "logistic"
    families = {"logistic": "binomial", "tweedie": f"tweedie ({TWEEDIE_POWER})"}
    return _estimator(
        tabmat.SplitMatrix(_blocks(task.features)),
        (task.targets + 1) / 2 if is_logistic else task.targets,
        lambda tol: GeneralizedLinearRegressor(
            family=families.get(task.loss, task.loss),
            alpha=task.values[0] / (share or 1),
            l1_ratio=share,
            gradient_tol=tol,
        ),
        sample_weight=task.weights,
    )


def _blocks(x: Array) -> list[Any]:
    """Leading numeric columns and the factors behind them, in tabmat's own forms."""
    import tabmat

    numeric = int(x.indices[x.data != 1].max(initial=-1)) + 1
    blocks = [tabmat.DenseMatrix(x[:, :numeric].toarray())] if numeric else []
    for columns in x[:, numeric:].indices.reshape(x.shape[0], -1).T:
        blocks.append(tabmat.CategoricalMatrix(columns - columns.min()))
    return blocks


def statsmodels(task: Task) -> Fit:
    """statsmodels"""
    from statsmodels.regression.quantile_regression import QuantReg

    x = np.column_stack([task.features, np.ones(task.rows)])

    def fit(tolerance: float) -> Callable[[], Answer]:
        found = QuantReg(task.targets, x).fit(QUANTILE, p_tol=tolerance).params
        return lambda: {0: (found[None, :-1], found[-1:])}

    return fit


# These factorize, and have no tolerance to tune.
DIRECT: set[Peer] = {ridge_cv, ridge_cholesky, nnls}
