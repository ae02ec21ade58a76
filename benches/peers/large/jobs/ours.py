"""The tasks as a user of proxpoint writes them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import proxpoint as pp
from problem import QUANTILE

from .task import TWEEDIE_POWER, Answer, Task, model_of, place_of


class Ours:
    """A `Fit`, which also counts the work of its last run where the package tells."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.result: Any = None
        self.settings: dict[str, Any] = {
            "fit_intercept": task.has_intercept,
            "nonnegative": task.is_nonnegative,
        }
        value = task.values[0]
        match task.penalty:
            case "l1" | "l2" if task.folds:
                self.settings |= {"candidates": task.values, "folds": task.folds}
                self.settings[task.penalty] = "auto"
            case "l1" | "l2":
                self.settings[task.penalty] = value
            case "net":
                self.settings |= {"l1": value, "l2": value}
            case "groups":
                groups = np.arange(task.columns) // task.group_size
                self.settings |= {"group_l2": value, "groups": groups}
            case "joint":
                self.settings |= {"group_l2": value, "joint": True}
            case "slope":
                self.settings["regularizer"] = pp.SortedL1(value * task.slope_weights)
        if task.loss == "quantile":
            self.settings["quantile"] = QUANTILE
        elif task.loss == "tweedie":
            self.settings["power"] = TWEEDIE_POWER

    def __call__(self, tolerance: float) -> Callable[[], Answer]:
        """Fits, and returns what reads the answer."""
        task, self.result = self.task, None
        has_classes = task.loss in ("logistic", "squared-hinge", "softmax")
        kind = pp.ProxClassifier if has_classes else pp.ProxRegressor
        model: Any = (
            pp.ProxCox(l1=task.values[0], tol=tolerance)
            if task.loss == "cox"
            else kind(task.loss, tol=tolerance, **self.settings)
        )
        x, y = task.features, task.targets
        if len(task.values) > 1 and not task.folds:
            varied = "group_l2" if task.penalty == "joint" else task.penalty
            path = self.result = pp.path(model, x, y, varied, task.values)
            return lambda: dict(
                enumerate(zip(map(np.atleast_2d, path.coefs), path.intercepts))
            )
        self.result = model.fit(x, y, sample_weight=task.weights)
        place = place_of(task, getattr(model, f"{task.penalty}_")) if task.folds else 0
        return lambda: {place: model_of(model)}

    def work(self) -> str:
        """The iterations and the passes over the data; after a search, of its last fit."""
        counts = {
            "iterations": ("n_iter_", "iterations"),
            "passes": ("n_passes_", "passes"),
        }
        return ", ".join(
            f"{np.sum(getattr(self.result, name)):.4g} {unit}"
            for unit, names in counts.items()
            for name in names
            if hasattr(self.result, name)
        )
