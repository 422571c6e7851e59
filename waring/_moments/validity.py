"""Tests that a row of numbers cannot be the moments of any law."""

import numpy as np

from .._core import floats
from .._numbers import Numbers

_CHECKED_FOR_SIGN = 2000  # the most moments that `contradiction` looks at, as its time grows with their square


def first_malformed(numbers: Numbers) -> int | None:
    """The index of the first moment that is not finite, out of range or rising."""
    return floats.malformed_index(*numbers.floats()) if numbers.is_one(0) else 0


def contradiction(numbers: Numbers) -> tuple[int, int] | None:
    """(k, m) such that k of m events have negative probability even if half of the digits are wrong.

    The allowance keeps moments that were merely computed with a few roundings from being called impossible.
    """
    values, radii = (array[:_CHECKED_FOR_SIGN] for array in numbers.floats())
    radii = radii + np.sqrt(radii) * np.sqrt(np.abs(values))  # a relative error e becomes e + √e
    with np.errstate(all="ignore"):
        for d in range(1, len(values)):  # after sweep d, values[k] is W′(k, k + d)
            values, radii = values[:-1] - values[1:], radii[:-1] + radii[1:]
            negative = np.flatnonzero(values < -radii)
            if negative.size > 0:
                k = int(negative[0])
                return k, k + d
            if not (np.abs(values) > radii).any():  # no sign is known, now or after more sweeps
                break
    return None
