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
