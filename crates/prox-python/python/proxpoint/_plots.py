"""The pictures of a cross-validation and of a path, by matplotlib."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._arrays import Array

# Those of the command's plot. They stay apart under every common colour blindness.
_BLUE, _VERMILION, _GREEN = "#0072b2", "#d55e00", "#009e73"

# The most curves that a legend names, which is the number of matplotlib's colours.
_NAMED = 10
# The characters of a name that fit into it.
_NAME_LENGTH = 30
# The counts of weights that fit above the axes.
_COUNTS = 9


def _axes(ax: Any, penalty: str, label: str, values: Array, nonzeros: Array) -> Any:
    """The penalty below, and above it the number of weights that it leaves."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                'a plot needs matplotlib: pip install "proxpoint[plot]"'
            ) from error
        ax = pyplot.subplots(figsize=(8, 5), layout="constrained")[1]
    ax.set(xscale="log", xlabel=penalty, ylabel=label)
    ax.grid(alpha=0.25)
    spaced = np.geomspace(values.min(), values.max(), _COUNTS)
    marked = np.unique(np.searchsorted(-values, -spaced).clip(max=len(values) - 1))
    top = ax.secondary_xaxis("top")
    top.set_xticks(values[marked], [str(count) for count in nonzeros[marked]])
    top.minorticks_off()
    top.set_xlabel("nonzero weights")
    return ax


def validation(
    results: Mapping[str, Array], penalty: str, marks: Mapping[str, int], ax: Any
) -> Any:
    values, nonzeros = results["value"], results["nonzeros"]
    ax = _axes(ax, penalty, "mean held-out loss", values, nonzeros)
    curve = np.array([values, results["mean_loss"], results["standard_error"]])
    folds = sum(name.startswith("fold") for name in results)
    ax.errorbar(
        *curve[:, np.isfinite(curve).all(axis=0)],
        marker="o",
        markersize=3,
        color=_BLUE,
        ecolor=_BLUE + "66",
        label=f"mean of {folds} fold{'s' * (folds != 1)}, ± one standard error",
    )
    if 0 < 10 * results["mean_loss"].min() < results["mean_loss"].max():
        ax.set_yscale("log")
    for (name, place), color, style in zip(
        marks.items(), (_VERMILION, _GREEN), ("-", "--"), strict=True
    ):
        count = f"{nonzeros[place]} weight{'s' * int(nonzeros[place] != 1)}"
        label = f"{name}: {values[place]:.3g}, {count}"
        ax.axvline(values[place], color=color, linestyle=style, label=label)
    ax.legend()
    return ax


def path(
    values: Array, weights: Any, penalty: str, name: Callable[[int], str], ax: Any
) -> Any:
    """`weights` is a CSR array with a row for each value, whose columns `name` names."""
    ax = _axes(ax, penalty, "coefficient", values, np.diff(weights.indptr))
    from matplotlib.collections import LineCollection

    active = np.unique(weights.indices)
    curves = weights[:, active].toarray().T
    order = np.argsort(-abs(curves).max(axis=1, initial=0), kind="stable")
    others = [np.c_[values, curve] for curve in curves[order[_NAMED:]]]
    ax.add_collection(LineCollection(others, colors="0.7", linewidths=0.6, zorder=1))
    ax.plot(values, np.zeros(len(values)), color="black", linewidth=0.6)
    named, marker = order[:_NAMED], "o" if len(values) == 1 else None
    lines = [ax.plot(values, curves[k], marker=marker)[0] for k in named]
    if lines:
        legend = ax.legend(
            lines,
            [_shortened(name(active[k])) for k in named],
            title=f"largest {_NAMED} of {len(active)}" if others else None,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
        for text in legend.get_texts():
            # A column's name is no formula, whatever dollar signs it has.
            text.set(parse_math=False, usetex=False)
    return ax


def _shortened(name: str) -> str:
    half = _NAME_LENGTH // 2
    return name if len(name) <= _NAME_LENGTH else f"{name[: half - 1]}…{name[-half:]}"
