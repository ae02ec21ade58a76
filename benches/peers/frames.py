"""A Poisson lasso on freMTPL2 (Dutang and Charpentier), from the frame, beside glum.

Each side runs in a forked process that already holds the frame. Both must come within 1e-4
of the least objective, relatively, and glum gets the loosest tolerance that does.
"""

import argparse
import copy
import multiprocessing
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor
from proxpoint import ProxRegressor

ACCURACY = 1e-4
ROUNDS = 3
PENALTIES = (1e-3, 1e-5)
BANDS = {
    "VehAge": [1, 2, 5, 10, 15],
    "DrivAge": [21, 26, 31, 41, 51, 61, 71],
}


class Tariff:
    """Seven factors and two columns of numbers, with the claims and the log of the exposure."""

    def __init__(self, file: Path) -> None:
        table = pd.read_csv(file)
        factors = table[["Area", "VehPower", "VehBrand", "VehGas", "Region"]].assign(
            **{name: np.digitize(table[name], cuts) for name, cuts in BANDS.items()}
        )
        self.frame = factors.astype("category").assign(
            BonusMalus=table["BonusMalus"] / 100, Density=np.log(table["Density"])
        )
        self.claims = table["ClaimNb"].to_numpy(float)
        self.offset = np.log(table["Exposure"].to_numpy())

    def first(self, rows: int) -> "Tariff":
        head = copy.copy(self)
        vars(head).update({name: own[:rows] for name, own in vars(self).items()})
        return head

    def ours(self, l1: float, tol: float) -> Any:
        model = ProxRegressor("poisson", l1=l1, tol=tol)
        return model.fit(self.frame, self.claims, offset=self.offset)

    def glum(self, l1: float, tol: float) -> Any:
        model = GeneralizedLinearRegressor(
            family="poisson", alpha=l1, l1_ratio=1, gradient_tol=tol
        )
        return model.fit(self.frame, self.claims, offset=self.offset)

    def objective(self, l1: float, model: Any) -> float:
        means = model.predict(self.frame, offset=self.offset)
        loss = np.mean(means - self.claims * np.log(means))
        return float(loss + l1 * np.abs(model.coef_).sum())


def megabytes(field: str) -> float:
    """A line of Linux's account of this process."""
    status = Path("/proc/self/status").read_text()
    return 1024e-6 * int(re.findall(rf"{field}:\s*(\d+) kB", status)[0])


def run(
    tariff: Tariff, fit: Callable[[Tariff, float, float], Any], l1: float, tol: float
) -> list[float]:
    """The seconds, the CPU seconds, the megabytes gained at the peak, and the objective."""

    def work() -> None:
        # Neither side pays for what it imports on its first call.
        fit(tariff.first(20_000), 1e-4, 1e-2)
        before, start, cpu = (
            megabytes("VmRSS"),
            time.perf_counter(),
            time.process_time(),
        )
        model = fit(tariff, l1, tol)
        times = [time.perf_counter() - start, time.process_time() - cpu]
        theirs.send([*times, megabytes("VmHWM") - before, tariff.objective(l1, model)])

    context = multiprocessing.get_context("fork")
    pipe, theirs = context.Pipe()
    process = context.Process(target=work)
    process.start()
    theirs.close()
    result: list[float] = pipe.recv()
    process.join()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", type=Path, help="freMTPL2 as CSV")
    tariff = Tariff(parser.parse_args().claims)
    print(
        "| l1 | prox, s | CPU, s | MB | glum, s | CPU, s | MB | Ratio |"
        + "\n"
        + "|---" * 8
        + "|"
    )
    for l1 in PENALTIES:
        enough = run(tariff, Tariff.ours, l1, 1e-9)[3] * (1 + ACCURACY)
        tolerances = (10.0**-digits for digits in range(1, 10))
        loosest = next(
            t for t in tolerances if run(tariff, Tariff.glum, l1, t)[3] <= enough
        )
        sides = [(Tariff.ours, ACCURACY), (Tariff.glum, loosest)]
        runs = np.array(
            [[run(tariff, f, l1, t) for f, t in sides] for _ in range(ROUNDS)]
        )
        if runs[:, :, 3].max() > enough:
            raise RuntimeError("a fit is short of the accuracy")
        best = runs.min(axis=0)[:, :3]
        cells = [l1, *best.ravel(), best[0, 0] / best[1, 0]]
        print("| " + " | ".join(f"{cell:.3g}" for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    main()
