"""The thirty jobs, each with the fastest other tools for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import datasets
import numpy as np
from cases import A9A, LATENESS, NCI60, REUTERS, SHIRTS, SHOES, Rows, signs
from datasets import Array, Labelled
from scipy import sparse

from . import peers
from .peers import Peer
from .task import Loss, Penalty, Task

Values = Callable[[Task], Array]


@dataclass(frozen=True)
class Generated:
    """Standard normal rows plus one common factor, with a target from ten columns."""

    rows: int
    columns: int
    dtype: type = np.float64
    has_classes: bool = False
    data = None

    @property
    def name(self) -> str:
        """As printed."""
        return f"{self.rows} × {self.columns}" + " in f32" * (self.dtype is np.float32)

    def draw(self) -> Labelled:
        """The same rows each time."""
        rng = np.random.default_rng(0)
        x = rng.standard_normal((self.rows, self.columns))
        x += rng.standard_normal((self.rows, 1))
        y = x[:, :10] @ rng.standard_normal(10) + rng.standard_normal(self.rows)
        return x.astype(self.dtype, copy=False), signs(y > 0) if self.has_classes else y


def first(rows: Rows, count: int) -> Rows:
    """The first rows."""

    def select(x: Array, y: Array) -> Labelled:
        x, y = rows.select(x, y)
        return x[:count], y[:count]

    return Rows(rows.data, f"{rows.name} {count}", select)


def topics(count: int) -> Rows:
    """The stories whose first topic is among the most frequent."""

    def select(x: Array, stories: Array) -> Labelled:
        leading = np.array([story.split()[0] for story in stories])
        names, sizes = np.unique(leading, return_counts=True)
        kept = np.isin(leading, names[np.argsort(-sizes, kind="stable")[:count]])
        return x[kept], np.unique(leading[kept], return_inverse=True)[1]

    return Rows("reuters", f"reuters, {count} topics", select)


def scaled_flights(target: Callable[[Array], Array]) -> Rows:
    """The two numeric columns are divided by their root mean square."""

    def select(x: Array, y: Array) -> Labelled:
        units = np.ones(x.shape[1])
        units[:2] = np.sqrt(np.mean(x[:, :2].toarray() ** 2, axis=0))
        scaled = x.data / units[x.indices], x.indices, x.indptr
        return sparse.csr_matrix(scaled, x.shape), target(y)

    return replace(LATENESS, select=select)


def below(divisor: float) -> tuple[str, Values]:
    """One value, as a fraction of the threshold λ."""
    return f"λ/{divisor:g}", lambda task: [task.threshold() / divisor]


def down_to(divisor: float, count: int) -> tuple[str, Values]:
    """A path from λ."""
    steps = np.geomspace(1, 1 / divisor, count)
    return f"{count} values to λ/{divisor:.0f}", lambda task: task.threshold() * steps


def between(most: float, least: float, count: int) -> tuple[str, Values]:
    """A path between given ends."""
    values = np.geomspace(most, least, count)
    return f"{count} values from {most:g} to {least:g}", lambda _: values


def per_row(total: float) -> tuple[str, Values]:
    """One value, in units of 1/n."""
    return f"{total:g}/n", lambda task: [total / task.rows]


def at(value: float) -> tuple[str, Values]:
    """One value."""
    return f"{value:g}", lambda _: [value]


@dataclass(frozen=True)
class Job:
    """A line of the table. `peers` has the digits at which to begin tuning each."""

    rows: Rows | Generated
    loss: Loss
    penalty: Penalty
    values: tuple[str, Values]
    peers: dict[Peer, float]
    folds: int = 0
    group_size: int = 1
    is_nonnegative: bool = False

    @property
    def name(self) -> str:
        """As printed, and as filters see it."""
        parts = [f"{self.rows.name}: {self.loss}"]
        if self.penalty != "none":
            size = f" of {self.group_size}" * (self.penalty == "groups")
            parts.append(f"{self.penalty}{size} = {self.values[0]}")
        parts += ["by CV"] * bool(self.folds) + ["nonnegative"] * self.is_nonnegative
        return ", ".join(parts)

    def task(self, folder: Path) -> Task:
        """The task on the data in this folder. Targets may come with a column of weights."""
        if isinstance(self.rows, Generated):
            x, y = self.rows.draw()
        else:
            x, y = self.rows.select(*datasets.load(folder, self.rows.data))
        has_weights = y.ndim > 1 and self.loss != "cox" and self.penalty != "joint"
        y, weights = np.ascontiguousarray(y.T) if has_weights else (y, None)
        task = Task(
            x,
            y,
            self.loss,
            self.penalty,
            weights=weights,
            folds=self.folds,
            group_size=self.group_size,
            is_nonnegative=self.is_nonnegative,
        )
        return replace(task, values=tuple(map(float, self.values[1](task))))


CLASSES = first(Rows("fashion", "fashion", lambda x, y: (x, y)), 5000)
LATE = scaled_flights(lambda y: np.maximum(y, 0))
SHIFTED = scaled_flights(lambda y: y + 100)
RATES = Rows("claims", "freMTPL2", lambda x, y: (x, np.c_[y[:, 0] / y[:, 1], y[:, 1]]))
ANY_CLAIM = Rows("claims", "freMTPL2", lambda x, y: (x, signs(y[:, 0] > 0)))
WIDE, SQUARE = Generated(2000, 20_000), Generated(8000, 4000)
TALL, SMALL = Generated(10**6, 50, np.float32), Generated(500, 20, has_classes=True)
RIDGES = between(100, 1e-5, 50)
RIDGE_SOLVERS: dict[Peer, float] = {peers.ridge_cholesky: 0, peers.ridge_lsqr: 4}

# fmt: off
JOBS = [
    Job(REUTERS, "squared", "l1", down_to(100, 100), {peers.adelie: 6}),
    Job(REUTERS, "logistic", "l1", down_to(100, 100), {peers.adelie: 6}),
    Job(SHIRTS, "logistic", "l1", down_to(1000 / 3, 100), {peers.adelie: 6, peers.adelie_on_threads: 6}),
    Job(A9A, "logistic", "l1", down_to(1000, 100), {peers.adelie: 5}),
    Job(NCI60, "squared", "l1", down_to(100, 50), {peers.lasso_cv: 3}, folds=5),
    Job(SHIRTS, "squared", "l1", down_to(1000, 50), {peers.lasso_cv: 2.5}, folds=5),
    Job(first(SHOES, 20_000), "squared", "l2", RIDGES, {peers.ridge_cv: 0}, folds=5),
    Job(NCI60, "squared", "l2", RIDGES, {peers.ridge_cv: 0}, folds=5),
    Job(REUTERS, "logistic", "l2", between(0.1, 1e-7, 20), {peers.logistic_cv: 6}, folds=5),
    Job(REUTERS, "squared", "groups", below(10), {peers.adelie: 5}, group_size=10),
    Job(SHIRTS, "squared", "groups", below(100), {peers.adelie: 6, peers.adelie_on_threads: 6}, group_size=28),
    Job(NCI60, "squared", "slope", below(10), {peers.sortedl1: 2.5}),
    Job(REUTERS, "squared", "slope", below(10), {peers.sortedl1: 2.5}),
    Job(topics(8), "softmax", "l2", per_row(1), {peers.newton_cg: 4.5}),
    Job(CLASSES, "softmax", "l1", below(30), {peers.saga: 3}),
    Job(topics(8), "softmax", "l1", below(30), {peers.saga: 3}),
    Job(topics(20), "squared-hinge", "l2", per_row(0.5), {peers.linear_svc: 1}),
    Job(REUTERS, "squared-hinge", "l1", below(100), {peers.linear_svc: 2.5}),
    Job(SHIRTS, "huber", "l1", below(30), {peers.skglm: 3.5}),
    Job(LATE, "poisson", "net", below(3000), {peers.adelie: 5}),
    Job(SHIFTED, "gamma", "net", below(3000), {peers.glum: 3}),
    Job(RATES, "poisson", "l1", at(1e-5), {peers.glum: 3}),
    Job(ANY_CLAIM, "logistic", "l2", at(1e-4), {peers.glum: 3}),
    Job(REUTERS, "squared", "l2", per_row(1), {peers.ridge_lsqr: 3}),
    Job(WIDE, "squared", "l2", per_row(100), RIDGE_SOLVERS),
    Job(SQUARE, "squared", "l2", per_row(1), RIDGE_SOLVERS),
    Job(TALL, "squared", "l2", per_row(1), RIDGE_SOLVERS),
    Job(SMALL, "logistic", "l2", per_row(1), {peers.newton_cholesky: 3, peers.lbfgs: 3}),
    Job(Generated(200_000, 20), "quantile", "none", at(0), {peers.statsmodels: 2}),
    Job(first(SHIRTS, 5000), "squared", "none", at(0), {peers.nnls: 0}, is_nonnegative=True),
]
# fmt: on
