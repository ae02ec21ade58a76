"""Point-SAGA beside SAGA: the time to 1e-4, and the stability in the step size."""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import datasets
import matplotlib.pyplot as plt
import numpy as np
import proxpoint as pp
from scipy import sparse, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

Array = Any

ACCURACY = 1e-4
SEEDS = range(3)
MOST_EPOCHS = 200

# η·max‖a‖² in the timings, for every problem.
STEP = 2.0

FIGURE_ROWS, FIGURE_EPOCHS = 3000, 20
FIGURE_STEPS = np.logspace(-1, 2.5, 8)


class Problem(NamedTuple):
    """A mean logistic or squared loss with no intercept, plus an elastic net."""

    is_logistic: bool
    rows: Array
    y: Array
    l1: float
    l2: float

    def objective(self, x: Array) -> float:
        """Computed outside both solvers."""
        z = self.rows @ x
        losses = (
            np.logaddexp(0, -self.y * z) if self.is_logistic else (z - self.y) ** 2 / 2
        )
        return float(losses.mean() + self.l1 * np.abs(x).sum() + self.l2 * (x @ x) / 2)

    def optimum(self) -> float:
        """By the full-batch solver, which shares no method with either."""
        kind = pp.ProxClassifier if self.is_logistic else pp.ProxRegressor
        model = kind(l1=self.l1, l2=self.l2, fit_intercept=False, tol=1e-10)
        return self.objective(model.fit(self.rows, self.y).coef_.ravel())

    def unit(self) -> float:
        """1/max‖a‖²."""
        return 1 / float(sparse.csr_matrix(self.rows).power(2).sum(axis=1).max())

    def point_saga(self, eta: float, epochs: int, seed: int) -> Array:
        """x after so many epochs."""
        loss = pp.Logistic() if self.is_logistic else pp.HalfSquared()
        saga = pp.PointSaga(loss, pp.ElasticNet(self.l1, self.l2), seed)
        x, b = np.zeros(self.rows.shape[1]), 0.0 if self.is_logistic else 1.0
        for _ in range(epochs):
            # For y = ±1, (1 − y·aᵀx)² is the squared error.
            saga.epoch(x, eta, self.rows, b, label=self.y)
        return x

    def scikit_learn(self, epochs: int, seed: int) -> Array:
        """The same for scikit-learn's SAGA, which chooses its step size."""
        penalty = self.l1 + self.l2
        model = LogisticRegression(
            C=1 / (penalty * len(self.y)), l1_ratio=self.l1 / penalty, solver="saga"
        )
        model.set_params(fit_intercept=False, tol=0, max_iter=epochs, random_state=seed)
        return model.fit(self.rows, self.y).coef_[0]

    def saga(self, etas: Array, epochs: int) -> Array:
        """The same for textbook SAGA on dense rows, with a row of x for each η."""
        (n, d), eta = self.rows.shape, etas[:, None]
        x, mean = np.zeros((2, len(etas), d))
        table = np.zeros((n, len(etas)))
        for i in np.random.default_rng(0).integers(n, size=epochs * n):
            a, y, z = self.rows[i], self.y[i], x @ self.rows[i]
            slope = -y * special.expit(-y * z) if self.is_logistic else z - y
            change = np.outer(slope - table[i], a)
            x -= eta * (change + mean)
            x = (x - x.clip(-eta * self.l1, eta * self.l1)) / (1 + eta * self.l2)
            mean += change / n
            table[i] = slope
        return x


def fewest_epochs(is_enough: Callable[[int], bool]) -> int:
    """By doubling and then halving."""
    short, enough = 0, 8
    while not is_enough(enough):
        if enough > MOST_EPOCHS:
            raise RuntimeError(f"{enough} epochs do not reach {ACCURACY}")
        short, enough = enough, 2 * enough
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if is_enough(middle) else (middle, enough)
    return enough


def print_time(name: str, problem: Problem) -> None:
    """A line of the table."""
    goal, eta = (1 + ACCURACY) * problem.optimum(), STEP * problem.unit()

    def measure(fit: Callable[[int, int], Array], seed: int) -> tuple[int, float]:
        epochs = fewest_epochs(lambda k: problem.objective(fit(k, seed)) <= goal)
        start = time.thread_time()
        fit(epochs, seed)
        return epochs, time.thread_time() - start

    sides = (lambda k, seed: problem.point_saga(eta, k, seed), problem.scikit_learn)
    runs = np.array([[measure(fit, seed) for fit in sides] for seed in SEEDS])
    cells = " | ".join(f"{s:.3g} ({k:.0f})" for k, s in np.median(runs, axis=0))
    ratio = statistics.median(runs[:, 0, 1] / runs[:, 1, 1])
    print(f"| {name} | {cells} | {ratio:.2g} |", flush=True)


def draw(rows: Array, y: Array, path: Path) -> None:
    """The excess objective after a fixed number of epochs, against the step size."""
    problems = {
        "logistic, elastic net": Problem(True, rows, y, 1e-3, 1e-3),
        "lasso": Problem(False, rows, y, 1e-2, 0.0),
    }
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "prox"})
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True, layout="tight")
    lines = ["problem,method,step,excess"]
    for panel, (title, problem) in zip(panels, problems.items(), strict=True):
        etas, least = FIGURE_STEPS * problem.unit(), problem.optimum()
        with np.errstate(all="ignore"):
            for method, points in {
                "Point-SAGA": [problem.point_saga(e, FIGURE_EPOCHS, 0) for e in etas],
                "SAGA": problem.saga(etas, FIGURE_EPOCHS),
            }.items():
                excess = np.array([problem.objective(x) / least - 1 for x in points])
                excess[np.isnan(excess)] = np.inf
                pairs = zip(FIGURE_STEPS, excess, strict=True)
                lines += [f'"{title}",{method},{s:.3g},{e:.2g}' for s, e in pairs]
                panel.loglog(FIGURE_STEPS, excess.clip(1e-10, 1e6), "o-", label=method)
        panel.set(title=title, xlabel="η·max‖a‖²", ylim=(1e-10, 1e3))
    panels[0].set_ylabel(f"relative excess after {FIGURE_EPOCHS} epochs")
    panels[0].legend()
    figure.savefig(path, metadata={"Date": None})
    path.with_suffix(".csv").write_text("\n".join(lines) + "\n")


def main() -> None:
    """Prints a Markdown table, and draws the figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="of the built sets")
    parser.add_argument("--a9a", type=Path, help="the LIBSVM file")
    parser.add_argument("--figure", type=Path, help="the SVG file to write")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    print("| Logistic loss | Point-SAGA | scikit-learn | Ratio |\n|---|---|---|---|")
    for name in ("a9a", "reuters"):
        if not datasets.provide(options.data, name, options.a9a):
            print(f"| {name} | skipped: give its path as --a9a |")
            continue
        rows, y = datasets.load(options.data, name)
        if name == "reuters":
            y = np.array([1.0 if "acq" in topics.split() else -1.0 for topics in y])
        elif options.figure:
            draw(rows[:FIGURE_ROWS].toarray(), y[:FIGURE_ROWS], options.figure)
        n = len(y)
        print_time(f"{name}: l2 = 1/n", Problem(True, rows, y, 0.0, 1 / n))
        print_time(f"{name}: l1 = l2 = 1/n", Problem(True, rows, y, 1 / n, 1 / n))


if __name__ == "__main__":
    main()
