"""`Portfolio`: value at risk, shortfall and contributions of a loan book. docs/proofs/loan-books.md has the method.

From the arguments to the model:

book.py          the class; start here
arguments.py     checks, and plain arrays
model.py         loans become borrowers, and equal borrowers become groups
loans.py         the groups of one sector, and their probabilities of default given its factor
factors.py       the sectors' correlations as shared factors, and a part of each sector's own

The control of errors:

level.py         refine until an answer's error is within its budget
resolution.py    what is refined, and which kind of estimate a book gets
estimate.py      from bands around P[L > x] to the errors of value at risk and shortfall
lumps.py         the error from lumps that a grid cannot show

Estimates:

listing.py       a small book, from a list of all its outcomes
few_defaults.py  a book whose value at risk is only a few defaults, from a list of the outcomes up to there
outcomes.py      that list, and its probabilities given the factors
steps.py         what those two estimates share: from outcomes to the tail
inversion.py     any book, from the Laplace transform of its loss
sectors.py       that transform: the product over the sectors, averaged over the factors
transform.py     one sector's transform given its factor, by the kernels in _core/loans
small.py         the same for small loans, by a Taylor series
rare.py          the same for unlikely defaults, by a series and an FFT
powers.py        the same for large groups of equal loans, by a logarithm
roundoff.py      how much those ways round a transform
grid.py          the frequencies of a transform

Averaging over the factors:

nodes.py         the nodes of one sector's factor
tables.py        a sector's results against the shared factors
points.py        the points of the shared factors: a product rule, or Sobol's

law.py has the whole distribution, and plot.py its picture.
"""

from .book import Portfolio

__all__ = ["Portfolio"]
