"""From the transform of the loss to its tail: exactly on a lattice of losses, and otherwise through a filter."""

import abc
import functools
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, batch
from . import lumps
from .estimate import (
    DROPS,
    Cause,
    Error,
    Estimate,
    Target,
    curve_of,
    fractions_in_tail,
    largest_change,
    sampling_error,
    shares_of,
    total_of,
)
from .grid import Grid
from .model import Model
from .points import Proposal, SobolRule, pilot_proposal
from .sectors import ManySectors, Sectors
from .transform import loan_parts

# Where the two filters fall to a half, as shares of the highest frequency. The coarse one only measures the error.
_FINE_CUT, _COARSE_CUT = 0.5, 0.25
_NEIGHBOURS = 3  # cells on either side: the two filters' difference may be 0 at one, but peaks every 4 at most
_MARGIN = 1.5  # on that difference, for the frequencies that neither filter passes
# A rough law has many light atoms. The filters' difference is then noise, and may be small by chance, so the value at
# risk gets more neighbours and a wider margin. These are measured: the worst of 7,000 values at risk, each at the
# finest tol that its grid passed, erred by 1.05 tol with them, and by 3.6 tol without.
_ROUGH_NEIGHBOURS, _ROUGH_MARGIN = 6, 4
_LARGEST_ROUGH_ERROR = 1.5  # in cells: the most by which such a chance moved a value at risk
_SHARES_MARGIN = 2.5  # on the shares' difference: an atom may err by half its mass, and the difference shows a fifth
_FEW_GROUPS = 100  # with more, a fine grid takes seconds
# Of tol: the order of losses that are closer than this need not be kept, nor such lumps looked for.
_TIED_WITHIN = 1 / 4
_SHORTFALL_LUMPS = 0.02  # of tol: lumps too fine to move the shortfall by more are not looked for
_CLOSEST_ATOMS = 1 / 8  # of tol, and of a cell: the estimate of the error is made to see atoms this far apart
_QUARTER_WAVE = 4 / 3  # in cells, of the frequency midway between the two cuts
_NEWTON_STEPS = 4  # within one cell
_BATCHES = 8  # of replicates, for the error of the shares; each costs a pass over the loans, and 4 are too unsteady


class Payoff(NamedTuple):
    """A function f of the loss that is 1 in the tail and 0 below it.

    Over outcomes of the probability `mass`, E[f(L)] = (1 + wrapped) · mass - Re Σ below · transform.
    """

    below: Array  # the Fourier weights of 1 - f
    wrapped: float  # corrects for the mass that aliases in from later periods of the grid


def _halves(grid: Grid) -> Array:
    """The weight of each frequency in an inverse real FFT."""
    weights = np.full(grid.columns - 1, 2 / grid.cells)
    weights[[0, -1]] /= 2
    return weights


class _Inverted(Estimate):
    """What the two ways of inverting share."""

    def __init__(self, model: Model, grid: Grid, sectors: Sectors, target: Target, first_cell: int) -> None:
        self._model, self.grid, self.sectors, self.target, self.blur = model, grid, sectors, target, grid.blur
        self._cells = np.arange(first_cell, math.floor(grid.top / grid.unit) + 1)
        self._wanted = slice(math.floor(grid.bottom / grid.unit) - first_cell, None)
        self.losses = self._cells[self._wanted] * grid.unit
        self._slack = grid.negligible + sectors.rounding
        # For P[L > x]. Where the law is flat, that band alone decides the value at risk, so it has a margin.
        self._full_slack = DROPS * grid.negligible + sectors.rounding
        # E[max(L - x, 0)] comes from the integral of P[L > y] over y from 0 to x.
        self._excess_rounding = sectors.rounding * self.losses

    @abc.abstractmethod
    def _payoff(self) -> Payoff:
        """That of the tail."""

    @abc.abstractmethod
    def _moved_payoff(self, shift: Array) -> Payoff:
        """That of the tail, with its edge where it would be if `shift` were added to the curve of P[L > x]."""

    def _rival_payoffs(self, tol: float) -> list[Payoff]:
        """Others that the grid cannot rule out. How far their shares differ measures the error."""
        return []

    def _shares_lumps(self, tol: float) -> float:
        """The error of the shares from lumps that no payoff shows."""
        return 0

    def _undamped(self, spectra: Array) -> Array:
        """Invert each row, from the first cell to the top."""
        values = np.fft.irfft(spectra, self.grid.cells)[..., self._cells]
        return np.asarray(values * np.exp(self.grid.damping * self.grid.unit * self._cells))

    def _contributions(self, payoffs: list[Payoff], replicates: range, workers: int) -> Array:
        """E[the group's loss · f(L)] as [payoff, group], from some replicates."""
        model, grid = self._model, self.grid
        below = np.array([payoff.below for payoff in payoffs])
        wrapped = np.array([[payoff.wrapped] for payoff in payoffs])
        result = np.zeros((len(below), model.groups))
        for loans, (z, masses) in zip(model.sectors, self.sectors.masses(replicates), strict=True):
            result[:, loans.groups] = (1 + wrapped) * loans.mean_losses(z, masses, grid.cap)
        for sector, z, products in self.sectors.pieces(replicates):
            loans = model.sectors[sector]
            parts = loan_parts(loans, z, grid, products, below, workers)
            result[:, loans.groups] -= loans.counts * parts.T
        return result

    def _shares_margin(self, tol: float) -> float:
        """The safety factor on the estimated error of the contributions.

        Two atoms that are the fraction t of a cell apart show only about t of their error in the filters' difference.
        A book of few loans has heavy atoms, and can afford the cells to tell them apart.
        """
        if self._model.groups > _FEW_GROUPS or len(self.sectors.totals.mass) > 1:
            return _SHARES_MARGIN
        closest = max(_CLOSEST_ATOMS * tol * self.value_at_risk, _CLOSEST_ATOMS * self.grid.unit)
        return _SHARES_MARGIN * max(self.grid.unit / closest, 1)

    def shares(self, tol: float) -> tuple[Array, Error]:
        count = len(self.sectors.totals.mass)
        from_grid = self._rival_payoffs(tol)
        from_sampling = [self._moved_payoff(shift) for shift in self._sampling_shifts()]
        payoffs = [self._payoff(), *from_grid, *from_sampling]
        batches, workers = min(count, _BATCHES), self._model.workers
        contributions = np.empty((batches, len(payoffs), self._model.groups))

        def fill_batch(first: int, _: int) -> None:
            replicates = range(first, count, _BATCHES)
            contributions[first] = self._contributions(payoffs, replicates, max(workers // batches, 1))

        batch.run_blocks(fill_batch, batches, 1, workers)
        by_payoff = shares_of(contributions.mean(axis=0))
        shares, rivals = by_payoff[0], by_payoff[1:]
        grid_rivals, sampling_rivals = rivals[: len(from_grid)], rivals[len(from_grid) :]
        sizes = {
            Cause.CELLS: self._shares_margin(tol) * largest_change(shares, grid_rivals) + self._shares_lumps(tol),
            Cause.SLACK: self._slack / self.target.tail,
            Cause.POINTS: sampling_error(contributions[:, 0]) + largest_change(shares, sampling_rivals),
        }
        return shares, total_of(sizes)

    def better_proposal(self) -> Proposal:
        sectors, payoff = self.sectors, self._payoff()
        assert isinstance(sectors, ManySectors) and isinstance(sectors.rule, SobolRule)

        def in_tail(values: Array) -> Array:
            return 1 + payoff.wrapped - sectors.mean_at_points(payoff.below, values)

        return sectors.rule.fitted(in_tail, pilot_proposal(self._model.factors, self.target.tail))


class OnLattice(_Inverted):
    """Every loss is a multiple of the grid's unit, so an inverse FFT gives the probability of each."""

    def __init__(self, model: Model, grid: Grid, sectors: Sectors, target: Target) -> None:
        # Sampled sectors blur some of their noise below 0, by less than a quarter of the period.
        super().__init__(model, grid, sectors, target, first_cell=-(grid.cells // 4))
        transform, mass, mean = sectors.totals
        below = np.cumsum(self._undamped(transform[:, :-1]), axis=1, dtype=np.longdouble)
        above = mass[:, None] - below
        excess = mean[:, None] + grid.unit * (np.cumsum(below, axis=1) - below - mass[:, None] * self._cells)
        self.above = curve_of(above[:, self._wanted].astype(float), self._full_slack)
        slack = grid.negligible * grid.top + self._excess_rounding
        self.excess = curve_of(excess[:, self._wanted].astype(float), slack)
        self.set_answers_from_steps()

    def _payoff(self) -> Payoff:
        return self._moved_payoff(np.zeros(len(self.losses)))

    def _moved_payoff(self, shift: Array) -> Payoff:
        grid, below = self.grid, np.ones(len(self._cells))
        below[self._wanted] -= fractions_in_tail(self.above.values + shift, self.target)
        over_period = np.zeros(grid.cells)
        over_period[self._cells] = below * np.exp(grid.damping * grid.unit * self._cells)
        return Payoff(np.append(_halves(grid) * np.fft.rfft(over_period).conj(), 0), 0)


def _largest_nearby(differences: Array, neighbours: int = _NEIGHBOURS) -> Array:
    padded = np.pad(np.abs(differences), neighbours)
    shifted = (padded[shift : shift + len(differences)] for shift in range(2 * neighbours + 1))
    return np.asarray(functools.reduce(np.maximum, shifted))


def _two_filters(grid: Grid) -> tuple[Array, Array]:
    """The fine filter and the coarse one.

    The coarse one's edge is so near the frequency 0 that it is not quite flat there, and would show an error even in
    a smooth law. The map f² (3 - 2 f) flattens it, and leaves its cut in place.
    """
    fine, coarse = (grid.filter(grid.columns - 1, cut) for cut in (_FINE_CUT, _COARSE_CUT))
    return fine, coarse**2 * (3 - 2 * coarse)


class Filtered(_Inverted):
    """Any losses. The law is blurred by a filter, and a second filter of half the width shows what that changes.

    The atom at 0 is taken out first, since it is known exactly. Dividing a transform by s integrates the law, once for
    P[L <= x] and twice for E[max(x - L, 0)].
    """

    def __init__(self, model: Model, grid: Grid, sectors: Sectors, target: Target) -> None:
        super().__init__(model, grid, sectors, target, first_cell=0)
        transform, mass, self._mean = sectors.totals
        self._s = grid.points()
        self._quantile_lumps: float | None = None
        self._positive = transform[:, :-1] - transform[:, -1:]  # the transform over L > 0
        self._mass = mass - transform[:, -1].real  # P[L > 0]
        self._wrapped = 1 / math.expm1(grid.damping * grid.period)  # Σ exp(-damping · j · period) for j = 1, 2, ...
        self._filters = _two_filters(grid)

        above, self._coarse_above = (self._above_on_cells(weights) for weights in self._filters)
        self._filter_difference = (above - self._coarse_above).mean(axis=0)
        grid_error = _MARGIN * _largest_nearby(self._filter_difference)
        above[:, 0], self._coarse_above[:, 0], grid_error[0] = self._mass, self._mass, 0  # P[L > 0] needs no filter
        self.above = curve_of(above[:, self._wanted], self._full_slack, grid_error[self._wanted])

        excess, coarse_excess = (self._excess_on_cells(weights) for weights in self._filters)
        grid_error = _MARGIN * _largest_nearby((excess - coarse_excess).mean(axis=0))
        slack = grid.negligible * grid.period + self._excess_rounding
        self.excess = curve_of(excess[:, self._wanted], slack, grid_error[self._wanted])

        self.value_at_risk = self.shortfall = self._root(self.above.values, self._filters[0])
        if self.value_at_risk < math.inf:
            self.shortfall += self._excess_at(self.value_at_risk) / target.tail

    def _above_on_cells(self, weights: Array) -> Array:
        below = self._undamped(self._positive * (weights / self._s)) / self.grid.unit
        return np.asarray((1 + self._wrapped) * self._mass[:, None] - below)

    def _excess_from(self, deficit: Array, x: Array) -> Array:
        """E[max(L - x, 0)] from the inverted E[max(x - L, 0); L > 0], less what wraps around from later periods."""
        mass, mean, wrapped = self._mass[:, None], self._mean[:, None], self._wrapped
        return np.asarray(deficit + (1 + wrapped) * (mean - mass * x - mass * wrapped * self.grid.period))

    def _excess_on_cells(self, weights: Array) -> Array:
        deficit = self._undamped(self._positive * (weights / self._s**2)) / self.grid.unit
        return self._excess_from(deficit, self._cells * self.grid.unit)

    def _waves(self, weights: Array, x: float) -> Array:
        """The c with which Re Σ c · transform is the blurred density at x."""
        return np.asarray(_halves(self.grid) / self.grid.unit * weights * np.exp(self._s * x))

    def _excess_at(self, x: float) -> float:
        deficit = (self._positive @ (self._waves(self._filters[0], x) / self._s**2)).real
        return float(self._excess_from(deficit[:, None], np.array([x])).mean())

    def _falls(self, above: Array) -> Array:
        """The cells after which these values of P[L > x] fall to the limit."""
        return np.flatnonzero((above[:-1] > self.target.limit) & (above[1:] <= self.target.limit))

    def _root(self, above: Array, weights: Array) -> float:
        """The last loss in the bracket at which a blurred P[L > x] falls to the limit. `above` is that on the cells."""
        falls = self._falls(above)
        falls = falls[falls < np.searchsorted(self.losses, self.bracket().high)]
        if not falls.size:
            return math.inf if above[0] > self.target.limit else float(self.losses[0])
        return self._root_in_cell(int(falls[-1]), above, weights)

    def _root_in_cell(self, j: int, above: Array, weights: Array, shift: float = 0) -> float:
        """By Newton's method, from the straight line between above[j] and above[j + 1], which include the shift."""
        x, positive = self._crossing(above, j + 1), self._positive.mean(axis=0)
        for _ in range(_NEWTON_STEPS):
            terms = self._waves(weights, x) * positive
            density = terms.real.sum()
            if density <= 0:
                break
            miss = (1 + self._wrapped) * self._mass.mean() - (terms / self._s).real.sum() + shift - self.target.limit
            x = float(np.clip(x + miss / density, self.losses[j], self.losses[j + 1]))
        return x

    def quantile_error(self) -> Error:
        """An error of about a cell or less may be small by chance, so it is judged again with a rough law's band."""
        usual, largest = super().quantile_error(), _LARGEST_ROUGH_ERROR * self.grid.unit
        if usual.size >= largest:
            return usual
        rough_band = _ROUGH_MARGIN * _largest_nearby(self._filter_difference, _ROUGH_NEIGHBOURS)[self._wanted]
        other_bands = self.above.band - self.above.bands[Cause.CELLS]
        size = min(self.bracket(other_bands + rough_band).distance(self.value_at_risk), largest)
        is_mostly_rough = size > 2 * usual.size
        return Error(size, Cause.CELLS if is_mostly_rough else usual.cause)

    def _below(self, weights: Array, x: float) -> Array:
        """The c with which Re Σ c · transform is the blurred probability of a loss up to x."""
        return np.asarray(self._waves(weights, x) / self._s)

    def _as_payoff(self, below: Array) -> Payoff:
        """The last entry, for s = ∞, keeps the atom at 0 out of the tail."""
        return Payoff(np.append(below, 1 + self._wrapped - below.real.sum()), self._wrapped)

    def _payoff(self) -> Payoff:
        return self._as_payoff(self._below(self._filters[0], self.value_at_risk))

    def _moved_payoff(self, shift: Array) -> Payoff:
        above = self.above.values + shift
        falls = self._falls(above)
        if falls.size:  # ringing may make several
            nearest = int(falls[np.argmin(np.abs(self.losses[falls] - self.value_at_risk))])
            edge = self._root_in_cell(nearest, above, self._filters[0], shift[nearest])
        else:
            edge = self.losses[-1 if above[0] > self.target.limit else 0]
        return self._as_payoff(self._below(self._filters[0], edge))

    def _rival_payoffs(self, tol: float) -> list[Payoff]:
        if self.blur <= _TIED_WITHIN * tol * self.value_at_risk:
            return []  # the filter touches only losses that may count as equal to the value at risk
        fine, coarse = self._filters
        coarse_root = min(self._root(self._coarse_above.mean(axis=0)[self._wanted], coarse), self.grid.top)
        best = self._below(fine, self.value_at_risk)
        rivals = [self._below(coarse, coarse_root), best + self._shifted_difference()]
        band = self.above.bands[Cause.CELLS]
        low, high = self.bracket(band)
        may_overshoot = band[self._nearest()] > tol * self.target.tail  # an overshoot is less than the band
        if may_overshoot and high - low > _CLOSEST_ATOMS * tol * self.value_at_risk:
            rivals.append(self._all_tied(best, low, min(high, self.grid.top)))
        return [self._as_payoff(below) for below in rivals]

    def _all_tied(self, best: Array, low: float, high: float) -> Array:
        """Count all the losses from `low` to `high` by the same part, so that the tail is as likely as with `best`.

        Both filters overshoot at a heavy atom. That may fill the tail, and leave out a lighter atom just below.
        """
        first, last = (self._below(self._filters[0], x) for x in (low, high))
        at_low, wanted, at_high = (np.array([first, best, last]) @ self._positive.mean(axis=0)).real
        if at_high <= at_low:
            return best
        return np.asarray(first + np.clip((wanted - at_low) / (at_high - at_low), 0, 1) * (last - first))

    def _shifted_difference(self) -> Array:
        """A second probe of the two filters' difference, a quarter of a wave higher, in case the first falls on a zero.

        The tail must keep its probability, so what the difference adds is taken away again at the value at risk.
        """
        (fine, coarse), x, positive = self._filters, self.value_at_risk, self._positive.mean(axis=0)
        difference = self._below(fine - coarse, x + _QUARTER_WAVE * self.grid.unit)
        bump = self._waves(fine, x)
        density = (bump @ positive).real
        if density > 0:
            difference -= (difference @ positive).real / density * bump
        return np.asarray(difference)

    @functools.cached_property
    def _steps(self) -> lumps.Steps:
        waves = self._waves(self._filters[0], self.value_at_risk)
        scenarios = lumps.scenarios(self.sectors, np.append(waves, -waves.real.sum()))
        return lumps.steps_of(self._model.sectors, scenarios, self.grid.cap)

    def _largest_lump(self, harmless: float, power: int) -> float:
        """Of those above the fine filter's cut. Where even a full comb there would be harmless, there is no search."""
        lowest = _FINE_CUT * self.grid.highest_frequency
        full_comb = (math.pi / lowest) ** power
        return full_comb if full_comb <= harmless else lumps.largest(self._steps, lowest, harmless, power)

    def _relative_density(self) -> float:
        """The density at the value at risk, over the tail's probability. One cell counts as at most the whole tail."""
        j = max(self._nearest(), 1)
        return min(abs(float(self.above.values[j - 1] - self.above.values[j])) / self.target.tail, 1) / self.grid.unit

    def quantile_lumps(self, tol: float) -> float:
        if self._quantile_lumps is None:
            self._quantile_lumps = self._largest_lump(_TIED_WITHIN * tol * self.value_at_risk, power=1)
        return self._quantile_lumps

    def shortfall_lumps(self, tol: float) -> float:
        scale = self._relative_density() / 2
        return scale * self._largest_lump(_SHORTFALL_LUMPS * tol * self.shortfall / scale, power=2) if scale > 0 else 0

    def _shares_lumps(self, tol: float) -> float:
        """Neighbouring lumps may hold different loans, so the mass in which their order is in doubt is an error."""
        beyond_ties = self.quantile_lumps(tol) - _TIED_WITHIN * tol * self.value_at_risk
        return max(beyond_ties, 0) * self._relative_density()
