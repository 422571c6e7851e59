"""The part of transform.py for a large group of equal loans, whose plain power (q + p ψ)^n would be too inexact.

That power repeats one rounding error n times. The same number, as exp(n log(1 + p (ψ - 1))), does not. But it takes
over ten times as long, so it is used only where the error would matter.
"""

import numpy as np

from ..._common import Array
from ..._common.interrupt import checkpoint
from .._models.variables import special
from .grid import Grid
from .loans import Loans


def needs_logarithm(loans: Loans, grid: Grid) -> Array:
    """Which groups are so large that their plain power would be too inexact."""
    return loans.counts > grid.harmless_roundoffs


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
