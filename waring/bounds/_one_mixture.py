"""Exact moments on the edge of what mixtures can have. Only one mixture has them, and its atoms may lie on no grid.

Let w be one of the factors 1, θ, 1 - θ and θ (1 - θ), and let π be a monic polynomial that is orthogonal to all lower
ones under E[w ·]. Since w π² >= 0 on [0, 1], no mixture has E[w π²] < 0. If all these means are positive, many mixtures
have the moments. If one is 0, then Θ lies on the roots of w π.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_poly

from .._common.interrupt import checkpoint
from .._numbers import balls
from ._family import End, Unreachable, Values
from ._mixtures import mixed_binomials
from ._program import GREATEST, LEAST, Ball, Box, Polynomial, Rational

_THETA = fmpq_poly([0, 1])
# The working precision, and the error allowed in a weight. Both are far finer than the doubles that are returned.
_BITS = 256
_WEIGHT_ERROR = 2.0**-160


class _Square(NamedTuple):
    """One of the polynomials w π² whose means decide whether a mixture has the moments."""

    support: Polynomial  # w π, which has the same roots
    leading: int  # the leading coefficient of w π², 1 or -1
    mean: Rational  # E[w π²]


def _mean(polynomial: Polynomial, moments: list[Rational]) -> Rational:
    """E polynomial(Θ)."""
    return sum((c * moment for c, moment in zip(polynomial.coeffs(), moments, strict=False)), fmpq())


def _squares(factor: Polynomial, moments: list[Rational]) -> Iterator[_Square]:
    """w π² for the factor w, and the π of the degrees 0, 1, 2, ... by Stieltjes' recurrence."""
    previous, current, previous_mean = fmpq_poly(), fmpq_poly([1]), 1
    while True:
        square = factor * current * current
        mean = _mean(square, moments)
        yield _Square(factor * current, int(square[square.degree()]), mean)
        shift = _mean(_THETA * square, moments) / mean
        previous, current = current, (_THETA - shift) * current - mean / previous_mean * previous
        previous_mean = mean


def _check_later_moments(box: Box, last: int, support: Polynomial) -> None:
    """Where Θ lies on the roots of `support`, the moments up to μ_last fix the rest. Those must be in the box."""
    for j in range(last + 1, len(box.lows)):
        value = _mean(_THETA**j % support, box.lows)
        if value > box.highs[j]:
            raise Unreachable(j, value, LEAST)
        if value < box.lows[j]:
            raise Unreachable(j, value, GREATEST)


def only_support(box: Box) -> Polynomial | None:
    """If the exact moments leave only one mixture, the polynomial whose roots carry its Θ; otherwise None.

    Raises Unreachable if they leave none.
    """
    moments = box.lows[: box.exact_count()]
    even_degrees = [_squares(fmpq_poly([1]), moments), _squares(_THETA * (1 - _THETA), moments)]
    odd_degrees = [_squares(_THETA, moments), _squares(1 - _THETA, moments)]
    next(even_degrees[0])  # the square of the degree 0 says only that μ_0 > 0
    for j in range(1, len(moments)):
        checkpoint()
        # Two squares have the degree j. One gives μ_j its least value, and the other its greatest.
        sequences = even_degrees if j % 2 == 0 else odd_degrees
        for square in map(next, sequences):
            if square.mean < 0:
                limit = moments[j] - square.leading * square.mean
                raise Unreachable(j, limit, LEAST if square.leading > 0 else GREATEST)
            if square.mean == 0:
                _check_later_moments(box, j, square.support)
                return square.support
    return None


def _rational(point: Ball) -> Rational:
    """A ball without a radius, as a rational."""
    significand, exponent = point.man_exp()
    return significand * fmpq(2) ** int(exponent)


def _weights(atoms: list[Ball], moments: list[Rational]) -> list[Ball]:
    """Solve Σ_i weights[i] atoms[i]^j = μ_j, for as many moments as there are atoms."""
    powers = [[arb(1)] * len(atoms)]
    while len(powers) < len(atoms):
        powers.append([power * atom for power, atom in zip(powers[-1], atoms, strict=True)])
    right_side = arb_mat([[moment] for moment in moments[: len(atoms)]])
    return arb_mat(powers).solve(right_side, nonstop=True).entries()


def _binomial_law(n: int, p: Ball) -> list[Ball]:
    """P[N = k] for k from 0 to n, each from the one before."""
    if p > 0.5:  # count the events that fail, so that the odds stay finite
        return _binomial_law(n, 1 - p)[::-1]
    odds = p / (1 - p)
    law = [(1 - p) ** n]
    for k in range(n):
        law.append(law[-1] * odds * (n - k) / (k + 1))
    return law


class OneMixture:
    """The family with one member: Θ lies on the roots of `support`, with the weights that the moments dictate."""

    def __init__(self, box: Box, n: int, support: Polynomial) -> None:
        self.n = n
        bits = _BITS
        while True:
            checkpoint()
            with balls.precision(bits):
                self._atoms = [root.real for root, _ in support.complex_roots()]
                self._weights = _weights(self._atoms, box.lows)
            if all(weight.rad() < _WEIGHT_ERROR for weight in self._weights):
                break
            bits *= 2
        with balls.precision(_BITS):
            self._law = arb_mat(n + 1, 1)
            for atom, weight in zip(self._atoms, self._weights, strict=True):
                checkpoint()
                self._law += arb_mat(n + 1, 1, _binomial_law(n, atom)) * weight

    def end(self, values: Values, sign: int, tol: float) -> End:
        """See `Family.end`. The two ends differ only by the radius of a ball."""
        with balls.precision(_BITS):
            value = (arb_mat([values.integers.tolist()]) * self._law)[0, 0]
            lower, upper = _rational(value.lower()), _rational(value.upper())
        theta = np.clip(list(map(float, self._atoms)), 0, 1).tolist()
        law = functools.partial(mixed_binomials, self.n, theta, list(map(float, self._weights)))
        if sign == LEAST:
            return End(bound=lower, reached=upper, law=law)
        return End(bound=upper, reached=lower, law=law)
