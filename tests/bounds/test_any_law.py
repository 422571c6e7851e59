"""Bounds over all laws, against known values, closed forms and a slow exact simplex."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from flint import fmpq
from slow_simplex import expectation_range, shortfall_range
from truth import beta_moments, binomial, exact, index_moments, law_of, moments_of, random_law, rounded

import waring
from waring import bounds, credit, events, independent, mixture
from waring.bounds._input import Question
from waring.bounds._quantiles import _Shortfall
from waring.bounds._simplex import Simplex

TRANCHE = np.clip((np.arange(126) * 0.6 / 125 - 0.03) / 0.04, 0, 1)
TWO = [1, Fraction(1, 20), Fraction(7, 1000)]


def assert_sharp(computed, truth, span=1, tol=1e-9):
    assert 0 <= truth[0] - exact(computed[0]) <= tol * span + math.ulp(computed[0])
    assert 0 <= exact(computed[1]) - truth[1] <= tol * span + math.ulp(computed[1])


@pytest.mark.parametrize(
    ("m", "tranche", "tail"),
    [
        (2, (0.00545378151261, 0.4034), (0, 0.123511904762)),
        (4, (0.100744320224, 0.316082756979), (0.000154588715046, 0.11409280044)),
        (8, (0.157618342633, 0.267055352397), (0.00780983389115, 0.0755581819569)),
        (20, (0.204559402864, 0.223027947406), (0.0173606402013, 0.0518635634353)),
    ],
)
def test_an_index(m, tranche, tail):
    assert bounds.expect(index_moments(m), TRANCHE) == pytest.approx(tranche, rel=1e-10, abs=0)
    assert bounds.at_least(index_moments(m), 125, 30) == pytest.approx(tail, rel=1e-10, abs=0)


def test_a_probability_and_a_joint_probability():
    lower, upper = bounds.at_least(TWO, 125, [1, 30])
    assert [*lower, *upper] == pytest.approx([0.340643274854, 0, 1, 0.118233618234], rel=1e-11, abs=0)
    assert bounds.ppf(TWO, 125, 0.99) == (6, 92)
    assert bounds.expected_shortfall(TWO, 125, 0.99) == pytest.approx((19, 92.6781609195), rel=1e-10, abs=0)


def test_doubles_that_pmf_refuses_give_a_useful_interval():
    row = rounded(index_moments(125))
    with pytest.raises(waring.PrecisionError, match="waring.bounds"):
        waring.pmf(row)
    some, whole = bounds.expect(row[:41], TRANCHE), bounds.expect(row, TRANCHE)
    assert some == pytest.approx((0.2085, 0.2198), abs=2e-4)
    assert some[0] < whole[0] < 0.21432519039 < whole[1] < some[1]


def random_case(rng, largest=14):
    n = int(rng.integers(1, largest))
    mu = moments_of(random_law(rng, n))[: int(rng.integers(1, n + 2))]
    values = [rng.normal(size=n + 1), rng.integers(-2, 3, n + 1), 1e6 + rng.random(n + 1), np.arange(n + 1) ** 2]
    return mu, values[rng.integers(4)]


@pytest.mark.parametrize("proposals", [True, False])
@pytest.mark.parametrize("uncertainty", [None, 1e-6, 0.05])
def test_against_the_slow_simplex(uncertainty, proposals, monkeypatch):
    if not proposals:  # the exact pivots must do by themselves what doubles usually do
        for name in ("_by_lagrange", "_by_tableau"):
            monkeypatch.setattr(Simplex, name, lambda self, vertex, costs: vertex.basis)
    rng = np.random.default_rng(13)
    error = 0 if uncertainty is None else Fraction(uncertainty) / (1 - Fraction(uncertainty))
    for _ in range(40):
        mu, values = random_case(rng, 14 if uncertainty is None else 8)
        truth = expectation_range(mu, values.tolist(), error)
        assert_sharp(bounds.expect(mu, values, uncertainty=uncertainty), truth, np.ptp(values))


def test_the_extreme_laws_have_the_moments_and_reach_the_ends():
    rng = np.random.default_rng(14)
    for _ in range(30):
        mu, values = random_case(rng, 40)
        for law, end in zip(bounds.extremes(mu, values), bounds.expect(mu, values), strict=True):
            assert law.min() >= 0 and np.count_nonzero(law) <= len(mu)
            np.testing.assert_allclose(rounded(moments_of(law)[: len(mu)]), rounded(mu), rtol=1e-14)
            assert law @ values == pytest.approx(end, rel=1e-14, abs=1e-9 * np.ptp(values))


def test_quantiles_and_shortfalls_against_the_slow_simplex():
    rng = np.random.default_rng(15)
    for _ in range(25):
        mu, values = random_case(rng, 10)
        n, level = len(values) - 1, Fraction(int(rng.integers(1, 997)), 997) ** int(rng.choice([1, 3]))
        level = 1 - level if rng.random() < 0.7 else level
        below = [expectation_range(mu, [int(j <= k) for j in range(n + 1)]) for k in range(n + 1)]
        quantiles = tuple(next(k for k, ends in enumerate(below) if ends[side] >= level) for side in (1, 0))
        assert bounds.ppf(mu, n, level) == quantiles
        assert_sharp(bounds.expected_shortfall(mu, n, level), shortfall_range(mu, n, level), n)


@pytest.mark.parametrize("n", [5, 30, 125, 2000])
def test_the_closed_forms_of_dawson_and_sankoff_and_of_kwerel(n):
    for a, b in [(1, 3 * n), (Fraction(1, 20), 4), (2, 5)]:
        mu = beta_moments(3, a, b)
        s1, s2, s3 = (comb(n, j) * mu[j] for j in (1, 2, 3))
        k = 1 + 2 * s2 // s1
        two = 2 * s1 / (k + 1) - 2 * s2 / (k * (k + 1)), min(s1 - 2 * s2 / n, 1)
        assert_sharp(bounds.at_least(mu[:3], n, 1), two, tol=0)
        i, j = 1 + (2 * (n - 2) * s2 - 6 * s3) // ((n - 1) * s1 - 2 * s2), 2 + 3 * s3 // s2
        lower = ((i + 2 * n - 1) * i * s1 - 2 * (2 * i + n - 2) * s2 + 6 * s3) / (i * (i + 1) * n)
        upper = s1 - (2 * (2 * j - 1) * s2 - 6 * s3) / (j * (j + 1))
        assert_sharp(bounds.at_least(mu, n, 1), (lower, min(upper, 1)), tol=0)


@pytest.mark.parametrize("p", [Fraction(1, 10**9), Fraction(1, 200), Fraction(1, 7)])
def test_each_moment_narrows_and_bonferroni_is_never_narrower(p):
    n, counts = 40, [1, 2, 5, 12]
    mu, before = beta_moments(12, 2, 2 / p), (0, 1)
    for m in range(13):
        lower, upper = bounds.at_least(mu[: m + 1], n, counts)
        assert (lower >= before[0]).all() and (upper <= before[1]).all()
        sums = [comb(n, j) * x for j, x in enumerate(mu[: m + 1])]
        coarse = np.transpose([events.bonferroni(sums, r, n) for r in counts])
        assert (lower >= coarse[0]).all() and (upper <= coarse[1]).all()
        before = lower, upper
    assert (upper - lower)[0] < 0.05


P = np.linspace(0.01, 0.1, 30)
MODELS = {
    "beta": lambda: mixture.beta(30, 0.5, 6),
    "finite mixture": lambda: mixture.pmf(30, [0.02, 0.1, 0.5], [0.7, 0.25, 0.05]),
    "Gaussian": lambda: credit.gaussian_copula(0.05, 0.3, n=30, tol=1e-13),
    "Student": lambda: credit.student_copula(0.05, 0.3, n=30, df_market=4, df_name=6, tol=1e-11),
    "unequal Gaussian": lambda: credit.gaussian_copula(P, 0.3),
    "independent": lambda: independent.pmf(P),
    "contagion": lambda: credit.contagion(30, 0.02, 0.1),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_lies_inside_its_own_bounds(name):
    law, counts, levels = waring.Distribution(MODELS[name]()), np.arange(0, 31, 5), [0.5, 0.99]
    mu = waring.moments(law.pmf(np.arange(31)))[:5]
    for is_mixture in [False, True][: 1 + (name in list(MODELS)[:4])]:
        for bound, argument in [("at_least", counts), ("ppf", levels), ("expected_shortfall", levels)]:
            lower, upper = getattr(bounds, bound)(mu / mu[0], 30, argument, mixture=is_mixture, uncertainty=1e-9)
            value = getattr(law, bound)(argument)
            assert (lower <= value).all() and (value <= upper).all()


@pytest.mark.parametrize(
    "law", [[1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1], [0, 0, "1/3", "2/3", 0, 0], ["1/5", 0, 0, 0, 0, "4/5"]]
)
@pytest.mark.parametrize("m", [2, 3, 5])
def test_moments_that_only_one_law_has(law, m):
    law, values = list(map(Fraction, law)), [3, -1, 4, 1, -5, 9]
    truth = sum(mass * value for mass, value in zip(law, values, strict=True))
    assert_sharp(bounds.expect(moments_of(law)[: m + 1], values), (truth, truth), 14)
    assert_sharp(bounds.expect(rounded(moments_of(law)[: m + 1]), values), (truth, truth), 14)


def test_an_edge_among_many_events():
    n, law = 3000, {700: Fraction(1, 3), 701: Fraction(2, 3)}
    mu = [sum(mass * comb(k, j) for k, mass in law.items()) / comb(n, j) for j in range(7)]
    assert_sharp(bounds.at_least(mu, n, 701), (law[701], law[701]))


def test_no_moments_all_moments_and_constant_values():
    assert bounds.expect([1], [2, -7, 0.1]) == (-7, 2)
    assert bounds.expect([1], [0.3]) == (0.3, 0.3)
    assert bounds.expect(TWO, np.full(126, 0.1)) == (0.1, 0.1)
    assert bounds.ppf([1], 0, 0.5) == bounds.expected_shortfall([1], 0, 0.5) == (0, 0)
    assert bounds.extremes(TWO, np.zeros(126), mixture=True)[0] @ np.arange(126) == pytest.approx(6.25)
    truth = sum(mass * exact(value) for mass, value in zip(law_of(index_moments(125)), TRANCHE, strict=True))
    assert_sharp(bounds.expect(index_moments(125), TRANCHE), (truth, truth), tol=1e-16)


def test_ties_and_ends_of_a_quantile_are_those_of_distribution():
    assert bounds.ppf([Fraction(1, 2**k) for k in range(20)], 19, 0.5) == (9, 9)
    assert bounds.ppf([1, "1/10"], 1, 0.9) == bounds.ppf([1, "1/6"], 1, 5 / 6) == (0, 0)
    assert np.array_equal(bounds.ppf(TWO, 125, [0, 1]), [[-1, 125], [-1, 125]])


def test_tiny_probabilities_keep_their_digits():
    p = Fraction(1, 10**8)
    lower, upper = bounds.at_least([p**k for k in range(6)], 50, 3)
    assert lower <= sum(binomial(50, p)[3:]) <= upper <= lower * (1 + 1e-9)
    assert bounds.at_least(1e-5 ** np.arange(126), 125, 2) == pytest.approx([7.74364e-7] * 2, rel=1e-4, abs=0)


def test_values_of_any_type_are_exact():
    third, huge = Fraction(1, 3), 2**70
    assert_sharp(bounds.expect([1, "1/2"], [third, Decimal("0.1"), third]), (Fraction(1, 10), third))
    assert_sharp(bounds.expect([1, "1/2"], [-huge, huge + 1]), (0.5, 0.5), 2 * huge, tol=1e-18)
    assert_sharp(bounds.expect([1, "1/2"], [-huge, huge + 1], tol=1e-40), (0.5, 0.5), tol=0)
    assert_sharp(bounds.expect([1, "1/3"], [0, 5e-324]), (third * exact(5e-324),) * 2, tol=0)
    assert_sharp(bounds.expect([1, "1/4"], [-1e300, 1e300]), (exact(-5e299),) * 2, 1e300)


def test_complement():
    nu = moments_of(law_of(index_moments(125))[::-1])[:5]
    for function, arguments in [("at_least", (125, 30)), ("ppf", (125, 0.9)), ("expected_shortfall", (125, 0.9))]:
        expected = getattr(bounds, function)(index_moments(4), *arguments)
        assert getattr(bounds, function)(nu, *arguments, complement=True) == pytest.approx(expected, rel=1e-8, abs=0)
    assert bounds.extremes(nu, TRANCHE, complement=True)[1] @ TRANCHE == pytest.approx(0.316082756979)


def test_batches_broadcast_and_leave_their_input_alone():
    mu = np.array([[1, 0.05, 0.007], [1, 0.1, 0.02]])[:, None]
    values, before = np.stack([TRANCHE, TRANCHE**2, 1 - TRANCHE]), mu.copy()
    lower, upper = bounds.expect(mu, values)
    assert lower.shape == (2, 3) and bounds.extremes(mu, values)[1].shape == (2, 3, 126)
    assert (lower[1, 1], upper[1, 1]) == pytest.approx(bounds.expect(mu[1, 0], values[1]), rel=1e-9, abs=0)
    assert bounds.at_least(mu, 125, [-1, 0, 29.5, 126, np.inf])[1][0] == pytest.approx([1, 1, 0.118233618234, 0, 0])
    assert bounds.ppf(mu, 125, np.empty(0))[0].shape == (2, 0) and bounds.ppf(mu[:0], 125, 0.5)[0].shape == (0, 1)
    assert np.array_equal(mu, before)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: bounds.at_least([1, 0.05, 0.002], 125, 3), waring.InvalidMomentsError, r"mu\[2\].*least 0.00212903"),
        (lambda: bounds.at_least([*TWO, 0.0069], 125, 3), waring.InvalidMomentsError, r"mu\[3\].*at most 0.005"),
        (lambda: bounds.at_least([TWO, [1, 0.5, 0.1]], 125, 0), waring.InvalidMomentsError, "row 1, the only bad"),
        (lambda: bounds.at_least([1, 0.5, 0.6], 125, 3), waring.InvalidMomentsError, "never rise"),
        (lambda: bounds.at_least([0.05, 0.007], 125, 3), waring.InvalidMomentsError, "is it missing"),
        (lambda: bounds.at_least([1, np.nan], 125, 3), waring.InvalidMomentsError, "finite"),
        (lambda: bounds.expect(TWO, [0, 1]), ValueError, "1 events have moments only up to μ_1"),
        (lambda: bounds.expect(TWO, [0, 1, np.inf]), ValueError, r"values\[2\] = inf"),
        (lambda: bounds.expect(TWO, []), ValueError, "values is empty"),
        (lambda: bounds.expect(TWO, [0, 0, Decimal("1e-400")]), ValueError, "too small"),
        (lambda: bounds.expect(lambda k: 0.5**k, [0, 1]), TypeError, "waring.pmf"),
        (lambda: bounds.at_least(TWO, 125, np.nan), ValueError, "r = nan"),
        (lambda: bounds.ppf(TWO, 125, 99), ValueError, "percentage"),
        (lambda: bounds.expected_shortfall(TWO, 125, [0.5, 1]), ValueError, r"level\[1\] is 1"),
        (lambda: bounds.ppf([TWO] * 2, 125, [0.1] * 3), ValueError, "do not broadcast"),
        (lambda: bounds.at_least(TWO, 10**7, 3), waring.LimitError, "1,000,000"),
        (lambda: bounds.at_least(TWO, 10**5, 3, mixture=True), waring.LimitError, "30,000"),
        (lambda: bounds.at_least(0.5 ** np.arange(600), 1000, 3), waring.LimitError, "first few"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


@pytest.mark.parametrize("complement", [False, True])
def test_a_shortfall_whose_thresholds_tie_takes_few_programs(monkeypatch, complement):
    """At the level 1 - μ_1, each threshold t has a law on 0, t and n whose shortfall is E N² / E N."""
    n, p, both = 2000, Fraction(2, 5), Fraction(39, 100)
    mu = [1, 1 - p, 1 - 2 * p + both] if complement else [1, p, both]
    programs, minimize = [], Simplex.minimize
    monkeypatch.setattr(Simplex, "minimize", lambda *given: programs.append(1) or minimize(*given))
    lower, _ = bounds.expected_shortfall(mu, n, 1 - p, complement=complement)
    least = 1 + (n - 1) * both / p
    assert least - Fraction(n, 10**9) <= Fraction(lower) <= least
    assert len(programs) < 100


@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("mu", [[1, 0.5, 0.49], [1, 0.3, 0.2, 0.16], [1, 0.5, 0.3, 0.2, 0.145]])
def test_a_blended_bound_is_below_every_threshold_in_its_range(mu, complement):
    n, counts = 24, np.arange(25)
    question = Question(mu, n, mixture=False, complement=complement, uncertainty=None, tol=1e-9)
    search = _Shortfall(question, question._family(0), fmpq(1, 2))
    excess = np.maximum(counts - counts[:, None], 0)
    least = counts + 2 * bounds.expect(mu, excess, complement=complement)[0]
    for start, stop in itertools.combinations(range(n + 1), 2):
        assert float(search._bound_by_blending(start, stop)) <= least[start : stop + 1].min() + 1e-7
