"""A logistic fit on a local Dask cluster, beside each solver of dask-ml that has a chance.

The rows are in the workers' memory before a clock starts. Each side must bring the same
objective within 1e-4 of its least value, relatively. dask-ml has no such criterion, so
it is given the fewest iterations that get there, and the search for them is not timed.
"""

import argparse
import contextlib
import logging
import os
import signal
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

import dask
import dask.array as da
import numpy as np
from dask_ml.linear_model import LogisticRegression
from distributed import Client, LocalCluster, wait
from proxpoint import ProxClassifier

COLUMNS = 50
PARTITION_ROWS = 100_000
TOLERANCE = 1e-4
# Each column has this correlation with the one before.
CORRELATION = 0.8
# dask-ml's default comes last, as it may have to be stopped.
SOLVERS = ("lbfgs", "newton", "admm")
MOST_ITERATIONS = 100


def partition(seed: int) -> tuple[Any, Any]:
    """Correlated columns of unequal scales and means, and labels from a logistic model."""
    rng = np.random.default_rng([1, seed])
    columns = rng.standard_normal((COLUMNS, PARTITION_ROWS))
    for j in range(1, COLUMNS):
        columns[j] = (
            CORRELATION * columns[j - 1] + np.sqrt(1 - CORRELATION**2) * columns[j]
        )
    scores = np.random.default_rng(0).normal(0, 0.3, COLUMNS) @ columns - 1
    rows = np.ascontiguousarray((columns.T + 1) * np.geomspace(0.1, 10, COLUMNS))
    return rows, (scores > rng.logistic(size=PARTITION_ROWS)).astype(np.float64)


def generated(rows: int) -> tuple[Any, Any]:
    parts = [dask.delayed(partition, nout=2)(k) for k in range(rows // PARTITION_ROWS)]
    X = [da.from_delayed(X, (PARTITION_ROWS, COLUMNS), float) for X, _ in parts]
    y = [da.from_delayed(y, (PARTITION_ROWS,), float) for _, y in parts]
    return da.concatenate(X), da.concatenate(y)


@contextlib.contextmanager
def loaded(rows: int, workers: int, memory: int = 0) -> Iterator[tuple[Any, Any]]:
    """The data on so many workers of one thread, with so many bytes each if not 0."""
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory,
            local_directory=folder,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster),
    ):
        X, y = dask.persist(*generated(rows))
        wait([X, y])
        yield X, y


def objective(X: Any, y: Any, model: Any) -> float:
    """The mean loss with the penalty of C = 1, computed by neither side."""
    weights = np.ravel(model.coef_)
    scores = X @ weights + float(np.ravel(model.intercept_)[0])
    loss = da.logaddexp(0, (1 - 2 * y) * scores).mean().compute()
    return float(loss + weights @ weights / (2 * len(y)))


def ours(X: Any, y: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    model = ProxClassifier(l2=1 / len(y), tol=TOLERANCE).fit(X, y)
    return time.perf_counter() - start, model


def theirs(X: Any, y: Any, solver: str, iterations: int) -> tuple[float, Any]:
    start = time.perf_counter()
    model = LogisticRegression(solver=solver, max_iter=iterations, tol=1e-12).fit(X, y)
    return time.perf_counter() - start, model


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> NoReturn:
        raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    except KeyboardInterrupt:
        # Dask swallows other exceptions while it waits. Time left means a real Ctrl-C.
        if signal.getitimer(signal.ITIMER_REAL)[0] > 0:
            raise
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def fewest_iterations(solver: str, patience: float) -> int:
    """What suffices for one partition, by bisection. More rows need about as many.

    If a count that falls short takes `patience` times as long as our fit, it is that one.
    """
    with dask.config.set(scheduler="synchronous"):
        X, y = dask.persist(*generated(PARTITION_ROWS))
        least = ProxClassifier(l2=1 / len(y), tol=1e-9).fit(X, y).objective_
        lower, upper, limit = -1, 1, patience * ours(X, y)[0]
        while True:
            seconds, model = theirs(X, y, solver, upper)
            if objective(X, y, model) <= least * (1 + TOLERANCE):
                break
            if upper >= MOST_ITERATIONS or seconds > limit:
                return upper
            lower, upper = upper, 2 * upper
        while upper - lower > 1 and upper > 1:
            middle = (lower + upper) // 2
            value = objective(X, y, theirs(X, y, solver, middle)[1])
            lower, upper = (
                (lower, middle) if value <= least * (1 + TOLERANCE) else (middle, upper)
            )
        return upper


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument(
        "--patience",
        type=float,
        default=5,
        help="stop dask-ml after so many times our time",
    )
    arguments = parser.parse_args()
    rows, size = arguments.rows, 8 * arguments.rows * COLUMNS
    warnings.simplefilter("ignore")
    counts = {
        solver: fewest_iterations(solver, arguments.patience) for solver in SOLVERS
    }

    print(f"{rows:,} rows of {COLUMNS} columns, {size / 1e9:.1f} GB.\n")
    show(
        "fit", "workers", "seconds", "excess objective", "prox's time over this", "load"
    )
    show(*["---"] * 6)

    def line(name: str, workers: object, seconds: float, value: float) -> None:
        cells = f"{seconds:.1f}", f"{value / least - 1:.0e}", f"{pace / seconds:.2f}"
        show(name, workers, *cells, f"{os.getloadavg()[0]:.1f}")

    with loaded(rows, 2) as (X, y):
        pace, model = ours(X, y)
        # The certificate puts this within 1e-8 of the least value.
        least = objective(X, y, ProxClassifier(l2=1 / rows, tol=1e-8).fit(X, y))
        line(f"prox, {model.n_rounds_} rounds", 2, pace, objective(X, y, model))
        for solver, iterations in counts.items():
            value = np.inf
            while value > least * (1 + TOLERANCE) and iterations <= MOST_ITERATIONS:
                result = None
                with time_limit(arguments.patience * pace):
                    result = theirs(X, y, solver, iterations)
                name = f"dask-ml, {solver}, max_iter={iterations}"
                if result is None:
                    limit = f"over {arguments.patience * pace:.0f}"
                    show(
                        name,
                        2,
                        limit,
                        "stopped",
                        f"under {1 / arguments.patience:.2f}",
                        "",
                    )
                    break
                value = objective(X, y, result[1])
                line(name, 2, result[0], value)
                iterations += 1 + iterations // 8
    for workers, memory in [(1, 0), (2, max(size // 4, 10**9))]:
        with loaded(rows, workers, memory) as (X, y):
            seconds, model = ours(X, y)
            limit = f" of {memory / 1e9:.1f} GB" if memory else ""
            name = f"prox, {model.n_rounds_} rounds"
            line(name, f"{workers}{limit}", seconds, objective(X, y, model))


if __name__ == "__main__":
    main()
