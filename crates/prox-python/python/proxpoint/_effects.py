"""The table of a model's effects."""

import importlib.util
from typing import Any

import numpy as np

from . import _core, _settings
from ._slips import warn


def table(estimator: Any, exp: bool) -> Any:
    weights, intercepts = estimator._model()
    loss = estimator._loss_name
    of_logarithms = {*_core.log_link_losses(), *_settings.WITH_PROBABILITIES, "cox"}
    if exp and loss not in of_logarithms:
        warn(
            f"the coefficients of the {loss} loss add to its prediction, so those of "
            "exp=True are no factors on it"
        )
    names, levels = zip(("(intercept)", None), *estimator._coefficients())
    effects, scores = np.c_[intercepts, weights].ravel(), len(weights)
    if loss == "cox":
        names, levels, effects = names[1:], levels[1:], effects[1:]
    columns: dict[str, Any] = {}
    if scores > 1:
        outputs = getattr(
            estimator, "classes_", estimator._target_names or range(scores)
        )
        key = "class" if hasattr(estimator, "classes_") else "target"
        columns[key] = np.repeat(outputs, len(names)).tolist()
    columns["column"] = [str(name) for name in names] * scores
    columns["level"] = list(levels) * scores
    with np.errstate(over="ignore"):
        columns["factor" if exp else "weight"] = np.exp(effects) if exp else effects
    encoding = estimator._encoding
    for library in (encoding.library if encoding else "pandas", "pandas", "polars"):
        if library in ("pandas", "polars") and importlib.util.find_spec(library):
            return importlib.import_module(library).DataFrame(columns)
    raise ImportError("coef_table needs pandas or polars; see coef_names_ and coef_")
