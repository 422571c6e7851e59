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
from ._program import Box, Rational, rational, to_float


def outward(value: Rational, up: bool) -> float:
    """The nearest double on one side."""
    nearest = to_float(value)
    if value != (exact := rational(nearest)) and (value > exact) == up:
        return math.nextafter(nearest, math.inf if up else -math.inf) + 0.0
    return nearest + 0.0


def exact(name: str, number: Any) -> Fraction:
    if (value := checks.exact(number)) == 0 != number:
        raise checks.bad_value(name, (), f"holds {checks.brief(number)}, which is too small for a double")
    return value


def _box(numbers: Numbers) -> Box:
    checks.limit("a binary exponent in mu", max(map(abs, numbers.exponents)), 4 * limits.DIGITS, argument="mu")
    box = Box([], [])
    for numerator, denominator, exponent, error in numbers.parts():
        middle, radius = fmpq(numerator, denominator) * fmpq(2) ** exponent, 0
        if error > EXACT:
            # The logarithm of the error was rounded, and so were those that it was made from.
            error += (64 + abs(error) + abs(exponent) + numerator.bit_length() + denominator.bit_length()) * 2.0**-50
            whole, fraction = divmod(min(max(error, -8.0 * limits.DIGITS), 1), 1)
            radius = rational(2.0**fraction) * fmpq(2) ** int(whole)
        box.lows.append(middle - radius)
        box.highs.append(middle + radius)
    return box


def _falls(box: Box) -> bool:
    return all(high >= 0 and low <= before for low, high, before in zip(*box, [1, *box.highs], strict=False))


class Question:
    """The arguments that all bounds share."""

    def __init__(
        self, mu: Any, n: object, mixture: object, complement: object, uncertainty: object, tol: object
    ) -> None:
        if callable(mu):
            raise TypeError("mu must hold the first few moments, not a formula: waring.pmf gives a formula's whole law")
        self.mixture, self.tol = checks.flag("mixture", mixture), min(checks.positive("tol", tol), 0.1)
        self.n = checks.events(n, limits.BOUNDED_MIXTURE_EVENTS if self.mixture else limits.REPEATED_EVENTS)
        options = checked_options(complement=complement, uncertainty=uncertainty)
        self.given, self.complement = Input(mu, self.n, options), options.complement
        if (m := self.given.array.shape[-1] - 1) > self.n:
            raise checks.bad_value(
                "mu", (), f"goes up to μ_{m}, but {self.n} events have moments only up to μ_{self.n}"
            )
        advice = "Pass only the first few moments: later ones add little."
        checks.limit("the number of moments", m, limits.BOUNDING_MOMENTS, advice, "mu")
        checks.limit("the number of moments times n", m * self.n, limits.BOUNDING_CELLS, advice, "mu")

    def _family(self, row: int) -> Family:
        numbers = self.given.numbers(row)
        if not (all(numbers.denominators) and numbers.is_one(0) and _falls(box := _box(numbers))):
            box = _box(refusals.well_formed(self.given, row))  # it has the words for such faults
        try:
            if not self.mixture:
                return Counts(box, self.n)
            support = only_support(box)
            return Mixtures(box, self.n) if support is None else OneMixture(box, self.n, support)
        except Unreachable as fault:
            raise self._impossible(row, numbers, fault) from None

    def _impossible(self, row: int, numbers: Numbers, fault: Unreachable) -> InvalidMomentsError:
        whom = "events that are independent given a common factor" if self.mixture else f"{self.n} events"
        problem = (
            f"{self.given.shown(row, fault.j, numbers)} is impossible for {whom}: given the moments before it, "
            f"it is at {'least' if fault.sign > 0 else 'most'} {to_float(fault.limit):.6g}"
        )
        return described(InvalidMomentsError(problem), "mu", self.given.index(row, fault.j), larger_uncertainty=True)

    def oriented(self, by_count: Any) -> Any:
        """A row over the events that occur as one over those that the moments are of, or the other way."""
        return by_count[::-1] if self.complement else by_count

    def answer(
        self, name: str, argument: Array, solve: Callable[[Family, Any], Any], depth: int = 0, size: int = 0
    ) -> tuple[Any, Any]:
        """Both results of solve(family, one argument), over the batch. With a `size`, each is a row of that length."""
        rows = self.given.rows
        if not rows.shape and argument.ndim == depth:
            lower, upper = np.array(solve(self._family(0), argument), float)
            return lower, upper
        which, arguments = batch.broadcast(
            mu=(np.arange(rows.size).reshape(rows.shape), 0), **{name: (argument, depth)}
        )
        tail = (size,) if size else ()
        results = checks.output(None, (2, which.size, *tail), np.float64)
        order = np.argsort(which.array.ravel(), kind="stable").reshape(rows.size, -1 if rows.size else 0)

        def solve_row(row: int) -> None:
            family = self._family(row)
            for i in order[row].tolist():
                results[:, i] = solve(family, arguments.row(i))

        batch.each_row(rows, solve_row)
        lower, upper = results.reshape(2, *which.shape, *tail)
        return lower, upper
