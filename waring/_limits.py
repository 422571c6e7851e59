"""The largest sizes accepted. docs/limits.md lists them for users."""

EVENTS = 10**8
TABLE_EVENTS = 16_000
# Moments that are computed one at a time in Python, or that a quadratic loop runs on.
MOMENTS = 100_000
# Bits in one row of wide numbers.
WIDE_BITS = 4 * 10**9
# Digits in decimal text, and the size of its exponent.
DIGITS = 100_000
# The sum of the weights of a loss.
UNITS = 10**8
# Events, where a law is worked out many times over: for each tilt, level of a tree, or node of a quadrature.
REPEATED_EVENTS = 10**6
# Elements in the result of one call.
RESULT = 4 * 10**9
SPLIT = "Split the batch among several calls."
# Ages and terms in a life table.
YEARS = 10**9
PLOTTED_LAWS = 1000
FILE_BYTES = 2**25
FILE_ROWS = 2 * 10**6
USE_PYTHON = "Call the library from Python."
