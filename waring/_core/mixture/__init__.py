"""Mixtures of binomial laws. Start at solver.pyx.

solver.pyx    finite mixtures, beta mixtures and contagion
binomial.pxi  the one binomial or beta-binomial law that they are built from
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import betas, contagions, mixtures

__all__ = ["betas", "contagions", "mixtures"]
