"""One row of numbers as exact rationals, each with an error."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from . import _checks, _limits
from ._checks import Array
from ._options import float_error

EXACT = -math.inf
_HUGE = 10**300

# numerator, denominator, exponent, and log2 of the error. A denominator of 0 is infinity or NaN.
Parts = tuple[int, int, int, float]


@dataclass
class Numbers:
    """Number j is within 2^errors[j] of numerators[j] / denominators[j] · 2^exponents[j].

    `rounded` says that some of the error is the input's own. Errors of evaluation can be lowered:
    `evaluate(bits, count)` gives the first `count` numbers with those errors below 2^-bits.
    """

    numerators: list[int]
    denominators: list[int]
    exponents: list[int]
    errors: list[float]
    rounded: bool
    evaluate: Callable[[int, int], "Numbers"] | None = None
    bits: int = 0  # what `evaluate` was asked for
    gain: Array | None = None  # log2 of the relative error here for a relative error of 1 in the input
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

    def fractions(self) -> list[Fraction]:
        _checks.limit("a binary exponent", max(map(abs, self.exponents)), 4 * _limits.DIGITS)
        return [Fraction(p, q) * Fraction(2) ** e if e else Fraction(p, q) for p, q, e, _ in self.parts()]

    @functools.cached_property
    def _scaled(self) -> tuple[Array, Array]:
        """Long double significands near 1, and their exponents as floats."""
        highs, lows, shifts = [], [], []
        for numerator, denominator, exponent, _ in self.parts():
            shift = 120 + denominator.bit_length() - numerator.bit_length()
            if denominator:
                top = (numerator << shift if shift >= 0 else numerator >> -shift) // denominator
                high = float(top)
                low = float(top - int(high))
            else:
                high, low = numerator * math.inf, 0.0
            highs.append(high)
            lows.append(low)
            shifts.append(clamp(exponent - shift + 120))
        return (np.array(highs, np.longdouble) + np.array(lows)) * 2.0**-120, np.array(shifts)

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

    def is_one(self, j: int) -> bool:
        numerator, denominator, exponent = self.numerators[j], self.denominators[j], self.exponents[j]
        if abs(exponent) > numerator.bit_length() + denominator.bit_length():
            return False
        return numerator << max(exponent, 0) == denominator << max(-exponent, 0) != 0


def clamp(exponent: int) -> float:
    return float(exponent if -_HUGE < exponent < _HUGE else _HUGE if exponent > 0 else -_HUGE)


def log_size(numerator: int, denominator: int, exponent: int) -> float:
    if numerator == 0 or denominator == 0:
        return EXACT
    return math.log2(abs(numerator)) - math.log2(denominator) + clamp(exponent)


def log_sum(a: float, b: float) -> float:
    """log2(2^a + 2^b)."""
    low, high = (a, b) if a < b else (b, a)
    return high if low == EXACT or high == math.inf else high + math.log2(1 + 2.0 ** (low - high))


def power_text(log2: float) -> str:
    """2^log2 to two digits, however far outside the range of floats."""
    if abs(log2) < 1000 or not math.isfinite(log2):
        return f"{2.0**log2:.2g}"
    exponent, fraction = divmod(log2 * math.log10(2), 1)
    return f"{10**fraction:.1f}e{exponent:+.0f}"
