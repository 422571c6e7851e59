"""Drawing laws with matplotlib, which loads on first use."""

import importlib
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import Array, checks, limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes

_BARS = 150  # past which bars are too thin to tell apart
_NAMED = 10  # laws in a legend


def matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("plotting needs matplotlib: install it, or install waring with its extra 'plot'") from error


def axes(ax: Any) -> Any:
    """The axes that the caller gave, or else pyplot's current ones."""
    if ax is not None and not hasattr(ax, "plot"):
        raise TypeError(f"ax must be matplotlib axes, not {checks.brief(ax)}; to write a file, call .figure.savefig")
    return matplotlib("pyplot").gca() if ax is None else ax


def draw(laws: Array, ax: Any, log: bool, style: dict[str, Any]) -> Any:
    batch = laws.shape[:-1]
    checks.limit("the number of laws to plot", math.prod(batch), limits.PLOTTED_LAWS, "Plot a part of the batch.")
    ax = axes(ax)
    rows = laws.reshape(-1, laws.shape[-1]).astype(float)
    seen = np.flatnonzero((rows > (0 if log else 1e-4 * rows.max(axis=1, keepdims=True))).any(axis=0))
    k = np.arange(seen[0], seen[-1] + 1) if laws.shape[-1] > 30 and len(seen) else np.arange(laws.shape[-1])
    if log:
        ax.set_yscale("log")
    if not batch and not log and len(k) <= _BARS:
        ax.bar(k, rows[0, k], **style)
    else:
        for index, row in zip(np.ndindex(batch), rows[:, k], strict=True):
            named = {"label": checks.element("law", index)} if batch else {}
            marker = "." if len(k) <= _BARS else ""
            ax.plot(k, np.where((row > 0) | (not log), row, np.nan), **{"marker": marker, **named, **style})
        if batch and 0 < len(rows) <= _NAMED:
            ax.legend()
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="k", ylabel="P[N = k]")
    return ax
