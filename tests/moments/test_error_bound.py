"""A result from floats is within `tol` of the true law, or the call raises and says what to do."""

import pickle
from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import (
    HAS_LONG_DOUBLE,
    METHODS,
    binomial,
    condition,
    exact,
    index_moments,
    law_of,
    moments_of,
    random_law,
    rounded,
    summed_error,
)

import waring


def nudged(rng, mu, dtype):
    """The worst rounding that one unit in the last place allows: up and down in turn."""
    values = rounded(mu, dtype)
    for j in range(1, len(mu)):
        wanted = 1 if j % 2 else -1
        if (exact(values[j]) - mu[j]) * wanted < 0 and rng.random() < 0.9:
            values[j] = np.nextafter(values[j], dtype(2 * wanted))
    return values


@pytest.mark.simd
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.integers(0, 2**32), st.integers(1, 125), st.sampled_from([np.float32, np.float64, np.longdouble]))
def test_no_answer_is_outside_tol(seed, n, dtype):
    rng = np.random.default_rng(seed)
    law = random_law(rng, n)
    mu = moments_of(law)
    values, kappa = nudged(rng, mu, dtype), condition(mu)
    for method in METHODS:
        tol = float(min(kappa * exact(np.finfo(dtype).eps), 1) * 10 ** rng.uniform(-1, 3))
        precision = str(rng.choice(["auto", "double", "longdouble"]))
        try:
            result = waring.pmf(values, method=method, precision=precision, tol=tol)
        except waring.PrecisionError as error:
            assert error.error_bound > tol
        else:
            assert summed_error(result, law) <= tol
            assert result.min() >= 0


@pytest.mark.parametrize("method", ["auto", "first", "symmetrical", "direct"])
def test_nothing_well_conditioned_is_refused(method):
    rng, tried = np.random.default_rng(2), 0
    while tried < 40:
        law = random_law(rng, int(rng.choice([5, 30, 125])))
        if sum(mass * 3**k for k, mass in enumerate(law)) < 1000:
            values = nudged(rng, moments_of(law), np.float64)
            assert summed_error(waring.pmf(values, method=method), law) <= 1e-9
            tried += 1


def test_the_bound_is_tight():
    mu = [Fraction(1, 3) ** k for k in range(26)]
    values = nudged(np.random.default_rng(0), mu, np.float64)
    with pytest.raises(waring.PrecisionError) as caught:
        waring.pmf(values, tol=1e-15)
    error = summed_error(waring.pmf(values, check=False), law_of(mu))
    assert error < caught.value.error_bound < 8 * error


@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
def test_a_refusal_gives_a_bound_that_can_be_reached_and_little_bettered(dtype):
    mu = [Fraction(1, 3) ** k for k in range(26)]
    values = rounded(mu, dtype)
    with pytest.raises(waring.PrecisionError) as caught:
        waring.pmf(values, tol=1e-40)
    bound = caught.value.error_bound
    assert summed_error(waring.pmf(values, tol=1.01 * bound), law_of(mu)) < bound
    with pytest.raises(waring.PrecisionError):
        waring.pmf(values, tol=0.49 * bound)


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")
def test_auto_widens_only_the_rows_that_need_it():
    batch = np.array([0.01, 0.058, 0.01, 0.01, 0.058])[:, None] ** np.arange(126)
    with pytest.raises(waring.PrecisionError, match=r"row 1, the first of 2 bad rows among 5.*precision='double'"):
        waring.pmf(batch, precision="double")
    result = waring.pmf(batch, method="wprime")
    assert result.dtype == np.float64
    np.testing.assert_array_equal(result[0], waring.pmf(batch[0], precision="double"))
    np.testing.assert_array_equal(result[1], waring.pmf(batch[1], precision="longdouble").astype(float))
    assert summed_error(result[4], binomial(125, 0.058)) < 1e-9


def test_auto_goes_wide_when_long_double_rounds_too_much():
    mu = index_moments(36)
    values = rounded(mu, np.longdouble)
    tol = float(2 * condition(mu)) * float(np.finfo(np.longdouble).eps)
    with pytest.raises(waring.PrecisionError):
        waring.pmf(values, precision="longdouble", tol=tol)
    assert summed_error(waring.pmf(values, tol=tol), law_of(mu)) <= tol


@pytest.mark.parametrize("precision", ["auto", "double", "longdouble", "wide"])
@pytest.mark.parametrize("function", [waring.pmf, waring.table])
def test_wider_arithmetic_does_not_repair_rounded_moments(function, precision):
    with pytest.raises(waring.PrecisionError):
        function(rounded(index_moments(50)), precision=precision)


def test_uniform_doubles_are_refused_with_advice():
    mu = 1 / np.arange(1.0, 42)
    assert waring.pmf(mu, check=False).min() < -0.1
    with pytest.raises(waring.PrecisionError, match=r"bound is 40.*28 significant digits.*Fraction.*n <= 16") as caught:
        waring.pmf(mu)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.digits_needed) == (waring.PrecisionError, str(caught.value), 28)
    assert copy.error_bound == pytest.approx(2.0**-52 * (3**41 - 1) / 2 / 41, rel=0.7, abs=0)
    assert summed_error(waring.pmf(mu, 16), [Fraction(1, 17)] * 17) < 1e-9


def test_moments_with_a_few_roundings_are_imprecise_not_impossible():
    noise = 1 + 1e-13 * np.random.default_rng(3).standard_normal(126)
    noise[0] = 1
    with pytest.raises(waring.PrecisionError):
        waring.pmf(rounded(index_moments(125)) * noise)


def test_uncertainty_replaces_the_types_error():
    mu = 0.01 ** np.arange(126)
    with pytest.raises(waring.PrecisionError):
        waring.pmf(mu, uncertainty=1e-9)
    assert summed_error(waring.pmf(mu, uncertainty=1e-9, tol=1e-7), binomial(125, 0.01)) < 1e-14
    assert summed_error(waring.pmf(0.5 ** np.arange(201), uncertainty=0), binomial(200, 0.5)) < 2e-16


def test_remark_2_2_is_refused_but_easy_from_the_complement():
    q = Fraction(1, 10**9)
    with pytest.raises(waring.PrecisionError, match="complement"):
        waring.pmf(rounded([(1 - q) ** k for k in range(31)]))
    short = waring.pmf(rounded([(1 - q) ** k for k in range(6)]))
    assert summed_error(short, binomial(5, 1 - q)) < 1e-9
    assert abs(short[4] / float(binomial(5, 1 - q)[4]) - 1) > 1e-9  # the local error that the remark foresees
    law = waring.pmf(1e-9 ** np.arange(31), complement=True)
    np.testing.assert_allclose(law, rounded(binomial(30, 1 - q)), rtol=1e-13)


def test_section_3_1_errors_grow_along_the_first_recursion():
    n, mu = 100, 0.5 ** np.arange(101)
    moved = mu.copy()
    moved[n] *= 1 + 2.0**-20
    change = waring.pmf(moved, method="first", check=False) - waring.pmf(mu, method="first", check=False)
    expected = [(-1) ** d * comb(n, d) * 2.0**-120 for d in range(4)]
    np.testing.assert_allclose(change[:-5:-1], expected, rtol=1e-6)


@pytest.mark.parametrize("m", [1, 4, 15])
def test_section_3_2_sensitivity(m):
    mu = [Fraction(1, k + 1) for k in range(2 * m + 1)]
    epsilon = Fraction(1, 10**4)
    change = waring.pmf([*mu[:-1], mu[-1] + epsilon], check=False)[m] - waring.pmf(mu)[m]
    assert change == pytest.approx(float((-1) ** m * comb(2 * m, m) * epsilon), rel=1e-12, abs=0)


def binomial_error(law, p):
    n = len(law) - 1
    with mpmath.workdps(40):
        p = mpmath.mpf(p)
        head = [mpmath.binomial(n, k) * p**k * (1 - p) ** (n - k) for k in range(100)]
        return float(sum(abs(float(x) - mass) for x, mass in zip(law, head, strict=False))) + float(law[100:].sum())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("p", "count", "n"), [(1e-4, 5001, 5000), (1e-4, 25, 5000), (1e-6, 30, 10**6), (1e-3, 1031, 1030), (5e-3, 701, 700)]
)
def test_large_n(p, count, n, method):
    mu = p ** np.arange(count)
    assert binomial_error(waring.pmf(mu, n, method=method), p) < 1e-12
    assert binomial_error(waring.pmf(mu, n, method=method, complement=True)[::-1], p) < 1e-12


def test_large_n_in_other_types():
    law = waring.pmf(np.longdouble(1e-4) ** np.arange(20001))
    assert binomial_error(law, 1e-4) < (1e-15 if HAS_LONG_DOUBLE else 1e-14)
    assert binomial_error(waring.pmf((0.01 ** np.arange(126)).astype(np.float32)), 0.01) < 1e-5
    assert binomial_error(waring.pmf(1e-4 ** np.arange(5001), check=False), 1e-4) < 1e-14


@pytest.mark.parametrize("method", ["wprime", "first", "symmetrical", "direct"])
def test_large_table(method):
    table = waring.table(1e-3 ** np.arange(1101), method=method)
    assert max(binomial_error(table[m, : m + 1], 1e-3) for m in (200, 1029, 1100)) < 1e-12


def test_truncation_never_hides_a_heavy_tail():
    # One chance in 1e12 that all occur: the first moments are almost a binomial's.
    mu = (1 - 1e-12) * 1e-4 ** np.arange(30) + 1e-12
    with pytest.raises(waring.PrecisionError, match="too few"):
        waring.pmf(mu, 5000)
    with pytest.raises(waring.PrecisionError, match="too few"):
        waring.pmf([1.0], 5)


def test_truncation_is_within_tol_for_any_law():
    rng, accepted = np.random.default_rng(4), 0
    for _ in range(60):
        law = random_law(rng, 60)
        values = rounded(moments_of(law))[: rng.integers(2, 40)]
        tol = 10 ** rng.uniform(-10, 0)
        try:
            result = waring.pmf(values, 60, tol=tol)
        except waring.PrecisionError:
            continue
        assert summed_error(result, law) <= tol
        accepted += 1
    assert accepted > 15


def test_small_negative_mass_is_cleared_and_nothing_is_renormalized():
    law = waring.pmf([1.0, 0.5 + 1e-11, 0.0])
    assert law.tolist() == [0, 2 * (0.5 + 1e-11), 0]
    assert not np.signbit(law).any()
