"""Survival curves in the ISDA standard model: the bootstrap, single-name swaps, and derivatives by the par spreads."""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._core import swaps
from .._pricing.curves import exposures
from .contract import ACCRUAL_DAYS_IN_YEAR, Contract
from .dates import DAYS_IN_YEAR, days_from
from .discount import Discounting

# The struct Segment of _core/swaps.pyx, which says what the fields are.
SEGMENT = np.dtype(
    [
        ("years", float),
        ("forward", float),
        ("accrued", float),
        ("accruing", float),
        ("premium", float),
        ("column", np.intp),
    ],
    align=True,
)


class Quotes(NamedTuple):
    """Each is [name, maturity]. A par spread is a coupon with an upfront of 0. A missing quote has a NaN upfront."""

    coupons: Array
    upfronts: Array


class SwapLegs(NamedTuple):
    """The legs of each name's swap, or their derivatives."""

    protection: Array
    annuity: Array


class NoHazardRate(Exception):
    """No hazard rate meets the quote at [row, column]. The message completes "the quote ..."."""

    def __init__(self, why: str, row: int, column: int) -> None:
        super().__init__(why)
        self.row = row
        self.column = column


class _Swap(NamedTuple):
    contract: Contract
    segments: Array


def _segments(contract: Contract, node_days: Array) -> Array:
    """Cut a swap's life wherever a period ends, or the hazard rate or the forward rate changes."""
    discounting, last_days = contract.discounting, contract.last_days
    cuts = np.array(sorted({*discounting.nodes.tolist(), *node_days.tolist(), *last_days.tolist()}))
    cuts = cuts[cuts <= last_days[-1]]
    begins, ends = cuts[:-1], cuts[1:]
    period = last_days.searchsorted(ends)
    ends_a_period = ends == last_days[period]

    segments = np.zeros(len(ends), SEGMENT)
    segments["years"] = (ends - begins) / DAYS_IN_YEAR
    segments["forward"] = discounting.forwards(cuts)
    segments["accrued"] = contract.owed_on_default(begins, contract.starts[period])
    segments["accruing"] = (ends - begins) / ACCRUAL_DAYS_IN_YEAR
    segments["premium"][ends_a_period] = contract.premiums / discounting.factors(last_days)
    segments["column"] = node_days[:-1].searchsorted(ends)  # the last rate goes on
    return segments


class Nodes:
    """The quoted maturities, at which the hazard rates change, with the swap that ends at each."""

    def __init__(self, discounting: Discounting, maturities: Array) -> None:
        self.discounting = discounting
        self.maturities = maturities
        self.days = days_from(discounting.today, maturities)
        contracts = [Contract(discounting, maturity) for maturity in maturities]
        self.swaps = [_Swap(contract, _segments(contract, self.days)) for contract in contracts]


def bootstrap(nodes: Nodes, quotes: Quotes, losses: Array) -> Array:
    """The hazard rates [name, maturity] that meet the quotes. losses[name] is 1 - recovery.

    Where a quote is missing, the rate is that of the name's next quote, or of its last.
    """
    hazards = np.zeros(quotes.upfronts.shape)
    first_free = np.zeros(len(hazards), np.intp)
    for column, (contract, segments) in enumerate(nodes.swaps):
        coupons, upfronts = quotes.coupons[:, column], quotes.upfronts[:, column]
        values = (upfronts - coupons * contract.accrued) * contract.settlement_factor
        fits = swaps.fit(segments, losses, coupons, values, first_free, hazards)
        (misfits,) = (fits != swaps.Fit.FITS).nonzero()
        if len(misfits):
            row = int(misfits[0])
            if fits[row] == swaps.Fit.TOO_LOW:
                why = "implies a negative hazard rate: it is too low"
            else:
                why = "fits no hazard rate: it is too high"
            why += " beside the name's earlier quotes" if first_free[row] else " for its coupon and recovery"
            raise NoHazardRate(why, row, column)
        first_free[~np.isnan(upfronts)] = column + 1
    return hazards


class Curves:
    """The survival curves of a pool's names.

    hazards[name, j] holds up to node j, and the last rate goes on. is_quoted[name, j] is false where that node was
    skipped. losses[name] is 1 - recovery.
    """

    def __init__(self, nodes: Nodes, hazards: Array, is_quoted: Array, losses: Array) -> None:
        self.nodes = nodes
        self.hazards = hazards
        self.is_quoted = is_quoted
        self.losses = losses

    def to_the_power(self, power: float) -> Curves:
        return Curves(self.nodes, power * self.hazards, self.is_quoted, self.losses)

    def exposures(self, days: Array) -> Array:
        """[j, date] is the time in years that is spent at hazard rate j by each of the days."""
        return exposures(days, self.nodes.days) / DAYS_IN_YEAR

    def log_survival(self, days: Array) -> Array:
        """[date, name]"""
        return -self.exposures(days).T @ self.hazards.T

    def default_probabilities(self, days: Array) -> Array:
        """[date, name]"""
        return -np.expm1(self.log_survival(days))

    def default_densities(self, days: Array) -> Array:
        """[date, name] is the rate at which the default probability grows, per day."""
        hazards = self.hazards[:, self.nodes.days[:-1].searchsorted(days)].T
        return np.exp(self.log_survival(days)) * hazards / DAYS_IN_YEAR

    def legs(self, contract: Contract) -> SwapLegs:
        return self._legs(_segments(contract, self.nodes.days))

    def legs_by_hazards(self, contract: Contract) -> SwapLegs:
        """The derivatives of the legs, as [name, hazard rate]."""
        return self._legs_by_hazards(_segments(contract, self.nodes.days))

    def _legs(self, segments: Array) -> SwapLegs:
        protection, annuity = swaps.legs(segments, self.hazards)
        return SwapLegs(self.losses * protection, annuity)

    def _legs_by_hazards(self, segments: Array) -> SwapLegs:
        protection, annuity = swaps.leg_slopes(segments, self.hazards)
        return SwapLegs(self.losses[:, None] * protection, annuity)

    def par_spreads(self) -> Array:
        """[name, maturity]"""
        spreads = np.empty(self.hazards.shape)
        for column, (contract, segments) in enumerate(self.nodes.swaps):
            legs = self._legs(segments)
            spreads[:, column] = legs.protection / contract.clean_annuity(legs.annuity)
        return spreads

    def by_spreads(self, by_hazards: Array) -> Array:
        """Turn derivatives by the hazard rates into derivatives by the par spreads. Both are [..., name, maturity].

        The chain rule is by_hazards[j] = Σ_m by_spreads[m] × ∂spread[m]/∂hazard[j]. No spread depends on a later
        rate, so this is solved from the last maturity back. A missing quote moves nothing, and gets 0.
        """
        unexplained = self._sum_by_quote(by_hazards)
        by_spreads = np.zeros(by_hazards.shape)
        for column in reversed(range(len(self.nodes.days))):
            spread_by_hazards = self._sum_by_quote(self._spread_by_hazards(self.nodes.swaps[column]))
            own_slope = spread_by_hazards[:, column]
            # The slope is 0 for a missing quote, and for a name that is certain to have defaulted before.
            np.divide(unexplained[..., column], own_slope, out=by_spreads[..., column], where=own_slope != 0)
            unexplained -= by_spreads[..., column, None] * spread_by_hazards
        return by_spreads

    def _spread_by_hazards(self, swap: _Swap) -> Array:
        """The derivatives of one maturity's par spreads, as [name, hazard rate], by the quotient rule."""
        legs, slopes = self._legs(swap.segments), self._legs_by_hazards(swap.segments)
        clean_annuity = swap.contract.clean_annuity(legs.annuity)[:, None]
        spread = legs.protection[:, None] / clean_annuity
        return (slopes.protection - spread * slopes.annuity) / clean_annuity

    def _sum_by_quote(self, by_hazards: Array) -> Array:
        """Where quotes are missing, one quote sets several hazard rates. Add their derivatives up in its column."""
        sums = by_hazards.copy()
        if self.is_quoted.all():
            return sums
        columns = np.arange(len(self.nodes.days))
        last_quote = np.where(self.is_quoted, columns, 0).max(axis=1)
        for column in columns:
            # Pass a skipped node's sum on to the next node, or back to the name's last quote if none follows.
            (names,) = (~self.is_quoted[:, column]).nonzero()
            sums[..., names, np.minimum(column + 1, last_quote[names])] += sums[..., names, column]
            sums[..., names, column] = 0
        return sums
