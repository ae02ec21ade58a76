"""`partial_fit` with light rows, failures and many columns."""

import pickle
import subprocess
import sys

import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber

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
    # Five vectors of weights.
    assert int(output) <= 5 * 8000
