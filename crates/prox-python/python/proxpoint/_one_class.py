"""The model when only one class has weight, as in a bootstrap sample of a rare class."""

from typing import TYPE_CHECKING

import numpy as np

from . import _core
from ._data import Data
from ._settings import Settings
from ._slips import warn

if TYPE_CHECKING:
    from ._core import Outcome, Search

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
    """The constant model of that class, or None if it is not known to be the best."""
    columns = data.rows.shape[1]
    if data.classes is None or not (found := _core.one_class(settings, data, columns)):
        return None
    warn("sample_weight leaves only one class, so the model always predicts it")
    intercepts, objective = found
    return {
        "model": (np.zeros((len(intercepts), columns)), np.array(intercepts)),
        "objective": objective,
        "gap": 0.0,
        "iterations": 0,
        "status": "converged",
        "passes": 0,
        "methods": [],
        "separating_columns": [],
        "cross_validation": _NO_SEARCH if settings.auto else None,
    }
