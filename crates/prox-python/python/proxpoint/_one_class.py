"""The model when only one class has weight, as in a bootstrap sample of a rare class."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ._data import Data
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome

# The margin from which every named loss is 0 to rounding: exp(-40) is 4e-18.
_SURE = 40.0


def outcome(settings: Settings, data: Data) -> "Outcome | None":
    """The constant model of that class, or None if two classes have weight.

    It has no loss and the least penalty, so nothing is better. It is None too where
    that does not hold, and the native module then refuses the single class.
    """
    if data.classes is None or data.weights is None:
        return None
    counted, columns = data.classes[data.weights > 0], data.rows.shape[1]
    if counted.min() < counted.max() or settings.function or not settings.fit_intercept:
        return None
    r, zeros = settings.regularizer, np.zeros(columns)
    if r is not None and np.any(r.prox(1.0, zeros)):
        return None
    margin = _SURE + (0 if data.offsets is None else abs(data.offsets).max())
    classes = np.arange(data.classes.max() + 1)
    intercepts = np.where(classes == counted[0], margin, -margin)
    if len(classes) == 2 and settings.loss != "softmax":
        intercepts = intercepts[1:]
    warnings.warn(
        "sample_weight leaves only one class, so the model always predicts it",
        stacklevel=4,
    )
    return {
        "model": (np.zeros((len(intercepts), columns)), intercepts),
        "objective": 0.0 if r is None else r.value(zeros),
        "gap": 0.0,
        "iterations": 0,
        "status": "converged",
        "separating_columns": [],
        # Every penalty gives this model.
        "cross_validation": ([(0.0, 0.0, 0.0)], 0) if settings.auto else None,
    }
