"""The picture of a book's loss, in money."""

import math
from typing import Any

import numpy as np

from ..._common import Array
from ..._distribution import Distribution, plot

_BARS = 200


def draw(
    law: Distribution, unit: float, mean: float, quantiles: dict[float, float], *, end: float, ax: Any, log: bool
) -> Any:
    """The law, whose counts are worth `unit`, up to the loss `end`; with lines at the mean and the quantiles."""
    ax = plot.axes(ax)
    counts: Array = np.arange(law.support()[1] + 1)
    counts = counts[counts * unit <= end]
    width = math.ceil(len(counts) / _BARS)
    starts = counts[::width]
    edges = (np.append(starts, starts[-1] + width) - 0.5) * unit
    ax.stairs(np.add.reduceat(law.pmf(counts), starts), edges, fill=True, alpha=0.6)
    ax.axvline(mean, color="gray", linestyle=":", label="expected loss")
    for i, (level, amount) in enumerate(quantiles.items()):
        ax.axvline(amount, color=f"C{i + 1}", label=f"value at risk, {level}: {float(f'{amount:.4g}'):,.15g}")
    ax.set(xlabel="loss", ylabel="probability", yscale="log" if log else "linear")
    ax.legend()
    return ax
