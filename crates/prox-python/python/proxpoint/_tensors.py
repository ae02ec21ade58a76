"""The step on linearized values, for parameters that are tensors."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from . import _core
from ._arrays import Array
from ._interface import Loss, Regularizer
from .regularizers import Blocks, ElasticNet, SquaredL2, Zero
from .steps import ProxPoint, prox_linear, prox_linear_batch


class Group(NamedTuple):
    """Parameters that move, each with the gradients of the m values, or with None.

    One gradient has its parameter's shape, and several are stacked.
    """

    lr: float
    regularizer: Regularizer | None
    parameters: Sequence[Tensor]
    jacobians: Sequence[Tensor | None]


@torch.no_grad()
def step(groups: Sequence[Group], loss: Loss, values: Array) -> None:
    """Move the parameters, or raise an error and leave them."""
    if any(p.is_complex() for group in groups for p in group.parameters):
        raise TypeError("the parameters must be real")
    if not _step_in_place(groups, loss, values):
        _step_on_a_copy(groups, loss, values)


def _ridge(regularizer: Regularizer | None) -> float | None:
    """The ``mu`` of a regularizer that is ``mu·‖x‖²/2``."""
    match regularizer:
        case None | Zero():
            return 0.0
        case SquaredL2(mu) | ElasticNet(0, mu):
            return mu
    return None


class _Block(NamedTuple):
    """Parameters of one group, type and device, each with its Jacobian.

    Their prox multiplies by `shrink`, and `rate` is the step size times that.
    """

    rate: float
    shrink: float
    dtype: torch.dtype
    parameters: list[Tensor]
    jacobians: list[Tensor]


def _step_in_place(groups: Sequence[Group], loss: Loss, values: Array) -> bool:
    """Step on the tensors' devices and in their types, if that is accurate.

    The step depends on the Jacobian only through the m-by-m matrix ``Σ rate·J @ J.T``,
    and on x only through ``J @ x``. Those few numbers are all that leaves the device.
    """
    m, unused = len(values), []
    blocks: dict[tuple[int, torch.dtype, torch.device], _Block] = {}
    for k, group in enumerate(groups):
        if (mu := _ridge(group.regularizer)) is None:
            return False
        shrink = 1 / (1 + group.lr * mu)
        for p, jacobian in zip(group.parameters, group.jacobians):
            if jacobian is None or not p.numel():
                unused.append((p, shrink))
                continue
            if (block := blocks.get(key := (k, p.dtype, p.device))) is None:
                block = blocks[key] = _Block(group.lr * shrink, shrink, p.dtype, [], [])
            block.parameters.append(p)
            block.jacobians.append(jacobian)

    gram, margins, rounding = np.zeros((m, m)), values.copy(), 0.0
    with np.errstate(all="ignore"):
        for block in blocks.values():
            own_gram, products, epsilon = _sums(block, m)
            gram += block.rate * own_gram
            margins += (block.shrink - 1) * products
            rounding = max(rounding, epsilon)
        found = _core.duals_from_gram(loss, gram.ravel(), margins, rounding)
        if found is None:
            return False
        duals = np.array(found)
        # No entry moves by more than `reach` times the root of its block's rate.
        reach = float(np.abs(duals) @ np.sqrt(gram.diagonal())) / m
        largest = float(np.abs(duals).max())
    for rate, _, dtype, _, _ in blocks.values():
        if not reach * math.sqrt(rate) + rate * largest < torch.finfo(dtype).max / 2:
            return False

    for block in blocks.values():
        _move(block, -block.rate / m * duals)
    for p, shrink in unused:
        if shrink != 1:
            p.mul_(shrink)
    return True


def _sums(block: _Block, m: int) -> tuple[Array, Array, float]:
    """``J @ J.T``, ``J @ x`` if x shrinks or else 0, and their relative rounding."""
    # For one row a matrix product is far slower.
    multiply: Callable[[Tensor, Tensor], Tensor] = torch.inner if m > 1 else torch.dot
    jacobians = [j.reshape(m, -1) if m > 1 else _flat(j) for j in block.jacobians]
    points = [*map(_flat, block.parameters)] if block.shrink != 1 else []
    # Half precision has no room for a sum of squares.
    if is_half := block.dtype.itemsize < 4:
        grams = [multiply(rows, rows) for rows in map(Tensor.float, jacobians)]
        products = [multiply(j.float(), x.float()) for j, x in zip(jacobians, points)]
    else:
        grams, products = [], []
        for rows, x in itertools.zip_longest(jacobians, points):
            # The product with x comes first: it loads both tensors at once, and leaves
            # the rows in the cache for the Gram matrix.
            if x is not None:
                products.append(multiply(rows, x))
            grams.append(multiply(rows, rows))
    epsilon = torch.finfo(torch.float32 if is_half else block.dtype).eps
    return _total(grams).reshape(m, m), _total(products), float(epsilon)


def _total(tensors: list[Tensor]) -> Array:
    """The sum in float64, with one wait for the device."""
    return np.array(torch.stack(tensors).sum(0).tolist() if tensors else 0.0)


def _move(block: _Block, coefficients: Array) -> None:
    """``x ← shrink·x + J.T @ coefficients``.

    It starts with the last tensors, which are still in the cache.
    """
    parameters, jacobians = block.parameters[::-1], block.jacobians[::-1]
    shrink, size = block.shrink, float(coefficients[0])
    if len(coefficients) > 1:
        for p, jacobian in zip(parameters, jacobians):
            move = torch.tensordot(jacobian.new_tensor(coefficients), jacobian, 1)
            (p if shrink == 1 else p.mul_(shrink)).add_(move)
    elif shrink == 1:
        for p, gradient in zip(parameters, jacobians):
            p.add_(gradient, alpha=size)
    elif block.dtype.itemsize >= 4 and all(map(Tensor.is_contiguous, parameters)):
        # A rank-one update is the only operation that scales both terms in one pass.
        one, rows = parameters[0].new_ones(1), [p.view(1, -1) for p in parameters]
        for row, gradient in zip(rows, [*map(_flat, jacobians)]):
            row.addr_(one, gradient, beta=shrink, alpha=size)
    else:
        for p, gradient in zip(parameters, jacobians):
            p.mul_(shrink).add_(gradient, alpha=size)


def _flat(tensor: Tensor) -> Tensor:
    return tensor if tensor.ndim == 1 else tensor.reshape(-1)


def _step_on_a_copy(groups: Sequence[Group], loss: Loss, values: Array) -> None:
    """Step on the CPU in float64, with any regularizers. It also names bad input."""
    m, parameters = len(values), [p for group in groups for p in group.parameters]
    lengths = [sum(p.numel() for p in group.parameters) for group in groups]
    blocks = [
        ((end - length, end), group.regularizer)
        for group, length, end in zip(groups, lengths, np.cumsum(lengths).tolist())
        if group.regularizer is not None
    ]
    optimizer = ProxPoint(loss, Blocks(blocks) if blocks else None)
    jacobians = [
        p.new_zeros(m, p.numel()) if jacobian is None else jacobian
        for group in groups
        for p, jacobian in zip(group.parameters, group.jacobians)
    ]
    x, rows = _side_by_side(parameters, 1)[0], _side_by_side(jacobians, m)
    rates = [group.lr for group in groups]
    if len(set(rates)) > 1:
        if m > 1:
            raise ValueError("this step on several values needs one lr for all groups")
        optimizer.step(x, np.repeat(rates, lengths), rows[0], values[0] - rows[0] @ x)
    elif m == 1:
        prox_linear(optimizer, x, rates[0], values[0], rows[0])
    else:
        prox_linear_batch(optimizer, x, rates[0], values, rows)
    parts = torch.from_numpy(x).split([p.numel() for p in parameters])
    moved = [part.view(p.shape).to(p.dtype) for p, part in zip(parameters, parts)]
    if not all(part.isfinite().all() for part in moved):
        raise ValueError("the step overflows the parameters' type; take a smaller lr")
    for p, part in zip(parameters, moved):
        p.copy_(part)


def _side_by_side(tensors: Sequence[Tensor], rows: int) -> Array:
    parts = [
        t.detach().cpu().double().reshape(rows, t.numel() // rows) for t in tensors
    ]
    return np.concatenate([part.numpy() for part in parts], axis=1)
