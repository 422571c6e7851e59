"""The one-factor copulas: events that are independent given a common factor. Start at integrator.pxi.

integrator.pxi   the integral over the factor: its error budget, and the trapezoid rule
panels.pxi       the adaptive rule, for the models in which the trapezoid rule's error is not proved
conditional.pxi  the laws given the factor
variables.pxi    the distributions in which the copulas differ
gradient.pxi     the Gaussian copula's derivatives
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import KNEE, Kind, factor_laws, gaussian_gradients, rounding, shifted_cdf

__all__ = ["KNEE", "Kind", "factor_laws", "gaussian_gradients", "rounding", "shifted_cdf"]
