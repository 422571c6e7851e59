"""One row of numbers as exact rationals, each with an error."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import Array, checks, limits
from . import log2

EXACT = -math.inf  # log2 of no error

# numerator, denominator, exponent, and log2 of the error. A denominator of 0 is infinity or NaN.
Parts = tuple[int, int, int, float]


def float_error(kind: type, uncertainty: float | None) -> tuple[float, int | None]:
    """(r, e) such that a float x of this type is within r |x| + 2^e of the truth; e is None if it is exact."""
    if uncertainty == 0:
        return 0.0, None
    info: np.finfo[Any] = np.finfo(kind)
    # Long double's floor is its smallest normal number, because arithmetic on smaller ones is very slow.
    floor = info.minexp if kind is np.longdouble else info.minexp - info.nmant
    return float(info.eps) if uncertainty is None else uncertainty, floor


def binomials(n: int, count: int) -> list[int]:
    """C(n, j) for j < count."""
    row = [1]
    for j in range(1, count):
        row.append(row[-1] * (n - j + 1) // j)
    return row


@dataclass
class Numbers:
    """Number j is within 2^errors[j] of numerators[j] / denominators[j] · 2^exponents[j].

    `rounded` is true if the input itself was inexact. Computed numbers, such as a formula's, also have an error
    of evaluation, which can be lowered: `evaluate(bits, count)` gives the first `count` with it below 2^-bits.
    """

    numerators: list[int]
    denominators: list[int]
    exponents: list[int]
    errors: list[float]
    rounded: bool
    evaluate: Callable[[int, int], "Numbers"] | None = None
    bits: int = 0  # what `evaluate` was asked for
    gain: Array | None = None  # log2 of the relative error here for a relative error of 1 in the input
    scaling: float = 0.0  # the relative change, if a formula was scaled to make μ_0 exactly 1
    types: set[type] = field(default_factory=set)  # of the input

    @classmethod
    def from_parts(cls, parts: Iterable[Parts], rounded: bool | None = None) -> "Numbers":
        numerators, denominators, exponents, errors = map(list, zip(*parts, strict=True))
        return cls(numerators, denominators, exponents, errors, max(errors) > EXACT if rounded is None else rounded)

    @classmethod
    def from_floats(cls, row: Array, uncertainty: float | None) -> "Numbers":
        """`read` for an array of finite floats no wider than double, in one step."""
        relative, floor = float_error(row.dtype.type, uncertainty)
        significands, exponents = np.frexp(row.astype(float))
        numbers = cls(
            np.ldexp(significands, 53).astype(np.int64).tolist(),
            [1] * len(row),
            (exponents - 53).tolist(),
            [EXACT] * len(row),
            rounded=floor is not None,
            types={row.dtype.type},
        )
        numbers.__dict__["_scaled"] = significands.astype(np.longdouble), exponents.astype(float)
        if floor is not None:
            numbers.errors = np.logaddexp2(numbers.log_sizes + math.log2(relative), floor).tolist()
        return numbers

    def __len__(self) -> int:
        return len(self.numerators)

    def parts(self) -> Iterable[Parts]:
        return zip(self.numerators, self.denominators, self.exponents, self.errors, strict=True)

    def refined(self, bits: int, count: int | None = None) -> "Numbers":
        if self.evaluate is None or bits <= self.bits:
            return self
        return self.evaluate(bits, len(self) if count is None else count)

    def rescaled(self, multipliers: list[int], divisors: list[int]) -> "Numbers":
        """Number j times multipliers[j] / divisors[j], for as many as there are multipliers."""
        numbers = Numbers.from_parts(
            (p * times, q * over, exponent, error + log2.size(times, over, 0))
            for (p, q, exponent, error), times, over in zip(self.parts(), multipliers, divisors, strict=False)
        )
        numbers.types = self.types
        return numbers

    def for_fewer_events(self, n: int, m: int) -> "Numbers":
        """The moments μ_j C(n, j) / C(m, j) of m events, which have the same sums S_0..S_m as the n events."""
        return self if m == n else self.rescaled(binomials(n, m + 1), binomials(m, m + 1))

    def fractions(self) -> list[Fraction]:
        checks.limit("a binary exponent", max(map(abs, self.exponents)), 4 * limits.DIGITS)
        return [Fraction(p, q) * Fraction(2) ** e if e else Fraction(p, q) for p, q, e, _ in self.parts()]

    @functools.cached_property
    def _scaled(self) -> tuple[Array, Array]:
        """Long double significands near 1, and their exponents as floats."""
        highs, lows, lasts, shifts = [], [], [], []  # it takes three doubles to fill a long double of 113 bits
        for numerator, denominator, exponent, _ in self.parts():
            shift = 120 + denominator.bit_length() - numerator.bit_length()
            if denominator:
                top = (numerator << shift if shift >= 0 else numerator >> -shift) // denominator
                high = float(top)
                rest = top - int(high)
                low = float(rest)
                last = rest - int(low)
            else:
                high, low, last = numerator * math.inf, 0.0, 0
            highs.append(high)
            lows.append(low)
            lasts.append(last)
            shifts.append(log2.clamp(exponent - shift + 120))
        tails = np.array(lows, np.longdouble) + np.array(lasts, float)
        return (np.array(highs) + tails) * 2.0**-120, np.array(shifts)

    @functools.cached_property
    def log_sizes(self) -> Array:
        """log2 of each absolute value."""
        significands, exponents = self._scaled
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(np.abs(significands).astype(float)) + exponents)

    @property
    def log_errors(self) -> Array:
        return np.array(self.errors)

    def floats(self) -> tuple[Array, Array]:
        """Long doubles, and radii that cover both the errors and the conversion."""
        significands, exponents = self._scaled
        info = np.finfo(np.longdouble)
        with np.errstate(all="ignore"):
            values = np.ldexp(significands, np.clip(exponents, -1e6, 1e6).astype(np.intc))
            radii = np.exp2(self.log_errors.astype(np.longdouble)) * (1 + 1e-9)
            radii += np.abs(values) * (info.eps / 2 + 2.0**-100)
            radii += info.tiny * ((significands != 0) | (self.log_errors > EXACT))
        return values, radii

    @property
    def is_exact(self) -> bool:
        return max(self.errors) == EXACT

    def is_one(self, j: int) -> bool:
        numerator, denominator, exponent = self.numerators[j], self.denominators[j], self.exponents[j]
        if abs(exponent) > numerator.bit_length() + denominator.bit_length():
            return False
        return numerator << max(exponent, 0) == denominator << max(-exponent, 0) != 0
