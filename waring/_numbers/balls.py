"""Access to python-flint, and conversions for its type `arb`: a ball, which is a midpoint with a proved radius.

FLINT loads on first use, and has one precision for the whole process.
"""

import functools
from typing import Any

import numpy as np

from .._core.flint_precision import WorkingPrecision
from . import log2
from .row import EXACT, Parts

GUARD_BITS = 24  # of working precision, beyond the bits wanted in a result

_RADIUS_BITS = 28  # to which an error is rounded up; FLINT keeps a radius to 30
# An error's logarithm was itself rounded. It is raised by the first of these, and by the second times its size.
_LOG_SLACK, _RELATIVE_LOG_SLACK = 1e-9, 2.0**-48


def precision(bits: int) -> WorkingPrecision:
    """For a `with` block, which gets the flint module, working at `bits` bits, while other threads wait their turn."""
    import flint

    return WorkingPrecision(flint, bits)


@functools.lru_cache(maxsize=4)
def whole_numbers(arb: Any, count: int) -> tuple[Any, ...]:
    """0, 1, ..., count - 1 as exact balls, which serve at any precision."""
    return tuple(map(arb, range(count)))


def to_ball(flint: Any, parts: Parts) -> Any:
    """An `arb` that contains a finite number and its error."""
    numerator, denominator, exponent, error = parts
    value = flint.arb((numerator, exponent))
    if denominator != 1:
        value /= denominator
    if error == EXACT:
        return value
    whole, fraction = divmod(error + _LOG_SLACK + abs(error) * _RELATIVE_LOG_SLACK, 1)
    radius = int(2.0 ** (fraction + _RADIUS_BITS)) + 1, int(whole) - _RADIUS_BITS  # its significand and exponent
    return value + flint.arb(0, radius)


def parts_of(value: Any) -> Parts:
    """The midpoint and the radius of an `arb`. One that is not finite is NaN, unless it is surely infinite."""
    if not value.is_finite():
        return Parts.not_finite(value if value.rad().is_finite() else 0)
    significand, exponent = value.mid().man_exp()
    radius, radius_exponent = value.rad().man_exp()
    return Parts(int(significand), 1, int(exponent), log2.size(int(radius), 1, int(radius_exponent)))


def midpoint(ball: Any) -> Parts:
    """The midpoint of a finite `arb`, as an exact number."""
    significand, exponent = ball.mid().man_exp()
    return Parts(int(significand), 1, int(exponent))


def directed(number: Parts, dtype: type, *, up: bool) -> Any:
    """A number without its error, clipped to [0, 1] and rounded up or down to the type."""
    numerator, denominator, exponent, _ = number
    if numerator <= 0:
        return dtype(0)
    info: np.finfo[Any] = np.finfo(dtype)
    log_size = numerator.bit_length() - denominator.bit_length() + exponent  # within 1
    log_smallest = info.minexp - info.nmant
    if log_size < log_smallest - 2:
        return info.smallest_subnormal if up else dtype(0)
    if log_size > 1:
        return dtype(1)
    # Count the number in units of 2^log_unit, the last place of a float of its size.
    log_unit = max(log_size - info.nmant - 1, log_smallest)
    units, rest = divmod(numerator << max(exponent - log_unit, 0), denominator << max(log_unit - exponent, 0))
    is_inexact = rest > 0
    if units.bit_length() > info.nmant + 1:  # `log_size` was one too low
        units, odd = divmod(units, 2)
        is_inexact = is_inexact or odd == 1
        log_unit += 1
    if up and is_inexact:
        units += 1
    rounded = np.ldexp(dtype(units), log_unit)
    return rounded if log_size < 0 else min(rounded, dtype(1))


def float_below(ball: Any, dtype: type) -> Any:
    """The lower end of a ball around a probability, rounded down to the type and clipped to [0, 1]."""
    return directed(midpoint(ball.lower()), dtype, up=False)


def float_above(ball: Any, dtype: type) -> Any:
    """The upper end of a ball around a probability, rounded up to the type and clipped to [0, 1]."""
    return directed(midpoint(ball.upper()), dtype, up=True)
