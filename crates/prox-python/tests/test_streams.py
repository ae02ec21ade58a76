"""`partial_fit` with light rows, failures and many columns."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber
from scipy import sparse

import proxpoint as pp


@pytest.mark.parametrize("old_weight", [None, 1e6])
def test_an_update_knows_the_weights_of_a_fit(
    rng: Generator, old_weight: float | None
) -> None:
    old, new = rng.normal(size=(2, 1000, 2))
    model = pp.ProxRegressor().fit(
        old, old @ [2, -1] + 0.3 * rng.normal(size=1000), old_weight
    )
    model = pickle.loads(pickle.dumps(model))
    model.partial_fit(new, 5 - new @ [2, -1], 1e-6 * (old_weight or 1))
    assert_allclose([model.intercept_, *model.coef_], [0, 2, -1], atol=0.1)


def test_a_batch_without_weight_or_with_an_error_changes_nothing(
    rng: Generator,
) -> None:
    class Failing(OwnHuber):
        calls_left = 10**9

        def value(self, z: float) -> float:
            self.calls_left -= 1
            if self.calls_left < 0:
                raise ValueError("spent")
            return super().value(z)

    X, loss = rng.normal(size=(100, 2)), Failing()
    y = X @ [1, 2]
    model, twin = (pp.ProxRegressor(h).partial_fit(X, y) for h in (loss, OwnHuber()))
    assert model.partial_fit(X[:1], [50.0], [0.0]).n_samples_seen_ == 100
    loss.calls_left = 50
    with pytest.raises(ValueError, match="spent"):
        model.partial_fit(X, -y)
    assert_array_equal(model.coef_, twin.coef_)
    loss.calls_left, twin = 10**9, pickle.loads(pickle.dumps(twin))
    assert_allclose(model.partial_fit(X, y).coef_, twin.partial_fit(X, y).coef_, 1e-12)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_one_sparse_row_does_not_copy_the_learner() -> None:
    program = """
import re, numpy as np, scipy.sparse as sp, proxpoint as pp
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
X = sp.csr_matrix((np.ones(4), [5, 99_999, 777_777, 5], range(5)), shape=(4, 10**6))
model = pp.ProxRegressor(n_threads=1).partial_fit(X[:3], [1.0, 2.0, 3.0])
with open("/proc/self/clear_refs", "w") as peak:
    peak.write("5")
before = kilobytes("VmRSS")
model.partial_fit(X[3:], [4.0])
print(kilobytes("VmHWM") - before)
"""
    output = subprocess.check_output([sys.executable, "-c", program])
    # A quarter of one vector of weights.
    assert int(output) <= 2000


def test_a_model_that_is_not_read_between_calls_is_the_same(rng: Generator) -> None:
    X = sparse.random_array((40, 300), density=0.02, rng=rng, format="csr")
    y = rng.normal(size=40)
    unread, read = pp.ProxRegressor(l2=0.01), pp.ProxRegressor(l2=0.01)
    for i in range(40):
        if i == 20:
            unread.intercept_ = read.intercept_ = 3.0
        unread.set_params(l2=0.01 if i < 30 else 0.1)
        read.set_params(l2=unread.l2)
        unread.partial_fit(X[[i]], y[[i]])
        assert read.partial_fit(X[[i]], y[[i]]).coef_.shape == (300,)
    assert "coef_" not in vars(unread)
    for model in (pickle.loads(pickle.dumps(unread)), unread):
        assert_array_equal(model.coef_, read.coef_)
        assert (model.intercept_, model.objective_) == (
            read.intercept_,
            read.objective_,
        )
    assert not hasattr(pp.ProxRegressor(), "coef_")


def test_a_first_batch_without_weight_is_passed_over(rng: Generator) -> None:
    X = rng.normal(size=(50, 2))
    y = X[:, 0] > 0
    model = pp.ProxClassifier().partial_fit(-9 * X, y, [False, True], np.zeros(50))
    fresh = pp.ProxClassifier().partial_fit(X, y, [False, True])
    assert_array_equal(model.partial_fit(X, y).coef_, fresh.coef_)
    assert model.n_samples_seen_ == 50
    with pytest.raises(ValueError, match="sample_weight"):
        pp.ProxRegressor().partial_fit(X, y, np.zeros(49))


@pytest.mark.parametrize("loss", ["huber", "absolute"])
@pytest.mark.parametrize("outliers", [[0], [1], [2], [0, 1], [1, 2], [0, 2, 4]])
@pytest.mark.parametrize("single_rows", [3, 20])
def test_outliers_among_the_first_single_rows_do_no_harm(
    rng: Generator, loss: str, outliers: list[int], single_rows: int
) -> None:
    X = rng.normal(size=(1000, 2))
    y = 3 + X @ [2, -1] + rng.normal(size=1000)
    y[outliers] = 1e9
    model = pp.ProxRegressor(loss)
    for rows in np.split(np.arange(1000), range(1, single_rows + 1)):
        model = pickle.loads(pickle.dumps(model.partial_fit(X[rows], y[rows])))
    assert_allclose([model.intercept_, *model.coef_], [3, 2, -1], atol=0.25)


def test_a_failed_call_takes_back_the_new_start_that_it_caused(rng: Generator) -> None:
    class Failing(OwnHuber):
        fails = False

        def value(self, z: float) -> float:
            if self.fails:
                raise ValueError("spent")
            return super().value(z)

    X = sparse.random_array((6, 300), density=0.02, rng=rng, format="csr")
    y, loss = np.array([1.0, 1e9, 2.0, 3.0, 1.5, 2.5]), Failing()
    model, twin = pp.ProxRegressor(loss), pp.ProxRegressor(OwnHuber())
    for i in range(6):
        if i == 2:
            loss.fails = True
            with pytest.raises(ValueError, match="spent"):
                model.partial_fit(X[[5]], [7.0])
            loss.fails = False
            assert_array_equal(model.coef_, twin.coef_)
        model.partial_fit(X[[i]], y[[i]])
        twin.partial_fit(X[[i]], y[[i]])
    assert_allclose(model.coef_, twin.coef_, 1e-12)
    assert abs(model.intercept_) < 10


@pytest.mark.parametrize("first", [1, 20, 100])
@pytest.mark.parametrize("loss", ["huber", "absolute"])
def test_an_outlier_among_tied_first_targets_does_no_harm(
    rng: Generator, loss: str, first: int
) -> None:
    X = rng.normal(size=(2000, 3))
    y = X @ [1, -1, 0.5] + 0.3 * rng.normal(size=2000)
    y[: max(first, 20)] = 0
    y[1] = 1e9
    model = pp.ProxRegressor(loss)
    for rows in np.split(np.arange(2000), [*range(first, 101, first), 200, 1000]):
        model.partial_fit(X[rows], y[rows])
    assert_allclose([model.intercept_, *model.coef_], [0, 1, -1, 0.5], atol=0.15)


@pytest.mark.parametrize("small", [1e-4, 1e-8, 1e-200])
@pytest.mark.parametrize("single_rows", [1, 30])
def test_a_gamma_stream_recovers_from_a_small_first_target(
    rng: Generator, small: float, single_rows: int
) -> None:
    X = rng.normal(size=(2000, 3))
    y = rng.gamma(3, np.exp(X @ [0.5, -0.5, 0.25]) / 3)
    y[0] = small
    model = pp.ProxRegressor("gamma")
    for rows in np.split(np.arange(2000), [*range(1, single_rows + 1), 100, 1000]):
        model.partial_fit(X[rows], y[rows])
    assert_allclose([model.intercept_, *model.coef_], [0, 0.5, -0.5, 0.25], atol=0.15)
