"""Two-method losses, losses by row, orders, Point-SAGA, lazy x and quadratic models."""

import math
import pickle
import tracemalloc
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber, OwnL1
from scipy import linalg, optimize, sparse, special

import proxpoint as pp
from proxpoint._arrays import Array

LAYOUTS = pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
DTYPES = pytest.mark.parametrize("dtype", [np.float64, np.float32])


class Probit(pp.Loss):
    def value(self, z: float) -> float:
        return -float(special.log_ndtr(-z))

    def subgradient(self, z: float) -> float:
        with np.errstate(divide="ignore"):
            return float(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


class Softplus(pp.Loss):
    """Both formulas raise `OverflowError` far out."""

    def value(self, z: float) -> float:
        return math.log1p(math.exp(z))

    def subgradient(self, z: float) -> float:
        return 1 / (1 + math.exp(-z))


def test_a_conjugate_is_found_from_two_methods() -> None:
    s = np.array([0.0, 0.2, 0.5, 1.0])
    entropy = special.xlogy(s, s) + special.xlogy(1 - s, 1 - s)
    assert_allclose(Softplus().conjugate(s), entropy, atol=1e-13)
    assert Softplus().conjugate(1.5) == Softplus().conjugate(-0.1) == math.inf
    assert Softplus().conjugate_domain() == (0, 1)
    assert Probit().conjugate_domain() == (0, math.inf)
    assert abs(Probit().conjugate(0)) < np.finfo(float).tiny
    pp.check_laws(Probit(), cases=32)


def test_a_two_method_loss_steps_and_fits(rng: Generator) -> None:
    A, y = rng.normal(size=(40, 3)), rng.choice([-1.0, 1.0], 40)
    x, expected = np.zeros((2, 3))
    pp.ProxPoint(Softplus()).step_batch(x, 5.0, A[:4], 800.0 * y[:4])
    pp.ProxPoint(pp.Logistic()).step_batch(expected, 5.0, A[:4], 800.0 * y[:4])
    assert_allclose(x, expected, atol=1e-12)

    model = pp.ProxClassifier(Probit(), l2=0.1, fit_intercept=False, tol=1e-9).fit(A, y)
    best = optimize.minimize(
        lambda w: -special.log_ndtr(y * (A @ w)).mean() + 0.05 * w @ w, np.zeros(3)
    )
    assert model.gap_ is not None and model.objective_ == pytest.approx(best.fun)


@LAYOUTS
def test_a_batch_with_a_loss_for_each_row(layout: Any) -> None:
    # Fit x₀ + x₁ = 4, subject to x₀ ≤ 1.
    A, x = layout(np.array([[1.0, 1.0], [1.0, 0.0]])), np.zeros(2)
    losses = [pp.HalfSquared(), pp.Interval(-np.inf, 1)]
    pp.ProxPoint(pp.Hinge()).step_batch(x, 4.0, A, [-4, 0], losses=losses)
    assert_allclose(x, [1, 2])


@DTYPES
@LAYOUTS
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("is_ordered", [False, True])
def test_an_epoch_by_an_order_equals_its_steps(
    rng: Generator, dtype: type, layout: Any, size: int, is_ordered: bool
) -> None:
    # Enough rows for several chunks.
    n = 4500
    A, b = rng.normal(size=(n, 4)).astype(dtype), rng.normal(size=n)
    weight, kinds = rng.uniform(size=n), [pp.Huber(1), pp.Logistic(), pp.HalfSquared()]
    losses = [kinds[k] for k in rng.integers(3, size=n)]
    order = rng.integers(n, size=n - 100) if is_ordered else np.arange(n)
    optimizer, (x, expected) = (
        pp.ProxPoint(pp.Hinge(), pp.L1(0.01)),
        np.zeros((2, 4), dtype),
    )
    epoch = optimizer.epoch(
        x,
        0.1,
        layout(A),
        b,
        size,
        weight=weight,
        losses=losses,
        order=order if is_ordered else None,
        return_duals=True,
    )
    duals, total = np.zeros(n), 0.0
    for rows in np.split(order, range(size, len(order), size)):
        if size == 1:
            (i,) = rows
            one = optimizer.step(
                expected, 0.1, A[i], b[i], weight=weight[i], loss=losses[i]
            )
            duals[i], total = one.dual, total + one.loss
        else:
            own = [losses[i] for i in rows]
            step = optimizer.step_batch(
                expected, 0.1, A[rows], b[rows], weight=weight[rows], losses=own
            )
            duals[rows], total = step.duals, total + step.losses.sum()
    assert epoch.duals is not None and epoch.duals.dtype == dtype
    tolerance = 1e3 * float(np.finfo(dtype).eps)
    assert_allclose([*x, *epoch.duals], [*expected, *duals], atol=tolerance)
    assert epoch.loss == pytest.approx(total / len(order), rel=tolerance)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"order": [0, 2]}, r"order\[1\] is 2, but must be below the 2 rows"),
        ({"order": [-1]}, r"order\[0\] is -1"),
        ({"order": [True, False]}, "integers, not bool"),
        ({"order": []}, "empty"),
        ({"order": [0, 0, 1]}, r"at row 1: A\[1, 0\] is NaN"),
        ({"losses": [pp.Hinge()]}, r"losses has shape \(1,\)"),
        ({"losses": pp.Hinge()}, "a Loss for each row"),
        ({"losses": [pp.Hinge(), "hinge"]}, "proxpoint.Loss"),
    ],
)
def test_a_bad_schedule_is_named(keywords: dict[str, Any], message: str) -> None:
    x = np.zeros(1)
    with pytest.raises((ValueError, TypeError), match=message):
        pp.ProxPoint(pp.Hinge()).epoch(x, 1.0, [[1.0], [np.nan]], 1.0, **keywords)
    assert x[0] == 0


@DTYPES
@LAYOUTS
def test_point_saga_solves_a_ridge(rng: Generator, dtype: type, layout: Any) -> None:
    A = rng.normal(size=(50, 4)) * (rng.uniform(size=(50, 4)) < 0.5)
    y, x = rng.normal(size=50), np.zeros(4, dtype)
    best = np.linalg.solve(A.T @ A / 50 + 0.1 * np.eye(4), A.T @ y / 50)
    least = np.mean((A @ best - y) ** 2) / 2 + 0.05 * best @ best
    saga, rows = (
        pp.PointSaga(pp.HalfSquared(), pp.SquaredL2(0.1)),
        layout(A.astype(dtype)),
    )
    for _ in range(80):
        found = saga.certify(x, rows, -y)
        assert found.gap is not None and found.objective - found.gap <= least + 1e-6
        saga.epoch(x, 0.2, rows, -y)
    assert saga.duals is not None and found.gap is not None and found.gap < 1e-6
    assert_allclose([*x, *saga.duals], [*best, *(A @ best - y)], atol=1e-5)


def test_point_saga_with_ones_own_functions_and_a_pickle(rng: Generator) -> None:
    A, b, (x, y) = rng.normal(size=(20, 3)), rng.normal(size=20), np.zeros((2, 3))
    own, saga = (
        pp.PointSaga(pp.Hinge(), OwnL1(0.1), 5),
        pp.PointSaga(pp.Huber(1), pp.L1(0.1), 5),
    )
    for _ in range(3):
        own.epoch(x, 0.5, A, b, losses=[OwnHuber()] * 20)
        saga.epoch(y, 0.5, A, b)
        saga = pickle.loads(pickle.dumps(saga))
    assert_allclose(x, y, atol=1e-13)
    assert own.certify(x, A, b).gap is None

    before = x.copy(), own.seed
    with pytest.raises(ValueError, match="other rows need a new PointSaga"):
        own.epoch(x, 0.5, A[:5], b[:5])
    A[7, 2] = np.inf
    with pytest.raises(ValueError, match="row 7, column 2: the value inf"):
        own.epoch(x, 0.5, A, b)
    assert (x == before[0]).all() and own.seed == before[1]


@DTYPES
def test_a_lazy_point_equals_dense_steps(rng: Generator, dtype: type) -> None:
    net, x, c = pp.ElasticNet(0.05, 0.1), rng.normal(size=8), np.zeros(8)
    lazy, iterates = pp.SparseProxPoint(OwnHuber(), net, x=x.astype(dtype)), []
    lazy.start_averaging(1)
    for t in range(30):
        named, a = rng.choice(8, 2, replace=False), np.zeros(8)
        a[named] = rng.normal(size=2)
        if t % 7 == 3:
            lazy.add_to_linear_term([t % 8], [0.3])
            lazy.set_weight(0, 2.0)
            c[t % 8], x[0] = c[t % 8] + 0.3, 2.0
        step = lazy.step(0.3, named, a[named], 1.0, control=0.2 * (t % 2), rate=0.1)
        x -= 0.3 * (c - 0.2 * (t % 2) * a)
        dual = pp.ProxPoint(pp.Huber(1), net).step(x, 0.3, a, 1.0).dual
        c += 0.1 * (dual - 0.2 * (t % 2)) * a
        iterates.append(x.copy())
        assert step.dual == pytest.approx(dual, abs=1e-5)
    average = np.average(iterates, axis=0, weights=range(1, 31))
    found = [lazy.weights(), lazy.linear_term(), lazy.average()]
    assert_allclose(found, [x, c, average], atol=100 * float(np.finfo(dtype).eps))
    assert lazy.weights().dtype == dtype and lazy.weight(3) == lazy.weights()[3]


def test_a_lazy_point_survives_errors() -> None:
    class Failing(Softplus):
        def subgradient(self, z: float) -> float:
            raise KeyError(z)

    lazy = pp.SparseProxPoint(pp.HalfSquared(), pp.L1(0.25), x=[1, 1])
    with pytest.raises(ValueError, match="Failing.subgradient"):
        lazy.step(1.0, [0], [1.0], 0.0, loss=Failing())
    with pytest.raises(ValueError, match="index 2"):
        lazy.step(1.0, [2], [1.0], 0.0)
    lazy.step(1.0, [0], [1.0], -3.25)
    assert lazy.weights().tolist() == [2, 0.75]
    with pytest.raises(ValueError, match="use ProxPoint"):
        pp.SparseProxPoint(pp.Hinge(), pp.L2Norm(1), x=[0.0])


class Dense(pp.QuadraticModel):
    """A factorization machine by its matrix."""

    def __init__(self, a: Array, rank: int, b: float) -> None:
        pairs = np.kron(np.outer(a, a) - np.diag(a * a), np.eye(rank))
        self.Q = linalg.block_diag(np.zeros((1 + len(a),) * 2), pairs)
        self.c, self.b = np.r_[1, a, np.zeros(len(pairs))], b

    def value(self, x: Array) -> float:
        return float(x @ self.Q @ x / 2 + self.c @ x + self.b)

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.Q @ x + self.c)

    def solve(self, t: float, v: Array) -> Array | None:
        try:
            factor = linalg.cho_factor(np.eye(len(v)) + t * self.Q)
        except linalg.LinAlgError:
            return None
        return np.asarray(linalg.cho_solve(factor, v))


@DTYPES
@pytest.mark.parametrize("eta", [0.01, 1.0, 100.0])
@pytest.mark.parametrize("scale", [0.0, 1.0])
def test_a_quadratic_step_is_a_global_minimizer(
    rng: Generator, dtype: type, eta: float, scale: float
) -> None:
    a, start = np.array([2.0, 0.0, -1.0, 0.5]), scale * rng.normal(size=13)
    g, tolerance = Dense(a, 2, -30.0), 1e5 * float(np.finfo(dtype).eps)
    rows = (a, sparse.csr_array([a]))
    for model in [g, *(pp.FactorizationMachine(row, 2, -30.0) for row in rows)]:
        x = start.astype(dtype)
        step = pp.QuadraticProxPoint(pp.HalfSquared()).step(x, eta, model)
        assert step.loss == pytest.approx(g.value(start) ** 2 / 2, rel=tolerance)
        assert step.dual == pytest.approx(g.value(x), abs=tolerance)
        assert_allclose(x + eta * step.dual * g.gradient(x), start, atol=tolerance)
        assert linalg.eigvalsh(np.eye(13) + eta * step.dual * g.Q)[0] > -tolerance
        assert model.value(start) == pytest.approx(g.value(start))
        assert_allclose(model.gradient(start), g.gradient(start), atol=1e-14)
        assert_allclose(
            np.array(model.solve(0.1, start)), np.array(g.solve(0.1, start))
        )
        assert model.solve(10.0, start) is None


def test_phase_retrieval_leaves_the_origin() -> None:
    x = np.zeros(4)[::2]
    pp.QuadraticProxPoint(pp.Absolute()).step(x, 10.0, pp.SquaredMargin([3, 4], -25))
    assert_allclose(abs(x), [0.6, 0.8])


def test_a_sparse_machine_does_not_copy_x() -> None:
    row = sparse.csr_array(([1.0, 1.0], [3, 907], [0, 2]), shape=(1, 100_000))
    model = pp.FactorizationMachine(row, 8, -4.0)
    x = np.zeros(model.dimension)
    tracemalloc.start()
    pp.QuadraticProxPoint(pp.HalfSquared()).step(x, 1e6, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 100 and abs(model.value(x)) < 1e-5


def test_a_bad_quadratic_step_is_named() -> None:
    class Short(Dense):
        def gradient(self, x: Array) -> Array:
            return x[1:]

    optimizer, x = pp.QuadraticProxPoint(pp.Hinge()), np.ones(3)
    model: Any
    for eta, model, message in [
        (1.0, pp.SquaredMargin([1.0], 0), "x has length 3"),
        (0.0, pp.SquaredMargin(x, 0), "eta must be positive"),
        (1.0, Short(np.ones(1), 1, 0), r"Short.gradient failed.*shape \(2,\)"),
        (1.0, x, "must be a QuadraticModel"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            optimizer.step(x, eta, model)
    assert_array_equal(x, 1)
    with pytest.raises(ValueError, match=r"a\[1\] is nan"):
        pp.SquaredMargin([0, np.nan], 0)
    with pytest.raises(ValueError, match="rank must be at least 1"):
        pp.FactorizationMachine([1.0], 0, 0)
