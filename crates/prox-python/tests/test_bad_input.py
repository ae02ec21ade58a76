"""Bad input names its cause, and leaves x as it was."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from own import OwnHuber, OwnL1
from scipy import sparse

import proxpoint as pp

NAN = np.nan
A = np.arange(6.0).reshape(2, 3)
OPT = pp.ProxPoint(pp.HalfSquared(), pp.L1(0.1))
SOFTMAX = pp.SoftmaxProxPoint()


def read_only(x: Any) -> Any:
    view = x.view()
    view.flags.writeable = False
    return view


def spoiled(rows: int, at: tuple[int, int]) -> Any:
    matrix = np.ones((rows, 3))
    matrix[at] = NAN
    return matrix


def broken(layout: Any, part: str, value: int) -> Any:
    matrix = layout(A + 1)
    getattr(matrix, part)[-1] = value
    return matrix


def step_with(loss: pp.Loss, regularizer: pp.Regularizer | None, x: Any) -> object:
    return pp.ProxPoint(loss, regularizer).step(x, 1, A[1], 1)


def own(base: Any, method: str, result: object, *arguments: object) -> Any:
    return type("Mine", (base,), {method: lambda *_: result})(*arguments)


VALUE_ERRORS: list[tuple[str, Callable[[Any], object]]] = [
    (r"a has shape \(2,\)", lambda x: OPT.step(x, 1, np.ones(2), 0)),
    (r"a has shape \(2, 3\)", lambda x: OPT.step(x, 1, sparse.csr_array(A), 0)),
    ("must be 1-D", lambda x: OPT.step(x[None], 1, A[0], 0)),
    (r"a\[1\] is NaN", lambda x: OPT.step(x, 1, np.array([0, NAN, 0]), 0)),
    (r"x\[0\] is inf", lambda x: OPT.step(x * np.inf, 1, A[0], 0)),
    ("offset b", lambda x: OPT.step(x, 1, A[0], NAN)),
    ("eta is -1", lambda x: OPT.step(x, -1, A[0], 0)),
    (r"eta\[2\] is 0", lambda x: OPT.step(x, np.array([1.0, 1, 0]), A[0], 0)),
    (r"eta has shape \(1,\)", lambda x: OPT.step(x, np.ones(1), A[0], 0)),
    ("weight", lambda x: OPT.step(x, 1, A[0], 0, weight=-1)),
    ("class", lambda x: OPT.step(x, 1, A[0], 0, label=0)),
    ("masked", lambda x: OPT.step(x, 1, np.ma.masked_equal(A[0], 1), 0)),
    ("read-only", lambda x: OPT.step(read_only(x), 1, A[0], 0)),
    ("share memory", lambda x: OPT.step(x, 1, x, 0)),
    ("share memory", lambda x: OPT.step(x, 1, x[::-1], 0)),
    ("share memory", lambda x: OPT.step(x, 1, np.frombuffer(x.data), 0)),
    ("share memory", lambda x: OPT.step(x, x, A[0], 0)),
    ("share memory", lambda x: OPT.epoch(x, 1, x[None], 0)),
    (r"b has shape \(3,\)", lambda x: OPT.step_batch(x, 1, A, [1, 2, 3])),
    (r"A has shape \(3, 2\)", lambda x: OPT.step_batch(x, 1, A.T, 0)),
    (r"A has shape \(0, 3\)", lambda x: OPT.epoch(x, 1, A[:0], 0)),
    (r"A has shape \(\)", lambda x: OPT.epoch(x, 1, 1.0, 0)),
    ("4096", lambda x: OPT.step_batch(x, 1, np.ones((5000, 3)), 0)),
    ("eta has shape", lambda x: OPT.step_batch(x, x + 1, A, 0)),
    (r"A\[1, 2\] is NaN", lambda x: OPT.step_batch(x, 1, spoiled(2, (1, 2)), 0)),
    (r"A\[8000, 1\] is NaN", lambda x: OPT.epoch(x, 1, spoiled(9000, (8000, 1)), 0)),
    (
        "row 8000",
        lambda x: OPT.epoch(x, 1, sparse.csr_array(spoiled(9000, (8000, 1))), 0),
    ),
    (
        "b of row 8000",
        lambda x: OPT.epoch(x, 1, np.ones((9000, 3)), spoiled(9000, (8000, 1))[:, 1]),
    ),
    (r"etas has shape \(3,\)", lambda x: OPT.epoch(x, [1, 1, 1], A, 0)),
    ("batch_size must be at least 1", lambda x: OPT.epoch(x, 1, A, 0, batch_size=0)),
    ("index 9", lambda x: OPT.epoch(x, 1, broken(sparse.csr_array, "indices", 9), 0)),
    (
        "not a valid",
        lambda x: OPT.epoch(x, 1, broken(sparse.csr_array, "indptr", 99), 0),
    ),
    (
        "not a valid",
        lambda x: OPT.epoch(x, 1, broken(sparse.csc_array, "indices", 99), 0),
    ),
    ("not a valid", lambda x: OPT.epoch(x, 1, broken(sparse.coo_array, "row", 99), 0)),
    (
        "column",
        lambda x: OPT.step_average(x, 1, broken(sparse.csr_array, "indices", 9), 0),
    ),
    ("values has shape", lambda x: pp.prox_linear_batch(OPT, x, 1, [1], A)),
    ("made for 2", lambda x: step_with(pp.Hinge(), pp.SortedL1([2, 1]), x)),
    (
        "separable",
        lambda x: pp.ProxPoint(pp.Hinge(), pp.L2Norm(1)).step(x, x + 1, A[0], 0),
    ),
    ("label is 3", lambda x: SOFTMAX.step(x[:, None], 1, [1], 3)),
    ("label is -1", lambda x: SOFTMAX.step(x[:, None], 1, [1], -1)),
    ("label is 0.5", lambda x: SOFTMAX.step(x[:, None], 1, [1], 0.5)),
    (
        r"labels\[1\] is 0.5",
        lambda x: SOFTMAX.epoch(x[:, None], 1, [[1], [1]], [0, 0.5]),
    ),
    ("at row 1", lambda x: SOFTMAX.epoch(x[:, None], 1, [[1], [NAN]], [0, 1])),
    ("2 to", lambda x: SOFTMAX.step(x[None], 1, A[0], 0)),
    (r"Mine.value\(.*NaN", lambda x: step_with(own(OwnHuber, "value", NAN), None, x)),
    (
        "Mine.prox.*shape",
        lambda x: step_with(pp.Hinge(), own(OwnL1, "prox", [1], 1), x),
    ),
    (
        "Mine.prox.*NaN",
        lambda x: step_with(pp.Hinge(), own(OwnL1, "prox", [NAN] * 3, 1), x),
    ),
    ("mu must be", lambda x: pp.L1(-1)),
    ("p must be", lambda x: pp.Quantile(1)),
    ("sizes", lambda x: pp.GroupL2(1, [-1])),
    ("too many for memory", lambda x: pp.GroupLasso(10**15, [])),
    (
        "too many for memory",
        lambda x: pp.ProxRegressor().fit(sparse.csr_array((3, 10**15)), x),
    ),
    ("two blocks", lambda x: pp.Blocks([((0, 2), pp.L1(1)), ((1, 3), pp.L1(1))])),
    ("consecutive", lambda x: pp.Blocks([(slice(0, 4, 2), pp.L1(1))])),
    (r"x\[0\] is nan", lambda x: pp.Simplex().prox(1, [NAN])),
    ("eta is 0", lambda x: pp.L1(1).prox(0, x)),
    ("at least 1", lambda x: pp.Simplex().prox(1, [])),
    ("z is nan", lambda x: pp.Hinge().value(NAN)),
    ("alpha is -1", lambda x: pp.Hinge().solve_dual(-1, 0)),
]

TYPE_ERRORS: list[tuple[str, Callable[[Any], object]]] = [
    ("NumPy array", lambda x: OPT.step(x.tolist(), 1, A[0], 0)),
    ("not int64", lambda x: OPT.step(x.astype(np.int64), 1, A[0], 0)),
    ("a has dtype float32", lambda x: OPT.step(x, 1, A[0].astype(np.float32), 0)),
    (
        "A has dtype float32",
        lambda x: OPT.epoch(x, 1, sparse.csr_array(A, dtype="f"), 0),
    ),
    ("complex", lambda x: OPT.step(x, 1, A[0] * 1j, 0)),
    ("eta must be.*'1'", lambda x: OPT.step(x, "1", A[0], 0)),
    ("label.*real", lambda x: SOFTMAX.step(x[:, None], 1, [1], "a")),
    ("use Bounded", lambda x: pp.Bounds(x, x + 1)),
    ("Hinge", lambda x: pp.aprox(OPT, x, 1, 1, A[0])),
    ("proxpoint.Loss", lambda x: pp.ProxPoint(pp.Hinge)),
    ("proxpoint.Regularizer", lambda x: pp.ProxPoint(pp.Hinge(), 0.1)),
    ("mu: ", lambda x: pp.L1("1")),
    (
        "Mine.prox.*None",
        lambda x: step_with(pp.Hinge(), own(OwnL1, "prox", None, 1), x),
    ),
    ("Mine.value", lambda x: step_with(own(OwnHuber, "value", "1"), None, x)),
]


@pytest.mark.parametrize(
    ("error", "cause", "call"),
    [(ValueError, *row) for row in VALUE_ERRORS]
    + [(TypeError, *row) for row in TYPE_ERRORS],
)
def test_refusal(error: type[Exception], cause: str, call: Any) -> None:
    x = np.array([1.0, 2.0, 3.0])
    with pytest.raises(error, match=cause):
        call(x)
    assert x.tolist() == [1, 2, 3]


class Failing(OwnHuber):
    def __init__(self, calls: int, exception: BaseException) -> None:
        self.calls, self.exception = calls, exception

    def subgradient(self, z: float) -> float:
        self.calls -= 1
        if self.calls == 0:
            raise self.exception
        return super().subgradient(z)


@pytest.mark.parametrize("calls", [1, 10, 150])
def test_an_exception_inside_a_loss(
    calls: int, capfd: pytest.CaptureFixture[str]
) -> None:
    rows, x, cause = np.tile(A, (20, 1)), np.ones(3), KeyError("lost")
    for call in (
        lambda loss: pp.ProxPoint(loss, pp.L1(0.1)).epoch(x, 1, rows, 0.5),
        lambda loss: pp.ProxPoint(loss).step_batch(x, 1, rows, 0.5),
        lambda loss: pp.ProxRegressor(loss, n_threads=2).fit(rows, np.arange(40)),
        pp.check_laws,
    ):
        with pytest.raises(ValueError, match=r"Failing.subgradient\(.*lost") as caught:
            call(Failing(calls, cause))
        assert caught.value.__cause__ is cause
        with pytest.raises(KeyboardInterrupt):
            call(Failing(calls, KeyboardInterrupt()))
    assert x.tolist() == [1, 1, 1]
    assert capfd.readouterr() == ("", "")


def test_an_optimizer_works_after_an_exception() -> None:
    optimizer, x = pp.ProxPoint(Failing(1, KeyError())), np.zeros(1)
    with pytest.raises(ValueError, match="KeyError"):
        optimizer.step(x, 1, [1], 1)
    optimizer.step(x, 1, [1], 1)
    assert x[0] == -0.5
