"""Progress on standard error."""

import sys
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, float], object]


def epoch_listener(
    progress: Progress, total: int
) -> Callable[[int, float], object] | None:
    """The function that an epoch of `total` rows tells of its progress."""

    def show(done: int, loss: float) -> None:
        line = f"\r{done} of {total} rows, mean loss {loss:<12.6g}"
        print(line, end="\n" if done == total else "", file=sys.stderr, flush=True)

    if callable(progress):
        return progress
    return show if progress else None


def show_iteration(
    score: int, scores: int, iteration: int, objective: float, candidate: float | None
) -> None:
    place = f"class {score + 1} of {scores}, " if scores > 1 else ""
    if candidate is not None:
        place += f"penalty {candidate:.4g}, "
    line = f"{place}iteration {iteration}: objective {objective:.10g}"
    print(line, file=sys.stderr, flush=True)
