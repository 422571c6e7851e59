"""Events that are independent given a common random probability Θ.

Summing or integrating over Θ adds positive terms only, so it stays accurate where the moments E[Θ^k]
would have to be known to dozens of digits.

The source is _laws.py for `pmf` and `beta`, and _integrate.py on _quadrature.py, which `credit` also uses.
"""

from ._integrate import integrate
from ._laws import beta, pmf

__all__ = ["beta", "integrate", "pmf"]
