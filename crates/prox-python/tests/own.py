"""A loss and a regularizer written in Python, as a user would write them."""

import math

import numpy as np

import proxpoint as pp
from proxpoint._arrays import Array


class OwnHuber(pp.Loss):
    """`pp.Huber(1)`, with a formula for its conjugate."""

    def value(self, z: float) -> float:
        return z * z / 2 if abs(z) <= 1 else abs(z) - 0.5

    def subgradient(self, z: float) -> float:
        return min(max(z, -1.0), 1.0)

    def conjugate(self, s: float) -> float:
        return s * s / 2 if abs(s) <= 1 else math.inf

    def conjugate_domain(self) -> tuple[float, float]:
        return -1.0, 1.0


class OwnL1(pp.Regularizer):
    """`pp.L1(mu)`, from its two required methods."""

    is_separable = True

    def __init__(self, mu: float) -> None:
        self.mu = mu

    def value(self, x: Array) -> float:
        return self.mu * float(np.abs(x).sum())

    def prox(self, eta: float, x: Array) -> Array:
        return np.asarray(np.sign(x) * np.maximum(np.abs(x) - eta * self.mu, 0))
