"""Exact moments on the edge of what mixtures have. Only one has them, and its atoms need not lie on any grid.

For each weight w among 1, θ, 1 - θ and θ (1 - θ), take the monic polynomials π that are orthogonal under it. The
moments are those of a mixture if every E[w π²] is positive. The first that is 0 puts Θ on the roots of w π.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from .._common.interrupt import checkpoint
from .._numbers import balls, binomials
from ._family import End, Unreachable, Values
from ._mixtures import mixed_binomials
from ._program import Box, Rational

_THETA = fmpq_poly([0, 1])


def _mean(polynomial: Any, moments: list[Rational]) -> Rational:
    return sum((c * moment for c, moment in zip(polynomial.coeffs(), moments, strict=False)), fmpq())


def _orthogonal(weight: Any, moments: list[Rational]) -> Iterator[tuple[Any, Any, Rational]]:
    """(w π, w π², E[w π²]) for each degree in turn, by Stieltjes' recurrence."""
    before, current, norm_before = fmpq_poly(), fmpq_poly([1]), 1
    while True:
        square = weight * current * current
        norm = _mean(square, moments)
        yield weight * current, square, norm
        shift = _mean(_THETA * square, moments) / norm
        before, current, norm_before = current, (_THETA - shift) * current - norm / norm_before * before, norm


def only_support(box: Box) -> Any:
    """The polynomial whose roots carry Θ, if the exact moments leave one mixture; or else None."""
    moments = box.lows[: box.exact]
    even, odd = (_THETA**0, _THETA * (1 - _THETA)), (_THETA, 1 - _THETA)
    families = [[_orthogonal(weight, moments) for weight in weights] for weights in (even, odd)]
    next(families[0][0])
    for j in range(1, len(moments)):
        checkpoint()
        for support, square, norm in map(next, families[j % 2]):
            sign = int(square[j])
            if norm < 0:
                raise Unreachable(j, moments[j] - sign * norm, sign)
            if norm == 0:
                for later in range(j + 1, len(box.lows)):
                    value = _mean(_THETA**later % support, moments)
                    if not box.lows[later] <= value <= box.highs[later]:
                        raise Unreachable(later, value, 1 if value > box.highs[later] else -1)
                return support
    return None


def _rational(point: Any) -> Rational:
    significand, exponent = point.man_exp()
    return significand * fmpq(2) ** int(exponent)


class OneMixture:
    def __init__(self, box: Box, n: int, support: Any) -> None:
        self.n, bits = n, 256
        while True:
            checkpoint()
            with balls.precision(bits):
                atoms = [root.real for root, _ in support.complex_roots()]
                powers = [[arb(1)] * len(atoms)]
                for _ in atoms[1:]:
                    powers.append([power * atom for power, atom in zip(powers[-1], atoms, strict=True)])
                weights = arb_mat(powers).solve(arb_mat([[x] for x in box.lows[: len(atoms)]]), nonstop=True).entries()
            if all(weight.rad() < 2.0**-160 for weight in weights):
                break
            bits *= 2
        self._atoms, self._weights = atoms, weights

    def _expectation(self, integers: list[int]) -> Any:
        """Each binomial's share is a polynomial in the odds, all of whose terms are positive."""
        terms = [arb(value * choose) for value, choose in zip(integers, binomials(self.n, self.n + 1), strict=True)]
        total = arb(0)
        for atom, weight in zip(self._atoms, self._weights, strict=True):
            ordered, p = (terms, atom) if atom < 0.5 else (terms[::-1], 1 - atom)
            total += weight * (1 - p) ** self.n * arb_poly(ordered)(p / (1 - p))
        return total

    def end(self, values: Values, sign: int, tol: float) -> End:
        with balls.precision(256):
            value = self._expectation(values.integers)
            bound = _rational(value.lower() if sign > 0 else value.upper())
        theta, weights = np.clip(list(map(float, self._atoms)), 0, 1).tolist(), list(map(float, self._weights))
        return End(bound, _rational(value.mid()), lambda: mixed_binomials(self.n, theta, weights))
