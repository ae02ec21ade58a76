"""Writes regularizers.json: small problems, with the optima that Clarabel finds.

It needs cvxpy, and no proxpoint:  python make_regularizers.py
"""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np

ROWS, COLUMNS, BATCH, ETA = 30, 6, 4, 2.0

rng = np.random.default_rng(0)
X = (rng.normal(size=(ROWS, COLUMNS)) * (rng.random((ROWS, COLUMNS)) < 0.6)).round(1)
# Equal rows and whole targets make ties.
X[1] = X[0]
y = (X @ [0.2, 2, -1, 1, 0, -2] + rng.normal(size=ROWS)).round()
weights = np.r_[1, 2, 3, 1, rng.integers(4, size=ROWS - 4)]
start = rng.normal(size=COLUMNS).round(1)

A = np.array([[1, 1, 1, 1, 1, 1], [1, -2, 0, 0, 0, 0], [2, -1, 1, 1, 1, 1]])
D = np.diff(np.eye(COLUMNS), axis=0)
a, c = [1, 2, 0, 1, 0, -1], [0.05, -0.08, 0, 0.09, 0.02, -0.01]
steep = [0.2, -0.1, 0, 0.15, 0, 0]

# Each regularizer as its name and parameters, and as a penalty with constraints.
REGULARIZERS = [
    (["HalfSpace", a, -0.5], lambda x: (0, [a @ x <= -0.5])),
    (["HalfSpace", a, 500], lambda x: (0, [a @ x <= 500])),
    (["Affine", A.tolist(), [1, 0.5, 1.5]], lambda x: (0, [A[:2] @ x == [1, 0.5]])),
    (["SecondOrderCone"], lambda x: (0, [cp.norm(x[1:]) <= x[0]])),
    (["Quadratic", (D.T @ D / 4).tolist()], lambda x: (cp.sum_squares(D @ x) / 8, [])),
    (
        ["NuclearNorm", 0.15, [2, 3]],
        lambda x: (0.15 * cp.normNuc(cp.reshape(x, (2, 3), order="C")), []),
    ),
    (["Tilted", ["L1", 0.1], c], lambda x: (0.1 * cp.norm1(x) + c @ x, [])),
    (["Tilted", ["L1", 0.1], steep], lambda x: (0.1 * cp.norm1(x) + steep @ x, [])),
    (["Tilted", ["Simplex", 1], c], lambda x: (c @ x, [x >= 0, cp.sum(x) == 1])),
]
LOSSES = {
    "squared": lambda z, y: cp.square(z - y) / 2,
    "absolute": lambda z, y: cp.abs(z - y),
    "logistic": lambda z, y: cp.logistic(cp.multiply(np.where(y > 0, -1, 1), z)),
    "hinge": lambda z, y: cp.pos(1 - cp.multiply(np.where(y > 0, 1, -1), z)),
}


def least(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    assert problem.status in (cp.OPTIMAL, cp.UNBOUNDED), problem.status
    return float(problem.value) if problem.status == cp.OPTIMAL else None


cases = []
for regularizer, formula in REGULARIZERS:
    for name, loss in LOSSES.items():
        x = cp.Variable(COLUMNS)
        penalty, constraints = formula(x)
        mean = weights @ loss(X @ x + cp.Variable(), y) / weights.sum()
        fit = least(mean + penalty, constraints)
        batch = weights[:BATCH] @ loss(X[:BATCH] @ x, y[:BATCH]) / BATCH
        least(batch + penalty + cp.sum_squares(x - start) / (2 * ETA), constraints)
        step = x.value.round(8).tolist()
        cases.append(
            {"regularizer": regularizer, "loss": name, "fit": fit, "step": step}
        )

data = {"X": X, "y": y, "weights": weights, "start": start, "batch": BATCH, "eta": ETA}
lines = [json.dumps(line, default=np.ndarray.tolist) for line in (data, *cases)]
Path(__file__).with_name("regularizers.json").write_text(
    "[" + ",\n".join(lines) + "]\n"
)
