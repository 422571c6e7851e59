"""The largest sizes accepted. docs/limits.md lists them for users."""

# Events, and the sum of their weights.
EVENTS = 3 * 10**7
# The same, where a law is worked out many times over: for each tilt, level of a tree, or node of a quadrature.
REPEATED_EVENTS = 10**6
# The same, where each costs a step in Python or a pass over the law: exact moments, unequal names, Newton's method.
QUADRATIC_EVENTS = 100_000
TABLE_EVENTS = 16_000
# Past this many events a complete row of wide numbers cannot fit, so only a formula's first moments are tried.
FORMULA_EVENTS, FORMULA_MOMENTS = 50_000, 8192
# Floats in a row that has to be turned into exact numbers, for a diagnosis or a refusal.
EXAMINED_MOMENTS = 2 * 10**6
# For waring.bounds: moments, moments times events, and events in a mixture.
BOUNDING_MOMENTS, BOUNDING_CELLS, BOUNDED_MIXTURE_EVENTS = 500, 10**7, 30_000
# For periodic_contagion. Each period adds its rounding.
CONTAGION_NAMES, CONTAGION_PERIODS = 1000, 400
# For fit_defaults: years of history.
COHORTS = 10_000
LOANS, SECTORS = 10**7, 1000
# Bits in one row of wide numbers.
WIDE_BITS = 4 * 10**9
# Digits in decimal text, and the size of its exponent.
DIGITS = 100_000
# The sizes of the exponents of a row of decimals, added up.
ROW_EXPONENTS = 5 * 10**8
# Elements in the result of one call.
RESULT = 4 * 10**9
# Ages and terms in a life table.
YEARS = 10**9
PAYMENTS_PER_YEAR = 10**6
PLOTTED_LAWS = 1000
FILE_BYTES, FILE_ROWS = 2**25, 2 * 10**6
# A workbook once it is unpacked, and the rows times the columns of the sheet that is read.
WORKBOOK_BYTES, WORKBOOK_CELLS = 2**27, 10**7

SPLIT = "Split the batch among several calls."
USE_PYTHON = "Call the library from Python."
SAVE_AS_CSV = "Save the columns that are needed as CSV."
