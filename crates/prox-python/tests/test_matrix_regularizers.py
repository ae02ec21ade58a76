"""Planes, cones, quadratic forms, the nuclear norm and tilts, against other methods."""

import json
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose
from scipy import sparse

import proxpoint as pp

HERE = Path(__file__).parent
DATA, *CASES = json.loads((HERE / "cases/regularizers.json").read_text())
X, Y, WEIGHTS = (np.array(DATA[name], float) for name in ("X", "y", "weights"))

each_case = pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['regularizer'][0]}-{case['loss']}"
)
each_layout = pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])


def built(name: str, *parameters: Any) -> Any:
    if name == "Tilted":
        parameters = built(*parameters[0]), parameters[1]
    return getattr(pp, name)(*parameters)


@each_case
@each_layout
def test_a_step_is_clarabels(case: Any, layout: Any) -> None:
    rows, signs = slice(DATA["batch"]), np.where(Y > 0, 1, -1)
    loss, b, label = {
        "squared": (pp.HalfSquared(), -Y[rows], None),
        "absolute": (pp.Absolute(), -Y[rows], None),
        "logistic": (pp.Logistic(), 0, signs[rows]),
        "hinge": (pp.Hinge(), 1, signs[rows]),
    }[case["loss"]]
    x, optimizer = (
        np.array(DATA["start"]),
        pp.ProxPoint(loss, built(*case["regularizer"])),
    )
    optimizer.step_batch(
        x, DATA["eta"], layout(X[rows]), b, weight=WEIGHTS[rows], label=label
    )
    # Clarabel's objective is within 1e-9, and so its point within about the root of that.
    assert_allclose(x, case["step"], atol=1e-4)


@each_case
@each_layout
def test_a_fit_is_clarabels_and_has_a_certificate(case: Any, layout: Any) -> None:
    has_classes = case["loss"] in ("logistic", "hinge")
    estimator = pp.ProxClassifier if has_classes else pp.ProxRegressor
    model = estimator(case["loss"], regularizer=built(*case["regularizer"]), tol=1e-6)
    arguments = layout(X), Y > 0 if has_classes else Y, WEIGHTS
    if case["fit"] is None:
        with pytest.warns(UserWarning, match="no minimizer"):
            model.fit(*arguments)
        return
    model.fit(*arguments)
    assert model.converged_ and model.gap_ is not None
    assert model.objective_ == pytest.approx(case["fit"], rel=2e-6, abs=1e-8)
    assert model.objective_ - model.gap_ <= case["fit"] + 1e-8


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("rank", [3, 140])
def test_large_matrices_match_lapack(rank: int, dtype: Any, rng: Generator) -> None:
    A = rng.integers(-3, 4, (140, rank)) @ rng.integers(-3, 4, (rank, 150)) / 16
    x, error = rng.normal(size=150).astype(dtype), 2000 * np.finfo(dtype).eps
    b, Q = A @ np.ones(150), A.T @ A
    nearest = x - np.linalg.pinv(A, 1e-10) @ (A @ x - b)
    plane = pp.Affine(sparse.csr_array(A), b)
    assert_allclose(plane.prox(1, x), nearest, atol=error)
    assert plane.value(plane.prox(1, x)) == 0 == plane.value(np.ones(150, dtype))
    smooth = np.linalg.solve(np.eye(150) + 0.01 * Q, x)
    assert_allclose(pp.Quadratic(Q).prox(0.01, x), smooth, atol=error)
    U, values, V = np.linalg.svd(A, full_matrices=False)
    shrunk = U * np.maximum(values - values[2], 0) @ V
    found = pp.NuclearNorm(values[2], A.shape).prox(1, A.ravel().astype(dtype))
    assert_allclose(found, shrunk.ravel(), atol=error)


@pytest.mark.parametrize(
    ("cause", "parameters"),
    [
        ("positive semidefinite", ("Quadratic", [[1, 2], [2, 1]])),
        ("symmetric", ("Quadratic", [[1, 1], [0, 1]])),
        (r"shape \(1, 4\), but must be square", ("Quadratic", [1, 0, 0, 1])),
        (r"Q\[0, 0\] must be finite", ("Quadratic", [[np.inf]])),
        ("affine set is empty", ("Affine", [[1, 1], [2, 2]], [1, 3])),
        (r"b has shape \(1,\)", ("Affine", np.eye(2), [1])),
        ("must be a matrix", ("Affine", np.ones((1, 1, 1)), [1])),
        ("A must have entries", ("Affine", np.ones((0, 3)), [])),
        ("half-space is empty", ("HalfSpace", [0, 0], -1)),
        ("mu must be", ("NuclearNorm", -1, (2, 2))),
        ("shape", ("NuclearNorm", 1, (2, -2))),
        ("shape", ("NuclearNorm", 1, (2, 2, 2))),
        (r"c\[1\] must be finite", ("Tilted", ("L1", 1), [0, np.nan])),
    ],
)
def test_a_bad_parameter_is_named(cause: str, parameters: Any) -> None:
    with pytest.raises(ValueError, match=cause):
        built(*parameters)


def test_another_number_of_columns_is_refused() -> None:
    for r in (
        pp.NuclearNorm(1, (2, 2)),
        pp.Affine([1] * 4, 0),
        pp.Quadratic(np.eye(4)),
    ):
        with pytest.raises(ValueError, match="made for 4 coordinates, but x has 6"):
            pp.ProxRegressor(regularizer=r).fit(X, Y)


def test_the_stored_pickle() -> None:
    assert pickle.loads(
        (HERE / "fixtures/matrix-regularizers.pickle").read_bytes()
    ) == [
        pp.HalfSpace([1, 2], 3),
        pp.Affine([[1, 2]], [3]),
        pp.SecondOrderCone(),
        pp.Quadratic([[2, 1], [1, 2]]),
        pp.NuclearNorm(0.5, (1, 2)),
        pp.Tilted(pp.L1(1), [0.5, 0]),
    ]
