"""The sums S_j of any events, served to the moments machinery as μ_j = S_j / C(n, j)."""

import functools
from typing import Any

import numpy as np

from . import _checks, _exact, _limits, _numbers
from ._checks import Array
from ._given import Given
from ._numbers import Numbers
from ._options import float_error, parse


@functools.lru_cache(maxsize=8)
def _binomials(n: int, count: int) -> tuple[list[int], Array, Array]:
    """C(n, j) as integers, and as long double significands with their exponents."""
    _checks.limit("the size in bits of the binomials", count * min(n, count * n.bit_length()), _limits.WIDE_BITS // 4)
    integers = _exact.binomials(n, count)
    exponents = [choose.bit_length() for choose in integers]
    scaled = Numbers.from_parts((choose, 1, -e, _numbers.EXACT) for choose, e in zip(integers, exponents, strict=True))
    return integers, scaled.floats()[0], np.array(exponents, np.intc)


class GivenSums(Given):
    """Shuffling the events at random makes them exchangeable, with these moments and the same count."""

    sums = True

    def __init__(self, value: Any, n: object, uncertainty: object, tol: object) -> None:
        if callable(value):
            raise TypeError("s must be a sequence of the sums S_0, S_1, ..., not a function")
        super().__init__(value, n, parse(False, False, False, uncertainty, "auto", None, "auto", tol, True), "s")

    @property
    def has_radii(self) -> bool:
        return True

    def as_sums(self, row: int) -> Numbers:
        return super().numbers(row)

    def numbers(self, row: int) -> Numbers:
        sums, choose = self.as_sums(row), _binomials(self.n, self.count)[0]
        moments = Numbers.from_parts(
            (numerator, denominator * c, exponent, error - _numbers.log_size(c, 1, 0))
            for (numerator, denominator, exponent, error), c in zip(sums.parts(), choose, strict=True)
        )
        moments.types = sums.types
        return moments

    def block(self, start: int, stop: int) -> tuple[Array, Array]:
        _, significands, exponents = _binomials(self.n, self.count)
        relative, floor = float_error(self.coarsest, self.options.uncertainty)
        info = np.finfo(np.longdouble)
        sums = self.rows.read(start, stop, np.longdouble)
        with np.errstate(all="ignore"):
            radii = np.abs(sums) * (relative + 2 * info.eps)
            if floor is not None:
                radii += np.ldexp(np.longdouble(1), floor)
            return np.ldexp(sums, -exponents) / significands, np.ldexp(radii, -exponents) / significands + 4 * info.tiny
