"""From what a user passes to the plain arrays that the native module borrows."""

import operator
import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import OutOfMemoryError

Array: TypeAlias = NDArray[Any]
# SciPy's sparse types have no annotations.
MatrixLike: TypeAlias = ArrayLike | Any

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


class Csr(NamedTuple):
    """A CSR matrix in canonical form, with one type for both of its index arrays."""

    indptr: Array
    indices: Array
    data: Array
    shape: tuple[int, int]


Rows: TypeAlias = Array | Csr


class Columns(NamedTuple):
    """The features of a data frame: blocks side by side, each with its width.

    A block is a column of float64, or a factor's uint32 codes. One past the width is no level.
    """

    blocks: list[tuple[Array, int]]
    shape: tuple[int, int]


def is_sparse(value: object) -> bool:
    """Whether `value` is one of SciPy's sparse arrays or matrices."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_dask(value: object) -> bool:
    """Whether `value` is a Dask collection, such as an array or a data frame."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(value))


def check_unmasked(name: str, value: Any) -> None:
    """What lies under a mask is no data."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")


def real(name: str, value: ArrayLike) -> Array:
    """`value` as an array of real numbers, of whatever type they have."""
    check_unmasked(name, value)
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        found = f"{array.dtype}" if array.ndim else repr(value)
        raise TypeError(f"{name} must be made of real numbers, not {found}")
    return array


def plain(array: Array, dtype: DTypeLike) -> Array:
    """`array` in C order with this type. It is copied only if it must be."""
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    # What overflows is refused later, as an infinity.
    with np.errstate(over="ignore"):
        return np.array(array, dtype=dtype, order="C")


def check_shape(name: str, found: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if found != expected:
        needed = f"have shape {expected}" if expected else "be one number"
        raise ValueError(f"{name} has shape {found}, but must {needed}")


def shaped(
    name: str, value: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]
) -> Array:
    """`value` as a plain array of this type and shape."""
    array = real(name, value)
    check_shape(name, array.shape, shape)
    return plain(array, dtype)


def number(name: str, value: ArrayLike) -> float:
    return float(shaped(name, value, np.float64, ()))


def integer(name: str, value: Any, least: int, most: int = sys.maxsize) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= whole <= most:
        limit = f"at least {least}" if whole < least else f"at most {most}"
        raise ValueError(f"{name} must be {limit}, but is {whole}")
    return whole


def whole_numbers(name: str, value: ArrayLike, dtype: DTypeLike) -> Array:
    """A list of places, counted from 0, as a plain array of this type."""
    array = real(name, value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must be made of integers, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must be 1-D")
    require(name, array, array >= 0, "at least 0")
    return plain(array, dtype)


def coordinates(name: str, value: Any) -> int:
    """A length that memory can hold. Rust ends the process when an allocation fails."""
    length = integer(name, value, 0)
    try:
        # A trial allocation that touches no page. Any solver keeps at least 8 numbers
        # for each coordinate.
        np.empty((length, 8))
    except (MemoryError, ValueError):
        need = f"{64 * length >> 20} MiB or more"
        raise OutOfMemoryError(
            f"{name} is {length}, which is too many for memory: they can need {need}"
        ) from None
    return length


def per_row(name: str, value: ArrayLike, dtype: DTypeLike, rows: int) -> Array:
    """One number for each row, from as many or from one for all."""
    array = real(name, value)
    return shaped(name, array if array.ndim else np.full(rows, array), dtype, (rows,))


def require(name: str, array: Array, holds: Array, requirement: str) -> None:
    """Name the first entry of `array` at which `holds` does not."""
    if not holds.all():
        place = np.unravel_index(np.argmin(holds), holds.shape)
        entry = f"{name}[{', '.join(map(str, place))}]" if place else name
        raise ValueError(f"{entry} is {array[place]}, but must be {requirement}")


def step_sizes(name: str, array: Array) -> Array:
    require(name, array, (array > 0) & np.isfinite(array), "positive and finite")
    return array


def float_type(*arrays: Array) -> np.dtype[Any]:
    """float32 if that is the type of all `arrays`, and otherwise float64."""
    return FLOATS[all(array.dtype == np.float32 for array in arrays)]


def canonical_csr(name: str, matrix: Any) -> Any:
    """A sparse matrix as CSR with sorted, distinct indices. One that is so is kept."""
    if matrix.ndim == 1:
        matrix = matrix.reshape((1, -1))
    if matrix.ndim != 2:
        raise ValueError(f"{name} has {matrix.ndim} dimensions, but must have 2")
    # The native module checks the column indices.
    if (
        matrix.format == "csr"
        and _has_sound_rows(matrix)
        and matrix.has_canonical_format
    ):
        return matrix
    try:
        matrix = matrix.copy()
        # SciPy's conversions trust the indices, and would write outside their arrays.
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from error
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    return matrix


def _has_sound_rows(matrix: Any) -> bool:
    starts = matrix.indptr
    return bool(
        starts.shape == (matrix.shape[0] + 1,)
        and starts[0] == 0
        and matrix.data.shape == matrix.indices.shape == (starts[-1],)
        and (starts[1:] >= starts[:-1]).all()
    )


def csr_parts(name: str, matrix: Any, dtype: DTypeLike) -> Csr:
    """The arrays of a `canonical_csr` matrix."""
    is_narrow = matrix.indptr.dtype == matrix.indices.dtype == np.int32
    index = np.int32 if is_narrow else np.int64
    data = plain(real(name, matrix.data), dtype)
    return Csr(
        plain(matrix.indptr, index), plain(matrix.indices, index), data, matrix.shape
    )


def densify(name: str, matrix: Any) -> Array:
    """A sparse matrix as a dense one."""
    matrix = canonical_csr(name, matrix)
    is_inside = (matrix.indices >= 0) & (matrix.indices < matrix.shape[1])
    require(f"{name}.indices", matrix.indices, is_inside, "the number of a column")
    return np.asarray(matrix.toarray())
