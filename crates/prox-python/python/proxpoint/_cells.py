"""From the columns of a data frame, of any library, to the cells that Rust encodes."""

import sys
from typing import Any, Literal, NamedTuple

import numpy as np

from . import _arrays
from ._arrays import Array

_MICROSECONDS_A_DAY = 86_400e6


class Cells(NamedTuple):
    """A float64 for each row, or a uint32 place in `values`. Past those it is missing."""

    kind: Literal["numbers", "days", "durations", "text", "categories"]
    data: Array
    values: tuple[str, ...] = ()


def is_frame(value: object) -> bool:
    """Whether `value` is a data frame in memory."""
    if hasattr(type(value), "collect") and hasattr(type(value), "collect_schema"):
        raise TypeError("X is a lazy frame; X.collect() gives its rows")
    if not hasattr(value, "columns"):
        return False
    from narwhals.dependencies import is_into_dataframe

    return bool(is_into_dataframe(value))


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _wrapped(native: Any) -> Any:
    import narwhals

    return narwhals.from_native(native, eager_only=True, allow_series=True)


def names(frame: Any) -> list[Any]:
    return list(frame.columns if is_pandas(frame) else _wrapped(frame).columns)


def selected(frame: Any, positions: list[int]) -> Any:
    """A frame of the same library with these columns."""
    if is_pandas(frame):
        return frame.iloc[:, positions]
    return _wrapped(frame)[:, positions].to_native()


def series(frame: Any, position: int) -> Any:
    """A column, as a series of narwhals."""
    if not is_pandas(frame):
        return _wrapped(frame)[:, position]
    column = frame.iloc[:, position]
    if hasattr(column, "sparse"):
        column = column.sparse.to_dense()
    return _wrapped(column.infer_objects() if column.dtype == object else column)


def booleans(frame: Any) -> list[int] | None:
    """The positions of the Boolean columns, if all others are numbers."""
    if is_pandas(frame):
        kinds = [dtype.kind for dtype in frame.dtypes]
    else:
        kinds = [
            "b" if dtype.is_boolean() else "f" if dtype.is_numeric() else "O"
            for dtype in _wrapped(frame).schema.dtypes()
        ]
    if not set(kinds) <= set("fiub"):
        return None
    return [position for position, kind in enumerate(kinds) if kind == "b"]


def numbers(column: Any) -> Cells:
    import narwhals as nw

    floats = column.cast(nw.Float64).to_numpy()
    return Cells("numbers", _arrays.plain(floats, np.float64))


def cells(column: Any, expected: str | None = None) -> Cells:
    """A column by its own type or, where that allows, as the kind that is `expected`."""
    import narwhals as nw

    dtype = column.dtype
    if dtype.is_nested() or dtype == nw.Binary or _is_complex(column):
        native = column.to_native().dtype if is_pandas(column.to_native()) else dtype
        raise TypeError(
            f'column "{column.name}" has the type {native}, which is no feature'
        )
    if dtype == nw.Boolean and expected != "number":
        codes = np.nan_to_num(numbers(column).data, nan=2).astype(np.uint32)
        return Cells("categories", codes, ("False", "True"))
    if expected != "text":
        if dtype.is_numeric() or dtype == nw.Boolean:
            return numbers(column)
        if dtype in (nw.Datetime, nw.Date):
            ticks = numbers(column.dt.timestamp("us")).data
            return Cells("days", ticks / _MICROSECONDS_A_DAY)
        if dtype == nw.Duration:
            return Cells("durations", _days(column))
    is_declared = dtype in (nw.Categorical, nw.Enum)
    return Cells("categories" if is_declared else "text", *_factorized(column))


def _days(durations: Any) -> Array:
    """In their own unit, as narwhals' totals drop nanoseconds or overflow."""
    native, unit = durations.to_native(), f"m8[{durations.dtype.time_unit}]"
    if is_pandas(native):
        ticks = native.astype(unit).to_numpy()
    else:
        ticks = durations.to_numpy()
    return _arrays.plain(ticks / np.timedelta64(1, "D"), np.float64)


def is_text(column: Any) -> bool:
    import narwhals as nw

    return column.dtype in (nw.String, nw.Object)


def has_own_order(column: Any) -> bool:
    """Whether the levels of a factor have an order other than that of their spelling."""
    import narwhals as nw

    if column.dtype == nw.Categorical:
        return is_pandas(column.to_native())
    return column.dtype in (nw.Enum, nw.Boolean)


def _is_complex(column: Any) -> bool:
    return getattr(getattr(column.to_native(), "dtype", None), "kind", None) == "c"


def _factorized(column: Any) -> tuple[Array, tuple[str, ...]]:
    """Codes, and values as a CSV file spells them: in their declared order, or sorted."""
    import narwhals as nw

    native = column.to_native()
    if is_pandas(native):
        # narwhals has no way to the codes.
        if native.dtype == "category":
            codes, values = native.cat.codes.to_numpy(), native.cat.categories
            return codes.astype(np.uint32), tuple(map(str, values.astype(str)))
        try:
            codes, values = native.factorize()
        except TypeError as error:
            raise TypeError(f'column "{column.name}" is no feature: {error}') from None
        texts = np.array([str(value) for value in values.astype(str)], object)
        order = np.argsort(texts)
        ranks = np.append(np.argsort(order), len(order)).astype(np.uint32)
        return ranks[codes], tuple(texts[order])
    text = column.cast(nw.String)
    if column.dtype == nw.Enum:
        values = list(column.dtype.categories)
    else:
        values = sorted(text.unique().drop_nulls().to_list())
    if not values:
        return np.zeros(len(text), np.uint32), ()
    places = text.replace_strict(
        values, list(range(len(values))), return_dtype=nw.UInt32
    )
    return _arrays.plain(places.fill_null(len(values)).to_numpy(), np.uint32), tuple(
        values
    )
