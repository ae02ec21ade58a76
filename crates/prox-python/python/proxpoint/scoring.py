"""A scorer for scikit-learn's searches, by the model's own loss."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from . import _core
from ._arrays import MatrixLike
from ._linear import LinearModel

__all__ = ["neg_deviance"]


def neg_deviance(
    estimator: Any,
    X: MatrixLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    strata: ArrayLike | None = None,
) -> float:
    """The model's own deviance or pinball loss, negated so that more is better.

    Give it to a search as ``scoring``. With metadata routing it asks for
    `sample_weight`, `offset` and `strata`.

    Parameters
    ----------
    estimator : ProxRegressor, ProxClassifier or ProxCox
        A fitted one, or a pipeline that ends in one.
    X, y, sample_weight, offset, strata
        As in the estimator's ``score``.

    Returns
    -------
    float
        Less the weighted mean deviance: the squared error for "squared", and twice the
        log loss for "logistic" and "softmax". A loss that is no likelihood has no
        deviance, and gives its own mean, as "quantile" gives the pinball loss. Several
        targets give the mean of theirs.
    """
    while isinstance(estimator, Pipeline):
        X = estimator[:-1].transform(X) if len(estimator) > 1 else X
        estimator = estimator[-1]
    if not isinstance(estimator, LinearModel):
        raise TypeError(
            f"expected a ProxRegressor, a ProxClassifier or a ProxCox, not {estimator!r}"
        )
    return -estimator._measure(_core.deviance, X, y, sample_weight, offset, strata)


def _routing() -> MetadataRequest:
    request = MetadataRequest(owner="neg_deviance")
    for name in ("sample_weight", "offset", "strata"):
        request.score.add_request(param=name, alias=True)
    return request


neg_deviance.get_metadata_routing = _routing  # type: ignore[attr-defined]
