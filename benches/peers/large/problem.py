"""A problem, and its objective computed apart from any solver."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from datasets import Array
from scipy import sparse, special

Loss = Literal["squared", "logistic", "hinge", "poisson", "quantile", "softmax"]

QUANTILE = 0.9
GROUP_SIZE = 10


@dataclass(frozen=True)
class Problem:
    """The least mean loss + l1·‖w‖₁ + l2·‖w‖²/2 + group·Σ‖w_g‖₂, for each l1 in turn.

    `targets` has a row for each model, or for softmax one row of classes. Groups are
    runs of `GROUP_SIZE` columns. An answer is an array of shape (l1s, outputs,
    columns + 1), with the intercept last.
    """

    features: Array
    targets: Array
    loss: Loss
    l1s: tuple[float, ...] = (0.0,)
    l2: float = 0.0
    group: float = 0.0

    @property
    def has_intercept(self) -> bool:
        """The fastest solvers of the hinge loss have no free intercept."""
        return self.loss != "hinge"

    @property
    def rows(self) -> int:
        """The number of rows."""
        return int(self.features.shape[0])

    @property
    def cost(self) -> float:
        """The C of the same problem as ‖w‖²/2 + C·Σ loss."""
        return 1 / (self.rows * self.l2)

    def arrays(self) -> dict[str, Array]:
        """All of the data, as flat arrays."""
        x = self.features
        if not sparse.issparse(x):
            return {"values": x, "targets": self.targets}
        places = {"starts": x.indptr, "indices": x.indices}
        return {"values": x.data, "targets": self.targets, **places}

    def thinned(self) -> "Problem":
        """Every tenth row, with the same penalty."""
        return replace(
            self, features=self.features[::10], targets=self.targets[:, ::10]
        )

    def objectives(self, answer: Array) -> Array:
        """For each l1, the sum of the models' objectives."""
        pairs = zip(self.l1s, answer, strict=True)
        return np.array([self.objective(l1, models) for l1, models in pairs])

    def objective(self, l1: float, models: Array) -> float:
        """The Poisson loss counts as half the deviance."""
        w, y = models[:, :-1], self.targets
        z = (self.features @ w.T).T + models[:, -1:]
        match self.loss:
            case "squared":
                losses = (z - y) ** 2 / 2
            case "logistic":
                losses = np.logaddexp(0, -y * z)
            case "hinge":
                losses = np.maximum(0, 1 - y * z)
            case "poisson":
                losses = special.kl_div(y, np.exp(z))
            case "quantile":
                losses = np.maximum(QUANTILE * (y - z), (QUANTILE - 1) * (y - z))
            case "softmax":
                own = np.take_along_axis(z, y.astype(int), axis=0)
                losses = special.logsumexp(z, axis=0) - own
        penalty = l1 * np.abs(w).sum() + self.l2 * (w**2).sum() / 2
        return float(losses.sum() / self.rows + penalty + self.group * norms(w).sum())

    def slopes_at_zero(self) -> Array:
        """The gradient in w at the best constant, for the squared or logistic loss."""
        y = self.targets[0] / (2 if self.loss == "logistic" else 1)
        return self.features.T @ (y.mean() - y) / self.rows


def norms(w: Array) -> Array:
    """The norm of each group, along the last axis."""
    starts = np.arange(0, w.shape[-1], GROUP_SIZE)
    return np.sqrt(np.add.reduceat(w**2, starts, axis=-1))
