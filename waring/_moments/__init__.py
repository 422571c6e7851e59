"""From the moments μ_k to the law of N. Start at pmf.py. A call that its short cut declines goes through:

options.py      check the keyword arguments
input.py        read `mu` into rows of floats, or of exact numbers with errors
solve.py        solve each row, in _core/floats or else in wide.py; outcome.py says how it went
refusals.py     word the error for a row that failed

Under them, input_error.py bounds what rounding in the input does, validity.py finds impossible moments, and
bits_needed.py sizes the wide numbers.

Each other public function has a file: exact.py, enclose.py and logpmf.py (on ball_law.py), diagnose.py, inverse.py,
and samples.py.
"""

from .diagnose import Diagnostics, diagnose
from .enclose import enclose
from .exact import exact_pmf
from .input import Input
from .inverse import moments
from .logpmf import logpmf
from .options import METHODS, PRECISIONS, checked_options
from .outcome import Outcome, Status
from .pmf import laws, pmf, table
from .samples import sample_moments
from .wide import law_from_balls

__all__ = [
    "METHODS",
    "PRECISIONS",
    "Diagnostics",
    "Input",
    "Outcome",
    "Status",
    "checked_options",
    "diagnose",
    "enclose",
    "exact_pmf",
    "law_from_balls",
    "laws",
    "logpmf",
    "moments",
    "pmf",
    "sample_moments",
    "table",
]
