"""A lack of memory is an exception, whatever the cap, and the model stays as it was."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

START = """
import re, resource, warnings
import numpy as np, scipy.sparse as sp, proxpoint as pp
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
def hashed(rows, columns):
    places = rng.integers(columns, size=rows)
    return sp.csr_matrix((np.ones(rows), places, np.arange(rows + 1)), (rows, columns))
def capped(call, mebibytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + (int(mebibytes) << 20), before[1]))
    try:
        return call()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
"""

# Each call is tried under the cap that it last asked for, so it runs with none to spare.
TIGHTEST = """
def tightest(call):
    earlier, cap = model.coef_.copy(), 24
    for refusals in range(100):
        try:
            capped(call, cap)
            return refusals
        except MemoryError as error:
            assert isinstance(error, ValueError) and np.array_equal(model.coef_, earlier)
            amount, unit = re.search("can need ([0-9.]+) ([MG])iB", str(error)).groups()
            cap = max(cap + 4, float(amount) * (1024 if unit == "G" else 1))
    raise AssertionError("the call is always refused")
"""


def run(code: str) -> None:
    # An arena for each thread would take 64 MiB of the cap, and touch none of it.
    settings = {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"}
    # glibc would also keep what one call frees, and the next would have it beyond its cap.
    settings["MALLOC_MMAP_THRESHOLD_"] = "131072"
    done = subprocess.run(
        [sys.executable, "-c", START + textwrap.dedent(code)],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def test_a_call_is_refused_or_fits_in_the_memory_that_it_names() -> None:
    calls = """
        X, y, many = rng.normal(size=(2000, 3)), np.arange(2000), hashed(10**6, 2**16)
        model = pp.ProxClassifier(l2=0.01, max_iter=2, n_threads=1)
        model.partial_fit(hashed(200, 2**16), y[:200] % 20, classes=range(20))
        assert tightest(lambda: model.partial_fit(hashed(200, 2**16), y[:200] % 20))
        assert tightest(lambda: model.predict_proba(many))
        assert tightest(lambda: model.fit(hashed(200, 2**19), y[:200] % 2))
        assert tightest(lambda: pp.path(model, hashed(20, 2**17), y[:20] % 2, "l1", [0.1, 0.01]))
        assert tightest(lambda: model.set_params(loss="softmax").fit(X, y % 250))
    """
    run(TIGHTEST + textwrap.dedent(calls))


def test_measuring_saving_and_loading_never_abort(tmp_path: Path) -> None:
    """Each call runs under a cap that rises in small steps, so every allocation is once the last."""
    run(f"""
        import pickle, pandas as pd
        def until_granted(call):
            for cap in (8 * 1.15**k for k in range(60)):
                try:
                    capped(call, cap)
                    return cap > 8
                except MemoryError:
                    pass
            raise AssertionError("the call is always refused")
        X, y = hashed(10**6, 4), rng.integers(2, size=10**6)
        lives, file = np.c_[rng.random(10**6), y], {str(tmp_path / "m.json")!r}
        for model in pp.ProxRegressor("tweedie"), pp.ProxClassifier(), pp.ProxClassifier("hinge"), pp.ProxCox():
            targets = lives if isinstance(model, pp.ProxCox) else y
            model.set_params(l2=1.0, n_threads=1).fit(X[:99], targets[:99])
            assert until_granted(lambda: pp.neg_deviance(model, X, targets))
        levels = pd.Categorical.from_codes(np.arange(50), [f"level {{k}}" for k in range(10**5)])
        for model in (
            pp.ProxRegressor(l2=1.0, n_threads=1).fit(hashed(50, 2**20), y[:50]),
            pp.ProxRegressor(n_threads=1).partial_fit(hashed(50, 2**18), y[:50]),
            pp.ProxRegressor(l2=1.0, n_threads=1).fit(pd.DataFrame({{"id": levels}}), y[:50]),
        ):
            assert until_granted(lambda: model.save(file))
            until_granted(lambda: pp.load(file))
            until_granted(lambda: pickle.loads(pickle.dumps(model)))
    """)


def test_labels_need_no_room_for_every_score() -> None:
    run("""
        model = pp.ProxClassifier(l2=1.0, max_iter=1)
        model.fit(rng.normal(size=(400, 2)), np.arange(400) % 200)
        X = rng.normal(size=(100_000, 2))  # All scores take 160 MB.
        labels = capped(lambda: model.predict(X), 80)
        scores = X[:1000] @ model.coef_.T + model.intercept_
        assert np.array_equal(labels[:1000], scores.argmax(axis=1))
    """)


RISING = """
def refusals(call):
    for count in range(60):
        try:
            capped(call, 4 * 1.3**count)
            return count
        except MemoryError as error:
            assert not re.search("of [0-9]+ numbers", str(error)), error
    raise AssertionError("the call is always refused")
"""


def test_loading_a_learner_never_aborts(tmp_path: Path) -> None:
    """It loads in a new process, whose heap has no room left from the saving."""
    file = str(tmp_path / "m.json")
    run(f"""
        d = 200_000
        X = sp.csr_array((rng.normal(size=d), np.arange(d), np.arange(0, d + 1, d // 20)))
        pp.ProxRegressor(n_threads=1).partial_fit(X, rng.normal(size=20)).save({file!r})
    """)
    run(RISING + f"load = pp.load; assert refusals(lambda: load({file!r}))")


@pytest.mark.parametrize(
    "call",
    [
        "pp.Affine(A, np.zeros(300))",
        "pp.Quadratic(np.eye(600))",
        "pp.NuclearNorm(1, A.shape).prox(1, A.ravel())",
    ],
)
def test_a_decomposition_never_aborts(call: str) -> None:
    start = "A = rng.normal(size=(300, 1000)); pp.Affine([1], 0)\n"
    run(RISING + start + f"assert refusals(lambda: {call})")
