"""E[min(total, cap)] in the one-factor Gaussian copula, with its derivatives. A tranche is the difference of two.

The total is the sum of the `Amounts` of the names that have defaulted. p[date, name] are the default probabilities, and
caps[k] and rhos[k] go in pairs. Amounts, caps and results are shares of the pool.

`tol`, one number or one for each cap, bounds the absolute error of every mean, as a share of the pool. Where the
amounts share no unit they are split on a grid, and the bound is GRID_FACTOR times `tol`. Both bounds are proved but
for rounding; see docs/proofs/tranches.md. A `tol` that cannot be met raises PrecisionError. On a grid, a mean
after a default may err 9 times as much, and what splitting adds to it is proved too. The other errors are estimates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Floats, arrays, checks
from ..._common.errors import PrecisionError, described
from ..._common.rounding import UNIT_ROUNDOFF
from ..._core.tranches import integrate_derivatives, integrate_means
from .._models.variables import NORMAL
from .amounts import Amounts, in_cells
from .lattice import find_gaps

__all__ = ["GRID_FACTOR", "Amounts", "CappedRisk", "capped_means", "capped_risk"]

GRID_FACTOR = 1000
MOST_CELLS = 2**20  # of any grid, below the cap
MOST_KEPT_CELLS = 2**25  # names times cells, in a backward pass; each takes up to 64 bytes

_NO_CAP = 1e-100  # a cap up to this counts as 0, so that no grid underflows
_TOTAL_ROUNDING = 1e-14  # well above the rounding in a sum of shares of the pool
_FURTHEST_THRESHOLD = 38.5  # stands for p = 0 or 1; it is just beyond that of the smallest float
_LEAST_LOADING = 1e-12  # stands for rho = 0
_LEAST_OWN = 2e-14  # times √names, stands for rho = 1; it keeps the nodes' numbers below 2^53
_RHO_MARGIN = 1e-12  # the derivative by rho is taken at least this far from 0 and 1
_FINEST_TOL = 1e-17  # relative to the cap; below it, the derivatives gain nothing from a finer rule
_CROWD_REACH = 9  # standard deviations of a name's own variable; a name further from its thresholds needs no step
_CROWDED_OWN = 0.05  # above this weight of that variable, nearly all names are within reach together

_QUADRATURE_SHARE = 0.1  # of the error allowed on a grid; splitting has the rest
_LATTICE_SHARE = 0.01  # of the error allowed on a grid, for the whole multiples that lattice.py takes out
_FIRST_CELLS = 64  # below the cap, on the first grid
_PILOT_SPACING = 5  # the first grid is mostly too coarse, so it tries only every fifth date, from the last
_REFINEMENT_MARGIN = 0.9  # a grid is made this much finer than its error predicts, to spare another try
_BOLDEST_REFINEMENT = 1 / 16  # the error can fall far faster than predicted, where no total lies near the cap
_CHEAP_CELLS = 1000  # a finer grid must pass at the worst date before the others are tried
_CHEAP_TRY = 2**22  # thresholds times cells; a date then takes under 0.1 s, so a grid is tried even with little hope
_COSTLY_BACKWARD = 2**16  # thresholds times cells; twenty dates then take about 60 ms
_RISK_REFINEMENT = 0.43  # not a half, since nested grids can agree on the error of a total that lies beside a cell
# These three are multiples of the error allowed on a grid.
_JUMP_SPLITTING = 8  # for a mean after default. The quadrature and today's price add 1 each, so a jump is within 10
_P_AGREEMENT = 10  # how far a derivative by p may move from one grid to the next
_RHO_AGREEMENT = 100  # the same for the derivative by rho, on grids coarser than that of the means


class _GridLimit(NamedTuple):
    """How fine a grid may be, so that twenty dates take some seconds."""

    most_work: int  # cells times thresholds, which are the names times their outcomes
    cells_always_allowed: int  # whatever the work: a large pool's law is narrow, and its wide tranches need this many

    def most_cells(self, amounts: Amounts) -> int:
        return min(max(self.most_work // amounts.shares.size, self.cells_always_allowed), MOST_CELLS)


_MEANS_LIMIT = _GridLimit(most_work=2**24, cells_always_allowed=2**17)
_RISK_LIMIT = _GridLimit(most_work=2**22, cells_always_allowed=2**14)  # its pass costs five to ten of the means'


class CappedRisk(NamedTuple):
    means: Floats  # [k, date]
    by_p: Floats  # [k, date, name]
    by_rho: Floats  # [k, date]
    after_default: Floats  # [k, date, name]: E[min(total of the other names + jumps[name], cap)]


class _Base(NamedTuple):
    """A tranche that attaches at 0."""

    cap: float
    rho: float
    tol: float

    def covers(self, total: float) -> bool:
        """Whether the cap is at least that total, but for rounding. Losses of 60% may add up to just over 0.6."""
        return total - self.cap <= min(_TOTAL_ROUNDING, self.tol / 2)


class _GridMeans(NamedTuple):
    values: Floats  # [date]
    unit: float  # of the finest grid that they needed


class _GridRisk(NamedTuple):
    values: CappedRisk
    bound: float  # on the error from splitting in any mean after default


class _Parts(NamedTuple):
    """A capped total as the sum of two: of whole multiples of a gap, and of the rest. See lattice.py."""

    whole: _Defaults
    whole_base: _Base
    whole_jumps: Floats
    rest: _Defaults
    rest_base: _Base


def capped_means(amounts: Amounts, p: ArrayLike, caps: ArrayLike, rhos: ArrayLike, tol: ArrayLike) -> Floats:
    """E[min(total, cap)], of shape [k, date]."""
    defaults, bases = _Defaults(amounts, p), _bases(caps, rhos, tol)
    means = np.empty((len(bases), defaults.dates))
    for k, base in enumerate(bases):
        means[k] = defaults.means(base)
    return means


def capped_risk(
    amounts: Amounts, p: ArrayLike, caps: ArrayLike, rhos: ArrayLike, jumps: ArrayLike, tol: ArrayLike
) -> CappedRisk:
    """The means, their derivatives by each p and by rho, and the means if each name defaults at once for its jump."""
    defaults, bases = _Defaults(amounts, p), _bases(caps, rhos, tol)
    jump_amounts = np.asarray(arrays.within("jumps", jumps, 0, arrays.LARGEST, "finite, and 0 or more"), float)
    if jump_amounts.shape != (defaults.names,):
        raise ValueError(f"jumps must have the shape ({defaults.names},), not {jump_amounts.shape}")
    by_date, by_name = (len(bases), defaults.dates), (len(bases), defaults.dates, defaults.names)
    checks.size("the result", math.prod(by_name))
    risk = CappedRisk(np.empty(by_date), np.empty(by_name), np.empty(by_date), np.empty(by_name))
    for k, base in enumerate(bases):
        risk.means[k], risk.by_p[k], risk.by_rho[k], risk.after_default[k] = defaults.risk(base, jump_amounts)
    return risk


def _bases(caps: ArrayLike, rhos: ArrayLike, tol: ArrayLike) -> list[_Base]:
    cap_array, rho_array = np.asarray(caps, float), np.asarray(rhos, float)
    if cap_array.ndim != 1 or rho_array.shape != cap_array.shape:
        raise ValueError(f"caps and rhos must be rows of one length, not {cap_array.shape} and {rho_array.shape}")
    tols = np.full(cap_array.shape, tol, float)
    bases = list(map(_Base, cap_array.tolist(), rho_array.tolist(), tols.tolist(), strict=True))
    for k, base in enumerate(bases):
        if not 0 <= base.cap < math.inf:
            raise checks.bad_value("caps", (k,), f"must be finite, and 0 or more, not {base.cap}")
        if not 0 <= base.rho <= 1:
            raise checks.bad_value("rhos", (k,), f"must be in [0, 1], not {base.rho}")
        checks.positive("tol", base.tol)
    return bases


def _crowd(thresholds: Floats, own: float) -> int:
    """A bound on the number of names in doubt at one value of the factor, over all dates. It sets the step."""
    names = thresholds.shape[1]
    if own > _CROWDED_OWN:
        return names
    most = 0
    for at_date in thresholds:
        rising = np.sort(at_date, axis=None)
        window_ends = rising.searchsorted(rising + 2 * _CROWD_REACH * own, side="right")
        in_window = window_ends - np.arange(len(rising))
        most = max(most, int(in_window.max()))
    return min(most + 1, names)  # a derivative's own name counts wherever its threshold is


def _change_by_p(coarse: _GridRisk, fine: _GridRisk) -> float:
    return float(np.abs(fine.values.by_p - coarse.values.by_p).max(initial=0))


def _has_converged(coarse: _GridRisk, fine: _GridRisk, allowed: float) -> bool:
    """Whether the fine grid's means after default meet their bound, and the derivatives by p agree on both grids."""
    return fine.bound <= _JUMP_SPLITTING * allowed and _change_by_p(coarse, fine) <= _P_AGREEMENT * allowed


def _too_thin(most_cells: int, cells: float, error: float) -> PrecisionError:
    problem = (
        f"the names' amounts share no unit, and a tranche this thin needs a grid of over {most_cells:,} cells. "
        f"On {cells:,.0f} cells, a result is still uncertain by {error:.3g} of the pool"
    )
    advice = "Round the notionals and recoveries to fewer digits, or take a wider tranche."
    return described(PrecisionError(problem, error), advice=advice)


class _Defaults:
    """The names' amounts and default probabilities, which all the caps of a call share.

    One of the `_Parts` of a total is given the defaults that it is `part_of`, and shares their thresholds.
    """

    def __init__(self, amounts: Amounts, p: ArrayLike, part_of: _Defaults | None = None) -> None:
        self.amounts = amounts
        self.p = np.ascontiguousarray(arrays.within("p", p, 0, 1, "in [0, 1]"), float)
        self.names = len(amounts.means)
        if self.p.ndim != 2 or self.p.shape[1] != self.names:
            raise ValueError(f"p must have the shape (dates, {self.names}), not {self.p.shape}")
        self.dates = len(self.p)
        self.expected: Floats = self.p @ amounts.means
        self._thresholds: Floats | None = None if part_of is None else part_of.thresholds
        self._is_part = part_of is not None  # a part is not parted again: its gaps could be halved without end

    @property
    def thresholds(self) -> Floats:
        """[date, name, outcome]. They are not computed if no cap can be reached."""
        if self._thresholds is None:
            exact = NORMAL.ppf(self.p[:, :, None] * self.amounts.shares)
            self._thresholds = np.minimum(np.maximum(exact, -_FURTHEST_THRESHOLD), _FURTHEST_THRESHOLD)
        return self._thresholds

    def means(self, base: _Base) -> Floats:
        """The capped means for one cap."""
        if base.cap <= _NO_CAP or base.covers(self.amounts.most):
            return np.minimum(self.expected, base.cap)
        if self.amounts.is_exact:
            values, _ = self._forward(self.thresholds, base, self.amounts.unit)
        elif parts := self._parts(base, jumps=np.zeros(self.names)):
            values = parts.whole.means(parts.whole_base) + parts.rest.means(parts.rest_base)
        else:
            values = self._means_on_grid(base, _MEANS_LIMIT.most_cells(self.amounts)).values
        return self._possible(values, base.cap)

    def risk(self, base: _Base, jumps: Floats) -> CappedRisk:
        """The risk for one cap, without the axis k."""
        largest = self.amounts.amounts.max(axis=1)
        if base.cap <= _NO_CAP:
            zeros = np.zeros_like(self.p)
            return CappedRisk(np.zeros(self.dates), zeros, np.zeros(self.dates), zeros)
        if base.covers(self.amounts.most + max((jumps - largest).max(), 0)):
            after_default = self.expected[:, None] - self.p * self.amounts.means + jumps
            by_p = np.broadcast_to(self.amounts.means, self.p.shape)
            return CappedRisk(self.expected, by_p, np.zeros(self.dates), after_default)
        if self.amounts.is_exact:
            self._quadrature_tol(base)  # only to refuse a `tol` that rounding would spoil
            risk = self._backward(base, self.amounts.unit, jumps).values
        elif parts := self._parts(base, jumps):
            whole = parts.whole.risk(parts.whole_base, parts.whole_jumps)
            rest = parts.rest.risk(parts.rest_base, np.maximum(jumps - parts.whole_jumps, 0))
            risk = CappedRisk(*map(np.add, whole, rest, strict=True))
        else:
            risk = self._risk_on_grid(base, jumps)
        return risk._replace(means=self._possible(risk.means, base.cap))

    def _parts(self, base: _Base, jumps: Floats) -> _Parts | None:
        """Take out whole multiples of a unit, if the amounts and the jumps are near enough to them."""
        if self._is_part:
            return None
        found = find_gaps(np.column_stack([self.amounts.amounts, jumps]), base.cap)
        if found is None:
            return None
        whole = self._part(found.amounts[:, :-1])
        if not whole.amounts.is_exact:
            return None
        return _Parts(
            whole=whole,
            whole_base=_Base(found.cap, base.rho, _LATTICE_SHARE * GRID_FACTOR * base.tol),
            whole_jumps=found.amounts[:, -1],
            rest=self._part(np.maximum(self.amounts.amounts - whole.amounts.amounts, 0)),
            rest_base=_Base(max(base.cap - found.cap, 0), base.rho, (1 - _LATTICE_SHARE) * base.tol),
        )

    def _part(self, amounts: Floats) -> _Defaults:
        return _Defaults(Amounts(amounts, self.amounts.probabilities), self.p, part_of=self)

    def _backward(self, base: _Base, unit: float, jumps: Floats) -> _GridRisk:
        """The results of the backward pass on one grid."""
        advice = "Round the notionals and recoveries to fewer digits, merge small names, or take a wider tranche."
        if self.amounts.is_exact:
            advice = "Merge small names, or give more of the names the same notional and recovery."
        what = "the number of names times the units of loss below a detachment point"
        checks.limit(what, self.names * base.cap / unit, MOST_KEPT_CELLS, advice)
        sizes = in_cells(self.amounts.amounts, unit, base.cap)
        jump_sizes = in_cells(jumps, unit, base.cap)

        def integrate(rho: float, tol: float) -> _GridRisk:
            loading, own = self._loadings(rho)
            tol = max(tol, _FINEST_TOL * base.cap)
            rule = (loading, own, _crowd(self.thresholds, own), tol / unit)
            *results, bounds = integrate_derivatives(
                self.thresholds, sizes, self.amounts.shares, jump_sizes, base.cap / unit, *rule
            )
            return _GridRisk(CappedRisk(*(result * unit for result in results)), bounds.max(initial=0) * unit)

        # The derivative by rho is divided by √(rho (1 - rho)), so its pass stays inside (0, 1) and is that much finer.
        inner = min(max(base.rho, _RHO_MARGIN), 1 - _RHO_MARGIN)
        inside = integrate(inner, base.tol * math.sqrt(inner * (1 - inner)))
        if inner == base.rho:
            return inside
        values, bound = integrate(base.rho, base.tol / 2)
        return _GridRisk(values._replace(by_rho=inside.values.by_rho), bound)

    def _possible(self, means: Floats, cap: float) -> Floats:
        """Cut to the range in which the true means lie."""
        return np.minimum(np.maximum(means, 0), np.minimum(self.expected, cap))

    def _loadings(self, rho: float) -> tuple[float, float]:
        """The weights of the factor and of a name's own variable."""
        return max(math.sqrt(rho), _LEAST_LOADING), max(math.sqrt(1 - rho), _LEAST_OWN * math.sqrt(self.names))

    def _quadrature_tol(self, base: _Base) -> float:
        """What is left of `tol` after rounding, and after moving a correlation off 1."""
        # The constants are those under "Rounding" in docs/proofs/tranches.md.
        roundings = 100 + 32 * math.sqrt(self.names) + 3 * self.amounts.shares.size
        spent = (roundings * base.cap + 32 * self.amounts.swing) * UNIT_ROUNDOFF + self.amounts.misfit * base.cap
        if base.rho == 1:
            spent += self.amounts.swing * self._loadings(base.rho)[1] / math.pi
        if base.tol < 2 * spent:
            problem = f"rounding keeps the mean loss up to {base.cap:g} from coming within {base.tol:.3g} of the pool"
            raise described(PrecisionError(problem, 2 * spent), advice="A wider tranche needs fewer digits.")
        return base.tol - spent

    def _forward(self, thresholds: Floats, base: _Base, unit: float) -> tuple[Floats, Floats]:
        """The means on one grid, and bounds on the error from splitting."""
        loading, own = self._loadings(base.rho)
        sizes, tol = in_cells(self.amounts.amounts, unit, base.cap), self._quadrature_tol(base)
        crowd = _crowd(thresholds, own)
        means, bounds = integrate_means(thresholds, sizes, base.cap / unit, loading, own, crowd, tol / unit)
        return means * unit, bounds * unit

    def _means_on_grid(self, base: _Base, most_cells: int) -> _GridMeans:
        """Refine the grid for each date until its bound is met."""
        allowed = GRID_FACTOR * base.tol
        quadrature = base._replace(tol=_QUADRATURE_SHARE * allowed)
        allowed -= quadrature.tol
        means, unit = np.empty(self.dates), self.amounts.grid_unit(base.cap / _FIRST_CELLS)
        is_met = np.zeros(self.dates, bool)
        dates = np.arange(self.dates)[::-_PILOT_SPACING]
        while len(dates) > 0:
            means[dates], bounds = self._forward(self.thresholds[dates], quadrature, unit)
            is_met[dates] = bounds <= allowed
            worst_date, worst_bound = dates[bounds.argmax()], bounds.max()
            dates = np.flatnonzero(~is_met)
            if worst_bound > allowed:
                # The bound falls like the square of the unit, once the law is smooth at that scale.
                factor = _REFINEMENT_MARGIN * math.sqrt(allowed / worst_bound)
                unit = self._finer_unit(base, unit, factor, worst_bound, most_cells)
                if base.cap / unit > _CHEAP_CELLS:
                    dates = np.array([worst_date])
        return _GridMeans(means, unit)

    def _finer_unit(self, base: _Base, unit: float, factor: float, error: float, most_cells: int) -> float:
        """The next unit to try, where `unit` errs by `error` and `unit * factor` is predicted to be fine enough.

        Raise if no finer grid is allowed, or if the next is costly and even the finest is predicted to fail.
        """
        finest = base.cap / most_cells
        finer = self.amounts.grid_unit(max(unit * max(factor, _BOLDEST_REFINEMENT), finest))
        is_hopeless = self.amounts.grid_unit(unit * factor) < finest
        is_cheap = self.amounts.shares.size * base.cap / finer <= _CHEAP_TRY
        if unit <= finest or (is_hopeless and not is_cheap):
            raise _too_thin(most_cells, base.cap / unit, error)
        return finer

    def _risk_on_grid(self, base: _Base, jumps: Floats) -> CappedRisk:
        """Start from the grid of the means and a coarser one, and refine them until the risk has converged."""
        most_cells = _RISK_LIMIT.most_cells(self.amounts)
        means, unit = self._means_on_grid(base, most_cells)
        allowed = GRID_FACTOR * base.tol
        quadrature = base._replace(tol=_QUADRATURE_SHARE * allowed)
        coarse_unit = self.amounts.grid_unit(unit / _RISK_REFINEMENT)
        if coarse_unit == unit:  # two different grids are needed for a comparison
            unit = self.amounts.grid_unit(unit * _RISK_REFINEMENT)
        coarse = self._backward(quadrature, coarse_unit, jumps)

        # The risk may err more than the means, so a still coarser grid can often spare the pass on theirs.
        coarsest_unit = self.amounts.grid_unit(coarse_unit / _RISK_REFINEMENT)
        is_costly = self.amounts.shares.size * base.cap / unit > _COSTLY_BACKWARD
        if is_costly and coarsest_unit > coarse_unit and coarse.bound <= _JUMP_SPLITTING * allowed:
            coarsest = self._backward(quadrature, coarsest_unit, jumps)
            rho_change = np.abs(coarse.values.by_rho - coarsest.values.by_rho).max(initial=0)
            if _has_converged(coarsest, coarse, allowed) and rho_change <= _RHO_AGREEMENT * allowed:
                return coarse.values._replace(means=means)

        fine = self._backward(quadrature, unit, jumps)
        while self.amounts.is_split_by(unit) and not _has_converged(coarse, fine, allowed):
            if base.cap / (unit * _RISK_REFINEMENT) > most_cells:
                raise _too_thin(most_cells, base.cap / unit, max(fine.bound, _change_by_p(coarse, fine)))
            unit = self.amounts.grid_unit(unit * _RISK_REFINEMENT)
            coarse, fine = fine, self._backward(quadrature, unit, jumps)
        return fine.values._replace(means=means)
