"""Turn logarithms into the numbers themselves, with their errors."""

import math

import numpy as np

from .._common import Array
from .._common.interrupt import checkpoint
from . import balls, log2
from .row import EXACT, Numbers, Parts


def exponentiate(logs: Numbers, uncertainty: float | None, bits: int, count: int) -> Numbers:
    """The numbers whose natural logarithms are `logs`; a logarithm of -inf gives an exact zero.

    `uncertainty` is relative to the logarithm in `logs`, and here is made to cover the moment too.
    """
    logs = logs.refined(bits + 2, count)
    parts: list[Parts] = []
    with balls.precision(bits + balls.GUARD_BITS) as flint:
        for j, (numerator, denominator, exponent, error) in zip(range(count), logs.parts(), strict=False):
            checkpoint()
            size = log2.size(numerator, denominator, exponent)
            if denominator == 0 or (size > 10 and numerator > 0):
                parts.append((0, 1, 0, EXACT) if numerator < 0 else (int(numerator > 0), 0, 0, EXACT))
                continue
            flint.ctx.prec = bits + balls.GUARD_BITS + int(min(max(size, 0), 10_000))
            if uncertainty and j > 0:
                error = max(error, math.log2(uncertainty))
            *value, radius = balls.parts_of(balls.to_ball(flint, (numerator, denominator, exponent, EXACT)).exp())
            # |exp(x + e) - exp(x)| <= exp(x) |e| exp(|e|)
            moved = log2.add(log2.size(*value), radius) + error + 2.0 ** min(error, 1000) / math.log(2)
            parts.append((value[0], value[1], value[2], log2.add(radius, moved)))
    numbers = Numbers.from_parts(parts, logs.rounded)
    numbers.bits, numbers.types, numbers.scaling = bits, logs.types, logs.scaling
    numbers.evaluate = lambda bits, count: exponentiate(logs, uncertainty, bits, count)
    if logs.rounded:
        numbers.gain = np.nan_to_num(np.maximum(logs.log_sizes[:count], 0), posinf=0)
    return numbers


def exponentiate_floats(
    logs: Array, relative: float, floor: int | None, uncertainty: float | None
) -> tuple[Array, Array]:
    """Long double moments and their radii, for rows of logarithms that are each within `relative`."""
    info = np.finfo(np.longdouble)
    with np.errstate(all="ignore"):
        values = np.exp(logs)
        doubts = relative * np.maximum(np.abs(logs), 1 if uncertainty else 0) + (0 if floor is None else 2.0**floor)
        # Four units in the last place are allowed for the C library's exponential.
        radii = values * (np.expm1(np.minimum(doubts, 1)) + 4 * info.eps) + info.tiny
        radii = np.where(doubts > 1, np.exp(logs + doubts) + info.tiny, radii)
    radii[logs == -np.inf] = 0
    values[:, 0] = np.where(logs[:, 0] == 0, 1, np.nan)
    return values, radii
