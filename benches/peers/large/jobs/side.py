"""One side of a job, in a forked process that shares the data and can be stopped."""

import multiprocessing
import re
import signal
import time
import warnings
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import joblib
import sklearn

from .ours import Ours
from .peers import CORES, Peer
from .task import Task


@dataclass(frozen=True)
class Run:
    """One timed fit."""

    seconds: float
    cpu_seconds: float
    # How far the process has grown since before its first fit, at its peak.
    extra_bytes: int
    # By the place of the value, if they were asked for.
    objectives: dict[int, float]
    work: str


class Side:
    """Fits a task on request. The limit counts CPU time, which a busy machine leaves true."""

    def __init__(self, task: Task, tool: Peer, limit: float) -> None:
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(task, tool, limit, theirs))
        self.process.start()
        theirs.close()

    def run(self, tolerance: float, *, check: bool) -> Run | None:
        """A fit, unless it takes longer than the limit on all cores, which ends the side."""
        try:
            self.pipe.send((tolerance, check))
            run: Run = self.pipe.recv()
        except (EOFError, ConnectionError):
            self.process.join()
            if self.process.exitcode == -signal.SIGPROF:
                return None
            raise RuntimeError("the fit failed") from None
        return run

    def close(self) -> None:
        """Ends the process."""
        self.process.kill()
        self.process.join()


def _serve(task: Task, tool: Peer, limit: float, pipe: Connection) -> None:
    if tool is not Ours:
        warnings.simplefilter("ignore")
        sklearn.set_config(assume_finite=True)
        joblib.parallel_config("threading")
    fit = tool(task)
    before = _memory("VmRSS")
    while True:
        tolerance, check = pipe.recv()
        signal.setitimer(signal.ITIMER_PROF, limit * CORES)
        start, cpu_start = time.perf_counter(), time.process_time()
        read = fit(tolerance)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu_start
        signal.setitimer(signal.ITIMER_PROF, 0)
        extra = _memory("VmHWM") - before
        objectives = task.objectives(read()) if check else {}
        del read
        work = fit.work() if isinstance(fit, Ours) else ""
        pipe.send(Run(seconds, cpu, extra, objectives, work))


def _memory(field: str) -> int:
    """The bytes in a line of Linux's account of this process."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", status)[0])
