"""Laws of events that are independent given a common factor.

binomial.pxi has the mixtures of binomial laws, and gaussian_copula.pxi the copula, with its Φ in normal.pxd.
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import betas, contagions, gaussian_laws, halved, mixtures, rounding

__all__ = ["betas", "contagions", "gaussian_laws", "halved", "mixtures", "rounding"]
