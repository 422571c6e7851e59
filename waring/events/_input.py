"""Convert the sums S_j to the moments μ_j = S_j / C(n, j), so that the moments' solver can take them."""

import dataclasses
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._common import Array, checks, limits
from .._moments import Input, bits_needed, checked_options, refusals
from .._numbers import EXACT, Numbers, balls, binomials, float_error

_VANISHING_BITS = 34_000  # any float over a binomial this long underflows


@functools.lru_cache(maxsize=4)
def _binomials(n: int, count: int) -> list[int]:
    advice = "For many rare events, pass waring.pmf the first few S_j / C(n, j), along with n."
    checks.limit(
        "the size in bits of the binomials", count * min(n, count * n.bit_length()), limits.WIDE_BITS // 4, advice
    )
    return binomials(n, count)


@functools.lru_cache(maxsize=8)
def _scaled_binomials(n: int) -> tuple[Array, Array]:
    """C(n, j) as long double significands and their exponents; those past _VANISHING_BITS are capped there."""
    choose = 1
    parts: list[tuple[int, int]] = []
    while len(parts) <= n // 2 and (not parts or choose.bit_length() < _VANISHING_BITS):
        dropped = max(choose.bit_length() - 128, 0)
        parts.append((choose >> dropped, dropped))
        choose = choose * (n - len(parts) + 1) // len(parts)
    significands = Numbers.from_parts((top, 1, -top.bit_length(), EXACT) for top, _ in parts).floats()[0]
    exponents = np.array([top.bit_length() + dropped for top, dropped in parts], np.intc)
    j = np.minimum(np.minimum(np.arange(n + 1), np.arange(n, -1, -1)), len(parts) - 1)
    return significands[j], exponents[j]


class SumsInput(Input):
    """Sums S_j, read as the moments that the events would have if they were shuffled into a random order."""

    sums = True

    def __init__(self, value: Any, n: object, uncertainty: object, tol: object) -> None:
        if callable(value):
            raise TypeError("s must be a sequence of the sums S_0, S_1, ..., not a function")
        super().__init__(value, n, checked_options(uncertainty=uncertainty, tol=tol), "s")
        self._limit_count()

    def leave_room_for(self, rounding: float) -> None:
        """Lower `tol` by the rounding of what will be done with the law, and of storing the result."""
        self.later_rounding = rounding + float(np.finfo(self.dtype).eps) / 2
        self.tol = max(self.tol - self.later_rounding, self.tol * 1e-6)
        self.options = dataclasses.replace(self.options, tol=self.tol)

    @property
    def has_radii(self) -> bool:
        return True

    def numbers(self, row: int) -> Numbers:
        return super().numbers(row).rescaled([1] * self.count, _binomials(self.n, self.count))

    @contextmanager
    def as_balls(self, row: int) -> Iterator[tuple[Any, list[Any]]]:
        """Yield flint, at enough bits for any cancellation, and one row's sums as balls. Refuse impossible sums."""
        if error := refusals.contradicted(self, refusals.well_formed(self, row)):
            raise error
        sums = super().numbers(row)
        with balls.precision(bits_needed.sure_bits(self.count, np.float64) + int(sums.log_sizes.max())) as flint:
            yield flint, [balls.to_ball(flint, parts) for parts in sums.parts()]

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
