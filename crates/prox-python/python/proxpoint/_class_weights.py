"""A classifier's ``class_weight``."""

from collections.abc import Callable

import numpy as np

from . import _arrays, _core
from ._arrays import Array
from ._data import Data


def factors(
    class_weight: object, classes: Array, totals: Callable[[], Array]
) -> Array | None:
    """The factor on the weights of each class's rows. `totals` gives their sums."""
    if class_weight is None:
        return None
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.array(_core.balanced_factors(totals().tolist()))
    if not hasattr(class_weight, "items"):
        raise ValueError(
            f'class_weight must be "balanced", a dict or None, not {class_weight!r}'
        )
    given, labels = dict(class_weight.items()), classes.tolist()
    # An unknown key is allowed, as a fold may lack that class. But if a class also has
    # no key, the unknown one is probably misspelt.
    if (unknown := given.keys() - set(labels)) and not given.keys() >= set(labels):
        raise ValueError(f"class_weight names {unknown}, but the classes are {labels}")
    found = _arrays.real("class_weight", [given.get(label, 1) for label in labels])
    if not (np.isfinite(found).all() and found.min() >= 0 and found.any()):
        raise ValueError(
            f"class_weight must be finite, at least 0 and not all 0, but is {given}"
        )
    return found.astype(np.float64)


def totals(data: Data, classes: int) -> Array:
    """The weight of the rows of each class."""
    assert data.classes is not None
    return np.bincount(data.classes, data.weights, classes).astype(np.float64)


def applied(data: Data, factors: Array | None) -> Data:
    if factors is None:
        return data
    own = factors[data.classes]
    return data._replace(weights=own if data.weights is None else own * data.weights)
