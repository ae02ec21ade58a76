"""Automatic penalties and paths on Dask collections, and what a round costs."""

import threading
import warnings
from collections.abc import Iterator
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnL1
from policies import table
from sklearn.base import clone
from sklearn.metrics import log_loss, mean_poisson_deviance
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, StratifiedKFold

import proxpoint as pp
from proxpoint import _core

VALUES = [3, 0.5, 0.1, 0.001]


@pytest.fixture(autouse=True)
def local() -> Iterator[None]:
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def data(rng: Generator) -> Any:
    X = rng.normal(size=(120, 15))
    return X, X[:, :2] @ [2, -1] + rng.normal(size=120)


def split(X: Any) -> Any:
    return da.from_array(X, ((70, 0, 50), -1))


@pytest.mark.parametrize(
    "model", [pp.ProxRegressor(tol=1e-10), pp.ProxClassifier("softmax", tol=1e-10)]
)
def test_a_path_is_that_of_the_rows_in_memory(data: Any, model: Any) -> None:
    X, y = data
    y = np.digitize(y, [-1, 1])
    found, expected = (
        pp.path(model, rows, y, values=[0.1, 0.03]) for rows in (split(X), X)
    )
    assert found.converged.all()
    assert_allclose(found.objectives, expected.objectives, rtol=1e-8)
    assert_allclose(found.coefs, expected.coefs, atol=1e-3)


def test_a_path_starts_where_the_first_weight_enters(data: Any) -> None:
    X, y = data
    path = pp.path(pp.ProxRegressor(), split(X), y)
    assert path.values[0] == pytest.approx(
        abs(X.T @ (y - y.mean())).max() / 120, rel=1e-6
    )
    assert not path.coefs[0].any() and path.coefs[1].any()


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
def test_classes_start_at_the_largest_gradient(data: Any, loss: str) -> None:
    X, y = data[0][:, :2], np.digitize(data[1], [-1, 1])
    indicators = np.eye(3)[y]
    gradient = X.T @ (indicators - indicators.mean(axis=0)) / 120
    model = pp.ProxClassifier(loss, l2=1, tol=0.1)
    start = pp.path(model, da.from_array(X), y).values[0]
    assert start == pytest.approx(abs(gradient).max(), rel=1e-4)


@pytest.mark.parametrize(
    "penalty", [{"l1": "auto"}, {"regularizer": OwnL1(1.0), "strength": "auto"}]
)
def test_grouped_folds_give_the_curve_of_the_rows_in_memory(
    data: Any, penalty: Any
) -> None:
    (X, y), groups = data, np.array(list("abc"))[np.arange(120) % 3]
    model = pp.ProxRegressor(**penalty, candidates=VALUES, folds=3, tol=1e-8)
    whole = (
        clone(model).set_params(folds=LeaveOneGroupOut()).fit(X, y, fold_groups=groups)
    )
    model.fit(split(X), y, fold_groups=groups)
    for name in ("mean_loss", "standard_error", "nonzeros"):
        assert_allclose(model.cv_results_[name], whole.cv_results_[name], rtol=1e-3)
    assert_allclose(model.coef_, whole.coef_, atol=1e-3)


def test_partitions_of_one_row_fill_all_folds(data: Any) -> None:
    X, y = (array[:6] for array in data)
    model = pp.ProxRegressor(l2="auto", candidates=[1], folds=6, tol=1e-10)
    expected = clone(model).fit(X, y).cv_results_["mean_loss"]
    model.fit(da.from_array(X, (1, -1)), y)
    assert_allclose(model.cv_results_["mean_loss"], expected, rtol=1e-4)


def test_a_search_on_a_frame_with_known_categories(capsys: Any) -> None:
    frame, y = table()
    frame = frame.assign(
        town=pd.Categorical(frame["town"]), y=y / 10 + np.sin(range(400))
    )
    parts = dd.from_pandas(frame, 2)
    model = pp.ProxRegressor(
        group_l2="auto", candidates=[10, 0.01], tol=1e-8, verbose=True
    )
    with pytest.warns(UserWarning, match="end of the range"):
        model.fit(parts.drop(columns="y"), parts["y"])
    assert capsys.readouterr().err.count("\n") == 1 and model.n_samples_seen_ == 400
    whole = pp.ProxRegressor(group_l2=model.group_l2_, tol=1e-8)
    whole.fit(frame.drop(columns="y"), frame["y"])
    assert_array_equal(model.coef_names_, whole.coef_names_)
    assert_allclose(model.coef_, whole.coef_, atol=1e-3)


DAYS = np.datetime64("2020-01-01") + np.arange(120) * 7 % 50


@pytest.mark.parametrize(
    "folds, keys",
    [
        (KFold(3, shuffle=True, random_state=1), {}),
        (StratifiedKFold(2), {}),
        (GroupKFold(3), {"fold_groups": np.array(list("abcdefg"))[np.arange(120) % 7]}),
        ([(np.arange(119, 60, -1), np.arange(30))], {}),
        (3, {"fold_order": DAYS}),
    ],
)
def test_any_folds_give_the_curve_of_the_rows_in_memory(
    data: Any, folds: Any, keys: Any
) -> None:
    X, y, weights = data[0][:, :4], np.digitize(data[1], [-1, 1]), np.arange(120) % 4
    model = pp.ProxClassifier(
        "softmax", l2="auto", candidates=[1, 0.01], folds=folds, tol=1e-9
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*end of the range")
        whole = clone(model).fit(X, y, weights, **keys)
        model.fit(split(X), y, weights, **keys)
    assert model.cv_results_.keys() == whole.cv_results_.keys()
    for name, expected in whole.cv_results_.items():
        assert_allclose(model.cv_results_[name], expected, rtol=1e-3)


def test_folds_that_cannot_serve_are_refused(data: Any) -> None:
    X, y = data
    with pytest.raises(ValueError, match="names row 120, but there are 120 rows"):
        pp.ProxRegressor(l1="auto", folds=[([0, 1], [120])]).fit(split(X), y)
    with pytest.raises(ValueError, match="at least 6 different times"):
        pp.ProxRegressor(l1="auto").fit(split(X), y, fold_order=y > 0)
    with pytest.raises(ValueError, match="too few rows or groups"):
        pp.ProxRegressor(l1="auto").fit(split(X), y, fold_groups=y > 0)


@pytest.mark.parametrize("joint", [False, True])
def test_several_targets_are_those_of_the_rows_in_memory(
    data: Any, joint: bool
) -> None:
    X, Y = data[0][:, :4], np.c_[data[1], data[0][:, 0] + data[0][:, 9]]
    model = pp.ProxRegressor(
        group_l2="auto", candidates=VALUES, folds=KFold(2), joint=joint, tol=1e-9
    )
    whole = clone(model).fit(X, Y)
    frame = dd.from_pandas(pd.DataFrame(np.c_[X, Y], columns=list("abcduv")), 3)
    for rows, targets in [(split(X), Y), (frame[list("abcd")], frame[["u", "v"]])]:
        model.fit(rows, targets)
        assert model.converged_ and model.objective_ == pytest.approx(whole.objective_)
        assert_allclose(
            model.cv_results_["mean_loss"], whole.cv_results_["mean_loss"], rtol=1e-3
        )
        assert_allclose(model.predict(rows).compute(), whole.predict(X), atol=1e-3)
        assert model.score(rows, targets) == pytest.approx(whole.score(X, Y), rel=1e-4)
    assert model.coef_table()["target"].tolist() == ["u"] * 5 + ["v"] * 5
    path = pp.path(model, split(X), Y, values=[whole.group_l2_])
    assert_allclose(path.coefs[0], whole.coef_, atol=1e-3)
    Y[75, 1] = np.nan
    with pytest.raises(ValueError, match=r"partition 2: y\[:, 1\]\[5\] is nan"):
        model.fit(split(X), Y)


def test_the_deviance_is_a_weighted_mean_over_the_partitions(data: Any) -> None:
    (X, y), offset = data, np.sin(np.arange(120))
    counts, weights = np.ceil(abs(y)), np.arange(120.0) * (np.arange(120) >= 40)
    parts = da.from_array(X, ((40, 0, 30, 50), -1))
    model = pp.ProxRegressor("poisson", l2=1).fit(X, counts, offset=offset)
    expected = mean_poisson_deviance(
        counts, model.predict(X, offset), sample_weight=weights
    )
    assert pp.neg_deviance(model, parts, counts, weights, offset) == pytest.approx(
        -expected
    )
    labels = np.where(y > 0, "up", "down")
    classifier = pp.ProxClassifier(l2=1).fit(X, labels)
    expected = 2 * log_loss(labels, classifier.predict_proba(X))
    assert pp.neg_deviance(classifier, parts, labels) == pytest.approx(-expected)


def test_padded_codes_in_any_partition_warn() -> None:
    codes = ["10115", "20095", "80331", "01067"]
    parts = dd.from_pandas(pd.DataFrame({"zip": codes, "y": range(4)}), 2)
    with pytest.warns(UserWarning, match='"zip" was read as numbers.*"01067"'):
        pp.ProxRegressor().fit(parts[["zip"]], parts["y"])


def test_the_rounds_share_one_thread(
    data: Any, monkeypatch: pytest.MonkeyPatch
) -> None:
    threads = []

    class Watched(pp.Loss):
        def value(self, z: float) -> float:
            threads.append(threading.get_native_id() if inside else None)
            return z * z / 2

        def subgradient(self, z: float) -> float:
            return z

        def conjugate(self, s: float) -> float:
            return s * s / 2

        def conjugate_domain(self) -> tuple[float, float]:
            return -np.inf, np.inf

    inside, answer = [], _core.answer

    def watched(*arguments: Any) -> Any:
        inside.append(True)
        try:
            return answer(*arguments)
        finally:
            inside.clear()

    monkeypatch.setattr(_core, "answer", watched)
    pp.ProxRegressor(Watched()).fit(split(data[0][:, :2]), data[1])
    assert 1 <= len(set(threads) - {None}) <= 2, (
        "the caller's, and the one that it keeps"
    )
