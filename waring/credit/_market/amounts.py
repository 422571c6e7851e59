"""What each name's default adds to a pool's total, and the unit that those amounts share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import Floats, arrays, checks
from .._models.loss_units import common_unit

# With more names, the nodes at a correlation of 1 would be numbered too coarsely for the default tolerance.
MOST_NAMES = 20_000
MOST_OUTCOMES = 100
# The work grows with the names times the cells of the total. A common unit is used if it makes at most so many cells
# for each name, which admits recoveries in whole percent, or if the pool is so small that the work is slight anyway.
_MOST_CELLS_PER_NAME = 128
_SLIGHT_WORK = 2**18
_ROUNDING = 1e-13  # the relative error within which an amount counts as a multiple of the unit
_SUM_ROUNDING = 1e-9  # within which probabilities must add up to 1


class Amounts:
    """amounts[name, outcome], as shares of the pool, with probabilities[name or 1, outcome] given a default.

    The outcomes are listed from the lowest latent values up. A fixed recovery has one outcome.

    Attributes
    ----------
    amounts : ndarray of shape (names, outcomes)
    shares : ndarray of shape (names, outcomes)
        The probability, given a default, of that outcome or an earlier one.
    means : ndarray of shape (names,)
        The mean amount given a default.
    most : float
        The largest possible total.
    is_exact : bool
        Whether the amounts are whole multiples of a unit that is not tiny.
    unit : float
        That unit. It is NaN if there is none.
    weights : ndarray of int, of shape (names, outcomes)
        The amounts in that unit. They are all 0 if there is none.
    """

    def __init__(self, amounts: ArrayLike, probabilities: ArrayLike) -> None:
        self.amounts: Floats = np.array(
            arrays.within("amounts", amounts, 0, arrays.LARGEST, "finite, and 0 or more"), float, order="C"
        )
        if self.amounts.ndim != 2 or self.amounts.size == 0:
            raise ValueError(f"amounts must have the shape (names, outcomes), not {self.amounts.shape}")
        names, outcomes = self.amounts.shape
        checks.limit("the number of names", names, MOST_NAMES)
        checks.limit("the number of outcomes", outcomes, MOST_OUTCOMES)
        chances = _checked_probabilities(probabilities, names, outcomes)
        self.shares: Floats = np.empty((names, outcomes))
        self.shares[:] = np.minimum(chances.cumsum(axis=1), 1)
        self.shares[:, -1] = 1
        self.means: Floats = (self.amounts * chances).sum(axis=1)
        self.most = float(self.amounts.max(axis=1).sum())
        self.unit = _usable_unit(self.amounts, self.most)
        self.is_exact = not np.isnan(self.unit)
        self.weights: NDArray[np.int64] = np.zeros((names, outcomes), np.int64)
        if self.is_exact:
            self.weights[:] = np.rint(self.amounts / self.unit)


def in_cells(amounts: Floats, unit: float) -> Floats:
    """amounts / unit, made whole where only rounding keeps it from that."""
    sizes = amounts / unit
    wholes = np.rint(sizes)
    return np.where(np.abs(sizes - wholes) <= 2 * _ROUNDING * sizes, wholes, sizes)


def _checked_probabilities(probabilities: ArrayLike, names: int, outcomes: int) -> Floats:
    chances = np.asarray(arrays.within("probabilities", probabilities, 0, 1, "in [0, 1]"), float)
    if chances.shape not in ((1, outcomes), (names, outcomes)):
        raise ValueError(f"probabilities must have the shape (1 or {names}, {outcomes}), not {chances.shape}")
    sums = chances.sum(axis=1, keepdims=True)
    misfits = np.abs(sums[:, 0] - 1)
    if misfits.max() > _SUM_ROUNDING:
        row = int(misfits.argmax())
        raise checks.bad_value("probabilities", (row,), f"must add up to 1, not {sums[row, 0]}")
    return np.asarray(chances / sums)


def _usable_unit(amounts: Floats, most: float) -> float:
    """The largest common unit, or NaN if there is none or only a tiny one."""
    try:
        _, unit = common_unit(np.unique(amounts), _ROUNDING)
    except ValueError:
        return np.nan
    names, cells = len(amounts), most / unit
    if cells <= _MOST_CELLS_PER_NAME * names or names * cells <= _SLIGHT_WORK:
        return unit
    return np.nan
