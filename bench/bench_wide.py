"""Laws from exact moments and formulas.

The FLINT route scales the moments to integers and takes a Taylor shift, with all that depends on n made beforehand.
The error is the worst relative error of an entry, against exact fractions.
"""

import math
import random
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from truth import index_moments, law_of, rounded

import waring
from waring._core.wide import Integers

SHIFT = flint.fmpz_poly([-1, 1])


def relative_to(law):
    law = rounded(law)
    return lambda result: np.max(np.abs(np.array(result, float) / law - 1))


def flint_route(n, bits):
    """Scale to integers, shift and divide back, with all that depends on n alone made beforehand."""
    choose, scale = [flint.fmpz.bin_uiui(n, j) for j in range(n + 1)], 1 << bits

    def small(mu):
        sums = [c * ((x.numerator << bits) // x.denominator) for c, x in zip(choose, mu, strict=True)]
        return np.array([int(scaled) / scale for scaled in flint.fmpz_poly(sums)(SHIFT).coeffs()])

    def large(mu):
        sums = [c * ((flint.fmpz(x.numerator) << bits) // x.denominator) for c, x in zip(choose, mu, strict=True)]
        return np.array(
            [math.ldexp(int(scaled >> (bits - 200)), -200) for scaled in flint.fmpz_poly(sums)(SHIFT).coeffs()]
        )

    return small if n < 500 else large


def test_kernel(race):
    rng = random.Random(0)
    values = [rng.getrandbits(380) for _ in range(126)]
    row, polynomial = Integers(126, 384), flint.fmpz_poly(values)
    for k, value in enumerate(values):
        row[k] = value
    race("the wide kernel, n = 125, 384 bits", ("W′", row.wprime), ("FLINT's Taylor shift", lambda: polynomial(SHIFT)))


@pytest.mark.parametrize("kind", ["1/(k+1)", "a beta mixture"])
def test_fractions(race, kind):
    mu = index_moments(125) if kind == "a beta mixture" else [Fraction(1, k + 1) for k in range(126)]
    route, error = flint_route(125, 320), relative_to(law_of(mu))
    race(
        f"126 Fractions, {kind}", ("pmf", lambda: waring.pmf(mu), error), ("the FLINT route", lambda: route(mu), error)
    )


def test_formula(race):
    def formula(k):
        return (1 + 0.8 * k) ** -5.0

    choose = [math.comb(125, k) for k in range(126)]

    def in_mpmath():
        with mpmath.workprec(384):
            a = [formula(mpmath.mpf(k)) for k in range(126)]
            for last in range(125, 0, -1):
                a[:last] = [x - y for x, y in zip(a[:last], a[1:], strict=False)]
            return [float(c * x) for c, x in zip(choose, a, strict=True)]

    error = relative_to(law_of([(1 + Fraction(0.8) * k) ** -5 for k in range(126)]))
    race(
        "a formula, n = 125",
        ("pmf", lambda: waring.pmf(formula, 125), error),
        (f"mpmath on {mpmath.libmp.BACKEND}", in_mpmath, error),
    )


@pytest.mark.parametrize("n", [1000, 10_000])
def test_large(race, n):
    mu = [Fraction(1, k + 1) for k in range(n + 1)]
    route, error = flint_route(n, math.ceil(1.585 * n) + 80), relative_to([Fraction(1, n + 1)] * (n + 1))
    race(f"Fractions, n = {n}", ("pmf", lambda: waring.pmf(mu), error), ("the FLINT route", lambda: route(mu), error))
