"""The two sides, each in a process of its own that holds its data and can be stopped."""

import json
import multiprocessing
import select
import subprocess
import time
import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import sklearn
from cases import CASES, FURTHER_CASES, Case
from datasets import Array
from problem import GROUP_SIZE, QUANTILE, Problem
from tools import Fit

ACCURACY = 1e-4


@dataclass(frozen=True)
class Run:
    """One timed fit. Only prox reports a status, its iterations and its peak memory."""

    seconds: float
    answer: Array
    status: str = ""
    iterations: int = 0
    peak_bytes: int = 0


class Prox:
    """The `solve` program, on a problem that is written to `folder`."""

    def __init__(self, program: Path, problem: Problem, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        arrays = problem.arrays()
        for name, array in arrays.items():
            array.tofile(folder / name)
        self.shape = (len(problem.l1s), -1, problem.features.shape[1] + 1)
        description = {
            "rows": problem.rows,
            "columns": problem.features.shape[1],
            "is_sparse": "starts" in arrays,
            "loss": problem.loss,
            "quantile": QUANTILE,
            "has_intercept": problem.has_intercept,
            "l1s": problem.l1s,
            "l2": problem.l2,
            "group": problem.group,
            "group_size": GROUP_SIZE,
            "tolerance": ACCURACY,
        }
        (folder / "problem.json").write_text(json.dumps(description))
        self.folder = folder
        self.process = subprocess.Popen(
            [program, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def run(self, limit: float) -> Run | None:
        """A fit, unless it takes more than `limit` seconds."""
        assert self.process.stdin is not None and self.process.stdout is not None
        self.process.stdin.write(b"\n")
        self.process.stdin.flush()
        if not select.select([self.process.stdout], [], [], limit)[0]:
            self.close()
            return None
        report = self.process.stdout.readline()
        if not report:
            raise RuntimeError(f"the solve program failed on {self.folder}")
        answer = np.fromfile(self.folder / "answer").reshape(self.shape)
        return Run(answer=answer, **json.loads(report))

    def close(self) -> None:
        """Ends the process."""
        self.process.kill()
        self.process.wait()


class Peers:
    """The other tools. They share a process, so that each JIT compiles once."""

    def __init__(self, data: Path) -> None:
        self.data = data
        self.pool = multiprocessing.get_context("spawn").Pool(1)

    def run(self, case: Case, digits: float, limit: float) -> Run | None:
        """A fit at the tolerance 10^−digits, unless it takes more than `limit` seconds."""
        self.pool.apply(warm_up, (case.name, self.data))
        try:
            return self.pool.apply_async(fit, (case.name, self.data, digits)).get(limit)
        except multiprocessing.TimeoutError:
            self.close()
            self.pool = multiprocessing.get_context("spawn").Pool(1)
            return None

    def close(self) -> None:
        """Ends the process."""
        self.pool.terminate()


@lru_cache(maxsize=1)
def prepared(name: str, data: Path) -> Fit:
    """The case's peer, with its data laid out and its code compiled."""
    warnings.simplefilter("ignore")
    sklearn.set_config(assume_finite=True)
    case = next(case for case in CASES + FURTHER_CASES if case.name == name)
    problem = case.problem(data)
    peer = case.peer(problem)
    if case.peer.__name__ == "skglm":
        peer(10**-case.digits)
    return peer


def warm_up(name: str, data: Path) -> None:
    """Does what is not timed."""
    prepared(name, data)


def fit(name: str, data: Path, digits: float) -> Run:
    """Times the case's peer."""
    peer = prepared(name, data)
    start = time.perf_counter()
    answer = peer(10**-digits)
    return Run(time.perf_counter() - start, answer)
