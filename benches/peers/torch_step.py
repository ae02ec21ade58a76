"""Times `AProx.step` beside `SGD.step` at ten million parameters, on any device.

Run it as ``python benches/peers/torch_step.py [DEVICE]``, with proxpoint and torch.
"""

import statistics
import sys
import time

import proxpoint as pp
import torch
from proxpoint.torch import AProx

ROUNDS = 41


def seconds(optimizer: torch.optim.Optimizer, cost: torch.Tensor) -> float:
    """The time of a step. Reading a parameter waits for the device."""
    start = time.perf_counter()
    optimizer.step(lambda: cost)
    optimizer.param_groups[0]["params"][-1][0].item()
    return time.perf_counter() - start


def parameters(count: int, device: str) -> list[torch.Tensor]:
    """Each side has its own, so that neither finds the other's in the cache."""
    tensors = [torch.randn(10**7 // count, device=device) for _ in range(count)]
    for p in tensors:
        p.requires_grad_().grad = torch.randn_like(p)
    return tensors


def main(device: str) -> None:
    torch.set_num_threads(1)
    print("| Tensors | Penalty | Against | AProx, ms | SGD, ms | Ratio |")
    print("|---" * 6 + "|")
    for count in (10, 200):
        cost = torch.tensor(1e3, device=device)
        for mu, decay in [(0.0, 0.0), (1e-4, 0.0), (1e-4, 1e-4)]:
            sides = (
                AProx(
                    parameters(count, device), 1e-3, pp.SquaredL2(mu) if mu else None
                ),
                torch.optim.SGD(parameters(count, device), 1e-3, weight_decay=decay),
            )
            rounds = [[seconds(side, cost) for side in sides] for _ in range(ROUNDS)]
            ours, theirs = (1e3 * statistics.median(side) for side in zip(*rounds))
            ratio = statistics.median(first / second for first, second in rounds)
            names = "squared L2" if mu else "none", "weight decay" if decay else "plain"
            cells = [count, *names, f"{ours:.1f}", f"{theirs:.1f}", f"{ratio:.2f}"]
            print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "cpu")
