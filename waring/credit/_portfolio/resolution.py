"""How finely the tail is worked out: where to start, how to refine, and the estimate that a resolution gives."""

import math
from dataclasses import dataclass, replace

import numpy as np

from . import listing
from .estimate import Cause, Estimate, Target
from .few_defaults import FewDefaults
from .grid import Grid, Limit, TooFine, grid_for
from .inversion import Filtered, OnLattice
from .model import Model
from .nodes import reach_for
from .outcomes import BookOutcomes
from .points import FEWEST_POINTS, Proposal, pilot_proposal
from .sectors import ManySectors, OneSector, Sectors, Tabulated
from .steps import FromOutcomes

_FIRST_CELLS = 128  # up to the top: the blur reaches some 25 cells, and the bulk of the law should be further away
_MOST_POINTS = 1 << 18
_LAST_FITTED = 1024  # a proposal that this many points have found is kept
_FIRST_SLACK = 0.01  # of tol
_FINEST_SLACK = 1e-12  # a thousandth of what counts as a tie
_SLACK_STEP = 300  # to go to the finest at once would often make the tables of several sectors too large
_WIDE_BLUR = 0.05  # of the top; below it, the outcomes within the blur are not much likelier than the tail
_EXACT_FACTORS = 2  # a listed book with up to this many shared factors can afford the finest slack at once
_LATTICE_ADVANTAGE = 4  # a lattice is exact, so it may have this many times more cells
# So is a list of the outcomes up to the top. It may be this many times longer, or as long if factors may be sampled.
_LIST_ADVANTAGE = 16
_LONGEST_LIST = 1 << 20
_LARGE_MISS = 3  # an error of this many budgets is met by 4 times the cells, and a smaller one by 2 times
_GROUPS_PER_CELL = 2  # about where a cell of a low-default book costs as much time as its groups do
_LARGEST_FACTOR = 8  # the most by which the cells are multiplied in one step
_SAMPLING_RATE = 0.65  # the error of n Sobol points falls about as n^-0.65: a little faster than that of random ones
_MOST_DOUBLINGS = 3  # of the points in one step

# The top is put this far above the value at risk, and is moved if that comes near it or falls far below it.
_HEADROOM, _NEAR_TOP, _FAR_BELOW = 1.3, 0.92, 0.5
_LEAST_HEADROOM = 1.12  # a finer grid ends this far above the last one's bracket, and so wastes few cells
_HIGHEST_TOP = 1.1  # at first, in largest possible losses: no value at risk is then near the top
_FIRST_BOTTOM = 0.85  # of the mean loss at the level's factor
_DOUBTFUL_CELLS = 2  # above the bracket; with these, a top comes down at most 50 times in one step
_BOTTOM_CELLS = 4  # between the bottom and the bracket


@dataclass(frozen=True, eq=False)
class Resolution:
    """A list of all outcomes needs only the last three fields. For a shorter list, `cells` limits the length."""

    bottom: float  # the value at risk is sought from here
    top: float  # to here
    cells: int  # from 0 to the top
    slack: float  # the share of the tail's probability that may be dropped
    points: int  # in each replicate, if Sobol points are used
    proposal: Proposal


def first_resolution(model: Model, target: Target, tol: float) -> Resolution:
    """Guess the value at risk from the mean and the variance of the loss, with the factors at the level's quantile."""
    depth = reach_for(target.tail)
    loadings, own = model.factors
    # Each sector's factor goes as far as its correlation with the sum of all the sectors' losses takes it.
    sizes = np.array([(loans.counts * loans.means) @ np.sqrt(loans.p) for loans in model.sectors])
    covariances = loadings @ (sizes @ loadings) + own**2 * sizes
    correlations = np.clip(covariances / max(math.sqrt(abs(covariances @ sizes)), np.finfo(float).tiny), 0, 1)
    mean = variance = 0.0
    for loans, correlation in zip(model.sectors, correlations, strict=True):
        z = np.array([depth * correlation])
        mean += float(loans.mean_total(loans.means, z)[0])
        variance += float(loans.mean_total(loans.squares, z)[0])
    smallest = min(float(loans.means.min()) for loans in model.sectors)
    guess = max(math.hypot(mean, depth * math.sqrt(variance)), smallest)
    top = min(_HEADROOM * guess, _HIGHEST_TOP * model.total)
    bottom = _FIRST_BOTTOM * mean if len(model.sectors) == 1 else 0
    is_exact = listing.can_list(model) and model.factors.shared <= _EXACT_FACTORS
    slack = _FINEST_SLACK if is_exact else _FIRST_SLACK * tol
    proposal = pilot_proposal(model.factors, target.tail)
    return Resolution(bottom, top, _FIRST_CELLS, slack, FEWEST_POINTS, proposal)


def moved_window(resolution: Resolution, estimate: Estimate) -> Resolution | None:
    """Another bottom or top, unless the value at risk lies well between them."""
    low, high = estimate.bracket()
    if isinstance(estimate, FromOutcomes) and high < math.inf:
        return None
    # The estimated value at risk alone could mislead: ringing may put it far below its own bracket.
    if max(estimate.value_at_risk, low) > _NEAR_TOP * resolution.top:
        # The mean of the losses beyond the top says how far to go, which matters where they come from a giant loan.
        beyond = estimate.excess.values[-1] / max(estimate.above.values[-1], estimate.target.tail)
        return replace(resolution, top=_HEADROOM * (resolution.top + max(float(beyond), 0)))
    if low <= estimate.losses[0] and resolution.bottom > 0:
        return replace(resolution, bottom=0)
    if 0 < high < _FAR_BELOW * resolution.top:
        # The bracket may be wrong by a cell or so, which matters where the value at risk is in the first few cells.
        surely_above = high + _DOUBTFUL_CELLS * resolution.top / resolution.cells
        return replace(resolution, bottom=0, top=_HEADROOM * surely_above)
    return None


def _cheap_refinement_factor(model: Model, resolution: Resolution) -> int:
    """By how much the cells can be multiplied at little cost.

    Many loans above a cell's size take the same time on any grid. They also make a rough law, which needs many cells.
    """
    unit = resolution.top / resolution.cells
    large_groups = min(int(np.count_nonzero(loans.means > unit)) for loans in model.sectors)
    return min(large_groups // (_GROUPS_PER_CELL * resolution.cells), _LARGEST_FACTOR)


def refined(model: Model, resolution: Resolution, estimate: Estimate, cause: Cause, miss: float) -> Resolution:
    """Refine what causes the error, which is `miss` times its budget."""
    low, high = estimate.bracket()
    bottom = max(low - _BOTTOM_CELLS * resolution.top / resolution.cells, 0)
    if cause is Cause.SLACK and resolution.slack > _FINEST_SLACK:
        return replace(resolution, bottom=bottom, slack=max(resolution.slack / _SLACK_STEP, _FINEST_SLACK))
    # A narrower blur leaves out more of the outcomes below the value at risk, and their rounding errors with them.
    if cause is Cause.CELLS or (cause is Cause.SLACK and estimate.blur > _WIDE_BLUR * resolution.top):
        factor = max(4 if miss > _LARGE_MISS else 2, _cheap_refinement_factor(model, resolution))
        top = min(resolution.top, _LEAST_HEADROOM * high)
        return replace(resolution, bottom=bottom, top=top, cells=factor * resolution.cells)
    if cause is Cause.POINTS and resolution.points < _MOST_POINTS:
        doublings = math.ceil(min(math.log2(miss) / _SAMPLING_RATE, _MOST_DOUBLINGS))
        if resolution.points == FEWEST_POINTS:  # the first fitted proposal will do most of the work
            doublings = 1
        proposal = estimate.better_proposal() if resolution.points <= _LAST_FITTED else resolution.proposal
        return replace(resolution, points=min(2**doublings * resolution.points, _MOST_POINTS), proposal=proposal)
    raise TooFine(Limit.POINTS if cause is Cause.POINTS else Limit.ROUNDING)


class Estimator:
    """Makes a book's estimates. It keeps only the latest, because one may be large."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._resolution: Resolution | None = None
        self._estimate: Estimate | None = None

    def estimate(self, target: Target, resolution: Resolution) -> Estimate:
        if self._estimate is None or resolution is not self._resolution:
            self._estimate = self._new_estimate(target, resolution)
            self._resolution = resolution
        return self._estimate

    def _new_estimate(self, target: Target, resolution: Resolution) -> Estimate:
        model = self.model
        if listing.can_list(model):
            return listing.Listed(model, target, resolution.slack, resolution.proposal, resolution.points)
        unit = resolution.top / resolution.cells
        is_lattice = unit <= _LATTICE_ADVANTAGE * model.unit
        if not is_lattice and (from_list := self._from_few_defaults(target, resolution)) is not None:
            return from_list
        negligible = resolution.slack * target.smaller_side
        unit = model.unit if is_lattice else unit
        grid = grid_for(unit, resolution.bottom, resolution.top, negligible, target.tail, is_lattice=is_lattice)
        sectors = self._sectors(grid, resolution)
        return OnLattice(model, grid, sectors, target) if is_lattice else Filtered(model, grid, sectors, target)

    def _from_few_defaults(self, target: Target, resolution: Resolution) -> FewDefaults | None:
        """None unless a list of the outcomes up to the top costs about as little as the grid would."""
        model = self.model
        advantage = _LIST_ADVANTAGE if model.factors.shared <= _EXACT_FACTORS else 1
        most = min(advantage * resolution.cells, _LONGEST_LIST)
        if model.groups > most or any(loans.is_random.any() for loans in model.sectors):
            return None
        try:
            outcomes = BookOutcomes(model, resolution.top, most)
            return FewDefaults(model, target, outcomes, resolution.slack, resolution.proposal, resolution.points)
        except TooFine:
            return None

    def _sectors(self, grid: Grid, resolution: Resolution) -> Sectors:
        latest = self._estimate
        if isinstance(latest, OnLattice | Filtered) and isinstance(latest.sectors, ManySectors) and latest.grid == grid:
            return ManySectors(latest.sectors.tabulated, resolution.proposal, resolution.points)
        self._estimate = latest = None  # frees its memory
        if len(self.model.sectors) == 1:
            return OneSector(self.model, grid)
        return ManySectors(Tabulated(self.model, grid, resolution.slack), resolution.proposal, resolution.points)
