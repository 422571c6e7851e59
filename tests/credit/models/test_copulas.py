import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.stats
from scipy.special import ndtr, ndtri, owens_t
from truth import binomial, by_panels, composed, worst_relative

import waring
from waring import credit

pytestmark = pytest.mark.simd
INDEX = np.exp(np.random.default_rng(0).normal(-3.3, 0.9, 125)).clip(max=0.6)


def distance(a, b):
    return np.abs(a - b).sum(axis=-1).max()


def test_cases_that_trip_other_libraries():
    for p, n in [(0.05, 125), ([0.05] * 125, None)]:
        assert credit.gaussian_copula(p, 0.9, n=n)[60] == pytest.approx(6.1114314118156e-4, rel=1e-10, abs=0)
        assert credit.gaussian_copula(p, 0.3, n=n)[10] == pytest.approx(0.022681221130168, rel=1e-10, abs=0)
        assert credit.gaussian_copula(p, loading=0.3, n=n)[10] == pytest.approx(0.041075539924336, rel=1e-10, abs=0)


@pytest.mark.parametrize("rho", [0.2, 0.95])
def test_against_mpmath(rho):
    p = [0.001, 0.04, 0.6]
    with mpmath.workdps(20):
        levels = [mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(x) - 1) for x in p]

        def mass(z, k):
            law = [1]
            for c in levels:
                x = mpmath.ncdf((c - mpmath.sqrt(rho) * z) / mpmath.sqrt(1 - mpmath.mpf(rho)))
                law = [(1 - x) * a + x * b for a, b in zip([*law, 0], [0, *law], strict=True)]
            return law[k] * mpmath.npdf(z)

        truth = [mpmath.quad(lambda z, k=k: mass(z, k), range(-9, 10), method="gauss-legendre") for k in range(4)]
    assert distance(credit.gaussian_copula(p, rho, tol=5e-14), np.array(truth, float)) < 5e-14


@pytest.mark.parametrize("rho", [1e-12, 0.05, 0.3, 0.6, 0.9, 0.99, 0.9999, 0.99999, 1 - 1e-12])
def test_an_index_at_every_correlation(rho):
    p = INDEX if rho < 0.999 else INDEX[:20]
    truth = by_panels(p, math.sqrt(rho), math.sqrt(1 - rho))
    for tol in (1e-4, 1e-10, 1e-12):
        assert distance(credit.gaussian_copula(p, rho, tol=tol), truth) < tol
    assert (
        distance(credit.gaussian_copula(0.02, rho, n=40), by_panels([0.02] * 40, math.sqrt(rho), math.sqrt(1 - rho)))
        < 1e-10
    )


def test_the_ends_of_the_range():
    p = [0.3, 0, 1e-30, 1, 0.3, 0.05]
    assert worst_relative(credit.gaussian_copula(p, 0), composed(p)) < 1e-14
    assert worst_relative(credit.gaussian_copula(0.01, 0, n=125), binomial(125, 0.01)) < 1e-13
    assert distance(credit.gaussian_copula(p, 1), np.array([0, 0.7, 0, 0.25, 0.05, 0, 0])) < 1e-10
    assert distance(credit.gaussian_copula(0.05, 1, n=3), np.array([0.95, 0, 0, 0.05])) < 1e-10
    assert distance(credit.gaussian_copula([0.3, 0.4], loading=[1, -1]), np.array([0.3, 0.7, 0])) < 1e-10
    for rho in (0, 0.5, 1):
        assert credit.gaussian_copula([0, 1], rho, n=2).tolist() == [[1, 0, 0], [0, 0, 1]]
        assert credit.gaussian_copula([1, 0, 1], rho).tolist() == [0, 0, 1, 0]
        assert credit.gaussian_copula([], rho).tolist() == credit.gaussian_copula(0.5, rho, n=0).tolist() == [1]


@pytest.mark.parametrize("n", range(1, 20))
def test_loadings_and_weights_at_every_small_size(n):
    rng = np.random.default_rng(n)
    p, loading, weights = rng.random(n) ** 3, rng.uniform(-0.99, 0.99, n), rng.integers(0, 4, n) * rng.integers(1, 3)
    p[rng.random(n) < 0.1] = n % 2
    if n % 3 == 0:
        loading[:2] = -1, 1 - 1e-9
    own = np.sqrt((1 - loading) * (1 + loading))
    assert distance(credit.gaussian_copula(p, loading=loading), by_panels(p, loading, own)) < 1e-10
    assert (
        distance(credit.gaussian_copula(p, loading=loading, weights=weights), by_panels(p, loading, own, weights))
        < 1e-10
    )
    shared = credit.gaussian_copula(0.2, loading=loading, n=n, weights=weights)
    assert distance(shared, by_panels([0.2] * n, loading, own, weights)) < 1e-10


@pytest.mark.parametrize(("p", "n", "rho"), [(0.05, 10**5, 0.3), (0.4, 3000, 0.999), (1e-9, 125, 0.5)])
def test_the_first_two_moments_in_closed_form(p, n, rho):
    law, k = credit.gaussian_copula(p, rho, n=n), np.arange(n + 1.0)
    both = p - 2 * owens_t(ndtri(p), math.sqrt((1 - rho) / (1 + rho)))
    assert law @ k / n == pytest.approx(p, rel=1e-8, abs=0)
    assert law @ (k * (k - 1)) / (n * (n - 1)) == pytest.approx(both, rel=1e-6, abs=0)


def test_batches_out_and_workers():
    p, rho = -np.expm1(np.log1p(-INDEX) * np.linspace(0.1, 1, 24)[:, None]), np.array([[0], [0.2], [0.7]])
    laws = credit.gaussian_copula(p, rho)
    assert laws.shape == (3, 24, 126) and np.array_equal(laws[2, 5], credit.gaussian_copula(p[5], 0.7))
    out = np.empty(laws.shape, order="F")
    assert credit.gaussian_copula(p, rho, out=out, workers=2) is out and np.array_equal(out, laws)
    assert credit.gaussian_copula(p[:0], 0.3).shape == (0, 126)


def test_mixed_recoveries_in_either_order():
    for recoveries in ([0.4] * 50 + [0.2] * 50, [0.2] * 50 + [0.4] * 50):
        weights, unit = credit.loss_units((1 - np.array(recoveries)) / 100)
        law = credit.gaussian_copula(0.05, 0.3, n=100, weights=weights)
        assert credit.tranche_loss(law, 0, 1, unit) == pytest.approx(0.035, rel=1e-9, abs=0)


def unit_variance(df):
    return scipy.stats.norm() if df is None else scipy.stats.t(df, scale=math.sqrt((df - 2) / df))


@pytest.mark.parametrize(("df_market", "df_name", "rho"), [(5, 5, 0.3), (None, 3, 0.8), (2.5, None, 0.1)])
def test_student_against_scipy(df_market, df_name, rho):
    market, name, p = unit_variance(df_market), unit_variance(df_name), [0.01, 0.7]
    u, step = np.linspace(-14, 14, 14001, retstep=True)  # the trapezoid rule in asinh(m)
    m = np.sinh(u)
    shares = market.pdf(m) * np.cosh(u) * step

    def given(c):
        return name.cdf((c - math.sqrt(rho) * m) / math.sqrt(1 - rho))

    a, b = (given(scipy.optimize.brentq(lambda c, x=x: shares @ given(c) - x, -9, 9, xtol=1e-15)) for x in p)
    truth = np.array([(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b]) @ shares
    law = credit.student_copula(p, rho, df_market=df_market, df_name=df_name, weights=[1, 2], tol=1e-11)
    assert distance(law, truth) < 1e-11


@pytest.mark.parametrize("rho", [0, 1e-9, 0.5, 0.999, 1])
@pytest.mark.parametrize("df", [2.01, 4, 1e6])
def test_student_keeps_each_names_probability(rho, df):
    p = np.array([0, 1e-300, 1e-7, 0.02, 0.5, 0.97, 1])
    law = credit.student_copula(p, rho, df_market=df, df_name=df, weights=2 ** np.arange(7))
    has_defaulted = np.arange(128)[:, None] >> np.arange(7) & 1  # bit i of the loss tells the fate of name i
    marginals = law @ has_defaulted
    assert np.abs(marginals - p).max() < 1e-8


def test_student_tends_to_the_gaussian():
    gaussian = credit.gaussian_copula(INDEX, [0.3, 0.9])
    assert distance(credit.student_copula(INDEX, [0.3, 0.9]), gaussian) < 1e-8
    assert distance(credit.student_copula(INDEX, [0.3, 0.9], df_market=1e12, df_name=1e12), gaussian) < 1e-8


@pytest.mark.parametrize(("q", "p", "deviation"), [(0.05, 0.193961079, 6.0510802), (0.2, 0.063614247, 10.3208345)])
def test_davis_and_lo(q, p, deviation):
    law, k = credit.contagion(50, p, q), np.arange(51)
    assert law @ k == pytest.approx(25, rel=1e-8, abs=0)
    assert math.sqrt(law @ (k - law @ k) ** 2) == pytest.approx(deviation, rel=1e-8, abs=0)


@pytest.mark.parametrize(("p", "q"), [(1 / 64, 1 / 32), (2.0**-20, 0.5), (0.5, 0), (0.25, 1), (0, 0.5), (1, 0.5)])
def test_contagion_agrees_with_warings_formula(p, q):
    a, b = 1 - Fraction(p), 1 - Fraction(q)
    nu = [a**k * (a + (1 - a) * b**k) ** (125 - k) for k in range(126)]
    assert worst_relative(credit.contagion(125, [p], q)[0], waring.pmf(nu, complement=True)) < 1e-12


def test_the_vectorized_normal_tail():
    """One name with a tiny loading has the law Φ(c) to within rounding, far into either tail."""
    p = ndtr(-np.linspace(0, 6.5, 400))
    laws = credit.gaussian_copula(np.stack([p, 1 - p]), 1e-30, n=1, tol=2e-14)
    np.testing.assert_allclose(laws[0, :, 1], p, rtol=4e-14)
    np.testing.assert_allclose(laws[1, :, 0], 1 - (1 - p), rtol=4e-14)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"p": [5, 2], "rho": 0.3}, ValueError, r"p\[0\] = 5.*percentage"),
        ({"rho": 30}, ValueError, "rho = 30.*percentage"),
        ({"rho": -0.1}, ValueError, "rho = -0.1"),
        ({"rho": math.nan}, ValueError, "rho = nan"),
        ({}, ValueError, "neither was given"),
        ({"rho": 0.3, "loading": 0.3}, ValueError, "both were given"),
        ({"loading": [0.1, 0.2, 0.3]}, ValueError, "one for each name.*2 in all"),
        ({"loading": [0.1, -1.5]}, ValueError, r"loading\[1\] = -1.5"),
        ({"p": 0.1, "rho": 0.3}, ValueError, "unless n is given"),
        ({"p": [[0.1], [0.2]], "rho": [0.1, 0.2, 0.3]}, ValueError, "do not broadcast"),
        ({"rho": 0.3, "weights": [0.6, 0.8]}, ValueError, "loss_units"),
        ({"rho": 0.3, "tol": 0}, ValueError, "tol must be positive"),
        ({"rho": 0.3, "tol": 1e-16}, waring.PrecisionError, "rounds that much"),
        ({"p": INDEX, "rho": 0.3, "tol": 6e-14}, waring.PrecisionError, "rounds that much"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        credit.gaussian_copula(**{"p": [0.1, 0.2], **arguments})


def test_bad_degrees_of_freedom():
    with pytest.raises(ValueError, match="df_name must be above 2"):
        credit.student_copula([0.1], 0.3, df_name=2)


def test_many_tiny_entries_count_in_the_sum():
    law = credit.gaussian_copula([1e-3] * 19, 0.1, weights=2 ** np.arange(19), tol=1e-13)
    assert abs(math.fsum(law) - 1) < 1e-15
