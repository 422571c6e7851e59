"""Numbers as exact rationals, each with an error: `Parts` is one of them, and `Numbers` a row."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._common import Array, checks, limits
from . import log2

EXACT = -math.inf  # log2 of no error
DOUBLE_BITS = 53  # in a double's significand

_SIGNIFICAND_BITS = 120  # kept on the way to a long double, which has at most 113
_SHORTENING_ERROR = 2.0**-100  # relative; it covers keeping only those bits
_LOG_SLACK = 1e-9  # relative; it covers the rounding of an error's logarithm
_BEYOND_FLOATS = 1e6  # a binary exponent at which any float has overflowed, but which fits a C int


class Parts(NamedTuple):
    """A number within 2^error of numerator / denominator · 2^exponent.

    A denominator of 0 marks a number that is not finite: the numerator is then 1 or -1 for infinity, and 0 for NaN.
    """

    numerator: int
    denominator: int = 1
    exponent: int = 0
    error: float = EXACT

    @classmethod
    def not_finite(cls, value: Any) -> Parts:
        """Infinity with the sign of `value`, or NaN if that has none."""
        if value > 0:
            return cls(1, 0)
        if value < 0:
            return cls(-1, 0)
        return cls(0, 0)

    @property
    def is_finite(self) -> bool:
        return self.denominator != 0

    @property
    def is_nan(self) -> bool:
        return self.denominator == 0 and self.numerator == 0

    @property
    def log_size(self) -> float:
        """log2 of the absolute value."""
        return log2.size(self.numerator, self.denominator, self.exponent)

    def with_error(self, error: float) -> Parts:
        return Parts(self.numerator, self.denominator, self.exponent, error)


class FloatError(NamedTuple):
    """A float x is within relative · |x| + 2^floor of the number that it stands for."""

    relative: float
    floor: int | None  # None if the float is exact


def _one_ulp(kind: type) -> FloatError:
    info: np.finfo[Any] = np.finfo(kind)
    # Long double's floor is its smallest normal number, because arithmetic on smaller ones is very slow.
    floor = info.minexp if kind is np.longdouble else info.minexp - info.nmant
    return FloatError(float(info.eps), floor)


_ONE_ULP: dict[type, FloatError] = {
    kind: _one_ulp(kind) for kind in (np.float16, np.float32, np.float64, np.longdouble)
}


def float_error(kind: type, uncertainty: float | None) -> FloatError:
    """The error of a float of this type: one unit in its last place, unless the caller gave an `uncertainty`."""
    if uncertainty == 0:
        return FloatError(0.0, None)
    one_ulp = _ONE_ULP.get(kind) or _one_ulp(kind)
    return one_ulp if uncertainty is None else FloatError(uncertainty, one_ulp.floor)


def binomials(n: int, count: int) -> list[int]:
    """C(n, j) for j < count."""
    row = [1]
    for j in range(1, count):
        row.append(row[-1] * (n - j + 1) // j)
    return row


@dataclass
class Numbers:
    """Number j is within 2^errors[j] of numerators[j] / denominators[j] · 2^exponents[j], as in `Parts`.

    `rounded` is true if the input itself was inexact. Computed numbers, such as a formula's, also have an error
    of evaluation, which can be lowered: `evaluate(bits, count)` gives the first `count` with it below 2^-bits.
    """

    numerators: list[int]
    denominators: list[int]
    exponents: list[int]
    errors: list[float]
    rounded: bool
    evaluate: Callable[[int, int], Numbers] | None = None
    bits: int = 0  # the error of evaluation is below 2^-bits; 0 for numbers that were not computed
    gain: Array | None = None  # log2 of the relative error here for a relative error of 1 in the input
    scaling: float = 0.0  # the relative change, if a formula was scaled to make μ_0 exactly 1
    types: set[type] = field(default_factory=set)  # of the input

    @classmethod
    def from_parts(cls, parts: Iterable[tuple[int, int, int, float]], *, rounded: bool | None = None) -> Numbers:
        """A row of these `Parts`. Unless `rounded` says otherwise, it counts as rounded if any has an error."""
        numerators, denominators, exponents, errors = map(list, zip(*parts, strict=True))
        if rounded is None:
            rounded = max(errors) > EXACT
        return cls(numerators, denominators, exponents, errors, rounded)

    @classmethod
    def from_floats(cls, row: Array, uncertainty: float | None) -> Numbers:
        """What `reading.read` gives for an array of finite floats no wider than double, without a loop in Python."""
        relative, floor = float_error(row.dtype.type, uncertainty)
        significands, exponents = np.frexp(row.astype(float))
        numbers = cls(
            numerators=np.ldexp(significands, DOUBLE_BITS).astype(np.int64).tolist(),
            denominators=[1] * len(row),
            exponents=(exponents - DOUBLE_BITS).tolist(),
            errors=[EXACT] * len(row),
            rounded=floor is not None,
            types={row.dtype.type},
        )
        numbers._scaled = significands.astype(np.longdouble), exponents.astype(float)  # saves working them out again
        if floor is not None:
            numbers.errors = np.logaddexp2(numbers.log_sizes + math.log2(relative), floor).tolist()
        return numbers

    def __len__(self) -> int:
        return len(self.numerators)

    def parts(self) -> Iterator[Parts]:
        return map(Parts, self.numerators, self.denominators, self.exponents, self.errors, strict=True)

    def part(self, j: int) -> Parts:
        return Parts(self.numerators[j], self.denominators[j], self.exponents[j], self.errors[j])

    def append(self, parts: Parts) -> None:
        """Add a number to a row that is still being built."""
        self.numerators.append(parts.numerator)
        self.denominators.append(parts.denominator)
        self.exponents.append(parts.exponent)
        self.errors.append(parts.error)

    def refined(self, bits: int, count: int | None = None) -> Numbers:
        """The row, or at least its first `count` numbers, with any error of evaluation below 2^-bits."""
        if self.evaluate is None or bits <= self.bits:
            return self
        return self.evaluate(bits, len(self) if count is None else count)

    def rescaled(self, multipliers: list[int], divisors: list[int]) -> Numbers:
        """Number j times multipliers[j] / divisors[j], for as many as there are multipliers."""
        count = min(len(self), len(multipliers))
        errors = [self.errors[j] + log2.size(multipliers[j], divisors[j], 0) for j in range(count)]
        return Numbers(
            numerators=[self.numerators[j] * multipliers[j] for j in range(count)],
            denominators=[self.denominators[j] * divisors[j] for j in range(count)],
            exponents=self.exponents[:count],
            errors=errors,
            rounded=max(errors) > EXACT,
            types=self.types,
        )

    def for_fewer_events(self, n: int, m: int) -> Numbers:
        """The moments μ_j C(n, j) / C(m, j) of m events, which have the same sums S_0..S_m as the n events."""
        return self if m == n else self.rescaled(binomials(n, m + 1), binomials(m, m + 1))

    def fractions(self) -> list[Fraction]:
        """The numbers without their errors."""
        # A decimal digit is less than four bits, so this admits every decimal that is within its own limit.
        checks.limit("a binary exponent", max(map(abs, self.exponents)), 4 * limits.DIGITS)
        ratios = map(Fraction, self.numerators, self.denominators, strict=True)
        return [
            ratio * Fraction(2) ** exponent if exponent else ratio
            for ratio, exponent in zip(ratios, self.exponents, strict=True)
        ]

    @functools.cached_property
    def _scaled(self) -> tuple[Array, Array]:
        """Each number as significand · 2^exponent: long double significands near 1, and exponents as floats."""
        # A significand goes to NumPy as the sum of three doubles, since it takes three to fill 113 bits.
        highs, middles, lows, exponents = [], [], [], []
        for numerator, denominator, exponent in zip(self.numerators, self.denominators, self.exponents, strict=True):
            shift = _SIGNIFICAND_BITS + denominator.bit_length() - numerator.bit_length()
            if denominator:
                significand = (numerator << shift if shift >= 0 else numerator >> -shift) // denominator
                high = float(significand)
                rest = significand - int(high)
                middle = float(rest)
                low = rest - int(middle)
            else:
                high, middle, low = numerator * math.inf, 0.0, 0
            highs.append(high)
            middles.append(middle)
            lows.append(low)
            exponents.append(log2.clamp(exponent - shift + _SIGNIFICAND_BITS))
        rests = np.array(middles, np.longdouble) + np.array(lows, float)
        return (np.array(highs) + rests) * 2.0**-_SIGNIFICAND_BITS, np.array(exponents)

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
            values = np.ldexp(significands, np.clip(exponents, -_BEYOND_FLOATS, _BEYOND_FLOATS).astype(np.intc))
            radii = np.exp2(self.log_errors.astype(np.longdouble)) * (1 + _LOG_SLACK)
            radii += np.abs(values) * (info.eps / 2 + _SHORTENING_ERROR)
            may_underflow = (significands != 0) | (self.log_errors > EXACT)
            radii[may_underflow] += info.tiny
        return values, radii

    @property
    def is_exact(self) -> bool:
        return max(self.errors) == EXACT

    def is_one(self, j: int) -> bool:
        """Whether number j, without its error, is exactly 1."""
        numerator, denominator, exponent = self.numerators[j], self.denominators[j], self.exponents[j]
        if denominator == 0:
            return False
        if abs(exponent) > numerator.bit_length() + denominator.bit_length():
            return False  # and the shift below might not fit in memory
        return numerator << max(exponent, 0) == denominator << max(-exponent, 0)
