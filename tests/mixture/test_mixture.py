import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.stats
from truth import HAS_LONG_DOUBLE, beta_moments, binomial, summed_error, worst_relative

import waring
from waring import mixture

pytestmark = pytest.mark.simd


def beta_law(n, a, b):
    a, b = Fraction(a), Fraction(b)
    rising_a, rising_b = [Fraction(1)], [Fraction(1)]
    for i in range(n):
        rising_a.append(rising_a[-1] * (a + i))
        rising_b.append(rising_b[-1] * (b + i))
    total = math.prod(a + b + i for i in range(n))
    return [math.comb(n, k) * rising_a[k] * rising_b[n - k] / total for k in range(n + 1)]


def test_cases_that_trip_other_libraries():
    assert mixture.beta(10, 1e15, 1e15)[5] == pytest.approx(0.2460937499999994, rel=1e-15, abs=0)
    assert mixture.beta(100, 1, 200)[41:].sum() == pytest.approx(3.239102166526473e-23, rel=1e-13, abs=0)


def test_beta_over_the_whole_range_of_shapes():
    shapes = np.array([1e-9, 0.3, 1, 1.7, 45.5, 1e9, 1e18])
    laws = mixture.beta(125, shapes[:, None], shapes)
    for i, j in np.ndindex(7, 7):
        assert worst_relative(laws[i, j], beta_law(125, shapes[i], shapes[j])) < 1e-13


@pytest.mark.parametrize("n", [0, 1, 2, 9])
def test_beta_at_the_limits_of_its_shapes(n):
    for a in (1e-290, 1, 1e290):
        for b in (1e-290, 1, 1e290):
            assert worst_relative(mixture.beta(n, a, b), beta_law(n, a, b)) < 1e-14


@pytest.mark.parametrize(("a", "b"), [(0.45, 8.55), (1e-9, 0.1), (3e7, 1e8)])
def test_beta_for_a_million_events(a, b):
    n = 10**6
    law, tol = mixture.beta(n, a, b), 1e-12 if HAS_LONG_DOUBLE else n * 1e-15
    live = np.flatnonzero(law > 1e-300)
    with mpmath.workdps(40):
        a, b = mpmath.mpf(a), mpmath.mpf(b)
        for k in map(int, live[np.linspace(0, len(live) - 1, 9).astype(int)]):
            assert abs(law[k] * mpmath.beta(a, b) / (mpmath.binomial(n, k) * mpmath.beta(a + k, b + n - k)) - 1) < tol


@pytest.mark.parametrize("n", [0, 1, 7, 400])
def test_finite_mixtures(n):
    theta, weights = (
        [0, 2.0**-70, 0.25, 1 - 2.0**-50, 1],
        np.array([[0.125, 0.5, 0.125, 0.125, 0.125], [0, 1, 0, 0, 0]]),
    )
    laws = np.array([binomial(n, p) for p in theta])
    for law, shares in zip(mixture.pmf(n, theta, weights), weights, strict=True):
        assert worst_relative(law, list(np.dot([Fraction(w) for w in shares], laws))) < 1e-13


def test_three_routes_agree():
    closed = mixture.beta(125, 0.45, 8.55)
    assert np.abs(mixture.integrate(125, scipy.stats.beta(0.45, 8.55)) - closed).sum() < 1e-10
    np.testing.assert_allclose(waring.pmf(beta_moments(125, 0.45, 8.55)), closed, rtol=1e-13)


@pytest.mark.parametrize(
    ("a", "b"), [(1e-6, 1e-6), (0.01, 3), (5, 0.002), (0.5, 0.5), (1, 1), (1e4, 2e5), (3e9, 7e9), (2, 1e9), (1e8, 0.5)]
)
@pytest.mark.parametrize("n", [1, 125])
def test_singular_and_peaked_densities(n, a, b):
    assert summed_error(mixture.integrate(n, scipy.stats.beta(a, b)), beta_law(n, a, b)) < 1e-10


def test_atoms_and_narrow_supports():
    atoms = scipy.stats.rv_discrete(values=([0, 1], [0.75, 0.25]))
    np.testing.assert_allclose(mixture.integrate(5, atoms), [0.75, 0, 0, 0, 0, 0.25], atol=1e-10)
    narrow = mixture.integrate(60, scipy.stats.uniform(0.3 - 5e-13, 1e-12))
    assert summed_error(narrow, binomial(60, 0.3)) < 1e-10


def test_a_small_far_peak_is_not_missed():
    class TwoPeaks:
        def cdf(self, x):
            return 0.999 * scipy.stats.beta.cdf(x, 2, 50) + 0.001 * scipy.stats.beta.cdf(x, 8e9, 2e9)

        def ccdf(self, x):
            return 1 - self.cdf(x)

    expected = 0.999 * mixture.beta(125, 2, 50) + 0.001 * mixture.beta(125, 8e9, 2e9)
    assert np.abs(mixture.integrate(125, TwoPeaks()) - expected).sum() < 1e-10


def test_batches_of_distributions_and_many_events():
    a, b = np.array([[0.5], [40.0]]), np.array([0.7, 3, 900])
    assert np.abs(mixture.integrate(30, scipy.stats.beta(a, b)) - mixture.beta(30, a, b)).sum(axis=-1).max() < 1e-10
    assert np.abs(mixture.integrate(10**4, scipy.stats.beta(2, 30)) - mixture.beta(10**4, 2, 30)).sum() < 1e-10
    assert mixture.integrate(0, scipy.stats.beta(a, b)).tolist() == [[[1]] * 3] * 2


def test_an_unreachable_tolerance_raises():
    class Noisy:
        def cdf(self, x):
            return np.clip(x, 0, 1) ** (1 + 1e-3 * np.sin(1e9 * x))

        def sf(self, x):
            return 1 - self.cdf(x)

    with pytest.raises(waring.PrecisionError, match="too noisy"):
        mixture.integrate(10, Noisy())
    with pytest.raises(waring.PrecisionError, match="rounds that much"):
        mixture.integrate(10, scipy.stats.uniform(), tol=1e-17)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: mixture.pmf(5, [5, 10], [0.5, 0.5]), ValueError, r"theta\[0\] = 5.*percentage"),
        (lambda: mixture.pmf(5, [0.1, 0.2], [0.5, 0.6]), ValueError, "weights sums to 1.1"),
        (lambda: mixture.pmf(5, [0.1, 0.2], [1.0]), ValueError, "for each theta"),
        (lambda: mixture.beta(5, [1, 0], 1), ValueError, r"a\[1\] = 0"),
        (lambda: mixture.beta(5, np.float32([1, 0]), 1), ValueError, r"a\[1\] = 0"),
        (lambda: mixture.beta(5, 1, math.inf), ValueError, "b = inf"),
        (lambda: mixture.beta(5, [1, 2], [1, 2, 3]), ValueError, "do not broadcast"),
        (lambda: mixture.beta(5.5, 1, 1), TypeError, "n must be an integer"),
        (lambda: mixture.integrate(5, scipy.stats.norm(0.5, 0.2)), ValueError, r"must lie on \[0, 1\]"),
        (lambda: mixture.integrate(5, scipy.stats.beta(-1, 2)), ValueError, "parameters in range"),
        (lambda: mixture.integrate(5, scipy.stats.beta), TypeError, "parameters set"),
        (lambda: mixture.integrate(5, np.sin), TypeError, "must be a SciPy distribution"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_equal_atoms_that_mirror_each_other():
    law = mixture.integrate(1, scipy.stats.rv_discrete(values=([0.04, 0.07], [0.5, 0.5])))
    assert law[1] == pytest.approx(0.055, abs=1e-10)


def test_scipys_newer_classes():
    np.testing.assert_allclose(mixture.integrate(2, scipy.stats.Binomial(n=1, p=0.3)), [0.7, 0, 0.3], atol=1e-10)
    newer = scipy.stats.truncate(scipy.stats.Normal(mu=0.1, sigma=0.05), 0, 1)
    older = scipy.stats.truncnorm(-2, 18, 0.1, 0.05)
    np.testing.assert_allclose(mixture.integrate(2, newer), mixture.integrate(2, older), atol=1e-10)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        (scipy.stats.hypergeom(10, 3, 1), [0.7] + [0] * 19 + [0.3]),
        (scipy.stats.hypergeom(10, np.array([3, 5]), 1), [[0.7] + [0] * 19 + [0.3], [0.5] + [0] * 19 + [0.5]]),
        (scipy.stats.hypergeom(10, 0, 1, loc=0.25), [float(mass) for mass in binomial(20, 0.25)]),
    ],
)
def test_discrete_laws_that_are_undefined_between_their_points(distribution, law):
    assert np.abs(mixture.integrate(20, distribution) - law).sum() < 1e-10


def test_a_discrete_law_beyond_one_is_refused_for_that():
    with pytest.raises(ValueError, match=r"must lie on \[0, 1\]"):
        mixture.integrate(20, scipy.stats.hypergeom(10, 3, 2))
