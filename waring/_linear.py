"""Integer or rational combinations of the sums S_j, in ball arithmetic."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _balls, _budget, _flint, _numbers, _refusals, _width
from ._interrupt import checkpoint
from ._sums import GivenSums


def z_coefficients(r: int, count: int, at_least: bool) -> list[int]:
    """The first `count` coefficients of Z^r / (1 + Z)^(r + 1), or of Z^r / (1 + Z)^r."""
    power = r + (not at_least)
    coefficients = [0] * min(r, count) + [1] * (r < count)
    for t in range(1, count - r):
        coefficients.append(-coefficients[-1] * (power + t - 1) // t)
    return coefficients


@contextmanager
def _sums(given: GivenSums, row: int) -> Iterator[tuple[Any, list[Any]]]:
    """flint, at enough bits for any cancellation, and one row's sums as balls. Impossible sums are refused."""
    moments, sums = given.numbers(row), given.as_sums(row)
    if error := _refusals.malformed(given, row, moments) or _refusals.contradicted(given, moments):
        raise error
    with _flint.precision(_width.sure_bits(given.count, np.float64) + int(sums.log_sizes.max())) as flint:
        yield flint, [_flint.to_ball(flint, parts) for parts in sums.parts()]


def bonferroni(given: GivenSums, row: int, r: int) -> tuple[Any, Any]:
    """The best of the partial sums for P[N >= r], which fall on either side of it in turn."""
    dtype = given.dtype
    lower, upper = dtype(r <= 0), dtype(r <= given.n)
    with _sums(given, row) as (flint, sums):
        total = flint.arb(0)
        for j, coefficient in enumerate(z_coefficients(r, given.count, True)[r:] if r > 0 else [], r):
            checkpoint()
            total += coefficient * sums[j]
            if coefficient < 0 or j == given.n:
                lower = max(lower, _balls.directed(*_balls.dyadic(total.lower()), False, dtype))
            if coefficient > 0 or j == given.n:
                upper = min(upper, _balls.directed(*_balls.dyadic(total.upper()), True, dtype))
            if lower > upper or (coefficient > 0 and total < 0) or (coefficient < 0 and total > 1):
                raise _refusals.impossible(given, given.numbers(row), f"bounds on P[N >= {r}] that cross")
    return lower, upper


def expectation(given: GivenSums, row: int, values: Sequence[Any]) -> tuple[Any, float]:
    """Σ S_j Δ^j values[0], and the most by which the sums' own errors can move it."""
    with _sums(given, row) as (flint, sums):
        total, differences = flint.arb(0), [flint.arb(p) / q for p, q in (value.as_integer_ratio() for value in values)]
        for ball in sums:
            checkpoint()
            total += ball * differences[0]
            differences = [after - before for before, after in zip(differences, differences[1:], strict=False)]
        middle = _numbers.Numbers.from_parts([(*_balls.dyadic(total.mid()), _numbers.EXACT)]).floats()[0][0]
        return middle, _budget.power(_numbers.log_size(*_balls.dyadic(total.rad())))
