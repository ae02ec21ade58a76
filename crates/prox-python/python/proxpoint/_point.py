"""The array that a step moves, and the arguments that must fit it."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array, MatrixLike, Rows
from ._interface import Loss

# Each row's offset, weight, label and count.
Samples: TypeAlias = tuple[Array | None, ...]


class Point:
    """The caller's array, with a plain copy that is written back only on success.

    As a context manager it lends that copy.
    """

    def __init__(self, name: str, array: Array, dimensions: int) -> None:
        if not isinstance(array, np.ndarray):
            raise TypeError(
                f"{name} moves in place, so it must be a NumPy array, "
                f"not {type(array).__name__}"
            )
        if array.dtype not in _arrays.FLOATS:
            raise TypeError(f"{name} must be float32 or float64, not {array.dtype}")
        if array.ndim != dimensions:
            raise ValueError(
                f"{name} has shape {array.shape}, but must be {dimensions}-D"
            )
        if not array.flags.writeable:
            raise ValueError(f"{name} is read-only, but a step moves it in place")
        if array.size > 1 and 0 in array.strides and not array.flags.c_contiguous:
            raise ValueError(f"the entries of {name} share memory with each other")
        self._name = name
        self._array = _arrays.real(name, array)
        self.dtype = array.dtype
        self.shape: tuple[int, ...] = array.shape

    def __enter__(self) -> Array:
        self._copy = np.array(self._array, order="C")
        return self._copy

    def __exit__(self, raised: object, *details: object) -> None:
        if raised is None:
            self._array[...] = self._copy

    def row(self, name: str, a: MatrixLike) -> Array:
        """One dense row, which may be given as a sparse one."""
        if _arrays.is_sparse(a):
            a = _arrays.densify(name, a)
            a = a[0] if len(a) == 1 else a
        return _arrays.shaped(name, self._entries(name, a), self.dtype, self.shape[-1:])

    def rows(self, name: str, matrix: MatrixLike, *, dense: bool = False) -> Rows:
        """At least one row. A sparse matrix stays sparse unless it must be `dense`."""
        rows: Rows
        if _arrays.is_sparse(matrix) and not dense:
            csr = _arrays.canonical_csr(name, matrix)
            self._entries(name, csr.data)
            rows = _arrays.csr_parts(name, csr, self.dtype)
        else:
            if _arrays.is_sparse(matrix):
                matrix = _arrays.densify(name, matrix)
            rows = _arrays.plain(self._entries(name, matrix), self.dtype)
        if rows.shape[1:] != self.shape[-1:] or rows.shape[0] == 0:
            raise ValueError(
                f"{name} has shape {rows.shape}, but must have shape "
                f"(m, {self.shape[-1]}) with m at least 1"
            )
        return rows

    def sizes(self, name: str, etas: ArrayLike, *shapes: tuple[int, ...]) -> Array:
        """One step size, or an array of them in one of `shapes`, as a flat array."""
        array = self._apart(name, _arrays.real(name, etas))
        if array.ndim and array.shape not in shapes:
            raise ValueError(
                f"{name} has shape {array.shape}, but must be one number"
                + "".join(f", or have shape {shape}" for shape in shapes)
            )
        return _arrays.step_sizes(name, _arrays.plain(array, self.dtype)).ravel()

    def samples(
        self,
        rows: int,
        b: ArrayLike,
        weight: ArrayLike | None = None,
        label: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> Samples:
        """What goes with each of so many rows, from as many numbers or one for all."""
        extras = {"weight": weight, "label": label, "count": count}
        return _arrays.per_row("b", b, self.dtype, rows), *(
            None if value is None else _arrays.per_row(name, value, self.dtype, rows)
            for name, value in extras.items()
        )

    def _entries(self, name: str, value: ArrayLike) -> Array:
        array = _arrays.real(name, value)
        # A list is converted to the type of x. An array of another float type is
        # refused, as converting it would hide a slow copy.
        is_typed = array.dtype.kind == "f" and not isinstance(value, list | tuple)
        if is_typed and array.dtype.itemsize != self.dtype.itemsize:
            raise TypeError(
                f"{name} has dtype {array.dtype}, but {self._name} has {self.dtype}; "
                "convert one of them"
            )
        return self._apart(name, array)

    def _apart(self, name: str, array: Array) -> Array:
        if np.shares_memory(array, self._array):
            raise ValueError(
                f"{self._name} and {name} share memory, and a step would overwrite "
                f"{name}; pass a copy"
            )
        return array


def row_losses(losses: Iterable[Loss] | None, rows: int) -> list[Loss] | None:
    """A loss for each row, if they are given. The native module checks their types."""
    if losses is None:
        return None
    if not isinstance(losses, Iterable):
        raise TypeError(f"losses must hold a Loss for each row, but is {losses!r}")
    listed = list(losses)
    _arrays.check_shape("losses", (len(listed),), (rows,))
    return listed
