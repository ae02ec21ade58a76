"""Several threads and processes at once, and the interpreter's exit."""

import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import joblib
import pytest
from numpy.random import Generator
from numpy.testing import assert_array_equal
from own import OwnHuber
from scipy import sparse

import proxpoint as pp
from proxpoint import _settings


class Hooked(OwnHuber):
    def __init__(self, hook: Callable[[], object]) -> None:
        self.hook = hook

    def value(self, z: float) -> float:
        self.hook()
        return super().value(z)


def test_updates_from_several_threads_take_turns(rng: Generator) -> None:
    X, y = rng.normal(size=(2000, 5)), rng.normal(size=2000)
    shared, alone, start = pp.ProxRegressor(), pp.ProxRegressor(), threading.Barrier(4)

    def update(_: int) -> None:
        start.wait()
        shared.partial_fit(X, y)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(update, range(8)))
    for _ in range(8):
        alone.partial_fit(X, y)
    assert shared.n_samples_seen_ == 8 * 2000
    assert_array_equal(shared.coef_, alone.coef_)


@pytest.mark.parametrize("part", ["indices", "indptr"])
def test_a_matrix_that_changes_under_a_fit_is_an_ordinary_error(
    part: str,
    rng: Generator,
    capfd: pytest.CaptureFixture[str],
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.delenv("RUST_BACKTRACE", raising=False)
    X, y = sparse.csr_array(rng.normal(size=(40, 4))), rng.normal(size=40)
    model = pp.ProxRegressor().fit(X, y)
    coef = model.coef_
    model.set_params(loss=Hooked(lambda: getattr(X, part)[1:].fill(10**6)))
    with pytest.raises(RuntimeError, match="an input was changed"):
        model.partial_fit(X, y)
    assert model.coef_ is coef and capfd.readouterr().err == ""


PROGRAM = """
import atexit, threading, time, numpy as np
# Registered first, so it runs after the package's own handler.
atexit.register(lambda: print(optimizer.epoch(np.zeros(3), 1, X[:2], 1.0).loss > 0))
import proxpoint as pp
from own import OwnHuber, OwnL1

class Slow(OwnHuber):
    def value(self, z):
        begun.set()
        time.sleep(1e-3)
        return super().value(z)

X, optimizer = np.random.default_rng(0).normal(size=(5000, 3)), pp.ProxPoint(Slow())
for call in [
    lambda: pp.ProxRegressor(Slow(), regularizer=OwnL1(0.1)).fit(X, X[:, 0]),
    lambda: optimizer.epoch(np.zeros(3), 0.1, X, 1.0),
    lambda: optimizer.step(np.zeros(3), 0.1, X[0], 1.0),
]:
    def repeat(call=call):
        while True:
            call()
    begun = threading.Event()
    threading.Thread(target=repeat, daemon=True).start()
    begun.wait()
time.sleep(0.1)
"""


def test_the_interpreter_exits_while_daemon_threads_are_in_a_loss() -> None:
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "True\n", "")


def threads(**parameters: Any) -> int:
    return _settings.settings(pp.ProxRegressor(**parameters)).n_threads


def test_the_number_of_threads(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delenv("RAYON_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "")
    assert threads() == threads(n_threads=-1) == 0
    assert threads(n_threads=-2) == max(1, joblib.cpu_count() - 1)
    monkeypatch.setenv("OMP_NUM_THREADS", "6,2")
    assert [threads(n_threads=n) for n in (None, -1, -2, -99, 8)] == [6, 6, 5, 1, 8]
    assert threads(loss=OwnHuber()) == 1
    monkeypatch.setenv("RAYON_NUM_THREADS", "3")
    assert threads() == 3
    with pytest.raises(ValueError, match="n_threads must be at least 1"):
        threads(n_threads=0)
