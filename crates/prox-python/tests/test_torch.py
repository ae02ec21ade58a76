"""The PyTorch optimizers, against closed forms."""

import copy
import io
import runpy
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose
from own import OwnHuber, OwnL1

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


def small_network(dtype: Any) -> Any:
    torch.manual_seed(0)
    layers = [torch.nn.Linear(3, 4), torch.nn.Tanh(), torch.nn.Linear(4, 1)]
    return torch.nn.Sequential(*layers).to(dtype)


def flat(network: Any) -> Any:
    return np.array(torch.nn.utils.parameters_to_vector(network.parameters()).tolist())


@pytest.mark.parametrize("loss", [None, pp.HalfSquared(), pp.Absolute(), OwnHuber()])
@pytest.mark.parametrize("mu", [0.0, 0.3])
@pytest.mark.parametrize("dtype", ["float64", "float32", "bfloat16"])
def test_a_step_in_place_is_the_native_step(
    loss: pp.Loss | None, mu: float, dtype: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    network = small_network(getattr(torch, dtype))
    inputs = torch.randn(6, 3).to(getattr(torch, dtype))
    inner = network(inputs).ravel() - 1
    inner = inner.square().mean(0, keepdim=True) if loss is None else inner
    rows = [
        torch.autograd.grad(value, [*network.parameters()], retain_graph=True)
        for value in inner
    ]
    gradients = [torch.cat([part.ravel() for part in row]).tolist() for row in rows]
    # The second group, which has the last five parameters, has no penalty.
    native = pp.ProxPoint(loss or pp.Hinge(), pp.Blocks([((0, 16), pp.SquaredL2(mu))]))
    expected = flat(network)
    pp.prox_linear_batch(native, expected, 2.0, inner.tolist(), gradients)

    monkeypatch.delattr("proxpoint._tensors._step_on_a_copy")
    groups = [
        {"params": network[0].parameters(), "regularizer": pp.SquaredL2(mu)},
        {"params": network[2].parameters()},
    ]
    if loss is None:
        step(AProx(groups, 2.0), inner.sum())
    else:
        ProxLinear(groups, loss, 2.0).step(lambda: inner)
    assert_allclose(flat(network), expected, atol=16 * torch.finfo(inner.dtype).eps)


def test_a_gram_matrix_without_enough_digits_is_not_used(rng: Generator) -> None:
    rows = torch.tensor(rng.normal(size=(20, 2)), dtype=torch.float32)
    x = torch.zeros(2, requires_grad=True)
    ProxLinear([x], pp.HalfSquared(), lr=1e9).step(lambda: rows @ x - 1)
    expected = np.linalg.lstsq(np.array(rows.tolist()), np.ones(20))[0]
    assert_allclose(x.tolist(), expected, rtol=1e-5)


def test_gradients_that_are_sparse_or_too_large_to_square() -> None:
    table = torch.nn.Embedding.from_pretrained(
        torch.ones(3, 1), freeze=False, sparse=True
    )
    optimizer = ProxLinear(table.parameters(), pp.HalfSquared(), lr=2)
    optimizer.step(lambda: table(torch.tensor([0, 2])) - 3)
    assert table.weight.ravel().tolist() == [2, 1, 2]
    step(AProx(table.parameters(), lr=9), table(torch.tensor([1])).sum())
    assert table.weight.ravel().tolist() == [2, 0, 2]

    x = torch.ones(1, requires_grad=True)
    step(AProx([x]), (1e30 * x).sum())
    assert x.item() == pytest.approx(0, abs=1e-6)


def reloaded(optimizer: Any) -> Any:
    file = io.BytesIO()
    torch.save(optimizer.state_dict(), file)
    return torch.load(io.BytesIO(file.getvalue()))


def test_a_checkpoint_is_plain_data_and_holds_every_setting() -> None:
    x = parameter(2, 1)
    lasso = pp.Blocks([(slice(1, None), pp.Weighted(pp.L1(0.5), [2.0]))])
    optimizer = AProx([x])
    optimizer.load_state_dict(reloaded(AProx([x], np.float64(3), lasso, lower_bound=8)))
    (group,) = optimizer.param_groups
    assert (group["lr"], group["regularizer"], group["lower_bound"]) == (3, lasso, 8)

    linear = ProxLinear([x], pp.Hinge())
    linear.load_state_dict(reloaded(ProxLinear([x], pp.Huber(2.0))))
    assert linear.step(lambda: x.sum()).item() == 4

    saved = reloaded(ProxLinear([x], OwnHuber(), 5, pp.Scaled(OwnL1(1), 2.0)))
    with pytest.raises(ValueError, match="your own Own"):
        linear.load_state_dict(saved)
    linear = ProxLinear([x], OwnHuber(), 1, pp.Scaled(OwnL1(1), 3.0))
    linear.load_state_dict(saved)
    assert linear.param_groups[0]["regularizer"].factor == 2

    # What the first release saved.
    old = {"lr": 100, "regularizer": pp.Zero(), "params": [0]}
    optimizer = AProx([y := parameter(2)], lower_bound=8)
    optimizer.load_state_dict({"state": {}, "param_groups": [old]})
    step(optimizer, y.pow(4).sum())
    assert y.item() == 1.75


def test_the_lower_bound_is_a_setting_of_the_groups() -> None:
    x, y = parameter(2), parameter(0)
    step(AProx([{"params": [x], "lower_bound": 8}], 100), x.pow(4).sum())
    assert x.item() == 1.75
    with pytest.raises(ValueError, match="one lower_bound"):
        step(AProx([{"params": [x], "lower_bound": 8}, {"params": [y]}]), x.sum())


def test_the_example_learns_at_a_step_size_that_wrecks_sgd() -> None:
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/network.py"))
    errors = example["compare"](lr=10)
    # The best constant has the error 0.5.
    assert errors["AProx"] < 0.05 and errors["ProxLinear"] < 0.005
    assert not errors["SGD"] < 0.5
