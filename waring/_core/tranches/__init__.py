"""The mean of a pool's loss up to a cap, in the one-factor Gaussian copula. Start at means.pxi.

means.pxi        the mean, integrated over the factor
derivatives.pxi  its derivatives, and its value after each default, by a backward pass
nodes.pxi        the trapezoid rule
doubt.pxi        which names are in doubt at its nodes
chances.pxi      the probabilities of default given the factor
conditional.pxi  the law of the total given the factor, below the cap

Amounts are in cells of a grid here. docs/proofs/tranches.md derives the errors.
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import integrate_derivatives, integrate_means

__all__ = ["integrate_derivatives", "integrate_means"]
