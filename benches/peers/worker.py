"""Runs other libraries for the `peers` program.

Each line of input is `[function, arguments]` in JSON, and is answered by one line.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

import clarabel
import numpy as np
import sklearn
import vowpalwabbit
from scipy import sparse
from sklearn.linear_model import SGDClassifier, SGDRegressor

# scikit-learn's name and weight for each `Penalty` of the timing problem.
PENALTIES = {"None": (None, 0.0), "SquaredL2": ("l2", 0.0004), "L1": ("l1", 0.02)}

# Enough that the epochs outweigh the noise in the fixed cost of a fit.
EXTRA_EPOCHS = 4


def versions() -> str:
    """The libraries in use."""
    names = ("scikit-learn", "clarabel", "vowpalwabbit")
    return ", ".join(f"{name} {version(name)}" for name in names)


def sgd_epoch(path: str, width: int, loss: str, penalty: str) -> float:
    """The seconds that one more epoch adds to a fit, so without checks and set-up.

    The file holds the rows and then their labels.
    """
    values = np.fromfile(path)
    count = len(values) // (width + 1)
    rows, labels = values[:-count].reshape(count, width), values[-count:]
    name, weight = PENALTIES[penalty]
    if loss == "Squares":
        # Longer gradient steps would overflow.
        model = SGDRegressor(eta0=1 / width)
    else:
        model = SGDClassifier(loss="log_loss", eta0=1.0)
    model.set_params(penalty=name, alpha=weight, fit_intercept=False)
    model.set_params(learning_rate="invscaling", power_t=0.5, shuffle=False, tol=None)

    def fit(epochs: int) -> float:
        model.set_params(max_iter=epochs)
        start = time.perf_counter()
        model.fit(rows, labels)
        return time.perf_counter() - start

    with sklearn.config_context(assume_finite=True):
        return (fit(1 + EXTRA_EPOCHS) - fit(1)) / EXTRA_EPOCHS


def conic_form(loss: str, k: list[float], c: list[float]) -> tuple[object, ...]:
    """Clarabel's P, q, A, b and cones for the least uᵀKu/2 − cᵀu + Σ h*(uᵢ)."""
    m = len(c)
    p, q, one = np.reshape(k, (m, m)), -np.array(c), np.eye(m)
    if loss == "Squares":
        p, a, b, cones = p + one, np.zeros((0, m)), np.zeros(0), []
    elif loss == "Hinge":
        a, b = np.vstack([-one, one]), np.repeat([0.0, 1.0], m)
        cones = [clarabel.NonnegativeConeT(2 * m)]
    else:
        # The unknowns are u, s and t. With (−s, u, 1) and (−t, 1 − u, 1) in the
        # exponential cone, s ≥ u·ln u and t ≥ (1 − u)·ln(1 − u).
        p, q = np.pad(p, (0, 2 * m)), np.concatenate([q, np.ones(2 * m)])
        pair = np.array(
            [[0, 1, 0], [-1, 0, 0], [0, 0, 0], [0, 0, 1], [1, 0, 0], [0, 0, 0]]
        )
        a = np.hstack([np.kron(one, pair[:, [j]]) for j in range(3)])
        b = np.tile([0.0, 0.0, 1.0, 0.0, 1.0, 1.0], m)
        cones = [clarabel.ExponentialConeT()] * (2 * m)
    return sparse.csc_matrix(np.triu(p)), q, sparse.csc_matrix(a), b, cones


def solve_duals(
    loss: str, duals: list[tuple[list[float], list[float]]]
) -> tuple[float, list[float]]:
    """The sum of the times that Clarabel reports, and all its answers in a row."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    seconds, answers = 0.0, []
    for k, c in duals:
        solution = clarabel.DefaultSolver(*conic_form(loss, k, c), settings).solve()
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            raise RuntimeError(f"Clarabel ended a {loss} dual as {solution.status}")
        seconds += solution.solve_time
        answers += solution.x[: len(c)]
    return seconds, answers


def vw_pass(path: str, model: str, rows: int) -> float:
    """The seconds for a pass by the native reader, without the start of Python."""
    flags = ["-d", path, "-f", model, "--loss_function", "logistic", "--quiet"]
    start = time.perf_counter()
    workspace = vowpalwabbit.Workspace(arg_list=flags)
    seen = workspace.get_weighted_examples()
    workspace.finish()
    seconds = time.perf_counter() - start
    if seen != rows:
        raise RuntimeError(f"Vowpal Wabbit read {seen} of {rows} rows")
    return seconds


FUNCTIONS: list[Callable[..., object]] = [versions, sgd_epoch, solve_duals, vw_pass]


def main() -> None:
    """Answers requests until the input ends."""
    by_name = {function.__name__: function for function in FUNCTIONS}
    for line in sys.stdin:
        name, arguments = json.loads(line)
        print(json.dumps(by_name[name](**arguments), allow_nan=False), flush=True)


if __name__ == "__main__":
    main()
