"""Tests that a row of numbers cannot be the moments of any law."""

import numpy as np

from .._core import floats
from .._numbers import Numbers

_CHECKED_FOR_SIGN = 2000  # moments


def first_malformed(numbers: Numbers) -> int | None:
    """The index of the first moment that is not finite, out of range or rising."""
    return floats.malformed_index(*numbers.floats()) if numbers.is_one(0) else 0


def contradiction(numbers: Numbers) -> tuple[int, int] | None:
    """(k, m) such that k of m events have negative probability even if half of the digits are wrong.

    The allowance keeps moments that were merely computed with a few roundings from being called impossible.
    """
    values, radii = (array[:_CHECKED_FOR_SIGN] for array in numbers.floats())
    radii = radii + np.sqrt(radii) * np.sqrt(np.abs(values))
    with np.errstate(all="ignore"):
        for d in range(1, len(values)):
            values, radii = values[:-1] - values[1:], radii[:-1] + radii[1:]
            if len(negative := np.flatnonzero(values < -radii)):
                return int(negative[0]), int(negative[0]) + d
            if not (np.abs(values) > radii).any():
                break
    return None
