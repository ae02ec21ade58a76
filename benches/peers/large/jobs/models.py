"""The jobs for Tweedie, joint penalties and Cox, with the tools that fit them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cases import Rows
from datasets import Array, Labelled
from sklearn import linear_model
from tools import ITERATIONS

from . import peers
from .table import Generated, Job, at, below, down_to
from .task import Answer, Fit, Task


def _path(task: Task, solve: Callable[[float, Any, float], Any]) -> Fit:
    """Calls `solve` with each value, the weights before and the tolerance."""

    def fit(tolerance: float) -> Callable[[], Answer]:
        found: list[Array] = [None]
        for value in task.values:
            found.append(solve(value, found[-1], tolerance))
        return lambda: {k: (w[None], np.zeros(1)) for k, w in enumerate(found[1:])}

    return fit


def skglm_cox(task: Task) -> Fit:
    """skglm"""
    from skglm import datafits, penalties, solvers

    x, y = np.asfortranarray(task.features), np.asfortranarray(task.targets)

    def solve(value: float, w: Array, tolerance: float) -> Array:
        solver = solvers.ProxNewton(tol=tolerance, max_iter=1000, fit_intercept=False)
        w = np.zeros(task.columns) if w is None else w.copy()
        cox = datafits.Cox(use_efron=True)
        return solver.solve(x, y, cox, penalties.L1(value), w, x @ w)[0]

    solve(task.values[0], None, task.values[0] / 10)  # Compiles it.
    return _path(task, solve)


def multi_task(task: Task) -> Fit:
    """scikit-learn, lasso_path"""
    x, y = np.asfortranarray(task.features), np.asfortranarray(task.targets)
    alphas = np.sqrt(y.shape[1]) * np.array(task.values)

    def fit(tolerance: float) -> Callable[[], Answer]:
        means = x.mean(axis=0)
        coefs = linear_model.lasso_path(
            x - means,
            y - y.mean(axis=0),
            alphas=alphas,
            tol=tolerance,
            max_iter=ITERATIONS,
            copy_X=False,
        )[1]
        each = enumerate(np.moveaxis(coefs, -1, 0))
        return lambda: {k: (w, y.mean(axis=0) - w @ means) for k, w in each}

    return fit


@dataclass(frozen=True)
class Survival(Generated):
    """Exponential times in whole days, so with ties. About a third are censored."""

    def draw(self) -> Labelled:
        """The same rows each time, with a time and an event for each."""
        x, risks = super().draw()
        rng = np.random.default_rng(1)
        ends = rng.exponential(365 * np.exp(-risks / risks.std()))
        losses = rng.exponential(730, self.rows)
        return x, np.c_[np.ceil(np.minimum(ends, losses)), ends <= losses]


@dataclass(frozen=True)
class Targets(Generated):
    """Ten targets, which depend on the same thirty columns."""

    def draw(self) -> Labelled:
        """The same rows each time."""
        x, rng = super().draw()[0], np.random.default_rng(1)
        noise = 3 * rng.standard_normal((self.rows, 10))
        return x, x[:, :30] @ rng.standard_normal((30, 10)) + noise


def indicators(rows: Rows) -> Rows:
    """A target of 0 or 1 for each class."""

    def select(x: Array, y: Array) -> Labelled:
        x, y = rows.select(x, y)
        return x, (y[:, None] == np.unique(y)).astype(float)

    return replace(rows, select=select)


COSTS = Rows("costs", "freMTPL2", lambda x, y: (x, np.c_[y[:, 0] / y[:, 1], y[:, 1]]))
TUMOURS = Rows("khan", "khan", lambda x, y: (x, np.unique(y, return_inverse=True)[1]))
FOR_COX: dict[peers.Peer, float] = {peers.adelie: 6, skglm_cox: 3}
FOR_TASKS: dict[peers.Peer, float] = {peers.adelie: 6, multi_task: 3}

MODELS = [
    Job(COSTS, "tweedie", "l1", at(0.01), {peers.glum: 1}),
    Job(COSTS, "tweedie", "l2", at(0.01), {peers.glum: 1}),
    Job(TUMOURS, "softmax", "joint", down_to(100, 100), {peers.adelie: 6}),
    Job(indicators(TUMOURS), "squared", "joint", down_to(100, 100), FOR_TASKS),
    Job(Targets(2000, 1000), "squared", "joint", below(30), FOR_TASKS),
    Job(Survival(10_000, 500), "cox", "l1", below(100), FOR_COX),
    Job(Survival(500, 5000), "cox", "l1", down_to(20, 50), FOR_COX),
]
