"""Bounds over mixtures of binomial laws."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from truth import binomial, exact, index_moments, law_of, rounded

import waring
from waring import bounds
from waring.bounds._bernstein import Bernstein
from waring.bounds._program import rational

TRANCHE = np.clip((np.arange(126) * 0.6 / 125 - 0.03) / 0.04, 0, 1)


def mean_under(law, values):
    return sum(mass * exact(value) for mass, value in zip(law, values, strict=True))


@pytest.mark.parametrize(("m", "ends"), [(2, (0.0686, 0.3457)), (4, (0.1373, 0.2714)), (8, (0.1928, 0.2424))])
def test_an_index(m, ends):
    mu = index_moments(m)
    computed = bounds.expect(mu, TRANCHE, mixture=True)
    assert computed == pytest.approx(ends, abs=1e-4)
    for law, end in zip(bounds.extremes(mu, TRANCHE, mixture=True), computed, strict=True):
        np.testing.assert_allclose(waring.moments(law)[: m + 1], rounded(mu), rtol=1e-12)
        assert law @ TRANCHE == pytest.approx(end, abs=1e-9)


@pytest.mark.parametrize("n", [3, 40, 2000])
def test_a_convex_function_has_jensens_and_the_two_point_bound(n):
    p = Fraction(1, 3 * n)
    lower, upper = bounds.at_least([1, p], n, 1, mixture=True)
    assert 0 <= p - exact(lower) <= 1e-9 and 0 <= exact(upper) - (1 - (1 - p) ** n) <= 1e-9


def test_markovs_two_point_laws_give_the_range_of_the_next_moment():
    mu1, mu2 = Fraction(1, 7), Fraction(1, 23)
    lower, upper = bounds.expect([1, mu1, mu2], [Fraction(comb(k, 3), comb(9, 3)) for k in range(10)], mixture=True)
    assert 0 <= mu2**2 / mu1 - exact(lower) <= 1e-9
    assert 0 <= exact(upper) - (mu2 - (mu1 - mu2) ** 2 / (1 - mu1)) <= 1e-9


def test_a_fine_grid_comes_near_but_stays_inside():
    rng, theta = np.random.default_rng(3), np.linspace(0, 1, 2001)
    for _ in range(8):
        n, m = int(rng.integers(5, 30)), int(rng.integers(1, 5))
        mu, values = rng.dirichlet(np.ones(6)) @ rng.random((6, 1)) ** np.arange(m + 1), rng.normal(size=n + 1)
        mu[0], curve = 1, scipy.stats.binom.pmf(np.arange(n + 1), n, theta[:, None]) @ values
        ends = bounds.expect(mu, values, mixture=True, uncertainty=1e-14)
        for sign, end in zip((1, -1), ends, strict=True):
            on_grid = scipy.optimize.linprog(sign * curve, A_eq=theta ** np.arange(m + 1)[:, None], b_eq=mu).fun
            assert -1e-7 < on_grid - sign * end < 1e-4


def test_the_proof_finds_a_narrow_dip_between_any_grids_points():
    center, depth = Fraction(1, 7), Fraction(1, 10**10)
    steep = 10**12  # the polynomial is above 0 only within 1e-11 of the center
    powers = [depth - steep * center**2, 2 * steep * center, -steep]
    least, _ = Bernstein([0] * 3, 1).least_above(list(map(rational, powers)), 1, 1e-13)
    assert -1.2 * depth < least <= -depth


@pytest.mark.parametrize(
    "atoms", [{"1/3": 1}, {0: 1}, {1: 1}, {0: "1/4", 1: "3/4"}, {0: "1/2", "1/7": "1/2"}, {"1/10": "2/3", "5/7": "1/3"}]
)
def test_moments_that_only_one_mixture_has(atoms):
    mu = [sum(Fraction(w) * Fraction(theta) ** j for theta, w in atoms.items()) for j in range(21)]
    values = np.sin(np.arange(21))
    truth = mean_under(law_of(mu), values)
    for given in (mu[:5], mu, rounded(mu[:5])):
        lower, upper = bounds.expect(given, values, mixture=True)
        assert exact(lower) <= truth <= exact(upper) <= lower + 1e-8
    np.testing.assert_allclose(bounds.extremes(mu[:5], values, mixture=True)[0], rounded(law_of(mu)), atol=1e-14)


def test_the_atoms_may_be_irrational():
    # Θ = 1/2 ± √2/4 with equal weights, whose moments follow μ_j = μ_{j-1} - μ_{j-2} / 8.
    mu = [Fraction(1), Fraction(1, 2)]
    for _ in range(9):
        mu.append(mu[-1] - mu[-2] / 8)
    lower, upper = bounds.at_least(mu[:5], 10, 7, mixture=True)
    assert exact(lower) <= sum(law_of(mu)[7:]) <= exact(upper) <= lower + 1e-15
    law = waring.Distribution(rounded(law_of(mu)))
    assert bounds.ppf(mu[:5], 10, 0.7, mixture=True) == (law.ppf(0.7),) * 2
    assert bounds.expected_shortfall(mu[:5], 10, 0.7, mixture=True) == pytest.approx([law.expected_shortfall(0.7)] * 2)


@pytest.mark.parametrize("p", [1e-12, 0.03, 1 - 1e-6])
def test_rounded_moments_of_independent_events(p):
    lower, upper = bounds.at_least(p ** np.arange(4), 60, 2, mixture=True)
    assert exact(lower) <= sum(binomial(60, p)[2:]) <= exact(upper) <= lower + 3e-9


def test_a_mixture_narrows_every_bound():
    mu = index_moments(2)
    for function in (bounds.ppf, bounds.expected_shortfall):
        wide, narrow = function(mu, 125, 0.99), function(mu, 125, 0.99, mixture=True)
        assert wide[0] < narrow[0] < narrow[1] < wide[1]


@pytest.mark.parametrize(
    ("mu", "message"),
    [
        ([1, "1/20", "1/420"], r"mu\[2\].*at least 0.0025\b"),
        ([1, 0.05, 0.0024], r"mu\[2\].*at least 0.0025\b"),
        ([1, 0.05, 0.0025 * (1 - 1e-13)], r"mu\[2\].*at least 0.0025\b"),
        ([1, "1/3", "1/9", 0.04], r"mu\[3\].*at most 0.037037"),
    ],
)
def test_moments_of_a_law_but_of_no_mixture(mu, message):
    assert bounds.at_least(mu, 10, 1)[1] > 0
    with pytest.raises(waring.InvalidMomentsError, match=message):
        bounds.at_least(mu, 10, 1, mixture=True)


def test_a_tolerance_finer_than_the_proof_raises():
    with pytest.raises(waring.PrecisionError, match="larger tol"):
        bounds.expect(index_moments(2), TRANCHE, mixture=True, tol=1e-17)


def test_moments_with_almost_no_room():
    values = np.random.default_rng(0).random(31)
    assert bounds.expect([1, 0.0, 0.0, 0.0, 0.0], values, mixture=True) == pytest.approx([values[0]] * 2, abs=1e-9)
    third = Fraction(1, 3)
    ends = bounds.at_least([1, third, third**2 + Fraction(1, 10**200)], 100, 30, mixture=True)
    assert ends == pytest.approx([float(sum(binomial(100, third)[30:]))] * 2, abs=1e-9)
