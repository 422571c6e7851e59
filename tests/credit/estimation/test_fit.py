"""`fit_defaults`, against a likelihood in 25 digits, closed forms and published fits."""

import math
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from waring import credit
from waring.credit._estimation.likelihood import History

COUNTS, SIZES = [2, 11, 4, 25, 7, 3, 0], [480, 495, 510, 505, 470, 490, 350]
SP_HISTORY = Path(__file__).parents[4] / "shared" / "data" / "sp_defaults_1981_2000.csv"


def exact_year(k, n, threshold, loading):
    """One year's log-likelihood. It is integrated over the name's threshold x, on panels around the peak."""
    a = threshold * math.hypot(1, loading)

    def rough(x):
        return k * special.log_ndtr(x) + (n - k) * special.log_ndtr(-x) - ((x - a) / loading) ** 2 / 2

    peak = optimize.minimize_scalar(lambda x: -rough(x), (a, a + 0.1)).x
    cuts = {peak + sign * loading * 12 / 2.0**j for sign in (-1, 1) for j in range(24)} | set(range(-9, 10))
    with mpmath.workdps(25):

        def integrand(x):
            log = k * mpmath.log(mpmath.ncdf(x)) + (n - k) * mpmath.log(mpmath.ncdf(-x))
            return mpmath.exp(log - ((x - a) / loading) ** 2 / 2 - rough(peak))

        cuts = sorted(cuts)
        live = [i for i, x in enumerate(cuts) if rough(x) > rough(peak) - 45]
        total = mpmath.quad(integrand, cuts[max(live[0] - 1, 0) : live[-1] + 2], method="gauss-legendre", maxdegree=3)
        return float(mpmath.log(total * mpmath.binomial(n, k) / loading / mpmath.sqrt(2 * mpmath.pi)) + rough(peak))


@pytest.mark.parametrize(
    ("k", "n", "threshold", "loading"),
    [
        (7, 500, -2.0, 0.3),
        (0, 10**6, -3.5, 30.0),  # a cliff beside the peak
        (0, 10**6, -1.0, 0.01),  # far in the tail
        (400_000, 10**6, -4.0, 0.2),
        (20, 20, -6.0, 2.0),
        (1, 3, -45.0, 1e-3),  # Φ underflows
    ],
)
def test_a_year_keeps_its_relative_accuracy(k, n, threshold, loading):
    computed = History(np.array([k]), np.array([n])).at(threshold, loading).value
    assert computed == pytest.approx(exact_year(k, n, threshold, loading), abs=1e-9 + 1e-14 * n, rel=0)


def by_the_copula(counts, sizes, p, rho):
    return sum(math.log(credit.gaussian_copula(p, rho, n=n, tol=1e-12)[k]) for k, n in zip(counts, sizes, strict=True))


def maximum(function, low, high):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10}).fun


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_the_fit_and_its_intervals_meet_their_definitions(level):
    fit = credit.fit_defaults(COUNTS, SIZES, level=level)
    assert by_the_copula(COUNTS, SIZES, fit.p, fit.rho) == pytest.approx(fit.log_likelihood, abs=1e-9)
    for p, rho in np.array([[1.001, 1], [0.999, 1], [1, 1.001], [1, 0.999]]) * [fit.p, fit.rho]:
        assert by_the_copula(COUNTS, SIZES, p, rho) < fit.log_likelihood
    cutoff = fit.log_likelihood - stats.chi2.ppf(level, 1) / 2
    assert fit.p_interval[0] < fit.p < fit.p_interval[1] and fit.rho_interval[0] < fit.rho < fit.rho_interval[1]
    for p in fit.p_interval:
        assert maximum(lambda rho, p=p: by_the_copula(COUNTS, SIZES, p, rho), 0.03, 0.9) == pytest.approx(cutoff)
    for rho in fit.rho_interval:
        assert maximum(lambda p, rho=rho: by_the_copula(COUNTS, SIZES, p, rho), 0.008, 0.2) == pytest.approx(cutoff)
    assert fit.default_correlation == credit.default_correlation(fit.p, fit.rho)
    assert pickle.loads(pickle.dumps(fit)) == fit


def test_counts_that_vary_little_give_the_binomial_fit():
    fit = credit.fit_defaults([5, 6, 5, 4, 0], [500, 600, 500, 400, 0])
    assert (fit.rho, fit.rho_interval[0], fit.default_correlation) == (0, 0, 0) and fit.p == pytest.approx(0.01)
    assert fit.log_likelihood == pytest.approx(stats.binom.logpmf([5, 6, 5, 4], [500, 600, 500, 400], 0.01).sum())


def test_huge_cohorts_give_the_moments_of_their_normal_quantiles():
    """Their default rates show the factor itself, so the fit is Vasicek's closed form."""
    quantiles = -1.5 + 0.4 * np.random.default_rng(3).normal(size=20)
    variance = quantiles.var()
    fit = credit.fit_defaults(np.round(10**6 * special.ndtr(quantiles)), 10**6)
    assert fit.rho == pytest.approx(variance / (1 + variance), rel=5e-4, abs=0)
    assert fit.p == pytest.approx(special.ndtr(quantiles.mean() / math.sqrt(1 + variance)), rel=5e-4, abs=0)


def test_the_higher_of_two_peaks_is_found():
    """Two huge years agree, which makes a peak at rho = 0. The small years make a higher one."""
    counts, sizes = [50_000, 50_000, 0, 0, 14, 0, 12, 0, 1, 9], [10**6, 10**6, *[60] * 8]
    fit = credit.fit_defaults(counts, sizes)
    history = History(np.array(counts), np.array(sizes))
    assert history.best_threshold(0).by_loading_squared < 0 and fit.rho > 0.1
    assert fit.log_likelihood >= max(history.best_threshold(b).value for b in np.geomspace(1e-4, 10, 60))


def test_an_interval_that_the_data_cannot_close():
    assert credit.fit_defaults([0, 1], 2, level=0.999).rho_interval == (0, 1)


@pytest.mark.skipif(not SP_HISTORY.exists(), reason="Standard & Poor's counts are not part of the project")
def test_standard_and_poors_ratings():
    table = pd.read_csv(SP_HISTORY)
    fits = {
        r: credit.fit_defaults(table[f"{r}defaults"], table[f"{r}obligors"]) for r in ["A", "BBB", "BB", "B", "CCC"]
    }
    known = {
        "BBB": (0.00224215, [0, 0, 0.071108, -26.241453]),
        "BB": (0.01058797, [0.058478, 0.013600, 0.158533, -46.224149]),
        "B": (0.05016653, [0.049244, 0.022091, 0.110556, -69.767553]),
    }
    for rating, (p, others) in known.items():
        fit = fits[rating]
        assert fit.p == pytest.approx(p, abs=5e-9)
        assert [fit.rho, *fit.rho_interval, fit.log_likelihood] == pytest.approx(others, abs=5e-7)


@pytest.mark.parametrize(
    ("counts", "sizes", "level", "words"),
    [
        ([3, 600], 500, 0.95, r"counts\[1\] = 600 is above the size"),
        ([3], [500], 0.95, "two years or more"),
        ([3, 0], [500, 0], 0.95, "two years or more"),
        ([0.01, 0.02], 500, 0.95, "If these are rates"),
        ([0, 0, 0], 500, 0.95, "prudent_pd"),
        ([0, 5, 0], 5, 0.95, "cannot tell rho from 1"),
        ([[1, 2], [3, 4]], 500, 0.95, "one entry for each year"),
        ([1, 2], [5, 6, 7], 0.95, "does not fit sizes"),
        ([1, 2], 500, 95, "percentage"),
        (pd.Series([1, 2], [1990, 1991]), pd.Series([50, 60], [1991, 1990]), 0.95, "do not line up"),
    ],
)
def test_bad_input(counts, sizes, level, words):
    with pytest.raises(ValueError, match=words):
        credit.fit_defaults(counts, sizes, level=level)
