"""Fits a sine with a small network, by SGD, APROX and prox-linear, at three step sizes."""

from functools import partial

import torch
from torch import Tensor, nn

import proxpoint as pp
from proxpoint.torch import AProx, ProxLinear


def residuals(network: nn.Module, inputs: Tensor) -> Tensor:
    return torch.sub(network(inputs), torch.sin(inputs))


def cost(network: nn.Module, inputs: Tensor) -> Tensor:
    network.zero_grad()
    mean = residuals(network, inputs).square().mean() / 2
    torch.autograd.backward(mean)
    return mean


def compare(lr: float) -> dict[str, float]:
    """Each method's mean squared error after 300 steps on batches of 8."""
    errors = {}
    for method, closure in [
        (partial(torch.optim.SGD, lr=lr), cost),
        (partial(AProx, lr=lr), cost),
        (partial(ProxLinear, loss=pp.HalfSquared(), lr=lr), residuals),
    ]:
        torch.manual_seed(0)
        network = nn.Sequential(nn.Linear(1, 16), nn.Tanh(), nn.Linear(16, 1))
        optimizer = method(network.parameters())
        for inputs in torch.empty(300, 8, 1).uniform_(-torch.pi, torch.pi):
            optimizer.step(partial(closure, network, inputs))
        grid = torch.linspace(-torch.pi, torch.pi, 200)[:, None]
        errors[type(optimizer).__name__] = (
            residuals(network, grid).square().mean().item()
        )
    return errors


if __name__ == "__main__":
    for lr in (0.1, 1, 10):
        print(
            f"lr {lr:4}:",
            *(f"{name} {error:.4f}" for name, error in compare(lr).items()),
        )
