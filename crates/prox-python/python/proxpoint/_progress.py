"""Progress on standard error."""

import contextlib
import dataclasses
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from ._settings import Settings

Progress: TypeAlias = bool | Callable[[int, float], object]
# It gets the fields of `prox_fit::Progress`, in their order.
FitListener: TypeAlias = Callable[
    [int, int, int, float, float | None, int, int], object
]

_BAR_WIDTH = 30
# Seconds between two drawings of a bar. A log keeps each one.
_REDRAW = 0.25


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
    score: int, scores: int, iteration: int, objective: float, *_: object
) -> None:
    place = f"class {score + 1} of {scores}, " if scores > 1 else ""
    line = f"{place}iteration {iteration}: objective {objective:.10g}"
    print(line, file=sys.stderr, flush=True)


class _Bar:
    """One line for all the fits of a path or a search, drawn again as it grows."""

    def __init__(self) -> None:
        self.fits, self.planned = 0, 0
        self._line, self._state, self._time = "", (-1, 0), -math.inf

    def __call__(self, *report: Any) -> None:
        candidate, fits, planned = report[4:]
        if candidate is None:
            return
        self.fits = max(self.fits, fits)
        self.planned = max(self.planned, planned, self.fits, 1)
        state = (100 * self.fits // self.planned, self.planned)
        if state != self._state and time.monotonic() - self._time >= _REDRAW:
            self._state, self._time = state, time.monotonic()
            self.draw(self.planned, f", at {candidate:.3g}")

    def draw(self, planned: int, note: str = "", end: str = "") -> None:
        bar = "#" * (_BAR_WIDTH * self.fits // planned)
        line = f"[{bar:-<{_BAR_WIDTH}}] {self.fits} of {planned} fits{note}"
        self._line = line.ljust(len(self._line))
        print("\r" + self._line, end=end, file=sys.stderr, flush=True)


@contextlib.contextmanager
def shown(settings: "Settings") -> Iterator["Settings"]:
    """`settings`, with one bar in place of the iterations if a penalty varies."""
    if settings.progress is None or settings.auto is None:
        yield settings
        return
    bar = _Bar()
    try:
        yield dataclasses.replace(settings, progress=bar)
        # A search may end before its plan does.
        bar.planned = bar.fits
    finally:
        if bar.planned:
            bar.draw(bar.planned, end="\n")
