"""What a few moments prove: the least and the greatest value of a quantity, over every law that has them.

`mu` holds μ_0 = 1, μ_1, ..., μ_m of n events along its last axis, for any m up to n, where μ_k is the probability
that k given events all occur. Leading axes are a batch. The number types and their errors are those of `waring.pmf`.
Each bound is a pair (lower, upper). It is proved to hold for every law whose moments are within their errors of `mu`,
and it is sharp: such a law comes within `tol` times the range of the values of each end.

The source starts at _expectations.py and _quantiles.py. Under them:

_input.py        reads the moments and the values, and runs a batch
_counts.py       all laws on 0..n: one linear program
_mixtures.py     mixtures of binomial laws: that program on ever finer grids, proved by _bernstein.py
_one_mixture.py  exact moments that only one mixture has
_simplex.py      solves the program of _program.py, with proposals from _tableau.py and _core/exchange.pyx
"""

from ._expectations import at_least, expect, extremes
from ._quantiles import expected_shortfall, ppf

__all__ = ["at_least", "expect", "expected_shortfall", "extremes", "ppf"]
