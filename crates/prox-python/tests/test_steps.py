"""Steps, against the reference cases of prox-optim and against closed forms."""

import json
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber, OwnL1
from scipy import sparse, special

import proxpoint as pp

CASES = Path(__file__).parents[2] / "prox-optim/tests/cases"


def built_in(name: str, **parameters: Any) -> Any:
    return getattr(pp, name.title().replace("_", ""))(**parameters)


def take_step(case: dict[str, Any], dtype: type, layout: Any) -> Any:
    x, rows = np.array(case["x"], dtype), layout(np.array(case["a"], dtype))
    regularizer, eta = (
        built_in(**case["regularizer"]),
        case.get("etas", case.get("eta")),
    )
    if "classes" in case:
        weights = x.reshape(case["classes"], -1)
        pp.SoftmaxProxPoint(regularizer).step(weights, eta, rows[0], case["class"])
    elif len(case["b"]) == 1:
        pp.ProxPoint(built_in(**case["loss"]), regularizer).step(
            x, eta, rows[0], *case["b"]
        )
    else:
        pp.ProxPoint(built_in(**case["loss"]), regularizer).step_batch(
            x, eta, rows, case["b"]
        )
    return x


@pytest.mark.skipif(not CASES.is_dir(), reason="needs the repository")
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize(
    "name",
    ["step-paper", "step-more", "batch-paper", "batch-more", "metric", "softmax"],
)
def test_reference_cases(name: str, layout: Any) -> None:
    for case in map(json.loads, (CASES / f"{name}.jsonl").read_text().splitlines()):
        roundings = 64 if len(case["a"]) == 1 else 1024
        for dtype in [np.float64, np.float32][: 1 + case["f32"]]:
            limits = np.finfo(dtype)
            allowance = roundings * float(limits.eps) * case["scale"] + float(
                limits.tiny
            )
            error = np.abs(take_step(case, dtype, layout) - case["expected"]).max()
            assert error <= allowance, (case["id"], dtype)


def test_what_a_step_reports() -> None:
    optimizer, x = pp.ProxPoint(pp.HalfSquared(), pp.SquaredL2(1)), np.array([2.0])
    step = optimizer.step(x, 1, np.ones(1), 4)
    assert (step.loss, step.penalty, step.dual, x[0]) == pytest.approx(
        (18, 2, 10 / 3, -2 / 3)
    )
    x = np.array([2.0])
    batch = optimizer.step_batch(x, 1, [[1], [1]], [4, 0])
    assert (batch.loss, batch.penalty, x[0]) == pytest.approx((10, 2, 0))
    assert_allclose([batch.losses, batch.duals], [[18, 2], [4, 0]], atol=1e-15)


def test_weights_labels_and_counts(rng: Generator) -> None:
    a, x = rng.normal(size=3), np.zeros(3)
    pp.ProxPoint(pp.Logistic()).step(x, 2, a, 0.5, weight=3, label=-1)
    assert_allclose(x, -2 * 3 * special.expit(0.5 + a @ x) * a)
    x = np.zeros(3)
    pp.ProxPoint(pp.Exponential()).step(x, 2, list(a), 0.5, count=4)
    assert_allclose(x, -2 * (np.exp(0.5 + a @ x) - 4) * a)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("batch_size", [1, 7])
def test_an_epoch_of_many_chunks_is_a_loop_of_steps(
    rng: Generator, layout: Any, batch_size: int
) -> None:
    rows = rng.normal(size=(9000, 5)) * (rng.random((9000, 5)) < 0.7)
    b, weight, label = (
        rng.normal(size=9000),
        rng.random(9000),
        rng.choice([-1, 1], 9000),
    )
    etas = 1 / np.arange(1, -(-9000 // batch_size) + 1)
    optimizer, x, y = pp.ProxPoint(pp.Logistic(), pp.L1(0.001)), np.ones(5), np.ones(5)
    epoch = optimizer.epoch(
        x, etas, layout(rows), b, batch_size, weight=weight, label=label
    )
    losses: list[float] = []
    for t, eta in enumerate(etas):
        i = slice(t * batch_size, (t + 1) * batch_size)
        step = optimizer.step_batch(
            y, eta, rows[i], b[i], weight=weight[i], label=label[i]
        )
        losses.extend(step.losses)
    assert_allclose(x, y, rtol=1e-10)
    assert epoch.loss == pytest.approx(np.mean(losses), rel=1e-10)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_softmax_epoch_is_a_loop_of_steps(rng: Generator, layout: Any) -> None:
    rows, labels, weights = (
        rng.normal(size=(50, 4)),
        rng.integers(3, size=50),
        rng.random(50),
    )
    optimizer, W, V = (
        pp.SoftmaxProxPoint(pp.L1(0.01)),
        np.zeros((3, 4)),
        np.zeros((4, 3)).T,
    )
    epoch = optimizer.epoch(W, 0.5, layout(rows), labels, weight=weights)
    steps = [
        optimizer.step(V, 0.5, a, y, weight=w) for a, y, w in zip(rows, labels, weights)
    ]
    assert_allclose(W, V, rtol=1e-10)
    assert epoch.loss == pytest.approx(np.mean([step.loss for step in steps]))


def test_softmax_with_a_size_for_each_weight(rng: Generator) -> None:
    etas, a, W = rng.random((3, 4)) + 0.1, rng.normal(size=4), np.zeros((3, 4))
    step = pp.SoftmaxProxPoint().step(W, etas, a, 2)
    assert_allclose(step.duals, special.softmax(W @ a) - [0, 0, 1])
    assert_allclose(W, -etas * np.outer(step.duals, a))


def test_the_average_of_steps(rng: Generator) -> None:
    rows, b, x = rng.normal(size=(4, 3)), rng.normal(size=4), np.zeros(3)
    pp.ProxPoint(pp.HalfSquared()).step_average(x, 1, sparse.csr_array(rows), b)
    assert_allclose(x, -(b / (1 + (rows**2).sum(axis=1))) @ rows / 4)


def test_aprox_and_prox_linear(rng: Generator) -> None:
    x = np.array([2.0])
    assert pp.aprox(pp.ProxPoint(pp.Hinge()), x, 100, 16, [32]).loss == 16
    assert x[0] == 1.5
    pp.aprox_batch(pp.ProxPoint(pp.Hinge()), x, 100, [1, 2], [[1], [4]])
    assert x[0] == pytest.approx(0.5)
    pp.prox_linear(pp.ProxPoint(pp.Absolute()), x, 100, -1.75, [1])
    assert x[0] == pytest.approx(2.25)
    jacobian, values, x = rng.normal(size=(4, 3)), rng.normal(size=4), np.ones(3)
    pp.prox_linear_batch(pp.ProxPoint(pp.HalfSquared()), x, 2, values, jacobian)
    damped = jacobian.T @ jacobian + 4 / 2 * np.eye(3)
    assert_allclose(x, 1 - np.linalg.solve(damped, jacobian.T @ values))


@pytest.mark.parametrize(("dtype", "atol"), [(np.float64, 1e-12), (np.float32, 1e-5)])
def test_own_classes_take_the_steps_of_built_ins(
    rng: Generator, dtype: type, atol: float
) -> None:
    rows, b = rng.normal(size=(6, 4)).astype(dtype), 3 * rng.normal(size=6)

    def walk(optimizer: pp.ProxPoint) -> Any:
        x = np.ones(4, dtype)
        optimizer.step(x, 2, rows[0], b[0])
        optimizer.step(x, [1, 2, 3, 4], rows[1], b[1])
        optimizer.step_batch(x, 2, rows, b)
        optimizer.epoch(x, 0.5, sparse.csr_array(rows), b, 2)
        return x

    expected = walk(pp.ProxPoint(pp.Huber(1), pp.L1(0.1)))
    assert_allclose(walk(pp.ProxPoint(OwnHuber(), OwnL1(0.1))), expected, atol=atol)


def untidy(rows: Any) -> Any:
    """CSR with each entry stored as two halves, in falling order."""
    count, width = rows.shape
    indices = np.tile(np.arange(width)[::-1], 2 * count)
    data = np.tile(rows[:, ::-1] / 2, 2).ravel()
    return sparse.csr_array(
        (data, indices, 2 * width * np.arange(count + 1)), rows.shape
    )


def unaligned(rows: Any) -> Any:
    return np.frombuffer(b"\0" + rows.tobytes(), offset=1).reshape(rows.shape)


LAYOUTS = [
    np.asfortranarray,
    lambda rows: np.repeat(rows, 2, axis=1)[:, ::2],
    lambda rows: rows[::-1, ::-1].copy()[::-1, ::-1],
    lambda rows: rows.astype(">f8"),
    unaligned,
    np.ndarray.tolist,
    sparse.csr_matrix,
    sparse.csc_array,
    sparse.coo_matrix,
    untidy,
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_steps(rng: Generator, layout: Any) -> None:
    rows, b = rng.normal(size=(5, 3)), rng.normal(size=10)[::2]
    optimizer = pp.ProxPoint(pp.Logistic(), pp.L1(0.01))

    def walk(x: Any, layout: Any) -> Any:
        first = layout(rows[:1])
        optimizer.step(x, 1, first if sparse.issparse(first) else first[0], b[0])
        optimizer.step_batch(x, 1, layout(rows), b)
        optimizer.epoch(x, 1, layout(rows), b)
        return x

    spaced = np.zeros(6)
    assert_allclose(
        walk(spaced[::-2], layout), walk(np.zeros(3), np.asarray), rtol=1e-12
    )
    assert not spaced[::2].any()


def test_an_untidy_matrix_is_left_as_it_is(rng: Generator) -> None:
    matrix = untidy(rng.normal(size=(5, 3)))
    indices = matrix.indices.copy()
    pp.ProxPoint(pp.Hinge()).epoch(np.zeros(3), 1, matrix, 1)
    assert_array_equal(matrix.indices, indices)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_plain_matrices_are_not_copied(
    rng: Generator, layout: Any, dtype: type
) -> None:
    rows, y = layout(rng.normal(size=(2000, 100)).astype(dtype)), rng.normal(size=2000)
    model = pp.ProxRegressor()
    tracemalloc.start()
    pp.ProxPoint(pp.HalfSquared()).epoch(np.zeros(100, dtype), 1, rows, y)
    model.fit(rows, y).predict(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 100
