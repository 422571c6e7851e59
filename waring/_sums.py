"""The sums S_j of any events, served to the moments machinery as μ_j = S_j / C(n, j)."""

import dataclasses
import functools
from typing import Any

import numpy as np

from . import _checks, _exact, _limits, _numbers
from ._checks import Array
from ._given import Given
from ._numbers import Numbers
from ._options import float_error, parse

_VANISHING_BITS = 34_000  # any float over a binomial this long underflows


@functools.lru_cache(maxsize=4)
def _binomials(n: int, count: int) -> list[int]:
    advice = "For many rare events, pass waring.pmf the first few S_j / C(n, j), along with n."
    _checks.limit(
        "the size in bits of the binomials", count * min(n, count * n.bit_length()), _limits.WIDE_BITS // 4, advice
    )
    return _exact.binomials(n, count)


@functools.lru_cache(maxsize=8)
def _scaled_binomials(n: int) -> tuple[Array, Array]:
    """C(n, j) as long double significands and their exponents; those too long to matter are made shorter."""
    choose = 1
    parts: list[tuple[int, int]] = []
    while len(parts) <= n // 2 and (not parts or choose.bit_length() < _VANISHING_BITS):
        dropped = max(choose.bit_length() - 128, 0)
        parts.append((choose >> dropped, dropped))
        choose = choose * (n - len(parts) + 1) // len(parts)
    significands = Numbers.from_parts((top, 1, -top.bit_length(), _numbers.EXACT) for top, _ in parts).floats()[0]
    exponents = np.array([top.bit_length() + dropped for top, dropped in parts], np.intc)
    j = np.minimum(np.minimum(np.arange(n + 1), np.arange(n, -1, -1)), len(parts) - 1)
    return significands[j], exponents[j]


class GivenSums(Given):
    """Shuffling the events at random makes them exchangeable, with these moments and the same count."""

    sums = True

    def __init__(self, value: Any, n: object, uncertainty: object, tol: object) -> None:
        if callable(value):
            raise TypeError("s must be a sequence of the sums S_0, S_1, ..., not a function")
        super().__init__(value, n, parse(False, False, False, uncertainty, "auto", None, "auto", tol, True), "s")
        self._limit_count()

    def leave_room_for_a_sum(self) -> None:
        """Lower `tol` by the rounding of a pairwise sum in long double, and of storing it."""
        rounding = float(np.finfo(self.dtype).eps / 2 + 8 * np.finfo(np.longdouble).eps * min(self.n / 16, 2))
        self.tol = max(self.tol - rounding, self.tol * 1e-6)
        self.options = dataclasses.replace(self.options, tol=self.tol)

    @property
    def has_radii(self) -> bool:
        return True

    def as_sums(self, row: int) -> Numbers:
        return super().numbers(row)

    def numbers(self, row: int) -> Numbers:
        sums, choose = self.as_sums(row), _binomials(self.n, self.count)
        moments = Numbers.from_parts(
            (numerator, denominator * c, exponent, error - _numbers.log_size(c, 1, 0))
            for (numerator, denominator, exponent, error), c in zip(sums.parts(), choose, strict=True)
        )
        moments.types = sums.types
        return moments

    def block(self, start: int, stop: int) -> tuple[Array, Array]:
        significands, exponents = _scaled_binomials(self.n)
        relative, floor = float_error(self.coarsest, self.options.uncertainty)
        info = np.finfo(np.longdouble)
        sums = self.rows.read(start, stop, np.longdouble)
        with np.errstate(all="ignore"):
            radii = np.abs(sums) * (relative + 2 * info.eps)
            if floor is not None:
                radii += np.ldexp(np.longdouble(1), floor)
            return np.ldexp(sums, -exponents) / significands, np.ldexp(radii, -exponents) / significands + 4 * info.tiny
