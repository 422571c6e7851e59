"""How much a sector's transform is rounded, as a number of roundoffs. One roundoff is a double's, 2⁻⁵³.

Loans that agree in p or in ψ, exactly or nearly, make the same rounding error. So the errors of different loans are
added in full, and are not taken to cancel. Errors at different nodes partly cancel, if the rounded numbers differ.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._common import Array
from ..._common.rounding import UNIT_ROUNDOFF
from .grid import Grid
from .loans import Conditional, Loans

_PER_NODE = 4  # for what does not grow with the loans: the node's weight, the sector's table and the inversion
_PER_PSI = 2  # for a loan's ψ; rare.py has in its place a mass that is shared among eight cells
_PER_ODDS = 2  # for a loan's odds p / q in rare.py, and for the FFT that adds up their terms
_LEAST_MAGNIFICATION = 2  # errors that are not magnified at all were measured at up to 1.4 times their count
# The share of an independent error that may keep its sign. A product of numbers near 1 - 1e-8 has such a bias.
_BIAS = 1 / 4
# A number that stays the same to its last bit is rounded the same way at every node.
_LEAST_DERIVATIVE = 1e-10  # dp / dz; above it q changes, even between the closest nodes that nodes.py allows
_LEAST_SLOPE = 1e-6  # above it, the odds change


@dataclass(frozen=True)
class Roundoffs:
    """Each field has a number for each node of the factor, or one number that holds at every node."""

    independent: Array | float  # errors that are independent from node to node
    systematic: Array | float  # errors that may go the same way at every node

    def __add__(self, other: Roundoffs) -> Roundoffs:
        return Roundoffs(self.independent + other.independent, self.systematic + other.systematic)


OF_ANY_NODE = Roundoffs(independent=0, systematic=_PER_NODE)


def column_sums(terms: Array) -> Array:
    """By pairwise summation, whose error hardly grows with the terms. NumPy uses it only along a contiguous axis."""
    return np.asarray(np.asfortranarray(terms).sum(axis=0))


def of_logarithms(group_sizes: Array) -> Roundoffs:
    """For loans that enter as exp(Σ log(q + p ψ)), where that sum has a small relative error: small.py and powers.py.

    The sum's largest part is the phase, the mean loss times the frequency. The transform dies out at a frequency of
    about 1 over the loss's deviation. The phase is then about the root of the number of defaults, and so at most the
    root of the number of loans.
    """
    return Roundoffs(independent=0, systematic=math.sqrt(group_sizes.sum()))


def of_factors(loans: Loans, given: Conditional, by_logarithm: Array) -> Roundoffs:
    """For loans that are multiplied in as q + p ψ. At the nodes where rare.py takes a loan instead, its p is 0 here.

    A plain q + p ψ is rounded once, but by no more than about p. The error of ψ enters once for each default.
    A logarithm (powers.py) avoids the first error, and for a fixed loss it avoids the second too.
    """
    plain_loans = np.where(by_logarithm, 0.0, loans.counts)
    of_one_loan = np.minimum(given.p, UNIT_ROUNDOFF) / UNIT_ROUNDOFF  # as [group, node]
    derivatives = loans.slopes[:, None] * given.density  # dp / dz
    q_changes = derivatives >= _LEAST_DERIVATIVE
    of_products = Roundoffs(
        independent=plain_loans @ np.where(q_changes, of_one_loan, 0),
        systematic=plain_loans @ np.where(q_changes, 0, of_one_loan),
    )
    loans_with_rounded_psi = np.where(loans.is_random, loans.counts, plain_loans)
    of_psi = Roundoffs(independent=0, systematic=_PER_PSI * (loans_with_rounded_psi @ given.p))
    return of_products + of_psi + of_logarithms(loans.counts[by_logarithm])


def of_rare_series(loans: Loans, log_none: Array, *, is_compensated: bool) -> Roundoffs:
    """For the series of rare.py. `log_none` is log P[none of its loans defaults], at each node.

    The series adds up masses whose total is about the mean number of defaults. Unless that sum is compensated, each
    group rounds it once more.
    """
    defaults = -log_none  # since log q is about -p
    additions = 0 if is_compensated else len(loans)
    of_odds, of_masses = _PER_ODDS * defaults, (_PER_PSI + additions) * defaults
    if loans.slopes.min() < _LEAST_SLOPE:
        return Roundoffs(independent=0, systematic=of_odds + of_masses)
    return Roundoffs(independent=of_odds, systematic=of_masses)


def in_tail_probability(transforms: Array, roundoffs: Roundoffs, weights: Array, grid: Grid) -> float:
    """The error that one sector's rounding adds to P[L > x]. `transforms` has a row for each of the weighted nodes.

    Roundoffs are relative to the transform, which is largest at its first point, s = damping. Undoing the damping
    multiplies that by the grid's gain. So errors are magnified most where the loss is far below the top.
    """
    magnifications = np.maximum(grid.gain * transforms[:, 0].real, _LEAST_MAGNIFICATION)
    one_roundoff = UNIT_ROUNDOFF * weights * magnifications
    independent, systematic = one_roundoff * roundoffs.independent, one_roundoff * roundoffs.systematic
    # Independent errors add up in their squares, but no number of nodes averages out their bias.
    after_cancelling = max(np.linalg.norm(independent), _BIAS * independent.sum())
    return float(after_cancelling + systematic.sum())
