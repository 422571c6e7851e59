"""Exact input and formulas: every entry within one unit in the last place."""

import math
import random
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
from truth import (
    HAS_LONG_DOUBLE,
    METHODS,
    binomial,
    index_moments,
    law_of,
    moments_of,
    random_law,
    summed_error,
    ulps,
    urn_moments,
)

import waring

INDEX = index_moments(125)
INDEX_LAW = law_of(INDEX)


@pytest.mark.simd
@pytest.mark.parametrize("n", [*range(30), 41, 42, 125])
def test_any_exchangeable_law_to_the_last_place(n):
    rng = np.random.default_rng(n)
    for law in (random_law(rng, n), random_law(rng, n)[::-1]):
        mu = moments_of(law)
        result = waring.pmf(mu)
        assert ulps(result, law) < 0.51
        assert [mass == 0 for mass in law] == (result == 0).tolist()
        assert not np.signbit(result).any()
        np.testing.assert_array_equal(waring.pmf(mu, complement=True), result[::-1])
        assert waring.exact_pmf(mu) == law == waring.exact_pmf(mu, complement=True)[::-1]


@pytest.mark.simd
@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("mu", [index_moments(40), urn_moments(30, 25, 40), [1]])
def test_table(mu, complement):
    table = waring.table(mu, complement=complement)
    assert not np.triu(table, 1).any()
    for m in range(len(mu)):
        assert ulps(table[m, : m + 1], law_of(mu, m)[:: -1 if complement else 1]) < 0.51


@pytest.mark.parametrize("n", [1, 40, 125, 1000, 3000])
def test_uniform(n):
    assert set(waring.pmf([Fraction(1, k + 1) for k in range(n + 1)])) == {1 / (n + 1)}
    assert set(waring.pmf(lambda k: 1 / (k + 1), n)) == {1 / (n + 1)}


def test_ten_thousand_events():
    assert set(waring.pmf([Fraction(1, k + 1) for k in range(10_001)])) == {1 / 10_001}


def test_known_cases():
    assert waring.pmf([1, "1/2", 0]).tolist() == [0, 1, 0]
    hypergeometric = [Fraction(math.comb(40, k) * math.comb(20, 50 - k), math.comb(60, 50)) for k in range(51)]
    assert waring.pmf(urn_moments(50, 40, 60)).tolist() == [float(mass) for mass in hypergeometric]
    matches = [Fraction(math.factorial(52 - k), math.factorial(52)) for k in range(53)]
    assert waring.pmf(matches)[51] == 0 == waring.pmf(lambda k: (53 - k).gamma() / flint.arb(53).gamma(), 52)[51]
    assert waring.pmf(matches)[0] == pytest.approx(1 / math.e, rel=1e-15, abs=0)


def test_tails_down_to_the_subnormals():
    for p in (Fraction(1, 1000), 1 - Fraction(1, 10**9)):
        law = waring.pmf([p**k for k in range(126)])
        assert ulps(law, binomial(125, p)) < 1
        assert 0 < law[law > 0].min() < 1e-308


def test_exact_long_doubles_give_long_doubles():
    n = 200 if HAS_LONG_DOUBLE else 100  # so that no moment underflows
    law = waring.pmf(np.longdouble(0.5) ** (10 * np.arange(n + 1)), uncertainty=0)
    assert law.dtype == np.longdouble
    assert ulps(law, binomial(n, 2.0**-10)) < max(1, 2.0**-69 / np.finfo(np.longdouble).eps)


@pytest.mark.simd
def test_long_division_of_every_length():
    """Laws that hang on the last bits of ratios whose lengths cross the words and digits in every way."""
    rng = random.Random(0)
    for bits in range(1, 420):
        bottom = rng.choice([rng.getrandbits(bits) | 1 << bits, 1 << bits, (2 << bits) - 1])
        first = Fraction(rng.randrange(bottom // 2, bottom + 1), bottom)
        mu = [1, first, first - (1 - first) / 2 ** rng.randrange(1, 900)]
        assert ulps(waring.pmf(mu), law_of(mu)) < 1


def test_fractions_of_numpy_integers():
    assert waring.pmf([Fraction(np.int64(1), np.int64(k + 1)) for k in range(100)]).tolist() == [0.01] * 100


def test_many_rare_events():
    p = Fraction(1, 10**6)
    with mpmath.workdps(30):
        head = [
            float(mpmath.binomial(10**6, k) * (mpmath.mpf(10) ** -6) ** k * (1 - mpmath.mpf(10) ** -6) ** (10**6 - k))
            for k in range(8)
        ]
    np.testing.assert_allclose(waring.pmf([p**k for k in range(40)], 10**6)[:8], head, rtol=1e-15)
    law = waring.pmf(lambda k: 2.0**-12 * 2 ** (12 - 12 * k), 5000)
    assert ulps(law[:200], [math.comb(5000, k) * Fraction(4095 ** (5000 - k), 4096**5000) for k in range(200)]) < 1
    assert not law[200:].any()


@pytest.mark.parametrize("method", METHODS)
def test_exact_input_in_floating_point(method):
    assert summed_error(waring.pmf(INDEX, 20, method=method, precision="double"), law_of(INDEX, 20)) < 1e-9
    assert waring.pmf(INDEX, 20, method=method, precision="longdouble").dtype == np.longdouble
    with pytest.raises(waring.PrecisionError, match="leave method and precision at 'auto'"):
        waring.pmf(INDEX, method=method, precision="longdouble")


def test_wide_runs_only_wprime():
    with pytest.raises(ValueError, match="wide"):
        waring.pmf(INDEX, method="first", precision="wide")


@pytest.mark.parametrize(
    ("mu", "message"),
    [
        ([1, "1/2", 0, 0], r"P\[N = 0\] = -0.5"),
        ([1, Fraction(1, 2) + Fraction(1, 10**60), 0], "impossible"),
        ([1, *[Fraction(9, 10), Fraction(1, 10)] * 100], "never rise"),
        ([1, 1, *[0] * 200], "impossible"),
        ([1, 10**400], "out of range"),
        ([1, mpmath.mpf(2) ** 10**12], "out of range"),
        ([1, "-1/3"], "out of range"),
        ([2, 1], "μ_0"),
        ([1 + Fraction(1, 10**50), 1], "μ_0"),
        ([1, "nan"], "finite"),
        ([1, mpmath.inf], "finite"),
        ([1, gmpy2.mpfr("nan")], "finite"),
        ([1, flint.arb("nan")], "finite"),
    ],
)
def test_impossible_exact_moments(mu, message):
    for function in (waring.pmf, waring.table):
        with pytest.raises(waring.InvalidMomentsError, match=message):
            function(mu)
    for function in (waring.exact_pmf, waring.enclose, waring.logpmf):
        with pytest.raises(waring.InvalidMomentsError):
            function(mu)


def test_the_raw_law_of_impossible_moments_does_not_wrap():
    mu = [1, -1000, *[Fraction(k % 2, 3) for k in range(150)]]
    assert ulps(waring.pmf(mu, check=False), law_of(mu)) < 0.51


def test_negligible_rounded_moments_are_dropped():
    with mpmath.workdps(30):
        mu = [mpmath.mpf(2) ** (-17 * k) for k in range(52_000)]
        assert waring.pmf(mu)[3] == pytest.approx(waring.mixture.pmf(51_999, 2.0**-17, 1)[3], rel=1e-14, abs=0)
