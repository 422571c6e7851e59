"""`diagnose`: each finding is true."""

import dataclasses
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from truth import (
    decimals,
    index_moments,
    law_of,
    rounded,
    summed_error,
    urn_moments,
)

import waring

INDEX = index_moments(125)
INDEX_LAW = law_of(INDEX)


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
    assert report.condition == pytest.approx(1.02**125, rel=1e-12, abs=0) == report.sensitivity.sum()
    assert report.sensitivity[2] == pytest.approx(math.comb(125, 2) * 4e-4, rel=1e-12, abs=0)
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
    assert [report.error_bound, report.mass_error, report.moment_error] == pytest.approx([1e-6] * 3, rel=1e-6, abs=0)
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
