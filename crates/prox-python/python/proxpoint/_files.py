"""From an estimator to the command's model file."""

import os
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from . import _core, _frames, _settings
from ._slips import warn


class Layout(NamedTuple):
    """What ``file.rs`` makes the schema from."""

    document: str | None
    first_index: int
    booleans: list[str]
    targets: list[str]
    target: str | None
    weights: str | None
    offset: str | None
    exposure: str | None


def save(estimator: Any, path: str | os.PathLike[str], **roles: str | None) -> None:
    check_is_fitted(estimator)
    settings = _settings.fitted(estimator)
    if settings.function is not None:
        raise ValueError(
            f"a model file holds only a named loss, not {estimator.loss!r}; use a pickle"
        )
    model, encoding = estimator._model(), estimator._encoding
    is_libsvm = encoding is None and estimator._first_index is not None
    for role, name in roles.items():
        if name is not None and not isinstance(name, str):
            raise TypeError(f"{role} must be the name of a column, not {type(name)}")
        if name is not None and is_libsvm:
            raise ValueError(
                f"a model of sparse rows reads LIBSVM, which has no {role} column"
            )
    has_offset, scores = roles["offset"] or roles["exposure"], len(model[0])
    targets = []
    if scores > 1 and estimator._target_count:
        targets = list(estimator._target_names or map(str, range(scores)))
        if roles["target"] is not None:
            raise ValueError(
                "several targets have the names of y's columns, so give no target"
            )
    elif estimator._target_count:
        targets = [roles["target"] or next(iter(estimator._target_names), "0")]
    elif scores > 1 and has_offset:
        raise ValueError("an offset or an exposure needs a model with a single score")
    if estimator._had_offset and not (
        has_offset or (encoding and encoding.offset_columns())
    ):
        remedy = (
            "LIBSVM has no column for it"
            if is_libsvm
            else "name its column as offset or exposure"
        )
        warn(
            f"the model was fitted with an offset, but the file predicts with none; {remedy}"
        )
    if roles["exposure"] is not None and settings.loss not in _core.log_link_losses():
        warn(
            f"the logarithm of the exposure is added to the score, but the {settings.loss} "
            "loss has no log link, so predictions are not in proportion to it"
        )
    if encoding is None and not is_libsvm:
        names = getattr(estimator, "feature_names_in_", None)
        encoding = _frames.of_numbers(names, estimator.n_features_in_)
    layout = Layout(
        None if encoding is None else encoding.document,
        estimator._first_index or 0,
        [] if encoding is None else sorted(encoding.booleans),
        targets,
        **roles,
    )
    labels = [str(label) for label in np.asarray(getattr(estimator, "classes_", ()))]
    learner = getattr(estimator, "_learner", None)
    rows = estimator.n_samples_seen_
    _core.write_model(os.fspath(path), settings, model, layout, labels, rows, learner)
