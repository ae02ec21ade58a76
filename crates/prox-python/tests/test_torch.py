"""The PyTorch optimizers, against closed forms."""

import copy
import runpy
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose

import proxpoint as pp

torch = pytest.importorskip("torch")

from proxpoint.torch import AProx, ProxLinear


def parameter(*values: float) -> Any:
    return torch.tensor(values, dtype=torch.float64, requires_grad=True)


def step(optimizer: AProx, cost: Any) -> float:
    optimizer.zero_grad()
    cost.backward()
    return float(optimizer.step(lambda: cost).item())


@pytest.mark.parametrize(
    ("lr", "bound", "end"), [(100, 0, 1.5), (0.01, 0, 1.68), (100, 8, 1.75)]
)
def test_aprox_is_a_capped_gradient_step(lr: float, bound: float, end: float) -> None:
    optimizer = copy.deepcopy(AProx([parameter(2)], lr, lower_bound=bound))
    (x,) = optimizer.param_groups[0]["params"]
    assert step(optimizer, x.pow(4).sum()) == 16
    assert x.item() == pytest.approx(end)


def test_groups_have_their_own_size_and_regularizer() -> None:
    x, y, unused, paused = parameter(5), parameter(5), parameter(1), parameter(1)
    frozen = torch.ones(1)
    groups = [
        {"params": [x, frozen], "lr": 0.5},
        {"params": [y, unused], "regularizer": pp.L1(8)},
        {"params": [paused], "lr": 0},
    ]
    step(AProx(groups, lr=0.25), (x + y + paused + 100).sum())
    assert [p.item() for p in (x, y, unused, paused, frozen)] == [4.5, 2.75, 0, 1, 1]


def test_prox_linear_on_squares_is_levenberg_marquardt(rng: Generator) -> None:
    rows, x = rng.normal(size=(5, 2)), parameter(0.3, -0.2)
    start = np.array(x.tolist())
    residuals = np.exp(rows @ start) - 2
    jacobian = (residuals + 2)[:, None] * rows
    optimizer = ProxLinear([x], pp.HalfSquared(), lr=4)
    loss = optimizer.step(lambda: (torch.from_numpy(rows) @ x).exp() - 2)
    assert loss.item() == pytest.approx(np.mean(residuals**2) / 2)
    damped = jacobian.T @ jacobian + 5 / 4 * np.eye(2)
    assert_allclose(x.tolist(), start - np.linalg.solve(damped, jacobian.T @ residuals))


def test_bad_input_leaves_the_parameters() -> None:
    x = parameter(1)
    optimizer = AProx([x])
    with pytest.raises(TypeError, match="closure"):
        optimizer.step()
    with pytest.raises(ValueError, match="backward"):
        optimizer.step(x.sum)
    with pytest.raises(ValueError, match="NaN"):
        step(optimizer, (x * np.nan).sum())
    with pytest.raises(ValueError, match="lr is -1"):
        AProx([x], lr=-1)
    assert x.item() == 1


def test_the_example_learns_at_a_step_size_that_wrecks_sgd() -> None:
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/network.py"))
    errors = example["compare"](lr=10)
    # The best constant has the error 0.5.
    assert errors["AProx"] < 0.05 and errors["ProxLinear"] < 0.005
    assert not errors["SGD"] < 0.5
