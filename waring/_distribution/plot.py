"""Drawing laws with matplotlib, which loads on first use."""

import importlib
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import Array, checks, limits

if TYPE_CHECKING:  # so public signatures quote this name, or `inspect.signature` would fail on them
    from matplotlib.axes import Axes as Axes

_MOST_BARS = 150  # more bars, or markers, are too close to tell apart
_MOST_IN_LEGEND = 10  # laws: matplotlib's default colours then repeat
_FEW_COUNTS = 30  # up to this many are all shown, however unlikely
_VISIBLE_SHARE = 1e-4  # of a law's peak: on a linear scale, a lower entry is well under a pixel


def matplotlib(module: str) -> Any:
    """Import this module of matplotlib, or say how to install it."""
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("plotting needs matplotlib: install it, or install waring with its extra 'plot'") from error


def axes(ax: Any) -> Any:
    """The axes that the caller gave, or else pyplot's current ones."""
    if ax is not None and not hasattr(ax, "plot"):
        raise TypeError(f"ax must be matplotlib axes, not {checks.brief(ax)}; to write a file, call .figure.savefig")
    return matplotlib("pyplot").gca() if ax is None else ax


def _counts_to_show(rows: Array, *, log: bool) -> Array:
    """The counts from the first to the last at which some law can be seen; or all of them, if they are few."""
    size = rows.shape[1]
    lowest_visible = 0 if log else _VISIBLE_SHARE * rows.max(axis=1, keepdims=True)
    visible = np.flatnonzero((rows > lowest_visible).any(axis=0))
    if size <= _FEW_COUNTS or len(visible) == 0:
        return np.arange(size)
    return np.arange(visible[0], visible[-1] + 1)


def draw(laws: Array, ax: Any, *, log: bool, style: dict[str, Any]) -> Any:
    """Draw one short law on a linear scale as bars, and anything else as a line for each law. Return the axes."""
    batch = laws.shape[:-1]
    checks.limit("the number of laws to plot", math.prod(batch), limits.PLOTTED_LAWS, "Plot a part of the batch.")
    ax = axes(ax)
    rows = laws.reshape(-1, laws.shape[-1]).astype(float)
    k = _counts_to_show(rows, log=log)
    heights = rows[:, k]
    if log:
        ax.set_yscale("log")
        heights = np.where(heights > 0, heights, np.nan)  # NaN leaves a gap in the line
    if not batch and not log and len(k) <= _MOST_BARS:
        ax.bar(k, heights[0], **style)
    else:
        for index, row in zip(np.ndindex(batch), heights, strict=True):
            defaults = {"marker": "." if len(k) <= _MOST_BARS else ""}
            if batch:
                defaults["label"] = checks.element("law", index)
            ax.plot(k, row, **(defaults | style))
        if batch and 0 < len(rows) <= _MOST_IN_LEGEND:
            ax.legend()
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="k", ylabel="P[N = k]")
    return ax
