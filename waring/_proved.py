"""`exact_pmf`, and the row-by-row frame that it shares with `enclose` and `logpmf`."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from . import _balls, _batch, _budget, _checks, _refusals
from ._checks import Array
from ._errors import InvalidMomentsError, PrecisionError
from ._given import Given
from ._numbers import EXACT, Numbers
from ._options import parse


def given_moments(mu: Any, n: object, complement: object, from_log: object, uncertainty: object, tol: object) -> Given:
    return Given(mu, n, parse(False, complement, from_log, uncertainty, "auto", None, "auto", tol, True))


def each_row(given: Given, copies: int, solve: Callable[[Given, Numbers, Array], None]) -> Array:
    """Call solve(given, numbers, out) on each row; `out` has `copies` rows, in the order of the input's events."""
    _checks.size("the result", copies * given.rows.size * (given.n + 1))
    out: Array = np.empty((copies, given.rows.size, given.n + 1), given.dtype)

    def solve_row(row: int) -> None:
        numbers = given.numbers(row)
        if error := _refusals.malformed(given, row, numbers):
            raise error
        solve(given, numbers, out[:, row, ::-1] if given.options.complement else out[:, row])

    _batch.each_row(given.rows, solve_row)
    return out.reshape(copies, *given.rows.shape, given.n + 1)


def negative(given: Given, numbers: Numbers, k: int) -> InvalidMomentsError:
    count = given.n - k if given.options.complement else k
    return _refusals.impossible(given, numbers, f"a negative P[N = {count}]")


def rational_law(given: Given, numbers: Numbers, kept: int) -> list[Fraction]:
    law = _balls.rational_law(numbers, given.n, kept)
    for k, mass in enumerate(law):
        if mass < 0:
            raise negative(given, numbers, k)
    return law


def exact_pmf(mu: Any, *, complement: bool = False) -> list[Fraction]:
    """The law of N as exact fractions.

    Parameters
    ----------
    mu : sequence
        One row of exact moments: integers, rationals, text such as "1/3", or decimals of under 15 digits.
        Floats and other rounded numbers are refused; ``Fraction(x)`` declares one exact.
    complement : bool
        As in `pmf`.

    Returns
    -------
    list of Fraction
        P[N = k] for k = 0..n.

    Examples
    --------
    >>> waring.exact_pmf([1, "1/2", "1/3"])
    [Fraction(1, 3), Fraction(1, 3), Fraction(1, 3)]
    """
    if callable(mu):
        raise TypeError("mu must be a sequence of exact numbers; for a formula, use pmf or enclose")
    given = given_moments(mu, None, complement, False, None, None)
    if given.rows.shape:
        raise ValueError(f"mu must be one row of moments, not a batch of the shape {given.array.shape}")
    numbers = given.numbers(0)
    if error := _refusals.malformed(given, 0, numbers):
        raise error
    if numbers.rounded:
        j = next(j for j, error in enumerate(numbers.errors) if error > EXACT)
        raise PrecisionError(
            f"{given.shown(0, j, numbers)} is a rounded number, so it has no exact law. Pass integers, fractions "
            "or text such as '1/3'; convert with Fraction(x) if it is exact as it stands; or use pmf or enclose.",
            _budget.power(_budget.Budget(numbers, given.n).best_cut(0)[1]),
        )
    law = rational_law(given, numbers, given.n + 1)
    return law[::-1] if complement else law
