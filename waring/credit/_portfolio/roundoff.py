"""How much a sector's transform is rounded. Each count is in units of a double's roundoff, 2⁻⁵³.

Loans that agree in p or in ψ, exactly or nearly, repeat the same rounding error. So the errors of different loans are
added in full, and are not taken to cancel. Errors at different nodes do cancel, if they change with p.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._common import Array
from .loans import Loans

_PER_NODE = 4  # for what does not grow with the loans: the node's weight, the sector's table and the inversion
_PER_PSI = 2  # for a loan's ψ, or for its mass on the cells of rare.py
_PER_ODDS = 2  # for a loan's odds in rare.py, and for its part in the FFT there
_LEAST_SLOPE = 1e-6  # a loan with a lower one may have the same p at every node, to the last bit


@dataclass(frozen=True)
class Roundoffs:
    """Each field has a count for each node of the factor, or one count that holds at every node."""

    varying: Array | float  # errors that change with p, and so from node to node
    repeated: Array | float  # errors that may go the same way at every node

    def __add__(self, other: Roundoffs) -> Roundoffs:
        return Roundoffs(self.varying + other.varying, self.repeated + other.repeated)


OF_ANY_NODE = Roundoffs(varying=0, repeated=_PER_NODE)


def of_exponent(counts: Array) -> Roundoffs:
    """For groups of these sizes whose log(q + p ψ) has a small relative error, as in small.py.

    What is rounded is then the phase: the mean loss times the frequency. The transform dies out at a frequency of about
    1 over the loss's deviation, and the mean over the deviation is about the root of the number of defaults.
    """
    return Roundoffs(varying=0, repeated=math.sqrt(counts.sum()))


def of_factors(loans: Loans, p: Array, by_logarithm: Array) -> Roundoffs:
    """For these loans' factors q + p ψ. `p` is as [group, node], and is 0 where a loan is left to rare.py.

    A plain factor is rounded once, however unlikely its default is. The error of ψ enters once for each default.
    A logarithm (powers.py) avoids the first error, and for a fixed loss it avoids the second too.
    """
    plain_counts = np.where(by_logarithm, 0.0, loans.counts)
    counts_with_rounded_psi = np.where(loans.is_random, loans.counts, plain_counts)
    of_products = Roundoffs(varying=plain_counts @ (p > 0), repeated=_PER_PSI * counts_with_rounded_psi @ p)
    return of_products + of_exponent(loans.counts[by_logarithm])


def of_rare_series(loans: Loans, log_none: Array, *, is_compensated: bool) -> Roundoffs:
    """For the series of rare.py. `log_none` is log P[none of its loans defaults], at each node.

    The series adds up masses whose total is about the mean number of defaults. Unless that sum is compensated, each
    group rounds it once more.
    """
    defaults = -log_none  # since log q is about -p
    additions = 0 if is_compensated else len(loans)
    return Roundoffs(varying=_PER_ODDS * defaults, repeated=(_PER_PSI + additions) * defaults)


def over_nodes(loans: Loans, roundoffs: Roundoffs, weights: Array) -> float:
    """The count for a sum over the nodes, with these weights."""
    varying, repeated = weights * roundoffs.varying, weights * roundoffs.repeated
    if loans.slopes.min() < _LEAST_SLOPE:
        return float(varying.sum() + repeated.sum())
    return float(np.linalg.norm(varying) + repeated.sum())  # independent errors add up as the root of their squares
