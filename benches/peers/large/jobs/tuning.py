"""Each job's optima and its peers' loosest tolerances, kept beside the data."""

import json
import re
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
from sides import ACCURACY

from .ours import Ours
from .peers import DIRECT, Peer
from .side import Run, Side
from .table import Job
from .task import Task

# The optima come from a peer that is asked for so many digits more than it needs, or
# from prox if that takes too long.
EXTRA_DIGITS = 3

# A peer's tolerance moves by √10 at a time, within this range of digits.
LEAST_DIGITS, MOST_DIGITS = -3, 14


@dataclass
class Tuning:
    """What is known of a job before it is timed."""

    # The least objective at each value. It is empty while no side has ended in time.
    optima: list[float] = field(default_factory=list)
    # Each peer's tolerance is 10^−digits. It is None if the peer did not end in time.
    digits: dict[str, float | None] = field(default_factory=dict)
    # The limit that those peers had, in seconds.
    limit: float = 0

    def excess(self, run: Run) -> float:
        """How far the worst objective is above its optimum, as a fraction of that."""
        if not self.optima:
            return np.nan
        return max(own / self.optima[k] - 1 for k, own in run.objectives.items())


def _file(folder: Path, job: Job) -> Path:
    return folder / "jobs" / (re.sub(r"[^a-z0-9.]+", "-", job.name) + ".json")


def known(folder: Path, job: Job) -> Tuning:
    """What earlier runs have found."""
    file = _file(folder, job)
    return Tuning(**json.loads(file.read_text())) if file.exists() else Tuning()


def complete(folder: Path, job: Job, task: Task, tuning: Tuning, limit: float) -> None:
    """Finds and saves what `tuning` lacks.

    A search shows only its last fit, so a peer is tuned on the path through its values.
    """
    task = replace(task, folds=0)
    if limit > tuning.limit:
        tuning.digits = {k: v for k, v in tuning.digits.items() if v is not None}
        tuning.limit = limit
    if not tuning.optima:
        tuning.optima = _optima(job, task, limit)
    for peer, digits in job.peers.items():
        if tuning.optima and peer.__name__ not in tuning.digits:
            tuning.digits[peer.__name__] = _loosest(task, peer, digits, tuning, limit)
    file = _file(folder, job)
    file.parent.mkdir(exist_ok=True)
    file.write_text(json.dumps(asdict(tuning)))


def _optima(job: Job, task: Task, limit: float) -> list[float]:
    peer, digits = next(iter(job.peers.items()))
    tools: list[tuple[Peer, float]] = [(peer, 10**-digits), (Ours, ACCURACY)]
    for tool, tolerance in tools:
        with closing(Side(task, tool, limit)) as side:
            if run := side.run(tolerance / 10**EXTRA_DIGITS, check=True):
                return list(run.objectives.values())
    return []


def _loosest(
    task: Task, peer: Peer, digits: float, tuning: Tuning, limit: float
) -> float | None:
    """Tightens the tolerance until the peer is accurate, or loosens it while it is."""
    if peer in DIRECT:
        return digits
    enough, is_tightening = None, False
    with closing(Side(task, peer, limit)) as side:
        while LEAST_DIGITS <= digits <= MOST_DIGITS and (
            run := side.run(10**-digits, check=True)
        ):
            if tuning.excess(run) <= ACCURACY:
                enough = digits
            else:
                is_tightening = True
            if is_tightening and enough is not None:
                break
            digits += 0.5 if is_tightening else -0.5
    return enough
