"""Laws from exact moments, by W′ on wide integers. Start at solver.pyx.

division.pxi turns each moment into fixed point, and integers.pxi runs the recursion.
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import Integers, capacity, ratios, solve

__all__ = ["Integers", "capacity", "ratios", "solve"]
