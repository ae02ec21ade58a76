"""One model in Python and in the command."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from own import OwnHuber
from policies import prox, table, with_gaps
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import proxpoint as pp


def numbers(folder: Path, line: str) -> Any:
    return np.loadtxt(io.StringIO(prox(folder, line).stdout))


@pytest.mark.parametrize("l2", [0, 0.1])
def test_both_sides_fit_one_model_and_read_each_other(
    tmp_path: Path, l2: float
) -> None:
    frame, y = table()
    frame = with_gaps(frame)
    frame.assign(y=y).to_csv(tmp_path / "d.csv", index=False)
    model = pp.ProxRegressor(l2=l2, tol=1e-12).fit(frame, y)
    model.save(tmp_path / "ours.json")
    assert_allclose(numbers(tmp_path, "predict ours.json d.csv"), model.predict(frame))
    assert (
        f"{model.score(frame, y):.6}" in prox(tmp_path, "test ours.json d.csv").stdout
    )

    flags = f"--target y --text zone --loss squared --l2 {l2} --tol 1e-12"
    prox(tmp_path, f"train d.csv {flags} --model theirs.json")
    theirs = pp.load(tmp_path / "theirs.json")
    with pytest.warns(UserWarning, match="missing cells"):
        found = theirs.predict(pd.read_csv(tmp_path / "d.csv"))
    assert_allclose(found, numbers(tmp_path, "predict theirs.json d.csv"))
    assert_allclose(found, model.predict(frame), atol=1e-4)


def test_levels_keep_their_order_and_their_zeros(tmp_path: Path) -> None:
    frame, y = table()
    frame.to_csv(tmp_path / "d.csv", index=False)
    model = pp.ProxRegressor("quantile", quantile=0.9, l1=0.03).fit(frame, y)
    assert 0 < np.count_nonzero(model.coef_) < 10
    model.save(tmp_path / "m.json")
    loaded = pp.load(tmp_path / "m.json")
    assert (loaded.loss, loaded.quantile) == ("quantile", 0.9)
    pd.testing.assert_frame_equal(loaded.coef_table(), model.coef_table())
    assert_array_equal(loaded.predict(frame), model.predict(frame))
    assert prox(tmp_path, "predict m.json d.csv").stderr == ""
    shown = pd.read_csv(
        io.StringIO(prox(tmp_path, "show m.json --by-column --csv").stdout)
    )
    pd.testing.assert_frame_equal(shown, model.coef_table())


@pytest.mark.parametrize(
    ("loss", "labels"),
    [
        ("logistic", [False, True]),
        ("logistic", ["9", "10"]),
        ("squared-hinge", [-1, 2, 10]),
        ("softmax", ["9", "10", "many"]),
    ],
)
def test_classes_keep_their_scores(
    tmp_path: Path, loss: str, labels: list[Any]
) -> None:
    frame, y = table()
    frame.to_csv(tmp_path / "d.csv", index=False)
    classes = np.array(labels)[pd.qcut(y, len(labels), labels=False)]
    model = pp.ProxClassifier(loss, l2=0.01).fit(frame, classes)
    model.save(tmp_path / "m.json")
    expected = model.predict(frame).astype(str)
    assert_array_equal(prox(tmp_path, "predict m.json d.csv").stdout.split(), expected)
    assert_array_equal(
        pp.load(tmp_path / "m.json").predict(frame).astype(str), expected
    )
    assert len(model.coef_table()) == model.coef_.size + len(model.intercept_)


def test_offsets_exposures_and_weights_are_columns_of_the_file(tmp_path: Path) -> None:
    frame, y = table()
    years, base = np.linspace(0.5, 2, len(y)), np.cos(np.arange(len(y)))
    offset, counts = np.log(years) + base, np.floor(abs(y))
    model = pp.ProxRegressor("poisson").fit(frame, counts, years, offset)
    whole = frame.assign(years=years, base=base, n=counts, w=years)
    whole.to_csv(tmp_path / "d.csv", index=False)
    with pytest.warns(UserWarning, match="fitted with an offset"):
        model.save(tmp_path / "rate.json")
    assert_allclose(numbers(tmp_path, "predict rate.json d.csv"), model.predict(frame))
    model.save(
        tmp_path / "m.json", target="n", weights="w", offset="base", exposure="years"
    )
    loaded, expected = pp.load(tmp_path / "m.json"), model.predict(frame, offset)
    assert_allclose(numbers(tmp_path, "predict m.json d.csv"), expected)
    assert_allclose(loaded.predict(whole), expected)
    assert_allclose(loaded.predict(frame, offset), expected)
    assert not loaded.predict(whole.assign(years=0)).any()
    deviance = -pp.neg_deviance(loaded, whole, counts, years)
    assert f"deviance      {deviance:.6}" in prox(tmp_path, "test m.json d.csv").stdout
    with pytest.raises(ValueError, match='no column "base"'):
        loaded.predict(frame)
    with pytest.raises(ValueError, match='"years": a cell is missing'):
        loaded.predict(whole.assign(years=np.nan))
    with pytest.warns(UserWarning, match="no log link"):
        pp.ProxRegressor().fit(frame, y).save(tmp_path / "m.json", exposure="years")


def test_matrices_are_saved_too(tmp_path: Path) -> None:
    frame, y = table()
    dummies = pd.get_dummies(frame[["age", "town"]])
    X = dummies.to_numpy(float)
    dummies.to_csv(tmp_path / "named", index=False)
    np.savetxt(tmp_path / "bare", X, delimiter=",")
    dump_svmlight_file(X, y, str(tmp_path / "libsvm"), zero_based=False)
    for rows, file in [
        (dummies, "named"),
        (X, "bare"),
        (sparse.csr_array(X), "libsvm"),
    ]:
        model = pp.ProxRegressor(l1=0.2).fit(rows, y)
        model.save(tmp_path / "m.json")
        assert_allclose(
            numbers(tmp_path, f"predict m.json {file}"), model.predict(rows)
        )
        assert_allclose(pp.load(tmp_path / "m.json").predict(rows), model.predict(rows))


def test_a_stream_goes_on_from_its_file(tmp_path: Path) -> None:
    frame, y = table()
    model = pp.ProxRegressor().partial_fit(frame[:300], y[:300])
    model.save(tmp_path / "m.json")
    loaded = pp.load(tmp_path / "m.json").partial_fit(frame[300:], y[300:])
    assert_allclose(loaded.coef_, model.partial_fit(frame[300:], y[300:]).coef_)


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("version-1-csv", {"town": ["Kiel"], "age": [48]}, "no"),
        ("version-1-classes", {"any": [0.125]}, "10"),
        ("version-2-exposure", {"years": [3], "base": [0.5], "age": [2]}, 3.0),
        (
            "version-2-types",
            {"day": ["03/02/1970"], "price": [-999], "town": ["Kiel"]},
            48.0,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*missing cells")
def test_released_files_are_loaded(name: str, cells: Any, expected: Any) -> None:
    path = Path(__file__).parents[2] / f"prox-cli/tests/fixtures/{name}.json"
    if not path.exists():
        pytest.skip("needs the repository")
    assert pp.load(path).predict(pd.DataFrame(cells)).tolist() == pytest.approx(
        [expected]
    )


def test_what_cannot_be_saved_or_loaded_is_refused(tmp_path: Path) -> None:
    (frame, y), path = table(), tmp_path / "m.json"
    path.write_text("earlier")
    model = pp.ProxRegressor().fit(frame, y)
    with pytest.raises(ValueError, match='two columns are named "age"'):
        model.save(path, offset="age")
    with pytest.raises(OSError, match="cannot write"):
        model.save(tmp_path / "absent/m.json")
    with pytest.raises(ValueError, match="fitted with the squared loss"):
        model.set_params(loss="poisson").save(path)
    with pytest.raises(ValueError, match="only a named loss"):
        pp.ProxRegressor(OwnHuber()).fit([[0], [1]], [0, 1]).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(ValueError, match="m.json: this is not a prox model"):
        pp.load(path)
    with pytest.raises(FileNotFoundError):
        pp.load(tmp_path / "absent")


def test_the_tariff_of_the_manual(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    page = Path(__file__).parents[3] / "docs/frames.md"
    if not page.exists():
        pytest.skip("needs the repository")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), dict[str, Any]()
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)  # noqa: S102
    commands = re.findall(r"^prox (.*)", text, re.MULTILINE)
    quotes, *_ = (prox(tmp_path, line).stdout for line in commands)
    quoted, policies, model = (
        pd.read_csv(io.StringIO(quotes)),
        names["policies"],
        names["tariff"],
    )
    assert_array_equal(quoted["client"], policies["client"])
    assert_allclose(
        quoted["claims"], model.predict(policies, np.log(policies["years"]))
    )
    factors = model.coef_table(exp=True).groupby("column")["factor"].agg(list)
    assert factors["malus"] == sorted(factors["malus"])
    assert factors["malus"][-1] / factors["malus"][0] == pytest.approx(
        np.exp(0.8), rel=0.25
    )


def test_several_targets_are_saved_by_name(tmp_path: Path) -> None:
    frame, y = table()
    Y = pd.DataFrame({"cost": y, "time": np.sin(y)})
    pd.concat([frame, Y], axis=1).assign(base=0.5).to_csv(
        tmp_path / "d.csv", index=False
    )
    model = pp.ProxRegressor(group_l2=0.01, joint=True).fit(frame, Y, offset=0.5)
    model.save(tmp_path / "m.json", offset="base")
    loaded, expected = pp.load(tmp_path / "m.json"), model.predict(frame, 0.5)
    pd.testing.assert_frame_equal(loaded.coef_table(), model.coef_table())
    assert_array_equal(loaded.predict(frame.assign(base=0.5)), expected)
    assert_allclose(numbers(tmp_path, "predict m.json d.csv"), expected)
    errors = re.findall(r"RMSE +(\S+)", prox(tmp_path, "test m.json d.csv").stdout)
    assert_allclose(np.array(errors, float), ((Y - expected) ** 2).mean() ** 0.5, 1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_several_targets_of_a_matrix_are_saved(tmp_path: Path, form: Any) -> None:
    X = np.sin(np.arange(24.0) ** 2).reshape(8, 3)
    model = pp.ProxRegressor().partial_fit(form(X), X[:, :2] + 1)
    model.save(tmp_path / "m.json")
    loaded = pp.load(tmp_path / "m.json")
    assert_array_equal(loaded.predict(form(X)), model.predict(form(X)))
    assert loaded.partial_fit(form(X), X[:, :2]).coef_.shape == (2, 3)


def test_durations_are_days_on_both_sides(tmp_path: Path) -> None:
    hours = np.array([0, 30, -5, 48.001, np.nan, 1000])
    frame = pd.DataFrame(
        {
            "wait": pd.to_timedelta(hours, "h"),
            "whole": pd.to_timedelta([1, 0, 5, 2, 2, 7], "D"),
        }
    )
    frame.to_csv(tmp_path / "d.csv", index=False)
    y = np.where(np.isnan(hours), np.nanmean(hours), hours) + [1, 0, 5, 2, 2, 7]
    model = pp.ProxRegressor(tol=1e-12).fit(frame, y)
    assert_allclose(model.coef_, [24, 1])
    model.save(tmp_path / "m.json")
    assert_allclose(numbers(tmp_path, "predict m.json d.csv"), y, atol=1e-9)
    assert_allclose(model.predict(pd.read_csv(tmp_path / "d.csv")), y, atol=1e-9)


def test_an_offset_that_the_file_lacks_warns(tmp_path: Path) -> None:
    frame, y = table()
    model = pp.ProxRegressor().fit(frame, y, offset=1.0)
    with pytest.warns(UserWarning, match="fitted with an offset.*name its column"):
        model.save(tmp_path / "m.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model.save(tmp_path / "m.json", offset="base")
        pp.load(tmp_path / "m.json").save(tmp_path / "again.json")


def test_several_targets_of_an_array_go_by_position(tmp_path: Path) -> None:
    X = np.sin(np.arange(24.0) ** 2).reshape(8, 3)
    Y = X[:, :2] * [2, 3]
    pp.ProxRegressor(tol=1e-12).fit(X, Y).save(tmp_path / "m.json")
    pp.load(tmp_path / "m.json").save(tmp_path / "m.json")
    np.savetxt(tmp_path / "x.csv", X, delimiter=",")
    np.savetxt(tmp_path / "xy.csv", np.c_[X, Y + np.array([1, 5])], delimiter=",")
    for file in "x.csv", "xy.csv":
        assert_allclose(numbers(tmp_path, f"predict m.json {file}"), Y, atol=1e-6)
    errors = re.findall(r"RMSE +(\S+)", prox(tmp_path, "test m.json xy.csv").stdout)
    assert_allclose(np.array(errors, float), [1, 5], 1e-5)


def test_a_matrix_of_one_target_keeps_its_shape_and_name(tmp_path: Path) -> None:
    frame = pd.DataFrame({"a": [1.0, 2, 4], "cost": [2.0, 4, 8]})
    frame.to_csv(tmp_path / "d.csv", index=False)
    model = pp.ProxRegressor(joint=True, tol=1e-12).fit(frame[["a"]], frame[["cost"]])
    model.save(tmp_path / "m.json")
    predictions = pp.load(tmp_path / "m.json").predict(frame[["a"]])
    assert predictions.shape == (3, 1)
    assert_allclose(predictions, [[2], [4], [8]], 1e-5)
    assert prox(tmp_path, "predict m.json d.csv --csv").stdout.startswith("cost\n")
    assert "RMSE" in prox(tmp_path, "test m.json d.csv").stdout
