"""What both sides solve, and its objective computed apart from any solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from datasets import Array
from problem import QUANTILE
from scipy import optimize, sparse, special, stats

Loss = Literal[
    "squared",
    "logistic",
    "huber",
    "squared-hinge",
    "poisson",
    "gamma",
    "quantile",
    "softmax",
    "tweedie",
    "cox",
]
Penalty = Literal["none", "l1", "l2", "net", "groups", "slope", "joint"]

FALSE_DISCOVERY_RATE = 0.1
TWEEDIE_POWER = 1.5

# The weights of shape (scores, columns), and the intercepts.
Model = tuple[Array, Array]
# Some of a task's values, by their place, each with its model.
Answer = dict[int, Model]
# The part that is timed. It takes a tolerance, and its result reads the answer.
Fit = Callable[[float], Callable[[], Answer]]


@dataclass(frozen=True)
class Task:
    """The least weighted mean loss + value·penalty, for each of `values` in turn.

    Two classes are ±1, and more are counted from 0. "l2" is ‖w‖²/2, "net" adds that to
    ‖w‖₁, and "groups" is Σ √size·‖w_g‖₂ over runs of `group_size` columns. With `folds`,
    cross-validation chooses one value, and the answer is the fit to all rows there.

    "joint" makes a group of each column's weights in all scores. Several targets are the
    columns of `targets`, and so are Cox's times and events.
    """

    features: Array
    targets: Array
    loss: Loss
    penalty: Penalty
    values: tuple[float, ...] = (0.0,)
    weights: Array | None = None
    folds: int = 0
    group_size: int = 1
    is_nonnegative: bool = False

    @property
    def has_intercept(self) -> bool:
        """LIBLINEAR, the peer for the squared hinge, has no free intercept."""
        return self.loss != "squared-hinge"

    @property
    def rows(self) -> int:
        """The number of rows."""
        return int(self.features.shape[0])

    @property
    def columns(self) -> int:
        """The number of columns."""
        return int(self.features.shape[1])

    @property
    def size(self) -> int:
        """The bytes of the data."""
        x = self.features
        parts = [x.data, x.indices, x.indptr] if sparse.issparse(x) else [x]
        return sum(part.nbytes for part in [*parts, self.targets])

    @property
    def group_starts(self) -> Array:
        """The first column of each group."""
        return np.arange(0, self.columns, self.group_size)

    @property
    def slope_weights(self) -> Array:
        """The Benjamini–Hochberg sequence."""
        ranks = np.arange(1, self.columns + 1)
        return stats.norm.isf(FALSE_DISCOVERY_RATE * ranks / (2 * self.columns))

    def objectives(self, answer: Answer) -> dict[int, float]:
        """The objective at each place of the answer."""
        return {
            place: self._mean_loss(*model) + self.values[place] * self._cost(model[0])
            for place, model in answer.items()
        }

    def threshold(self) -> float:
        """λ, the least value that leaves no weight."""
        slopes = np.abs(self.features.T @ self._slopes_at_best_constant()) / self.rows
        if self.penalty == "groups":
            norms, sizes = self._groups(slopes)
            return float(np.max(norms / np.sqrt(sizes)))
        if self.penalty == "joint":
            return float(np.sqrt(np.mean(slopes**2, axis=1)).max())
        if self.penalty == "slope":
            sums = np.cumsum(np.sort(slopes)[::-1])
            return float(np.max(sums / np.cumsum(self.slope_weights)))
        return float(slopes.max())

    def _mean_loss(self, w: Array, intercepts: Array) -> float:
        """Poisson, gamma and Tweedie count half the deviance, and scores against the rest add up."""
        z = np.asarray(self.features @ w.T, float) + intercepts
        if self.loss == "cox":
            return self._partial_likelihood(z[:, 0])[0]
        y = self.targets.reshape(self.rows, -1)
        if z.shape[1] > y.shape[1]:
            y = np.where(y == np.arange(z.shape[1]), 1.0, -1.0)
        match self.loss:
            case "squared":
                losses = (z - y) ** 2 / 2
            case "logistic":
                losses = np.logaddexp(0, -y * z)
            case "huber":
                losses = special.huber(1, z - y)
            case "squared-hinge":
                losses = np.maximum(0, 1 - y * z) ** 2 / 2
            case "poisson":
                losses = special.kl_div(y, np.exp(z))
            case "gamma":
                losses = special.kl_div(1, y * np.exp(-z))
            case "tweedie":
                a, b = TWEEDIE_POWER - 1, 2 - TWEEDIE_POWER
                losses = y * np.exp(-a * z) / a + np.exp(b * z) / b - y**b / (a * b)
            case "quantile":
                losses = np.maximum(QUANTILE * (y - z), (QUANTILE - 1) * (y - z))
            case "softmax":
                losses = -special.log_softmax(z, axis=1) * (y > 0)
        return float(np.average(losses.sum(axis=1), weights=self.weights))

    def _partial_likelihood(self, z: Array) -> tuple[float, Array]:
        """Cox's mean loss with Efron's ties, and the derivatives of the whole loss."""
        times, events = self.targets.T
        risks, total, slopes = np.exp(z), -events @ z, -events
        for time in np.unique(times[events == 1]):
            at_risk, tied = risks * (times >= time), risks * events * (times == time)
            gone = np.linspace(0, 1, np.count_nonzero(tied), endpoint=False)
            sums = at_risk.sum() - gone * tied.sum()
            total += np.log(sums).sum()
            slopes += at_risk * (1 / sums).sum() - tied * (gone / sums).sum()
        return float(total / self.rows), slopes

    def _cost(self, w: Array) -> float:
        if self.is_nonnegative and w.min() < 0:
            return np.inf
        if self.penalty == "groups":
            norms, sizes = self._groups(w[0])
            return float(norms @ np.sqrt(sizes))
        if self.penalty == "joint":
            return float(np.sqrt(len(w)) * np.linalg.norm(w, axis=0).sum())
        if self.penalty == "slope":
            return float(np.sort(np.abs(w[0]))[::-1] @ self.slope_weights)
        l1, l2 = (self.penalty in (name, "net") for name in ("l1", "l2"))
        return float(l1 * np.abs(w).sum() + l2 * np.vdot(w, w) / 2)

    def _groups(self, vector: Array) -> tuple[Array, Array]:
        """Each group's norm and size."""
        norms = np.sqrt(np.add.reduceat(vector**2, self.group_starts))
        return norms, np.diff(self.group_starts, append=self.columns)

    def _slopes_at_best_constant(self) -> Array:
        y = self.targets
        match self.loss:
            case "squared" | "poisson":
                return y.mean(axis=0) - y
            case "cox":
                return self._partial_likelihood(np.zeros(self.rows))[1]
            case "logistic":
                return (y.mean() - y) / 2
            case "gamma":
                return 1 - y / y.mean()
            case "squared-hinge":
                return -y
            case "huber":
                centre = optimize.brentq(
                    lambda z: np.clip(z - y, -1, 1).sum(), y.min(), y.max()
                )
                return np.clip(centre - y, -1, 1)
            case "softmax":
                is_own = y[:, None] == np.unique(y)
                return is_own.mean(axis=0) - is_own
        raise ValueError(f"the {self.loss} loss has no single gradient")


def model_of(estimator: Any) -> Model:
    """The model of an estimator in the style of scikit-learn."""
    weights = np.atleast_2d(np.squeeze(estimator.coef_))
    return weights, np.ravel(getattr(estimator, "intercept_", 0))


def place_of(task: Task, value: float) -> int:
    """The place of the value that cross-validation chose."""
    return int(np.argmin(np.abs(np.log(np.divide(task.values, value)))))
