"""Print the coefficients in waring/_core/normal.pxd, highest power first. Needs mpmath."""

from collections.abc import Callable

import mpmath
from mpmath import mpf

REACH = 12  # NORMAL_REACH


def interpolant(function: Callable[[mpf], mpf], nodes: list[mpf], top: int) -> tuple[list[float], list[float]]:
    """P and Q with P / Q = function at the nodes, where P has the degree `top` and Q(0) = 1."""
    bottom = len(nodes) - 1 - top
    rows = [[x**i for i in range(top + 1)] + [-function(x) * x**i for i in range(1, bottom + 1)] for x in nodes]
    solution = [float(c) for c in mpmath.lu_solve(mpmath.matrix(rows), [function(x) for x in nodes])]
    return solution[top::-1], [*solution[:top:-1], 1.0]


def power_of_two() -> list[float]:
    """2^r on [-1/2, 1/2], through the 11 roots of a Chebyshev polynomial."""
    nodes = [mpmath.cospi(mpf(2 * i + 1) / 22) / 2 for i in range(11)]
    return interpolant(lambda r: 2**r, nodes, 10)[0]


def scaled_tail() -> tuple[list[float], list[float]]:
    """Φ(-x) exp(x²/2) on [0, REACH], through the 18 roots of a Chebyshev polynomial in t = x / (x + 3)."""
    points = [(1 - mpmath.cospi(mpf(2 * i + 1) / 36)) / 2 * REACH / (REACH + 3) for i in range(18)]
    return interpolant(lambda x: mpmath.ncdf(-x) * mpmath.exp(x * x / 2), [3 * t / (1 - t) for t in points], 8)


if __name__ == "__main__":
    mpmath.mp.dps = 80
    for name, coefficients in zip(("power", "top", "bottom"), (power_of_two()[:-1], *scaled_tail()), strict=True):
        print(f"    cdef vec {name} = splat({coefficients[0]!r})")
        for c in coefficients[1:]:
            print(f"    {name} = multiply_add({name}, {'r' if name == 'power' else 'x'}, splat({c!r}))")
