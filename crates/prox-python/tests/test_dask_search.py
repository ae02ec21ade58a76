"""Automatic penalties and paths on Dask collections, and what a round costs."""

import threading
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
from sklearn.model_selection import KFold, LeaveOneGroupOut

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


def test_folds_that_need_all_rows_are_refused(data: Any) -> None:
    X, y = data
    with pytest.raises(ValueError, match="folds must be a number"):
        pp.ProxRegressor(l1="auto", folds=KFold(3)).fit(split(X), y)
    with pytest.raises(ValueError, match="fold_order needs rows in memory"):
        pp.ProxRegressor(l1="auto").fit(split(X), y, fold_order=y)
    with pytest.raises(ValueError, match="too few rows or groups"):
        pp.ProxRegressor(l1="auto").fit(split(X), y, fold_groups=y > 0)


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
