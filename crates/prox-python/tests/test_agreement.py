"""Coefficients against scikit-learn's and statsmodels'. The rows follow docs/python-estimators.md."""

from typing import Any

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special
from sklearn import linear_model as lm
from sklearn import svm
from sklearn.multiclass import OneVsRestClassifier

import proxpoint as pp

N = 200
_rng = np.random.default_rng(1)
X = _rng.normal(size=(N, 5)) * [1, 3, 0.5, 1, 2] + [0, 1, 2, 0, 0]
SCORES = X @ [0.5, -0.2, 0.4, 0, 0] - 0.3
WEIGHTS, OFFSETS = _rng.integers(1, 6, N).astype(float), _rng.normal(size=N) / 3
TOTAL = WEIGHTS.sum()
REAL = SCORES + _rng.standard_t(3, N)
COUNTS = _rng.poisson(np.exp(SCORES))
AMOUNTS = _rng.gamma(2, np.exp(SCORES) / 2)
FRACTIONS = _rng.binomial(WEIGHTS.astype(int), special.expit(SCORES)) / WEIGHTS
TWO, THREE = REAL > 0, np.digitize(REAL, [-0.5, 1])
EXACT = {"tol": 1e-12, "max_iter": 100_000}
Regressor, Classifier = pp.ProxRegressor, pp.ProxClassifier


@pytest.mark.parametrize(
    ("ours", "theirs", "y"),
    [
        (Regressor(), lm.LinearRegression(), REAL),
        (
            Regressor(fit_intercept=False),
            lm.LinearRegression(fit_intercept=False),
            REAL,
        ),
        (Regressor(nonnegative=True), lm.LinearRegression(positive=True), REAL),
        (Regressor(l2=30 / TOTAL), lm.Ridge(alpha=30), REAL),
        (Regressor(l1=0.1), lm.Lasso(alpha=0.1, **EXACT), REAL),
        (
            Regressor(l1=0.03, l2=0.07),
            lm.ElasticNet(alpha=0.1, l1_ratio=0.3, **EXACT),
            REAL,
        ),
        (
            Regressor("quantile", quantile=0.8, l1=0.02),
            lm.QuantileRegressor(quantile=0.8, alpha=0.02),
            REAL,
        ),
        (Regressor("poisson", l2=0.1), lm.PoissonRegressor(alpha=0.1, **EXACT), COUNTS),
        (Regressor("gamma", l2=0.05), lm.GammaRegressor(alpha=0.05, **EXACT), AMOUNTS),
        (
            Regressor("epsilon-insensitive", epsilon=0.3, l2=1 / (0.1 * TOTAL)),
            svm.SVR(kernel="linear", C=0.1, epsilon=0.3, tol=1e-10),
            REAL,
        ),
        (Classifier(l2=1 / (0.1 * TOTAL)), lm.LogisticRegression(C=0.1, **EXACT), TWO),
        (
            Classifier(l1=1 / (0.1 * TOTAL), fit_intercept=False),
            lm.LogisticRegression(
                C=0.1, l1_ratio=1, solver="saga", fit_intercept=False, **EXACT
            ),
            TWO,
        ),
        (
            Classifier("softmax", l2=1 / (0.1 * TOTAL)),
            lm.LogisticRegression(C=0.1, **EXACT),
            THREE,
        ),
        (
            Classifier("hinge", l2=1 / (0.1 * TOTAL)),
            svm.SVC(kernel="linear", C=0.1, tol=1e-10),
            TWO,
        ),
        (
            Classifier("squared-hinge", l2=1 / (2 * 0.1 * TOTAL), fit_intercept=False),
            svm.LinearSVC(C=0.1, fit_intercept=False, **EXACT),
            TWO,
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_scikit_learn(ours: Any, theirs: Any, y: Any) -> None:
    ours.set_params(tol=1e-9).fit(X, y, sample_weight=WEIGHTS)
    theirs.fit(X, y, sample_weight=WEIGHTS)
    assert_allclose(np.ravel(ours.coef_), np.ravel(theirs.coef_), atol=1e-5)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5)
    if hasattr(ours, "predict_proba"):
        assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_one_against_the_rest() -> None:
    ours = Classifier(l2=1 / N, tol=1e-9).fit(X, THREE)
    theirs = OneVsRestClassifier(lm.LogisticRegression(**EXACT)).fit(X, THREE)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_the_lasso_path() -> None:
    values, coefs, _ = lm.lasso_path(X, REAL, alphas=[0.5, 0.1, 0.01], **EXACT)
    path = pp.path(Regressor(fit_intercept=False, tol=1e-9), X, REAL, values=values)
    assert_allclose(path.coefs, coefs.T, atol=1e-5)


@pytest.mark.parametrize(
    ("loss", "family", "y"),
    [
        ("squared", sm.families.Gaussian(), REAL),
        ("poisson", sm.families.Poisson(), COUNTS),
        ("gamma", sm.families.Gamma(sm.families.links.Log()), AMOUNTS),
        ("binomial", sm.families.Binomial(), FRACTIONS),
    ],
)
def test_statsmodels_glm(loss: str, family: Any, y: Any) -> None:
    ours = Regressor(loss, tol=1e-9).fit(X, y, sample_weight=WEIGHTS, offset=OFFSETS)
    model = sm.GLM(y, sm.add_constant(X), family, offset=OFFSETS, var_weights=WEIGHTS)
    theirs = model.fit(tol=1e-13)
    assert_allclose([ours.intercept_, *ours.coef_], theirs.params, atol=1e-5)
    assert_allclose(ours.predict(X, offset=OFFSETS), theirs.fittedvalues, atol=1e-5)


def test_statsmodels_robust_and_multinomial() -> None:
    design = sm.add_constant(X)
    huber = sm.RLM(REAL, design, sm.robust.norms.HuberT(1.5))
    huber = huber.fit(update_scale=False, conv="coefs", tol=1e-12)
    ours = Regressor("huber", delta=1.5 * huber.scale, tol=1e-9).fit(X, REAL)
    assert_allclose([ours.intercept_, *ours.coef_], huber.params, atol=1e-5)

    median = sm.QuantReg(REAL, design).fit(p_tol=1e-10, max_iter=10_000)
    ours = Regressor("absolute", tol=1e-9).fit(X, REAL)
    assert_allclose([ours.intercept_, *ours.coef_], median.params, atol=1e-4)

    softmax = Classifier("softmax", tol=1e-9).fit(X, THREE)
    weights = np.c_[softmax.intercept_, softmax.coef_]
    theirs = sm.MNLogit(THREE, design).fit(disp=False)
    assert_allclose(weights[1:] - weights[0], theirs.params.T, atol=1e-5)
