"""Polynomials in fixed point on intervals of θ, and a proved lower bound on their least value.

A polynomial on an interval is written in the local variable x, which runs from -1 to 1. Its coefficients are
integers, in a unit that the caller chooses. Since |x| <= 1, rounding a coefficient moves no value by more than a unit.
"""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from .._common.interrupt import checkpoint
from ._program import Polynomial, Rational

# A point θ is stored as the integer θ 2^POINT_BITS. That resolves the smallest double, 2^-1074, with bits to spare.
POINT_BITS = 1200
ONE = 1 << POINT_BITS

# A negative bound is close enough once it is within this factor of a value that the polynomial takes.
# A factor nearer to 1 locates each dip better, with more halvings.
_CLOSE_ENOUGH = fmpq(11, 10)

_LEFT_HALF = fmpq_poly([-1, 1], 2)  # the x of an interval, as a polynomial in the x of its left half
_RIGHT_HALF = fmpq_poly([1, 1], 2)


class Interval(NamedTuple):
    """The points middle + radius · x. It comes from halving [0, 1], so the radius divides the middle and ONE."""

    middle: int
    radius: int

    def halves(self) -> tuple[Interval, Interval]:
        radius = self.radius // 2
        return Interval(self.middle - radius, radius), Interval(self.middle + radius, radius)

    def theta(self) -> Polynomial:
        """θ as a polynomial in x."""
        return fmpq_poly([self.middle // self.radius, 1], ONE // self.radius)


UNIT_INTERVAL = Interval(ONE // 2, ONE // 2)


class Piece(NamedTuple):
    """An integer polynomial that is within `error` of some function, all over an interval."""

    interval: Interval
    polynomial: Polynomial
    error: int


def rounded_piece(interval: Interval, exact: Polynomial, error: int) -> Piece:
    """Round the rational coefficients of `exact` to integers, and add what that costs to `error`."""
    return Piece(interval, exact.numer() // exact.denom(), error + exact.length())


def _lower_bound(polynomial: Polynomial) -> Rational:
    """The least of c_0 + c_1 x + c_2 x² on [-1, 1], minus the sizes of all the other coefficients."""
    constant, slope, curvature = polynomial[0], abs(polynomial[1]), polynomial[2]
    rest = sum(map(abs, polynomial.coeffs()[3:]))
    if slope < 2 * curvature:  # the parabola's lowest point is inside
        return constant + (-slope * slope) // (4 * curvature) - rest
    return constant - slope + curvature - rest


class Minimum(NamedTuple):
    """What the search for a function's least value has found."""

    bound: Rational  # no value of the function is below it
    points: set[int]  # the ends of the intervals with a low bound; they crowd around each dip of the function


def minimum(pieces: Iterable[Piece], allowance: int) -> Minimum:
    """Bound from below the function that the pieces stand for, by halving their intervals.

    An interval is left alone once its bound is above -allowance, or close to the value at one of its ends. So either
    the function is proved to be nearly nonnegative, or it is negative at some of the points returned.
    """
    pending = list(pieces)
    bounds = []
    points: set[int] = set()
    while pending:
        checkpoint()
        interval, polynomial, error = pending.pop()
        bound = _lower_bound(polynomial)
        if bound >= -allowance:
            bounds.append(bound - error)
            continue
        points.update((interval.middle - interval.radius, interval.middle + interval.radius))
        if interval.radius == 1 or bound >= _CLOSE_ENOUGH * min(polynomial(-1), polynomial(1)):
            bounds.append(bound - error)
            continue
        left, right = interval.halves()
        exact = fmpq_poly(polynomial)
        pending.append(rounded_piece(left, exact(_LEFT_HALF), error))
        pending.append(rounded_piece(right, exact(_RIGHT_HALF), error))
    return Minimum(min(bounds), points)
