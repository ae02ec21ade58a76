"""The base of the estimators, with the public methods that they share."""

import inspect
import os
from typing import Any

from sklearn.utils.validation import check_is_fitted

from . import _effects, _files, _plots
from ._prediction import Predictor


class LinearModel(Predictor):
    """A linear model that can be read, drawn and saved."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        """`help` shows a constructor without its types, which would fill a screen."""
        super().__init_subclass__(**keywords)
        if cls.__module__.startswith("proxpoint.") and "__init__" in vars(cls):
            typed = inspect.signature(cls.__init__).parameters.values()
            plain = inspect.Signature([p.replace(annotation=p.empty) for p in typed])
            cls.__init__.__signature__ = plain  # type: ignore[attr-defined]

    def coef_table(self, exp: bool = False) -> Any:
        """The intercept and the coefficients, by column and level.

        Parameters
        ----------
        exp : bool, default=False
            Whether to give e to the power of each: a factor on the prediction under a
            log link, or on the odds.

        Returns
        -------
        data frame
            It has ``column``, ``level`` and ``weight`` or ``factor``, after ``class`` if
            there are several scores. It is polars' after a fit to a polars frame.
        """
        return _effects.table(self, exp)

    def plot_cv(self, ax: Any = None) -> Any:
        """Draw the held-out loss against the penalty that was "auto".

        It marks the minimum and the one-standard-error choice, under the number of
        nonzero weights. It needs matplotlib, which the extra ``plot`` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default it is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_is_fitted(self)
        if self._choices is None:
            raise ValueError(
                'there is no curve to draw; fit with a penalty that is "auto"'
            )
        penalty, least, simpler = self._choices
        marks = {"minimum": least, "one standard error": simpler}
        return _plots.validation(self.cv_results_, penalty, marks, ax)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        target: str | None = None,
        weights: str | None = None,
        offset: str | None = None,
        exposure: str | None = None,
    ) -> None:
        """Write the model file of the ``prox`` command, whole or not at all.

        `proxpoint.load` reads it. It holds the loss and the columns, but no penalty.

        Parameters
        ----------
        path : str or path-like
        target, weights : str, optional
            The columns in which ``prox test`` finds these. By default the target has the
            name of ``y``, as several targets have those of its columns, and rows have no
            weights.
        offset, exposure : str, optional
            A column that is added to each score, and one whose logarithm is. Without
            them the file predicts as `predict` does with no offset, and a model that was
            fitted with one warns of that.
        """
        roles = {"target": target, "weights": weights}
        _files.save(self, path, **roles, offset=offset, exposure=exposure)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
