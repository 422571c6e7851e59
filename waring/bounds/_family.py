"""What every family of laws offers: the least of an expectation, with a law that comes near it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from flint import fmpz_mat

from .._common import Array
from ._program import Costs, Rational


class Values:
    """A whole number for each count, from 0 to `span`."""

    def __init__(self, integers: Array) -> None:
        self.integers, self.span = integers.tolist(), int(integers.max())
        self.costs = Costs(self.integers, fmpz_mat([self.integers]), (integers / (self.span or 1)).astype(float))


class End(NamedTuple):
    """One end of the range of E[values[N]]."""

    bound: Rational  # no law goes past it
    reached: Rational  # by the law
    law: Callable[[], Array]


class Family(Protocol):
    """The laws on 0..n that have the moments."""

    n: int

    def end(self, values: Values, sign: int, tol: float) -> End:
        """The least expectation for sign = 1, and the greatest for -1, to within tol · values.span."""


class Unreachable(Exception):
    """No law has moment j: given those before it, it is at least `limit` for sign = 1, or at most that for -1."""

    def __init__(self, j: int, limit: Rational, sign: int) -> None:
        self.j, self.limit, self.sign = j, limit, sign
