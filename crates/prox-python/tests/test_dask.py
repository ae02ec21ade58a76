"""Fits on Dask collections, against the fit of the same rows in memory."""

import dataclasses
import logging
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from own import OwnHuber, OwnL1
from scipy import sparse
from sklearn.base import clone, is_classifier

import proxpoint as pp
from proxpoint import _cluster, _settings
from proxpoint._arrays import Array

CHUNKS = (150, 0, 1, 249, 200)


def table(rows: int = 600) -> tuple[Array, Array]:
    """Correlated columns of unequal scale, sorted by a target with heavy tails."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, 5)) + rng.normal(size=(rows, 1))
    y = X @ [1, -2, 0, 0, 0.5] + 2 * rng.standard_t(3, rows)
    order = np.argsort(y)
    return (X * [1, 10, 0.1, 1, 100] + 3)[order], y[order]


def split(values: Any, chunks: Any = CHUNKS) -> Any:
    return da.from_array(values, (chunks, *values.shape[1:]))


def assert_same_optimum(model: Any, X: Any, y: Any, **extras: Any) -> None:
    """The objective is that of the rows in memory, within the model's certificate."""
    whole = clone(model).set_params(tol=1e-10).fit(X, y, **extras)
    assert model.converged_ and model.n_samples_seen_ == whole.n_samples_seen_
    assert -1e-9 <= model.objective_ - whole.objective_ <= model.gap_ + 1e-12
    assert model.gap_ <= 1.01 * model.tol * abs(model.objective_)
    np.testing.assert_allclose(model.coef_, whole.coef_, atol=30 * model.tol**0.5)


@pytest.fixture(autouse=True)
def local() -> Iterator[None]:
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def cluster(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Any]:
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path_factory.mktemp("workers"),
            silence_logs=logging.CRITICAL,
        ) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster: Any, local: None) -> Iterator[Any]:
    with dask.config.set(scheduler=cluster), cluster.as_current():
        yield cluster


@pytest.mark.parametrize(
    "model",
    [
        pp.ProxRegressor(l1=0.1, standardize=True),
        pp.ProxRegressor(
            "quantile", quantile=0.9, group_l2=0.02, groups=[0, 0, 1, 1, 2]
        ),
        pp.ProxRegressor("gamma", l2=0.1),
        pp.ProxRegressor("tweedie", power=1.3, l1=0.01),
        pp.ProxRegressor("negative-binomial", dispersion=0.5, l2=0.1),
        pp.ProxClassifier("softmax", group_l2=0.02, joint=True),
        pp.ProxRegressor(OwnHuber(), regularizer=OwnL1(0.05)),
        pp.ProxClassifier("hinge", l1=0.01),
        pp.ProxClassifier("softmax", l2=0.01),
    ],
    ids=lambda model: str(model.loss)[:9],
)
def test_sorted_and_empty_partitions_give_the_same_optimum(model: Any) -> None:
    X, y = table()
    if is_classifier(model):
        y = np.array(["low", "middle", "high"])[np.digitize(y, [-1, 2])]
    elif model.loss == "gamma":
        y = np.exp(y / 10)
    elif model.loss in ("tweedie", "negative-binomial"):
        y = np.floor(np.exp(y / 10))
    weights = np.arange(600) % 3
    model = clone(model).set_params(tol=1e-7)
    # The partitions of y are not those of X, and the weights have none.
    model.fit(split(X), split(y, 250), sample_weight=weights)
    assert_same_optimum(model, X, y, sample_weight=weights)


def test_sparse_blocks_split_columns_and_offsets() -> None:
    X, y = table()
    X[np.abs(X - 3) < 1] = 0
    counts, offset = np.floor(np.exp(y / 10)), np.linspace(-1, 1, 600)
    blocks = da.from_array(X.astype(np.float32), (CHUNKS, 2)).map_blocks(
        sparse.csr_matrix
    )
    model = pp.ProxRegressor("poisson", l1=0.01, tol=1e-7)
    model.fit(blocks, split(counts), offset=split(offset, 77))
    assert_same_optimum(model, X.astype(np.float32), counts, offset=offset)
    lazy = model.predict(blocks, offset=offset)
    np.testing.assert_allclose(lazy, model.predict(X.astype(np.float32), offset=offset))


def test_rounds_are_few() -> None:
    X, y = table(10_000)
    for model, most in [
        (pp.ProxRegressor(l1=0.05), 8),
        (pp.ProxClassifier(l2=1e-4), 30),
        (pp.ProxRegressor("quantile", quantile=0.9), 100),
        (pp.ProxClassifier("hinge", l2=1e-3), 100),
    ]:
        targets = y > 0 if is_classifier(model) else y
        model.fit(split(X, 2500), split(targets, 2500))
        assert model.converged_ and 3 <= model.n_rounds_ <= most, model
    assert not hasattr(model.fit(X, targets), "n_rounds_")


def test_scores_are_those_of_the_rows_in_memory() -> None:
    (X, y), weights = table(), np.arange(600) % 3
    for model, targets in [(pp.ProxRegressor(), y), (pp.ProxClassifier(), y > 0)]:
        expected = model.fit(X, targets).score(X, targets, weights)
        found = model.score(split(X), split(targets, 250), weights)
        assert found == pytest.approx(expected, rel=1e-12)


def test_rows_that_are_not_kept_are_read_again(monkeypatch: pytest.MonkeyPatch) -> None:
    (X, y), reads = table(), []

    def read(block: Array) -> Array:
        reads.append(len(block))
        return block

    watched = split(X, 300).map_blocks(read, meta=X[:0])
    kept = pp.ProxRegressor(l1=0.1).fit(watched, y)
    assert len(reads) == 2
    monkeypatch.setattr(_cluster, "_KEPT_LOCALLY", 0)
    model = clone(kept).fit(watched, y)
    assert len(reads) == 4 + 2 * model.n_rounds_
    np.testing.assert_array_equal(model.coef_, kept.coef_)


def test_a_warm_start_saves_rounds() -> None:
    X, y = table()
    model = pp.ProxClassifier(l2=0.01, warm_start=True).fit(split(X), split(y > 0))
    cold = model.n_iter_
    assert model.fit(split(X), split(y > 0)).n_iter_ == 0 < cold


def test_predictions_are_lazy_and_outlast_a_later_fit() -> None:
    X, y = table()
    labels = np.array(["a", "b", "c"])[np.digitize(y, [-1, 2])]
    model, reads = pp.ProxClassifier(l2=0.1).fit(X, labels), []

    def read(block: Array) -> Array:
        reads.append(len(block))
        return block

    watched = split(X).map_blocks(read, meta=X[:0])
    methods = (model.predict, model.predict_proba, model.decision_function)
    pairs = [(method(watched), method(X)) for method in methods]
    assert not reads
    model.fit(X, labels[::-1])
    for lazy, expected in pairs:
        assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
        np.testing.assert_array_equal(lazy.compute(), expected)


@pytest.mark.parametrize(
    ("model", "name", "value", "message"),
    [
        (pp.ProxRegressor(), "X", np.nan, "X, row 9, column 0"),
        (pp.ProxRegressor(), "y", np.inf, r"y\[9\] is inf"),
        (pp.ProxRegressor("poisson"), "y", -1, "row 9: .*-1"),
        (pp.ProxRegressor(), "sample_weight", -1, r"sample_weight\[9\] is -1"),
        (pp.ProxClassifier(), "y", np.nan, r"y\[9\] is nan"),
        (pp.ProxClassifier(), "y", 0.5, r"y\[9\] is 0.5"),
    ],
)
def test_a_bad_value_is_located(
    model: Any, name: str, value: float, message: str
) -> None:
    given = {"X": table()[0], "y": np.arange(600.0) % 2, "sample_weight": np.ones(600)}
    given[name][160] = value
    with pytest.raises(ValueError, match=f"partition 3: {message}"):
        model.fit(**{name: split(values) for name, values in given.items()})
    assert not hasattr(model, "n_features_in_")


def test_what_cannot_be_fitted_is_refused() -> None:
    X, y = (split(values) for values in table())
    kept, model = y > 0, pp.ProxRegressor()
    for arguments, message in [
        ((X, y[1:]), "X has 600 rows, and y has 599"),
        ((X[kept], y[kept].compute()), "X has 5 partitions and y has 1.*unknown"),
        ((X[kept], y[y > 1]), r"partition 3: X has \d+ rows and y has \d+"),
        ((X[y > 1e9], y[y > 1e9]), "no rows"),
        ((y, y), "2 dimensions"),
        ((X, X[:, :, None]), "one column"),
        ((X, None), "requires y"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(*arguments)
    with pytest.raises(ValueError, match="one class"):
        pp.ProxClassifier().fit(X, y > 1e9)
    with pytest.raises(TypeError, match="only fit"):
        model.partial_fit(X, y)
    with pytest.raises(ValueError, match="4 features"):
        model.fit(X, y).predict(X[:, 1:])


def test_a_cluster_fits_parquet_files_of_unknown_length(
    client: Any, tmp_path: Path
) -> None:
    X, y = table()
    names = list("abcde")
    whole = pd.DataFrame(X, columns=names).assign(label=np.where(y > 0, "up", "down"))
    for k in range(6):
        whole[100 * k : 100 * k + 100].assign(file=k).to_parquet(
            tmp_path / f"{k}.parquet"
        )
    frame = dd.read_parquet(tmp_path)
    frame = frame[frame["file"] != 2]
    whole = whole.drop(range(200, 300))
    model = pp.ProxClassifier(l1=0.01, tol=1e-8).fit(frame[names], frame["label"])
    assert_same_optimum(model, whole[names], whole["label"])
    assert list(model.feature_names_in_) == names and list(model.classes_) == [
        "down",
        "up",
    ]
    np.testing.assert_array_equal(
        model.predict(frame[names]).compute(), model.predict(whole[names])
    )
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[names[::-1]])
    spoiled = frame[names].where(frame[names] != X[407, 1])
    with pytest.raises(ValueError, match="partition 4: X, row 7, column 1"):
        model.fit(spoiled, frame["label"])


def test_the_example_of_the_manual(
    client: Any, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    page = Path(__file__).parents[3] / "docs/cluster.md"
    if not page.exists():
        pytest.skip("needs the repository")
    X, y = table()
    trips = pd.DataFrame(X[:, :3], columns=["distance", "hour", "passengers"])
    dd.from_pandas(trips.assign(minutes=y), 3).to_parquet(tmp_path / "trips")
    monkeypatch.chdir(tmp_path)
    example = page.read_text("utf-8").split("```python")[1].split("```")[0]
    names: dict[str, Any] = {}
    exec(example, names)  # noqa: S102
    assert np.mean(y <= names["late"].compute()) == pytest.approx(0.9, abs=0.01)


def test_a_killed_worker_changes_no_bit(
    client: Any, monkeypatch: pytest.MonkeyPatch
) -> None:
    X, y = (split(values, 60) for values in table())
    model = pp.ProxRegressor("absolute", l1=0.01)
    with dask.config.set(scheduler="synchronous"):
        expected = clone(model).fit(X, y)
    settings, killed = _settings.settings(model), []

    def kill(_score: int, _scores: int, iteration: int, *_: object) -> None:
        if iteration == 6:
            held = client.has_what()
            victim = max(held, key=lambda worker: len(held[worker]))
            assert any("answer" in str(key) for key in held[victim])
            killed.append(client.run(os.getpid)[victim])
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(
        _settings, "settings", lambda _: dataclasses.replace(settings, progress=kill)
    )
    model.fit(X, y)
    assert len(killed) == 1 and model.converged_
    np.testing.assert_array_equal(model.coef_, expected.coef_)
    assert (model.gap_, model.n_rounds_) == (expected.gap_, expected.n_rounds_)
