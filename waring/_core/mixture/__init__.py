"""Laws of events that are independent given a common factor.

binomial.pxi     mixtures of binomial laws
integrator.pxi   every one-factor copula: the quadrature over its factor
conditional.pxi  the laws given the factor
variables.pxi    the distributions in which the copulas differ, with Φ in normal.pxd
gradient.pxi     the Gaussian copula's derivatives
book.pxi         a loan book with any losses, given the factor
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import (
    KNEE,
    Kind,
    betas,
    book_means,
    book_pass,
    contagions,
    factor_laws,
    gaussian_gradients,
    halved,
    mixtures,
    rounding,
    shifted_cdf,
)

__all__ = [
    "KNEE",
    "Kind",
    "betas",
    "book_means",
    "book_pass",
    "contagions",
    "factor_laws",
    "gaussian_gradients",
    "halved",
    "mixtures",
    "rounding",
    "shifted_cdf",
]
