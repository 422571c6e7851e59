"""The count of independent events with unequal probabilities, after White and Greville (1959).

In every function p[..., i] is the probability of event i, and leading axes are a batch. Results are doubles.

The source, whose kernels are in _core/independent:

_laws.py      pmf, table and moments; start here
_weights.py   the law of a weighted count, which the copulas use too
_counts.py    exactly and at_least
_logpmf.py    logpmf
_gradient.py  gradient
_input.py     checks `p` for them all
"""

from ._counts import at_least, exactly
from ._gradient import gradient
from ._laws import moments, pmf, table
from ._logpmf import logpmf

__all__ = ["at_least", "exactly", "gradient", "logpmf", "moments", "pmf", "table"]
