"""Losses and regularizers by themselves, against their formulas."""

import math
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber, OwnL1

import proxpoint as pp

INF = math.inf

# A loss, its value at -0.5 and at 2, a slope, and the conjugate there.
LOSSES = [
    (pp.HalfSquared(), 0.125, 2, 3, 4.5),
    (
        pp.Logistic(),
        math.log1p(math.exp(-0.5)),
        math.log1p(math.e**2),
        0.5,
        -math.log(2),
    ),
    (pp.Hinge(), 0, 2, 1.5, INF),
    (pp.SquaredHinge(), 0, 2, 3, 4.5),
    (pp.Absolute(), 0.5, 2, -1, 0),
    (pp.Quantile(p=0.75), 0.125, 1.5, -0.5, INF),
    (pp.Huber(delta=1), 0.125, 1.5, 0.5, 0.125),
    (pp.EpsilonInsensitive(epsilon=1), 0, 1, -0.5, 0.5),
    (pp.Exponential(), math.exp(-0.5), math.exp(2), 1, -1),
    (pp.NegLog(), INF, -math.log(2), -1, -1),
    (pp.Interval(lower=-1, upper=1.5), 0, INF, 2, 3),
    (pp.Tweedie(power=1.5, y=1), 4 * math.cosh(0.25), 4 * math.cosh(1), 0, -4),
    (
        pp.NegativeBinomial(dispersion=1, y=1),
        2 * math.log(2 * math.cosh(0.25)),
        2 * math.log(2 * math.cosh(1)),
        0,
        -2 * math.log(2),
    ),
]

X = [3.0, -4.0]
# A regularizer, its value at X, and its prox there for eta = 1.
REGULARIZERS = [
    (pp.Zero(), 0, X),
    (pp.L1(mu=1), 7, [2, -3]),
    (pp.SquaredL2(mu=1), 12.5, [1.5, -2]),
    (pp.ElasticNet(l1=1, l2=3), 44.5, [0.5, -0.75]),
    (pp.L2Norm(mu=1), 5, [2.4, -3.2]),
    (pp.LinfNorm(mu=3), 12, [2, -2]),
    (pp.GroupL2(mu=1, sizes=np.array([2])), 5, [2.4, -3.2]),
    (pp.GroupLasso(dimension=2, groups=[(2, [1])]), 8, [3, -2]),
    (pp.SparseGroupLasso(1, pp.GroupL2(0.5, [1, 1])), 10.5, [1.5, -2.5]),
    (
        pp.SparseGroupLasso(1, pp.GroupLasso(2, []), 1, [2, 1], nonnegative=True),
        INF,
        [1 / 3, 0],
    ),
    (pp.TotalVariation(mu=1), 7, [2, -3]),
    (pp.FusedLasso(l1=2, mu=1), 21, [0, -1]),
    (pp.SortedL1(weights=[1, 0.5]), 5.5, [2.5, -3]),
    (pp.Bounds(lower=0, upper=INF), INF, [3, 0]),
    (pp.L2Ball(radius=1), INF, [0.6, -0.8]),
    (pp.L1Ball(radius=3), INF, [1, -2]),
    (pp.Simplex(total=2), INF, [2, 0]),
    (pp.Monotone.increasing(), INF, [-0.5, -0.5]),
    (pp.Monotone.decreasing(), 0, X),
    (pp.HalfSpace(a=[1, -1], b=3), INF, [1, -2]),
    (pp.SecondOrderCone(), INF, [3.5, -3.5]),
    (pp.Affine(A=[[1, 1]], b=[3]), INF, [5, -2]),
    (pp.Quadratic(Q=[[2, 1], [1, 2]]), 13, [13 / 8, -15 / 8]),
    (pp.NuclearNorm(mu=1, shape=(2, 1)), 5, [2.4, -3.2]),
    (pp.Tilted(pp.L1(1), c=[0.5, 2]), 0.5, [1.5, -5]),
    (pp.Shifted(pp.L1(1), centre=[3, 0]), 4, [3, -3]),
    (pp.Scaled(pp.L1(1), factor=2), 14, [1, -2]),
    (pp.Weighted(pp.L1(1), weights=[0, 2]), 8, [3, -2]),
    (pp.Bounded(pp.L1(1), lower=[0, -1], upper=[5, 1]), INF, [2, -1]),
    (pp.Blocks([(slice(1, None), pp.L1(1))]), 4, [3, -3]),
    (pp.Blocks([(range(1), pp.L1(1)), ((1, 2), pp.SquaredL2(1))]), 11, [2, -2]),
    (pp.Weighted(OwnL1(1), [0, 2]), 8, [3, -2]),
]


@pytest.mark.parametrize(("h", "left", "right", "s", "conjugate"), LOSSES)
def test_loss(
    h: pp.Loss, left: float, right: float, s: float, conjugate: float
) -> None:
    assert_allclose(h.value([-0.5, 2]), [left, right], rtol=1e-15)
    assert h.conjugate(s) == pytest.approx(conjugate, rel=1e-15)
    grid = np.linspace(-4, 4, 8001)
    costs = h.value(grid) + (grid - 2) ** 2 / (2 * 0.5)
    assert h.prox(0.5, 2) == pytest.approx(grid[costs.argmin()], abs=1e-3)
    assert h.envelope(0.5, 2) == pytest.approx(costs.min(), abs=1e-5)
    assert h.solve_dual(0.5, 2) == pytest.approx((2 - h.prox(0.5, 2)) / 0.5, abs=1e-14)


def test_a_loss_keeps_the_shape_and_float_type_of_its_argument() -> None:
    z = np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3))
    assert_array_equal(pp.HalfSquared().value(z), z * z / 2, strict=True)
    assert_array_equal(pp.HalfSquared().prox([[1], [3]], z), z / [[2], [4]])
    assert type(pp.Hinge().subgradient(2)) is float
    assert pp.Logistic().derivatives(0) == (0.5, 0.25)
    assert pp.Hinge().derivatives(1) is None


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("r", "value", "prox"), REGULARIZERS)
def test_regularizer(r: pp.Regularizer, value: float, prox: Any, dtype: type) -> None:
    x = np.array(X, dtype)
    found = r.prox(1, x)
    assert found.dtype == dtype and x.tolist() == X
    assert_allclose(found, prox, rtol=1e-6)
    assert r.value(x) == pytest.approx(value, rel=1e-6)
    envelope = r.value(found) + np.sum((x - prox) ** 2) / 2
    assert r.envelope(1, x) == pytest.approx(envelope, rel=1e-6)


def test_every_built_in_is_listed() -> None:
    exported = {getattr(pp, name) for name in pp.__all__}
    built_in = {cls for cls in exported if getattr(cls, "_kind", None)}
    assert built_in == {type(row[0]) for row in [*LOSSES, *REGULARIZERS]}


def test_conjugates_of_regularizers() -> None:
    assert pp.SquaredL2(0.5).conjugate(X) == 25
    assert (pp.L1(4).conjugate(X), pp.L1(3).conjugate(X)) == (0, INF)
    assert pp.L2Norm(2).conjugate_gauge(X) == pytest.approx(2.5)
    assert OwnL1(1).conjugate(np.array(X)) is None


def test_own_classes_get_the_provided_methods() -> None:
    assert (OwnHuber().prox(1, 5), OwnHuber().solve_dual(1, 1)) == (4, 0.5)
    assert OwnHuber().envelope(1, 5) == 4
    assert OwnL1(1).envelope(1, X) == 6


def test_an_override_is_used_and_may_call_the_provided_method() -> None:
    calls = []

    class Counted(OwnHuber):
        def solve_dual(self, alpha: float, beta: float) -> float:
            calls.append((alpha, beta))
            return float(super().solve_dual(alpha, beta))

    assert pp.ProxPoint(Counted()).step(np.zeros(1), 1, [1], 1).dual == 0.5
    assert calls == [(1, 1)]


def test_a_built_in_cannot_be_overridden_in_vain() -> None:
    with pytest.raises(TypeError, match="subclass Loss instead"):
        type("Twice", (pp.Hinge,), {"value": lambda self, z: 2 * z})


def test_laws_hold_for_right_classes() -> None:
    pp.check_laws(OwnHuber(), OwnL1(0.5), cases=8)
    pp.check_laws(pp.Simplex(), cases=8)


def test_laws_check_a_claim_of_symmetry() -> None:
    class Symmetric(OwnL1):
        is_absolutely_symmetric = True

    class OneSided(Symmetric):
        def value(self, x: Any) -> float:
            return float(np.maximum(x, 0).sum())

        def prox(self, eta: float, x: Any) -> Any:
            return x - np.clip(x, 0, eta)

    pp.check_laws(Symmetric(0.5), cases=8)
    with pytest.raises(AssertionError, match="is_absolutely_symmetric"):
        pp.check_laws(OneSided(1))


def test_laws_find_a_wrong_conjugate_and_a_wrong_prox() -> None:
    class WrongConjugate(OwnHuber):
        def conjugate(self, s: float) -> float:
            return 2 * super().conjugate(s)

    class WrongProx(OwnL1):
        def prox(self, eta: float, x: Any) -> Any:
            return super().prox(2 * eta, x)

    for subject in (WrongConjugate(), WrongProx(1)):
        with pytest.raises(pp.LawViolation, match="input: ") as caught:
            pp.check_laws(subject)
        assert caught.value.law in str(caught.value)
