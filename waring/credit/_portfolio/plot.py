"""The picture of a book's loss, in money."""

import math
from typing import Any

import numpy as np

from ..._common import Array
from ..._distribution import Distribution, plot

_MOST_BARS = 200


def draw(
    law: Distribution, unit: float, mean: float, quantiles: dict[float, float], *, end: float, ax: Any, log: bool
) -> Any:
    """Draw the law up to the loss `end`, with lines at the mean and at the quantiles, which are keyed by level.

    A count of 1 in the law is a loss of `unit`.
    """
    ax = plot.axes(ax)
    counts: Array = np.arange(law.support()[1] + 1)
    counts = counts[counts * unit <= end]
    counts_per_bar = math.ceil(len(counts) / _MOST_BARS)
    starts = counts[::counts_per_bar]
    edges = (np.append(starts, starts[-1] + counts_per_bar) - 0.5) * unit
    ax.stairs(np.add.reduceat(law.pmf(counts), starts), edges, fill=True, alpha=0.6)
    ax.axvline(mean, color="gray", linestyle=":", label="expected loss")
    for i, (level, amount) in enumerate(quantiles.items()):
        rounded = float(f"{amount:.4g}")  # four digits, which the label shows without an exponent
        ax.axvline(amount, color=f"C{i + 1}", label=f"value at risk, {level}: {rounded:,.15g}")
    ax.set(xlabel="loss", ylabel="probability", yscale="log" if log else "linear")
    ax.legend()
    return ax
