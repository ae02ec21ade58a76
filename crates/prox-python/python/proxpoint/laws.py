"""Property tests for a loss or a regularizer of your own, from ``prox-laws``."""

from . import _arrays, _core
from ._interface import Loss, Regularizer

__all__ = ["LawViolation", "check_laws"]


class LawViolation(AssertionError):
    """A law fails. The message has the simplest input found on which it does.

    Attributes
    ----------
    law : str
        The law's name.
    """

    law: str


def check_laws(
    subject: Loss | Regularizer,
    regularizer: Regularizer | None = None,
    *,
    cases: int = 256,
    seed: int = 0,
) -> None:
    """Check on random inputs, in float64, that the methods describe one convex function.

    Parameters
    ----------
    subject : Loss or Regularizer
        What to check.
    regularizer : Regularizer, optional
        With a loss as the subject, check this too, and that the steps of the pair are
        optimal.
    cases : int, default=256
        The number of inputs for each law.
    seed : int, default=0
        Decides the inputs.

    Raises
    ------
    LawViolation
        For the first law that fails.
    """
    cases = _arrays.integer("cases", cases, 1, 2**32 - 1)
    seed = _arrays.integer("seed", seed, 0)
    if isinstance(subject, Regularizer) and regularizer is None:
        found = _core.find_violation(None, subject, cases, seed)
    elif isinstance(subject, Loss):
        found = _core.find_violation(subject, regularizer, cases, seed)
    else:
        raise TypeError(
            f"expected a Loss, a Regularizer, or both in that order, not {subject!r}"
        )
    if found is not None:
        violation = LawViolation(found[1])
        violation.law = found[0]
        raise violation
