"""A frame of several targets goes by name."""

from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import proxpoint as pp

X = pd.DataFrame({"a": [1.0, 1, -1, -1], "b": [1.0, -1, 1, -1]})
Y = pd.DataFrame({"cost": 2 * X.a, "time": 3 * X.b})


def partitions(*frames: pd.DataFrame) -> Any:
    parts = list(map(dask.delayed, frames))
    return dd.from_delayed(parts, meta=frames[0][:0], verify_meta=False)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_later_targets_are_matched_by_name(frame: Any) -> None:
    swapped = frame({name: Y[name].to_numpy() for name in ("time", "cost")})
    model = pp.ProxRegressor(tol=1e-12).fit(X, Y)
    assert model.score(X, swapped) == pytest.approx(1)
    assert pp.neg_deviance(model, X, swapped) == pytest.approx(0, abs=1e-12)
    assert_allclose(model.partial_fit(X, swapped).coef_, np.diag([2, 3]), atol=1e-6)
    assert model.score(X, pd.DataFrame(Y.to_numpy())) == pytest.approx(1)
    with pytest.raises(ValueError, match=r"columns \['a', 'b'\], but the targets are"):
        model.score(X, X)


@pytest.mark.parametrize("names", [["cost", "time"], [0, 1]])
def test_partitions_of_targets_are_matched_by_name(names: list[Any]) -> None:
    named = Y.set_axis(names, axis=1)
    rows, targets = partitions(X, X), partitions(named, named[names[::-1]])
    model = pp.ProxRegressor(tol=1e-12).fit(rows, targets)
    assert_allclose(model.coef_, np.diag([2, 3]), atol=1e-6)
    assert model.score(rows, targets) == pytest.approx(1)
    assert pp.neg_deviance(model, rows, targets) == pytest.approx(0, abs=1e-9)


def test_the_plot_of_a_path_names_the_targets() -> None:
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    pp.path(pp.ProxRegressor(), X, Y, "l1", [1, 0.5]).plot(ax)
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["time: b", "cost: a"]


def test_a_joint_nuclear_norm_warns_of_a_transposed_shape() -> None:
    three = Y.assign(size=X.a)
    wrong, right = pp.NuclearNorm(0.1, (2, 3)), pp.NuclearNorm(0.1, (3, 2))
    for regularizer in wrong, {("a", "b"): wrong}:
        with pytest.warns(UserWarning, match=r"give the shape \(3, 2\)"):
            pp.ProxRegressor(regularizer=regularizer, joint=True).fit(X, three)
    pp.ProxRegressor(regularizer=right, joint=True).fit(X, three)


@pytest.mark.parametrize("regularizer", [pp.L1(99), pp.NuclearNorm(99, (2, 2))])
def test_a_regularizer_that_leaves_no_weight_warns(regularizer: Any) -> None:
    with pytest.warns(UserWarning, match=r"\(regularizer\) leaves no weight"):
        pp.ProxRegressor(regularizer=regularizer, joint=True).fit(X, Y)
