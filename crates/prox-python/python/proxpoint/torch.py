"""APROX and prox-linear steps as PyTorch optimizers. They need the ``torch`` extra.

APROX is from Asi and Duchi (2019), and the stochastic prox-linear method from Duchi and
Ruan (2018). A step runs on the CPU, in float64, on a flat copy of the parameters.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from . import _arrays
from ._arrays import Array
from ._interface import Loss, Regularizer
from .losses import Hinge
from .regularizers import Blocks
from .steps import ProxPoint, prox_linear, prox_linear_batch

__all__ = ["AProx", "ProxLinear"]


class _ModelOptimizer(torch.optim.Optimizer):
    """Steps on a loss of linearized values. A group has an ``lr`` and a ``regularizer``."""

    def __init__(
        self, params: Iterable[Any], lr: float, regularizer: Regularizer | None
    ) -> None:
        _arrays.step_sizes("lr", _arrays.shaped("lr", lr, np.float64, ()))
        super().__init__(params, {"lr": lr, "regularizer": regularizer})

    def _groups(self) -> list[tuple[dict[str, Any], list[Tensor]]]:
        """Each group with those of its parameters that can move."""
        groups = (
            (group, [p for p in group["params"] if p.requires_grad])
            for group in self.param_groups
            # A schedule may begin or end at 0.
            if group["lr"] != 0
        )
        return [(group, params) for group, params in groups if params]

    def _parameters(self) -> list[Tensor]:
        return [p for _, params in self._groups() for p in params]

    def _move(self, loss: Loss, values: Array, gradients: Array) -> None:
        groups, parameters = self._groups(), self._parameters()
        lengths = [sum(p.numel() for p in params) for _, params in groups]
        ends = np.cumsum(lengths).tolist()
        blocks = [
            ((end - length, end), group["regularizer"])
            for (group, _), length, end in zip(groups, lengths, ends)
            if group["regularizer"] is not None
        ]
        optimizer = ProxPoint(loss, Blocks(blocks) if blocks else None)
        rates = [float(group["lr"]) for group, _ in groups]
        x = _flatten(parameters, parameters)
        if len(set(rates)) > 1:
            if len(values) > 1:
                raise ValueError("a step on several values needs one lr for all groups")
            a = gradients[0]
            optimizer.step(x, np.repeat(rates, lengths), a, values[0] - a @ x)
        elif len(values) == 1:
            prox_linear(optimizer, x, rates[0], values[0], gradients[0])
        else:
            prox_linear_batch(optimizer, x, rates[0], values, gradients)
        parts = torch.from_numpy(x).split([p.numel() for p in parameters])
        with torch.no_grad():
            for p, part in zip(parameters, parts):
                p.copy_(part.view(p.shape))


def _flatten(tensors: Sequence[Tensor | None], parameters: Sequence[Tensor]) -> Array:
    """One float64 vector, with zeros for a parameter whose tensor is missing."""
    if any(p.is_complex() for p in parameters):
        raise TypeError("the parameters must be real")
    parts = [
        torch.zeros_like(p) if tensor is None else tensor.detach().to_dense()
        for tensor, p in zip(tensors, parameters)
    ]
    return np.concatenate([part.cpu().double().numpy().ravel() for part in parts])


class AProx(_ModelOptimizer):
    """The exact step on the cost's linearization, cut off at the cost's lower bound.

    With no regularizer it is a gradient step of size
    ``min(lr, (cost - lower_bound) / ‖gradient‖²)``, so a large `lr` does no harm.

    Parameters
    ----------
    params : iterable of tensors or of groups
        As for any optimizer. Groups that differ in ``lr`` need separable regularizers.
    lr : float, default=1
        The step size.
    regularizer : Regularizer, optional
        The penalty on each group's parameters, as one flat vector.
    lower_bound : float, default=0
        A number that the cost never falls below.
    """

    def __init__(
        self,
        params: Iterable[Any],
        lr: float = 1.0,
        regularizer: Regularizer | None = None,
        *,
        lower_bound: float = 0.0,
    ) -> None:
        super().__init__(params, lr, regularizer)
        # A copy or a pickle of an optimizer keeps its defaults, and no other attribute.
        self.defaults["lower_bound"] = _arrays.number("lower_bound", lower_bound)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Take a step, and return the cost before it.

        `closure` clears the gradients, computes the cost, calls ``backward`` on it and
        returns it.
        """
        if closure is None:
            raise TypeError(
                "APROX needs the cost: call step(closure), or step(lambda: cost)"
            )
        with torch.enable_grad():
            cost = closure()
        if parameters := self._parameters():
            if all(p.grad is None for p in parameters):
                raise ValueError(
                    "no parameter has a gradient; call backward() on the cost"
                )
            value = cost.item() if isinstance(cost, Tensor) else cost
            excess = _arrays.number("the cost", value) - self.defaults["lower_bound"]
            gradient = _flatten([p.grad for p in parameters], parameters)
            self._move(Hinge(), np.array([excess]), gradient[np.newaxis])
        return cost


class ProxLinear(_ModelOptimizer):
    """The exact step on ``mean(h(g))``, with the model ``g`` linearized and ``h`` kept.

    With `HalfSquared` and residuals for ``g`` it is a Levenberg-Marquardt step.

    Parameters
    ----------
    params : iterable of tensors or of groups
        As for any optimizer. Groups may differ in ``lr`` only if ``g`` is one number.
    loss : Loss
        The function ``h``.
    lr : float, default=1
        The step size.
    regularizer : Regularizer, optional
        The penalty on each group's parameters, as one flat vector.
    """

    def __init__(
        self,
        params: Iterable[Any],
        loss: Loss,
        lr: float = 1.0,
        regularizer: Regularizer | None = None,
    ) -> None:
        super().__init__(params, lr, regularizer)
        self.defaults["loss"] = ProxPoint(loss).loss

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Take a step, and return the mean loss before it.

        `closure` returns the tensor ``g``, and does not call ``backward``. Each of its
        entries, which are at most 4096, costs one backward pass.
        """
        if closure is None:
            raise TypeError("a prox-linear step needs a closure that returns g")
        loss, parameters = self.defaults["loss"], self._parameters()
        with torch.enable_grad():
            inner = closure()
            if not isinstance(inner, Tensor) or inner.numel() == 0:
                raise TypeError(
                    "the closure must return a tensor with at least one entry"
                )
            entries = inner.reshape(-1).unbind()
        values = _flatten([inner], [inner])
        mean = float(np.mean([loss.value(value) for value in values.tolist()]))
        if parameters:
            if not inner.requires_grad:
                raise ValueError("the closure's tensor does not depend on a parameter")
            gradients = [
                torch.autograd.grad(
                    entry, parameters, retain_graph=True, allow_unused=True
                )
                for entry in entries
            ]
            self._move(
                loss, values, np.stack([_flatten(g, parameters) for g in gradients])
            )
        return inner.new_tensor(mean)
