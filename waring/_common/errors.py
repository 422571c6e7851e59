"""The exceptions, and the fields that their messages are worded from. They pickle whole."""

import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

# Each key of `remedy`, worded for a Python caller. The command line has a table of its own.
REMEDIES = {
    "exact": "pass exact {} (int or Fraction)",
    "digits": "pass Decimal, mpmath or arb numbers computed to {} digits",
    "more_moments": "pass more moments",
    "bounds": "use waring.bounds, which gives the range of a tail or a price over all laws with these moments",
    "formula": "pass a formula mu(k)",
    "formula_in_balls": "write np.exp, np.log and x.gamma() for math.exp, math.log and math.gamma, and no float(k)",
    "formula_digits": "build the formula's constants inside it, or to {} digits",
    "uncertainty": "say uncertainty={} if the numbers are exact as they stand",
    "larger_uncertainty": "if they are less accurate than that, give their relative error as uncertainty",
    "complement": "pass the complementary events' moments, and switch complement",
    "from_log": "pass logarithms, with from_log=True",
    "independent": "use waring.independent if the events are independent",
    "function": "use {}",
    "method": "use method={!r}",
    "precision": "ask for precision={!r}",
    "auto": "leave method and precision at 'auto', in place of method={0[0]!r} and precision={0[1]!r}",
    "n": "use n <= {}",
    "tol": "accept a larger tol",
}


class WaringError(ValueError):
    """The base of the library's errors. A `ValueError` for a value out of range has the same attributes.

    Attributes
    ----------
    argument : str or None
        The name of the argument at fault, if one is.
    index : tuple of int
        The element at fault, or the row of the batch where a whole row is refused.
    problem : str
        The message without its remedy.
    remedy : dict
        The ways out, by name, each with its value if it has one: ``{"n": 16}`` says that n <= 16 would do.
        The key "advice" holds a sentence.

    Examples
    --------
    >>> import waring
    >>> try:
    ...     waring.pmf([[1.0, 0.5, 0.25], [1.0, 0.5, 0.6]])
    ... except waring.WaringError as error:
    ...     print(error.argument, error.index)
    mu (1, 2)
    """

    argument: str | None = None
    index: tuple[int, ...] = ()
    remedy: Mapping[str, Any] = MappingProxyType({})

    @functools.cached_property
    def problem(self) -> str:
        return str(self)


class InvalidMomentsError(WaringError):
    """No law has these moments, whatever their rounding.

    Examples
    --------
    >>> import waring
    >>> waring.pmf([1.0, 0.5, 0.6])
    Traceback (most recent call last):
    waring.InvalidMomentsError: mu[2] = 0.6 is above mu[1] = 0.5, but moments never rise...
    """


class PrecisionError(WaringError):
    """The tolerance cannot be met. The message gives the ways out.

    Attributes
    ----------
    error_bound : float
        The smallest bound that could be reached.
    digits_needed : int or None
        The significant digits that the input needs, at least. None where digits are not the matter,
        as when a quadrature does not converge.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> try:
    ...     waring.pmf(1 / np.arange(1.0, 42))
    ... except waring.PrecisionError as error:
    ...     print(error.digits_needed)
    28
    """

    def __init__(self, message: str, error_bound: float = float("inf"), digits_needed: int | None = None):
        super().__init__(message)
        self.error_bound = error_bound
        self.digits_needed = digits_needed


class LimitError(WaringError):
    """The call is larger than the function's stated limit.

    Examples
    --------
    >>> import waring
    >>> waring.table([1.0, 1e-9, 1e-18], n=10**6)
    Traceback (most recent call last):
    waring.LimitError: n for a table is 1,000,000, above the limit of 16,000...
    """


# Tracebacks and pickles name the public module. Set within a class, it would make `inspect` show the wrong source.
for _error in (WaringError, InvalidMomentsError, PrecisionError, LimitError):
    _error.__module__ = "waring"


def worded(problem: str, remedy: Mapping[str, Any], wordings: Mapping[str, str]) -> str:
    """The whole message. Remedies that have no wording are left out."""
    ways = [wordings[name].format(value) for name, value in remedy.items() if name in wordings]
    sentences = [f"Ways out: {'; '.join(ways)}." if ways else "", remedy.get("advice", "")]
    return f"{problem}. {' '.join(sentences).strip()}" if any(sentences) else problem


def described[E: Exception](error: E, argument: str | None = None, index: tuple[int, ...] = (), **remedy: Any) -> E:
    """Set the fields of a new error, whose message so far is the problem, and append the remedy to it."""
    vars(error).update(problem=str(error), argument=argument, index=index, remedy=remedy)
    error.args = (worded(str(error), remedy, REMEDIES),)
    return error


def located[E: Exception](error: E, place: str, argument: str | None, index: tuple[int, ...]) -> E:
    """Start an error's message with the place where it arose. Set its argument and index, unless it has them."""
    fields = vars(error)
    error.args = (f"{place}: {fields.get('problem', error)}",)
    return described(
        error, fields.get("argument") or argument, fields.get("index") or index, **fields.get("remedy", {})
    )
