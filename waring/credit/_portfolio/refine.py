"""Value at risk, shortfall and contributions at one level: halve the grid until they stand still."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array, tails
from ..._common.errors import PrecisionError, described
from .._models.variables import NORMAL, special
from .loans import BLUR, Grid, Loans, TooFine, smoothed, unsmoothed
from .lumps import finest_lumps
from .one_factor import OneFactor
from .sectors import Sectors

_SPOILED = 8  # cells below the top that lack some of their mass
_RESTARTS = 5
_CHEAP = 2 * 10**5  # loans times cells, up to which a grid costs next to nothing


class Model(NamedTuple):
    """A book with its losses over their total. Loans that cannot lose are in no sector."""

    p: Array
    losses: Array
    rho: Array
    sectors: list[Loans]
    correlation: float
    finest: float  # the losses' common unit, or 0

    def grid(self, unit: float, top: float, faint: float = 1e-15) -> Grid:
        """With a unit that the common one divides by a power of two; that one itself if it is cheap."""
        if self.finest:
            is_cheap = len(self.p) * top / self.finest <= _CHEAP
            unit = self.finest * (1 if is_cheap else 2 ** max(round(math.log2(unit / self.finest)), 0))
        return Grid(unit, top, self.finest, faint)

    def mean_at(self, z: float) -> float:
        """The mean loss if every factor is z."""
        return sum(float(loans.means(np.array([z]))[0][0]) for loans in self.sectors)

    def law(self, grid: Grid, bottom: float = 0, previous: "Part | None" = None) -> "Part":
        if len(self.sectors) > 1:
            return Sectors(self.sectors, self.correlation, grid)
        return OneFactor(self.sectors[0], grid, bottom, previous if isinstance(previous, OneFactor) else None)


Part = OneFactor | Sectors


class Estimate(NamedTuple):
    grid: Grid
    part: Part
    value_at_risk: float
    shortfall: float
    payoff: Array  # by cell, the share of its mass that is not in the tail
    is_exact: bool


def _estimate(part: Part, grid: Grid, tail: float, allowance: float) -> Estimate | None:
    """None if the quantile is too near the top."""
    is_exact = grid.unit == grid.finest and not part.has_gaps
    law, offset = (smoothed(part.law), BLUR) if part.has_gaps else (part.law, 0)
    above = (part.mass - np.cumsum(law, dtype=np.longdouble)).astype(float)
    k = int(np.searchsorted(-above, -(tail + allowance)))
    if k >= len(law) - (0 if is_exact else _SPOILED):
        return None
    payoff = (np.arange(len(law)) < k).astype(float)
    payoff[k] = 1 - min(max(tail - above[k], 0) / law[k], 1) if law[k] > 0 else 0
    at = (k - offset) * grid.unit
    excess = part.mean - at * part.mass + grid.unit * (law[:k] @ np.arange(k, 0, -1.0))
    quantile = at if is_exact else at + (payoff[k] - 0.5) * grid.unit
    return Estimate(grid, part, quantile, float(at + excess / tail), unsmoothed(payoff) if offset else payoff, is_exact)


class Level:
    def __init__(self, model: Model, tail: float, allowance: float, tol: float) -> None:
        """`tail` is 1 - level, and `allowance` the most by which a tie may miss it."""
        self._model, self._tail, self._allowance, self._tol = model, tail, allowance, tol
        self._smallest = min(float(loans.losses[0]) for loans in model.sectors)
        self._estimates: list[Estimate] = []
        self._finer = self._refinements()
        self._change = math.inf
        self._lumps_apart: float | None = None
        while (answer := self._settled(last := self._next())) is None:
            pass
        self.unit = last.grid.unit
        self.value_at_risk, self.shortfall = (min(x, float(model.losses.sum())) for x in answer)
        self._contributions: Array | None = None
        if self._is_zero(last):
            self._contributions = model.p * model.losses / tail
            self.value_at_risk, self.shortfall = 0.0, float(self._contributions.sum())

    def _settled(self, last: Estimate) -> tuple[float, float] | None:
        """Value at risk and shortfall, if the latest grids show them to within `tol`."""
        if last.is_exact or self._is_zero(last):
            return last.value_at_risk, last.shortfall
        if len(self._estimates) < 3:
            return None
        tol, answers = self._tol, np.array([(x.value_at_risk, x.shortfall) for x in self._estimates])
        with np.errstate(all="ignore"):
            earlier, latest = np.diff(answers, axis=0) / answers[-1]
            # Each halving takes off three quarters of a smooth law's error, so a third of the last change is to come.
            # What the two changes themselves foretell shows how far that may be off. A lumpy law's error only halves.
            doubt = np.abs(latest / (earlier - latest) - 1 / 3) + 0.08
        is_smooth = (doubt < 0.25) & (len({x.part.has_gaps for x in self._estimates}) == 1)
        errors = np.where(is_smooth, doubt * np.abs(latest), np.maximum(np.abs(latest), np.abs(earlier) / 5))
        self._change = float(errors.max())
        if not self._change <= 0.6 * tol:
            return None
        if self._lumps_apart is None:
            self._lumps_apart = self._lumps(last.value_at_risk)
        if last.grid.unit > max(self._lumps_apart / 4, tol * last.value_at_risk / 3):
            return None
        value_at_risk, shortfall = answers[-1] * (1 + is_smooth * latest / 3)
        return value_at_risk, shortfall

    def _is_zero(self, estimate: Estimate) -> bool:
        return (
            estimate.value_at_risk + (0 if estimate.is_exact else 2 * _SPOILED * estimate.grid.unit)
            < self._smallest / 2
        )

    def _refinements(self) -> Iterator[Estimate]:
        model, tail = self._model, self._tail
        top = 2 * max(model.mean_at(-float(NORMAL.ppf(tail))), self._smallest)
        unit, bottom, part, restarts = top / 24, 0.0, None, 0
        # A small book's level may tie with a step of its law, which takes more digits to see.
        faint = tail * (1e-11 if len(model.p) <= 1000 else 1e-5 * self._tol)
        while True:
            grid = model.grid(unit, top, faint)
            part = model.law(grid, bottom, part)
            estimate = _estimate(part, grid, tail, self._allowance)
            if estimate is None or (bottom > 0 and estimate.value_at_risk < bottom + BLUR * grid.unit):
                # A finer grid has overturned a coarser one, as at a tie. Keep more digits, and try a few times.
                if self._estimates:
                    faint, restarts = 1e-11 * tail, restarts + 1
                if restarts > _RESTARTS:
                    raise TooFine
                top *= 2 if estimate is None else 1
                unit, bottom, part = top / 24 if bottom == 0 else unit, 0.0, None
                self._estimates.clear()
                continue
            yield estimate
            bottom = max(bottom, estimate.value_at_risk - 6 * grid.unit)
            unit, top = grid.unit / 2, min(top, max(estimate.value_at_risk, 0) + (_SPOILED + 1) * grid.unit)

    def _next(self) -> Estimate:
        try:
            self._estimates[:] = *self._estimates[-2:], next(self._finer)
        except (TooFine, StopIteration):
            problem = (
                f"tol = {self._tol:g} is out of reach at the level {1 - self._tail:g}: a finer grid would be too large"
            )
            raise described(PrecisionError(problem, self._change), "tol", tol=True) from None
        return self._estimates[-1]

    def _lumps(self, value_at_risk: float) -> float:
        """Each loan's p q is taken as the less of that at the level's factor and that at a milder one."""
        model = self._model
        near = (model.losses <= value_at_risk * (1 + self._tol)) & (model.p > 0)
        c, rho = NORMAL.ppf(model.p[near]), model.rho[near]
        far = np.maximum(*(np.abs(c + np.sqrt(rho) * z) for z in -NORMAL.ppf(self._tail) - np.array([0, 1.5])))
        p = special().ndtr(-far / np.sqrt(1 - rho))
        return finest_lumps(model.losses[near], p * (1 - p), self._tol * value_at_risk / 3)

    def _shares(self, estimate: Estimate) -> Array:
        shares = np.maximum(estimate.part.in_tail(estimate.payoff, len(self._model.p)), 0) * self._model.losses
        return shares / shares.sum()

    def contributions(self) -> Array:
        if self._contributions is None:
            last = self._estimates[-1]
            # Sets of defaults whose losses nearly tie are told apart only by a fine grid, so take one if it is cheap.
            while (
                not last.is_exact and len(self._model.p) * len(self._model.sectors) ** 3 * last.grid.cells < 2 * _CHEAP
            ):
                last = self._next()
            shares = self._shares(last)
            before = shares if last.is_exact else self._shares(self._estimates[-2])
            while not last.is_exact and (change := float(np.abs(shares - before).sum())) > 0.6 * self._tol:
                self._change = change
                shares, before = self._shares(last := self._next()), shares
            self._contributions = shares * self.shortfall
        return self._contributions


def allowance_at(level: Array) -> float:
    return float(tails.allowance(min(float(level), 1 - float(level)), tails.TIE, tails.rounding_of(level)))
