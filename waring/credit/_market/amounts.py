"""What each name's default adds to a pool's total, and the unit that those amounts share."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import Floats, arrays, checks
from .._models.loss_units import common_unit

# The work of a price grows about like names^2, and the allowance for rounding like the names.
MOST_NAMES = 20_000
MOST_OUTCOMES = 100
# The work grows with the names times the cells of the total. A common unit is used if any of these three admits it.
_MOST_CELLS = 2**14  # enough for 125 names with recoveries in whole percent
_MOST_CELLS_PER_NAME = 20  # enough for any number with recoveries in multiples of 5%
_SLIGHT_WORK = 2**18  # names times cells
_MOST_REFINEMENT = 8  # of a grid, to fit most names; those then join it in runs, at about that much less cost
_SPLITTING_COST = 2  # a split name takes at least this many times the work of a whole one, on each cell
_ROUNDING = 1e-13  # the relative error within which an amount counts as a multiple of the unit
_SUM_ROUNDING = 1e-9  # within which probabilities must add up to 1


class Amounts:
    """amounts[name, outcome], as shares of the pool, with probabilities[name or 1, outcome] given a default.

    The outcomes are listed from the lowest latent values up. A fixed recovery has one outcome.

    Attributes
    ----------
    amounts : ndarray of shape (names, outcomes)
    probabilities : ndarray of shape (names or 1, outcomes)
    shares : ndarray of shape (names, outcomes)
        The probability, given a default, of that outcome or an earlier one.
    means : ndarray of shape (names,)
        The mean amount given a default.
    most : float
        The largest possible total.
    swing : float
        The sizes of the changes from each outcome to the next, and from the last to 0, added up over the names.
    is_exact : bool
        Whether the amounts are whole multiples of a unit that is not tiny.
    unit : float
        That unit. It is NaN if there is none.
    weights : ndarray of int, of shape (names, outcomes)
        The amounts in that unit. They are all 0 if there is none.
    misfit : float
        The largest relative error of weights * unit. If there is no unit, that of `in_cells`.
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
        self.probabilities: Floats = chances
        self.shares: Floats = np.empty((names, outcomes))
        self.shares[:] = np.minimum(chances.cumsum(axis=1), 1)
        self.shares[:, -1] = 1
        self.means: Floats = (self.amounts * chances).sum(axis=1)
        self.most = float(self.amounts.max(axis=1).sum())
        self.swing = float(np.abs(np.diff(self.amounts, axis=1, append=0)).sum())
        self._common_unit = _common_unit(self.amounts)
        self.is_exact = _is_usable(self._common_unit, self.amounts)
        self.unit = self._common_unit if self.is_exact else np.nan
        self.weights: NDArray[np.int64] = np.zeros((names, outcomes), np.int64)
        self.misfit = 2 * _ROUNDING
        if self.is_exact:
            sizes = self.amounts / self.unit
            self.weights[:] = np.rint(sizes)
            self.misfit = float((np.abs(sizes - self.weights) / np.maximum(self.weights, 1)).max())
        self._majority_unit = self.unit if self.is_exact else _majority_unit(self.amounts)

    def grid_unit(self, largest: float) -> float:
        """The unit for a grid whose cells may be that large. Where most names are alike, it leaves them unsplit."""
        if largest <= _SPLITTING_COST * self._common_unit:  # a tiny unit ends the refinement, since it splits nothing
            return self._common_unit
        if self._majority_unit < largest / _MOST_REFINEMENT or np.isnan(self._majority_unit):
            return largest
        return self._majority_unit / math.ceil(self._majority_unit / largest)

    def is_split_by(self, grid_unit: float) -> bool:
        """Whether a result of `grid_unit` splits any amount between two cells."""
        return grid_unit != self._common_unit


def in_cells(amounts: Floats, unit: float, cap: float) -> Floats:
    """amounts / unit, made whole where only rounding keeps it from that, and cut to the first cell beyond the cap."""
    sizes = np.minimum(amounts, (math.floor(cap / unit) + 1) * unit) / unit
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


def _common_unit(amounts: Floats) -> float:
    """The largest common unit, or NaN if there is none."""
    try:
        _, unit = common_unit(np.unique(amounts), _ROUNDING)
    except ValueError:
        return np.nan
    return unit


def _is_usable(unit: float, amounts: Floats) -> bool:
    """Whether the unit is neither NaN nor tiny."""
    names, cells = len(amounts), amounts.max(axis=1).sum() / unit
    return bool(cells <= max(_MOST_CELLS, _MOST_CELLS_PER_NAME * names, _SLIGHT_WORK / names))


def _majority_unit(amounts: Floats) -> float:
    """The unit of the amounts that over half of the names have, or NaN."""
    median = np.sort(amounts, axis=0)[len(amounts) // 2]
    alike = (amounts == median).all(axis=1)
    if 2 * alike.sum() > len(amounts) and median.any():
        unit = _common_unit(median)
        if _is_usable(unit, median[None, :]):
            return unit
    return np.nan
