"""Copulas, tranches and mixtures.

FinancePy's tranche pricer is timed without its calendar, and its 125 bumps from 6 of them.
A copula's error is summed over k, against a fine Gauss–Legendre rule. For deltas it is the worst relative error,
against `tranche_risk` at a finer tolerance; for correlations, the worst absolute one; for beta
mixtures, the worst relative one.
"""

import contextlib
import io
import math

import mpmath
import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from truth import by_panels

from waring import credit, mixture

with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
    from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd, tranche_surv_prob_recursion

TIMES, UNIT = np.arange(1, 21) / 4, 0.6 / 125
INDEX = -np.expm1(-TIMES[:, None] * np.random.default_rng(0).lognormal(np.log(0.008), 0.7, 125))
NAMES = np.random.default_rng(0).uniform(0.01, 0.09, 125)


@pytest.mark.parametrize(("rho", "steps"), [(0.3, 50), (0.9, 200)])
def test_gaussian_copula(race, rho, steps):
    truth, units, loadings = by_panels(NAMES, math.sqrt(rho), math.sqrt(1 - rho)), np.ones(125), np.full(125, rho**0.5)

    def error(law):
        return np.abs(law - truth).sum()

    race(
        f"125 unequal names, rho = {rho}",
        ("gaussian_copula", lambda: credit.gaussian_copula(NAMES, rho), error),
        (f"FinancePy, {steps} steps", lambda: loss_dbn_recursion_gcd(125, NAMES, units, loadings, steps), error),
    )


def test_every_model(race):
    laws = credit.gaussian_copula(INDEX, 0.3)

    def cold_double_t():
        credit._models.thresholds._piece.cache_clear()
        return credit.student_copula(INDEX, 0.3, df_market=5, df_name=5)

    race(
        "125 names at 20 dates",
        ("gaussian_copula, rho = 0.3", lambda: credit.gaussian_copula(INDEX, 0.3)),
        *[
            (f"rho = {rho}", lambda rho=rho: credit.gaussian_copula(INDEX, rho))
            for rho in (0.9999, 0.99999, 1 - 1e-12, 1)
        ],
        ("student_copula, df = 5, a new rho", cold_double_t),
        ("t_copula, df = 5", lambda: credit.t_copula(INDEX, 0.3, 5)),
        *[(f"clayton_copula, theta = {x}", lambda x=x: credit.clayton_copula(INDEX, x)) for x in (0.2, 2)],
        ("one tranche's legs, given the laws", lambda: credit.tranche(laws, TIMES, 0.03, 0.07, UNIT, rate=0.03)),
    )


def their_legs(p, attach, detach, rho):
    """FinancePy's tranche pricer without its calendar: its expected losses at 50 steps, in our conventions."""
    recovery, loadings = np.full(125, 0.4), np.full(125, rho**0.5)
    left = np.array([tranche_surv_prob_recursion(attach, detach, 125, 1 - row, recovery, loadings, 50) for row in p])
    return credit.kth_to_default(np.column_stack([left, 1 - left]).clip(0), TIMES, 1, 0, rate=0.03)


def test_deltas(race):
    """The error is the worst name's delta for a parallel move of its hazard rate, relative."""
    move = (1 - INDEX) * TIMES[:, None]

    def ours(tol=1e-10):
        risk = credit.tranche_risk(INDEX, 0.3, TIMES, 0.03, 0.07, UNIT, coupon=0.01, rate=0.03, tol=tol)
        return (risk.p * move).sum(axis=0)

    def their_value(p):
        return their_legs(p, 0.03, 0.07, 0.3).upfront(0.01)

    def bumped(names, bump=1e-7):
        """The deltas of the first few names, by repricing."""
        values = [their_value(INDEX + bump * move * one_name) for one_name in np.eye(names, 125)]
        return (np.array(values) - their_value(INDEX)) / bump

    truth = ours(1e-12)

    def error(deltas):
        return np.abs(deltas / truth[: len(deltas)] - 1).max()

    def price():
        return credit.tranche(credit.gaussian_copula(INDEX, 0.3), TIMES, 0.03, 0.07, UNIT, rate=0.03)

    race(
        "a price and all its deltas",
        ("tranche_risk", ours, error),
        ("the price alone", price),
        ("FinancePy, by 125 bumps", lambda: bumped(6), error, (1 + 125) / (1 + 6)),  # scaled by the number of prices
    )


def test_base_correlations(race):
    """The error is the worst correlation's."""
    points, skew = np.array([0, 0.03, 0.07, 0.1, 0.15, 0.3]), np.array([0.15, 0.27, 0.34, 0.43, 0.62])
    equity = credit.tranche(
        credit.gaussian_copula(INDEX, skew[:, None], tol=1e-12), TIMES, 0, points[1:], UNIT, rate=0.03
    )
    spreads = np.diff(points[1:] * equity.protection, prepend=0) / np.diff(points[1:] * equity.annuity, prepend=0)

    def theirs():
        found = []
        for attach, detach, spread in zip(points, points[1:], spreads, strict=False):
            below = attach * their_legs(INDEX, 0.0, attach, found[-1]).upfront(spread) if found else 0

            def miss(rho, detach=detach, spread=spread, below=below):
                return detach * their_legs(INDEX, 0.0, detach, rho).upfront(spread) - below

            found.append(scipy.optimize.brentq(miss, 0.01, 0.9, xtol=1e-7))
        return found

    def ours():
        return credit.implied_correlation(INDEX, TIMES, points, UNIT, spreads, base=True, rate=0.03)

    def error(found):
        return np.abs(found - skew).max()

    race(
        "five base correlations", ("implied_correlation", ours, error), ("FinancePy, in Brent's method", theirs, error)
    )


def test_beta(race):
    a, b = np.random.default_rng(0).uniform([0.2, 2], [5, 200], (1000, 2)).T
    k = np.arange(126)
    with mpmath.workdps(30):
        x, y = mpmath.mpf(a[-1]), mpmath.mpf(b[-1])
        truth = [float(math.comb(125, j) * mpmath.beta(x + j, y + 125 - j) / mpmath.beta(x, y)) for j in range(126)]

    def error(laws):
        return np.abs(laws[-1] / truth - 1).max()

    race(
        "1000 beta mixtures, n = 125",
        ("mixture.beta", lambda: mixture.beta(125, a, b), error),
        ("scipy.stats.betabinom", lambda: scipy.stats.betabinom.pmf(k, 125, a[:, None], b[:, None]), error),
    )
