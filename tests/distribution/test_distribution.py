import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
from matplotlib.figure import Figure
from truth import HAS_LONG_DOUBLE, binomial

from waring import Distribution, credit, independent, mixture

P = np.array([0.03, 0.4, 0.93])
SCIPY = scipy.stats.binom(30, P)
OURS = Distribution(SCIPY.pmf(np.arange(31)[:, None]).T)
SMALL = Distribution([0.9, 0.06, 0.04])


@pytest.mark.parametrize("name", ["pmf", "cdf", "sf"])
def test_probabilities_follow_scipy(name):
    k = np.append(np.arange(-2, 33, 0.5), [-1e300, 1e300, np.nan])[:, None]
    np.testing.assert_allclose(getattr(OURS, name)(k), getattr(SCIPY, name)(k), rtol=1e-12)
    assert getattr(SMALL, name)([-np.inf, np.inf]).tolist() == {"pmf": [0, 0], "cdf": [0, 1], "sf": [1, 0]}[name]
    assert isinstance(getattr(SMALL, name)(1), float)


@pytest.mark.parametrize("name", ["ppf", "isf"])
def test_quantiles_follow_scipy(name):
    q = np.append(np.random.default_rng(0).random(200), [0, 1, 1e-9, 1 - 1e-9, -0.1, 1.1, np.nan])[:, None]
    np.testing.assert_array_equal(getattr(OURS, name)(q), getattr(SCIPY, name)(q))


def test_summaries_follow_scipy():
    for name in ("mean", "var", "std"):
        np.testing.assert_allclose(getattr(OURS, name)(), getattr(SCIPY, name)(), rtol=1e-13)
    for order in range(5):
        np.testing.assert_allclose(OURS.moment(order), SCIPY.moment(order), rtol=1e-13)
    one = scipy.stats.binom(30, 0.4)
    for options in ({}, {"func": np.sqrt}, {"func": np.exp, "lb": 10, "ub": 14}, {"lb": 15, "conditional": True}):
        assert OURS.expect(**options)[1] == pytest.approx(one.expect(**options), rel=1e-12, abs=0)
    np.testing.assert_allclose(OURS.at_least([[3], [2.5]]), [SCIPY.sf(2)] * 2, rtol=1e-13)


def test_far_tails():
    law = Distribution(independent.pmf([0.01] * 125))
    assert law.sf(30) == pytest.approx(8.43628910552467e-34, rel=1e-13, abs=0)
    k = np.arange(125)
    assert law.isf(law.sf(k)).tolist() == k.tolist()
    assert Distribution(independent.pmf([0.1] * 65)).ppf(0.99) == 13
    mirrored = Distribution(law.pmf(125 - np.arange(126)))
    assert mirrored.ppf(mirrored.cdf(k)).tolist() == k.tolist()
    assert Distribution([0] * 1000 + [1e-30, 1]).var() == pytest.approx(1e-30, rel=1e-15, abs=0)


def test_expected_shortfall():
    assert SMALL.expected_shortfall([0, 0.9, 0.95, 0.96, 0.99, 1]) == pytest.approx(
        [0.14, 1.4, 1.8, 2, 2, 2], rel=1e-14, abs=0
    )
    assert Distribution([0.5, 0.5, 0]).expected_shortfall(1) == 1
    levels = 0.9 + 0.1 * (np.arange(20_000)[:, None] + 0.5) / 20_000
    np.testing.assert_allclose(OURS.expected_shortfall(0.9), SCIPY.ppf(levels).mean(axis=0), rtol=1e-4)


def test_random_counts():
    counts = OURS.rvs((20_000, 3), random_state=np.random.default_rng(1))
    assert counts.dtype == np.int64
    for column, p in zip(counts.T, P, strict=True):
        empirical = (column[:, None] <= np.arange(31)).mean(axis=0)
        assert np.abs(empirical - scipy.stats.binom.cdf(np.arange(31), 30, p)).max() < 0.012
    assert SMALL.rvs(50, random_state=3).tolist() == SMALL.rvs(50, np.random.RandomState(3)).tolist()
    assert OURS.rvs().shape == (3,) and type(SMALL.rvs()) is int and SMALL.rvs(0).shape == (0,)
    assert set(Distribution([0, 0.5, 0, 0.5, 0]).rvs(200, 0).tolist()) == {1, 3}


def test_it_copies_pickles_and_prints():
    law = np.array([0.5, 0.5])
    distribution = Distribution(law)
    law[:] = 0
    assert pickle.loads(pickle.dumps(distribution)).cdf(0) == 0.5
    assert repr(OURS) == "Distribution(n=30, batch=(3,), mean from 0.9 to 27.9)"
    assert Distribution([1]).ppf(0.5) == 0 and Distribution(np.empty((0, 3))).ppf(0.5).shape == (0,)


def test_plot():
    ax = Figure().subplots()
    assert SMALL.plot(ax, color="red") is ax and [bar.get_height() for bar in ax.patches] == [0.9, 0.06, 0.04]
    ax = OURS.plot(Figure().subplots(), log=True)
    assert (
        ax.get_yscale() == "log" and ax.lines[2].get_ydata().tolist() == OURS.pmf(np.arange(31)[:, None])[:, 2].tolist()
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Distribution([0.5, 0.4]), ValueError, "sums to 0.9"),
        (lambda: Distribution([1.1, -0.1]), ValueError, r"pmf\[0\]"),
        (lambda: Distribution([]), ValueError, "empty"),
        (lambda: OURS.cdf([1, 2]), ValueError, "does not fit the batch"),
        (lambda: OURS.rvs(5), ValueError, "does not fit the batch"),
        (lambda: OURS.rvs(1), ValueError, "does not fit the batch"),
        (lambda: SMALL.rvs(random_state="seed"), TypeError, "random_state"),
        (lambda: SMALL.expected_shortfall(95), ValueError, "percentage"),
        (lambda: SMALL.interval(95), ValueError, "percentage"),
        (lambda: SMALL.stats("x"), ValueError, "mvsk"),
        (lambda: SMALL.moment(1.5), TypeError, "order must be an integer"),
        (lambda: SMALL.expect([1, 2]), ValueError, "a value for each count"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_large_values_do_not_overflow():
    law = Distribution(independent.pmf([0.5] * 125))
    assert law.expect(lambda k: 2**k) == pytest.approx(1.5**125, rel=1e-13, abs=0)
    assert law.expect(lambda k: np.arange(126)[k]) == pytest.approx(62.5, rel=1e-14, abs=0)
    if HAS_LONG_DOUBLE:
        assert Distribution([1] + [0] * 9 + [1e-300]).moment(400) == pytest.approx(1e100, rel=1e-14, abs=0)


def test_quantiles_at_ties():
    for n in range(1, 200, 2):
        fair = Distribution(independent.pmf([0.5] * n))
        assert fair.median() == fair.isf(0.5) == n // 2
    for n in range(1, 60):
        uniform, k = Distribution(np.full(n, 1 / n)), np.arange(1, n)
        assert uniform.ppf(k / n).tolist() == uniform.isf((n - k) / n).tolist() == (k - 1).tolist()
    for p in (0.05, 0.01, 0.001):
        one = Distribution(credit.gaussian_copula([p], 0.3))
        assert one.ppf(1 - p) == one.isf(p) == 0


def test_the_allowance_is_relative_to_the_smaller_tail():
    law = Distribution([1e-12, 1 - 2e-12, 1e-12])
    assert law.ppf([1e-12 * (1 + 1e-10), 1e-12 * (1 + 1e-8), 1 - 2e-12, 1 - 5e-13]).tolist() == [0, 1, 1, 2]
    assert law.isf([1e-12 * (1 - 1e-10), 1e-12 * (1 - 1e-8)]).tolist() == [1, 2]
    fair = Distribution(independent.pmf([0.5] * 700))
    assert (fair.ppf(1 - 2.0**-52), fair.isf(1 - 2.0**-52)) == (457, 243)


def test_exact_levels_near_one():
    fair, law = Distribution(independent.pmf([0.5] * 200)), binomial(200, Fraction(1, 2))
    for k in (150, 170, 190):
        tail = sum(law[k + 1 :])
        levels = [1 - tail, 1 - tail * Fraction(99, 100)]
        assert fair.ppf(levels).tolist() == [k, k + 1]
        assert fair.isf([1 - tail, 1 - tail * Fraction(101, 100)]).tolist() == [199 - k, 200 - k]
    assert Distribution([1, 1e-20, 1e-40]).ppf(Decimal("0." + "9" * 30)) == 1
    outside = [Fraction(-1, 2), 1 + Fraction(1, 10**30), Decimal(2), Decimal("inf"), Decimal("nan")]
    assert np.isnan([fair.ppf(outside), fair.isf(outside)]).all()
    assert fair.ppf([Fraction(0), Decimal(1)]).tolist() == [-1, 200]


def test_a_level_near_one_is_allowed_its_own_rounding():
    for p in (1e-8, 1e-9, 1e-12, 1e-14):
        law = Distribution([p, 1 - 2 * p, p])
        assert (law.ppf(1 - p), law.isf(1 - p), law.interval(1 - 2 * p)) == (1, 0, (0, 1))
        assert law.ppf(1 - 0.9 * p) == 2
    fair, k = Distribution(independent.pmf([0.5] * 700)), np.arange(350, 453)
    assert fair.ppf(fair.cdf(k)).tolist() == k.tolist()
    assert fair.isf(fair.sf(700 - k)).tolist() == (700 - k).tolist()


def test_ties_in_float32():
    for n in range(2, 40):
        k, single = np.arange(1, n), Distribution(np.full(n, 1 / n, np.float32))
        for law, kind in [(single, float), (pickle.loads(pickle.dumps(single)), float), (single, np.float32)]:
            assert law.ppf((k / n).astype(kind)).tolist() == (k - 1).tolist()
        double = Distribution(np.full(n, 1 / n))
        assert double.isf(((n - k) / n).astype(np.float32)).tolist() == (k - 1).tolist()
        assert double.ppf([0, *np.float32(k / n), 1]).tolist() == list(range(-1, n))
        assert single.ppf(k / n + 1e-6).tolist() == double.ppf(k / n + 1e-8).tolist() == k.tolist()


def test_the_other_names_follow_scipy():
    k = np.array([-1, 0, 2.5, 7, 30, 31, np.nan])[:, None]
    np.testing.assert_allclose(OURS.logpmf(k), SCIPY.logpmf(k), rtol=1e-12)
    for name in ("logcdf", "logsf"):
        np.testing.assert_allclose(getattr(OURS, name)(k), getattr(SCIPY, name)(k), rtol=1e-12, atol=1e-15)
    np.testing.assert_array_equal(OURS.median(), SCIPY.median())
    np.testing.assert_array_equal(OURS.interval([[0], [0.9], [1]]), SCIPY.interval([[0], [0.9], [1]]))
    np.testing.assert_array_equal(OURS.support(), [[0] * 3, [30] * 3])
    np.testing.assert_allclose(OURS.entropy(), SCIPY.entropy(), rtol=1e-13)
    for moments in ("mv", "mvsk", "k", "sm"):
        np.testing.assert_allclose(OURS.stats(moments), SCIPY.stats(moments), rtol=1e-11)


def test_summaries_of_exact_and_extreme_laws():
    assert Distribution(mixture.beta(12, 3, 4)).stats("k") == pytest.approx(-619 / 1026, rel=1e-13, abs=0)
    rare = Distribution([1, 1e-200])
    assert rare.stats("sk") == pytest.approx((1e100, 1e200), rel=1e-14, abs=0)
    assert rare.entropy() == pytest.approx(1e-200 * (1 + 200 * np.log(10)), rel=1e-14, abs=0)
    assert np.isnan(Distribution([0, 1]).stats("sk")).all() and Distribution([0, 1]).entropy() == 0
