"""The frequencies at which the Laplace transform E[exp(-s L)] of the loss is worked out."""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._common.rounding import UNIT_ROUNDOFF
from .._models.variables import special

MOST_CELLS = 12 * 10**6  # in a period; some ten arrays of that length are alive at once
OVERSAMPLING = 2  # masses go on cells this much finer than the grid's, where tables.pxi interpolates waves well
# Undoing the damping magnifies rounding. More magnification allows a shorter period, and so fewer frequencies.
_LEAST_GAIN, _MOST_GAIN = 10, 100
_ROUNDING = 1e-14  # typical of a probability before it is magnified; it serves only to choose the gain
_EXTREME_GAIN, _EXTREME_BELOW = 2, 2e-16  # the gain where even a double's rounding of 1 is not negligible
_SHORTEST_PERIOD = 2.5  # in tops; it leaves room for the blur at both ends
_HARMLESS_ROUNDING = 10  # one power or sum may err by this many times `negligible`: at first, by a tenth of tol
_FEW_ROUNDOFFS = 30  # so few roundoffs are always harmless, since the other steps add as many


class Limit(enum.Enum):
    """What may end a refinement, in the words of the refusal."""

    CELLS = "a finer grid would be too large"
    TABLES = "the sectors' tables would not fit in memory"
    NODES = "a factor would need too many values"
    POINTS = "more quasi-random points would take too long"
    TIME = "it would take too long"
    ROUNDING = "it depends on probabilities that double precision cannot tell apart"


class TooFine(Exception):
    """The work cannot be made as fine as this."""

    def __init__(self, limit: Limit) -> None:
        self.limit = limit


class Grid(NamedTuple):
    """Cells of `unit` over one period, and the points s = damping + 2π i k / period for k = 0, ..., cells / 2.

    A transform is a row of complex numbers: its value at each of those points, and then at s = ∞, which is P[L = 0].
    """

    unit: float
    cells: int
    damping: float
    bottom: float  # the law is wanted from here
    top: float  # to here
    negligible: float  # a probability that may be lost
    is_lattice: bool  # every loss is a multiple of `unit`, so that nothing need be blurred
    harmless_roundoffs: float = math.inf  # a power or a sum that would round more often takes a slower, more exact way

    @property
    def period(self) -> float:
        return self.unit * self.cells

    @property
    def columns(self) -> int:
        """The length of a transform."""
        return self.cells // 2 + 2

    @property
    def highest_frequency(self) -> float:
        return math.pi / self.unit

    @property
    def steepness(self) -> float:
        """The c of `filter`, which makes that about exp(-c² / 4) at its last point."""
        return 2 * math.sqrt(-math.log(self.negligible))

    @property
    def blur(self) -> float:
        """How far the filter carries more than a negligible share of a mass."""
        return 0 if self.is_lattice else self.steepness**2 / math.pi * self.unit

    @property
    def cap(self) -> float:
        """Larger losses do not touch the law up to the top."""
        return self.top + self.blur + self.unit

    @property
    def gain(self) -> float:
        """The factor by which rounding errors grow at the top."""
        return math.exp(self.damping * self.top)

    def points(self) -> Array:
        """The finite points s."""
        return self.damping + 2j * math.pi / self.period * np.arange(self.columns - 1)

    def filter(self, count: int, cut: float) -> Array:
        """The transform of a blur with the mass 1 and the mean 0, at the first `count` points.

        It is flat up to about the share `cut` of those, and then falls fast to 0: a box whose edges erf smooths.
        The blur itself is a sinc times a normal bump.
        """
        erf, c = special().erf, self.steepness
        frequencies = -1j * self.points()[:count] / (2 * math.pi / self.period * (count - 1))
        return np.asarray((erf(c * (frequencies + cut)) - erf(c * (frequencies - cut))) / (2 * erf(c * cut)))


def fast_length(least: float) -> int:
    """An even length for an FFT."""
    from scipy.fft import next_fast_len

    if not least <= MOST_CELLS:
        raise TooFine(Limit.CELLS)
    return 2 * int(next_fast_len(math.ceil(least / 2), real=True))


def grid_for(unit: float, bottom: float, top: float, negligible: float, beyond: float, *, is_lattice: bool) -> Grid:
    """A grid for the law from `bottom` to `top`, where the loss exceeds `top` with at most the probability `beyond`.

    Mass beyond the period wraps around, times exp(-damping · period). That factor is made negligible / beyond.
    """
    decay = math.log(beyond / negligible)
    gain = min(max(negligible / _ROUNDING, _LEAST_GAIN), _MOST_GAIN)
    if negligible < _EXTREME_BELOW:
        gain = _EXTREME_GAIN
    cells = fast_length(max(decay / math.log(gain), _SHORTEST_PERIOD) * (top / unit + 1))
    harmless_roundoffs = max(_HARMLESS_ROUNDING * negligible / (gain * UNIT_ROUNDOFF), _FEW_ROUNDOFFS)
    return Grid(unit, cells, decay / (cells * unit), bottom, top, negligible, is_lattice, harmless_roundoffs)
