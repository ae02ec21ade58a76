"""The test loss after one pass with no tuning, beside that of Vowpal Wabbit.

Each data set is shuffled, trained on for 80% of its rows and tested on the rest. Every
program reads the same numbers in the same order.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import vowpalwabbit
from numpy.typing import NDArray
from scipy import sparse
from sklearn.datasets import load_svmlight_file

Vector = NDArray[np.float64]
Data = tuple[Any, Vector]

TRAINING_FRACTION = 0.8
FASHION_ROWS = 6000

# A small test set is noisy, so splits are repeated until about this many values are
# read, within MOST_SPLITS.
VALUES = 2_000_000
MOST_SPLITS = 10


def libsvm(path: Path) -> Data:
    """Two classes, as ±1."""
    rows, labels = load_svmlight_file(path)
    return rows, np.where(labels > 0, 1.0, -1.0)


def labels_of(path: Path) -> NDArray[Any]:
    """The labels that go with a matrix."""
    labels: NDArray[Any] = np.load(path.with_suffix(".labels.npy"))
    return labels


def reuters(path: Path) -> Data:
    """The topic acq against the rest."""
    signs = [1.0 if "acq" in topics.split() else -1.0 for topics in labels_of(path)]
    return sparse.load_npz(path), np.array(signs)


def fashion(path: Path) -> Data:
    """Shirts against T-shirts."""
    labels = labels_of(path)
    kept = np.flatnonzero(np.isin(labels, (0, 6)))[:FASHION_ROWS]
    return np.load(path)["X"][kept], np.where(labels[kept] == 6, 1.0, -1.0)


def flights(path: Path) -> Data:
    """The delay on arrival."""
    return sparse.load_npz(path), labels_of(path)


def table(target: str, delimiter: str) -> Callable[[Path], Data]:
    """Reads a table, with text one-hot encoded and missing numbers imputed."""

    def read(path: Path) -> Data:
        frame = pd.read_csv(path, sep=delimiter)
        targets = frame.pop(target).to_numpy(float)
        frame = pd.get_dummies(frame).astype(float)
        return frame.fillna(frame.mean()).to_numpy(), targets

    return read


SETS: list[tuple[str, str, Callable[[Path], Data]]] = [
    ("reuters.npz", "logistic", reuters),
    ("sofia_demo.train", "logistic", libsvm),
    ("rcv1_small.train", "logistic", libsvm),
    ("a9a", "logistic", libsvm),
    ("fashion.npz", "logistic", fashion),
    ("flights.npz", "squared", flights),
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
    flags = ["--loss", loss, "--batch-size", "1", "--epochs", "1", "--model", model]
    subprocess.run([prox, "train", train, *flags], check=True, capture_output=True)
    predict = [prox, "predict", model, test, "--output", "score"]
    output = subprocess.run(predict, check=True, capture_output=True).stdout
    return np.array(output.split(), dtype=float)


def vw_scores(loss: str, train: Path, test: Path) -> Vector:
    """The same for Vowpal Wabbit's defaults, with a table in which no indices collide."""
    model, scores = train.with_suffix(".model"), test.with_suffix(".scores")
    for flags in (
        ["-d", train.with_suffix(".vw"), "-f", model, "-b", 20],
        ["-d", test.with_suffix(".vw"), "-i", model, "-t", "-p", scores],
    ):
        words = [*map(str, flags), "--loss_function", loss, "--quiet"]
        vowpalwabbit.Workspace(arg_list=words).finish()
    return np.loadtxt(scores)


def test_losses(data: Data, loss: str, programs: list[Path]) -> Vector:
    """The mean over the splits, for Vowpal Wabbit and then for each program."""
    rows, targets = sparse.csr_matrix(data[0]), data[1]
    results = []
    for seed in range(min(MOST_SPLITS, 1 + VALUES // rows.nnz)):
        order = np.random.default_rng(seed).permutation(len(targets))
        seen, unseen = np.split(order, [int(TRAINING_FRACTION * len(order))])
        with tempfile.TemporaryDirectory() as folder:
            train, test = Path(folder, "train"), Path(folder, "test")
            write(train, rows[seen], targets[seen])
            write(test, rows[unseen], targets[unseen])
            scores = [vw_scores(loss, train, test)]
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
    parser.add_argument("--data", action="append", type=Path, default=[])
    arguments = parser.parse_args()
    heads = "".join(f" {prox.name} | Ratio |" for prox in arguments.programs)
    print(f"| Test loss after one pass | Loss | Vowpal Wabbit |{heads}")
    print("|---" * (3 + 2 * len(arguments.programs)) + "|")
    for name, loss, read in SETS:
        found = [folder / name for folder in arguments.data if (folder / name).exists()]
        if not found:
            print(f"| {name} | skipped: it is in no --data folder |")
            continue
        peer, *ours = test_losses(read(found[0]), loss, arguments.programs)
        cells = "".join(f" {value:.4g} | {value / peer:.3f} |" for value in ours)
        print(f"| {found[0].stem} | {loss} | {peer:.4g} |{cells}", flush=True)


if __name__ == "__main__":
    main()
