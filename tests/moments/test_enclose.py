"""`enclose`: its intervals hold the law, and are tight."""

from fractions import Fraction

import numpy as np
import pytest
from truth import (
    binomial,
    condition,
    exact,
    index_moments,
    law_of,
    moments_of,
    random_law,
    rounded,
    urn_moments,
)

import waring

INDEX = index_moments(125)
INDEX_LAW = law_of(INDEX)


def assert_contains(enclosure, law):
    for lower, upper, mass in zip(*enclosure, law, strict=True):
        assert 0 <= exact(lower) <= mass <= exact(upper) <= 1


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
