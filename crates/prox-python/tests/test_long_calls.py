"""Progress, Ctrl-C and the GIL. No test here reads a clock."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_array_equal
from scipy import sparse

import proxpoint as pp
from proxpoint._interrupts import interruptible


def interrupt(call: Any) -> None:
    """Ctrl-C from another thread, which can run only if `call` releases the GIL."""
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    others = set(threading.enumerate())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    # The work must end too, and not go on unseen.
    for thread in set(threading.enumerate()) - others:
        thread.join(30)
        assert not thread.is_alive()


def test_ctrl_c_ends_an_epoch_that_would_take_minutes() -> None:
    # With this regularizer each step reads all of x.
    optimizer, x = pp.ProxPoint(pp.HalfSquared(), pp.L2Norm(1)), np.ones(300_000)
    rows = sparse.eye(300_000, format="csr")
    interrupt(lambda: optimizer.epoch(x, 1, rows, 1))
    assert (x == 1).all()


def test_ctrl_c_ends_a_search_that_would_take_minutes(rng: Generator) -> None:
    X, y = rng.normal(size=(2000, 100)), rng.normal(size=2000)
    model = pp.ProxRegressor().fit(X[:, :2], y)
    coef = model.coef_
    model.set_params(
        loss="quantile", l1="auto", folds=500, candidates=np.logspace(-6, -1, 50)
    )
    interrupt(lambda: model.fit(X, y))
    assert model.coef_ is coef and model.n_features_in_ == 2


def test_ctrl_c_ends_an_epoch_of_large_batches() -> None:
    optimizer, x = pp.ProxPoint(pp.Hinge(), pp.L2Norm(1e-3)), np.ones(300_000)
    rows = sparse.eye(300_000, format="csr")
    interrupt(lambda: optimizer.epoch(x, 1, rows, 1, batch_size=8))
    assert (x == 1).all()


def test_ctrl_c_does_not_wait_for_work_that_cannot_stop() -> None:
    release, finished = threading.Event(), threading.Event()

    def work() -> None:
        release.wait(60)
        finished.set()

    def call() -> None:
        try:
            interruptible(work)
        finally:
            assert not finished.is_set()
            release.set()

    interrupt(call)
    assert finished.is_set()


def test_progress(rng: Generator, capsys: pytest.CaptureFixture[str]) -> None:
    X, y, heard = rng.normal(size=(50, 3)), rng.normal(size=50), []
    optimizer = pp.ProxPoint(pp.HalfSquared())
    epoch = optimizer.epoch(
        np.zeros(3), 1, X, y, progress=lambda *now: heard.append(now)
    )
    assert heard == [(50, epoch.loss)]
    pp.ProxRegressor("huber").fit(X, y)
    assert capsys.readouterr().err == ""
    optimizer.epoch(np.zeros(3), 1, X, y, progress=True)
    assert "50 of 50 rows" in capsys.readouterr().err
    pp.ProxRegressor("huber", verbose=True).fit(X, y)
    assert "iteration 1: objective" in capsys.readouterr().err


def test_threads_may_share_an_optimizer(rng: Generator) -> None:
    X, y = rng.normal(size=(5000, 20)), rng.normal(size=5000)
    optimizer = pp.ProxPoint(pp.Logistic(), pp.L1(0.001))

    def train(_: int) -> Any:
        x = np.zeros(20)
        optimizer.epoch(x, 0.1, X, y)
        optimizer.step(x, 0.1, X[0], y[0])
        return x

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(train, range(8))), [train(0)] * 8)
