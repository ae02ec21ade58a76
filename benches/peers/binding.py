"""The Python side of `peers python`, whose Rust side has the same calls.

Each line of input is `[function, arguments]` in JSON. A call is answered by its seconds
and its result.
"""

import itertools
import json
import sys
import time
from pathlib import Path

import numpy as np
import proxpoint as pp
from scipy import sparse

STEPS = 1 << 16
ETA = 0.01
MU = 0.001
SPREAD = 500


class Calls:
    """The calls on the rows in a folder. The offsets are ±1, and serve as targets."""

    def __init__(self, folder: str) -> None:
        self.b = np.fromfile(Path(folder, "offsets"))
        self.dense = np.fromfile(Path(folder, "values")).reshape(len(self.b), -1)
        count, self.d = self.dense.shape
        indices = np.fromfile(Path(folder, "indices"), np.int32)
        starts = self.d * np.arange(count + 1, dtype=np.int32)
        parts = (self.dense.ravel(), indices, starts)
        self.sparse = sparse.csr_array(parts, (count, self.d * SPREAD))
        self.pairs = list(zip(self.dense[:STEPS], self.b.tolist()))

    def steps(self) -> float:
        optimizer, x = pp.ProxPoint(pp.HalfSquared()), np.zeros(self.d)
        for a, b in itertools.islice(itertools.cycle(self.pairs), STEPS):
            optimizer.step(x, ETA, a, b)
        return float(x @ x)

    def epoch(self) -> float:
        optimizer = pp.ProxPoint(pp.HalfSquared())
        return optimizer.epoch(np.zeros(self.d), ETA, self.dense, self.b).loss

    def penalized_epoch(self) -> float:
        optimizer = pp.ProxPoint(pp.Logistic(), pp.L1(MU))
        return optimizer.epoch(np.zeros(self.d), ETA, self.dense, self.b).loss

    def sparse_epoch(self) -> float:
        optimizer = pp.ProxPoint(pp.Logistic(), pp.L1(MU))
        return optimizer.epoch(np.zeros(self.d * SPREAD), ETA, self.sparse, self.b).loss

    def lasso(self) -> float:
        return pp.ProxRegressor(l1=MU).fit(self.dense, self.b).objective_

    def logistic(self) -> float:
        return pp.ProxClassifier(l2=MU).fit(self.dense, self.b).objective_

    def sparse_logistic(self) -> float:
        return pp.ProxClassifier(l2=MU).fit(self.sparse, self.b).objective_


def main() -> None:
    """Answers requests until the input ends."""
    calls = None
    for line in sys.stdin:
        name, arguments = json.loads(line)
        start, result = time.perf_counter(), None
        if name == "load":
            calls = Calls(**arguments)
        else:
            result = getattr(calls, name)()
        print(json.dumps([time.perf_counter() - start, result]), flush=True)


if __name__ == "__main__":
    main()
