"""Automatic penalties and paths: their folds, rules, warnings, progress and pictures."""

import dataclasses
import pickle
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from matplotlib.figure import Figure
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from policies import table
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV, lasso_path
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import proxpoint as pp

VALUES = np.geomspace(3, 0.003, 30)
LASSO = pp.ProxRegressor(l1="auto", candidates=VALUES, tol=1e-12)
GROUPS = np.arange(120) % 12


@pytest.fixture
def data(rng: Generator) -> Any:
    X = rng.normal(size=(120, 20))
    return X, X[:, :3] @ [2, -1, 0.5] + rng.normal(size=120)


def lasso(**parameters: Any) -> Any:
    return clone(LASSO).set_params(**parameters)


def fold_losses(model: Any) -> Any:
    return pd.DataFrame(model.cv_results_).filter(like="fold").to_numpy()


@pytest.mark.parametrize(
    "folds",
    [KFold(4), GroupKFold(3), TimeSeriesSplit(3), ShuffleSplit(3, random_state=0)],
)
def test_a_splitter_gives_the_curve_of_scikit_learn(data: Any, folds: Any) -> None:
    groups = GROUPS if isinstance(folds, GroupKFold) else None
    pairs = list(folds.split(*data, groups))
    theirs = LassoCV(alphas=VALUES, cv=pairs, tol=1e-12).fit(*data)
    masks = [[np.isin(range(120), rows) for rows in pair] for pair in pairs]
    for model in (
        lasso(folds=folds).fit(*data, fold_groups=groups),
        *(lasso(folds=given).fit(*data) for given in (pairs, iter(pairs), masks)),
    ):
        assert_allclose(2 * fold_losses(model), theirs.mse_path_, rtol=1e-5)
        assert model.l1_ == pytest.approx(theirs.alpha_)
    X, y = (array - array.mean(axis=0) for array in data)
    weights = lasso_path(X, y, alphas=VALUES, tol=1e-12)[1]
    assert_array_equal(model.cv_results_["nonzeros"], np.count_nonzero(weights, axis=0))


def test_the_one_standard_error_rule(data: Any) -> None:
    model = lasso(rule="1se").fit(*data)
    means, errors = (
        fold_losses(model).mean(1),
        fold_losses(model).std(1, ddof=1) / 5**0.5,
    )
    assert_allclose(model.cv_results_["standard_error"], errors)
    within = VALUES[means <= means.min() + errors[means.argmin()]]
    assert model.l1_ == within.max() > VALUES[means.argmin()]
    assert_allclose(
        model.coef_, pp.ProxRegressor(l1=model.l1_).fit(*data).coef_, atol=1e-3
    )


@pytest.mark.parametrize(
    "labels", [GROUPS, pd.Series(GROUPS).map("c{}".format), pl.Series(GROUPS / 2)]
)
def test_groups_are_held_out_whole(data: Any, labels: Any) -> None:
    expected = fold_losses(lasso(folds=GroupKFold(12)).fit(*data, fold_groups=GROUPS))
    found = fold_losses(lasso(folds=12).fit(*data, fold_groups=labels))
    assert_allclose(np.sort(found), np.sort(expected), rtol=1e-6)


def test_groups_are_routed_through_a_pipeline(data: Any) -> None:
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(lasso().set_fit_request(fold_groups=True))
        routed = pipeline.fit(*data, fold_groups=GROUPS)[-1]
    assert_array_equal(
        fold_losses(routed), fold_losses(lasso().fit(*data, fold_groups=GROUPS))
    )


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_ordered_folds_follow_the_times(data: Any, rng: Generator, zone: Any) -> None:
    (X, y), order = data, rng.permutation(120)
    days = pd.Series(pd.date_range("2020-01-01", periods=120, tz=zone))
    found = lasso(folds=3).fit(X[order], y[order], fold_order=days[order])
    expected = lasso(folds=TimeSeriesSplit(3)).fit(X, y)
    assert_allclose(fold_losses(found), fold_losses(expected), rtol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "keys", "message"),
    [
        ({"rule": "2se"}, {}, 'rule must be "min" or "1se"'),
        ({"folds": "5"}, {}, "folds must be an integer"),
        ({"folds": GroupKFold(3)}, {}, "pass fold_groups"),
        ({"folds": list(GROUPS)}, {}, "fold 1 must be a pair"),
        ({"folds": [([0.0, 1.0], [2.0])]}, {}, "row numbers"),
        ({"folds": [([0, 1], [-1])]}, {}, "names row -1"),
        ({"folds": [([0, 1], [120])]}, {}, "names row 120"),
        ({"folds": [([0, 1], [1])]}, {}, "both learns from and tests"),
        ({"folds": [([True], [False])]}, {}, "a mask of fold 1"),
        ({"folds": iter([])}, {}, "used up"),
        ({"folds": KFold(3)}, {"fold_order": GROUPS}, "folds to be a number"),
        ({}, {"fold_groups": GROUPS, "fold_order": GROUPS}, "not both"),
        ({}, {"fold_groups": "client"}, "not the name 'client'"),
        ({}, {"fold_groups": GROUPS % 3}, "at least 5 groups"),
        ({}, {"fold_groups": np.where(GROUPS, GROUPS, np.nan)}, r"\[0\] is nan"),
        ({}, {"fold_groups": ["a", pd.NA] * 60}, r"\[1\] is <NA>"),
        ({}, {"fold_groups": np.ma.masked_equal(GROUPS, 0)}, "masked"),
        ({}, {"fold_order": GROUPS.astype(str)}, "numbers or dates"),
    ],
)
def test_bad_folds_are_refused(
    data: Any, parameters: Any, keys: Any, message: str
) -> None:
    model = lasso(**parameters)
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(*data, **keys)
    assert not hasattr(model, "n_features_in_")


def test_warnings_of_a_search(data: Any) -> None:
    X, y = data
    noise = y - pp.ProxRegressor().fit(X, y).predict(X)
    for model, targets, message in [
        (lasso(candidates=[3, 2, 1]), y, "l1=1, the lower end.*smaller candidates"),
        (lasso(candidates=[1e-2, 1e-4]), y, "l1=0.01, the upper end.*larger"),
        (lasso(candidates=None), noise + 1e-3 * y, "upper end.*leaves no weight"),
        (lasso(candidates=None), X[:, 0], "lower end.*little or no penalty"),
    ]:
        with pytest.warns(UserWarning, match=message) as caught:
            model.set_params(tol=1e-6).fit(X, targets)
        assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="fold_groups has no effect"):
        pp.ProxRegressor().fit(X, y, fold_groups=GROUPS)
    with pytest.warns(ConvergenceWarning) as caught:
        lasso(loss="absolute", max_iter=1, candidates=[0.1]).fit(X, y)
    assert any("some folds" in str(warning.message) for warning in caught)


def test_a_search_and_a_path_show_one_bar(data: Any, capsys: Any) -> None:
    lasso(verbose=True).fit(*data)
    pp.path(lasso(verbose=True), *data)
    search, path, _ = (
        line.split("\r")[-1] for line in capsys.readouterr().err.split("\n")
    )
    assert (
        search.startswith(f"[{'#' * 30}] 180 of 180 fits") and "30 of 30 fits" in path
    )


def test_a_wide_path_stays_sparse(rng: Generator) -> None:
    X = sparse.random_array((100, 200_000), density=1e-4, rng=rng, format="csr")
    y = rng.normal(size=100)
    tracemalloc.start()
    path = pp.path(pp.ProxRegressor(), X, y, values=np.geomspace(0.02, 0.005, 50))
    copy, peak = pickle.loads(pickle.dumps(path)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 and copy.sparse_coefs.shape == (50, 200_000)
    assert_array_equal(copy.sparse_coefs[[-1]].toarray()[0], path.coefs[-1])
    assert path.coefs[-1].any()


def test_a_path_varies_the_penalty_that_is_auto(data: Any) -> None:
    model = pp.ProxRegressor(l2="auto", folds=KFold(3).split(data[0]))
    path = pp.path(model.fit(*data), *data, values=[model.l2_])
    assert path.penalty == "l2"
    assert_allclose(path.coefs[0], model.coef_, atol=1e-3)


def test_a_path_is_still_a_data_class(data: Any) -> None:
    path = pp.path(
        pp.ProxClassifier("softmax"), data[0], data[1] > 0, values=[0.1, 0.01]
    )
    flat = path.sparse_coefs.toarray()
    assert_array_equal(flat.reshape(2, 2, 20), dataclasses.asdict(path)["coefs"])
    doubled = dataclasses.replace(path, coefs=2 * path.coefs)
    assert_array_equal(doubled.sparse_coefs.toarray(), 2 * flat)


def test_a_path_on_a_frame_has_the_contrasts_of_a_fit() -> None:
    frame, y = table()
    model = pp.ProxRegressor(regularizer={"size": pp.TotalVariation(1)}, tol=1e-10)
    path = pp.path(model, frame, y, values=[0.1, 0.01])
    model.set_params(strength=0.01).fit(frame, y)
    assert_allclose(path.coefs[1], model.coef_, atol=1e-4)
    assert_array_equal(path.coef_names, model.coef_names_)


def legend(ax: Any) -> list[str]:
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_plot_of_a_search(data: Any) -> None:
    least, simpler = (lasso(rule=rule).fit(*data) for rule in ("min", "1se"))
    ax = pickle.loads(pickle.dumps(least)).plot_cv(Figure().subplots())
    assert_array_equal(ax.lines[0].get_ydata(), least.cv_results_["mean_loss"])
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == [least.l1_, simpler.l1_]
    weights = np.count_nonzero(simpler.coef_)
    assert f"one standard error: {simpler.l1_:.3g}, {weights} weights" in legend(ax)
    with pytest.raises(ValueError, match="no curve"):
        least.set_params(l1=0.1, candidates=None).fit(*data).plot_cv()


def test_the_plot_of_a_path(data: Any) -> None:
    names = ["$ or $^", "_b", *(f"c{j}" for j in range(18))]
    frame = pd.DataFrame(data[0], columns=names)
    path = pp.path(LASSO, frame, data[1])
    ax = path.plot(Figure().subplots())
    assert legend(ax)[:3] == names[:3] and len(legend(ax)) == 10
    assert_array_equal(ax.lines[1].get_ydata(), path.coefs[:, 0])
    assert (
        pp.path(LASSO, *data, values=[9]).plot(Figure().subplots()).get_legend() is None
    )


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_the_upper_end_owns_up_to_the_weights_that_it_leaves(
    data: Any, penalty: str
) -> None:
    X, y = data
    noise = y - pp.ProxRegressor().fit(X, y).predict(X)
    terms = {(0, 1): pp.Monotone()}
    model = pp.ProxRegressor(regularizer=terms).set_params(**{penalty: "auto"})
    with pytest.warns(UserWarning, match="upper end.*this penalty cannot remove"):
        model.fit(X, noise + 1e-3 * y + X[:, :2] @ [1, 2])
    assert_allclose(model.coef_[:2], [1, 2], atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_fused_softmax_path_on_rows_of_low_rank(seed: int) -> None:
    """Such rows give the primal-dual method a smoothing of thousands."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(28, 3)) @ rng.normal(size=(3, 57))
    X, y = X * 10 ** rng.uniform(-1, 1, 57), np.arange(28) % 5
    model = pp.ProxClassifier(
        "softmax", regularizer=pp.FusedLasso(5e-4, 1e-3), tol=1e-4
    )
    path = pp.path(model, X, y, "strength", [10, 3, 1])
    assert path.converged.all()
    assert path.objectives[-1] == pytest.approx(model.fit(X, y).objective_, rel=2e-4)
