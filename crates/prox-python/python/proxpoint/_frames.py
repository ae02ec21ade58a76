"""How a model reads a data frame. The rules are the command's, in ``prox-data``.

Pickles name `Column` and `Encoding`, so they never move.
"""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _cells, _core
from ._arrays import Array, Columns, Rows
from ._cells import Cells
from ._slips import warn

_DOUBTS = {
    "new": 'has a level that is new to the model, such as "{0}"; it adds nothing to the score',
    "respelled": 'has "{0}", which was taken for the level "{1}"',
    "alike": 'has "{0}" and "{1}", which look alike but are different levels',
    "numbers": 'was read as text, but has numbers or dates such as "{0}"; '
    "convert it to numbers, dates or a categorical",
    "dates": 'looks like dates, such as "{0}", but was not read as such; '
    "convert it to dates or a categorical",
    "identifier": "has {0} values in {1} rows, like a name or an ID; "
    "drop it, or convert it to a categorical",
    "padded": 'was read as numbers, but has leading zeros, as in "{0}"; '
    "convert it to a categorical if it holds codes, or else to numbers",
    "unitless": "holds numbers, but held durations in training, so they count as days; "
    "convert it to durations",
    "durations": "holds durations, but held numbers in training, so they are read as "
    "days; convert it to numbers in the unit of training",
    "empty": "has no values, and gets no coefficient",
    "missing": "has missing cells, which were filled with {0}",
}

# In fewer rows than this, text may by chance have a new value in most of them.
_IDENTIFIER_ROWS = 20

# A whole number that zeros pad to three places or more, as in a postal code.
_PADDED = re.compile(r"\s*'?0[0-9]{2,}\s*")


class Column(NamedTuple):
    """A column of the schema."""

    name: str
    # "number", "duration", "date" or "text" for a feature; else "empty", "offset",
    # "exposure" or "unused".
    kind: str
    levels: tuple[str, ...]

    @property
    def width(self) -> int:
        """The number of its coefficients."""
        return 1 if self.kind in ("number", "duration", "date") else len(self.levels)


@dataclasses.dataclass(frozen=True)
class Encoding:
    # The schema, as a model file with no weights.
    document: str
    columns: tuple[Column, ...]
    # Without one the columns go by position.
    has_header: bool
    library: str = "pandas"
    # Whether the frame was a matrix of numbers, to which scikit-learn's rules apply.
    is_matrix: bool = False
    # The Boolean columns that count as 0 and 1.
    booleans: frozenset[str] = frozenset()
    # The columns that had missing cells in training, and the levels that no row had.
    incomplete: frozenset[str] = frozenset()
    unseen: frozenset[tuple[str, str]] = frozenset()

    @classmethod
    def of(cls, document: str, **fields: Any) -> "Encoding":
        described, has_header = _core.schema_columns(document)
        columns = tuple(Column(name, kind, tuple(own)) for name, kind, own in described)
        return cls(document, columns, has_header, **fields)

    def inputs(self) -> list[Column]:
        """The columns of ``feature_names_in_``."""
        kinds = ("number", "duration", "date", "text", "empty")
        return [column for column in self.columns if column.kind in kinds]

    def offset_columns(self) -> list[Column]:
        return [c for c in self.columns if c.kind in ("offset", "exposure")]

    def coefficients(self) -> list[tuple[str, str | None]]:
        """The column and the level of each coefficient."""
        return [
            (column.name, level)
            for column in self.columns
            for level in column.levels or (None,) * column.width
        ]

    def has_only_numbers(self) -> bool:
        return all(column.kind in ("number", "duration") for column in self.inputs())

    def after(self, rows: Columns, weights: Array | None) -> "Encoding":
        """The encoding once a model has learnt from these rows too."""
        if not self.unseen:
            return self
        seen = _levels_with(self, level_weights(rows, weights), lambda total: total > 0)
        return dataclasses.replace(self, unseen=self.unseen - seen)


def _target_name(wanted: object, names: Iterable[str]) -> str:
    name, taken = wanted if isinstance(wanted, str) and wanted else "target", set(names)
    while name in taken:
        name += "_"
    return name


def _distinct_names(frame: Any) -> list[str]:
    names = [str(name) for name in _cells.names(frame)]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f'two columns are named "{repeated}"')
    return names


def learn_matrix(
    frame: Any, rows: Array, weights: Array | None, target: object
) -> Encoding | None:
    """The encoding of a frame whose numbers are `rows`, unless one of them is missing."""
    names, encoder = _distinct_names(frame), _core.Encoder(None)
    for name, values in zip(names, rows.T, strict=True):
        cells = Cells("numbers", _arrays.plain(values, np.float64))
        if encoder.learn(name, cells, weights) is not cells.data:
            return None
    booleans = frozenset(names[position] for position in _cells.booleans(frame) or ())
    document = encoder.document(_target_name(target, names), True, True)
    return Encoding.of(
        document, library=_library(frame), is_matrix=True, booleans=booleans
    )


def of_numbers(names: Iterable[str] | None, columns: int) -> Encoding:
    """The encoding of a matrix, whose means are not known."""
    encoder, cells = _core.Encoder(None), Cells("numbers", np.zeros(1))
    own = [str(k + 1) for k in range(columns)] if names is None else list(names)
    for name in own:
        encoder.learn(name, cells, None)
    target = _target_name(str(columns + 1) if names is None else None, own)
    return Encoding.of(encoder.document(target, False, names is not None))


def _library(frame: Any) -> str:
    return type(frame).__module__.partition(".")[0]


def _own_cells(frame: Any, names: list[str]) -> tuple[frozenset[str], Iterable[Cells]]:
    """The Boolean columns that count as numbers, and the cells of each column."""
    flags = _cells.booleans(frame) or ()
    booleans = {names[k] for k in flags if not _cells.series(frame, k).null_count()}
    cells = (
        _cells.cells(_cells.series(frame, k), "number" if name in booleans else None)
        for k, name in enumerate(names)
    )
    return frozenset(booleans), cells


def learn(
    frame: Any, weights: Array | None, target: object
) -> tuple[Encoding, Columns]:
    """The encoding of a frame, and its features."""
    names, encoder = _distinct_names(frame), _core.Encoder(None)
    booleans, cells = _own_cells(frame, names)
    arrays, texts = [], {}
    for name, own in zip(names, cells, strict=True):
        arrays.append(encoder.learn(name, own, weights))
        if own.kind == "text":
            texts[name] = _padded(own)
    document = encoder.document(_target_name(target, names), True, True)
    encoding = Encoding.of(document, library=_library(frame), booleans=booleans)
    rows = _side_by_side(zip(encoding.columns, arrays), len(frame))
    notes, totals = encoder.notes(), level_weights(rows, weights)
    _warn_of(note for note in notes if note[0] != "missing")
    _warn_of(
        ("identifier", column.name, [str(column.width), str(len(frame))])
        for column in encoding.columns
        if column.name in texts and _IDENTIFIER_ROWS <= len(frame) < 2 * column.width
    )
    warn_of_padding(encoding, texts)
    factors = (column for column in encoding.columns if column.levels)
    incomplete = {column.name for column, own in zip(factors, totals) if own[-1]}
    return dataclasses.replace(
        encoding,
        incomplete=frozenset(
            incomplete | {n for kind, n, _ in notes if kind == "missing"}
        ),
        unseen=_levels_with(encoding, totals, lambda total: total == 0),
    ), rows


def _padded(cells: Cells) -> str | None:
    return next(filter(_PADDED.fullmatch, cells.values), None)


def padded_codes(frame: Any) -> dict[str, str]:
    """A code with leading zeros from each column of text that has one."""
    columns = {name: _cells.series(frame, k) for name, k in positions(frame).items()}
    texts = (name for name, own in columns.items() if _cells.is_text(own))
    return {
        name: code for name in texts if (code := _padded(_cells.cells(columns[name])))
    }


def warn_of_padding(encoding: Encoding, codes: Mapping[str, str | None]) -> None:
    _warn_of(
        ("padded", column.name, [code])
        for column in encoding.columns
        if column.kind == "number" and (code := codes.get(column.name))
    )


def declared(header: Any, target: object) -> Encoding:
    """The encoding that the types of a frame with no rows state. It has no means,
    and its text must spell numbers.
    """
    names, encoder = _distinct_names(header), _core.Encoder(None)
    booleans, cells = _own_cells(header, names)
    for name, own in zip(names, cells, strict=True):
        if own.kind == "text":
            own = Cells("numbers", np.zeros(0))
        if "__UNKNOWN_CATEGORIES__" in own.values:
            raise ValueError(
                f'column "{name}" has no known categories; X.categorize() finds them'
            )
        encoder.learn(name, own._replace(data=np.zeros(1, own.data.dtype)), None)
    document = encoder.document(_target_name(target, names), False, True)
    is_matrix = _cells.booleans(header) is not None
    return Encoding.of(document, is_matrix=is_matrix, booleans=booleans)


def positions(frame: Any) -> dict[str, int]:
    return {name: position for position, name in enumerate(_distinct_names(frame))}


def read(
    encoding: Encoding, frame: Any, places: dict[str, int], coef: Array | None = None
) -> Columns:
    """The features of a later frame, whose columns lie at these `places`.

    For a prediction by `coef`, a column may be absent if its coefficients are all 0.
    """
    encoder, pairs, notes, end = _core.Encoder(encoding.document), [], [], 0
    for position, column in enumerate(encoding.columns):
        start, end = end, end + column.width
        if not column.width:
            continue
        is_used = (
            np.ones(column.width, bool) if coef is None else coef[:, start:end].any(0)
        )
        if column.name not in places:
            if is_used.any():
                raise ValueError(
                    f'X has no column "{column.name}", which the model needs'
                )
            pairs.append(
                (column, np.zeros(len(frame), np.uint32 if column.levels else None))
            )
            continue
        series = _cells.series(frame, places[column.name])
        cells = _cells.cells(series, column.kind)
        if column.name in encoding.booleans and np.isnan(cells.data).any():
            cells = cells._replace(data=np.nan_to_num(cells.data))
            notes.append(("missing", column.name, ["False"]))
        array = encoder.read(position, cells)
        assert array is not None
        pairs.append((column, array))
        _warn_of_unit(column, cells)
        # 10 and 10.0 are one level, as are True and true.
        is_spelled = not (series.dtype.is_numeric() or series.dtype.is_boolean())
        own = [note for note in encoder.notes() if is_spelled or note[0] != "respelled"]
        if column.levels:
            counts = _totals(array, column.width, None)
            if counts[-1] and not any(kind == "new" for kind, *_ in own):
                own.append(("missing", column.name, ["no level"]))
            unweighted = (
                column.levels[k] for k in np.flatnonzero((counts[:-1] > 0) & ~is_used)
            )
            unseen = [
                level for level in unweighted if (column.name, level) in encoding.unseen
            ]
            own += [("new", column.name, unseen)] if unseen else []
        notes += own
    _warn_of(n for n in notes if n[0] != "missing" or n[1] not in encoding.incomplete)
    return _side_by_side(pairs, len(frame))


def required(encoding: Encoding, column: Column, series: Any) -> Array:
    """The numbers of a column that is no feature, of which none may be missing."""
    position, cells = encoding.columns.index(column), _cells.cells(series, "number")
    values = _core.Encoder(encoding.document).read(position, cells)
    assert values is not None
    _warn_of_unit(column, cells)
    return values


def _warn_of_unit(column: Column, cells: Cells) -> None:
    """A duration counts days, which need not be the unit of the numbers in its place."""
    is_duration = column.kind == "duration"
    is_swapped = cells.kind == ("numbers" if is_duration else "durations")
    if is_swapped and not np.isnan(cells.data).all():
        _warn_of([("unitless" if is_duration else "durations", column.name, [])])


def warn_of_durations(encoding: Encoding) -> None:
    """For a matrix, which has numbers in their place."""
    _warn_of(("unitless", c.name, []) for c in encoding.columns if c.kind == "duration")


def _warn_of(notes: Iterable[tuple[str, str, list[str]]]) -> None:
    for kind, name, texts in notes:
        warn(f'column "{name}" ' + _DOUBTS[kind].format(*texts))


def _side_by_side(pairs: Iterable[tuple[Column, Array | None]], rows: int) -> Columns:
    blocks = [(own, c.width) for c, own in pairs if own is not None and c.width]
    if not blocks:
        raise ValueError("X has no column with a value")
    return Columns(blocks, (rows, sum(width for _, width in blocks)))


def _totals(codes: Array, levels: int, weights: Array | None) -> Array:
    return np.bincount(np.minimum(codes, levels), weights, levels + 1).astype(
        np.float64
    )


def level_weights(rows: Rows | Columns, weights: Array | None) -> list[Array]:
    """For each factor, the weight of the rows of each level, and then of those with none."""
    blocks = rows.blocks if isinstance(rows, Columns) else []
    factors = (block for block in blocks if block[0].dtype == np.uint32)
    return [_totals(codes, levels, weights) for codes, levels in factors]


def _levels_with(
    encoding: Encoding, totals: Sequence[Array], holds: Callable[[Array], Array]
) -> frozenset[tuple[str, str]]:
    factors = (column for column in encoding.columns if column.levels)
    return frozenset(
        (column.name, column.levels[k])
        for column, own in zip(factors, totals, strict=True)
        for k in np.flatnonzero(holds(own[:-1]))
    )


def complete_factors(
    encoding: Encoding, totals: Sequence[Array]
) -> list[list[tuple[int, float]]]:
    """For each factor with a level in every row, the coefficient and weight of each level."""
    starts = np.cumsum([0, *(column.width for column in encoding.columns)])
    starts = starts[:-1][[bool(column.levels) for column in encoding.columns]]
    return [
        list(enumerate(own[:-1].tolist(), int(start)))
        for start, own in zip(starts, totals, strict=True)
        if not own[-1]
    ]
