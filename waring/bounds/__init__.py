"""What a few moments prove: the least and the greatest value of a quantity, over every law that has them.

`mu` holds μ_0 = 1, μ_1, ..., μ_m of n events along its last axis, for any m up to n, where μ_k is the probability
that k given events all occur. Leading axes are a batch. The number types and their errors are those of `waring.pmf`.
Each bound is a pair (lower, upper). It is proved to hold for every law whose moments are within their errors of `mu`,
and it is sharp: such a law comes within `tol` times the range of the values of each end.

The source starts at _expectations.py and _quantiles.py. Under them:

_input.py        reads the moments into a family of laws, and runs a batch
_family.py       what a family offers: the least or the greatest expectation. There are three:
_counts.py       all laws on 0..n: one linear program
_mixtures.py     mixtures of binomial laws: that program on ever finer grids of their probability θ
_one_mixture.py  exact moments that only one mixture has

_program.py      the linear program, in exact rationals
_simplex.py      solves it, with proposals in doubles from _tableau.py and _core/exchange.pyx
_curve.py        a binomial law's expectation as a function of θ, in polynomial pieces
_intervals.py    a proved lower bound on such pieces, which carries a result from a grid to all of [0, 1]
"""

from ._expectations import at_least, expect, extremes
from ._quantiles import expected_shortfall, ppf

__all__ = ["at_least", "expect", "expected_shortfall", "extremes", "ppf"]
