"""What every family of laws offers: the least or the greatest expectation, with a law that comes near it."""

import functools
from collections.abc import Callable
from typing import NamedTuple, Protocol

from flint import fmpz_mat

from .._common import Array
from ._program import Costs, Polynomial, Rational


class Values:
    """The function of N whose mean is bounded: a whole number for each count. They lie from 0 to `span`."""

    def __init__(self, integers: Array) -> None:
        self.integers = integers  # as int64, or as Python's ints
        self.span = int(integers.max())

    @functools.cached_property
    def costs(self) -> Costs:
        """The values as the costs of a linear program on the counts."""
        integers = self.integers.tolist()
        floats = (self.integers / max(self.span, 1)).astype(float)
        return Costs(integers, fmpz_mat([integers]), floats)


class End(NamedTuple):
    """One end of the range of E[values[N]]."""

    bound: Rational  # no law goes past it
    reached: Rational  # near the bound; the expectation under `law` lies between the two
    law: Callable[[], Array]  # computes P[N = k] on request
    # Computes the polynomial in k that proves the bound, if the family has one. For the LEAST end it is nowhere above
    # the values, and its mean is at least `bound` under every law. For the GREATEST end, both are the other way round.
    polynomial: Callable[[], Polynomial] | None = None


class Family(Protocol):
    """A set of laws on 0..n that have the moments."""

    n: int

    def end(self, values: Values, sign: int, tol: float) -> End:
        """The LEAST or the GREATEST expectation, as `sign` says, to within tol · values.span."""


class Unreachable(Exception):
    """No law has moment j. Given the moments before it, `limit` is its LEAST or GREATEST value, as `sign` says."""

    def __init__(self, j: int, limit: Rational, sign: int) -> None:
        self.j = j
        self.limit = limit
        self.sign = sign
