"""What the input's own error allows, whatever the arithmetic. docs/bounds.md derives it.

Everything is in base-2 logarithms, since 3^n and the moments pass the range of any float.
"""

import functools
import math

import numpy as np

from ._checks import Array
from ._compiled import _solve
from ._numbers import EXACT, Numbers

_MARGIN = math.log2(1.0001)  # for the rounding of the logarithms
_CHECKED_FOR_SIGN = 2000


def log_choose(n: int, count: int) -> Array:
    """log2 C(n, j) for j = 0..count-1."""
    j = np.arange(1.0, count)
    return np.concatenate([[0.0], np.cumsum(np.log2((n + 1 - j) / j), dtype=np.longdouble).astype(float)])


def power(log2: float) -> float:
    return 2.0**log2 if not log2 >= 1024 else math.inf


class Budget:
    """The weights w_j = C(n, j) 2^j, set against one row's moments and errors."""

    def __init__(self, numbers: Numbers, n: int) -> None:
        count = min(len(numbers), n + 1)
        weights = log_choose(n, count) + np.arange(count)
        self.complete = count == n + 1
        self.shares = weights + numbers.log_sizes[:count]
        self._errors = weights + numbers.log_errors[:count]
        self._gain = 0.0 if numbers.gain is None else numbers.gain[:count]
        # Element K - 1 is the cost of dropping the moments from K on.
        self._tails = self._by_cut(np.logaddexp2(self.shares, self._errors))

    def _by_cut(self, terms: Array) -> Array:
        return np.append(terms[1:], EXACT if self.complete else math.inf)

    @property
    def log_condition(self) -> float:
        return float(np.logaddexp2.reduce(self.shares))

    def negligible_from(self, bits: int) -> int | None:
        """The fewest moments to keep so that the rest move the law by less than 2^-bits."""
        small = np.flatnonzero(self._tails < -bits - 1)
        return int(small[0]) + 1 if len(small) else None

    def best_cut(self, tol: float) -> tuple[int, float]:
        """How many moments to keep, all if that meets `tol`, and log2 of the bound."""
        bounds = np.logaddexp2(np.logaddexp2.accumulate(self._errors), self._tails) + _MARGIN
        if tol > 0 and bounds[-1] <= math.log2(tol):
            return len(bounds), float(bounds[-1])
        kept = len(bounds) - int(np.argmin(bounds[::-1]))
        return kept, float(bounds[kept - 1])

    def runs_out(self, tol: float) -> bool:
        """Whether there are too few moments, however exact."""
        return not np.min(self._by_cut(self.shares)) + _MARGIN < math.log2(tol)

    def digits_needed(self, tol: float) -> int:
        """The significant digits d at which a relative error of 10^(1-d) meets `tol`."""
        moved = self.shares + self._gain
        moved[0] = EXACT
        total = np.logaddexp2.accumulate(moved)
        allowed = math.log2(tol) - total[-1]
        if not self.runs_out(tol):
            with np.errstate(all="ignore"):
                spare = tol - np.exp2(self._by_cut(self.shares) + _MARGIN)
                allowed = np.max(
                    (np.log2(spare) - np.logaddexp2(total, self._by_cut(moved)))[spare > 0], initial=allowed
                )
        if allowed >= 0:
            return 1
        # The given moments are rounded too, which may hide a little of their size.
        return math.ceil(1 - float(allowed - 0.02 - 2.0**allowed) * math.log10(2))


@functools.lru_cache(maxsize=64)
def storing_error(dtype: type, tol: float) -> float:
    """The summed error of rounding a wide result to the type."""
    return max(0.51 * float(np.finfo(dtype).eps), 2.0**-69) * (1 + tol)


def room(dtype: type, tol: float) -> float:
    """The part of `tol` that is left for the input's error, for the purpose of advice."""
    return max(tol - storing_error(dtype, tol), tol / 2)


def largest_reliable_n(numbers: Numbers, n: int, tol: float) -> int:
    """The largest size up to n that the moments settle within `tol`; the bound grows with the size."""
    good, bad = 0, n + 1
    while bad - good > 1:
        middle = (good + bad) // 2
        if power(Budget(numbers, middle).best_cut(tol)[1]) <= tol:
            good = middle
        else:
            bad = middle
    return good


def misfit(numbers: Numbers) -> int | None:
    """The index of the first moment that is not finite, out of range or rising."""
    index: int | None = _solve.misfit(*numbers.floats()) if numbers.is_one(0) else 0
    return index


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
