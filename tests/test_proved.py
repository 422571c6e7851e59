"""`enclose`, `logpmf` and `diagnose`."""

import dataclasses
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from test_wide import INDEX, INDEX_LAW, decimals
from truth import (
    binomial,
    condition,
    exact,
    index_moments,
    law_of,
    moments_of,
    random_law,
    rounded,
    summed_error,
    urn_moments,
)

import waring


def assert_contains(enclosure, law):
    for lower, upper, mass in zip(*enclosure, law, strict=True):
        assert 0 <= exact(lower) <= mass <= exact(upper) <= 1


def logs_of(law):
    with mpmath.workprec(1300):
        return np.array([float(mpmath.log(mpmath.mpf(mass.numerator) / mass.denominator)) for mass in law])


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])
@pytest.mark.parametrize("seed", range(12))
def test_enclosures_of_floats_contain_the_law_and_are_tight(seed, dtype):
    rng = np.random.default_rng(seed)
    law = random_law(rng, int(rng.integers(1, 60)))
    mu = moments_of(law)
    lower, upper = waring.enclose(rounded(mu, dtype))
    assert_contains((lower, upper), law)
    assert (upper - lower).sum() <= 5 * np.finfo(dtype).eps * float(condition(mu))
    assert_contains(waring.enclose(rounded(mu, dtype), complement=True), law[::-1])
    assert_contains(waring.enclose(rounded(mu, dtype)[: rng.integers(1, len(mu))], len(mu) - 1), law)


def test_enclosures_of_exact_input_are_neighbouring_floats():
    for mu in (INDEX, urn_moments(30, 25, 40)):
        lower, upper = waring.enclose(mu)
        assert_contains((lower, upper), law_of(mu))
        assert (upper <= np.nextafter(lower, 1)).all()
    assert np.array(waring.enclose([1, "1/2", 0])).tolist() == [[0, 1, 0]] * 2


@pytest.mark.parametrize(("n", "p"), [(125, Fraction(1, 1024)), (300, Fraction(1, 2)), (1200, Fraction(1, 4096))])
def test_enclosures_of_formulas(n, p):
    lower, upper = waring.enclose(lambda k: float(p) ** k, n)
    assert_contains((lower, upper), binomial(n, p))
    assert (upper <= np.nextafter(np.nextafter(lower, 1), 1)).all()


def test_enclosures_of_underflowed_moments_and_of_a_batch():
    lower, upper = waring.enclose([2.0 ** (-12 * np.arange(1201))] * 2)
    assert lower.shape == (2, 1201)
    assert_contains((lower[1], upper[1]), binomial(1200, Fraction(1, 4096)))
    assert (upper - lower).sum() < 1e-14


def test_ill_conditioned_moments_get_wide_intervals():
    lower, upper = waring.enclose(rounded(INDEX))
    assert_contains((lower, upper), INDEX_LAW)
    assert (lower[60], upper[125] / lower[125]) == (0, pytest.approx(1, abs=1e-15))


@pytest.mark.parametrize("mu", [INDEX, urn_moments(30, 25, 40), [(1 - Fraction(1, 10**30)) ** k for k in range(41)]])
def test_logpmf_of_exact_input(mu):
    np.testing.assert_allclose(waring.logpmf(mu), logs_of(law_of(mu)), rtol=2.3e-16)
    np.testing.assert_array_equal(waring.logpmf(mu, complement=True), waring.logpmf(mu)[::-1])


def test_logpmf_far_below_the_floats():
    n, k = 1000, np.arange(1001)
    expected = [math.log(math.comb(n, j)) - 20 * j + (n - j) * math.log1p(-math.exp(-20)) for j in k]
    np.testing.assert_allclose(waring.logpmf(-20.0 * k, from_log=True), expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(waring.logpmf(lambda k: np.exp(-20 * k), n), expected, rtol=1e-14)
    huge = waring.logpmf([0, -(10**12), -2 * 10**12], from_log=True)
    assert huge.tolist() == [0, -(10**12) + math.log(2), -2 * 10**12]


def test_logpmf_holds_each_logarithm_to_tol():
    np.testing.assert_allclose(waring.logpmf(0.01 ** np.arange(126)), logs_of(binomial(125, 0.01)), rtol=0, atol=1e-9)
    likely = 0.9 ** np.arange(11)
    assert summed_error(waring.pmf(likely), binomial(10, 0.9)) < 1e-9
    with pytest.raises(waring.PrecisionError, match=r"log P\[N = 0\]") as caught:
        waring.logpmf(likely)
    enough = decimals([Fraction(9, 10) ** k for k in range(11)], caught.value.digits_needed)
    np.testing.assert_allclose(waring.logpmf(enough), logs_of(binomial(10, Fraction(9, 10))), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("mu", "n", "message"),
    [
        (1e-4 ** np.arange(101), None, "from_log"),
        (1e-4 ** np.arange(30), 100, "all 101 moments"),
        (lambda k: (6 - k).gamma() / 120, 5, "told from zero"),
    ],
)
def test_logpmf_refuses_what_it_cannot_know(mu, n, message):
    with pytest.raises(waring.PrecisionError, match=message):
        waring.logpmf(mu, n)


def test_a_batch_of_logs_names_its_bad_rows():
    with pytest.raises(waring.InvalidMomentsError, match="row 1, the first of 2 bad rows among 3"):
        waring.logpmf([[1, 0.1, 0.01], [1, 0.1, 0.2], [1, 0.9, 0.1]])


@pytest.mark.parametrize("tol", [1e-3, 1e-9, 1e-14])
@pytest.mark.parametrize(
    "mu", [INDEX, index_moments(60), [Fraction(1, k + 1) for k in range(41)], urn_moments(80, 60, 97)]
)
def test_digits_needed_is_true(mu, tol):
    digits = waring.diagnose(rounded(mu), tol=tol).digits_needed
    assert summed_error(waring.pmf(decimals(mu, digits), tol=tol), law_of(mu)) <= tol
    with pytest.raises(waring.PrecisionError):
        waring.pmf(decimals(mu, digits - 3), tol=tol)


@pytest.mark.parametrize("tol", [None, 1e-3, 1e-13])
@pytest.mark.parametrize(
    "mu",
    [
        rounded(INDEX),
        rounded(INDEX, np.float32),
        rounded(INDEX, np.longdouble),
        decimals(INDEX, 30),
        [1, "1/2", 0, 0, 0],
    ],
)
def test_largest_reliable_n_is_true(mu, tol):
    n = waring.diagnose(mu, tol=tol).largest_reliable_n
    assert waring.pmf(mu, n, tol=tol).sum() == pytest.approx(1, abs=1e-3)
    with pytest.raises(waring.WaringError):
        waring.pmf(mu, n + 1, tol=tol)


def test_the_report_on_good_moments():
    mu = [Fraction(1, 100) ** k for k in range(126)]
    report = waring.diagnose(rounded(mu))
    assert report.condition == pytest.approx(1.02**125, rel=1e-12) == report.sensitivity.sum()
    assert report.sensitivity[2] == pytest.approx(math.comb(125, 2) * 4e-4, rel=1e-12)
    assert (report.reliable, report.valid, report.largest_reliable_n) == (True, True, 125)
    assert summed_error(waring.pmf(rounded(mu)), law_of(mu)) < report.error_bound < 1e-12
    assert max(report.mass_error, report.moment_error) < 1e-14
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.reliable = False


@pytest.mark.parametrize(
    ("mu", "reliable", "valid"),
    [
        (INDEX, True, True),
        ([1, "1/2", 0], True, True),
        ([1.0, 0.5, 0.0], True, None),
        (rounded(INDEX), False, None),
        ([1.0, 0.5, 0.0, 0.0], False, False),
        ([1, Fraction(1, 2) + Fraction(1, 10**400), 0], True, False),
        ([1.0, 0.9, *[0.5] * 80], False, False),
        ([1.0, 0.2, 0.3], False, False),
        ([1.0, np.nan], False, False),
        ([1.0, np.inf], False, False),
        ([0.5, 0.25], False, False),
    ],
)
def test_verdicts(mu, reliable, valid):
    report = waring.diagnose(mu)
    assert (report.reliable, report.valid) == (reliable, valid)
    assert len(str(report).splitlines()) == 8


def test_the_after_the_fact_checks_prove_nothing():
    wrong = [Fraction(x) for x in 1 / np.arange(1.0, 42)]
    law = rounded(law_of(wrong))
    report = waring.diagnose(1 / np.arange(1.0, 42), pmf=law)
    assert law.min() < -0.1
    assert max(report.mass_error, report.moment_error) < 1e-14
    assert not report.reliable


def test_auditing_a_law():
    law = rounded(INDEX_LAW)
    assert waring.diagnose(INDEX, pmf=law).reliable
    assert waring.diagnose(INDEX, pmf=law[::-1], complement=True).moment_error < 1e-15
    law[125] += 1e-6
    report = waring.diagnose(INDEX, pmf=law)
    assert not report.reliable
    assert [report.error_bound, report.mass_error, report.moment_error] == pytest.approx([1e-6] * 3, rel=1e-6)
    with pytest.raises(ValueError, match="pmf must have the shape"):
        waring.diagnose(INDEX, pmf=law[1:])


def test_a_batch_has_array_fields():
    report = waring.diagnose(np.array([[0.01], [0.5], [1.5]]) ** np.arange(41))
    assert report.reliable.tolist() == [True, False, False]
    assert report.valid.tolist() == [True, None, False]
    assert report.largest_reliable_n.tolist() == [40, 22, 0]
    assert report.sensitivity.shape == (3, 41)
    assert "1 of 3 rows" in str(report)


def test_formulas_logarithms_and_short_rows_are_diagnosed():
    assert waring.diagnose(lambda k: 1 / (k + 1), 125).valid
    assert waring.diagnose(-4.0 * np.arange(126), from_log=True).reliable
    short = waring.diagnose(1e-4 ** np.arange(10), 10**6)
    assert (short.reliable, short.valid) == (False, None)
    assert waring.pmf(1e-4 ** np.arange(10), short.largest_reliable_n)[0] < 0.9


def test_digits_needed_for_a_huge_logarithm():
    with pytest.raises(waring.PrecisionError) as refusal:
        waring.logpmf([0, -1.0, -1e20], from_log=True)
    assert 29 <= refusal.value.digits_needed <= 32


def test_dropped_moments_are_not_vouched_for():
    mu = [Fraction(1, 2 ** (20 * k)) for k in range(2099)]
    assert waring.diagnose([*mu, mu[-1], 0]).valid is not True
