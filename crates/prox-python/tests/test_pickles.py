"""Pickles are stored data. The fixtures are never edited, and each new format adds its own."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import Generator
from numpy.testing import assert_allclose, assert_array_equal
from test_functions import LOSSES, REGULARIZERS

import proxpoint as pp
from proxpoint import _pickles, paper


def copied(value: Any) -> Any:
    return pickle.loads(pickle.dumps(value))


def test_functions_and_optimizers() -> None:
    built_ins = [row[0] for row in [*LOSSES, *REGULARIZERS[:-1]]]
    for value in [*built_ins, paper.Hinge(), pp.SoftmaxProxPoint(pp.L1(1))]:
        assert copied(value) == value and hash(copied(value)) == hash(value)
    optimizer = copied(pp.ProxPoint(pp.Huber(2), pp.L1(1)))
    assert repr(optimizer) == "ProxPoint(Huber(delta=2), L1(mu=1))"
    assert copied(optimizer.step(np.zeros(1), 1, [1], 4)).loss == 6


def test_partial_fit_goes_on_as_if_never_pickled(rng: Generator) -> None:
    X, y = rng.normal(size=(60, 3)), rng.integers(3, size=60)
    model = pp.ProxClassifier("softmax", l1=0.01).partial_fit(X, y, [0, 1, 2])
    assert_array_equal(
        copied(model).partial_fit(X, y).coef_, model.partial_fit(X, y).coef_
    )


def test_version_1() -> None:
    with (Path(__file__).parent / "fixtures/version-1.pickle").open("rb") as file:
        stored = pickle.load(file)
    optimizer = stored["optimizer"]
    assert optimizer.loss == pp.Huber(2)
    assert optimizer.regularizer == pp.Blocks(
        [(slice(1, None), pp.Weighted(pp.L1(1), [2, 3]))]
    )
    # It was fitted to y = 2a + 1, with a bound that does not bind.
    regressor = stored["regressor"]
    assert (
        regressor.get_params()
        == pp.ProxRegressor(regularizer=pp.Bounds(0, 9)).get_params()
    )
    assert_allclose(regressor.predict([[10]]), [21], rtol=1e-6)
    # It has seen 40 rows, of the class "low" at -1 and "high" at 1.
    classifier = stored["classifier"].partial_fit([[-1]], ["low"])
    assert classifier.n_samples_seen_ == 41
    assert classifier.predict([[-1], [1]]).tolist() == ["low", "high"]


def test_the_models_of_version_2() -> None:
    with (Path(__file__).parent / "fixtures/version-2-models.pickle").open(
        "rb"
    ) as file:
        stored = pickle.load(file)
    assert stored["losses"] == [pp.Tweedie(1.25, 3), pp.NegativeBinomial(0.5, 2)]
    # Both were fitted to the mean 1 at a = 0 and the mean 4 at a = 1.
    for name, parameter in [("tweedie", "power"), ("negative-binomial", "dispersion")]:
        assert getattr(stored[name], parameter) == 1.25
        assert_allclose(stored[name].predict([[2]]), [16], rtol=1e-5)
    # It has streamed 40 rows of y = (2a + 1, -a).
    targets = stored["targets"].partial_fit([[1]], [[3, -1]])
    assert targets.n_samples_seen_ == 41 and targets.joint
    assert_allclose(targets.predict([[1]]), [[3, -1]], atol=0.2)
    # The likelihood is r/((2r + 1)(r + 1)) for the hazard ratio r, which is best at √½.
    assert stored["cox"].ties == "breslow"
    assert_allclose(np.exp(stored["cox"].predict([[2]])), [0.5], rtol=1e-5)


@pytest.mark.parametrize(
    "value", [pp.L1(1), pp.ProxPoint(pp.Hinge()), pp.ProxRegressor()]
)
def test_a_later_version_is_refused(
    value: Any, monkeypatch: pytest.MonkeyPatch
) -> None:
    with monkeypatch.context() as patch:
        patch.setattr(_pickles, "FORMAT_VERSION", 99)
        stored = pickle.dumps(value)
    with pytest.raises(ValueError, match="version 99.*upgrade"):
        pickle.loads(stored)
