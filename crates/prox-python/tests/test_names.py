"""Regularizers, groups and penalty factors by the names of columns."""

import pickle
import warnings
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from policies import one_hot, table
from sklearn.base import clone

import proxpoint as pp


@pytest.fixture
def abc() -> tuple[pd.DataFrame, Any]:
    """Orthogonal columns of deviation 1, 1 and 2, so that a fit is nearly one prox."""
    signs = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * [1.0, 1, 2]
    return pd.DataFrame(signs, columns=list("abc")), signs @ [3, 1, 2]


def fitted(data: Any, **parameters: Any) -> Any:
    return pp.ProxRegressor(tol=1e-12, **parameters).fit(*data).coef_


def test_terms_act_on_their_columns_and_others_keep_the_penalty(abc: Any) -> None:
    for parameters, expected in [
        ({"regularizer": {"a": pp.L1(2)}, "l2": 1}, [1, 0.5, 1.6]),
        (
            {"regularizer": {"a": pp.L1(2)}, "l2": 1, "strength": 0.5},
            [2, 2 / 3, 16 / 9],
        ),
        ({"regularizer": {("a", "c"): pp.Monotone()}, "l1": 0.5}, [2.2, 0.5, 2.2]),
        ({"regularizer": {("c", "a"): pp.Monotone()}, "l1": 0.5}, [3, 0.5, 2]),
        (
            {"regularizer": {"c": pp.Bounds(-1, 1)}, "l1": 0.5, "standardize": True},
            [2.5, 0.5, 1],
        ),
        ({"regularizer": {"a": pp.Zero()}, "l1": 2, "standardize": True}, [3, 0, 1]),
    ]:
        assert_allclose(fitted(abc, **parameters), expected, atol=1e-5)
    array = (abc[0].to_numpy(), abc[1])
    assert_allclose(
        fitted(array, regularizer={(2, 0): pp.L1(2)}), [1, 1, 1.5], atol=1e-5
    )


def test_terms_on_factors_are_blocks_of_their_levels() -> None:
    frame, y = table()
    terms = {
        "size": pp.Monotone.decreasing(),
        "town": pp.L2Norm(0.1),
        "zone": pp.TotalVariation(0.1),
    }
    model = pp.ProxRegressor(regularizer=terms, l1=0.01, tol=1e-10).fit(frame, y)
    ranges = [(0, 3), (4, 7), (7, 10), (3, 4), (10, 13)]
    blocks = pp.Blocks(list(zip(ranges, [*terms.values(), pp.L1(0.01), pp.L1(0.01)])))
    features = one_hot(frame)[model.coef_names_].to_numpy()
    expected = pp.ProxRegressor(regularizer=blocks, tol=1e-10).fit(features, y)
    assert model.objective_ == pytest.approx(expected.objective_, rel=1e-8)
    assert_allclose(model.predict(frame), expected.predict(features), atol=1e-3)
    # These terms see only differences, so the intercept takes the mean.
    assert_allclose([model.coef_[:3].sum(), model.coef_[7:10].sum()], 0, atol=1e-9)


def test_an_automatic_penalty_leaves_the_terms_alone(abc: Any) -> None:
    terms = {"a": pp.L1(2)}
    path = pp.path(pp.ProxRegressor(regularizer=terms, tol=1e-12), *abc, "l1", [4, 0.5])
    assert_allclose(path.coefs, [[1, 0, 1], [1, 0.5, 1.875]], atol=1e-5)
    path = pp.path(pp.ProxRegressor(regularizer=terms, tol=1e-12), *abc, "strength")
    assert path.values[0] == pytest.approx(1.5, rel=1e-2)


@pytest.mark.parametrize("labelled", [dict, pd.Series])
def test_factors_and_groups_go_by_their_labels(abc: Any, labelled: Any) -> None:
    factors = labelled({"c": 0, "a": 2})
    assert_allclose(
        fitted(abc, l1=0.5, penalty_factors=factors), [2, 0.5, 2], atol=1e-5
    )
    found = fitted(abc, group_l2=1, groups=labelled({"b": "x", "a": "x"}))
    shrunk = 1 - np.sqrt(2 / 10)
    assert_allclose(found, [3 * shrunk, shrunk, 1.75], atol=1e-5)


def test_a_list_has_an_entry_for_each_column_or_each_coefficient() -> None:
    frame, y = table()
    data = (frame[["size", "age"]], y)
    expected = fitted(data, l2=1, penalty_factors=[2, 2, 2, 0])
    for factors in ([2, 0], pd.Series([2, 0]), {"size": 2, "age": 0}):
        assert_allclose(fitted(data, l2=1, penalty_factors=factors), expected)
    assert np.flatnonzero(fitted(data, l1=99, penalty_factors={"size=large": 0})) == [2]


def test_a_series_inside_a_regularizer_goes_by_its_labels(abc: Any) -> None:
    upper = pd.Series({"c": 1.0, "b": 9.0, "a": 2.0})
    bounded = pp.Scaled(pp.Bounded(pp.Zero(), [0, 0, 0], upper), 2)
    model = clone(pickle.loads(pickle.dumps(pp.ProxRegressor(regularizer=bounded))))
    assert_allclose(model.fit(*abc).coef_, [2, 1, 1], atol=1e-3)
    frame, y = table()
    prior = pd.Series({"large": 3.0, "small": 1.0, "middle": 2.0})
    terms = {"size": pp.Shifted(pp.L1(99), prior)}
    assert_allclose(fitted((frame, y), regularizer=terms)[:3], [1, 2, 3], atol=1e-6)


def test_a_wrong_name_is_refused(abc: Any) -> None:
    for parameters, message in [
        ({"regularizer": {"d": pp.L1(1)}}, "regularizer names 'd'.*'a', 'b', 'c'"),
        ({"regularizer": {"a": pp.L1(1), ("b", "a"): pp.L1(1)}}, "names 'a' twice"),
        (
            {"regularizer": {"a": pp.SortedL1([2, 1])}},
            r"regularizer\['a'\].*2 coordinates",
        ),
        ({"regularizer": {"a": 0.1}}, "Regularizer, not 0.1"),
        (
            {"regularizer": pp.Weighted(pp.L1(1), pd.Series({"a": 1}))},
            "no entry for 'b'",
        ),
        ({"l1": 1, "penalty_factors": {"A": 1}}, "penalty_factors names 'A'"),
        ({"group_l2": 1, "groups": {"a": ["a", "b"]}}, "label of its group"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            fitted(abc, **parameters)
    factors = pd.Series({"c": 0, "a": 1, "b": 1})
    with pytest.raises(ValueError, match="no column of X"):
        fitted((abc[0].to_numpy(), abc[1]), l1=1, penalty_factors=factors)


@pytest.mark.parametrize(
    "term",
    [pp.Monotone(), pp.Scaled(pp.TotalVariation(0.1), 2), pp.FusedLasso(0.01, 0.1)],
    ids=repr,
)
def test_a_term_on_neighbours_needs_an_order(term: Any) -> None:
    frame, y = table()
    polars = pl.from_pandas(frame[["town", "age"]])
    model = pp.ProxRegressor(l2=0.1, regularizer={"town": term})
    for X in (frame, polars, polars.cast({"town": pl.Categorical})):
        with pytest.warns(
            UserWarning, match='"town" has no order.*ordered categorical'
        ):
            model.fit(X, y)
    model.fit(frame.astype({"town": "category"}), y)
    model.fit(polars.cast({"town": pl.Enum(["Ulm", "Kiel", "Bonn"])}), y)
    levels = ("town=Ulm", "town=Kiel", "town=Bonn")
    model.set_params(regularizer={levels: term}).fit(frame, y)
    with pytest.warns(UserWarning, match="'age' has only one"):
        model.set_params(regularizer={"age": term}).fit(frame, y)
    model.set_params(joint=True).fit(frame, np.c_[y, 2 * y])


def test_a_factor_that_is_fused_whole_has_no_weight() -> None:
    levels, x = np.arange(420) % 7, np.sin(np.arange(420) ** 2)
    frame = pd.DataFrame({"band": pd.Categorical(levels), "x": x})
    y = 3.3 + x + levels / 10
    model = pp.ProxRegressor(regularizer={"band": pp.TotalVariation(1)})
    assert not model.fit(frame, y).coef_[:7].any()
    model.set_params(strength="auto", candidates=[9, 1e-3, 1e-4], rule="1se")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*end of the range")
        nonzeros = model.fit(frame, y).cv_results_["nonzeros"]
    assert nonzeros[0] == 1
    assert_array_equal(
        nonzeros, np.count_nonzero(pp.path(model, frame, y).coefs, axis=1)
    )


def test_matrices_go_by_their_labels(abc: Any) -> None:
    # Unconstrained the weights are 3, 1 and 2, with the curvatures 1, 1 and 4.
    A = pd.DataFrame([[1, 0, 0], [0, 0, 1]], index=["p", "q"], columns=list("cba"))
    ridge = pd.DataFrame(np.diag([4, 0, 2]), index=list("cba"), columns=list("cba"))
    for regularizer, expected in [
        (pp.Affine(A, pd.Series({"q": 7, "p": 5})), [7, 1, 5]),
        (pp.Affine(pl.DataFrame(A.to_dict("list")), [5, 7]), [7, 1, 5]),
        (pp.Affine([A.loc["p"], A.loc["q"][::-1]], [5, 7]), [7, 1, 5]),
        (pp.Affine(A.loc["p"], 5), [3, 1, 5]),
        ({("a", "c"): pp.Affine(A[["c", "a"]], [5, 7])}, [7, 1, 5]),
        (pp.Quadratic(ridge), [1, 1, 1]),
        (pp.Quadratic(ridge.loc[list("bac")]), [1, 1, 1]),
    ]:
        for own in regularizer, pickle.loads(pickle.dumps(regularizer)):
            assert_allclose(fitted(abc, regularizer=own), expected, atol=1e-5)
    with pytest.raises(ValueError, match="A of Affine names 'd'"):
        fitted(abc, regularizer=pp.Affine(A.rename(columns={"a": "d"}), 0))
    with pytest.raises(
        ValueError, match="rows of Q and its columns must have the same"
    ):
        pp.Quadratic(ridge.rename(index={"a": "d"}))


def test_the_ends_of_bounds_are_matched_by_label(abc: Any) -> None:
    lower = pd.Series({"a": 5, "b": 0, "c": 0})
    bounded = pp.Bounded(pp.Zero(), lower, pd.Series({"c": 1, "b": 2, "a": 6}))
    assert_allclose(fitted(abc, regularizer=bounded), [5, 1, 1], atol=1e-5)
    assert_array_equal(bounded.prox(1, [9.0, 9, 9]), [6, 2, 1])


@pytest.mark.parametrize("weightless", [0, 1])
def test_a_level_with_no_rows_is_fused_with_the_others(weightless: int) -> None:
    codes, y = [0, 1, 3] * 20 + [2] * weightless, [1, 2, 6] * 20 + [50] * weightless
    X = pd.DataFrame({"k": pd.Categorical(codes, categories=[0, 1, 2, 3])})
    weights = [1] * 60 + [0] * weightless
    fused = pp.ProxRegressor("poisson", regularizer={"k": pp.TotalVariation(99)})
    with pytest.warns(UserWarning, match="leaves no weight"):
        fused.set_params(tol=1e-12).fit(X, y, weights)
    assert_array_equal(fused.coef_, 0)
    assert fused.intercept_ == pytest.approx(np.log(3), rel=1e-5)
    # With no term, the others are measured from their mean, and it stays there.
    plain = pp.ProxRegressor(tol=1e-12).fit(X, y, weights)
    assert_allclose(plain.coef_, [-2, -1, 0, 3], atol=1e-5)
