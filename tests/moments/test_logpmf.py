"""`logpmf`: each logarithm is within `tol`."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from truth import (
    binomial,
    decimals,
    index_moments,
    law_of,
    summed_error,
    urn_moments,
)

import waring

INDEX = index_moments(125)


def logs_of(law):
    with mpmath.workprec(1300):
        return np.array([float(mpmath.log(mpmath.mpf(mass.numerator) / mass.denominator)) for mass in law])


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
