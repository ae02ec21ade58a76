"""The paper's classes, on arrays and, where PyTorch is installed, on tensors."""

import itertools
import math
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose
from own import OwnHuber
from scipy import special

from proxpoint import paper


@pytest.fixture(params=["numpy", "torch"])
def array(request: pytest.FixtureRequest) -> Any:
    module = pytest.importorskip(request.param)
    return lambda values: module.asarray(np.array(values, dtype=float))


def test_one_row(array: Any) -> None:
    x = array([1, 1])
    optimizer = paper.IncConvexOnLinear(x=x, h=paper.HalfSquared())
    loss = optimizer.step(eta=0.5, a=array([1, 1]), b=array(2))
    assert type(loss) is float and loss == 8
    assert optimizer.x() is x and x.tolist() == [0, 0]
    assert (
        paper.IncConvexOnLinear(x, OwnHuber()).step(1, array([1, 0]), array([3])) == 2.5
    )


class Ridge(paper.Regularizer):
    def __init__(self, kind: type) -> None:
        self.kind = kind

    def prox(self, eta: float, x: Any) -> Any:
        assert isinstance(x, self.kind)
        return x / (1 + 0.5 * eta)

    def eval(self, x: Any) -> Any:
        return 0.25 * (x @ x)


def test_regularized_steps_are_stationary(array: Any) -> None:
    start, a = np.array([3.0, -4.0]), np.array([1.0, 2.0])
    for r, penalty, gradient in [
        (paper.L1Reg(0.5), 3.5, np.sign),
        (paper.L2Reg(0.5), 6.25, lambda y: y),
        (paper.L2NormReg(0.5), 2.5, lambda y: y / np.linalg.norm(y)),
        (Ridge(type(array(0))), 6.25, lambda y: y),
    ]:
        x = array(start)
        optimizer = paper.IncRegularizedConvexOnLinear(x=x, h=paper.Logistic(), r=r)
        assert optimizer.step(1, array(a), 5) == pytest.approx(math.log(2) + penalty)
        y = np.asarray(x)
        assert_allclose(start - y, special.expit(a @ y + 5) * a + 0.5 * gradient(y))
        near = r.prox(2, array(start))
        assert type(near) is type(x)
        distance = np.sum((np.asarray(near) - start) ** 2)
        assert r.envelope(2, array(start)) == pytest.approx(
            float(r.eval(near)) + distance / 4
        )


def test_a_batch(array: Any, rng: Generator) -> None:
    rows, b, x = rng.normal(size=(4, 3)), rng.normal(size=4), array([0, 0, 0])
    optimizer = paper.MiniBatchConvLinOptimizer(x=x, phi=paper.HalfSquared())
    losses = optimizer.step(step_size=2, A_batch=array(rows), b_batch=array(b))
    assert type(losses) is type(x)
    assert_allclose(losses, b * b / 2)
    duals = np.linalg.solve(2 * rows @ rows.T + 4 * np.eye(4), b)
    assert_allclose(x, -2 * rows.T @ duals)
    found = paper.HalfSquared().solve_dual(array(math.sqrt(2) * rows.T), array(b))
    assert_allclose(found, duals[:, None])


def test_the_oracles_of_the_losses(array: Any) -> None:
    squared, logistic, hinge = paper.HalfSquared(), paper.Logistic(), paper.Hinge()
    assert (squared.eval(3), squared.solve_dual(1, 3), squared.conjugate(2)) == (
        4.5,
        1.5,
        2,
    )
    assert (
        not squared.conjugate_has_compact_domain() and squared.conjugate_prime(3) == 3
    )
    assert list(itertools.islice(squared.lower_bound_sequence(), 3)) == [-1, -2, -4]
    assert logistic.conjugate_has_compact_domain() and hinge.domain() == (0, 1)
    assert (logistic.eval(1000), hinge.solve_dual(0, 1)) == (1000, 1)
    assert logistic.solve_dual(2, 1, tol=1e-3) == pytest.approx(0.5, abs=1e-15)
    assert hinge.eval(array([-1, 2])).tolist() == [0, 2]


def test_training_from_a_data_loader() -> None:
    torch = pytest.importorskip("torch")
    rows = torch.randn(400, 3, generator=torch.Generator().manual_seed(0))
    truth = torch.tensor([1.0, -2.0, 3.0])
    data = torch.utils.data.TensorDataset(rows, -rows @ truth)
    x, y = torch.zeros(3), torch.zeros(3)
    single = paper.IncRegularizedConvexOnLinear(x, paper.HalfSquared(), paper.L1Reg(0))
    for a, b in data:
        single.step(1, a, b)
    batched = paper.MiniBatchConvLinOptimizer(y, paper.HalfSquared())
    for a, b in torch.utils.data.DataLoader(data, batch_size=32):
        assert batched.step(100, a, b).dtype == torch.float32
    assert_allclose([x.tolist(), y.tolist()], [truth.tolist()] * 2, rtol=1e-5)
    with pytest.raises(ValueError, match="share memory"):
        single.step(1, x, 0)
