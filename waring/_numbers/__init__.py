"""Numbers of any type, and formulas, read as exact rationals that each carry an error. Start at row.py.

row.py              `Parts`, one such number, and `Numbers`, a row of them
reading.py          reads a row of floats, fractions, text, Decimal, mpmath, gmpy2, SymPy or FLINT numbers
precision.py        infers how such a row was rounded, where its type does not say
formula.py          reads a row from a function of k, evaluated in ball arithmetic
array_formula.py    wraps such a function, and splits one that returns an array into one for each element
float_detection.py  finds the rounded numbers that such a function uses on its way
logarithms.py       turns a row of logarithms into the numbers themselves
packing.py          turns a row of balls into fixed point all at once, for the short cut
balls.py            access to FLINT, and conversions to and from its balls
log2.py             sizes as base-2 logarithms, because they pass the range of any float
"""

from .row import EXACT, Numbers, Parts, binomials, float_error

__all__ = ["EXACT", "Numbers", "Parts", "binomials", "float_error"]
