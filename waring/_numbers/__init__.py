"""Numbers of any type, and formulas, read as exact rationals that each carry an error. Start at row.py.

row.py              `Numbers`, one row of them
reading.py          from floats, fractions, text, Decimal, mpmath, gmpy2, SymPy and FLINT
precision.py        how a row was rounded, where its type does not say
formula.py          from a function of k, evaluated in ball arithmetic
array_formula.py    such a function that returns an array, as one for each element
float_detection.py  the rounded numbers that such a function uses on its way
logarithms.py       from the logarithms of the numbers
balls.py            access to FLINT, and conversions to and from its balls
log2.py             sizes as base-2 logarithms, because they pass the range of any float
"""

from .row import EXACT, Numbers, Parts, binomials, float_error

__all__ = ["EXACT", "Numbers", "Parts", "binomials", "float_error"]
