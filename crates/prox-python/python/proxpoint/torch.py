"""APROX and prox-linear steps as PyTorch optimizers. They need the ``torch`` extra.

APROX is from Asi and Duchi (2019), and the stochastic prox-linear method from Duchi and
Ruan (2018). With no regularizer or a squared L2, a step stays on the tensors' device and
in their type. With any other it runs on the CPU, in float64, on a flat copy.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from . import _arrays, _checkpoints, _tensors
from ._arrays import Array
from ._interface import Loss, Regularizer
from .losses import Hinge
from .steps import ProxPoint

__all__ = ["AProx", "ProxLinear"]

# The most rows in the batch of a step.
_MOST_VALUES = 4096


class _ModelOptimizer(torch.optim.Optimizer):
    """Steps on a loss of linearized values. A group has an ``lr`` and a ``regularizer``."""

    def __init__(self, params: Iterable[Any], lr: float, **defaults: Any) -> None:
        _arrays.step_sizes("lr", _arrays.shaped("lr", lr, np.float64, ()))
        super().__init__(params, {"lr": lr, **defaults})

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # Earlier releases kept the loss and the lower bound only in the defaults.
        for group in self.param_groups:
            for key, value in self.defaults.items():
                group.setdefault(key, value)

    def state_dict(self) -> dict[str, Any]:
        """The state as plain data, so that ``torch.load`` takes it by default.

        A loss or regularizer of your own is only named. `load_state_dict` keeps the one
        that the optimizer has.
        """
        state = super().state_dict()
        groups = [
            {key: _checkpoints.to_plain(value) for key, value in group.items()}
            for group in state["param_groups"]
        ]
        return {**state, "param_groups": groups}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Load what `state_dict` gave."""
        saved = state_dict["param_groups"]
        # With another number of groups, the base class says so.
        if len(saved) == len(self.param_groups):
            saved = [
                {
                    k: _checkpoints.from_plain(v, present.get(k))
                    for k, v in group.items()
                }
                for group, present in zip(saved, self.param_groups)
            ]
        super().load_state_dict({**state_dict, "param_groups": saved})

    def _shared(self, key: str) -> Any:
        """A setting of the cost, on which all groups must agree."""
        first, *others = (group[key] for group in self.param_groups)
        for other in others:
            # Loading a checkpoint copies one's own loss, which need not equal its copy.
            is_own = isinstance(first, Loss) and first._kind is None
            if type(other) is not type(first) if is_own else other != first:
                raise ValueError(
                    f"the groups share one cost, so they need one {key}, but have "
                    f"{first!r} and {other!r}"
                )
        return first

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

    def _move(
        self, loss: Loss, values: Array, jacobians: Sequence[Tensor | None]
    ) -> None:
        groups, remaining = [], iter(jacobians)
        for group, params in self._groups():
            lr = float(_arrays.step_sizes("lr", np.array(float(group["lr"]))))
            own = [next(remaining) for _ in params]
            groups.append(_tensors.Group(lr, group["regularizer"], params, own))
        _tensors.step(groups, loss, values)


def _dense(gradient: Tensor | None) -> Tensor | None:
    if gradient is None or not gradient.is_sparse:
        return gradient
    # `to_dense` drops a lone value that was broadcast, as the gradient of a sum is.
    indices, values = (gradient := gradient.coalesce()).indices(), gradient.values()
    return values.new_zeros(gradient.shape).index_put_(tuple(indices), values)


def _jacobians(values: Tensor, parameters: Sequence[Tensor]) -> list[Tensor | None]:
    """For each parameter, the gradients of all `values`, or None if it has no part."""

    def gradients(seeds: Tensor) -> Sequence[Tensor | None]:
        found: Sequence[Tensor | None] = torch.autograd.grad(
            values,
            parameters,
            seeds,
            retain_graph=True,
            allow_unused=True,
            is_grads_batched=seeds.ndim == 2,
        )
        return found

    seeds = torch.eye(len(values), dtype=values.dtype, device=values.device)
    if len(values) == 1:
        return [*map(_dense, gradients(seeds[0]))]
    try:
        return list(gradients(seeds))
    except RuntimeError:
        # Some backward functions cannot be batched, such as those with sparse results.
        by_value = (map(_dense, gradients(seed)) for seed in seeds)
        by_parameter = ([g for g in own if g is not None] for own in zip(*by_value))
        return [torch.stack(own) if own else None for own in by_parameter]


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
        A number that the cost never falls below. All groups need the same.
    """

    def __init__(
        self,
        params: Iterable[Any],
        lr: float = 1.0,
        regularizer: Regularizer | None = None,
        *,
        lower_bound: float = 0.0,
    ) -> None:
        bound = _arrays.number("lower_bound", lower_bound)
        super().__init__(params, lr, regularizer=regularizer, lower_bound=bound)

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
            excess = _arrays.number("the cost", value) - self._shared("lower_bound")
            gradients = [_dense(p.grad) for p in parameters]
            self._move(Hinge(), np.array([excess]), gradients)
        return cost


class ProxLinear(_ModelOptimizer):
    """The exact step on ``mean(h(g))``, with the model ``g`` linearized and ``h`` kept.

    With `HalfSquared` and residuals for ``g`` it is a Levenberg-Marquardt step.

    Parameters
    ----------
    params : iterable of tensors or of groups
        As for any optimizer. Groups may differ in ``lr`` if ``g`` is one number, or if
        no regularizer is more than a squared L2.
    loss : Loss
        The function ``h``. All groups need the same.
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
        super().__init__(params, lr, regularizer=regularizer, loss=ProxPoint(loss).loss)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Take a step, and return the mean loss before it.

        `closure` returns the tensor ``g``, and does not call ``backward``. The
        gradients of its entries, at most 4096, come from one batched backward pass.
        """
        if closure is None:
            raise TypeError("a prox-linear step needs a closure that returns g")
        loss, parameters = self._shared("loss"), self._parameters()
        with torch.enable_grad():
            inner = closure()
            if not isinstance(inner, Tensor) or inner.numel() == 0:
                raise TypeError(
                    "the closure must return a tensor with at least one entry"
                )
            entries = inner.reshape(-1)
        if len(entries) > _MOST_VALUES:
            raise ValueError(
                f"g has {len(entries)} entries, over the limit of {_MOST_VALUES}; split it"
            )
        values = _arrays.real("g", entries.tolist()).astype(np.float64)
        is_built_in = loss._kind is not None
        losses = (
            loss.value(values) if is_built_in else [*map(loss.value, values.tolist())]
        )
        mean = float(np.mean(losses))
        if parameters:
            if not inner.requires_grad:
                raise ValueError("the closure's tensor does not depend on a parameter")
            self._move(loss, values, _jacobians(entries, parameters))
        return inner.new_tensor(mean)
