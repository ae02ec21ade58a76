"""The model when only one class has weight, as in a bootstrap sample of a rare class."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ._data import Data
from ._settings import Settings

if TYPE_CHECKING:
    from ._core import Outcome, Search

# The margin from which every named loss is 0 to rounding: exp(-40) is 4e-18.
_SURE = 40.0

# Every penalty gives the same model.
_NO_SEARCH: "Search" = {
    "candidates": [(0.0, 0.0, 0.0, 0)],
    "fold_losses": [[0.0]],
    "chosen": 0,
    "least": 0,
    "one_standard_error": 0,
    "starts_at_threshold": False,
    "has_levelled": True,
    "unconverged": 0,
}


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
        "cross_validation": _NO_SEARCH if settings.auto else None,
    }
