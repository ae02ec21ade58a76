"""Tweedie, the negative binomial, several targets and Cox, against other tools."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from sklearn import linear_model, metrics
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

import proxpoint as pp


@pytest.fixture
def X(rng: Generator) -> Any:
    return rng.normal(size=(150, 5)) * (rng.random((150, 5)) < 0.7)


@pytest.fixture
def Y(X: Any, rng: Generator) -> Any:
    return X[:, :2] @ [[2, -1, 0.5], [1, 1, -2]] + rng.normal(1, 1, size=(150, 3))


@pytest.fixture
def lives(X: Any, rng: Generator) -> Any:
    times = np.ceil(5 * rng.exponential(np.exp(X[:, 1] - X[:, 0])))
    return np.c_[times, rng.random(150) < 0.7]


def test_tweedie_is_scikit_learns(X: Any, rng: Generator) -> None:
    y, w = rng.gamma(2 * rng.poisson(np.exp(X[:, 0]))), rng.integers(4, size=150)
    theirs = linear_model.TweedieRegressor(power=1.7, alpha=0.1, tol=1e-10).fit(X, y, w)
    ours = pp.ProxRegressor("tweedie", power=1.7, l2=0.1, tol=1e-10)
    expected = theirs.predict(X)
    assert_allclose(ours.fit(sparse.csr_array(X), y, w).predict(X), expected, rtol=1e-4)
    deviance = metrics.mean_tweedie_deviance(y, expected, sample_weight=w, power=1.7)
    assert -pp.neg_deviance(ours, X, y, w) == pytest.approx(deviance, rel=1e-5)
    streamed = clone(ours)
    for _ in range(30):
        streamed.partial_fit(X, y, w)
    assert_allclose(streamed.coef_, theirs.coef_, atol=0.03)


def test_the_negative_binomial_is_that_of_statsmodels(X: Any, rng: Generator) -> None:
    sm = pytest.importorskip("statsmodels.api")
    offset = rng.normal(size=150)
    y = rng.negative_binomial(2, 2 / (2 + np.exp(X[:, 0] + offset)))
    family = sm.families.NegativeBinomial(alpha=0.5)
    theirs = sm.GLM(y, sm.add_constant(X), family, offset=offset).fit(tol=1e-12)
    ours = pp.ProxRegressor("negative-binomial", dispersion=0.5, tol=1e-10)
    assert_allclose(ours.fit(X, y, offset=offset).coef_, theirs.params[1:], atol=1e-5)
    deviance = -150 * pp.neg_deviance(ours, X, y, offset=offset)
    assert deviance == pytest.approx(theirs.deviance)


@pytest.mark.parametrize(
    "loss, derivative",
    [
        (pp.Tweedie(1.5, 4), lambda z: math.exp(z / 2) - 4 * math.exp(-z / 2)),
        (
            pp.NegativeBinomial(2, 4),
            lambda z: (math.exp(z) - 4) / (1 + 2 * math.exp(z)),
        ),
    ],
)
def test_a_step_on_one_row(loss: pp.Loss, derivative: Any) -> None:
    x = np.zeros(1)
    pp.ProxPoint(loss).step(x, 3, [2], 0.1)
    root = optimize.brentq(lambda y: 2 * derivative(2 * y + 0.1) + y / 3, -9, 9)
    assert_allclose(x, [root], rtol=1e-10)


def test_a_batch_has_a_loss_for_each_row() -> None:
    x, losses = np.zeros(1), [pp.Tweedie(1.5, y) for y in (0, 8)]
    pp.ProxPoint(losses[0]).step_batch(x, 3, [[1], [1]], 0, losses=losses)
    root = optimize.brentq(
        lambda z: math.exp(z / 2) - 4 * math.exp(-z / 2) + z / 3, -9, 9
    )
    assert_allclose(x, [root], rtol=1e-8)


def test_a_joint_group_is_the_multi_task_lasso(X: Any, Y: Any) -> None:
    theirs = linear_model.MultiTaskLasso(0.3, tol=1e-12).fit(X, Y)
    ours = pp.ProxRegressor(group_l2=0.3 / math.sqrt(3), joint=True, tol=1e-12).fit(
        X, Y
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-5)
    assert ours.score(X, Y) == pytest.approx(theirs.score(X, Y))
    path = pp.path(ours, X, Y, "group_l2", [9, ours.group_l2])
    assert path.intercepts.shape == (2, 3) and not path.coefs[0].any()
    assert_allclose(path.coefs[1], theirs.coef_, atol=1e-5)
    assert ours.fit(X, Y[:, :1]).predict(X).shape == (150, 1)
    with pytest.warns(UserWarning, match="joint has no effect"):
        assert ours.fit(X, Y[:, 0]).predict(X).shape == (150,)


def test_targets_apart_are_fits_of_their_own(X: Any, Y: Any) -> None:
    model = pp.ProxRegressor("huber", regularizer=pp.L2Norm(0.2), tol=1e-10)
    each = [clone(model).fit(X, y) for y in Y.T]
    model.fit(pd.DataFrame(X).add_prefix("x"), pd.DataFrame(Y))
    assert_allclose(model.coef_, [own.coef_ for own in each], atol=1e-8)
    assert model.objective_ == pytest.approx(sum(own.objective_ for own in each))
    assert model.coef_table()["target"].tolist() == [0] * 6 + [1] * 6 + [2] * 6


def test_a_joint_regularizer_sees_the_matrix_by_rows(X: Any, Y: Any) -> None:
    upper = np.full((3, 5), np.inf)
    upper[0, 1] = -5
    bounded = pp.Bounded(pp.Zero(), np.full(15, -np.inf), upper.ravel())
    coef = pp.ProxRegressor(regularizer=bounded, joint=True).fit(X, Y).coef_
    assert coef[0, 1] == -5 and coef[1, 0] > -2
    low = pp.ProxRegressor(regularizer=pp.NuclearNorm(0.4, (3, 5)), joint=True)
    assert np.linalg.matrix_rank(low.fit(X, Y).coef_, 1e-9) == 2
    frame = pd.DataFrame(X, columns=list("abcde"))
    named = {("a", "b"): pp.NuclearNorm(1.7, (3, 2))}
    coef = low.set_params(regularizer=named).fit(frame, Y).coef_
    assert np.linalg.matrix_rank(coef[:, :2], 1e-9) < 2 and coef[:, 2:].all()


def test_joint_softmax_keeps_one_set_of_columns(X: Any, Y: Any) -> None:
    model = pp.ProxClassifier("softmax", group_l2=0.05, joint=True)
    kept = model.fit(X, Y.argmax(axis=1)).coef_ != 0
    assert_array_equal(kept, [[True, True, False, False, False]] * 3)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_is_that_of_statsmodels(X: Any, lives: Any, ties: str) -> None:
    sm = pytest.importorskip("statsmodels.api")
    strata, offset = np.array(list("abc") * 50), np.sin(np.arange(150))
    theirs = sm.PHReg(lives[:, 0], X, lives[:, 1], None, strata, offset, ties).fit()
    ours = pp.ProxCox(ties=ties, tol=1e-10)
    ours.fit(sparse.csr_array(X), lives, offset=offset, strata=strata)
    assert_allclose(ours.coef_, theirs.params, atol=1e-5)
    assert ours.objective_ == pytest.approx(-theirs.llf / 150) and ours.gap_ < 1e-9
    assert_allclose(ours.predict(X, offset), X @ ours.coef_ + offset, atol=1e-12)
    path = pp.path(ours, X, lives, "l1", [9, 1e-9], offset=offset, strata=strata)
    assert_allclose(path.coefs, [np.zeros(5), theirs.params], atol=1e-4)


def test_cox_is_scored_by_concordance_and_searched(X: Any, lives: Any) -> None:
    model = pp.ProxCox(l1="auto").fit(X, lives)
    assert model.coef_[0] > 0.5 and model.coef_[1] < -0.5 and 0 < model.l1_ < 0.1
    (t, event), z = lives.T, model.predict(X)
    outlasts = (t[:, None] < t) | ((t[:, None] == t) & (event == 0))
    credits = (np.sign(z[:, None] - z)[outlasts & (event[:, None] == 1)] + 1) / 2
    assert model.score(X, lives) == pytest.approx(credits.mean())
    for scoring in (None, pp.neg_deviance):
        grid = {"regularizer": [pp.L2Norm(9), pp.L2Norm(0.01)]}
        search = GridSearchCV(pp.ProxCox(), grid, scoring=scoring, cv=3)
        assert search.fit(X, lives).best_index_ == 1


def test_cox_takes_frames_and_records_and_is_saved(
    X: Any, lives: Any, tmp_path: Path
) -> None:
    frame = pd.DataFrame({"age": X[:, 0], "arm": np.where(X[:, 1] > 0, "new", "old")})
    y = pd.DataFrame({"days": lives[:, 0], "died": lives[:, 1] == 1})
    model = pp.ProxCox(l2=0.01).fit(frame, y)
    records = y[["died", "days"]].to_records(index=False)
    assert_array_equal(clone(model).fit(frame, records).coef_, model.coef_)
    table = model.coef_table(exp=True)
    assert table["column"].tolist() == ["age", "arm", "arm"] and model.intercept_ == 0
    model.save(tmp_path / "cox.json")
    loaded = pp.load(tmp_path / "cox.json")
    assert isinstance(loaded, pp.ProxCox)
    assert_allclose(loaded.predict(frame), model.predict(frame))
    assert loaded.score(frame, y) == model.score(frame, y)
    frame.loc[~y["died"] & (frame["age"] < 0), "arm"] = "spared"
    with pytest.warns(ConvergenceWarning, match="arm=spared"):
        pp.ProxCox().fit(frame, y)


ROWS, PAIRS = [[1.0], [2.0], [4.0]], [[1, 1], [2, 0], [3, 1]]


@pytest.mark.parametrize(
    "model, y, cause",
    [
        (pp.ProxRegressor("tweedie"), [1, -2, 0], "row 1.*negative"),
        (pp.ProxRegressor("tweedie", power=2), [1, 2, 0], "power must be between"),
        (pp.ProxRegressor("negative-binomial", dispersion=0), [1, 2, 0], "dispersion"),
        (pp.ProxRegressor(pp.Tweedie(1.5, 1)), [1, 2, 0], "loss of a single row"),
        (pp.ProxRegressor("cox"), PAIRS, "loss must be.*a loss of ProxCox"),
        (pp.ProxRegressor(), [[1, 2], [3, np.nan], [0, 0]], "NaN"),
        (pp.ProxRegressor(), PAIRS[:2], "inconsistent"),
        (pp.ProxRegressor(regularizer=pp.GroupL2(1, [1]), joint=True), PAIRS, "2"),
        (pp.ProxClassifier(joint=True), [0, 1, 2], "joint.*softmax"),
        (pp.ProxCox(), [1, 2, 3], "a time and an event"),
        (pp.ProxCox(), None, "a time and an event"),
        (pp.ProxCox(), [[1, 1], [np.inf, 0], [3, 1]], r"time\[1\] is inf.*finite"),
        (pp.ProxCox(), np.fliplr(PAIRS), r"event\[1\] is 2"),
        (pp.ProxCox(), [[1, 0], [2, 0], [3, 0]], "no event"),
        (pp.ProxCox(ties="exact"), PAIRS, "ties must be"),
    ],
)
def test_bad_input_names_its_cause(model: Any, y: Any, cause: str) -> None:
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit(ROWS, y)
    assert not hasattr(model, "coef_")


def test_what_a_model_cannot_do_is_refused(tmp_path: Path) -> None:
    several, cox = (
        pp.ProxRegressor().fit(ROWS, PAIRS),
        pp.ProxCox(l2=1).fit(ROWS, PAIRS),
    )
    for call, cause in [
        (lambda: several.save(tmp_path / "m", target="y"), "give no target"),
        (lambda: several.partial_fit(ROWS, [1, 2, 3]), "2 targets in a row"),
        (lambda: pp.path(several, ROWS, PAIRS, strata=[0, 0, 1]), "only ProxCox"),
        (lambda: cox.fit(ROWS, PAIRS, strata=[0, 1]), "strata needs a value"),
        (lambda: cox.fit(ROWS, PAIRS, strata=[0, None, 1]), "missing"),
        (lambda: cox.score(ROWS, [[1, 0], [2, 0], [3, 1]]), "no pair"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            call()
    assert not list(tmp_path.iterdir())


def test_the_deviance_of_cox_has_its_strata(X: Any, lives: Any) -> None:
    strata = np.arange(150) % 2
    model = pp.ProxCox(l2=0.1).fit(X, lives, strata=strata)
    apart = [pp.neg_deviance(model, X[k::2], lives[k::2]) for k in (0, 1)]
    assert pp.neg_deviance(model, X, lives, strata=strata) == pytest.approx(
        np.mean(apart)
    )


def test_a_fit_tells_its_methods_and_passes(X: Any, Y: Any) -> None:
    model = pp.ProxRegressor("huber", regularizer=pp.TotalVariation(0.1))
    each = [clone(model).fit(X, y) for y in Y.T]
    assert all(own.n_passes_ > 0 and own.methods_ for own in each)
    assert model.fit(X, Y).n_passes_ == sum(own.n_passes_ for own in each)
    assert pp.ProxRegressor(l1=0.1).fit(X, Y[:, 0]).methods_[0] == "proximal-newton"
    stream = pp.ProxRegressor().partial_fit(X, Y[:, 0])
    assert (stream.n_passes_, stream.methods_) == (1, ())
