"""Sizes as base-2 logarithms. The logarithm of 0 is -inf."""

import math

_HUGE = 10**300


def clamp(exponent: int) -> float:
    """An integer exponent as a float, however large it is."""
    return float(exponent if -_HUGE < exponent < _HUGE else _HUGE if exponent > 0 else -_HUGE)


def size(numerator: int, denominator: int, exponent: int) -> float:
    """log2 |numerator / denominator · 2^exponent|."""
    if numerator == 0 or denominator == 0:
        return -math.inf
    return math.log2(abs(numerator)) - math.log2(denominator) + clamp(exponent)


def add(a: float, b: float) -> float:
    """log2(2^a + 2^b)."""
    low, high = (a, b) if a < b else (b, a)
    return high if low == -math.inf or high == math.inf else high + math.log2(1 + 2.0 ** (low - high))


def power(log2: float) -> float:
    return 2.0**log2 if not log2 >= 1024 else math.inf


def power_text(log2: float) -> str:
    """2^log2 to two digits, however far outside the range of floats."""
    if abs(log2) < 1000 or not math.isfinite(log2):
        return f"{2.0**log2:.2g}"
    exponent, fraction = divmod(log2 * math.log10(2), 1)
    return f"{10**fraction:.1f}e{exponent:+.0f}"
