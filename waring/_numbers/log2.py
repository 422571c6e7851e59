"""Sizes as base-2 logarithms. The logarithm of 0 is -inf."""

import math
import sys

_HUGE = 10**300  # stands for any larger exponent; sums of many such are still finite floats
_PLAIN_TEXT = 1000  # a power of two with a smaller exponent is a normal double, which Python can print


def clamp(exponent: int) -> float:
    """An integer exponent as a float, however large it is."""
    if exponent > _HUGE:
        return float(_HUGE)
    if exponent < -_HUGE:
        return float(-_HUGE)
    return float(exponent)


def size(numerator: int, denominator: int, exponent: int) -> float:
    """log2 |numerator / denominator · 2^exponent|. It is -inf for zero, and also for a number that is not finite."""
    if numerator == 0 or denominator == 0:
        return -math.inf
    return math.log2(abs(numerator)) - math.log2(denominator) + clamp(exponent)


def add(a: float, b: float) -> float:
    """log2(2^a + 2^b)."""
    low, high = (a, b) if a < b else (b, a)
    if low == -math.inf or high == math.inf:
        return high
    return high + math.log2(1 + 2.0 ** (low - high))


def power(log2: float) -> float:
    """2^log2, or infinity where that overflows."""
    return math.inf if log2 >= sys.float_info.max_exp else 2.0**log2


def power_text(log2: float) -> str:
    """2^log2 to two digits, however far outside the range of floats."""
    if abs(log2) < _PLAIN_TEXT or not math.isfinite(log2):
        return f"{2.0**log2:.2g}"
    exponent, fraction = divmod(log2 * math.log10(2), 1)
    return f"{10**fraction:.1f}e{exponent:+.0f}"
