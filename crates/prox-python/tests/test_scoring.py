"""Scores, class weights, and warnings of slips."""

from typing import Any

import dask.array as da
import numpy as np
import pytest
import sklearn
from numpy.random import Generator
from numpy.testing import assert_allclose
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import proxpoint as pp


@pytest.fixture
def data(rng: Generator) -> tuple[Any, Any]:
    X = rng.normal(size=(200, 3)) * [0.1, 1, 10]
    return X, X @ [8, -1, 0.2] + 0.3 * rng.normal(size=200)


@pytest.mark.parametrize("scoring", [None, pp.neg_deviance])
def test_a_search_scores_with_the_offset(data: Any, scoring: Any) -> None:
    (X, y), grid = data, {"l2": [1e-5, 1, 1000]}
    offset = -5 * X[:, 1]
    with sklearn.config_context(enable_metadata_routing=True):
        model = (
            pp.ProxRegressor()
            .set_fit_request(offset=True)
            .set_score_request(offset=True)
        )
        search = GridSearchCV(model, grid, scoring=scoring).fit(X, y, offset=offset)
    assert search.best_params_ == {"l2": 1e-5}
    with pytest.warns(UserWarning, match="scored without one"):
        GridSearchCV(pp.ProxRegressor(), grid, scoring=scoring).fit(X, y, offset=offset)


def test_score_takes_the_offset(data: Any) -> None:
    (X, y), offset = data, np.linspace(-3, 3, 200)
    for model, targets, metric in [
        (pp.ProxRegressor(), y, metrics.r2_score),
        (pp.ProxClassifier(l2=0.1), y > 0, metrics.accuracy_score),
    ]:
        expected = metric(
            targets, model.fit(X, targets, offset=offset).predict(X, offset)
        )
        assert model.score(X, targets, offset=offset) == expected
        lazy = da.from_array(X, 70)
        assert model.score(lazy, targets, offset=offset) == pytest.approx(expected)


def test_the_scorer_is_the_models_own_loss(data: Any) -> None:
    (X, y), w = data, np.arange(200) % 3
    pinball = lambda *pair, **more: metrics.mean_pinball_loss(*pair, alpha=0.9, **more)
    for model, targets, metric in [
        (pp.ProxRegressor(), y, metrics.mean_squared_error),
        (pp.ProxRegressor("absolute"), y, metrics.mean_absolute_error),
        (pp.ProxRegressor("quantile", quantile=0.9), y, pinball),
        (pp.ProxRegressor("poisson"), np.floor(abs(y)), metrics.mean_poisson_deviance),
        (pp.ProxRegressor("gamma"), abs(y), metrics.mean_gamma_deviance),
    ]:
        pipeline = make_pipeline(StandardScaler(), model).fit(X, targets)
        expected = metric(targets, pipeline.predict(X), sample_weight=w)
        assert pp.neg_deviance(pipeline, X, targets, w) == pytest.approx(-expected)
    classes = np.digitize(y, [-1, 1])
    model = pp.ProxClassifier("softmax", l2=0.1).fit(X, classes)
    expected = 2 * metrics.log_loss(classes, model.predict_proba(X))
    assert pp.neg_deviance(model, X, classes) == pytest.approx(-expected)


@pytest.mark.parametrize("class_weight", ["balanced", {"high": 5}])
def test_class_weights_are_scikit_learns(data: Any, class_weight: Any) -> None:
    (X, y), w = data, 1 + np.arange(200) % 3
    labels = np.where(y + 3 * np.cos(np.arange(200)) > 3, "high", "low")
    expected = LogisticRegression(
        C=np.inf, class_weight=class_weight, tol=1e-10, max_iter=999
    )
    model = pp.ProxClassifier(class_weight=class_weight, tol=1e-12).fit(X, labels, w)
    assert_allclose(model.coef_, expected.fit(X, labels, w).coef_, rtol=1e-4)
    assert hasattr(model, "partial_fit") == (class_weight != "balanced")


@pytest.mark.parametrize(
    "class_weight", ["even", {2: 1}, {True: -1}, {True: 0, False: 0}]
)
def test_bad_class_weights_are_refused(data: Any, class_weight: Any) -> None:
    with pytest.raises(ValueError, match="class_weight"):
        pp.ProxClassifier(class_weight=class_weight).fit(data[0], data[1] > 0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"quantile": 0.9}, 'quantile has no effect without loss="quantile"'),
        ({"loss": pp.Huber(1), "delta": 2}, "delta has no effect"),
        ({"loss": "huber", "epsilon": 2}, "epsilon has no effect"),
        ({"l1": 0.1, "candidates": [1.0]}, "candidates has no effect"),
        ({"folds": 10}, "folds has no effect"),
        ({"l1": 0.1, "groups": [0, 0, 1]}, "groups has no effect"),
        ({"penalty_factors": [0, 1, 1]}, "penalty_factors has no effect"),
        ({"strength": 2}, "strength has no effect"),
        (
            {"regularizer": pp.Bounds(-0.2, 0.2), "standardize": True},
            "standardize=True, Bounds",
        ),
        (
            {"regularizer": pp.Blocks([((0, 2), pp.Monotone())]), "standardize": True},
            "Monotone",
        ),
        ({"l1": 100}, r"\(l1\) leaves no weight"),
        ({"regularizer": {(0, 1, 2): pp.L2Norm(100)}}, "leaves no weight"),
    ],
)
def test_a_slip_is_warned_of(data: Any, parameters: Any, message: str) -> None:
    with pytest.warns(UserWarning, match=message) as caught:
        pp.ProxRegressor(**parameters).fit(*data)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_constraint_on_signs_does_not_depend_on_scale(data: Any) -> None:
    model = pp.ProxRegressor(regularizer=pp.Bounds(0, np.inf), standardize=True)
    assert model.fit(*data).coef_.min() == 0


@pytest.mark.parametrize("name", ["y", "sample_weight", "offset"])
@pytest.mark.parametrize("rows", [np.asarray, da.from_array])
def test_masked_entries_are_not_data(data: Any, name: str, rows: Any) -> None:
    given = {"y": data[1], "sample_weight": np.ones(200), "offset": np.zeros(200)}
    model = pp.ProxRegressor().fit(data[0], **given)
    given[name] = np.ma.masked_where(np.arange(200) == 3, given[name])
    for method in (model.fit, model.score):
        with pytest.raises(ValueError, match=f"{name} has masked entries"):
            method(rows(data[0]), **given)
