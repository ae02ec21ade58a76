"""Shuffled frames, other kinds of array, and the local schedulers."""

import subprocess
import sys
import weakref
from concurrent.futures import Executor, Future
from typing import Any

import dask
import dask.array as da
import dask.bag
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.random import Generator
from numpy.testing import assert_allclose

import proxpoint as pp
from proxpoint import _blocks, _cluster, _core, _errors


@pytest.mark.parametrize("change", ["merge", "sort"])
def test_columns_of_one_frame_stay_paired(change: str, rng: Generator) -> None:
    table = pd.DataFrame({"key": rng.integers(20, size=400), "a": rng.normal(size=400)})
    frame = dd.from_pandas(table.assign(y=table.a + 2 * table.key), 5)
    if change == "merge":
        keys = dd.from_pandas(pd.DataFrame({"key": range(20), "b": range(20)}), 3)
        frame = frame.merge(keys, on="key", broadcast=False)
    else:
        frame = frame.sort_values("key").rename(columns={"key": "b"})
    with dask.config.set(scheduler="threads", num_workers=4):
        model = pp.ProxRegressor().fit(frame[["a", "b"]], frame["y"])
        assert_allclose(model.coef_, [1, 2], atol=1e-6)
        assert model.score(frame[["a", "b"]], frame["y"]) == pytest.approx(1)
        rows = frame[["a", "b", "y"]].to_dask_array()
        assert_allclose(model.fit(rows[:, :2], rows[:, 2]).coef_, [1, 2], atol=1e-6)
        with pytest.raises(ValueError, match="columns of one Dask data frame"):
            model.fit(frame[["a", "b"]], table.a.to_numpy())


class Inline(Executor):
    """Under the scheduler "processes" a task is pickled for it, and so shares nothing."""

    _max_workers = 2

    def submit(self, work: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*arguments))
        return future


@pytest.mark.parametrize("scheduler", ["synchronous", "processes"])
def test_the_cap_on_kept_rows_holds(
    scheduler: str, rng: Generator, monkeypatch: pytest.MonkeyPatch
) -> None:
    X, y = da.from_array(rng.normal(size=(4000, 9)), (100, 9)), np.arange(4000) % 2
    # A partition has 7600 bytes.
    monkeypatch.setattr(_cluster, "_KEPT_LOCALLY", 3 * 8000)
    alive: weakref.WeakSet[Any] = weakref.WeakSet()
    counts = []

    def count(_key: object, result: object, *_: object) -> None:
        if isinstance(result, _blocks.Block):
            alive.add(result)
            counts.append(len(alive))

    config = {"scheduler": scheduler, "chunksize": 1}
    with (
        dask.config.set(config, pool=Inline()),
        dask.callbacks.Callback(posttask=count),
    ):
        parts = _cluster.Partitions(pp.ProxClassifier(), X, y, None, None)
    assert sum(len(block.dask) == 1 for block in parts._blocks) == 3
    assert max(counts) <= 12, "of 40 partitions"


def test_a_chunked_xarray_is_its_dask_array(rng: Generator) -> None:
    X = rng.normal(size=(60, 2))
    rows = xarray.DataArray(X, dims=("row", "column")).chunk(row=25)
    targets = xarray.DataArray(X @ [1, 2], dims="row").chunk(row=7)
    model = pp.ProxRegressor().fit(rows, targets, sample_weight=1 + targets**2)
    assert_allclose(model.coef_, [1, 2], atol=1e-6)
    assert_allclose(model.predict(rows).compute(), X @ [1, 2], atol=1e-6)
    assert model.score(rows, targets) == pytest.approx(1)
    for other in (rows.to_dataset(name="x"), dask.delayed(X), dask.bag.range(4, 2)):
        with pytest.raises(TypeError, match="must be an array, a data frame"):
            model.fit(other, targets)


def test_arrays_under_query_planning() -> None:
    program = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array as da, numpy as np, proxpoint as pp
X = np.random.default_rng(0).normal(size=(60, 2))
rows, y = 2 * da.from_array(X / 2, (25, 1)), X @ [1, 2]
for targets in (y, da.from_array(y, 7)):
    model = pp.ProxRegressor().fit(rows, targets)
    assert np.allclose(model.predict(rows).compute(), y)
    assert np.isclose(model.score(rows, targets), 1)
"""
    subprocess.run([sys.executable, "-c", program], timeout=120, check=True)


def test_a_lack_of_memory_in_a_partition_is_a_memory_error(monkeypatch: Any) -> None:
    def refuse(*_: object) -> None:
        raise _errors.OutOfMemoryError("there is not enough memory")

    monkeypatch.setattr(_core, "answer", refuse)
    with pytest.raises(MemoryError, match="partition 0: there is not enough memory"):
        pp.ProxRegressor().fit(da.ones((4, 2)), da.arange(4))
