"""`Portfolio`: value at risk, shortfall and contributions of a loan book with any losses. Start at book.py.

book.py        the class: its arguments and its answers
refine.py      halve the grid until an answer stands still
lumps.py       how fine a grid it takes to show the lumps in a law
one_factor.py  the law on one grid, with one factor
sectors.py     the same with a factor for each sector
loans.py       what those two share: the loans of one factor, and _core/loans/book.pxi
plot.py        the picture of the loss
"""

from .book import Portfolio

__all__ = ["Portfolio"]
