"""From an estimator's parameters to the options of a fit."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils import check_random_state

from . import _arrays, _core, _names, _threads, losses
from ._arrays import Array
from ._interface import Loss, Regularizer
from ._progress import FitListener, show_iteration
from .regularizers import L1, ElasticNet, Scaled, SquaredL2, Zero

PENALTIES = ("l1", "l2", "group_l2", "strength")

_NAMES = {
    for_classes: [name for name, kind, _ in _core.named_losses() if kind == for_classes]
    for for_classes in (False, True)
}
WITH_PROBABILITIES = {name for name, _, has_them in _core.named_losses() if has_them}

# The built-ins that are the function of a named loss, and so can do all that it can.
_EQUIVALENTS: dict[type[Loss], str] = {
    losses.HalfSquared: "squared",
    losses.Absolute: "absolute",
    losses.Quantile: "quantile",
    losses.Huber: "huber",
    losses.EpsilonInsensitive: "epsilon-insensitive",
    losses.Logistic: "logistic",
    losses.Hinge: "hinge",
    losses.SquaredHinge: "squared-hinge",
}


@dataclasses.dataclass(frozen=True)
class Settings:
    """What ``settings.rs`` reads into the options of ``prox-fit``, which checks them."""

    # The named loss. Any `function` replaces its h.
    loss: str
    function: Loss | None
    quantile: float | None
    delta: float | None
    epsilon: float | None
    power: float | None
    dispersion: float | None
    # Only a Cox model has them.
    ties: str | None
    joint: bool
    # These four already hold the estimator's strength, unless that is `auto`.
    l1: float
    l2: float
    group_l2: float
    regularizer: Regularizer | None
    groups: list[int]
    penalty_factors: list[float]
    nonnegative: bool
    standardize: bool
    fit_intercept: bool
    auto: str | None
    candidates: list[float]
    folds: int
    seed: int
    tol: float
    max_iter: int | None
    # 0 stands for all cores.
    n_threads: int
    progress: FitListener | None
    rule: str = "min"
    partition_targets: int = 1
    # `_folds.with_splitter` sets it: each row's group (uintp) or time (float64), or each
    # fold's training and test rows (uintp).
    splitter: Array | list[tuple[Array, Array]] | None = None
    # `_binding.bound` sets these, and any labelled groups and penalty factors: the
    # regularizers by name, and the `_frames.complete_factors`.
    terms: Sequence[tuple[list[int], Regularizer]] = ()
    factors: Sequence[list[tuple[int, float]]] = ()


def named_loss(loss: object, for_classes: bool) -> tuple[str, Loss | None]:
    """The name of a loss, with the function that replaces its h if there is one."""
    names = _NAMES[for_classes]
    if isinstance(loss, str):
        if (name := loss.replace("_", "-")) not in names:
            other = "ProxRegressor" if for_classes else "ProxClassifier"
            owners = dict.fromkeys(_NAMES[not for_classes], other) | {"cox": "ProxCox"}
            hint = f"; that is a loss of {owners[name]}" if name in owners else ""
            raise ValueError(
                f"loss must be a Loss or one of {names}, not {loss!r}{hint}"
            )
        return name, None
    if not isinstance(loss, Loss):
        raise TypeError(f"loss must be a name or an instance of Loss, not {loss!r}")
    if isinstance(loss, losses.Tweedie | losses.NegativeBinomial):
        raise TypeError(
            f'{loss!r} is the loss of a single row; give loss="tweedie" with power, '
            'or loss="negative-binomial" with dispersion'
        )
    for built_in, name in _EQUIVALENTS.items():
        if isinstance(loss, built_in) and name in names:
            return name, None
    return "logistic" if for_classes else "squared", loss


def gives_splits(folds: object) -> bool:
    """Whether `folds` is a splitter or pairs of rows, and so not meant for a number."""
    if isinstance(folds, str | bytes | type) or getattr(folds, "ndim", None) == 0:
        return False
    return hasattr(folds, "split") or isinstance(folds, Iterable)


def _fold_count(folds: object) -> int:
    try:
        # Folds that are given replace any number.
        return 2 if gives_splits(folds) else _arrays.integer("folds", folds, 2)
    except TypeError:
        raise TypeError(
            "folds must be an integer, a splitter such as KFold(5), or pairs of "
            f"training and test rows, not {folds!r}"
        ) from None


def automatic(estimator: Any) -> list[str]:
    """The penalties that are "auto"."""
    values = {name: getattr(estimator, name) for name in PENALTIES}
    return [name for name, v in values.items() if isinstance(v, str) and v == "auto"]


def elastic_net(regularizer: object) -> tuple[float, float] | None:
    """The ``l1`` and ``l2`` that make the same penalty, if any do."""
    match regularizer:
        case None | Zero():
            return 0.0, 0.0
        case L1(mu):
            return mu, 0.0
        case SquaredL2(mu):
            return 0.0, mu
        case ElasticNet(l1, l2):
            return l1, l2
    return None


def settings(estimator: Any, *, incremental: bool = False) -> Settings:
    """The settings of any estimator."""
    name, function = "cox", None
    if not hasattr(estimator, "ties"):
        name, function = named_loss(estimator.loss, is_classifier(estimator))
    if name == "logistic" and function is not None:
        name = _core.loss_for_classes(function)
    if not (isinstance(estimator.rule, str) and estimator.rule in ("min", "1se")):
        raise ValueError(f'rule must be "min" or "1se", not {estimator.rule!r}')
    auto = automatic(estimator)
    if len(auto) > 1:
        raise ValueError(
            f'only one penalty can be "auto", not {" and ".join(auto)}; '
            'for a fixed ratio of l1 to l2, give both with strength="auto"'
        )
    l1, l2, group_l2, strength = (
        float(name == "strength") if name in auto else _amount(estimator, name)
        for name in PENALTIES
    )
    if auto and strength != 1:
        raise ValueError(f'with {auto[0]}="auto", strength must be 1')
    regularizer = estimator.regularizer
    if isinstance(regularizer, Mapping):
        for term in regularizer.values():
            _core.check_regularizer(Scaled(term, 1))
        if strength == 0:
            raise ValueError("strength must be positive with a regularizer, but is 0")
        regularizer = None
    _core.check_regularizer(regularizer)
    if incremental and l1 == l2 == 0 and (weights := elastic_net(regularizer)):
        (l1, l2), regularizer = weights, None
    elif isinstance(regularizer, Zero):
        regularizer = None
    elif regularizer is not None and strength == 0:
        raise ValueError("strength must be positive with a regularizer, but is 0")
    elif regularizer is not None and strength != 1:
        regularizer = Scaled(regularizer, strength)
    # A built-in loss brings its own parameter.
    source = estimator if isinstance(estimator.loss, str) else estimator.loss
    return Settings(
        loss=name,
        function=function,
        quantile=getattr(source, "quantile" if source is estimator else "p", None),
        delta=getattr(source, "delta", None),
        epsilon=getattr(source, "epsilon", None),
        power=getattr(source, "power", None),
        dispersion=getattr(source, "dispersion", None),
        ties=str(estimator.ties) if name == "cox" else None,
        joint=estimator.joint,
        l1=strength * l1,
        l2=strength * l2,
        group_l2=strength * group_l2,
        regularizer=regularizer,
        groups=group_numbers(_unlabelled(estimator.groups)),
        penalty_factors=numbers_of(
            "penalty_factors", _unlabelled(estimator.penalty_factors)
        ),
        nonnegative=estimator.nonnegative,
        standardize=estimator.standardize,
        fit_intercept=estimator.fit_intercept,
        auto=auto[0] if auto else None,
        candidates=numbers_of("candidates", estimator.candidates),
        folds=_fold_count(estimator.folds),
        rule=estimator.rule,
        seed=_seed(estimator.random_state),
        tol=estimator.tol,
        max_iter=_count("max_iter", estimator.max_iter),
        n_threads=_threads.count(
            estimator.n_threads,
            needs_gil=function is not None and function._kind is None,
        ),
        progress=show_iteration if estimator.verbose else None,
    )


def fitted(estimator: Any) -> Settings:
    """The settings of a fitted model, whose loss must still be that of its fit."""
    found = settings(estimator)
    if found.loss != estimator._loss_name:
        raise ValueError(
            f"the model was fitted with the {estimator._loss_name} loss, but now has "
            f"the {found.loss} loss"
        )
    return found


def _amount(estimator: Any, name: str) -> float:
    value = getattr(estimator, name)
    if isinstance(value, str) or not 0 <= _arrays.number(name, value) < np.inf:
        raise ValueError(
            f'{name} must be a finite number of at least 0, or "auto", not {value!r}'
        )
    return float(value)


def _count(name: str, value: int | None) -> int | None:
    return None if value is None else _arrays.integer(name, value, 1)


def _unlabelled(value: object) -> object:
    return None if _names.is_labelled(value) else value


def numbers_of(name: str, values: Any) -> list[float]:
    if values is None:
        return []
    array = _arrays.real(name, values)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a list of numbers, or None, not {values!r}")
    return [float(value) for value in array]


def group_numbers(groups: Any) -> list[int]:
    if groups is None:
        return []
    if np.ndim(groups) != 1 or len(groups) == 0:
        raise ValueError("groups must hold one label for each column")
    numbers: list[int] = np.unique(groups, return_inverse=True)[1].tolist()
    return numbers


def _seed(random_state: Any) -> int:
    if isinstance(random_state, numbers.Integral):
        return _arrays.integer("random_state", random_state, 0)
    return int(check_random_state(random_state).randint(2**31 - 1))
