"""Events that are independent given a common random probability Θ.

Summing or integrating over Θ adds positive terms only, so it stays accurate where the moments E[Θ^k]
would have to be known to dozens of digits.

The source, whose kernels are in _core/mixture:

_laws.py        pmf and beta, which need no quadrature
_integrate.py   integrate
_scipy_law.py   reads the distribution that `integrate` is given
_quadrature.py  its adaptive rule, and the error for a `tol` out of reach, which `credit` raises too
"""

from ._integrate import integrate
from ._laws import beta, pmf

__all__ = ["beta", "integrate", "pmf"]
