"""The part of transform.py for a large group of equal loans, whose plain power (q + p ψ)^n would be too inexact.

That power repeats one rounding error n times. The same number, as exp(n log(1 + p (ψ - 1))), does not. But it takes
over ten times as long, so it is used only where the error would matter.
"""

import math

import numpy as np

from ..._common import Array
from ..._common.interrupt import checkpoint
from ..._common.rounding import UNIT_ROUNDOFF
from .._models.variables import special
from .grid import Grid
from .loans import Loans


def needs_logarithm(loans: Loans, grid: Grid) -> Array:
    """Which groups are so large that their plain power would be too inexact."""
    return loans.counts > grid.highest_plain_power


def _repeats(loans: Loans, grid: Grid) -> Array:
    """How many times each group's factor repeats one rounding error.

    With the logarithm, only the error of a random loss's ψ is repeated, once for each default below the grid's cap.
    About cap / E[min(loss, cap)] defaults fit below it. If the exposure exceeds the cap, that is at most
    exposure / mean, and for a skewed law it may be far more than cap / mean.
    """
    room = np.maximum(grid.cap, loans.exposures)
    defaults = np.minimum(loans.counts * loans.means, room) / loans.means
    return np.where(needs_logarithm(loans, grid), np.where(loans.is_random, defaults, 1), loans.counts)


def rounding(sectors: list[Loans], grid: Grid) -> float:
    """The rounding error of the product of q + p ψ over all the loans.

    The loans' errors add up like a random walk, to the root of their number. An error that is repeated m times counts
    as m² of them. A group never counts as fewer errors than it has loans, as it would if they were all different.
    """
    steps = sum(float(np.maximum(loans.counts, _repeats(loans, grid) ** 2).sum()) for loans in sectors)
    return UNIT_ROUNDOFF * math.sqrt(steps)


def multiply_in(products: Array, loans: Loans, p: Array, transforms: Array, grid: Grid) -> None:
    """Multiply each node's row by the power of each group. `p` is as [group, node], and `transforms` has each ψ."""
    for group in range(len(loans)):
        checkpoint()
        psi_less_1 = transforms[group] - 1
        if not loans.is_random[group]:  # this is more exact; the last entry is for s = ∞
            psi_less_1[:-1] = special().expm1(-grid.points() * loans.means[group])
        logs = special().log1p(p[group, :, None] * psi_less_1)
        logs.view(float)[:] *= loans.counts[group]  # a complex product would turn log(0) into NaN
        products *= np.exp(logs, out=logs)
