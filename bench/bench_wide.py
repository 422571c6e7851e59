"""Laws from exact moments and formulas.

The FLINT route scales the moments to integers and takes a Taylor shift, with all that depends on n made beforehand.
The error is the worst relative error of an entry, against exact fractions, or balls of 2000 bits.
"The formula alone" evaluates the same moments in python-flint at 384 bits, and computes no law.
The gamma pool has the moments (1 + 0.8 k)^-4.3: 8% of its names default, with a default correlation of 0.14.
The 20 dates are the quarters of five years, in a Marshall–Olkin pool where one name's survival falls to 92%.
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
from waring import credit
from waring._core.wide import Integers

SHIFT = flint.fmpz_poly([-1, 1])
POWERS = 0.14 * np.arange(1, 21) / 20  # k names survive to each date with the probability (1 + 0.8 k)^-power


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


def evaluated(formula, bits=384):
    with flint.ctx.workprec(bits):
        return [formula(flint.arb(k)) for k in range(1, 126)]


def law_in_balls(formula):
    """The law of 125 events, by W′ on FLINT's balls."""
    with flint.ctx.workprec(2000):
        a = [flint.arb(1), *evaluated(formula, 2000)]
        for last in range(125, 0, -1):
            a[:last] = [x - y for x, y in zip(a[:last], a[1:], strict=False)]
        return np.array([float(math.comb(125, k) * x) for k, x in enumerate(a)])


def error_at_the_last_date(laws):
    truth = law_in_balls(lambda k: (1 + 0.8 * k) ** -float(POWERS[-1]))[::-1]
    return np.max(np.abs(laws[-1] / truth - 1))


def survival_by_date(k):
    return (1 + 0.8 * k) ** -POWERS


def test_correlated_pool(race):
    def formula(k):
        return (1 + 0.8 * k) ** -4.3

    truth = law_in_balls(formula)
    race(
        "the gamma pool from its formula, n = 125",
        ("pmf", lambda: waring.pmf(formula, 125), lambda law: np.max(np.abs(law / truth - 1))),
        ("the formula alone", lambda: evaluated(formula)),
    )


def test_array_formula(race):
    race(
        "an array formula, n = 125, 20 dates",
        ("pmf", lambda: waring.pmf(survival_by_date, 125, complement=True), error_at_the_last_date),
        ("the formula alone", lambda: evaluated(survival_by_date)),
    )


def test_marshall_olkin(race):
    p = -np.expm1(-POWERS * math.log1p(0.8))
    race(
        "Marshall–Olkin, n = 125, 20 dates",
        ("marshall_olkin", lambda: credit.marshall_olkin(p, lambda k: np.log1p(0.8 * k), 125), error_at_the_last_date),
        ("the formula alone", lambda: evaluated(survival_by_date)),
    )


@pytest.mark.parametrize("n", [1000, 10_000])
def test_large(race, n):
    mu = [Fraction(1, k + 1) for k in range(n + 1)]
    route, error = flint_route(n, math.ceil(1.585 * n) + 80), relative_to([Fraction(1, n + 1)] * (n + 1))
    race(f"Fractions, n = {n}", ("pmf", lambda: waring.pmf(mu), error), ("the FLINT route", lambda: route(mu), error))
