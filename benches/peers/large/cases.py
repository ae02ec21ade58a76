"""The table of problems, each with its optimum and the fastest other tool for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import datasets
import numpy as np
import tools
from datasets import Array, Labelled
from problem import Loss, Problem, norms

PATH_LENGTH = 30


@dataclass(frozen=True)
class Rows:
    """A data set, and the features and targets that a problem takes from it."""

    data: str
    name: str
    select: Callable[[Array, Array], Labelled]


def signs(is_positive: Array) -> Array:
    """Classes as ±1."""
    return np.where(is_positive, 1.0, -1.0)


def shirts(x: Array, y: Array) -> Labelled:
    """Shirts against T-shirts."""
    kept = np.isin(y, (0, 6))
    return x[kept], signs(y[kept] == 6)


def acquisitions(x: Array, topics: Array) -> Labelled:
    """Stories with the topic acq against the others."""
    return x, signs(["acq" in story.split() for story in topics])


def ten_classes(x: Array, y: Array) -> Labelled:
    """Each class against the rest, in the first 10,000 rows."""
    return x[:10_000], signs(y[:10_000] == np.arange(10)[:, None])


A9A = Rows("a9a", "a9a", lambda x, y: (x, y))
REUTERS = Rows("reuters", "reuters", acquisitions)
SHIRTS = Rows("fashion", "fashion shirts", shirts)
SHOES = Rows("fashion", "fashion shoes", lambda x, y: (x, signs(np.isin(y, (5, 7, 9)))))
TEN = Rows("fashion", "fashion 10,000, ten models", ten_classes)
CLASSES = Rows("fashion", "fashion 10,000", lambda x, y: (x[:10_000], y[:10_000]))
DELAYS = Rows("flights", "flights", lambda x, y: (x, y))
LATENESS = Rows("flights", "flights", lambda x, y: (x, np.maximum(y, 0)))
NCI60 = Rows("nci60", "nci60", lambda x, y: (x, signs(y == "RENAL")))
KHAN = Rows("khan", "khan", lambda x, y: (x, signs(y == 2)))


@dataclass(frozen=True)
class Case:
    """A line of the table.

    `optimum` is the least objective, to seven digits; for a path, at its last point.
    The peer gets there at the tolerance 10^−`digits`, and not at √10 times that. `l2`
    is in units of 1/n. `l1` and `group` divide λ, the least penalty that leaves no
    weight.
    """

    rows: Rows
    loss: Loss
    optimum: float
    peer: tools.Tool
    digits: float
    l2: float = 0
    l1: int = 0
    group: int = 0
    is_net: bool = False
    is_path: bool = False

    @property
    def name(self) -> str:
        """As printed, and as filters see it."""
        if self.l2:
            penalty = f"l2 = {self.l2:g}/n"
        elif self.group:
            penalty = f"groups = λ/{self.group}"
        else:
            penalty = f"l1 = {'l2 = ' * self.is_net}λ/{self.l1}"
        return f"{self.rows.name}: {self.loss}, {'path to ' * self.is_path}{penalty}"

    def problem(self, folder: Path) -> Problem:
        """The problem on the data in this folder."""
        features, targets = self.rows.select(*datasets.load(folder, self.rows.data))
        problem = Problem(features, np.atleast_2d(targets).astype(float), self.loss)
        if self.l2:
            return replace(problem, l2=self.l2 / problem.rows)
        slopes = problem.slopes_at_zero()
        if self.group:
            return replace(problem, group=norms(slopes).max() / self.group)
        largest = np.abs(slopes).max()
        l1s = np.geomspace(largest, largest / self.l1, PATH_LENGTH).tolist()
        l2 = l1s[-1] if self.is_net else 0.0
        return replace(problem, l1s=tuple(l1s if self.is_path else l1s[-1:]), l2=l2)


CASES = [
    Case(A9A, "logistic", 0.3233492, tools.glum, 2.5, l2=1),
    Case(REUTERS, "logistic", 0.1946686, tools.cyanure, 3, l2=1),
    Case(REUTERS, "logistic", 0.01563235, tools.liblinear, 0.5, l2=0.01),
    Case(REUTERS, "hinge", 0.06151673, tools.linear_svc, 2, l2=1),
    Case(REUTERS, "squared", 0.2194858, tools.skglm, 4, l1=10),
    Case(REUTERS, "squared", 0.09141057, tools.skglm, 5, l1=100),
    Case(REUTERS, "squared", 0.03686869, tools.skglm, 5.5, l1=1000),
    Case(REUTERS, "logistic", 0.1341896, tools.skglm, 3.5, l1=100),
    Case(SHIRTS, "logistic", 0.2772324, tools.newton_cholesky, 3, l2=0.01),
    Case(SHIRTS, "hinge", 0.2933794, tools.rehline, 4, l2=1),
    Case(SHIRTS, "logistic", 0.3540725, tools.adelie, 5.5, l1=100),
    Case(SHOES, "logistic", 0.005151907, tools.cyanure, 2.5, l2=1),
    Case(SHOES, "squared", 0.06823944, tools.gram_descent, 2.5, l1=100, is_net=True),
    Case(TEN, "logistic", 0.6545308, tools.newton_cg, 4.5, l2=1),
    Case(DELAYS, "squared", 152.1807, tools.adelie, 6, l2=1),
    Case(LATENESS, "poisson", 11.58641, tools.newton_cholesky, -1.5, l2=100),
    Case(NCI60, "squared", 0.01236976, tools.adelie, 7, l1=100),
    Case(NCI60, "squared", 0.01236976, tools.adelie, 7.5, l1=100, is_path=True),
    Case(KHAN, "logistic", 0.2207246, tools.skglm, 2.5, l1=10),
]

# Timed in the same way, but left out of the geometric mean.
FURTHER_CASES = [
    Case(DELAYS, "quantile", 3.565084, tools.rehline, 1, l2=100),
    Case(REUTERS, "squared", 0.2194580, tools.adelie, 5, group=10),
    Case(CLASSES, "softmax", 0.2757177, tools.newton_cg, 4.5, l2=1),
]
