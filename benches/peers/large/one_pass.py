"""The test loss after one pass with no tuning, beside that of Vowpal Wabbit.

Each data set is shuffled, trained on for 80% of its rows and tested on the rest. Every
program reads the same numbers in the same order.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import datasets
import numpy as np
import pandas as pd
import vowpalwabbit
from numpy.typing import NDArray
from scipy import sparse
from sklearn.datasets import load_svmlight_file

Vector: TypeAlias = NDArray[np.float64]
Data: TypeAlias = tuple[Any, Vector]

TRAINING_FRACTION = 0.8
FASHION_ROWS = 6000

# A small test set is noisy, so splits are repeated until about this many values are
# read, within MOST_SPLITS.
VALUES = 2_000_000
MOST_SPLITS = 10

# Its defaults, and coin betting, which has no learning rate.
VW_MODES = [[], ["--coin"]]


def libsvm(path: Path) -> Data:
    """Two classes, as ±1."""
    rows, labels = load_svmlight_file(path)
    return rows, np.where(labels > 0, 1.0, -1.0)


def reuters(rows: Any, labels: Any) -> Data:
    """The topic acq against the rest."""
    return rows, np.array(
        [1.0 if "acq" in topics.split() else -1.0 for topics in labels]
    )


def fashion(rows: Any, labels: Any) -> Data:
    """Shirts against T-shirts."""
    kept = np.flatnonzero(np.isin(labels, (0, 6)))[:FASHION_ROWS]
    return rows[kept], np.where(labels[kept] == 6, 1.0, -1.0)


def table(target: str, delimiter: str) -> Callable[[Path], Data]:
    """Reads a table, with text one-hot encoded and missing numbers imputed."""

    def read(path: Path) -> Data:
        frame = pd.read_csv(path, sep=delimiter)
        targets = frame.pop(target).to_numpy(float)
        frame = pd.get_dummies(frame).astype(float)
        return frame.fillna(frame.mean()).to_numpy(), targets

    return read


# Sets that are built from packages, and public files that the user brings.
BUILT: list[tuple[str, str, Callable[[Any, Any], Data]]] = [
    ("reuters", "logistic", reuters),
    ("fashion", "logistic", fashion),
    ("flights", "squared", lambda rows, delays: (rows, delays)),
]
FILES: list[tuple[str, str, Callable[[Path], Data]]] = [
    ("sofia_demo.train", "logistic", libsvm),
    ("rcv1_small.train", "logistic", libsvm),
    ("a9a", "logistic", libsvm),
    ("winequality-red.csv", "squared", table("quality", ";")),
    ("california_housing.csv", "squared", table("median_house_value", ",")),
]


def write(path: Path, rows: Any, targets: Vector) -> None:
    """Writes the rows as LIBSVM, and in Vowpal Wabbit's format beside them."""
    with path.open("w") as plain, path.with_suffix(".vw").open("w") as marked:
        for i, target in enumerate(targets):
            part = slice(rows.indptr[i], rows.indptr[i + 1])
            pairs = zip(rows.indices[part].tolist(), rows.data[part].tolist())
            features = " ".join(f"{j + 1}:{value:.7g}" for j, value in pairs)
            plain.write(f"{target:g} {features}\n")
            marked.write(f"{target:g} | {features}\n")


def prox_scores(prox: Path, loss: str, train: Path, test: Path) -> Vector:
    """The scores of the test rows after one pass."""
    model = train.with_suffix(".json")
    flags = ["--loss", loss, "--batch-size", "1", "--epochs", "1", "--model"]
    subprocess.run(
        [prox, "train", train, *flags, model], check=True, capture_output=True
    )
    predict: list[str | Path] = [prox, "predict", model, test, "--output", "score"]
    output = subprocess.run(predict, check=True, capture_output=True).stdout
    return np.array(output.split(), dtype=float)


def vw_scores(loss: str, train: Path, test: Path, mode: list[str]) -> Vector:
    """The same for Vowpal Wabbit, with a table in which no indices collide."""
    model, scores = train.with_suffix(".model"), test.with_suffix(".scores")
    for flags in (
        ["-d", train.with_suffix(".vw"), "-f", model, "-b", 20, *mode],
        ["-d", test.with_suffix(".vw"), "-i", model, "-t", "-p", scores],
    ):
        words = [*map(str, flags), "--loss_function", loss, "--quiet"]
        vowpalwabbit.Workspace(arg_list=words).finish()
    return np.loadtxt(scores)


def mean_losses(data: Data, loss: str, programs: list[Path]) -> Vector:
    """The mean over the splits, for each of `VW_MODES` and then for each program."""
    rows, targets = sparse.csr_matrix(data[0]), data[1]
    results = []
    for seed in range(min(MOST_SPLITS, 1 + VALUES // rows.nnz)):
        order = np.random.default_rng(seed).permutation(len(targets))
        seen, unseen = np.split(order, [int(TRAINING_FRACTION * len(order))])
        with tempfile.TemporaryDirectory() as folder:
            train, test = Path(folder, "train"), Path(folder, "test")
            write(train, rows[seen], targets[seen])
            write(test, rows[unseen], targets[unseen])
            scores = [vw_scores(loss, train, test, mode) for mode in VW_MODES]
            scores += [prox_scores(prox, loss, train, test) for prox in programs]
        z, y = np.array(scores), targets[unseen]
        losses = np.logaddexp(0, -y * z) if loss == "logistic" else (z - y) ** 2 / 2
        results.append(losses.mean(axis=1))
    means: Vector = np.mean(results, axis=0)
    return means


def main() -> None:
    """Prints a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="+", type=Path, help="builds of prox")
    parser.add_argument("--data", type=Path, required=True, help="of the built sets")
    parser.add_argument("--files", type=Path, help="the folder of the public files")
    options = parser.parse_args()
    heads = "".join(f" {prox.name} | Ratio |" for prox in options.programs)
    print(f"| Test loss after one pass | Loss | Vowpal Wabbit | With --coin |{heads}")
    print("|---" * (4 + 2 * len(options.programs)) + "|")

    def compare(name: str, loss: str, data: Data) -> None:
        plain, coin, *ours = mean_losses(data, loss, options.programs)
        cells = "".join(f" {v:.4g} | {v / min(plain, coin):.3f} |" for v in ours)
        print(f"| {name} | {loss} | {plain:.4g} | {coin:.4g} |{cells}", flush=True)

    for name, loss, select in BUILT:
        datasets.provide(options.data, name, None)
        compare(name, loss, select(*datasets.load(options.data, name)))
    for name, loss, read in FILES:
        if options.files and (options.files / name).exists():
            compare(name, loss, read(options.files / name))
        else:
            print(f"| {name} | skipped: give its folder as --files |")


if __name__ == "__main__":
    main()
