"""Probabilities that underflow, classes without weight, and lists that are ranges."""

import warnings
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_expit, log_softmax
from sklearn.ensemble import BaggingClassifier

import proxpoint as pp


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
@pytest.mark.parametrize("classes", [2, 3])
def test_log_probabilities_are_finite(loss: str, classes: int, rng: Generator) -> None:
    X = rng.normal(size=(90, 2))
    model = pp.ProxClassifier(loss, l2=0.1).fit(X, np.arange(90) % classes)
    far = np.r_[X[:3], 1e5 * X[:3]]
    scores = far @ model.coef_.T + model.intercept_
    scores = np.c_[-scores, scores] if scores.shape[1] == 1 else scores
    expected = log_softmax(scores if loss == "softmax" else log_expit(scores), axis=1)
    assert expected.min() < -800
    assert_allclose(model.predict_log_proba(far), expected, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("loss", ["logistic", "hinge", "softmax"])
@pytest.mark.parametrize("labels", ["ab", "ba", "bac"])
@pytest.mark.parametrize("penalty", [{"l2": "auto"}, {"regularizer": pp.L2Norm(1)}])
def test_the_only_class_with_weight_is_always_predicted(
    loss: str, labels: str, penalty: dict[str, Any], rng: Generator
) -> None:
    X, y = rng.normal(size=(12, 2)), np.resize(list(labels), 12)
    with pytest.warns(UserWarning, match="only one class"):
        model = pp.ProxClassifier(loss, **penalty).fit(X, y, y == labels[0])
    assert list(model.classes_) == sorted(labels) and model.objective_ == 0
    assert set(model.predict(1e6 * X)) == {labels[0]}
    if loss != "hinge":
        assert_allclose(model.predict_proba(X)[0], model.classes_ == y[0], atol=1e-16)


def test_one_class_is_refused_where_no_constant_model_is_best(rng: Generator) -> None:
    X, y = rng.normal(size=(12, 2)), np.arange(12) % 2
    for model in (
        pp.ProxClassifier(fit_intercept=False),
        pp.ProxClassifier(regularizer=pp.Simplex()),
        pp.ProxClassifier(regularizer={0: pp.Bounds(1, 2)}),
    ):
        with pytest.raises(ValueError, match="one class"):
            model.fit(X, y, y)


def test_bagging_survives_a_sample_without_the_rare_class(rng: Generator) -> None:
    X, y = rng.normal(size=(60, 2)), np.arange(60) == 0
    bag = BaggingClassifier(pp.ProxClassifier(l2=0.1), n_estimators=10, random_state=0)
    with pytest.warns(UserWarning, match="only one class"):
        bag.fit(X, y)
    assert_allclose(bag.predict_proba(X).sum(axis=1), 1)
    assert not bag.predict(X).any() and (bag.decision_function(X) < 0).all()


def test_a_list_is_a_range_with_a_warning() -> None:
    with pytest.warns(UserWarning, match=r"slice\(0, 2\)") as caught:
        blocks = pp.Blocks([([0, 2], pp.L1(1))])  # type: ignore[list-item]
    assert caught[0].filename == __file__
    assert_array_equal(blocks.prox(1, [3.0, 3.0, 3.0]), [2, 2, 3])
    assert blocks == pp.Blocks([((0, 2), pp.L1(1))])


@pytest.mark.parametrize("seed", range(15))
def test_one_huge_cell_hides_no_gradient_inside_bounds(seed: int) -> None:
    """A fit with a smaller cell gives a point that the bound may not exceed."""
    X, y = 100 + np.random.default_rng(seed).normal(size=(30, 4)), np.arange(30) % 2
    bounds = pp.Bounds(-0.02, 0.04)
    model = pp.ProxClassifier("squared-hinge", regularizer=bounds, tol=1e-6)
    X[0, 0] = 1e4
    model.fit(X, y)
    X[0, 0] = 1e18
    errors = np.maximum(0, 1 - (2 * y - 1) * model.decision_function(X))
    with warnings.catch_warnings(action="ignore"):
        model.set_params(max_iter=100).fit(X, y)
    bound = -np.inf if model.gap_ is None else model.objective_ - model.gap_
    assert bound <= np.mean(errors**2) / 2 + 1e-9
