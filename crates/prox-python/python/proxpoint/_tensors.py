"""The step on linearized values, for parameters that are tensors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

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


def _step_in_place(groups: Sequence[Group], loss: Loss, values: Array) -> bool:
    """Step on the tensors' devices and in their types, if that is accurate.

    The prox of a group multiplies by ``shrink``. So the step depends on the Jacobian
    only through the m-by-m matrix ``Σ lr·shrink·J @ J.T``, and on x only through
    ``J @ x``. Those few numbers are all that leaves the device.
    """
    m, moves = len(values), []
    for group in groups:
        if (mu := _ridge(group.regularizer)) is None:
            return False
        shrink = 1 / (1 + group.lr * mu)
        pairs = zip(group.parameters, group.jacobians)
        moves += [(p, j, group.lr * shrink, shrink) for p, j in pairs]

    grams, shifts, shape = [], [], (m, -1) if m > 1 else (-1,)
    # For one row a matrix product is far slower.
    multiply = torch.inner if m > 1 else torch.dot
    for p, jacobian, rate, shrink in moves:
        if jacobian is not None and p.numel():
            rows = _widened(jacobian).reshape(shape)
            grams.append((rate, multiply(rows, rows)))
            if shrink != 1:
                shifts.append((shrink - 1, multiply(rows, _widened(p).ravel())))
    rounding = max(map(_epsilon, {gram.dtype for _, gram in grams}), default=0.0)
    with np.errstate(all="ignore"):
        gram = _weighted_sum(grams, m * m).reshape(m, m)
        margins = values + _weighted_sum(shifts, m)
        duals = _duals(loss, gram, margins, rounding)
        if duals is None:
            return False
        # No entry moves by more than `reach` times the root of its group's rate.
        reach = float(np.abs(duals) @ np.sqrt(gram.diagonal())) / m
        largest = float(np.abs(duals).max())
    for dtype, rate in {(p.dtype, rate) for p, _, rate, _ in moves}:
        if not reach * math.sqrt(rate) + rate * largest < torch.finfo(dtype).max / 2:
            return False

    dual = float(duals[0])
    for p, jacobian, rate, shrink in moves:
        if shrink != 1:
            p.mul_(shrink)
        if jacobian is not None and m == 1:
            p.add_(jacobian, alpha=-rate * dual)
        elif jacobian is not None:
            p.sub_(torch.tensordot(jacobian.new_tensor(rate / m * duals), jacobian, 1))
    return True


def _widened(tensor: Tensor) -> Tensor:
    """Half precision has no room for a sum of squares."""
    return tensor if tensor.dtype.itemsize >= 4 else tensor.float()


def _epsilon(dtype: torch.dtype) -> float:
    return float(torch.finfo(dtype).eps)


def _weighted_sum(terms: list[tuple[float, Tensor]], length: int) -> Array:
    """``Σ weight·tensor`` in float64, with one wait for each device and weight."""
    alike: dict[tuple[float, torch.device], list[Tensor]] = {}
    for weight, tensor in terms:
        alike.setdefault((weight, tensor.device), []).append(tensor)
    total = np.zeros(length)
    for (weight, _), tensors in alike.items():
        total += weight * np.array(torch.stack(tensors).sum(0).ravel().tolist())
    return total


def _duals(loss: Loss, gram: Array, margins: Array, rounding: float) -> Array | None:
    """The duals of rows with this Gram matrix, unless its `rounding` spoils them."""
    if not (np.isfinite(gram).all() and np.isfinite(margins).all()):
        return None
    m = len(margins)
    if m == 1:
        return np.array([loss.solve_dual(float(gram[0, 0]), float(margins[0]))])
    eigenvalues, vectors = np.linalg.eigh(gram)
    rows = vectors * np.sqrt(eigenvalues.clip(0))
    try:
        duals = ProxPoint(loss).step_batch(np.zeros(m), 1.0, rows, margins).duals
    except ValueError:
        return None
    # The margins must keep half of their digits.
    error = rounding * eigenvalues[-1] * np.linalg.norm(duals) / m
    return duals if error <= math.sqrt(rounding) * np.linalg.norm(margins) else None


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
