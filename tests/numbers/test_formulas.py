"""Moments given as a formula, or as logarithms."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from truth import (
    binomial,
    index_moments,
    law_of,
    rounded,
    summed_error,
    ulps,
)

import waring


def test_a_formula_for_very_many_rare_events():
    law = waring.pmf(lambda k: 2.0 ** (-20 * k), n=10**6)
    assert law[:100] == pytest.approx(waring.mixture.pmf(10**6, 2.0**-20, 1)[:100], rel=1e-13, abs=0)


def test_the_headline_formula():
    law = law_of([(1 + Fraction(0.8) * k) ** -5 for k in range(126)])
    assert ulps(waring.pmf(lambda k: (1 + 0.8 * k) ** -5.0, n=125), law) < 0.51


def test_formulas_with_numpy_functions():
    def formula(k, library=np):
        return library.exp(-library.sqrt(library.log1p(k / 8)) + library.expm1(-k / 4) - library.log(1 + k))

    with mpmath.workprec(600):
        mu = [Fraction(*map(int, mpmath.libmp.to_rational(formula(mpmath.mpf(k), mpmath)._mpf_))) for k in range(61)]
    assert ulps(waring.pmf(formula, 60), law_of(mu)) < 0.51


def test_a_formula_gets_more_bits_until_it_settles():
    seen = []

    def cancelling(k):
        seen.append(flint.ctx.prec)
        return (1 / (k + 1) + 2**2000) - 2**2000

    before = flint.ctx.prec
    assert set(waring.pmf(cancelling, 30)) == {1 / 31}
    assert seen[0] < 2000 < seen[-1]
    assert flint.ctx.prec == before


def test_a_formula_may_return_exact_numbers():
    assert set(waring.pmf(lambda k: Fraction(1, int(k.unique_fmpz()) + 1), 70)) == {1 / 71}


def test_a_formula_that_returns_floats_is_treated_as_floats():
    assert summed_error(waring.pmf(lambda k: math.exp(-4 * k), 50), binomial(50, math.exp(-4))) < 1e-14
    with pytest.raises(waring.PrecisionError, match=r"returned floats.*math\.exp"):
        waring.pmf(lambda k: math.exp(-k / 4), 125)


def test_a_formula_with_an_imprecise_constant():
    tenth = flint.arb("0.1")
    assert summed_error(waring.pmf(lambda k: tenth**k, 20), binomial(20, Fraction(1, 10))) < 1e-13
    with pytest.raises(waring.PrecisionError, match="does not settle"):
        waring.pmf(lambda k: (5 * tenth) ** k, 125)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        (lambda k: 1 / (k - 3) ** 2, waring.PrecisionError, r"mu\(3\) gives no finite number"),
        (lambda k: flint.arb(0.5, 0.25), waring.PrecisionError, r"mu\(1\) does not settle"),
        (lambda k: math.nan, waring.InvalidMomentsError, r"mu\(1\) = nan"),
        (lambda k: k, waring.InvalidMomentsError, r"mu\(2\) = 2.0 is out of range"),
        (lambda k: None, TypeError, r"mu\(1\) = None"),
        (lambda k: flint.acb(k), TypeError, "complex"),
        (lambda k: 1 // 0, ZeroDivisionError, "zero"),
    ],
)
def test_formulas_that_fail(formula, error, message):
    before = flint.ctx.prec
    with pytest.raises(error, match=message):
        waring.pmf(formula, 125)
    assert flint.ctx.prec == before


def test_logarithms_as_input():
    logs = math.log(0.01) * np.arange(126)
    assert summed_error(waring.pmf(logs, from_log=True), binomial(125, Fraction(1, 100))) < 1e-13
    assert summed_error(waring.table([logs], from_log=True)[0, 9, :10], binomial(9, Fraction(1, 100))) < 1e-14
    assert ulps(waring.pmf(lambda k: -np.log1p(k), 125, from_log=True), [Fraction(1, 126)] * 126) < 0.51
    assert waring.pmf([0, math.log(0.5), -math.inf], from_log=True) == pytest.approx([0, 1, 0], abs=1e-15)
    with mpmath.workdps(60):
        p = Fraction(str(mpmath.exp(-1)))
    assert ulps(waring.pmf([-k for k in range(101)], from_log=True), binomial(100, p)) < 0.51


def test_logarithms_carry_their_rounding():
    with pytest.raises(waring.PrecisionError):
        waring.pmf(np.log(rounded(index_moments(125))), from_log=True)
    for logs, message in [([1.0, 0.5], "log μ_0 = 0"), ([0.0, 0.1], "at most 0"), ([0.0, np.nan], "finite")]:
        with pytest.raises(waring.InvalidMomentsError, match=message):
            waring.pmf(logs, from_log=True)


@pytest.mark.parametrize(
    "formula",
    [
        lambda k: math.exp(-0.01 * k) / (1 + k),
        lambda k: np.exp(-math.sqrt(k) - k / 100),
        lambda k: math.gamma(k + 0.5) / math.gamma(0.5) / (k + 1).gamma(),
    ],
)
def test_a_float_mixed_into_a_ball_counts_as_a_float(formula):
    assert waring.pmf(formula, 4).sum() == pytest.approx(1)
    with pytest.raises(waring.PrecisionError, match="math.exp"):
        waring.pmf(formula, 36)


def test_float_constants_and_exact_conversions_do_not():
    law = waring.pmf(lambda k: np.exp(-math.log(3) * k) / (float(k) + 1), 60)
    assert law.tolist() == waring.pmf(lambda k: np.exp(-math.log(3) * k) / (k + 1), 60).tolist()


def test_weights_of_a_mixture_that_do_not_quite_sum_to_one():
    law = waring.pmf(lambda k: 0.1 * 0.5**k + 0.9 * 0.6**k, 60)
    assert law.min() >= 0 and np.abs(law - waring.mixture.pmf(60, [0.5, 0.6], [0.1, 0.9])).sum() < 1e-14


def test_a_subnormal_logarithm_is_coarse():
    with pytest.raises(waring.PrecisionError):
        waring.pmf(np.array([0, -4e-8], np.float16), from_log=True, tol=1e-9)


def test_a_formula_that_cannot_take_a_ball_is_told_how_to():
    with pytest.raises(TypeError) as error:
        waring.pmf(lambda k: Fraction(1, k + 1), 5)
    assert "unique_fmpz" in error.value.__notes__[0]
    assert waring.pmf(lambda k: Fraction(1, int(k.unique_fmpz()) + 1), 4).tolist() == [0.2] * 5
