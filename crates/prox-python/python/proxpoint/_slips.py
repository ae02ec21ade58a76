"""Warnings of calls that succeed, but are unlikely to do what was meant."""

import functools
import inspect
import math
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _cells, _names
from ._arrays import Array

if TYPE_CHECKING:
    from ._settings import Settings

_LOSS_OF = {
    "quantile": "quantile",
    "delta": "huber",
    "epsilon": "epsilon-insensitive",
    "power": "tweedie",
    "dispersion": "negative-binomial",
}
_OF_A_SEARCH = ("candidates", "folds", "rule")
_CONSTRAINTS = (
    *("Bounds", "Bounded", "L1Ball", "L2Ball", "Simplex", "Monotone"),
    *("HalfSpace", "Affine", "SecondOrderCone"),
)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line outside the package."""
    package, level, frame = os.path.dirname(__file__) + os.sep, 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@functools.cache
def _parameters(constructor: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(constructor).parameters


def _is_given(estimator: Any, name: str) -> bool:
    parameter = _parameters(type(estimator).__init__).get(name)
    if parameter is None:
        return False
    value = getattr(estimator, name)
    return value is not parameter.default and not (
        np.isscalar(value) and value == parameter.default
    )


def _idle(estimator: Any, settings: "Settings") -> Iterator[tuple[str, str]]:
    """The parameters that this fit does not read, each with what it needs."""
    for name, loss in _LOSS_OF.items():
        if not isinstance(estimator.loss, str) or settings.loss != loss:
            yield name, f'loss="{loss}"'
    if estimator._target_count is None and not hasattr(estimator, "classes_"):
        yield "joint", "several targets"
    if settings.auto is None:
        yield from ((name, 'a penalty that is "auto"') for name in _OF_A_SEARCH)
    if not settings.group_l2 and settings.auto != "group_l2":
        yield "groups", "group_l2"
    if not (settings.l1 or settings.l2 or settings.group_l2 or settings.auto):
        yield "penalty_factors", "l1, l2 or group_l2"
        if estimator.regularizer is None and not (
            estimator.l1 or estimator.l2 or estimator.group_l2
        ):
            yield "strength", "a penalty"


def _depends_on_scale(part: object) -> bool:
    """Whether it is a constraint, other than one on signs."""
    kind = getattr(part, "_kind", None)
    if kind in ("Bounds", "Bounded"):
        ends = np.append(part.lower, part.upper)  # type: ignore[attr-defined]
        return not np.isin(ends, (0, math.inf, -math.inf)).all()
    return kind in _CONSTRAINTS


def _of_joint_shapes(estimator: Any, settings: "Settings") -> None:
    """A joint penalty sees ``coef_`` row after row, which another shape would scramble."""
    scores = len(getattr(estimator, "classes_", ())) or estimator._target_count or 1
    if not settings.joint or scores == 1:
        return
    terms = [(len(own), term) for own, term in settings.terms or ()]
    for width, term in [(estimator._width(), settings.regularizer), *terms]:
        for part in _names.parts(term):
            if getattr(part, "_kind", None) != "NuclearNorm":
                continue
            rows, columns = part.shape  # type: ignore[attr-defined]
            if rows * columns == scores * width and rows != scores:
                warn(
                    f"NuclearNorm has the shape {rows, columns}, but its coefficients are "
                    f"{scores} rows of {width}, one for each score, so it penalizes a "
                    f"scrambled matrix; give the shape {scores, width}"
                )


def of_parameters(estimator: Any, settings: "Settings") -> None:
    for name, need in _idle(estimator, settings):
        if _is_given(estimator, name):
            warn(f"{name} has no effect without {need}")
    _of_joint_shapes(estimator, settings)
    if settings.standardize and not isinstance(estimator.regularizer, Mapping):
        for part in filter(_depends_on_scale, _names.parts(estimator.regularizer)):
            return warn(
                f"with standardize=True, {type(part).__name__} binds each coefficient "
                "times its column's standard deviation, so coef_ may break it; to bind "
                "coef_ itself, name the columns, as in regularizer={columns: constraint}"
            )


def of_order(
    key: Hashable, term: object, length: int, texts: Mapping[str, int]
) -> None:
    """Of a named `term` that compares neighbours among so many coefficients.

    `texts` has the number of levels of each of its columns that is sorted as text.
    """
    for part in _names.parts(term):
        kind = getattr(part, "_kind", None)
        if kind not in ("Monotone", "TotalVariation", "FusedLasso"):
            continue
        if length == 1:
            effect = (
                "only its l1 has an effect"
                if kind == "FusedLasso"
                else "it has no effect"
            )
            instead = ", or use Bounds for a sign" if kind == "Monotone" else ""
            warn(
                f"{kind} compares neighbouring coefficients, but {key!r} has only one, "
                f"so {effect}; make the column an ordered categorical{instead}"
            )
        # With two levels a total variation is the same in either order, so needs no
        # warning.
        elif length > 2 or kind == "Monotone":
            for name in (name for name, levels in texts.items() if levels > 1):
                warn(
                    f'column "{name}" has no order, so {kind} takes its levels in '
                    "alphabetical order; make it an ordered categorical, or in polars an Enum"
                )
        return


def of_vectors(X: Any, **vectors: Any) -> None:
    """Rows go by position, also where pandas would match them by label."""
    for name, values in vectors.items():
        if isinstance(values, str):
            raise TypeError(
                f"{name} must hold a value for each row, not the name {values!r}; "
                "pass the column itself"
            )
        if not (_cells.is_pandas(X) and _cells.is_pandas(values)):
            continue
        theirs, own = X.index, values.index
        is_reordered = len(own) == len(theirs) and not own.equals(theirs)
        if is_reordered and own.is_unique and own.isin(theirs).all():
            warn(
                f"{name} has the index of X in another order, but goes by position; "
                f"pass {name}.loc[X.index] to match labels, or {name}.to_numpy()"
            )


def _is_on_trial() -> bool:
    """Whether scikit-learn is fitting a fold. Its grids often start too strong, on purpose."""
    modules = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None)
    )
    return "sklearn.model_selection._validation" in modules


def of_coefficients(coef: Array, settings: "Settings") -> None:
    amounts = {"l1": settings.l1, "group_l2": settings.group_l2}
    causes = [name for name, amount in amounts.items() if amount]
    causes += (
        ["regularizer"] if settings.terms or settings.regularizer is not None else []
    )
    if causes and settings.auto is None and not coef.any() and not _is_on_trial():
        warn(
            f"the penalty ({', '.join(causes)}) leaves no weight, so the model is a "
            'constant; give less, or "auto"'
        )


def of_scoring(estimator: Any, offset: object) -> None:
    encoding = estimator._encoding
    is_read = encoding is not None and encoding.offset_columns()
    if offset is None and estimator._had_offset and not is_read:
        warn(
            "the model was fitted with an offset, but is scored without one; pass offset, "
            "which in a search needs sklearn.set_config(enable_metadata_routing=True) "
            "and set_score_request(offset=True), or offset=0 if there is none"
        )
