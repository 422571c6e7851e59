"""From the moments μ_k to the law of N. Start at pmf.py. A call that its short cut declines goes through:

options.py      check the keyword arguments
input.py        read `mu` into rows of floats, or of exact numbers with errors
solve.py        solve each row, in _core/floats or else in wide.py; outcome.py says how it went
refusals.py     word the error for a row that failed

A formula that returns only narrow balls leaves after input.py, by the short cut in plain_formula.py.

Those steps share three files:

input_error.py  bounds what rounding in the input does to the law
validity.py     finds impossible moments
bits_needed.py  sizes the wide numbers

Each other public function has a file of its own:

exact.py        exact_pmf
enclose.py      enclose, which runs Waring's formula on the balls of ball_law.py
logpmf.py       logpmf, which does so too
diagnose.py     diagnose
inverse.py      moments
samples.py      sample_moments
"""

from .diagnose import Diagnostics, diagnose
from .enclose import enclose
from .exact import exact_pmf
from .input import Input, Moments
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
    "Moments",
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
