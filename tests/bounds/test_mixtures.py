"""Bounds over mixtures of binomial laws."""

import math
from fractions import Fraction
from math import comb

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from flint import fmpq_poly
from truth import binomial, exact, index_moments, law_of, rounded

import waring
from waring import bounds
from waring.bounds._curve import Curve
from waring.bounds._family import Values
from waring.bounds._intervals import ONE, UNIT_INTERVAL, minimum, rounded_piece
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
    powers, unit = [depth - steep * center**2, 2 * steep * center, -steep], 2**80
    negated = fmpq_poly([-unit * rational(power) for power in powers])(UNIT_INTERVAL.theta())
    lowest = minimum([rounded_piece(UNIT_INTERVAL, negated, error=0)], allowance=unit // 10**13)
    assert -1.2 * depth < Fraction(int(lowest.bound), unit) <= -depth


def exact_curve(values, numerator, denominator):
    """Σ_k values[k] C(n, k) θ^k (1 - θ)^(n - k) at θ = numerator / denominator, by Horner's rule in integers."""
    n, total, term = len(values) - 1, 0, 1
    for k, value in enumerate(values):
        total = total * (denominator - numerator) + value * term
        term = term * (n - k) * numerator // (k + 1)
    return Fraction(total, denominator**n)


@pytest.mark.parametrize("n", [0, 1, 2, 3, 4, 37, 125, 900])
@pytest.mark.parametrize("bits", [24, 50, 130])
def test_the_curve_is_within_its_error_of_the_exact_sum(n, bits):
    rng, counts = np.random.default_rng(n), np.arange(n + 1)
    rows = [rng.integers(0, 2**63, n + 1), counts % 2, np.maximum(counts - n // 9, 0), counts // max(n, 1)]
    for row in rows:
        values = Values(row)
        curve = Curve(values, bits)
        assert curve.error < 2000
        # The ends of the pieces are where a Taylor series errs most.
        ends = [piece.interval.middle + piece.interval.radius for piece in curve.pieces]
        for point in [0, ONE >> 14, *ends, *(int(k) * (ONE >> 12) for k in rng.integers(0, 2**12, 4))]:
            theta = Fraction(point, ONE)
            truth = exact_curve(row.tolist(), theta.numerator, theta.denominator) * 2**bits / max(values.span, 1)
            assert abs(curve.at(point) - truth) <= curve.error + 1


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


def shortfall_on_a_grid(mu, n, level, sign):
    """The least over t of t + E max(N - t, 0) / (1 - level), with that mean at its least or greatest on a grid of θ."""
    theta = np.append(0, np.geomspace(1e-3, 1, 1200))
    shares = theta ** np.arange(len(mu))[:, None] / np.array(mu)[:, None]

    def at(t):
        k = math.floor(t)
        excess = n * theta * scipy.stats.binom.sf(k - 1, n - 1, theta) - t * scipy.stats.binom.sf(k, n, theta)
        costs = sign * excess / (1 - level)
        program = scipy.optimize.linprog(costs, A_eq=shares, b_eq=np.ones(len(mu)), options={"presolve": False})
        return t + sign * program.fun

    t = scipy.optimize.minimize_scalar(at, bounds=(0, n), method="bounded", options={"xatol": 0.01}).x
    return min(at(math.floor(t)), at(t), at(math.ceil(t)))


@pytest.mark.parametrize(
    ("mu", "n", "level"),
    [
        ([1, 0.01, 0.000339], 3000, 0.999),
        ([1, 0.01, 0.000339], 1000, 0.9999),
        ([1, 0.01, 0.000339, 0.0000193], 30_000, 0.9999),
    ],
)
def test_far_shortfalls_of_many_events_against_a_fine_grid(mu, n, level):
    lower, upper = bounds.expected_shortfall(mu, n, level, mixture=True)
    # The grid's laws are mixtures, so they stay inside but for HiGHS's own tolerance.
    assert -1e-7 < shortfall_on_a_grid(mu, n, level, 1) / lower - 1 < 1e-3
    assert -1e-7 < 1 - shortfall_on_a_grid(mu, n, level, -1) / upper < 1e-3


@pytest.mark.parametrize(("n", "mass"), [(3000, 1e-3), (1000, 1e-12), (30_000, 1e-6)])
def test_one_moment_leaves_the_shortfalls_from_independence_to_all_or_nothing(n, mass):
    # In convex order, a constant Θ gives the least law, and a Θ that is 0 or 1 the greatest.
    p, counts = Fraction(1, 100), np.arange(n + 1)
    tails = scipy.stats.binom.sf(counts, n, float(p))
    independent = (counts + np.cumsum(tails[::-1])[::-1] / mass).min()
    lower, upper = bounds.expected_shortfall([1, p], n, 1 - Fraction(mass), mixture=True)
    assert 0 <= independent * (1 + 1e-12) - lower <= 1e-9 * n
    assert upper == n


@pytest.mark.parametrize("p", [Fraction(1, 100), Fraction(1, 2), Fraction(9, 10)])
def test_exact_moments_of_many_independent_events(p):
    n, counts = 5000, np.arange(5001)
    tails = scipy.stats.binom.sf(counts, n, float(p))
    shortfall = (counts + np.cumsum(tails[::-1])[::-1] / 0.01).min()
    ends = bounds.expected_shortfall([1, p, p * p], n, Fraction(99, 100), mixture=True)
    assert ends == pytest.approx([shortfall] * 2, rel=0, abs=1e-9 * n)


@pytest.mark.parametrize("tol", [1e-9, 1e-13])
def test_the_rough_steps_of_the_search_leave_the_least_shortfall_sharp(tol):
    rng, mass = np.random.default_rng(8), Fraction(1, 10)
    for n in [2, 3, 3, 4, 7, 20]:
        p = Fraction(rng.uniform(0.05, 0.3))
        law = binomial(n, p)
        truth = min(t + mean_under(law, [max(k - t, 0) for k in range(n + 1)]) / mass for t in range(n + 1))
        lower, _ = bounds.expected_shortfall([1, p], n, 1 - mass, mixture=True, tol=tol)
        assert 0 <= truth - exact(lower) <= tol * n


def test_the_search_for_a_shortfall_ends_at_any_tolerance():
    law = waring.Distribution(rounded(binomial(30, Fraction(1, 100))))
    ends = bounds.expected_shortfall([1, "1/100", "1/10000"], 30, 0.99, mixture=True, tol=1e-100)
    assert ends == pytest.approx([law.expected_shortfall(0.99)] * 2, rel=1e-13, abs=0)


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


def test_a_tolerance_finer_than_doubles_gives_neighbouring_doubles():
    p = Fraction(1, 300)
    lower, upper = bounds.at_least([1, p], 100, 1, mixture=True, tol=1e-30)
    assert 0 <= p - exact(lower) <= math.ulp(lower) and 0 <= exact(upper) - (1 - (1 - p) ** 100) <= math.ulp(upper)


def test_a_tolerance_finer_than_the_limit_raises():
    with pytest.raises(waring.PrecisionError, match="to 1e-60 of its range.*1e-50 at best.*larger tol"):
        bounds.expect(index_moments(2), TRANCHE, mixture=True, tol=1e-60)


def test_moments_with_almost_no_room():
    values = np.random.default_rng(0).random(31)
    assert bounds.expect([1, 0.0, 0.0, 0.0, 0.0], values, mixture=True) == pytest.approx([values[0]] * 2, abs=1e-9)
    third = Fraction(1, 3)
    ends = bounds.at_least([1, third, third**2 + Fraction(1, 10**200)], 100, 30, mixture=True)
    assert ends == pytest.approx([float(sum(binomial(100, third)[30:]))] * 2, abs=1e-9)


@pytest.mark.parametrize(("mu", "level"), [([1, 0.5, 0.49], 0.5), ([1, 0.125, 0.1], 0.875)])
def test_the_least_shortfall_where_thresholds_nearly_tie(mu, level):
    n, counts = 60, np.arange(61)
    excess = np.maximum(counts - counts[:, None], 0)
    by_threshold = counts + bounds.expect(mu, excess, mixture=True, tol=1e-11)[0] / (1 - level)
    lower, _ = bounds.expected_shortfall(mu, n, level, mixture=True)
    assert lower == pytest.approx(by_threshold.min(), abs=1e-9 * n)
