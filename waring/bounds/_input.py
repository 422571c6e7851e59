"""Read the moments into a family of laws, and run a question over a batch."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from .._common import Array, batch, checks, limits
from .._common.errors import InvalidMomentsError, described
from .._moments import Input, checked_options, refusals
from .._numbers import EXACT, Numbers
from ._counts import Counts
from ._family import Family, Unreachable
from ._mixtures import Mixtures
from ._one_mixture import OneMixture, only_support
from ._program import LEAST, Box, Rational, rational, to_float

type Ends = tuple[Any, Any]  # lower and upper: two floats, or two arrays for a batch

# A larger `tol` is taken as this one. Rougher bounds would be of no use.
_ROUGHEST = 0.1
# Sizes as powers of 2, which keep the rationals short enough to work with. A decimal digit takes under 4 bits.
_LARGEST_EXPONENT = 4 * limits.DIGITS  # of a moment, either way
_SMALLEST_ERROR = -2 * _LARGEST_EXPONENT  # a smaller error is raised to this
_LARGEST_ERROR = 1  # an error of 2 already admits every probability


def rounded_down(value: Rational) -> float:
    """The greatest double that is at most `value`."""
    nearest = to_float(value)
    if rational(nearest) > value:
        nearest = math.nextafter(nearest, -math.inf)
    return nearest + 0.0  # which turns -0.0 into 0.0


def rounded_up(value: Rational) -> float:
    """The least double that is at least `value`."""
    return -rounded_down(-value) + 0.0


def exact(name: str, number: Any) -> Fraction:
    """A number of any type as a fraction. One that is too small to be kept apart from 0 is refused."""
    value = checks.exact(number)
    if value == 0 and number != 0:
        raise checks.bad_value(name, (), f"holds {checks.brief(number)}, which is too small for a double")
    return value


def _radius(log2_error: float, size_bits: int) -> Rational:
    """A rational of at least 2^log2_error, for a number whose parts have `size_bits` bits in all."""
    # The logarithm was rounded, and so were those that it was made from. Allow 8 roundings of 2^-53 relative to their
    # sizes, and 64 more in size for those near 0.
    log2_error += (64 + abs(log2_error) + size_bits) * 2.0**-50
    whole, fraction = divmod(min(max(log2_error, _SMALLEST_ERROR), _LARGEST_ERROR), 1)
    return rational(2.0**fraction) * fmpq(2) ** int(whole)


def _box(numbers: Numbers) -> Box:
    """The interval that each moment's error leaves it."""
    checks.limit("a binary exponent in mu", max(map(abs, numbers.exponents)), _LARGEST_EXPONENT, argument="mu")
    box = Box([], [])
    for numerator, denominator, exponent, log2_error in numbers.parts():
        middle, radius = fmpq(numerator, denominator) * fmpq(2) ** exponent, 0
        if log2_error > EXACT:
            radius = _radius(log2_error, abs(exponent) + numerator.bit_length() + denominator.bit_length())
        box.lows.append(middle - radius)
        box.highs.append(middle + radius)
    return box


def _may_be_moments(box: Box) -> bool:
    """Whether each moment may be nonnegative, and at most the one before it."""
    previous_high = 1
    for low, high in zip(box.lows, box.highs, strict=True):
        if high < 0 or low > previous_high:
            return False
        previous_high = high
    return True


class Question:
    """The checked arguments that all bounds share."""

    def __init__(
        self, mu: object, n: object, *, mixture: object, complement: object, uncertainty: object, tol: object
    ) -> None:
        if callable(mu):
            raise TypeError("mu must hold the first few moments, not a formula: waring.pmf gives a formula's whole law")
        self.mixture = checks.flag("mixture", mixture)
        self.tol = min(checks.positive("tol", tol), _ROUGHEST)
        self.n = checks.events(n, limits.BOUNDED_MIXTURE_EVENTS if self.mixture else limits.REPEATED_EVENTS)
        options = checked_options(complement=complement, uncertainty=uncertainty)
        self.complement = options.complement
        self.given = Input(mu, self.n, options)
        m = self.given.array.shape[-1] - 1
        if m > self.n:
            problem = f"goes up to μ_{m}, but {self.n} events have moments only up to μ_{self.n}"
            raise checks.bad_value("mu", (), problem)
        advice = "Pass only the first few moments: later ones add little."
        checks.limit("the number of moments", m, limits.BOUNDING_MOMENTS, advice, "mu")
        checks.limit("the number of moments times n", m * self.n, limits.BOUNDING_CELLS, advice, "mu")

    def _checked_box(self, row: int, numbers: Numbers) -> Box:
        """The box of one row. A row that fails a quick check gets the full one, which words the error."""
        are_finite = all(numbers.denominators)
        if are_finite and numbers.is_one(0):
            box = _box(numbers)
            if _may_be_moments(box):
                return box
        return _box(refusals.well_formed(self.given, row))

    def _family(self, row: int) -> Family:
        """The laws that have one row of moments."""
        numbers = self.given.numbers(row)
        box = self._checked_box(row, numbers)
        try:
            if not self.mixture:
                return Counts(box, self.n)
            support = only_support(box)
            if support is None:
                return Mixtures(box, self.n)
            return OneMixture(box, self.n, support)
        except Unreachable as fault:
            raise self._impossible(row, numbers, fault) from None

    def _impossible(self, row: int, numbers: Numbers, fault: Unreachable) -> InvalidMomentsError:
        """The error for a moment that is out of reach."""
        whom = "events that are independent given a common factor" if self.mixture else f"{self.n} events"
        problem = (
            f"{self.given.shown(row, fault.j, numbers)} is impossible for {whom}: given the moments before it, "
            f"it is at {'least' if fault.sign == LEAST else 'most'} {to_float(fault.limit):.6g}"
        )
        return described(InvalidMomentsError(problem), "mu", self.given.index(row, fault.j), larger_uncertainty=True)

    def oriented(self, by_count: Array) -> Array:
        """Reverse a row over the counts 0..n under `complement`, since a family then counts the events that fail."""
        return by_count[::-1] if self.complement else by_count

    def answer(
        self,
        name: str,
        argument: Array,
        solve: Callable[[Family, Array], Any],
        *,
        item_axes: int = 0,
        result_shape: tuple[int, ...] = (),
    ) -> Ends:
        """Broadcast the moments with `argument`, and gather the pairs that solve(family, item) returns.

        The last `item_axes` axes of `argument` make one item. Each half of a pair has the shape `result_shape`.
        """
        rows = self.given.rows
        if rows.shape == () and argument.ndim == item_axes:
            lower, upper = np.array(solve(self._family(0), argument), float)
            return lower, upper
        row_numbers, items = batch.broadcast(
            mu=(np.arange(rows.size).reshape(rows.shape), 0), **{name: (argument, item_axes)}
        )
        results = checks.output(None, (2, row_numbers.size, *result_shape), np.float64)
        # Group the items by their row of moments, so that each family is made only once.
        items_per_row = row_numbers.size // max(rows.size, 1)
        items_of_row = np.argsort(row_numbers.array.ravel(), kind="stable").reshape(rows.size, items_per_row)

        def solve_row(row: int) -> None:
            family = self._family(row)
            for i in items_of_row[row].tolist():
                results[:, i] = solve(family, items.row(i))

        batch.each_row(rows, solve_row)
        lower, upper = results.reshape(2, *row_numbers.shape, *result_shape)
        return lower, upper
