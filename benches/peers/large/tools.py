"""The other tools, each at its best.

A tool takes a problem and lays out the data as it likes. It returns the part that is
timed: a function from its tolerance to an answer. Imports are local, so that timing
prox alone needs none of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from datasets import Array
from problem import GROUP_SIZE, QUANTILE, Problem, norms
from scipy import sparse
from sklearn import linear_model, svm

Fit = Callable[[float], Array]
Tool = Callable[[Problem], Fit]

# So high that only the tolerance ends a fit.
ITERATIONS = 10_000_000

# adelie is made for paths, and is faster at a small l1 by way of a few larger ones.
WARM_STARTS = 5


def by_columns(problem: Problem) -> Array:
    """CSC, or dense in Fortran order."""
    x = problem.features
    return x.tocsc() if sparse.issparse(x) else np.asfortranarray(x)


def estimator(x: Array, targets: Array, make: Callable[[float], Any]) -> Fit:
    """Fits an estimator in the style of scikit-learn to each row of `targets`."""

    def fit(tolerance: float) -> Array:
        models = []
        for y in targets:
            model = make(tolerance)
            model.fit(x, y)
            weights = np.reshape(model.coef_, (-1, x.shape[1]))
            intercepts = np.resize(model.intercept_, (len(weights), 1))
            models.append(np.hstack([weights, intercepts]))
        return np.vstack(models)[None]

    return fit


def logistic_regression(problem: Problem, **options: object) -> Fit:
    """scikit-learn's, which is softmax for more than two classes."""
    return estimator(
        problem.features,
        problem.targets,
        lambda tol: linear_model.LogisticRegression(
            C=problem.cost, tol=tol, max_iter=ITERATIONS, **options
        ),
    )


def liblinear(problem: Problem) -> Fit:
    """LIBLINEAR"""
    return logistic_regression(problem, solver="liblinear", dual=True, random_state=0)


def newton_cg(problem: Problem) -> Fit:
    """scikit-learn, newton-cg"""
    return logistic_regression(problem, solver="newton-cg")


def newton_cholesky(problem: Problem) -> Fit:
    """scikit-learn, newton-cholesky"""
    if problem.loss == "logistic":
        return logistic_regression(problem, solver="newton-cholesky")
    return estimator(
        problem.features,
        problem.targets,
        lambda tol: linear_model.PoissonRegressor(
            alpha=problem.l2, solver="newton-cholesky", tol=tol
        ),
    )


def linear_svc(problem: Problem) -> Fit:
    """scikit-learn, LinearSVC"""
    options = {"fit_intercept": False, "max_iter": ITERATIONS, "random_state": 0}
    return estimator(
        problem.features,
        problem.targets,
        lambda tol: svm.LinearSVC(loss="hinge", C=problem.cost, tol=tol, **options),
    )


def gram_descent(problem: Problem) -> Fit:
    """scikit-learn, Gram matrix"""
    alpha = problem.l1s[0] + problem.l2
    options = {"l1_ratio": problem.l1s[0] / alpha, "max_iter": ITERATIONS}
    return estimator(
        by_columns(problem),
        problem.targets,
        lambda tol: linear_model.ElasticNet(alpha, precompute=True, tol=tol, **options),
    )


def glum(problem: Problem) -> Fit:
    """glum"""
    from glum import GeneralizedLinearRegressor

    return estimator(
        by_columns(problem),
        (problem.targets + 1) / 2,
        lambda tol: GeneralizedLinearRegressor(
            family="binomial", alpha=problem.l2, l1_ratio=0, gradient_tol=tol
        ),
    )


def cyanure(problem: Problem) -> Fit:
    """cyanure"""
    from cyanure.estimators import Classifier

    options = {"loss": "logistic", "penalty": "l2", "verbose": False}
    return estimator(
        problem.features,
        problem.targets,
        lambda tol: Classifier(lambda_1=problem.l2, tol=tol, **options),
    )


def skglm(problem: Problem) -> Fit:
    """skglm"""
    from skglm import Lasso, SparseLogisticRegression

    def make(tol: float) -> Any:
        kind = Lasso if problem.loss == "squared" else SparseLogisticRegression
        return kind(problem.l1s[0], tol=tol, max_iter=1000)

    return estimator(by_columns(problem), problem.targets, make)


def adelie(problem: Problem) -> Fit:
    """adelie"""
    from adelie import glm, grpnet, matrix

    x, y = by_columns(problem), problem.targets[0]
    wrapped = (matrix.sparse if sparse.issparse(x) else matrix.dense)(x)
    path = np.array([problem.l2] if problem.l2 else problem.l1s)
    groups: dict[str, Array] = {}
    if problem.group:
        starts = np.arange(0, x.shape[1], GROUP_SIZE)
        groups = {"groups": starts, "penalty": np.ones(len(starts))}
        largest = norms(problem.slopes_at_zero()).max()
        path = np.geomspace(largest, problem.group, WARM_STARTS + 1)
    elif len(path) == 1 and not problem.l2:
        largest = np.abs(problem.slopes_at_zero()).max()
        path = np.geomspace(largest, path[0], WARM_STARTS + 1)

    def fit(tolerance: float) -> Array:
        state = grpnet(
            wrapped,
            glm.gaussian(y) if problem.loss == "squared" else glm.binomial((y + 1) / 2),
            alpha=0 if problem.l2 else 1,
            lmda_path=path,
            tol=tolerance,
            irls_tol=tolerance,
            early_exit=False,
            progress_bar=False,
            **groups,
        )
        models = np.column_stack([state.betas.toarray(), state.intercepts])
        return models[-len(problem.l1s) :, None]

    return fit


def rehline(problem: Problem) -> Fit:
    """rehline"""
    from rehline import plqERM_Ridge

    x, y = problem.features, problem.targets[0]
    loss: dict[str, object] = {"name": "svm"}
    means, base = np.zeros(x.shape[1]), 0.0
    if problem.loss == "quantile":
        # It has no free intercept, so centre the targets and the numeric columns,
        # which leaves little for the weight of a constant column.
        loss, base = {"name": "QR", "qt": QUANTILE}, np.quantile(y, QUANTILE)
        means[:2] = x[:, :2].mean(axis=0)
        constant = np.ones((problem.rows, 1))
        x = sparse.hstack([x[:, :2].toarray() - means[:2], x[:, 2:], constant], "csr")

    def fit(tolerance: float) -> Array:
        model = plqERM_Ridge(loss, C=problem.cost, tol=tolerance, max_iter=ITERATIONS)
        model.fit(x, y - base)
        w, extra = np.split(model.coef_, [len(means)])
        return np.append(w, base + extra.sum() - means @ w)[None, None]

    return fit
