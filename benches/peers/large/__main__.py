"""Times prox-solve and the fastest other tool, in turn, on large real problems."""

import argparse
import re
import statistics
import sys
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import datasets
import numpy as np
import tools
from cases import CASES, FURTHER_CASES, Case
from datasets import Array
from problem import Problem
from sides import ACCURACY, Peers, Prox, Run

# A case gets the least number of rounds, and more while it has taken under this time.
LEAST_ROUNDS, MOST_ROUNDS, ENOUGH_SECONDS = 3, 15, 3.0

# BLAS and OpenMP threads spin for about this long after their work.
PAUSE_SECONDS = 0.15

# A peer's tolerance is tightened by √10 at a time, within this range of digits.
LEAST_DIGITS, MOST_DIGITS = -3, 14

# With fewer rows, a tenth of them is a problem of another kind.
ROWS_FOR_GROWTH = 10_000

HEADER = (
    "| Problem | prox, s | Peer | Peer, s | Ratio | prox's excess | Iterations "
    "| Data MB | Peak MB | Ten times the rows |\n" + "|---" * 10 + "|"
)


@dataclass
class Options:
    """The command line."""

    solver: Path
    data: Path
    a9a: Path | None
    only: str
    alone: bool
    tune: bool
    limit: float
    keep: Path | None


def parse() -> Options:
    """Reads the command line. `cargo xtask peers --help` explains its flags."""
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--solver", "--data"):
        parser.add_argument(flag, type=Path, required=True)
    for flag in ("--a9a", "--keep"):
        parser.add_argument(flag, type=Path)
    for flag in ("--alone", "--tune"):
        parser.add_argument(flag, action="store_true")
    parser.add_argument("--only", default="")
    parser.add_argument("--limit", type=float, default=60)
    return Options(**vars(parser.parse_args()))


def optima(case: Case, problem: Problem) -> Array:
    """The least objective for each l1. Along a path, adelie finds them to rounding."""
    if not case.is_path:
        return np.array([case.optimum])
    return problem.objectives(tools.adelie(problem)(10.0**-MOST_DIGITS))


def excess(problem: Problem, run: Run, least: Array) -> float:
    """How far the worst objective is above its optimum, as a fraction of that."""
    return float(np.max(problem.objectives(run.answer) / least - 1))


def loosest(
    case: Case, problem: Problem, least: Array, peers: Peers, options: Options
) -> tuple[float, Run | None]:
    """The digits of the peer's loosest tolerance that is accurate, and that fit."""
    digits: float = LEAST_DIGITS if options.tune else case.digits
    while (run := peers.run(case, digits, options.limit)) is not None:
        if excess(problem, run, least) <= ACCURACY:
            if digits != case.digits:
                print(f"{case.name}: the peer needs {digits} digits", file=sys.stderr)
            break
        if digits >= MOST_DIGITS:
            raise RuntimeError(f"{case.name}: the peer does not reach the optimum")
        digits += 0.5
    return digits, run


def median(runs: list[Run], limit: float) -> tuple[float, str]:
    """The median time, or the limit if no fit ended, and its cell."""
    if not runs:
        return limit, f"over {limit:g}"
    seconds = statistics.median(run.seconds for run in runs)
    return seconds, f"{seconds:.3g}"


def growth(problem: Problem, seconds: float, folder: Path, options: Options) -> str:
    """The time for all rows, over that for a tenth of them."""
    if problem.rows < ROWS_FOR_GROWTH:
        return ""
    with closing(Prox(options.solver, problem.thinned(), folder / "tenth")) as prox:
        runs: list[Run] = []
        while len(runs) < LEAST_ROUNDS and (run := prox.run(options.limit)):
            runs.append(run)
    return f"{seconds / median(runs, options.limit)[0]:.1f}"


def measure(case: Case, peers: Peers | None, folder: Path, options: Options) -> float:
    """Prints the case's line, and returns prox's time over the peer's, or over 1 s."""
    problem = case.problem(options.data)
    least = optima(case, problem)
    digits, first = (
        loosest(case, problem, least, peers, options) if peers else (0, None)
    )
    ours: list[Run] = []
    theirs = [first] if first else []
    with closing(Prox(options.solver, problem, folder)) as prox:
        start = time.perf_counter()
        while len(ours) < MOST_ROUNDS:
            time.sleep(PAUSE_SECONDS if peers else 0)
            if run := prox.run(options.limit):
                ours.append(run)
            elapsed = time.perf_counter() - start
            rounds = LEAST_ROUNDS if peers else 1
            if not run or (len(ours) >= rounds and elapsed > ENOUGH_SECONDS):
                break
            if peers and first and (run := peers.run(case, digits, options.limit)):
                theirs.append(run)

    seconds, cell = median(ours, options.limit)
    cells, ratio = [case.name, cell, "", "", ""], seconds
    if peers:
        ratio, cell = median(theirs, options.limit)
        ratio = seconds / ratio
        bound = {(True, False): "under ", (False, True): "over "}
        prefix = bound.get((bool(ours), bool(theirs)), "")
        cells[2:] = [str(case.peer.__doc__), cell, f"{prefix}{ratio:.2g}"]
    if ours:
        last, size = ours[-1], sum(a.nbytes for a in problem.arrays().values())
        above = excess(problem, last, least)
        cells += [
            f"{above:.0e}" + " (inaccurate)" * (not above <= ACCURACY),
            f"{last.iterations}" + f" {last.status}" * (last.status != "Converged"),
            f"{size / 1e6:.0f}",
            f"{last.peak_bytes / 1e6:.0f}",
            "" if options.alone else growth(problem, seconds, folder, options),
        ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return ratio


def main() -> None:
    """Prints the table."""
    options = parse()
    chosen = [c for c in CASES + FURTHER_CASES if re.search(options.only, c.name)]
    if not chosen:
        sys.exit(f"no problem's name matches {options.only!r}")
    present = [
        c for c in chosen if datasets.provide(options.data, c.rows.data, options.a9a)
    ]
    if present != chosen:
        print("a9a is skipped: give the file's path as --a9a FILE.\n")
    print(HEADER)
    ratios = []
    with TemporaryDirectory() as scratch, closing(Peers(options.data)) as peers:
        for case in present:
            own = re.sub(r"[^a-z0-9.]+", "-", case.name)
            folder = options.keep / own if options.keep else Path(scratch)
            ratio = measure(case, None if options.alone else peers, folder, options)
            ratios += [ratio] * (case in CASES)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        kind = "times" if options.alone else "ratios"
        print(f"\nThe geometric mean of {len(ratios)} {kind} is {mean:.3g}.")


if __name__ == "__main__":
    main()
