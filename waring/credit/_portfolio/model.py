"""From the arguments of `Portfolio` to the model that is solved: loans to borrowers, groups and sectors."""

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
_MOST_UNITS = 100  # in the smallest loss, if losses are rounded: any are nearly multiples of some tiny unit
_FIXED_BELOW = 1e-10  # a standard deviation of this share of the mean loss is far below the finest tol


class Model(NamedTuple):
    """A book whose losses add up to at most 1. Loans that cannot lose are in no sector."""

    sectors: list[Loans]
    factors: Factors
    unit: float  # of which every loss is a multiple, or 0
    money: float  # the amount that a loss of 1 stands for
    groups: int  # of equal borrowers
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
    exposures: Array
    means: Array
    deviations: Array
    p: Array
    rho: Array
    sectors: Array


def _by_borrower(given: Arguments) -> _Borrowers:
    """Add up each borrower's loans. A fixed loss is its own exposure."""
    exposures, means, deviations = (
        np.bincount(given.borrowers, given.losses * share) for share in (1, given.lgd, given.lgd_std)
    )
    is_random = deviations > _FIXED_BELOW * means
    a_row = np.empty(len(means), np.intp)
    a_row[given.borrowers] = np.arange(len(given.p))
    sectors = merged_sectors(given.sector_correlation, given.sectors[a_row])
    exposures, deviations = np.where(is_random, exposures, means), np.where(is_random, deviations, 0)
    return _Borrowers(exposures, means, deviations, given.p[a_row], given.rho[a_row], sectors)


def _in_common_units(losses: Array, tol: float) -> tuple[Array, float] | None:
    """The losses as whole numbers of a unit, and that unit, if they are that or very nearly."""
    for slack in (_DOUBLE_ROUNDING, ROUNDING_SHARE * tol):
        try:
            weights, unit = common_unit(losses, slack)
        except ValueError:
            continue
        if slack == _DOUBLE_ROUNDING or weights.min() <= _MOST_UNITS:
            return weights.astype(float), unit
    return None


def _grouped(borrowers: _Borrowers) -> tuple[_Borrowers, Array]:
    """One of each kind of borrower, the largest first; and the kind of each borrower."""
    order = np.argsort(-borrowers.means)
    if (np.diff(borrowers.means[order]) == 0).any():
        order = np.lexsort((*borrowers, -borrowers.means))
    is_first = np.arange(len(order)) == 0
    for column in borrowers:
        is_first[1:] |= np.diff(column[order]) != 0
    kinds = np.empty(len(order), np.intp)
    kinds[order] = np.cumsum(is_first) - 1
    return _Borrowers(*(column[order[is_first]] for column in borrowers)), kinds


def _as_loans(kinds: _Borrowers, counts: Array, scale: float) -> Loans:
    own = np.sqrt(1 - kinds.rho)
    return Loans(
        groups=np.arange(len(counts)),
        counts=counts.astype(np.int64),
        p=kinds.p,
        thresholds=NORMAL.ppf(kinds.p) / own,
        slopes=np.where(kinds.p < 1, np.sqrt(kinds.rho) / own, 0),
        exposures=kinds.exposures / scale,
        means=kinds.means / scale,
        deviations=kinds.deviations / scale,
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
    if in_units is not None:
        borrowers = borrowers._replace(exposures=in_units[0], means=in_units[0])
    scale = 2.0 ** int(np.frexp(borrowers.exposures.sum())[1])  # a power of two rounds nothing
    unit, money = (0.0, scale) if in_units is None else (1 / scale, scale * in_units[1])

    kinds, kind_of_borrower = _grouped(borrowers)
    loans = _as_loans(kinds, np.bincount(kind_of_borrower), scale)
    used = np.unique(kinds.sectors)
    sectors = [loans[kinds.sectors == sector] for sector in used]
    spreads = np.array([(own.counts * own.means) @ np.sqrt(own.p) for own in sectors])
    model = Model(sectors, factors_of(given.sector_correlation, used, spreads), unit, money, len(loans), workers)

    owners = given.borrowers[rows]
    groups = kind_of_borrower[(np.cumsum(can_lose) - 1)[owners]]
    return model, Allocation(rows, groups, loan_means[rows] / everyone.means[owners] / loans.counts[groups])
