"""The expectation of the values under a binomial law, as a function of θ, in short polynomial pieces.

    B(θ) = Σ_k v_k C(n, k) θ^k (1 - θ)^(n - k)

B has the degree n, but over a few standard deviations of N / n a short Taylor series gives it to any accuracy.
What is expanded is its second derivative, a sum of the same kind over the second differences of the values:

    B''(θ) = n (n - 1) Σ_k (v_k - 2 v_(k+1) + v_(k+2)) C(n - 2, k) θ^k (1 - θ)^(n - 2 - k).

For a tail or a shortfall that sum has two terms at most, and away from them B is a straight line. The series are
then integrated twice, from θ = 0 on. docs/proofs/bounds.md derives the error bounds.
"""

import bisect
import math
from collections.abc import Iterator

import numpy as np
from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from .._common.interrupt import checkpoint
from .._numbers import balls
from ._family import Values
from ._intervals import ONE, UNIT_INTERVAL, Interval, Piece, rounded_piece
from ._program import Ball, Polynomial

# The greatest radius of a curved piece, in standard deviations of N / n. Wider pieces are fewer, with longer series.
_WIDEST = 4.5
# Balls start with this many bits more than the result needs. They get more whenever cancellation uses those up.
_SPARE_BITS = 192


def _power_series(a: int, b: int, rising: int, falling: int, length: int) -> Polynomial:
    """The first `length` terms of f(x) = (1 + x / a)^rising (1 - x / b)^falling, in balls.

    The recurrence compares coefficients in (a + x) (b - x) f' = (rising (b - x) - falling (a + x)) f.
    """
    previous, current = arb(0), arb(1)
    terms = [current]
    for j in range(length - 1):
        following = current * (rising * b - falling * a - (b - a) * j) + previous * (j - 1 - rising - falling)
        previous, current = current, following / (a * b * (j + 1))
        terms.append(current)
    return arb_poly(terms)


def _shifted(terms: list[Ball], length: int, bits: int) -> list[Ball]:
    """The first `length` coefficients of Σ_i terms[i] (1 + y)^i, with the terms rounded to `bits` bits after the point.

    FLINT shifts a polynomial of integers by additions alone, which is several times faster than in balls.
    """
    unit = arb(2) ** -bits
    integers = fmpz_poly([(term / unit).mid().floor().unique_fmpz() for term in terms])
    shifted = integers(fmpz_poly([1, 1]))
    # No term is off by more than this. Coefficient j takes term i times C(i, j), and Σ_i C(i, j) = C(count, j + 1).
    error = arb(0, unit + sum(terms, arb(0)).rad())
    return [shifted[j] * unit + error * math.comb(len(terms), j + 1) for j in range(length)]


def _binomial_series(
    weights: list[int], first: int, trials: int, interval: Interval, length: int, bits: int
) -> Polynomial:
    """A series in x of Σ_k weights[k - first] C(trials, k) θ^k (1 - θ)^(trials - k), right in its first `length` terms.

    Write θ = (a + x) / (a + b), and let t_k be term k at the middle, x = 0. The sum is then

        (1 + x / a)^first (1 - x / b)^(trials - first) Σ_k t_k (1 + y)^(k - first),   y = (a + b) / a · x / (b - x).
    """
    a = interval.middle // interval.radius
    b = ONE // interval.radius - a
    probability = arb.bin_uiui(trials, first) * arb(a) ** first * arb(b) ** (trials - first) / arb(a + b) ** trials
    terms = []
    for k, weight in enumerate(weights, first):
        terms.append(probability * weight)
        probability = probability * ((trials - k) * a) / ((k + 1) * b)

    # The last sum is Σ_j q_j (x / (b - x))^j. The terms beyond `degree` do not reach the result.
    degree = min(len(terms), length) - 1
    largest_bits = max(map(abs, weights)).bit_length()
    ratio = arb(a + b) / a
    q = [term * ratio**j for j, term in enumerate(_shifted(terms, degree + 1, bits - largest_bits))]

    # Times (b - x)^degree it is a polynomial: x^degree Σ_j q_j (b / x - 1)^(degree - j).
    in_reciprocal = arb_poly(q[::-1])(arb_poly([-1, b]))
    numerator = arb_poly([in_reciprocal[degree - j] for j in range(degree + 1)]) * arb(b) ** -degree
    return numerator * _power_series(a, b, first, trials - first - degree, length)


class _SecondDerivative:
    """B'' in units of 2^-bits of the values' span, as a Taylor series on each of a row of intervals."""

    def __init__(self, values: Values, bits: int) -> None:
        n = len(values.integers) - 1
        may_overflow = 2 * values.span > np.iinfo(np.int64).max
        self._differences = np.diff(values.integers.astype(object) if may_overflow else values.integers, 2)
        self._trials = n - 2
        self._bends = np.flatnonzero(self._differences).tolist()  # the k whose second difference is not 0
        self._scale = fmpq(n * (n - 1) << bits, max(values.span, 1))
        largest = int(abs(self._differences).max(initial=0))
        # No term's weight is above 2^size_bits units.
        size_bits = int((self._scale * largest).ceil()).bit_length()
        # So a share exp(-negligible) of a weight is below a quarter of a unit. Two such shares are left out at a time,
        # and the other factor of 2 covers the rounding of the floats that choose what to leave out.
        self._negligible = (size_bits + 2) * math.log(2)
        self._precision = size_bits + _SPARE_BITS

    def _likely_bends(self, interval: Interval) -> range:
        """The k from the first to the last bend that matters on the interval, by Bernstein's inequality."""
        if not self._bends:
            return range(0)
        low = (interval.middle - interval.radius) / ONE
        high = (interval.middle + interval.radius) / ONE
        nearest_to_half = min(max(low, 0.5), high)
        variance = self._trials * nearest_to_half * (1 - nearest_to_half)
        third = self._negligible / 3
        reach = third + math.sqrt(third**2 + 2 * self._negligible * variance)
        start = bisect.bisect_left(self._bends, self._trials * low - reach)
        stop = bisect.bisect_right(self._bends, self._trials * high + reach)
        if start == stop:
            return range(0)
        return range(self._bends[start], self._bends[stop - 1] + 1)

    def _deviations(self, interval: Interval) -> float:
        """The interval's radius, in standard deviations of a binomial share at its middle."""
        middle = interval.middle / ONE
        return interval.radius / ONE * math.sqrt(self._trials / (middle * (1 - middle)))

    def _length(self, interval: Interval) -> int:
        """How many terms of the series to keep, by Cauchy's estimate.

        For a radius of r deviations and d >= 4 r², the terms from x^d on sum to at most 2 (e r² / d)^(d/2) weights.
        """
        r_squared = self._deviations(interval) ** 2
        for length in range(max(math.ceil(4 * r_squared), 1), self._trials + 1):
            if length / 2 * (math.log(length / r_squared) - 1) >= self._negligible:
                return length
        return self._trials + 1  # the whole polynomial

    def _series(self, interval: Interval, counts: range) -> Piece:
        weights = self._differences[counts.start : counts.stop].tolist()
        length = self._length(interval)
        while True:
            checkpoint()
            with balls.precision(self._precision):
                series = _binomial_series(weights, counts.start, self._trials, interval, length, self._precision)
                terms = (series.truncate(length) * arb(self._scale)).coeffs()
                if all(term.rad() < 1 for term in terms):
                    integers = [term.mid().floor().unique_fmpz() for term in terms]
                    # A unit each for the counts and the terms left out, and for each term's radius and its floor.
                    return Piece(interval, fmpq_poly(integers), 2 + 2 * length)
            self._precision += self._precision // 2

    def pieces(self, interval: Interval) -> Iterator[Piece]:
        """Cover the interval from left to right."""
        counts = self._likely_bends(interval)
        if not counts:
            yield Piece(interval, fmpq_poly(), 1)
        elif self._deviations(interval) <= _WIDEST:
            yield self._series(interval, counts)
        else:
            for half in interval.halves():
                yield from self.pieces(half)


class Curve:
    """B on [0, 1], in units of 2^-bits of the values' span. No piece is further than `error` units from it."""

    def __init__(self, values: Values, bits: int) -> None:
        self.values, self.bits = values, bits
        n = len(values.integers) - 1
        scale = fmpq(1 << bits, max(values.span, 1))
        # B and dB/dθ at the left end of the next piece.
        height = scale * int(values.integers[0])
        slope = scale * n * int(values.integers[min(n, 1)] - values.integers[0])
        self.pieces: list[Piece] = []
        error = 0
        for second in _SecondDerivative(values, bits).pieces(UNIT_INTERVAL):
            radius = fmpq(second.interval.radius, ONE)  # dθ/dx
            first = second.polynomial.integral() * radius
            first += slope - first(-1)
            curve = first.integral() * radius
            curve += height - curve(-1)
            height, slope = curve(1), first(1)
            # Integrating twice over at most [0, 1] does not enlarge the greatest error so far.
            error = max(error, second.error)
            self.pieces.append(rounded_piece(second.interval, curve, error))
        self.error = max(piece.error for piece in self.pieces)
        self._right_ends = [piece.interval.middle + piece.interval.radius for piece in self.pieces]
        self._known: dict[int, int] = {}

    def at(self, point: int) -> int:
        """B at a point, to within `error` + 1 units."""
        if point not in self._known:
            interval, polynomial, _ = self.pieces[bisect.bisect_left(self._right_ends, point)]
            self._known[point] = int(polynomial(fmpq(point - interval.middle, interval.radius)).floor())
        return self._known[point]

    def minus(self, polynomial: Polynomial, sign: int) -> list[Piece]:
        """The pieces of sign · B - polynomial, for a rational polynomial in θ that is in the same units."""
        return [
            rounded_piece(interval, sign * own - polynomial(interval.theta()), error)
            for interval, own, error in self.pieces
        ]
