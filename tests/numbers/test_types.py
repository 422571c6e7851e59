"""Each type of number is read with the error that it carries."""

import decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from truth import (
    binomial,
    decimals,
    index_moments,
    law_of,
    summed_error,
    ulps,
)

import waring

INDEX = index_moments(125)
INDEX_LAW = law_of(INDEX)


def precise(kind):
    with mpmath.workdps(80), flint.ctx.workdps(80), gmpy2.context(precision=266):
        return [kind(x.numerator) / x.denominator for x in INDEX]


EXACT_FORMS = {
    "text": lambda: [str(x) for x in INDEX],
    "text array": lambda: np.array([f" {x} " for x in INDEX]),
    "sympy": lambda: [sympy.Rational(x) for x in INDEX],
    "gmpy2": lambda: [gmpy2.mpq(x) for x in INDEX],
    "flint": lambda: [flint.fmpq(x.numerator, x.denominator) for x in INDEX],
    "object array": lambda: np.array(INDEX),
}
ROUNDED_FORMS = {
    "Decimal": lambda: decimals(INDEX, 80),
    "decimal text": lambda: [str(x) for x in decimals(INDEX, 80)],
    "mpf": lambda: precise(mpmath.mpf),
    "mpfr": lambda: precise(gmpy2.mpfr),
    "arb": lambda: precise(flint.arb),
    "sympy Float": lambda: [sympy.Rational(x).evalf(80) for x in INDEX],
}


@pytest.mark.parametrize("form", EXACT_FORMS)
def test_exact_types(form):
    assert ulps(waring.pmf(EXACT_FORMS[form]()), INDEX_LAW) < 0.51
    assert waring.exact_pmf(EXACT_FORMS[form]()) == INDEX_LAW


@pytest.mark.parametrize("form", ROUNDED_FORMS)
def test_types_with_enough_digits(form):
    assert summed_error(waring.pmf(ROUNDED_FORMS[form]()), INDEX_LAW) < 2e-16
    with pytest.raises(waring.PrecisionError, match="rounded"):
        waring.exact_pmf(ROUNDED_FORMS[form]())


def test_all_types_in_one_row_and_in_a_batch():
    rows = [list(make()) for make in {**EXACT_FORMS, **ROUNDED_FORMS}.values()]
    mixed = [rows[j % len(rows)][j] for j in range(126)]
    batch = waring.pmf([[mixed, INDEX], [rows[0], rows[-1]]], workers=2)
    assert batch.shape == (2, 2, 126)
    assert max(summed_error(law, INDEX_LAW) for law in batch.reshape(4, 126)) < 2e-16
    assert waring.pmf(np.array([[1, 1, 1], [1, 0, 0]], np.int8)).tolist() == [[0, 0, 1], [1, 0, 0]]


@pytest.mark.parametrize("precision", ["auto", "double", "longdouble", "wide"])
@pytest.mark.parametrize(
    "convert",
    [
        float,
        lambda x: f"{x:.16e}",
        lambda x: decimal.Decimal(f"{x:.16e}"),
        mpmath.mpf,
        gmpy2.mpfr,
        sympy.Float,
        lambda x: flint.arb(x) / 3 * 3,
    ],
)
def test_rounded_input_keeps_its_error(convert, precision):
    mu = [1, *(convert(float(x)) for x in INDEX[1:])]
    with mpmath.workdps(200), pytest.raises(waring.PrecisionError) as caught:
        waring.pmf(mu, precision=precision)
    assert caught.value.digits_needed == 58


def test_one_float_among_fractions_is_enough_to_refuse():
    with pytest.raises(waring.PrecisionError):
        waring.pmf([*INDEX[:60], float(INDEX[60]), *INDEX[61:]])


def test_short_decimals_are_exact_and_long_ones_are_not():
    assert waring.exact_pmf(["1", "0.12345678901234"])[1] == Fraction("0.12345678901234")
    with pytest.raises(waring.PrecisionError):
        waring.exact_pmf(["1", "0.123456789012345"])
    with pytest.raises(waring.PrecisionError):
        waring.pmf(["1", "0.1", "0.01"], uncertainty=1e-3)


@pytest.mark.parametrize("text", ["", "one", "1/0", "1/2/3", "0.5/2", "1,5"])
def test_bad_text(text):
    with pytest.raises(ValueError, match=r"mu\[0, 1\] = "):
        waring.pmf([["1", text]])


@pytest.mark.parametrize("form", [str, decimal.Decimal])
@pytest.mark.parametrize(("p", "places", "n"), [(Fraction(3, 10), 16, 25), (Fraction(1, 30), 20, 60)])
def test_small_moments_written_to_fixed_places_are_rounded_too(form, p, places, n):
    mu = [1] + [form(f"0.{round(p**k * 10**places):0{places}}") for k in range(1, n + 1)]
    lower, upper = waring.enclose(mu)
    assert all(a <= x <= b for a, x, b in zip(lower.tolist(), binomial(n, p), upper.tolist(), strict=True))
    with pytest.raises(waring.PrecisionError):
        waring.pmf(mu)


def test_short_mpf_are_not_taken_for_coarse_ones():
    with mpmath.workdps(100):
        assert ulps(waring.pmf([mpmath.mpf("0.75") ** k for k in range(8)]), binomial(7, 0.75)) < 1
