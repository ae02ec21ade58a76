"""Data frames, against the same features made by pandas."""

import datetime
import pickle
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from policies import SIZES, one_hot, table, with_gaps
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import proxpoint as pp

NAMES = [
    *(f"size={size}" for size in SIZES),
    "age",
    *("town=Bonn", "town=Kiel", "town=Ulm"),
    *("zone=10", "zone=20", "zone=30"),
    *("new=False", "new=True"),
    "day",
]


def in_polars(frame: pd.DataFrame) -> pl.DataFrame:
    texts = frame.astype({"size": "str", "zone": "str"})
    types = {"size": pl.Enum(SIZES), "zone": pl.Categorical, "day": pl.Date}
    return pl.from_pandas(texts).cast(types)


def ridge(features: pd.DataFrame, y: Any, l2: float) -> np.ndarray:
    centred = (features - features.mean()).to_numpy()
    gram = centred.T @ centred / len(y) + l2 * np.eye(centred.shape[1])
    return np.linalg.solve(gram, centred.T @ y / len(y))


@pytest.mark.parametrize("library", [pd.DataFrame, in_polars])
@pytest.mark.parametrize("spoil", [pd.DataFrame, with_gaps])
def test_each_type_gives_its_features(library: Any, spoil: Any) -> None:
    frame, y = table()
    features, frame = one_hot(spoil(frame))[NAMES], library(spoil(frame))
    model = pp.ProxRegressor(l2=0.1, tol=1e-12).fit(frame, y)
    assert list(model.coef_names_) == NAMES and model.n_features_in_ == 6
    assert_allclose(model.coef_, ridge(features, y, 0.1), atol=1e-6)
    expected = features.to_numpy() @ model.coef_ + model.intercept_
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(frame), expected)
    assert type(model.coef_table()) is type(frame)


def test_a_later_frame_is_matched_by_name_and_level() -> None:
    frame, y = table()
    model = pp.ProxRegressor().fit(frame, y)
    later = frame[frame.columns[::-1]].assign(
        size=frame["size"].cat.set_categories(["unused", *SIZES[::-1]]),
        zone=frame["zone"].astype(float),
        town=frame["town"].astype("category"),
        age=frame["age"].map(repr),
        day=frame["day"]
        .dt.as_unit("s")
        .dt.tz_localize("UTC")
        .dt.tz_convert("Etc/GMT-9"),
        other="ignored",
    )
    objects = frame.astype(object).assign(day=[day.date() for day in frame["day"]])
    for same in (later, objects, in_polars(frame)):
        assert_allclose(model.predict(same), model.predict(frame))


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_new_level_is_warned_of_and_scores_as_the_mean(is_declared: bool) -> None:
    frame = pd.DataFrame({"town": ["a", "a", "a", "b", "c"]})
    frame = frame.astype("category") if is_declared else frame
    model = pp.ProxRegressor().fit(frame[:4], [1, 1, 1, 5])
    with pytest.warns(UserWarning, match='column "town" has a level that is new.*"c"'):
        assert_allclose(model.predict(frame), [1, 1, 1, 5, 3], atol=1e-6)
    with pytest.warns(UserWarning, match='column "town" has missing cells'):
        assert_allclose(model.predict(pd.DataFrame({"town": [None]})), [3], atol=1e-6)


def test_text_that_spells_quantities_is_read_as_in_a_file() -> None:
    frame = pd.DataFrame(
        {
            "price": ["$1", "$2.50", "NA", "$4", "$9"],
            "day": [
                "1970-01-02",
                "1970-01-05",
                "1970-01-03",
                "1970-01-09",
                "1970-01-04",
            ],
            "wait": [datetime.timedelta(hours=h) for h in (12, 0, 48, 6, 24)],
        }
    )
    y = np.array([[1, 2.5, 4.125, 4, 9], [1, 4, 2, 8, 3], [0.5, 0, 2, 0.25, 1]]).T @ [
        1,
        2,
        3,
    ]
    assert_allclose(pp.ProxRegressor().fit(frame, y).coef_, [1, 2, 3], atol=1e-6)


def test_a_frame_of_numbers_and_booleans_is_a_matrix() -> None:
    frame, y = table()
    dummies = pd.get_dummies(frame[["age", "town"]])
    model = pp.ProxRegressor(l2=0.1, tol=1e-12).fit(dummies, y)
    assert list(model.coef_names_) == list(dummies)
    assert_allclose(model.coef_, ridge(dummies.astype(float), y, 0.1), atol=1e-6)
    with pytest.warns(UserWarning, match='"age" has missing cells'):
        found = model.predict(dummies.assign(age=np.nan))
    assert_allclose(found, model.predict(dummies.assign(age=frame["age"].mean())))


def test_a_missing_number_takes_the_weighted_mean() -> None:
    frame = pd.DataFrame({"x": pd.array([0, 4, None], "Int64")})
    model = pp.ProxRegressor().fit(frame, [0, 4, 1], sample_weight=[3, 1, 2])
    assert_allclose(model.predict(frame), [0, 4, 1], atol=1e-6)


def test_errors_and_warnings_name_columns() -> None:
    frame, y = table()
    model = pp.ProxRegressor().fit(frame, y)
    for spoiled, message in [
        (frame.assign(age=np.inf), 'column "age": row 0 is inf'),
        (frame.assign(age="old"), 'column "age": "old" is not a number'),
        (frame.assign(day=1.0), 'column "day": it holds numbers, but held dates'),
        (frame.drop(columns="town"), 'no column "town"'),
        (frame.assign(age=1j), 'column "age" has the type complex'),
        (frame.assign(town=[[1]] * len(y)), 'column "town"'),
        (pd.concat([frame, frame["age"]], axis=1), 'two columns are named "age"'),
        (frame[:0], "0 samples"),
        (frame.to_numpy(), "must be a data frame"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            model.predict(spoiled)
    with pytest.raises(ValueError, match='column "age": row 0 is inf'):
        model.fit(frame[["age"]].assign(age=np.inf), y)
    assert list(model.coef_names_) == NAMES
    with pytest.warns(UserWarning, match='column "age" has no values'):
        assert len(model.fit(frame.assign(age=np.nan), y).coef_) == len(NAMES) - 1
    counts = np.where(frame["town"] == "Ulm", 0, np.arange(len(y)) % 3)
    with pytest.warns(ConvergenceWarning, match="town=Ulm"):
        pp.ProxRegressor("poisson").fit(frame, counts)


def test_a_factor_is_one_group() -> None:
    frame, y = table()
    groups = [name.partition("=")[0] for name in NAMES]
    model = pp.ProxRegressor(group_l2=0.2, tol=1e-12)
    expected = (
        clone(model).set_params(groups=groups).fit(one_hot(frame)[NAMES].to_numpy(), y)
    )
    assert_allclose(model.fit(frame, y).coef_, expected.coef_, atol=1e-5)


def test_streams_and_paths_take_frames() -> None:
    frame, y = table()
    features = one_hot(frame)[NAMES].to_numpy()
    found, expected = pp.ProxRegressor(), pp.ProxRegressor()
    for rows in (slice(200), slice(200, None)):
        found.partial_fit(frame[rows], y[rows])
        expected.partial_fit(features[rows], y[rows])
    assert_allclose(found.predict(frame), expected.predict(features), atol=0.5)
    model = pp.ProxRegressor(l2=0.01, tol=1e-12, penalty_factors={"age": 0})
    path = pp.path(model, frame, y, values=[0.1])
    assert_allclose(
        path.coefs[0], model.set_params(l1=0.1).fit(frame, y).coef_, atol=1e-4
    )


def test_an_old_pickle_keeps_its_reading() -> None:
    """Format 1 took a categorical of numbers for those numbers."""
    state = (
        pp.ProxRegressor().fit(pd.DataFrame({"zone": [1, 2]}), [2, 4]).__getstate__()
    )
    old = {key: value for key, value in state.items() if key != "_encoding"}
    model = pp.ProxRegressor.__new__(pp.ProxRegressor)
    model.__setstate__({**old, "_format_version": 1})
    assert_allclose(model.predict(pd.DataFrame({"zone": pd.Categorical([7])})), [14])


class TestDask:
    @pytest.fixture(autouse=True)
    def local(self) -> Any:
        with dask.config.set(scheduler="synchronous"):
            yield

    def test_partitions_are_matched_by_name(self, tmp_path: Any) -> None:
        whole = pd.DataFrame(
            np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"]
        )
        whole["y"] = whole["a"] + 2 * whole["b"]
        whole[:20].to_csv(tmp_path / "0.csv", index=False)
        whole[20:][["b", "a", "y"]].to_csv(tmp_path / "1.csv", index=False)
        parts = dd.read_csv(str(tmp_path / "*.csv"))
        model = pp.ProxRegressor().fit(parts.drop(columns="y"), parts["y"])
        assert_allclose(model.coef_, [1, 2])
        assert_allclose(model.predict(parts.drop(columns="y")).compute(), whole["y"])

    @pytest.mark.parametrize(
        "model",
        [
            pp.ProxRegressor(),
            pp.ProxRegressor(l2=0.1, regularizer={"size": pp.Monotone.decreasing()}),
            pp.ProxClassifier(l2=0.1, class_weight="balanced"),
        ],
    )
    def test_known_categories_give_the_fit_in_memory(self, model: Any) -> None:
        frame, y = table()
        frame = frame.astype({"town": "category"}).assign(y=y > 8).sort_values("town")
        parts = dd.from_pandas(frame.reset_index(drop=True), 4)
        parts = parts.map_partitions(lambda part: part[part.index >= 100])
        X, y = frame.drop(columns="y")[100:], frame["y"][100:]
        expected = clone(model).set_params(tol=1e-12).fit(X, y)
        model = clone(expected).fit(parts.drop(columns="y"), parts["y"])
        assert_array_equal(model.coef_names_, NAMES)
        assert_allclose(model.coef_, expected.coef_, atol=1e-4)
        assert_allclose(model.predict(parts).compute(), model.predict(X))
        assert model.score(parts, parts["y"]) == pytest.approx(model.score(X, y))

    def test_what_has_no_levels_or_means_is_refused(self) -> None:
        frame, y = table()
        for X, message in [
            (frame, 'column "town".*categorize'),
            (with_gaps(frame)[["size", "age"]], 'column "age": a cell is missing'),
            (with_gaps(frame)[["age"]], r'row 1, column 0 \("age"\)'),
        ]:
            with pytest.raises(ValueError, match=message):
                pp.ProxRegressor().fit(dd.from_pandas(X, 1), y)
        unknown = dd.from_pandas(frame[["town"]], 1).astype("category")
        with pytest.raises(ValueError, match='"town" has no known categories'):
            pp.ProxRegressor().fit(unknown, y)


def test_slips_with_a_frame() -> None:
    frame, y = table()
    model, shuffled = pp.ProxRegressor(l2=0.1), y.sample(frac=1, random_state=0)
    with pytest.warns(UserWarning, match="y has the index of X in another order"):
        model.fit(frame, shuffled)
    model.fit(frame.loc[shuffled.index], shuffled)
    names = [f"k{i}" for i in range(400)]
    with pytest.warns(UserWarning, match='"name" has 400 values in 400 rows'):
        model.fit(frame.assign(name=names), y)
    model.fit(frame.assign(name=pd.Categorical(names)), y)
    with pytest.raises(TypeError, match="offset must hold.*not the name 'age'"):
        model.fit(frame, y, offset="age")
    with pytest.raises(TypeError, match="lazy frame"):
        model.fit(pl.from_pandas(frame).lazy(), y)


def test_codes_with_leading_zeros_are_not_one_slope_in_silence() -> None:
    y, model = np.arange(6.0), pp.ProxRegressor(l2=0.1)
    codes = {"zip": ["10001", "02134", "94110"] * 2}
    for frame in (pd.DataFrame(codes), pl.DataFrame(codes)):
        with pytest.warns(UserWarning, match='"zip" was read as numbers.*"02134"'):
            model.fit(frame, y)
    assert len(model.fit(pd.DataFrame(codes, dtype="category"), y).coef_) == 3
    assert len(model.fit(pd.DataFrame({"x": ["0", "07", "0.25"] * 2}), y).coef_) == 1


def test_scores_and_predictions_warn_of_a_reordered_series() -> None:
    frame, y = table()
    model, shuffled = pp.ProxRegressor(l2=0.1).fit(frame, y), y.abs()[::-1]
    pairs = pd.DataFrame({"time": y, "event": 1})
    cox = pp.ProxCox(l2=0.1).fit(frame, pairs)
    for name, call in [
        ("y", lambda: model.score(frame, shuffled)),
        ("sample_weight", lambda: model.score(frame, y, shuffled)),
        ("offset", lambda: model.score(frame, y, offset=shuffled)),
        ("offset", lambda: model.predict(frame, offset=shuffled)),
        ("y", lambda: cox.score(frame, pairs[::-1])),
    ]:
        with pytest.warns(UserWarning, match=f"^{name} has the index of X") as caught:
            call()
        assert len(caught) == 1
    model.score(frame, y, offset=y)


def test_joint_needs_several_targets() -> None:
    with pytest.warns(UserWarning, match="joint has no effect without several targets"):
        pp.ProxRegressor(l2=0.1, joint=True).fit(*table())


def test_durations_and_numbers_do_not_pass_for_each_other() -> None:
    seconds = pd.DataFrame({"wait": [1.0, 2, 4]})
    waits = pd.DataFrame({"wait": pd.to_timedelta(seconds.wait, "s")})
    with pytest.warns(UserWarning, match='"wait" holds durations, but held numbers'):
        pp.ProxRegressor().fit(seconds, [1, 2, 4]).predict(waits)
    model = pp.ProxRegressor(tol=1e-12).fit(waits, [1, 2, 4])
    assert_allclose(model.predict(waits), [1, 2, 4], rtol=1e-5)
    with pytest.warns(UserWarning, match='"wait" holds numbers, but held durations'):
        model.predict(seconds)


def test_durations_keep_their_nanoseconds() -> None:
    ticks = np.array([100, 200, 600, "NaT"], "m8[ns]")
    frame = pd.DataFrame({"wait": ticks})
    arrow = frame.astype("duration[ns][pyarrow]")
    for X in frame, arrow, pl.DataFrame({"wait": ticks}):
        model = pp.ProxRegressor(tol=1e-12).fit(X, [100, 200, 600, 300])
        assert_allclose(model.coef_, [86_400e9], rtol=1e-5)
