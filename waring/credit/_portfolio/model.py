"""From the arguments of `Portfolio` to the model that is solved, in which each borrower is one loan.

Borrowers that agree in everything form a group, which is worked out only once.
"""

from typing import NamedTuple

import numpy as np

from ..._common import Array
from .._models.loss_units import common_unit
from .._models.variables import NORMAL
from .arguments import Arguments
from .factors import Factors, factors_of, merged_sectors
from .loans import Loans

ROUNDING_SHARE = 1 / 8  # of tol, by which a loss may be rounded to a common unit
_DOUBLE_ROUNDING = 1e-13  # losses this near to multiples of a unit are taken to be exactly that
_MOST_UNITS = 100  # in the smallest loss, if losses are rounded; without it, some tiny unit would fit any losses
_FIXED_BELOW = 1e-10  # a loss counts as fixed if its deviation over its mean is below this, and so far below any tol


class Model(NamedTuple):
    """A book, scaled so that its losses add up to at most 1. Loans that cannot lose are left out."""

    sectors: list[Loans]
    factors: Factors
    unit: float  # of which every loss is a multiple, or 0
    money: float  # the amount that a loss of 1 stands for
    groups: int  # how many groups of equal borrowers there are
    workers: int

    @property
    def total(self) -> float:
        """The loss if every loan loses all that it can."""
        return sum(float(loans.counts @ loans.exposures) for loans in self.sectors)

    def expected_losses(self) -> Array:
        """The mean loss of each group."""
        result = np.zeros(self.groups)
        for loans in self.sectors:
            result[loans.groups] = loans.counts * loans.p * loans.means
        return result


class Allocation(NamedTuple):
    """How the contribution of a group goes back to the rows of the book."""

    rows: Array  # those that can lose
    groups: Array  # the group of each
    shares: Array  # its share of that group's contribution


class _Borrowers(NamedTuple):
    """Each field has an entry for each borrower."""

    exposures: Array  # the most that its default can lose
    means: Array  # the mean loss on default
    deviations: Array  # its standard deviation
    p: Array
    rho: Array
    sectors: Array


def _by_borrower(given: Arguments) -> _Borrowers:
    """Add up each borrower's loans. Where the loss on default is fixed, the exposure is set to that loss."""
    exposures, means, deviations = (
        np.bincount(given.borrowers, given.losses * share) for share in (1, given.lgd, given.lgd_std)
    )
    is_random = deviations > _FIXED_BELOW * means
    any_loan = np.empty(len(means), np.intp)  # one of each borrower's, since they agree in p, rho and sector
    any_loan[given.borrowers] = np.arange(len(given.p))
    sectors = merged_sectors(given.sector_correlation, given.sectors[any_loan])
    exposures, deviations = np.where(is_random, exposures, means), np.where(is_random, deviations, 0)
    return _Borrowers(exposures, means, deviations, given.p[any_loan], given.rho[any_loan], sectors)


def _in_common_units(losses: Array, tol: float) -> tuple[Array, float] | None:
    """The losses as whole numbers of a unit, and that unit, or None if they are not even nearly such multiples."""
    for slack in (_DOUBLE_ROUNDING, ROUNDING_SHARE * tol):
        try:
            weights, unit = common_unit(losses, slack)
        except ValueError:
            continue
        if slack == _DOUBLE_ROUNDING or weights.min() <= _MOST_UNITS:
            return weights.astype(float), unit
    return None


def _grouped(borrowers: _Borrowers) -> tuple[_Borrowers, Array]:
    """One borrower from each group of equal ones, the largest mean loss first; and the group of each borrower."""
    order = np.argsort(-borrowers.means)
    if (np.diff(borrowers.means[order]) == 0).any():  # only then is the slower sort by every field needed
        order = np.lexsort((*borrowers, -borrowers.means))
    starts_group = np.arange(len(order)) == 0
    for column in borrowers:
        starts_group[1:] |= np.diff(column[order]) != 0
    group_of_borrower = np.empty(len(order), np.intp)
    group_of_borrower[order] = np.cumsum(starts_group) - 1
    return _Borrowers(*(column[order[starts_group]] for column in borrowers)), group_of_borrower


def _as_loans(groups: _Borrowers, counts: Array, scale: float) -> Loans:
    """Given the factor z, a borrower defaults with the probability Φ((Φ⁻¹(p) + √rho z) / √(1 - rho))."""
    own_loadings = np.sqrt(1 - groups.rho)
    return Loans(
        groups=np.arange(len(counts)),
        counts=counts.astype(np.int64),
        p=groups.p,
        thresholds=NORMAL.ppf(groups.p) / own_loadings,
        slopes=np.where(groups.p < 1, np.sqrt(groups.rho) / own_loadings, 0),
        exposures=groups.exposures / scale,
        means=groups.means / scale,
        deviations=groups.deviations / scale,
    )


def build(given: Arguments, tol: float, workers: int) -> tuple[Model, Allocation] | None:
    """The model of a book, or None if the book cannot lose."""
    loan_means = given.losses * given.lgd
    rows = np.flatnonzero((loan_means > 0) & (given.p > 0))
    if not rows.size:
        return None
    everyone = _by_borrower(given)
    can_lose = (everyone.means > 0) & (everyone.p > 0)
    borrowers = _Borrowers(*(column[can_lose] for column in everyone))

    in_units = None if borrowers.deviations.any() else _in_common_units(borrowers.means, tol)
    money_per_amount = 1.0
    if in_units is not None:
        weights, money_per_amount = in_units
        borrowers = borrowers._replace(exposures=weights, means=weights)
    scale = 2.0 ** int(np.frexp(borrowers.exposures.sum())[1])  # the power of two above the sum, which rounds nothing

    groups, group_of_borrower = _grouped(borrowers)
    loans = _as_loans(groups, np.bincount(group_of_borrower), scale)
    used = np.unique(groups.sectors)
    sectors = [loans[groups.sectors == sector] for sector in used]
    sector_sizes = np.array([(sector.counts * sector.means) @ np.sqrt(sector.p) for sector in sectors])
    model = Model(
        sectors=sectors,
        factors=factors_of(given.sector_correlation, used, sector_sizes),
        unit=0.0 if in_units is None else 1 / scale,
        money=scale * money_per_amount,
        groups=len(loans),
        workers=workers,
    )

    place_in_borrowers = np.cumsum(can_lose) - 1  # from a place in `everyone`
    owners = given.borrowers[rows]
    group_of_row = group_of_borrower[place_in_borrowers[owners]]
    share_of_owner = loan_means[rows] / everyone.means[owners]
    return model, Allocation(rows, group_of_row, share_of_owner / loans.counts[group_of_row])
