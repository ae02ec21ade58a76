"""What lets `partial_fit` on a few sparse rows cost their nonzeros.

Such a call leaves the model in the native learner, from which it is fetched when one of
its attributes is read.
"""

from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _data, _threads
from ._data import Data

_Value = TypeVar("_Value")

_MODEL = ("coef_", "intercept_")
DEFERRED = (*_MODEL, "objective_")


class Deferred(Generic[_Value]):
    """A fitted attribute that may still be in the learner. The instance's own hides it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, estimator: Any, owner: type) -> _Value:
        if estimator is not None:
            with _threads.lock(estimator):
                estimator._fetch()
                if self._name in vars(estimator):
                    return cast(_Value, vars(estimator)[self._name])
        raise AttributeError(
            f"{owner.__name__!r} object has no attribute {self._name!r}"
        )


def is_worth_deferring(data: Data) -> bool:
    """Whether the rows have fewer values than the model has weights."""
    rows = data.rows
    return isinstance(rows, _arrays.Csr) and len(rows.data) < rows.shape[1]


def is_untouched(estimator: object) -> bool:
    """Whether no one can have changed the model since the learner's last rows."""
    state = vars(estimator)
    return state.get("_learner") is not None and state.keys().isdisjoint(_MODEL)


def is_weightless(X: Any, sample_weight: ArrayLike | None) -> bool:
    """Whether there are rows, and each has the weight 0."""
    if sample_weight is None or np.count_nonzero(sample_weight):
        return False
    rows = (np.shape(X) or (0,))[0]
    _data.sample_weights(sample_weight, rows, may_be_zero=True)
    return bool(rows)
