"""A Pool's tranches, baskets, base correlations and risk, against a slow twin, bumps and identities."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
from scipy.special import ndtr, ndtri

from waring import credit

TODAY, RATE = "2025-02-10", 0.04
POINTS = np.array([0, 0.03, 0.07, 0.15, 1])
SKEW = credit.BaseCorrelation(POINTS[1:4], [0.47, 0.57, 0.69])
KREKEL = credit.RandomRecovery([0.7, 0.4, 0.1], [0.35, 0.3, 0.35])
INDEX = np.random.default_rng(0).lognormal(np.log(0.0045), 0.5, (125, 1)) * [0.7, 1]
REAL_INDEX = Path(__file__).parents[4] / "shared" / "data" / "cdx_ig43_2025-02-10.csv"

# The periods of a contract to 2025-12-20, a Saturday, written out by hand as days from TODAY. 20 September is one too.
MATURITY = "2025-12-20"
STARTS, LAST_DAYS, PAYMENTS = (
    np.array([-52, 38, 130, 224]),
    np.array([37, 129, 223, 313]),
    np.array([38, 130, 224, 315]),
)
LAST_DATES = np.datetime64(TODAY) + LAST_DAYS * np.timedelta64(1, "D")
SETTLEMENT, ACCRUED = 3, 53 / 360
MIDDLES = (np.append(0, LAST_DAYS[:-1]) + LAST_DAYS) / 2

SMALL = np.array([[0.05, 0.06], [0.2, 0.18], [0.1, 0.12], [0.4, 0.35], [0.02, 0.03]])
NOTIONALS = np.array([1, 2, 3, 2, 2])
RECOVERIES = {
    "equal": 0.4,
    "unequal": np.array([0.4, 0.2, 0.75, 0, 0.5]),
    "random": KREKEL,
    "random by name": credit.RandomRecovery(
        [[0.8, 0.2], [0.1, 0.5], [0, 1], [0.4, 0.4], [0.3, 0.6]],
        [[0.5, 0.5], [0.2, 0.8], [0.7, 0.3], [1, 0], [0.1, 0.9]],
    ),
}
LAYERS = np.array([0, 0.1, 0.25, 0.7, 0.9, 1])
STEEP = credit.BaseCorrelation([0.1, 0.5, 0.9], [0.2, 0.35, 0.4])
FACTORS = np.linspace(-9, 9, 181)
FACTOR_WEIGHTS = np.exp(-(FACTORS**2) / 2) / np.exp(-(FACTORS**2) / 2).sum()


def index(recovery=0.4, spreads=INDEX, **terms):
    return credit.Pool(TODAY, ["3Y", "5Y"], spreads, recovery=recovery, discount=RATE, **terms)


def small(recovery, spreads=SMALL, notionals=NOTIONALS):
    return credit.Pool(TODAY, ["6M", "1Y"], spreads, recovery=recovery, discount=RATE, notionals=notionals)


def discount(days):
    return np.exp(-RATE * days / 365)


def upfront_by_hand(paid, gone, coupon):
    """From the shares of the notional that have been paid out, and that are gone, by each period's last day."""
    protection = discount(MIDDLES) @ np.diff(paid, prepend=0)
    annuity = discount(PAYMENTS) * (LAST_DAYS + 1 - STARTS) / 360 @ (1 - gone)
    annuity += discount(MIDDLES) * (MIDDLES - STARTS + 1.5) / 360 @ np.diff(gone, prepend=0)
    return (protection - coupon * annuity) / discount(SETTLEMENT) + coupon * ACCRUED


def outcomes_of(recovery, name):
    """A name's (rate, probability) pairs, from the lowest recovery up."""
    if not isinstance(recovery, credit.RandomRecovery):
        return [(np.broadcast_to(recovery, len(SMALL))[name], 1)]
    shape = (len(SMALL), recovery.rates.shape[-1])
    rates, chances = np.broadcast_to(recovery.rates, shape), np.broadcast_to(recovery.probabilities, shape)
    return sorted(zip(rates[name], chances[name], strict=True))


def scenarios(pool, recovery, shares, rho, lost=0.0, recovered=0.0):
    """List every combination of the names' fates: its loss, its recovery, and its probability at each date."""
    p = 1 - pool.survival(LAST_DATES)
    rows = [(lost, recovered, np.ones((len(p), len(FACTORS))))]
    for column, name in enumerate(pool.names):
        fates, below, cumulative = [], 0, 0
        for rate, chance in outcomes_of(recovery, name):
            cumulative += chance
            up_to = ndtr((ndtri(p[:, [column]] * cumulative) - np.sqrt(rho) * FACTORS) / np.sqrt(1 - rho))
            fates.append((shares[name] * (1 - rate), shares[name] * rate, up_to - below))
            below = up_to
        fates.append((0, 0, 1 - below))
        rows = [(a[0] + b[0], a[1] + b[1], a[2] * b[2]) for a, b in itertools.product(rows, fates)]
    losses, recoveries, chances = map(np.array, zip(*rows, strict=True))
    return losses, recoveries, chances @ FACTOR_WEIGHTS


def slow_upfronts(pool, recovery, shares, skew, coupon, lost=0.0, recovered=0.0, points=LAYERS):
    def left_below(point, losses, recoveries):
        return np.maximum(np.minimum(point, 1 - recoveries) - losses, 0)

    notionals, paid, gone = [], [], []
    for point in points:
        rho = np.interp(point, skew.detach, skew.rho)
        losses, recoveries, chances = scenarios(pool, recovery, shares, rho, lost, recovered)
        notionals.append(left_below(point, lost, recovered))
        paid.append((np.minimum(losses, point) - min(lost, point)) @ chances)
        gone.append(notionals[-1] - left_below(point, losses, recoveries) @ chances)
    tranches = zip(np.diff(notionals), np.diff(paid, axis=0), np.diff(gone, axis=0), strict=True)
    return [upfront_by_hand(paid / width, gone / width, coupon) for width, paid, gone in tranches]


def layers(pool, model=STEEP, points=LAYERS):
    return pool.tranche(points[:-1], points[1:], MATURITY, 0.05, model).upfront


@pytest.mark.filterwarnings("ignore:.*negative protection leg")
@pytest.mark.parametrize("recovery", RECOVERIES.values(), ids=RECOVERIES)
def test_tranches_against_the_slow_twin(recovery):
    pool, shares = small(recovery), NOTIONALS / 10
    assert layers(pool) == pytest.approx(slow_upfronts(pool, recovery, shares, STEEP, 0.05), abs=1e-8)
    later, points = pool.after_default(1, 0.25), LAYERS[[0, 2, 3, 4, 5]]
    truth = slow_upfronts(later, recovery, shares, STEEP, 0.05, lost=0.15, recovered=0.05, points=points)
    assert layers(later, points=points) == pytest.approx(truth, abs=1e-8)


@pytest.mark.filterwarnings("ignore:.*negative protection leg")
@pytest.mark.parametrize("recovery", [RECOVERIES["unequal"], KREKEL], ids=["fixed", "random"])
def test_losses_that_share_no_unit(recovery):
    notionals = np.sqrt([1, 2, 3, 5, 7])
    pool = small(recovery, notionals=notionals)
    truth = slow_upfronts(pool, recovery, notionals / notionals.sum(), STEEP, 0.05)
    assert layers(pool) == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("recovery", [0.4, KREKEL], ids=["fixed", "random"])
def test_a_tranchelet_of_nearly_equal_notionals(recovery):
    notionals = 1 + 1e-5 * np.sqrt([1, 2, 3, 5, 7])
    pool, points = small(recovery, notionals=notionals), np.array([0.2399, 0.24, 0.2401])  # two defaults lose 24%
    flat = credit.BaseCorrelation([0.5], [0.3])
    truth = slow_upfronts(pool, recovery, notionals / notionals.sum(), flat, 0.05, points=points)
    assert layers(pool, 0.3, points) == pytest.approx(truth, abs=1e-5)
    assert pool.risk(points[:-1], points[1:], MATURITY, 0.05, 0.3).price.upfront == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("coupon", [0, 0.01, 0.05, 0.5])
def test_a_senior_tranche_where_only_the_recovered_amounts_share_no_unit(coupon):
    recovery = np.sqrt([0.1, 0.2, 0.3, 0.5, 0.07])
    notionals = NOTIONALS / (1 - recovery)
    shares = notionals / notionals.sum()
    # The top point is hard to price: two names' recoveries only just reach it.
    points = np.array([0.3, 0.7, 1 - shares[:2] @ recovery[:2] + 1e-5])
    pool, flat = small(recovery, notionals=notionals), credit.BaseCorrelation([0.5], [0.3])
    truth = slow_upfronts(pool, recovery, shares, flat, coupon, points=points)
    terms = (points[:-1], points[1:], MATURITY, coupon, 0.3)
    assert pool.tranche(*terms).upfront == pytest.approx(truth, abs=1e-8)
    assert pool.risk(*terms).price.upfront == pytest.approx(truth, abs=1e-8)


@pytest.mark.skipif(not REAL_INDEX.exists(), reason="the index's spreads are not part of the project")
def test_cdx_series_43():
    spreads = pd.read_csv(REAL_INDEX, index_col=0)
    fixed, random = (credit.Pool(TODAY, spreads.columns, spreads, recovery=x, discount=RATE) for x in (0.4, KREKEL))
    matched = fixed.matched_to_index("5Y", 0.01, spread=47.8694e-4)
    for pool, percents in [
        (fixed, [30.07130, 4.96400, -0.76677, -3.77486]),
        (random, [27.80590, 3.99880, -1.25135, -3.60387]),
        (matched, [28.94883, 4.43145, -1.00502, -3.81796]),
    ]:
        assert 100 * pool.tranche(POINTS[:-1], POINTS[1:], "5Y", 0.01, SKEW).upfront == pytest.approx(
            percents, abs=1e-5
        )


@pytest.mark.parametrize("recovery", [0.4, KREKEL], ids=["fixed", "random"])
@pytest.mark.parametrize("model", [0, 1, SKEW], ids=["0", "1", "skew"])
def test_the_tranches_add_up_to_the_index(recovery, model):
    pool = index(recovery)
    total = pool.tranche(POINTS[:-1], POINTS[1:], "5Y", 0.01, model).upfront @ np.diff(POINTS)
    # Tranches put defaults in the middle of a period, while the index integrates over it.
    assert total == pytest.approx(pool.index("5Y", 0.01).upfront, abs=2e-6)


def test_a_pool_of_1250_names_is_near_the_large_pool_limit():
    pool = credit.Pool(TODAY, "1Y", np.full(1250, 0.05), recovery=0.4, discount=RATE)
    p = 1 - pool.survival(LAST_DATES)[:, :1]
    paid = np.minimum(0.6 * ndtr((ndtri(p) - np.sqrt(0.3) * FACTORS) / np.sqrt(0.7)) / 0.1, 1) @ FACTOR_WEIGHTS
    risk = pool.risk(0, 0.1, MATURITY, 0.05, 0.3)
    assert risk.price.upfront == pytest.approx(upfront_by_hand(paid, paid, 0.05), abs=1e-3)
    assert np.ptp(risk.cs01) < 1e-12


@pytest.mark.parametrize("name", ["equal", "unequal"])
@pytest.mark.parametrize("notionals", [None, NOTIONALS])
def test_a_model_function_gives_the_same_prices(name, notionals):
    pool, calls = small(RECOVERIES[name], notionals=notionals), []

    def gaussian(p, weights):
        calls.append(weights)
        return credit.gaussian_copula(p, 0.3, weights=weights)

    assert layers(pool, gaussian) == pytest.approx(layers(pool, 0.3), abs=1e-8)
    assert (calls[0] is None) == (name == "equal" and notionals is None)
    assert len(calls) == (1 if name == "equal" else 2)


def test_arguments_broadcast():
    pool = small(0.4)
    price = pool.tranche([[0], [0.1]], [0.3, 0.4, 1], "1Y", [[[0.01]], [[0.05]]], 0.3)
    one = pool.tranche(0.1, 0.4, "1Y", 0.05, 0.3)
    for field, values in vars(price).items():
        assert values.shape == (2, 2, 3) and isinstance(getattr(one, field), float)
        assert values[1, 1, 1] == pytest.approx(getattr(one, field), abs=1e-8)
    assert pool.tranche(0.1, 0.4, "1Y", one.spread, 0.3).upfront == pytest.approx(0, abs=1e-8)
    assert pool.risk([], [], "1Y", 0.01, 0.3).cs01.shape == (0, 5, 2)


def test_a_steep_skew_draws_a_warning():
    steep = credit.BaseCorrelation([0.06, 0.07], [0.2, 0.6])
    for method in (index().tranche, index().risk):
        with pytest.warns(UserWarning, match="tranche from 0.06 to 0.07 has a negative protection leg"):
            method([0, 0.06], [0.06, 0.07], "5Y", 0.01, steep)


@pytest.mark.parametrize("recovery", [0.4, KREKEL], ids=["fixed", "random"])
def test_base_correlations_give_their_quotes_back(recovery):
    pool = index(recovery).after_default(7)
    price = pool.tranche(POINTS[:-1], POINTS[1:], "5Y", 0.05, SKEW)
    # The equity tranche is quoted upfront, and the others as spreads.
    found = pool.base_correlation(POINTS, "5Y", [0.05, *price.spread[1:]], [price.upfront[0], 0, 0, 0])
    assert found.detach.tolist() == SKEW.detach.tolist()
    assert found.rho == pytest.approx(SKEW.rho, abs=1e-7)


@pytest.mark.parametrize("first_point", [0, 1])
def test_base_correlations_once_the_equity_tranche_is_wiped_out(first_point):
    pool = index()
    for name in range(5):
        pool = pool.after_default(name, recovery=0.1)  # together they lose 3.6%
    quotes = pool.tranche(POINTS[1:3], POINTS[2:4], "5Y", 0.05, SKEW).upfront
    upfronts = np.array([np.nan, *quotes, np.nan])
    found = pool.base_correlation(POINTS[first_point:], "5Y", 0.05, upfronts[first_point:])
    assert found.detach.tolist() == [0.07, 0.15]
    assert found.rho == pytest.approx(SKEW.rho[1:], abs=1e-7)
    with pytest.raises(ValueError, match=r"upfront\[2\] is for the tranche from 0.07 to 0.15"):
        pool.base_correlation(POINTS, "5Y", 0.05, [np.nan, quotes[0], 0.9, np.nan])
    with pytest.raises(ValueError, match=r"upfront\[1\] is missing"):
        pool.base_correlation(POINTS, "5Y", 0.05, [0.5, np.nan, quotes[1], 0])
    with pytest.raises(ValueError, match="rise from 0"):
        pool.base_correlation(POINTS[2:], "5Y", 0.05, upfronts[2:])
    with pytest.raises(ValueError, match="no tranche is left"):
        pool.base_correlation(POINTS[:2], "5Y", 0.05, 0.5)


def test_no_correlation_is_read_from_the_error_of_a_price():
    """The pool can lose 60%, give or take a rounding, so the base tranche up to there takes every loss."""
    pool, points = index(), np.array([0, 0.15, 0.6])
    quotes = pool.tranche(points[:-1], points[1:], "5Y", 0.01, 0.3).upfront
    with pytest.raises(ValueError, match="from 0.15 to 0.6, which has the same price at every correlation"):
        pool.base_correlation(points, "5Y", 0.01, quotes)


def test_a_safe_tranche_has_no_negative_spread():
    points = np.linspace(0.2, 0.6, 5)
    assert index().tranche(points[:-1], points[1:], "5Y", 0.01, 0).spread.min() == 0


@pytest.mark.parametrize("rho", [0, 1e-4, 0.9995, 1])
def test_base_correlations_at_the_ends_of_their_range(rho):
    pool, points = index(spreads=INDEX[:20]), np.array([0, 0.1])
    upfront = pool.tranche(0, 0.1, "2Y", 0.01, rho).upfront
    assert pool.base_correlation(points, "2Y", 0.01, upfront).rho == pytest.approx([rho], abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*negative protection leg")
@pytest.mark.parametrize("notionals", [NOTIONALS, np.sqrt([1, 2, 3, 5, 7])], ids=["unit", "grid"])
def test_base_correlations_of_tranches_that_recoveries_reach(notionals):
    pool, points = small(KREKEL, notionals=notionals), np.array([0, 0.1, 0.5])
    found = pool.base_correlation(points, MATURITY, 0.05, layers(pool, points=points))
    assert found.rho == pytest.approx([0.2, 0.35], abs=1e-3)
    assert layers(pool, found, points) == pytest.approx(layers(pool, points=points), abs=1e-5)


def test_random_recovery_reaches_a_senior_quote_that_fixed_recovery_cannot():
    points, stressed = np.array([0, 0.15, 0.3]), credit.BaseCorrelation([0.15, 0.3], [0.85, 0.98])
    spreads = INDEX[:50]
    quotes = index(KREKEL, spreads).tranche(points[:-1], points[1:], "5Y", 0.01, stressed).upfront
    assert index(KREKEL, spreads).base_correlation(points, "5Y", 0.01, quotes).rho == pytest.approx(stressed.rho)
    with pytest.raises(ValueError, match=r"upfront\[1\] is for the tranche from 0.15 to 0.3.* only upfronts from"):
        index(0.4, spreads).base_correlation(points, "5Y", 0.01, quotes)


def test_a_quote_with_no_root_gives_the_range():
    pool = small(0.4)
    lowest, highest = (pool.tranche(0, 0.1, "1Y", 0.05, rho).upfront for rho in (1, 0))
    with pytest.raises(ValueError, match=f"only upfronts from {lowest:.6g} to {highest:.6g}"):
        pool.base_correlation([0, 0.1], "1Y", 0.05, 0.95)


@pytest.mark.filterwarnings("ignore:.*negative protection leg")
@pytest.mark.parametrize("recovery", RECOVERIES.values(), ids=RECOVERIES)
def test_risk_against_bumps(recovery):
    spreads = SMALL.copy()
    spreads[0, 0] = spreads[2, 1] = np.nan

    def pool_at(quotes):
        return small(recovery, quotes).after_default(4, 0.75)

    pool, step = pool_at(spreads), 1e-4
    risk = pool.risk(LAYERS[:-2], LAYERS[1:-1], MATURITY, 0.05, STEEP)
    points = LAYERS[:-1]
    assert risk.price.upfront == pytest.approx(layers(pool, points=points), abs=1e-8)
    for name, column in np.ndindex(4, 2):
        bump = np.zeros(spreads.shape)
        bump[name, column] = step
        change = layers(pool_at(spreads + bump), points=points) - layers(pool_at(spreads - bump), points=points)
        assert risk.cs01[:, name, column] == pytest.approx(change / 2, rel=1e-5, abs=1e-11)
    up, down = (layers(pool, credit.BaseCorrelation(STEEP.detach, STEEP.rho + x), points) for x in (1e-3, -1e-3))
    assert risk.correlation == pytest.approx((up - down) / 2e-3, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*negative protection leg")
@pytest.mark.parametrize("recovery", RECOVERIES.values(), ids=RECOVERIES)
def test_jumps_to_default_against_revaluation(recovery):
    pool = small(recovery)
    risk = pool.risk(LAYERS[:-1], LAYERS[1:], MATURITY, 0.05, STEEP)
    for name, share in enumerate(NOTIONALS / 10):
        recovered = share * sum(rate * chance for rate, chance in outcomes_of(recovery, name))
        lost = share - recovered
        for i, (attach, detach) in enumerate(itertools.pairwise(LAYERS)):
            value = np.clip(lost, attach, detach) - attach
            left = min(detach, 1 - recovered) - max(attach, lost)
            if left > 1e-12:
                value += left * pool.after_default(name).tranche(attach, detach, MATURITY, 0.05, STEEP).upfront
            gain = value / (detach - attach) - risk.price.upfront[i]
            assert risk.jump_to_default[i, name] == pytest.approx(gain, abs=2e-8)


def test_the_cs01_of_a_matched_pool_is_by_its_own_spreads():
    matched = small(0.4).matched_to_index("1Y", 0.05, spread=0.1)
    bump = np.zeros(SMALL.shape)
    bump[1, 1] = 1e-4
    up, down = (layers(small(0.4, matched.spreads + x), 0.3) for x in (bump, -bump))
    cs01 = matched.risk(LAYERS[:-1], LAYERS[1:], MATURITY, 0.05, 0.3).cs01
    assert cs01[:, 1, 1] == pytest.approx((up - down) / 2, rel=1e-5, abs=0)


def test_baskets_against_the_slow_twin():
    pool = small(0.4, notionals=None)
    losses, _, chances = scenarios(pool, 0.4, np.full(5, 1 / 0.6), 0.3)
    triggered = [(losses > k - 0.5) @ chances for k in range(1, 6)]
    truth = [upfront_by_hand(0.6 * chance, chance, 0.05) for chance in triggered]
    for model in (0.3, lambda p, weights: credit.gaussian_copula(p, 0.3, weights=weights)):
        assert pool.kth_to_default(range(1, 6), MATURITY, 0.05, model).upfront == pytest.approx(truth, abs=1e-9)
    rest = small(0.4, SMALL[1:], notionals=None).kth_to_default(1, MATURITY, 0.05, 0.3)
    assert pool.after_default(0).kth_to_default(2, MATURITY, 0.05, 0.3).upfront == pytest.approx(rest.upfront)


@pytest.mark.parametrize("rho", [0, 0.3, 0.95])
def test_a_basket_pays_what_the_kth_name_loses(rho):
    losses = np.array([0.9, 0.3])
    pool = credit.Pool(TODAY, "1Y", [0.1, 0.05], recovery=1 - losses, discount=RATE)
    hazards = -np.log(pool.survival("2026-02-10"))

    def first_payments(day):
        """The density of each name's default, times the probability that the other is then alive."""
        p = -np.expm1(-hazards * day / 365)
        other_alive = ndtr((rho * ndtri(p) - ndtri(p[::-1])) / np.sqrt(1 - rho**2))
        return losses @ (hazards * (1 - p) * other_alive) / 365

    periods = itertools.pairwise([0, *LAST_DAYS])
    first = discount(MIDDLES) @ [scipy.integrate.quad(first_payments, *days, epsabs=1e-12)[0] for days in periods]
    both = discount(MIDDLES) @ np.diff(-np.expm1(-LAST_DAYS[:, None] * hazards / 365) @ losses, prepend=0)
    protection = pool.kth_to_default([1, 2], MATURITY, 0.05, rho).protection
    assert protection == pytest.approx([first, both - first], abs=1e-8)


def test_a_basket_whose_curves_cross_at_a_high_correlation():
    """Near rho = 1 the riskier name defaults first, and that is the other name once their curves have crossed."""
    losses = np.array([0.6, 0.9])
    pool = credit.Pool(TODAY, ["1Y", "5Y"], [[0.005, 0.0578], [0.03, 0.03]], recovery=1 - losses, discount=0)
    days = np.append(0, (pool.maturities - np.datetime64(TODAY)).astype(float))
    integrated_hazards = -np.log(pool.survival([TODAY, "1Y", "5Y"])).T
    hazards = np.diff(integrated_hazards)[:, 1] / (days[2] - days[1])
    crossing = days[1] + (integrated_hazards[1, 1] - integrated_hazards[0, 1]) / (hazards[0] - hazards[1])
    by_crossing, by_maturity = -np.expm1(-np.interp([crossing, days[2]], days, integrated_hazards[0]))
    limit = losses[1] * by_crossing + losses[0] * (by_maturity - by_crossing)
    # The distance from that limit is of the order of 1 - rho.
    assert pool.kth_to_default(1, "5Y", 0.01, 1 - 1e-7).protection == pytest.approx(limit, abs=1e-7)
