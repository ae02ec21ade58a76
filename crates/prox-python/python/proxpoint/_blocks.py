"""From Dask collections to checked blocks of rows, which stay on the workers."""

import contextlib
import sys
import zlib
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import dask
import dask.array
import numpy as np
from dask.core import flatten
from dask.delayed import Delayed
from sklearn.utils import murmurhash3_32
from sklearn.utils.validation import check_array

from . import _arrays, _cells, _class_weights, _folds, _frames, _inputs
from ._arrays import Array, Columns, Rows
from ._data import Data, targets_by_name
from ._errors import OutOfMemoryError

# Collections that are computed apart may order the rows of a merge or a sort differently.
_ALIGN = (
    "take both as columns of one Dask data frame, or of one array; for arrays that were "
    "only filtered, compute_chunk_sizes() is enough"
)

# How many entries of X a checksum samples. To read all would cost several rounds.
_SAMPLED_ENTRIES = 1000


class Block:
    """A partition of a fit. A classifier's `labels` are those that occur in it, sorted.
    Any `keys` are each row's group or time, or for dealt folds a hash of its group.
    `padded` has a code with leading zeros from each column that has one.

    This is no tuple or data class, which Dask would take apart.
    """

    def __init__(
        self,
        data: Data,
        labels: Array | None,
        keys: Array | None,
        padded: dict[str, str],
    ) -> None:
        self.data, self.labels, self.keys, self.padded = data, labels, keys, padded
        parts = _arrays_of(data.rows)[2 * isinstance(data.rows, _arrays.Csr) :]
        samples = [
            own.ravel()[:: 1 + own.size // _SAMPLED_ENTRIES].copy() for own in parts
        ]
        arrays = [array for array in (*samples, *data[1:]) if array is not None]
        # It tells whether a partition that was computed again is still the same.
        self.checksum = [zlib.crc32(array.data) for array in arrays]

    def __sizeof__(self) -> int:
        """The bytes by which a worker decides what to spill and what not to move."""
        arrays = [*_arrays_of(self.data.rows), *self.data[1:], self.keys]
        return sum(array.nbytes for array in arrays if array is not None)

    def numbered(self, classes: Array | None) -> Data:
        """The data, with each label's place among the `classes` of all partitions."""
        rows, targets, numbers, weights, offsets = self.data[:5]
        if not (classes is None or self.labels is None or numbers is None):
            # A row of weight 0 may have a label that is no class.
            places = np.minimum(np.searchsorted(classes, self.labels), len(classes) - 1)
            numbers = places.astype(np.uint32)[numbers]
        if isinstance(rows, _arrays.Csr):
            rows = _arrays.Csr(*map(aligned, rows[:3]), rows.shape)  # type: ignore[call-arg]
        elif isinstance(rows, Columns):
            rows = Columns([(aligned(own), k) for own, k in rows.blocks], rows.shape)
        return Data(*map(aligned, (rows, targets, numbers, weights, offsets)))

    def class_totals(self, classes: Array) -> Array:
        return _class_weights.totals(self.numbered(classes), len(classes))

    def without_rows(
        self, classes: Array | None, factors: Array | None
    ) -> tuple[Array | None, ...]:
        """All that a split into folds may depend on: targets, classes, weights and keys."""
        data = _class_weights.applied(self.numbered(classes), factors)
        return data.targets, data.classes, data.weights, self.keys

    def level_weights(
        self, classes: Array | None, factors: Array | None
    ) -> list[Array]:
        data = _class_weights.applied(self.numbered(classes), factors)
        return _frames.level_weights(data.rows, data.weights)

    def group_hashes(self) -> Array:
        """Those of the rows that have weight, sorted."""
        assert self.keys is not None
        weights = self.data.weights
        return np.unique(self.keys if weights is None else self.keys[weights > 0])

    def classes(self) -> Array:
        """The labels of the rows that have weight."""
        numbers, weights = self.data.classes, self.data.weights
        assert self.labels is not None and numbers is not None
        counted = slice(None) if weights is None else np.unique(numbers[weights > 0])
        return self.labels[counted]


def _arrays_of(rows: Rows | Columns) -> list[Array]:
    if isinstance(rows, Columns):
        return [array for array, _ in rows.blocks]
    return list(rows[:3]) if isinstance(rows, _arrays.Csr) else [rows]


class Reader:
    """Takes the features from a partition. Those of a frame go by name.

    Files that are read as one frame keep their own orders of columns.
    """

    def __init__(
        self, header: Any, encoding: _frames.Encoding | None, coef: Array | None = None
    ) -> None:
        self._names = _cells.names(header) if _cells.is_frame(header) else None
        self._encoding, self._coef = encoding, coef
        self._is_matrix = (
            encoding is None
            or self._names is None
            or (encoding.is_matrix and _cells.booleans(header) is not None)
        )

    def rows(self, X: Any) -> Any:
        if self._names is not None and list(X.columns) != self._names:
            if absent := [name for name in self._names if name not in X.columns]:
                raise ValueError(f"X lacks the columns {absent}")
            X = X[self._names]
        if self._is_matrix or self._encoding is None:
            return self._checked(rows_of(X))
        try:
            places = _inputs.places(self._encoding, X)
            return _frames.read(self._encoding, X, places, self._coef)
        except ValueError as error:
            if self._coef is None and str(error).endswith("is not a number"):
                raise ValueError(
                    f"{error}; X.categorize() makes levels of text"
                ) from None
            raise

    def offsets(self, X: Any, given: Any) -> Array | None:
        found = _inputs.offsets(self._encoding, X, given)
        return numbers_of("offset", found, X.shape[0])

    def _checked(self, rows: Any) -> Any:
        """The native module would give only the position of a column."""
        if self._names is not None and isinstance(rows, np.ndarray):
            for i, j in np.argwhere(~np.isfinite(rows))[:1]:
                raise ValueError(
                    f'X, row {i}, column {j} ("{self._names[j]}") is {rows[i, j]}, '
                    "but must be finite"
                )
        return rows


def aligned(value: Any) -> Any:
    """An array that has been sent or spilled may lie anywhere in its buffer."""
    is_shifted = isinstance(value, np.ndarray) and not value.flags.aligned
    return value.copy() if is_shifted else value


@contextlib.contextmanager
def located(partition: int) -> Iterator[None]:
    """Name the partition in an error. Its rows count from 0."""
    try:
        yield
    except MemoryError as error:
        raise OutOfMemoryError(f"partition {partition}: {error}") from error
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"partition {partition}: {error}") from error


def _unwrapped(name: str, values: Any) -> Any:
    """The Dask array inside an xarray. Other collections need rows in partitions."""
    if not dask.is_dask_collection(values):
        return values
    xarray = sys.modules.get("xarray")
    if xarray is not None and isinstance(values, xarray.DataArray | xarray.Variable):
        return values.data
    if not hasattr(type(values), "ndim"):
        raise TypeError(
            f"{name} is a {type(values).__name__}, but a Dask collection must be an "
            "array, a data frame or a series"
        )
    return values


def constant(value: object) -> Any:
    """One task for a value that many tasks need."""
    return dask.delayed(value, traverse=False, pure=False)


def header(X: Any) -> Any:
    """No rows, with the columns of `X`."""
    X = _unwrapped("X", X)
    if X.ndim != 2 or not X.shape[1] > 0:
        raise ValueError(
            f"X must have 2 dimensions and a known number of columns, at least 1, "
            f"but has {X.ndim} dimensions and the shape {X.shape[1:]} after its rows"
        )
    return np.empty((0, X.shape[1])) if isinstance(X, dask.array.Array) else X._meta


def lengths(collection: Any) -> tuple[float, ...]:
    """The rows in each partition, or NaN where that is unknown."""
    collection = _unwrapped("X", collection)
    if isinstance(collection, dask.array.Array):
        return tuple(collection.chunks[0])
    return (np.nan,) * int(collection.npartitions)


def _partitions(collection: Any) -> list[Any]:
    """Whole rows, delayed.

    Dask would optimize X and y apart, which reads them twice and may merge the
    partitions of only one.
    """
    if not isinstance(collection, dask.array.Array):
        return list(collection.to_delayed(optimize_graph=False))
    whole = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
    # Under "array.query-planning" an array has no to_delayed.
    graph = whole.__dask_graph__()
    layer = whole.name if hasattr(graph, "layers") else None
    return [Delayed(key, graph, layer=layer) for key in flatten(whole.__dask_keys__())]


def _beside(X: Any, name: str, values: Any) -> list[Any]:
    """The part of `values` that goes with each partition of `X`, by position."""
    wanted, values = lengths(X), _unwrapped(name, values)
    if not dask.is_dask_collection(values):
        if np.ndim(values) == 0:
            return [values] * len(wanted)
        _arrays.check_unmasked(name, values)
        # Cut as X is where it can be, so that no task holds all of it.
        values = np.asarray(values)
        chunks = wanted if sum(wanted) == len(values) else -1
        values = dask.array.from_array(values, (chunks, *values.shape[1:]), name=False)
    if values.ndim == 0:
        return [values] * len(wanted)
    found = lengths(values)
    if not np.isnan(sum(wanted) + sum(found)):
        if sum(wanted) != sum(found):
            raise ValueError(
                f"inconsistent numbers of samples: X has {sum(wanted)} rows, "
                f"and {name} has {sum(found)}"
            )
        values = values.rechunk({0: wanted})
    elif len(wanted) != len(found):
        raise ValueError(
            f"X has {len(wanted)} partitions and {name} has {len(found)}, and their "
            f"lengths are unknown; {_ALIGN}"
        )
    return _partitions(values)


def zipped(X: Any, **vectors: Any) -> Iterator[tuple[Any, ...]]:
    """Each partition's number, its rows, and its part of each vector, all delayed."""
    if vectors.get("y", ()) is None:
        raise ValueError("the estimator requires y to be passed, but it is None")
    others = [_beside(X, name, values) for name, values in vectors.items()]
    rows = _partitions(_unwrapped("X", X))
    return zip(range(len(rows)), rows, *others, strict=True)


def rows_of(X: Any) -> Any:
    """A partition as a float array in C order, or as a canonical CSR matrix."""
    if _arrays.is_sparse(X):
        X = _arrays.canonical_csr("X", X)
    elif isinstance(X, np.ma.MaskedArray):
        X = _arrays.real("X", X)
    return check_array(
        X,
        accept_sparse="csr",
        dtype=[np.float64, np.float32],
        order="C",
        ensure_all_finite=False,
        ensure_min_samples=0,
    )


def vector(name: str, values: Any, rows: int) -> Array:
    if hasattr(values, "isna"):
        values = (
            values.to_numpy(na_value=np.nan) if values.isna().any(axis=None) else values
        )
    array = (
        np.ma.filled(np.asanyarray(values), np.nan)
        if np.ma.is_masked(values)
        else np.asarray(values)
    )
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} has shape {array.shape}, but must be one column")
    if array.ndim and len(array) != rows:
        raise ValueError(f"X has {rows} rows and {name} has {len(array)}; {_ALIGN}")
    return array.ravel() if array.ndim else np.full(rows, array)


def numbers_of(name: str, values: Any, rows: int) -> Array | None:
    """A finite float64 for each row."""
    if values is None:
        return None
    array = vector(name, values, rows)
    array = array.astype(np.float64) if array.dtype == object else array
    array = _arrays.plain(_arrays.real(name, array), np.float64)
    _arrays.require(name, array, np.isfinite(array), "finite")
    return array


def targets_of(
    y: Any, rows: int, count: int | None, names: Sequence[Hashable]
) -> Array:
    """A finite float64 for each row, or a row of `count` of them, by any `names`."""
    if count is None:
        return cast(Array, numbers_of("y", y, rows))
    y = targets_by_name(y, names)
    if np.ndim(y) != 2 or np.shape(y)[1] != count:
        raise ValueError(f"y has shape {np.shape(y)}, but must have {count} columns")
    columns = (y.iloc[:, k] if hasattr(y, "iloc") else y[:, k] for k in range(count))
    return np.column_stack(
        [
            cast(Array, numbers_of(f"y[:, {k}]", own, rows))
            for k, own in enumerate(columns)
        ]
    )


def weights_of(sample_weight: Any, rows: int) -> Array | None:
    weights = numbers_of("sample_weight", sample_weight, rows)
    if weights is not None:
        _arrays.require("sample_weight", weights, weights >= 0, "at least 0")
    return weights


def labels_of(y: Any, rows: int) -> tuple[Array, Array]:
    """The distinct labels, and each row's place among them."""
    labels = vector("y", y, rows)
    if labels.dtype.kind == "f":
        is_label = np.isfinite(labels) & (labels == np.floor(labels))
    elif labels.dtype == object:
        is_label = np.array(
            [not (v is None or isinstance(v, float)) for v in labels], bool
        )
    else:
        is_label = np.ones(rows, bool)
    _arrays.require("y", labels, is_label, "a class: a whole number or a string")
    distinct = np.unique(labels)
    return distinct, np.searchsorted(distinct, labels).astype(np.uint32)


def _hashes(groups: Any, rows: int) -> Array:
    """A number for each row's group, which is the same in every process."""
    labels, places = _folds.ranks(
        "fold_groups", vector("fold_groups", groups, rows), rows
    )
    # pandas stores integers as floats in a partition that once had a missing value, so
    # 7.0 and 7 must hash alike.
    texts = (str(label).removesuffix(".0") for label in labels)
    hashes = [murmurhash3_32(text, positive=True) for text in texts]
    return np.array(hashes, np.uintp)[places]


class Roles(NamedTuple):
    """What the vectors beside the rows of a fit hold."""

    has_classes: bool
    # The number of columns of y, unless it is a vector.
    target_count: int | None
    # Their labels, as partitions may have them in different orders.
    target_names: tuple[Hashable, ...]
    # The name of the keys for the folds, and whether the partitions deal those by a hash.
    keys: str | None
    is_dealt: bool


def block(
    reader: Reader,
    roles: Roles,
    partition: int,
    X: Any,
    y: Any,
    sample_weight: Any,
    offset: Any,
    keys: Any,
) -> Block:
    """One partition's arrays. The native module checks the entries of `X`."""
    with located(partition):
        features = reader.rows(X)
        padded = _frames.padded_codes(X) if isinstance(features, Columns) else {}
        rows: Rows | Columns = features
        if _arrays.is_sparse(features):
            rows = _arrays.csr_parts("X", features, features.dtype)
        count = rows.shape[0]
        weights = weights_of(sample_weight, count)
        offsets = numbers_of("offset", offset, count)
        if roles.keys is not None:
            keys = (
                _hashes(keys, count)
                if roles.is_dealt
                else vector(roles.keys, keys, count)
            )
        if not roles.has_classes:
            targets = targets_of(
                y, count, roles.target_count, roles.target_names
            ).ravel()
            return Block(
                Data(rows, targets, None, weights, offsets), None, keys, padded
            )
        labels, places = labels_of(y, count)
        return Block(Data(rows, None, places, weights, offsets), labels, keys, padded)
