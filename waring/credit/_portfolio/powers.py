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
    """Which groups do. A random loss would gain nothing, since its ψ - 1 is no more exact than its ψ."""
    return (loans.counts > grid.highest_plain_power) & ~loans.is_random


def rounding(sectors: list[Loans], grid: Grid) -> float:
    """That of the product over all the loans. Errors add up like a random walk, but in a plain power they are alike."""
    variances = (np.where(needs_logarithm(loans, grid), loans.counts, loans.counts**2) for loans in sectors)
    return UNIT_ROUNDOFF * math.sqrt(sum(float(own.sum()) for own in variances))


def multiply_in(products: Array, loans: Loans, p: Array, grid: Grid) -> None:
    """Multiply each node's row by the power of each group. `p` is as [group, node]."""
    for count, loss, own_p in zip(loans.counts, loans.means, p, strict=True):
        checkpoint()
        psi_less_1 = np.append(special().expm1(-grid.points() * loss), -1)  # the last is for s = ∞, where ψ = 0
        logs = special().log1p(own_p[:, None] * psi_less_1)
        logs.view(float)[:] *= count  # a complex product would turn log(0) into NaN
        products *= np.exp(logs, out=logs)
