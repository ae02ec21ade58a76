"""The settings of a fit, once its columns are known."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from . import _cells, _frames, _names, _settings, _slips
from ._arrays import Array, MatrixLike
from ._frames import Encoding
from ._settings import Settings
from .regularizers import Scaled


def _column_names(estimator: Any, X: MatrixLike) -> list[Hashable]:
    if estimator._encoding is not None:
        return [column.name for column in estimator._encoding.inputs()]
    if _cells.is_frame(X):
        return _cells.names(X)
    return list(getattr(X, "columns", range(estimator.n_features_in_)))


def _is_needed(estimator: Any) -> bool:
    encoding: Encoding | None = estimator._encoding
    given = (estimator.regularizer, estimator.groups, estimator.penalty_factors)
    return (
        (encoding is not None and not encoding.has_only_numbers())
        or any(map(_names.is_labelled, given))
        or _names.has_labels(estimator.regularizer)
    )


def _sorted_as_text(encoding: Encoding | None, X: MatrixLike) -> dict[str, int]:
    """The number of levels of each factor that has no order of its own."""
    if encoding is None or not _cells.is_frame(X):
        return {}
    places = _frames.positions(X)
    return {
        column.name: column.width
        for column in encoding.columns
        if column.levels
        and not _cells.has_own_order(_cells.series(X, places[column.name]))
    }


def bound(
    estimator: Any, settings: Settings, X: MatrixLike, levels: Callable[[], list[Array]]
) -> Settings:
    """`settings`, with all that goes by name given for each coefficient.

    `levels` gives the `_frames.level_weights` of all rows.
    """
    if not _is_needed(estimator):
        return settings
    encoding: Encoding | None = estimator._encoding
    columns = _column_names(estimator, X)
    coefficients = (
        [(c, None) for c in columns] if encoding is None else encoding.coefficients()
    )
    names, width = _names.Names(coefficients, columns), len(coefficients)
    changes: dict[str, Any] = {
        "groups": _settings.group_numbers(names.groups(estimator.groups))
    }
    if (factors := estimator.penalty_factors) is not None:
        factors = names.per_coefficient("penalty_factors", factors, [1.0] * width)
        changes["penalty_factors"] = _settings.numbers_of("penalty_factors", factors)
    if isinstance(estimator.regularizer, Mapping):
        strength = 1.0 if settings.auto else float(estimator.strength)
        scores = len(getattr(estimator, "classes_", ())) or estimator._target_count or 1
        scores = scores if settings.joint else 1
        changes["terms"] = [
            (own, term if strength == 1 else Scaled(term, strength))
            for own, term in names.terms(estimator.regularizer, scores)
        ]
        texts = _sorted_as_text(encoding, X)
        for key, term in estimator.regularizer.items():
            own = {c: texts[c] for c in names.whole_columns(key) if c in texts}
            _slips.of_order(
                key, term, scores * len(names.find("regularizer", key)), own
            )
    else:
        changes["regularizer"] = names.aligned(settings.regularizer, range(width))
    has_free_constant = changes.get("terms") or not (
        settings.l1 or settings.auto == "l1"
    )
    if (
        encoding is not None
        and has_free_constant
        and any(c.levels for c in encoding.columns)
    ):
        changes["factors"] = _frames.complete_factors(encoding, levels())
    return dataclasses.replace(settings, **changes)
