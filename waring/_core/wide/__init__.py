"""Laws from exact moments, by W′ on wide integers. Start at solver.pyx.

solver.pyx     `solve`, which calls the three files below in turn
division.pxi   turns each moment into a fixed-point number
integers.pxi   runs the recursion on those, exactly
rounding.pxi   multiplies by the binomial coefficients, and rounds to floats

docs/proofs/big-integers.md bounds the error.
"""

from ..dispatch import SIMD, load_solver

load_solver(__name__, SIMD.replace("avx512", "avx2"))  # an integer's digits come in fours, too few for eight lanes

from .solver import Integers, capacity, ratios, solve, solve_packed

__all__ = ["Integers", "capacity", "ratios", "solve", "solve_packed"]
