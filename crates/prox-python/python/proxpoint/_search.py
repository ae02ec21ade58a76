"""What a cross-validation leaves on its estimator, and what it warns of."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ._arrays import Array
from ._settings import Settings
from ._slips import warn

if TYPE_CHECKING:
    from ._core import Search


def results(search: "Search") -> dict[str, Array]:
    """``cv_results_``. Its columns are all vectors, so that it makes a data frame."""
    names = ("value", "mean_loss", "standard_error", "nonzeros")
    columns = dict(zip(names, map(np.array, zip(*search["candidates"]))))
    folds = np.transpose(search["fold_losses"])
    return columns | {f"fold{k}_loss": losses for k, losses in enumerate(folds)}


def warn_of_choice(search: "Search", settings: Settings, coef: Array) -> None:
    """Of a choice at an end, and of folds that are unsure."""
    place, count = search["chosen"], len(search["candidates"])
    chosen = (
        f"cross-validation chose {settings.auto}={search['candidates'][place][0]:.3g}"
    )
    # Where the loss has levelled, the range ends because nothing better lies beyond.
    is_cut_short = place == count - 1 and not search["has_levelled"]
    if count > 1 and (place == 0 or is_cut_short):
        end = "lower" if place else "upper"
        warn(f"{chosen}, the {end} end of the range{_meaning(search, settings, coef)}")
    if search["unconverged"]:
        warn(
            f"some folds were not converged at {search['unconverged']} of the {count} "
            "values of the cross-validation, so the choice may be off",
            ConvergenceWarning,
        )


def _meaning(search: "Search", settings: Settings, coef: Array) -> str:
    if settings.candidates:
        return f"; add {'smaller' if search['chosen'] else 'larger'} candidates"
    if search["chosen"]:
        return (
            ": the model fits its rows almost exactly, and needs little or no penalty"
        )
    may_spare_weights = (
        search["starts_at_threshold"]
        or settings.terms
        or settings.regularizer is not None
        or 0 in settings.penalty_factors
    )
    cause = "the features do not seem to predict the target"
    if not coef.any():
        leaves = "no weight"
    elif may_spare_weights:
        leaves = "little but the weights that this penalty cannot remove"
        cause = "less of it does not seem to predict better"
    else:
        leaves = "little of any weight"
    has_others = settings.auto != "strength" and (settings.l1 or settings.group_l2)
    if has_others and not any(nonzeros for *_, nonzeros in search["candidates"]):
        cause = "the other penalties leave none by themselves; give less of them"
    elif search["least"]:
        cause = 'rule="min" keeps more, but gains less than a standard error'
    return f", which leaves {leaves}: {cause}"
