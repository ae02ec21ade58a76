"""Times proxpoint and the fastest other tool, in turn, on everyday jobs.

With any built proxpoint, run `python -m jobs` with this package's folder on PYTHONPATH.
"""

import argparse
import re
import statistics
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import datasets
from sides import ACCURACY

from . import tuning
from .models import MODELS
from .ours import Ours
from .side import Run, Side
from .table import JOBS, Job

# A job is repeated until it has taken this long.
ENOUGH_SECONDS = 3.0

# BLAS and OpenMP threads spin for about this long after their work.
PAUSE_SECONDS = 0.15

OURS = ["Job", "prox, s", "CPU, s", "Excess", "Work", "Data MB", "Peak MB"]
THEIRS = ["Fastest peer", "Peer, s", "Peer's CPU, s", "Ratio"]


@dataclass
class Options:
    """The command line."""

    data: Path
    a9a: Path | None
    claims: Path | None
    models: bool
    only: str
    only_prox: bool
    prepare: bool
    tune: bool
    limit: float
    rounds: int


def parse() -> Options:
    """Reads the command line."""
    parser = argparse.ArgumentParser(prog="python -m jobs", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the data sets, and what is tuned")
    add("--a9a", type=Path, help="the LIBSVM file, until the folder has it")
    add("--claims", type=Path, help="freMTPL2 as a CSV file, until the folder has it")
    add("--models", action="store_true", help="Tweedie, joint penalties and Cox")
    add("--only", default="", help="a regular expression for the names of the jobs")
    add("--only-prox", action="store_true", help="time prox alone, and tune nothing")
    add("--prepare", action="store_true", help="tune what is not, and time nothing")
    add("--tune", action="store_true", help="find the optima and tolerances afresh")
    add("--limit", type=float, default=40, help="a fit's CPU seconds on each core")
    add("--rounds", type=int, default=5, help="the most runs, of which the best counts")
    return Options(**vars(parser.parse_args()))


def race(sides: dict[str, tuple[Side, float]], rounds: int) -> dict[str, list[Run]]:
    """The runs of each side at its tolerance, in turn. Only its first is checked."""
    runs: dict[str, list[Run]] = {name: [] for name in sides}
    for done in range(rounds):
        for name, (side, tolerance) in sides.items():
            spent = sum(run.seconds for run in runs[name])
            if len(runs[name]) == done and spent < ENOUGH_SECONDS:
                time.sleep(PAUSE_SECONDS * (len(sides) > 1))
                if run := side.run(tolerance, check=not done and name == "prox"):
                    runs[name].append(run)
    return runs


def best(runs: list[Run], limit: float) -> tuple[float, list[str]]:
    """The least time, or the limit if no fit ended, and the cells of both times."""
    if not runs:
        return limit, [f"over {limit:g}", ""]
    seconds = min(run.seconds for run in runs)
    return seconds, [f"{seconds:.3g}", f"{min(run.cpu_seconds for run in runs):.3g}"]


def measure(job: Job, options: Options) -> float | None:
    """Prints the job's line, and returns prox's time over the peer's, or over 1 s."""
    task, limit = job.task(options.data), options.limit
    known = tuning.Tuning() if options.tune else tuning.known(options.data, job)
    if not options.only_prox:
        tuning.complete(options.data, job, task, known, limit)
    if options.prepare:
        print(f"{job.name}: {known.digits or 'no side ends in time'}", flush=True)
        return None
    with ExitStack() as stack:
        tools = {"prox": (Ours, ACCURACY)} | {
            str(peer.__doc__): (peer, 10**-digits)
            for peer in job.peers
            if not options.only_prox
            and (digits := known.digits.get(peer.__name__)) is not None
        }
        sides = {
            name: (stack.enter_context(closing(Side(task, tool, limit))), tolerance)
            for name, (tool, tolerance) in tools.items()
        }
        runs = race(sides, options.rounds)

    ours = runs.pop("prox")
    ratio, times = best(ours, limit)
    cells = [job.name, *times, "", "", f"{task.size / 1e6:.0f}", ""]
    if ours:
        excess = known.excess(ours[0])
        cells[3] = f"{excess:.0e}" + " (inaccurate)" * (excess > ACCURACY)
        cells[3] += " (below the optimum)" * (excess < -ACCURACY / 10)
        cells[4] = ours[0].work
        cells[6] = f"{(task.size + ours[0].extra_bytes) / 1e6:.0f}"
    if not options.only_prox:
        runs = runs or {str(next(iter(job.peers)).__doc__): []}
        peer = min(runs, key=lambda name: best(runs[name], limit)[0])
        seconds, times = best(runs[peer], limit)
        ratio /= seconds
        bounds = {(True, True): "", (True, False): "under ", (False, True): "over "}
        prefix = bounds.get((bool(ours), bool(runs[peer])))
        cells += [peer, *times, "" if prefix is None else f"{prefix}{ratio:.2g}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return ratio if ours or any(runs.values()) else None


def main() -> None:
    """Prints the table."""
    options = parse()
    jobs = MODELS if options.models else JOBS
    chosen = [job for job in jobs if re.search(options.only, job.name)]
    if not chosen:
        sys.exit(f"no job's name matches {options.only!r}")
    files = {"a9a": options.a9a, "claims": options.claims, "costs": options.claims}
    names = {job.rows.data for job in chosen if job.rows.data}
    absent = {n for n in names if not datasets.provide(options.data, n, files.get(n))}
    for name in sorted(absent):
        flag = name.replace("costs", "claims")
        print(f"{name} is skipped: give the file's path as --{flag} FILE.\n")
    header = OURS if options.only_prox else OURS + THEIRS
    if not options.prepare:
        print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    results = [measure(job, options) for job in chosen if job.rows.data not in absent]
    if ratios := [ratio for ratio in results if ratio is not None]:
        mean = statistics.geometric_mean(ratios)
        kind = "times" if options.only_prox else "ratios"
        print(f"\nThe geometric mean of {len(ratios)} {kind} is {mean:.3g}.")


if __name__ == "__main__":
    main()
