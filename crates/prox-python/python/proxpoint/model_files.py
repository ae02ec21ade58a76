"""From the command's model file to an estimator."""

import os
from typing import TYPE_CHECKING

import numpy as np

from . import _arrays, _core
from ._arrays import Array
from ._fitted import shaped_model
from ._frames import Encoding
from .estimators import ProxClassifier, ProxRegressor
from .survival import ProxCox

if TYPE_CHECKING:
    from ._core import Saved

__all__ = ["load"]


def load(
    path: str | os.PathLike[str], *, zero_based: bool | None = None
) -> ProxRegressor | ProxClassifier | ProxCox:
    """Read a model that ``save`` or ``prox train`` wrote. No code in it is run.

    It scores a frame as ``prox predict`` scores a file: columns go by name, and one of
    offsets or exposures is used unless ``offset`` is given. The file holds no penalty,
    so set one before ``partial_fit``.

    Parameters
    ----------
    path : str or path-like
    zero_based : bool, optional
        For a model of LIBSVM rows: whether the first column of a matrix is the index 0
        or 1. By default it is 1, unless the model has a weight for 0.

    Returns
    -------
    ProxRegressor, ProxClassifier or ProxCox
    """
    saved = _core.read_model(os.fspath(path))
    kind = ProxClassifier if saved["labels"] else ProxRegressor
    model: ProxRegressor | ProxClassifier | ProxCox
    model = ProxCox() if saved["loss"] == "cox" else kind(saved["loss"])
    model.set_params(**dict(filter(None, [saved["parameter"]])))
    model._loss_name, model.n_samples_seen_ = saved["loss"], saved["rows"]
    if saved["labels"]:
        model.classes_ = _classes(saved["labels"])
    if names := tuple(saved["targets"]):
        model._target_count = len(names)
        model._target_names = (
            () if names == tuple(map(str, range(len(names)))) else names
        )
    if saved["document"] is None:
        model._first_index = int(
            0 not in saved["indices"] if zero_based is None else not zero_based
        )
        weights = _by_index(saved, model._first_index)
        saved["model"] = weights, saved["model"][1]
        model.n_features_in_, model._takes_any_width = weights.shape[1], True
    else:
        encoding = Encoding.of(saved["document"])
        model._encoding, model._learner = encoding, saved["learner"]
        model.n_features_in_ = len(encoding.inputs())
        if encoding.has_header:
            inputs = [column.name for column in encoding.inputs()]
            model.feature_names_in_ = np.array(inputs, object)
    model.coef_, model.intercept_ = shaped_model(model, saved)
    return model


def _by_index(saved: "Saved", first: int) -> Array:
    """The weights of a model of LIBSVM rows, with a column for each index from `first`."""
    indices, weights = saved["indices"], saved["model"][0]
    if indices.min(initial=first) < first:
        raise ValueError("the model has a weight for the index 0, so it is zero_based")
    width = int(indices.max(initial=first)) + 1 - first
    _arrays.coordinates(
        "the number of weights up to the last index", len(weights) * width
    )
    spread = np.zeros((len(weights), width))
    spread[:, indices.astype(np.intp) - first] = weights
    return spread


def _classes(labels: list[tuple[str, float | None]]) -> Array:
    """The labels, with the type that a frame would have read them as."""
    names, values = zip(*labels)
    if [name.lower() for name in names] == ["false", "true"]:
        return np.array([False, True])
    is_padded = any(name[:1] == "0" and name[1:2].isdigit() for name in names)
    if None in values or is_padded:
        return np.array(names, object)
    is_whole = all(name.lstrip("+-").isdigit() for name in names)
    return np.array(values, np.int64 if is_whole else np.float64)
