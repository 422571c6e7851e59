"""The largest sizes accepted. docs/limits.md lists them for users."""

EVENTS = 10**8
TABLE_EVENTS = 16_000
# Moments that are computed one at a time in Python, or that a quadratic loop runs on.
MOMENTS = 100_000
# Bits in one row of wide numbers.
WIDE_BITS = 4 * 10**9
# Digits in decimal text, and the size of its exponent.
DIGITS = 100_000
