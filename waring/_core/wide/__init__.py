"""Laws from exact moments, by W′ on wide integers. Start at solver.pyx.

division.pxi turns each moment into fixed point, and integers.pxi runs the recursion.
"""

from ..dispatch import SIMD, load_solver

load_solver(__name__, SIMD.replace("avx512", "avx2"))  # its numbers come in four digits at a time

from .solver import Integers, capacity, ratios, solve

__all__ = ["Integers", "capacity", "ratios", "solve"]
