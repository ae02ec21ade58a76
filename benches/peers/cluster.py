"""A logistic fit on a local Dask cluster, beside each solver of dask-ml that has a chance.

The rows are in the workers' memory before a clock starts. Each side must bring the same
objective within 1e-4 of its least value, relatively. dask-ml has no such criterion, so
it is given the fewest iterations that get there, and the search for them is not timed.
"""

import argparse
import contextlib
import dataclasses
import logging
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
# The last is dask-ml's default.
SOLVERS = ("lbfgs", "newton", "admm")
MOST_ITERATIONS = 100
# The bytes in which a worker can hold its imports and make a partition.
LEAST_MEMORY = 800_000_000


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


@dataclasses.dataclass
class Table:
    """Prints each run beside our time on two workers, and beside the least objective."""

    pace: float
    least: float

    def add(self, name: str, workers: object, seconds: float, value: float) -> None:
        excess, ratio = value / self.least - 1, self.pace / seconds
        show(name, workers, f"{seconds:.1f}", f"{excess:.0e}", f"{ratio:.2f}")

    def add_ours(self, X: Any, y: Any, workers: object) -> None:
        seconds, model = ours(X, y)
        name = f"prox, {model.n_rounds_} rounds"
        self.add(name, workers, seconds, objective(X, y, model))

    def add_theirs(
        self, X: Any, y: Any, solver: str, iterations: int, patience: float
    ) -> None:
        value, limit = np.inf, patience * self.pace
        while value > self.least * (1 + TOLERANCE) and iterations <= MOST_ITERATIONS:
            name, result = f"dask-ml, {solver}, max_iter={iterations}", None
            with time_limit(limit):
                result = theirs(X, y, solver, iterations)
            if result is None:
                ratio = f"under {1 / patience:.2f}"
                return show(name, 2, f"over {limit:.0f}", "stopped", ratio)
            value = objective(X, y, result[1])
            self.add(name, 2, result[0], value)
            iterations += 1 + iterations // 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--solvers", nargs="*", default=SOLVERS, choices=SOLVERS)
    parser.add_argument(
        "--patience",
        type=float,
        default=5,
        help="stop dask-ml after so many times our time",
    )
    arguments = parser.parse_args()
    rows, size = arguments.rows, 8 * arguments.rows * COLUMNS
    warnings.simplefilter("ignore")
    # A solver that is stopped leaves an unread exception for each of its tasks.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)

    print(f"{rows:,} rows of {COLUMNS} columns, {size / 1e9:.1f} GB.\n")
    show("Fit", "Workers", "Seconds", "Excess objective", "First time over this")
    show(*["---"] * 5)
    with loaded(rows, 2) as (X, y):
        pace, model = ours(X, y)
        name, value = f"prox, {model.n_rounds_} rounds", objective(X, y, model)
        # The certificate puts this within 1e-8 of the least value.
        model.set_params(tol=1e-8, warm_start=True).fit(X, y)
        table = Table(pace, objective(X, y, model))
        table.add(name, 2, pace, value)
    with loaded(rows, 1) as (X, y):
        table.add_ours(X, y, 1)
    memory = max(size // 4, LEAST_MEMORY)
    with loaded(rows, 2, memory) as (X, y):
        table.add_ours(X, y, f"2 of {memory / 1e9:.1f} GB")
    # A new cluster for each, as one that is stopped leaves its workers busy.
    for solver in arguments.solvers:
        # With a client open, dask-ml would send parts of this local search to it.
        iterations = fewest_iterations(solver, arguments.patience)
        with loaded(rows, 2) as (X, y):
            table.add_theirs(X, y, solver, iterations, arguments.patience)


if __name__ == "__main__":
    main()
