"""The estimators as scikit-learn's users meet them."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber, OwnL1
from scipy import sparse, special
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from test_steps import LAYOUTS

import proxpoint as pp

TRUTH = np.array([2.0, -1.0, 0.0, 0.0])


@pytest.fixture
def data(rng: Generator) -> tuple[Any, Any]:
    X = rng.normal(size=(120, 4))
    return X, X @ TRUTH + 1 + rng.normal(size=120)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        pp.ProxRegressor(),
        pp.ProxRegressor("huber", regularizer=pp.ElasticNet(0.01, 0.01)),
        pp.ProxRegressor("poisson", l2=0.01),
        pp.ProxRegressor("tweedie", l2=0.01),
        pp.ProxRegressor(group_l2=0.01, joint=True),
        pp.ProxClassifier(),
        pp.ProxClassifier("hinge", l2=0.01),
        pp.ProxClassifier("softmax", l2=0.01),
    ],
    ids=repr,
)
def test_scikit_learns_checks(estimator: Any) -> None:
    results = check_estimator(estimator, on_fail=None)
    failed = {
        r["check_name"]: r["exception"] for r in results if r["status"] == "failed"
    }
    assert len(results) > 50 and not failed


def test_a_grid_search_over_a_pipeline(data: Any) -> None:
    grid = {"proxregressor__regularizer": [pp.L1(100), pp.L1(0.01), OwnL1(100)]}
    search = GridSearchCV(
        make_pipeline(StandardScaler(), pp.ProxRegressor()), grid, cv=3
    )
    assert search.fit(*data).best_index_ == 1 and search.best_score_ > 0.7


@pytest.mark.parametrize("layout", [*LAYOUTS, pd.DataFrame])
def test_every_layout_gives_the_same_fit(data: Any, layout: Any) -> None:
    X, y = data
    model = pp.ProxRegressor(l1=0.1, tol=1e-10)
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(layout(X), y).predict(layout(X)), expected, atol=1e-9)


def test_feature_names(data: Any) -> None:
    X, y = (
        pd.DataFrame(data[0], columns=list("abcd")),
        pd.Series(data[1] > 1).astype(str),
    )
    model = pp.ProxClassifier(l2=0.01).fit(X, y)
    assert list(model.feature_names_in_) == list("abcd")
    assert set(model.predict(X)) == {"True", "False"}
    with pytest.raises(ValueError, match="same order"):
        model.predict(X[list("dcba")])


def test_the_objective_and_its_gap(data: Any) -> None:
    X, y = data
    model = pp.ProxRegressor(
        "quantile", quantile=0.9, l1=0.01, l2=0.02, strength=2
    ).fit(X, y)
    residuals, w = y - model.predict(X), model.coef_
    loss = np.maximum(0.9 * residuals, -0.1 * residuals).mean()
    assert model.objective_ == pytest.approx(
        loss + 0.02 * np.abs(w).sum() + 0.02 * w @ w
    )
    assert model.converged_ and 0 <= model.gap_ <= 1e-4 * model.objective_


def test_objects_fit_as_names_do(data: Any) -> None:
    class OwnHinge(pp.Loss):
        value = pp.Hinge().value
        conjugate = pp.Hinge().conjugate
        conjugate_domain = pp.Hinge().conjugate_domain

        def subgradient(self, z: float) -> float:
            return float(z > 0)

    X, y = data
    regressor, classifier = (
        pp.ProxRegressor(tol=1e-9),
        pp.ProxClassifier(l2=0.1, tol=1e-9),
    )
    for model, targets, named, objects in [
        (
            regressor,
            y,
            {"loss": "huber", "l1": 0.1},
            {"loss": OwnHuber(), "regularizer": OwnL1(0.1)},
        ),
        (
            regressor,
            y,
            {"loss": "quantile", "quantile": 0.8},
            {"loss": pp.Quantile(0.8)},
        ),
        (regressor, y, {"l1": 0.2}, {"regularizer": pp.L1(0.1), "strength": 2}),
        (regressor, y, {"nonnegative": True}, {"regularizer": pp.Bounds(0, np.inf)}),
        (
            regressor,
            y,
            {"group_l2": 0.1, "groups": list("aabb")},
            {"regularizer": pp.GroupL2(0.1 * np.sqrt(2), [2, 2])},
        ),
        (
            regressor,
            y,
            {"l1": 0.1, "penalty_factors": [0, 1, 2, 3]},
            {"regularizer": pp.Weighted(pp.L1(0.1), [0, 1, 2, 3])},
        ),
        (
            regressor,
            y,
            {"l1": 0.1, "standardize": True},
            {"regularizer": pp.Weighted(pp.L1(0.1), X.std(axis=0))},
        ),
        (classifier, y > 1, {"loss": "squared_hinge"}, {"loss": pp.SquaredHinge()}),
        (classifier, y > 1, {"loss": "hinge"}, {"loss": OwnHinge()}),
    ]:
        first, second = (
            clone(model).set_params(**p).fit(X, targets) for p in (named, objects)
        )
        assert_allclose(second.coef_, first.coef_, atol=1e-5, err_msg=str(named))
        assert second.objective_ == pytest.approx(first.objective_, rel=1e-8)


@pytest.mark.parametrize(
    "parameters",
    [
        {"l1": "auto"},
        {"l2": "auto"},
        {"group_l2": "auto"},
        {"regularizer": pp.L1(1), "strength": "auto"},
    ],
)
def test_an_automatic_penalty(data: Any, parameters: dict[str, Any]) -> None:
    model = pp.ProxRegressor(**parameters, tol=1e-9).fit(*data)
    name, results = list(parameters)[-1], model.cv_results_
    chosen = getattr(model, f"{name}_")
    assert chosen == results["value"][results["mean_loss"].argmin()]
    # The noise has the variance 1.
    assert results["mean_loss"].min() == pytest.approx(0.5, rel=0.3)
    automatic = model.coef_
    assert_allclose(
        model.set_params(**{name: chosen}).fit(*data).coef_, automatic, atol=1e-6
    )
    assert not hasattr(model, "cv_results_")


def test_a_path(data: Any) -> None:
    X, y = data
    estimator = pp.ProxClassifier(l2=0.01, tol=1e-9)
    path = pp.path(estimator, X, np.digitize(y, [0, 2]), values=[0.01, 0.1])
    assert not hasattr(estimator, "coef_") and path.converged.all()
    assert path.values.tolist() == [0.1, 0.01] and path.coefs.shape == (2, 3, 4)
    cold = estimator.set_params(l1=0.01).fit(X, np.digitize(y, [0, 2]))
    assert_allclose(path.coefs[1], cold.coef_, atol=1e-5)
    lasso = pp.path(pp.ProxRegressor(), X, y)
    assert lasso.values[0] == pytest.approx(
        np.abs(X.T @ (y - y.mean())).max() / len(y), rel=1e-5
    )
    assert not lasso.coefs[0].any() and lasso.coefs[-1].all()


def test_a_warm_start(data: Any) -> None:
    X, y = data
    model = pp.ProxClassifier(l2=0.001, warm_start=True).fit(X, y > 1)
    objective, cold = model.objective_, model.n_iter_
    assert model.fit(X, y > 1).n_iter_ < cold
    assert model.objective_ == pytest.approx(objective, rel=1e-4)
    assert model.fit(X[:, :2], np.digitize(y, [0, 2])).coef_.shape == (3, 2)


def test_partial_fit_approaches_the_optimum(rng: Generator) -> None:
    X = rng.normal(size=(6000, 4)) * [1, 100, 0.01, 1]
    y = (X / X.std(axis=0)) @ TRUTH + 5 + rng.normal(size=6000)
    labels = np.array(list("abc"))[np.digitize(y, [4, 6])]
    for model, targets, first in [
        (pp.ProxRegressor(), y, {}),
        (pp.ProxClassifier("softmax"), labels, {"classes": list("cab")}),
        (pp.ProxClassifier(), y > 5, {"classes": [False, True]}),
    ]:
        best = clone(model).fit(X, targets).score(X, targets)
        model.partial_fit(X[:1], targets[:1], **first)
        for part in np.array_split(np.arange(1, 6000), 20):
            model.partial_fit(X[part], targets[part])
        assert model.n_samples_seen_ == 6000
        assert model.score(X, targets) == pytest.approx(best, abs=0.02)


def test_partial_fit_goes_on_from_fit(rng: Generator) -> None:
    X = rng.normal(size=(5001, 4))
    y = X @ TRUTH + rng.normal(size=5001)
    model = pp.ProxRegressor().fit(X[1:], y[1:]).partial_fit(X[:1], y[:1] + 5)
    assert_allclose(model.coef_, TRUTH, atol=0.1)


def test_partial_fit_takes_many_classes_without_a_warning(data: Any) -> None:
    model = pp.ProxClassifier().partial_fit(data[0][:2], [7, 3], classes=range(30))
    assert model.coef_.shape == (30, 4)


def test_partial_fit_takes_an_elastic_net_as_an_object(data: Any) -> None:
    for regularizer, l1, l2 in [
        (pp.Zero(), 0, 0),
        (pp.L1(0.1), 0.2, 0),
        (pp.SquaredL2(0.1), 0, 0.2),
        (pp.ElasticNet(0.1, 0.2), 0.2, 0.4),
    ]:
        model = pp.ProxRegressor(regularizer=regularizer, strength=2).partial_fit(*data)
        named = pp.ProxRegressor(l1=l1, l2=l2).partial_fit(*data)
        assert_array_equal(model.coef_, named.coef_)
    assert not hasattr(pp.ProxRegressor(regularizer=pp.L2Norm(1)), "partial_fit")


def test_partial_fit_takes_a_loss_of_ones_own(data: Any) -> None:
    own = pp.ProxRegressor(OwnHuber(), l1=0.01).partial_fit(*data)
    named = pp.ProxRegressor("huber", l1=0.01).partial_fit(*data)
    assert_allclose(own.coef_, named.coef_, atol=1e-9)


def test_methods_that_the_parameters_rule_out() -> None:
    assert not hasattr(pp.ProxClassifier("hinge"), "predict_proba")
    assert not hasattr(pp.ProxRegressor(l1="auto"), "partial_fit")
    assert hasattr(pp.ProxClassifier(pp.Logistic(), l1=0.1), "partial_fit")


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
def test_probabilities_of_two_classes(data: Any, loss: str) -> None:
    X, y = data
    model = pp.ProxClassifier(loss).fit(X, y > 1)
    scores = 20 * model.decision_function(X)
    model.coef_, model.intercept_ = 20 * model.coef_, 20 * model.intercept_
    assert_allclose(
        model.predict_proba(X), special.expit(np.c_[-scores, scores]), rtol=1e-9
    )
    expected = special.log_expit(np.c_[-scores, scores])
    assert_allclose(model.predict_log_proba(X), expected, atol=1e-9)


def test_a_class_of_weight_zero_is_dropped(data: Any) -> None:
    X, labels = data[0], np.digitize(data[1], [0, 2])
    model = pp.ProxClassifier(l2=0.1).fit(X, labels, sample_weight=labels != 1)
    assert model.classes_.tolist() == [0, 2]


def test_convergence_warnings(data: Any) -> None:
    X, y = data
    with pytest.warns(ConvergenceWarning, match="raise max_iter") as caught:
        assert not pp.ProxRegressor("absolute", max_iter=1).fit(X, y).converged_
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning, match="separable"):
        assert not pp.ProxClassifier().fit(X, X[:, 0] > X[:, 1]).converged_


def spoiled(array: Any) -> Any:
    copy = array.copy()
    copy[7] = np.nan
    return copy


@pytest.mark.parametrize(
    ("cause", "parameters", "arguments"),
    [
        ("row 7, column 0.*NaN", {}, lambda X, y: (spoiled(X), y)),
        ("row 7, column 0.*NaN", {}, lambda X, y: (sparse.csr_array(spoiled(X)), y)),
        ("y contains NaN", {}, lambda X, y: (X, spoiled(y))),
        ("120 rows, and y has 119", {}, lambda X, y: (X, y[1:])),
        (r"sample_weight\[0\] is -1", {}, lambda X, y: (X, y, -1)),
        ("offset has shape", {}, lambda X, y: (X, y, None, y[1:])),
        ("negative", {"loss": "poisson"}, None),
        ("one of.*squared", {"loss": "logistic"}, None),
        ("quantile must be", {"loss": "quantile", "quantile": 1}, None),
        ("l1 must be", {"l1": -1}, None),
        ("l2 must be", {"l2": "best"}, None),
        ("tol", {"tol": 0}, None),
        ("tol", {"tol": "small"}, None),
        ("max_iter must be", {"max_iter": 0}, None),
        ("fit_intercept", {"fit_intercept": "no"}, None),
        ("only one penalty", {"l1": "auto", "l2": "auto"}, None),
        ("place of every other", {"l1": 1, "regularizer": pp.L1(1)}, None),
        ("made for 2", {"regularizer": pp.SortedL1([2, 1])}, None),
        ("Regularizer", {"regularizer": "l1"}, None),
        ("penalty factors", {"l1": 1, "penalty_factors": [1]}, None),
    ],
)
def test_a_refusal_leaves_the_model(
    data: Any, cause: str, parameters: dict[str, Any], arguments: Any
) -> None:
    X, y = data
    fitted, fresh = pp.ProxRegressor().fit(X[:, :3], y), pp.ProxRegressor()
    before = fitted.predict(X[:, :3])
    for model in (fitted, fresh):
        with pytest.raises((ValueError, TypeError), match=cause):
            model.set_params(**parameters).fit(
                *(arguments(X, y) if arguments else data)
            )
    assert_array_equal(fitted.predict(X[:, :3]), before)
    with pytest.raises(NotFittedError):
        fresh.predict(X)


def test_a_refused_update_leaves_the_learner(data: Any) -> None:
    X, y = data[0], (data[1] > 1).astype(int)
    model, twin = (pp.ProxClassifier().partial_fit(X, y, [0, 1]) for _ in range(2))
    for cause, arguments in [
        ("NaN", (spoiled(X), y)),
        ("one of the classes", (X, y + 1)),
        ("model has the classes", (X, y, [0, 1, 2])),
        ("4 features", (X[:, :2], y)),
    ]:
        with pytest.raises(ValueError, match=cause):
            model.partial_fit(*arguments)
    assert_array_equal(model.partial_fit(X, y).coef_, twin.partial_fit(X, y).coef_)


@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_a_textbook_formula_may_overflow(data: Any, exp: Any) -> None:
    class Naive(pp.Loss):
        conjugate = pp.Logistic().conjugate
        conjugate_domain = pp.Logistic().conjugate_domain

        def value(self, z: float) -> float:
            return math.log1p(exp(z))

        def subgradient(self, z: float) -> float:
            return float(exp(z) / (1 + exp(z)))

    X, y = data[0][:40], data[1][:40] > 1
    own, named = (pp.ProxClassifier(h, l2=0.1, tol=1e-9) for h in (Naive(), "logistic"))
    assert_allclose(own.fit(X, y).coef_, named.fit(X, y).coef_, atol=1e-5)
    if exp is math.exp:
        step = pp.ProxPoint(Naive()).step(np.zeros(1), 1, [1], 900)
        assert (step.loss, step.dual) == (900, 1)
