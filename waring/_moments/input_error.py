"""The error in a law that comes from rounding in its moments, and from leaving moments out.

Moment j has the weight w_j = C(n, j) 2^j: an error e in it moves the law by at most w_j e.
docs/proofs/floats.md derives this.

Sizes are base-2 logarithms here, because w_j and the moments pass the range of any float.
"""

import bisect
import functools
import math
from collections.abc import Callable

import numpy as np

from .._common import Array
from .._core import floats
from .._numbers import EXACT, Numbers

_MARGIN = math.log2(1.0001)  # that of `floats.best_cut`, which also covers the rounding of the logarithms
_SUM_BITS = 32  # of room below the largest long double, so that a sum of terms stays finite
_DIGITS_MARGIN = 0.02  # bits, so that the digits that are advised are not on the very edge of `tol`
# A wide entry has a relative error below 2^-69. It is then rounded: by half an epsilon, and a little for that error.
_WIDE_ERROR = 2.0**-69
_STORING_EPSILONS = 0.51


def log_weights(n: int, count: int) -> Array:
    """log2 w_j for j = 0..count-1."""
    j = np.arange(1.0, count)
    return np.concatenate([[0.0], np.cumsum(np.log2((n + 1 - j) / j) + 1, dtype=np.longdouble).astype(float)])


class Sensitivity:
    """How far one row's moments can move the law of n events. `terms` are log2 w_j μ_j, which add up to κ."""

    def __init__(self, numbers: Numbers, n: int) -> None:
        count = min(len(numbers), n + 1)
        weights = log_weights(n, count)
        self._n, self.complete = n, count == n + 1
        self.terms = weights + numbers.log_sizes[:count]
        self._errors = weights + numbers.log_errors[:count]
        self._gain = 0.0 if numbers.gain is None else numbers.gain[:count]

    def _first_dropped(self, terms: Array) -> Array:
        """Element K - 1 is term K, which bounds the cost of keeping only K moments."""
        return np.append(terms[1:], EXACT if self.complete else math.inf)

    @property
    def log_condition(self) -> float:
        return float(np.logaddexp2.reduce(self.terms))

    def negligible_from(self, bits: int) -> int | None:
        """The fewest moments to keep so that the rest move the law by less than 2^-bits."""
        small = np.flatnonzero(self._first_dropped(np.logaddexp2(self.terms, self._errors)) < -bits - 1)
        return int(small[0]) + 1 if len(small) else None

    def best_cut(self, tol: float) -> tuple[int, float]:
        """How many moments to keep, all if that meets `tol`, and the error bound that goes with them."""
        info = np.finfo(np.longdouble)
        # Clipping raises what is too small to matter, and lowers only what is far too large to be kept.
        logs = np.clip([self.terms, self._errors], info.minexp, info.maxexp - _SUM_BITS)
        whole = np.floor(logs)
        terms, errors = np.ldexp(np.exp2(logs - whole).astype(np.longdouble), whole.astype(np.intc))
        return floats.best_cut(terms, errors, self._n, tol)

    def runs_out(self, tol: float) -> bool:
        """Whether there are too few moments, however exact."""
        return not np.min(self._first_dropped(self.terms)) + _MARGIN < math.log2(tol)

    def digits_needed(self, tol: float) -> int:
        """The significant digits d at which a relative error of 10^(1-d) meets `tol`."""
        # A relative error δ moves the law by δ 2^total[K - 1] if K moments are kept. `allowed` is log2 of the
        # largest δ that meets tol for some K, once the dropped moments have had their part of it.
        moved = self.terms + self._gain
        moved[0] = EXACT
        total = np.logaddexp2.accumulate(moved)
        allowed = math.log2(tol) - total[-1]
        if not self.runs_out(tol):
            with np.errstate(all="ignore"):
                spare = tol - np.exp2(self._first_dropped(self.terms) + _MARGIN)
                allowed = np.max(
                    (np.log2(spare) - np.logaddexp2(total, self._first_dropped(moved)))[spare > 0], initial=allowed
                )
        if allowed >= 0:
            return 1
        # κ came from the rounded moments, so the true one may be a little larger: take off a margin for that.
        return math.ceil(1 - float(allowed - _DIGITS_MARGIN - 2.0**allowed) * math.log10(2))


@functools.lru_cache(maxsize=64)
def storing_error(dtype: type, tol: float) -> float:
    """The summed error of rounding a wide result to the type."""
    return max(_STORING_EPSILONS * float(np.finfo(dtype).eps), _WIDE_ERROR) * (1 + tol)


def room(dtype: type, tol: float) -> float:
    """The part of `tol` that advice may count on for the input's error, after storing the result."""
    return max(tol - storing_error(dtype, tol), tol / 2)


def largest_reliable_n(n: int, is_reliable: Callable[[int], bool]) -> int:
    """The largest number of events, up to n, that passes the test; or -1. The error only grows with the events."""
    return bisect.bisect_left(range(n + 1), True, key=lambda events: not is_reliable(events)) - 1
