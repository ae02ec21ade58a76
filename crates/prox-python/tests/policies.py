"""A generated table with a column of each type, and the command to hold it against."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

SIZES = ["small", "middle", "large"]


def table(rows: int = 400, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    rng = np.random.default_rng(seed)
    size, town, zone = rng.integers(3, size=(3, rows))
    age, days = rng.normal(40, 10, rows), rng.integers(100, size=rows)
    is_new = rng.random(rows) < 0.4
    frame = pd.DataFrame(
        {
            "size": pd.Categorical.from_codes(size, SIZES),
            "age": age,
            "town": np.array(["Ulm", "Kiel", "Bonn"])[town],
            "zone": pd.Categorical(np.array([10, 20, 30])[zone]),
            "new": is_new,
            "day": pd.Timestamp("1970-01-01") + pd.to_timedelta(days, "D"),
        }
    )
    y = size + age / 10 - town + 3 * (zone == 1) + is_new + days / 50
    return frame, pd.Series(y + rng.normal(size=rows), name="y")


def with_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    rows = np.arange(len(frame))
    gaps = {
        name: rows % 17 != k for k, name in enumerate(["size", "age", "town", "day"])
    }
    return frame.assign(**{name: frame[name].where(has) for name, has in gaps.items()})


def one_hot(frame: pd.DataFrame) -> pd.DataFrame:
    """The features by pandas alone, named as ``coef_names_`` names them."""
    days = (frame["day"] - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1)
    numbers = frame.assign(day=days, new=frame["new"].astype(str))
    numbers = numbers.fillna(numbers[["age", "day"]].mean())
    return pd.get_dummies(numbers, prefix_sep="=").astype(float)


def prox(folder: Path, line: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "proxpoint", *line.split()]
    result = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result
