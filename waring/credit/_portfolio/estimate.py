"""One estimate of the tail: its bands of error, and what those do to the value at risk and the shortfall.

docs/proofs/loan-books.md has the argument.
"""

import abc
import enum
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from .points import Proposal

STANDARD_ERRORS = 3.5  # Student's t with 15 degrees of freedom exceeds this in size three times in a thousand
DROPS = 3  # negligible probabilities by which P[L > x] may err; three times the most that was measured
_SUMMED_STANDARD_ERRORS = 3  # for a sum of several errors, which is steadier; its mean is 0.8 of theirs
_FAR_WIDER = 10  # if one cause's bracket is this many times as wide as another's, refining the other seldom helps


class Cause(enum.Enum):
    """The three sources of error, each named for what must be refined."""

    CELLS = "the grid blurs the law"
    SLACK = "small probabilities are dropped or rounded"
    POINTS = "the shared factors are sampled"


class Error(NamedTuple):
    size: float
    cause: Cause  # the main one


class Target(NamedTuple):
    """A level."""

    tail: float  # 1 - level
    allowance: float  # by which P[L > x] may exceed the tail, and still count as a tie

    @property
    def limit(self) -> float:
        """The value at risk is the least x at which P[L > x] is at most this."""
        return self.tail + self.allowance

    @property
    def smaller_side(self) -> float:
        return min(self.tail, 1 - self.tail)


class Curve(NamedTuple):
    """A function of the loss, and the band around it from each cause."""

    values: Array
    bands: dict[Cause, Array]

    @property
    def band(self) -> Array:
        return np.asarray(np.sum(list(self.bands.values()), axis=0))


def curve_of(replicates: Array, neglected: float | Array, grid_error: Array | None = None) -> Curve:
    """The mean of the rows. Their spread, where there are several, is the error from sampling.

    `neglected` bounds what the outcomes that were left out could add, to every entry or to each.
    """
    count, length = replicates.shape
    if grid_error is None:
        grid_error = np.zeros(length)
    bands = {Cause.CELLS: grid_error, Cause.SLACK: np.full(length, neglected, float)}
    if count > 1:
        bands[Cause.POINTS] = STANDARD_ERRORS * replicates.std(axis=0, ddof=1) / math.sqrt(count)
    return Curve(replicates.mean(axis=0), bands)


def total_of(sizes: dict[Cause, float]) -> Error:
    return Error(sum(sizes.values()), max(sizes, key=sizes.__getitem__))


class Bracket(NamedTuple):
    """The value at risk lies from `low` to `high`. The latter is infinite if it may be beyond the curve's end."""

    low: float
    high: float

    def distance(self, x: float) -> float:
        """From x to the farther end."""
        return max(x - self.low, self.high - x)


class Estimate(abc.ABC):
    """The tail at one resolution. A subclass sets the attributes below, and all errors follow from them."""

    target: Target
    losses: Array  # rising
    above: Curve  # P[L > loss]
    excess: Curve  # E[max(L - loss, 0)]
    blur: float  # how far the curves may ring around a jump; if it is 0, they are steps
    value_at_risk: float  # infinite if it is beyond the last loss
    shortfall: float

    @abc.abstractmethod
    def shares(self, tol: float) -> tuple[Array, Error]:
        """Each group's share of the shortfall, and the sum of the errors of those shares."""

    @abc.abstractmethod
    def better_proposal(self) -> Proposal:
        """For more Sobol points, fitted to the tail that the present ones have found."""

    def quantile_lumps(self, tol: float) -> float:
        """How far lumps that the curves do not show may move the value at risk."""
        return 0

    def shortfall_lumps(self, tol: float) -> float:
        """The same for the shortfall."""
        return 0

    def _crossing(self, values: Array, j: int) -> float:
        """The loss at which `values` fall to the target's limit, between the entries j - 1 and j."""
        if j == 0 or not self.blur:
            return float(self.losses[j])
        part = (values[j - 1] - self.target.limit) / (values[j - 1] - values[j])
        return float(self.losses[j - 1] + part * (self.losses[j] - self.losses[j - 1]))

    def bracket(self, band: Array | None = None) -> Bracket:
        """Where the value at risk lies, if the true P[L > x] is within the band. By default, that of all causes."""
        band = self.above.band if band is None else band
        lower, upper = self.above.values - band, self.above.values + band
        surely_past = np.flatnonzero(upper <= self.target.limit)
        end = int(surely_past[0]) if surely_past.size else len(upper) - 1
        surely_short = np.flatnonzero(lower[:end] > self.target.limit)
        start = int(surely_short[-1]) + 1 if surely_short.size else 0
        low = self._crossing(lower, start) if lower[start] <= self.target.limit else float(self.losses[-1])
        return Bracket(low, self._crossing(upper, end) if surely_past.size else math.inf)

    def _main_cause(self) -> Cause:
        """That whose band alone leaves the widest bracket."""
        widths = {cause: self.bracket(band).distance(self.value_at_risk) for cause, band in self.above.bands.items()}
        slack_width = widths.pop(Cause.SLACK)
        if not self.blur:
            is_sampled = Cause.POINTS in widths
            return Cause.POINTS if is_sampled and _FAR_WIDER * slack_width <= widths[Cause.POINTS] else Cause.SLACK
        if slack_width > _FAR_WIDER * max(widths.values()):
            return Cause.SLACK
        # Ringing may cross the limit anywhere. The level ties with a step of the law only if the curve stays there.
        is_tied = np.abs(self.above.values - self.target.limit) <= self.above.bands[Cause.SLACK]
        if np.diff(self.losses) @ is_tied[1:] > self.blur:
            return Cause.SLACK
        return max(widths, key=widths.__getitem__)

    def quantile_error(self) -> Error:
        """The error of the value at risk, as an amount."""
        return Error(self.bracket().distance(self.value_at_risk), self._main_cause())

    def shortfall_error(self) -> Error:
        """The error of the shortfall v + E[max(L - v, 0)] / tail, as an amount.

        That expression is least at the true value at risk, and its slope in v is 1 - P[L > v] / tail. So a wrong v
        adds at most the integral of that slope from v over the bracket.
        """
        tail, j = self.target.tail, self._nearest()
        sizes = {cause: float(band[j]) / tail for cause, band in self.excess.bands.items()}
        low, high = self.bracket()
        inside = np.flatnonzero((self.losses >= min(low, self.value_at_risk)) & (self.losses < high))
        # The last loss is inside only if the bracket is open. Its step then reaches to the shortfall, which no value at
        # risk exceeds.
        last_step_end = max(self.shortfall, self.losses[-1])
        widths = np.diff(self.losses, append=last_step_end)[inside]
        slopes = (np.abs(self.above.values[inside] - tail) + self.above.band[inside]) / tail
        from_quantile = float(widths @ np.minimum(slopes, 1))
        if from_quantile > 0:
            band_areas = {cause: float(widths @ band[inside]) for cause, band in self.above.bands.items()}
            sizes[total_of(band_areas).cause] += from_quantile
        return total_of(sizes)

    def _sampling_shifts(self) -> list[Array]:
        """How far sampling may have moved P[L > x] down and up. That moves the edge of the tail, and so the shares.

        The list is empty if nothing was sampled.
        """
        band = self.above.bands.get(Cause.POINTS)
        return [] if band is None else [-band, band]

    def _nearest(self) -> int:
        return min(int(np.searchsorted(self.losses, self.value_at_risk)), len(self.losses) - 1)

    def set_answers_from_steps(self) -> None:
        """Set the answers from curves that are steps."""
        reached = np.flatnonzero(self.above.values <= self.target.limit)
        if not reached.size:
            self.value_at_risk = self.shortfall = math.inf
            return
        self.value_at_risk = float(self.losses[reached[0]])
        self.shortfall = self.value_at_risk + float(self.excess.values[reached[0]]) / self.target.tail


def fractions_in_tail(above: Array, target: Target) -> Array:
    """Of each loss's mass, from the steps of P[L > loss]: 0 below the value at risk, 1 above it, and a part at it."""
    fractions = np.zeros(len(above))
    reached = np.flatnonzero(above <= target.limit)
    if reached.size:
        j = int(reached[0])
        fractions[j] = max(target.tail - above[j], 0) / ((above[j - 1] if j > 0 else 1) - above[j])
        fractions[j + 1 :] = 1
    return fractions


def shares_of(contributions: Array) -> Array:
    """Each row over its sum."""
    contributions = np.maximum(contributions, 0)
    return np.asarray(contributions / np.maximum(contributions.sum(axis=-1, keepdims=True), np.finfo(float).tiny))


def largest_change(shares: Array, rivals: Array) -> float:
    """The sum of the changes in the shares, for that row of `rivals` which differs most from them."""
    return float(np.abs(rivals - shares).sum(axis=1).max(initial=0))


def sampling_error(contributions: Array) -> float:
    """The sum of the errors of the shares, from rows of contributions that were sampled independently."""
    count = len(contributions)
    if count == 1:
        return 0
    return float(_SUMMED_STANDARD_ERRORS * shares_of(contributions).std(axis=0, ddof=1).sum() / math.sqrt(count))
