"""Curves, single-name swaps and the index, against known values and QuantLib's ISDA engine."""

import datetime

import numpy as np
import pytest

from waring import credit

TODAY = "2025-01-15"
DAY = np.timedelta64(1, "D")
RISING_DAYS = np.array([365, 1095, 1825, 3650])
RISING_RATES = credit.DiscountCurve(
    TODAY, np.datetime64(TODAY) + RISING_DAYS * DAY, np.exp(-np.array([0.01, 0.02, 0.03, 0.04]) * RISING_DAYS / 365)
)
TENORS = ["1Y", "3Y", "5Y", "10Y"]


@pytest.mark.parametrize(
    ("today", "tenor", "maturity", "spread", "coupon", "recovery", "discount", "accrued_days", "upfront"),
    [
        ("2025-01-15", "5Y", "2029-12-20", 0.005, 0.01, 0.4, 0.04, 27, -0.0221378040),
        ("2025-04-15", "5Y", "2030-06-20", 0.2, 0.05, 0.25, 0.04, 27, 0.3911727165),
        ("2025-03-19", "5Y", "2029-12-20", 0.02, 0.01, 0.4, 0.04, 0, 0.0405201535),
        ("2025-03-20", "5Y", "2030-06-20", 0.02, 0.01, 0.4, 0.04, 1, 0.0439822272),
        ("2021-02-12", "5Y", "2025-12-20", 0.005, 0.01, 0.4, -0.005, 54, -0.0244202500),
        ("2025-01-15", "10Y", "2034-12-20", 0.03, 0.01, 0.4, RISING_RATES, 27, 0.1371378864),
        ("2025-08-01", "1Y", "2026-06-20", 0.1, 0.05, 0.4, 0, 43, 0.0416769807),
    ],
)
def test_known_upfronts(today, tenor, maturity, spread, coupon, recovery, discount, accrued_days, upfront):
    pool = credit.Pool(today, tenor, spread, recovery=recovery, discount=discount)
    price = pool.cds(maturity, coupon)
    assert str(pool.maturities[0]) == maturity
    assert price.upfront == pytest.approx([upfront], abs=1e-10)
    assert price.accrued == pytest.approx([coupon * accrued_days / 360], abs=1e-16)
    assert price.spread == pytest.approx([spread], rel=1e-13, abs=0)


def test_known_survival_probabilities():
    pool = credit.Pool(TODAY, TENORS, [0.005, 0.008, 0.012, 0.015], recovery=0.4, discount=0.04)
    assert pool.survival(TENORS)[:, 0] == pytest.approx([0.9922254, 0.9610119, 0.9020194, 0.7677635], abs=1e-7)
    distressed = credit.Pool(TODAY, "5Y", upfronts=[0.32], coupon=0.05, recovery=0.4, discount=0.04)
    assert distressed.survival("5Y") == pytest.approx([0.2149118], abs=1e-7)


def quantlib_upfront(pool, today, curve, recovery, tenor, coupon):
    """Price a standard swap in QuantLib, on the same survival and discount factors."""
    ql = pytest.importorskip("QuantLib")

    def date(day):
        return ql.Date(str(day), "%Y-%m-%d")

    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = trade = date(today)
        maturity = ql.cdsMaturity(trade, ql.Period(tenor), ql.DateGeneration.CDS2015)
        calendar, years = ql.WeekendsOnly(), ql.Actual365Fixed()
        rolls = (ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False)
        schedule = ql.Schedule(trade, maturity, ql.Period("3M"), calendar, *rolls)
        swap = ql.CreditDefaultSwap(
            *(ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True, True, trade),
            *(calendar.advance(trade, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, trade),
        )
        discount = ql.DiscountCurve([trade, *map(date, curve.dates)], [1, *curve.factors], years)
        discount.enableExtrapolation()
        # QuantLib's engine pays no protection after the curves' last node, so give it one beyond every maturity.
        nodes = np.append(pool.maturities, today + 20 * 365 * DAY)
        lives = np.diff((nodes - today) / DAY, prepend=0) / 365
        hazards = -np.diff(np.log(pool.survival(nodes)[:, 0]), prepend=0) / lives
        survival = ql.HazardRateCurve([trade, *map(date, nodes)], [hazards[0], *hazards], years)
        handles = ql.DefaultProbabilityTermStructureHandle(survival), ql.YieldTermStructureHandle(discount)
        swap.setPricingEngine(ql.IsdaCdsEngine(handles[0], recovery, handles[1]))
        return swap.fairUpfront(), maturity.ISO()


# The roll of March 2025 is a Thursday. September 2025 rolls on a Saturday, and December 2026 pays on a Sunday.
@pytest.mark.parametrize("roll", ["2025-03-20", "2025-09-20", "2026-12-20"])
@pytest.mark.parametrize("offset", [-30, -3, -2, -1, 0, 1, 2, 3, 4])
def test_random_swaps_against_quantlib(roll, offset):
    today = np.datetime64(roll) + offset * DAY
    rng = np.random.default_rng(today.astype(int))
    days = np.sort(rng.choice(np.arange(10, 3000), 6, replace=False))
    forwards = rng.uniform(-0.01, 0.08, 6)
    curve = credit.DiscountCurve(
        today, today + days * DAY, np.exp(-np.cumsum(forwards * np.diff(days, prepend=0)) / 365)
    )
    spreads = 10 ** rng.uniform(-3, -1) * np.cumprod(rng.uniform(0.95, 1.15, 4))
    recovery = rng.uniform(0.1, 0.6)
    pool = credit.Pool(today, TENORS, spreads, recovery=recovery, discount=curve)
    for tenor in ["6M", "1Y", "2Y", "5Y", "7Y", "12Y"]:
        coupon = rng.choice([0.01, 0.05])
        upfront, maturity = quantlib_upfront(pool, today, curve, recovery, tenor, coupon)
        # For a maturity on a weekend, QuantLib departs slightly from ISDA's code.
        tolerance = 1e-9 if np.is_busday(maturity) else 1e-7
        assert pool.cds(tenor, coupon).upfront == pytest.approx([upfront], abs=tolerance)
        assert pool.cds(tenor, coupon).upfront == pool.cds(maturity, coupon).upfront


@pytest.mark.parametrize("discount", [-0.02, 0, 0.3, RISING_RATES])
def test_every_quote_is_met(discount):
    rng = np.random.default_rng(0)
    spreads = 10 ** rng.uniform(-9, -1.2, (60, 1)) * np.cumprod(rng.uniform(0.97, 1.05, (60, 4)), axis=1)
    terms = {"recovery": rng.uniform(0, 0.6, 60), "discount": discount}
    pool = credit.Pool(TODAY, TENORS, spreads, **terms)
    np.testing.assert_allclose(pool.spreads, spreads, rtol=1e-12)
    coupons = rng.choice([0.01, 0.05], 60)
    upfronts = np.column_stack([pool.cds(tenor, coupons).upfront for tenor in TENORS])
    again = credit.Pool(TODAY, TENORS, upfronts=upfronts, coupon=coupons, **terms)
    np.testing.assert_allclose(again.spreads, spreads, rtol=1e-11, atol=1e-14)


def test_a_hazard_rate_that_cancels_a_negative_rate():
    years, hazard = 1800 / 365, 0.01
    settlement_factor = np.exp(hazard * 5 / 365)
    upfront = 0.6 * hazard * years / settlement_factor  # the discounted density of default is constant
    pool = credit.Pool(TODAY, "5Y", upfronts=upfront, coupon=0, recovery=0.4, discount=-hazard)
    assert pool.survival("5Y") == pytest.approx([np.exp(-hazard * years)], abs=1e-14)


def test_a_missing_quote_skips_its_node():
    spreads = np.array([[np.nan, 0.01, np.nan, 0.02], [0.01, 0.012, np.nan, np.nan], [0.01, 0.02, 0.03, 0.04]])
    pool = credit.Pool(TODAY, TENORS, spreads, recovery=0.4, discount=0.04)
    dates = ["6M", "2Y", "4Y", "7Y", "15Y"]
    for row, quotes in enumerate(spreads):
        quoted = ~np.isnan(quotes)
        alone = credit.Pool(TODAY, np.array(TENORS)[quoted], quotes[quoted], recovery=0.4, discount=0.04)
        np.testing.assert_allclose(pool.survival(dates)[:, row], alone.survival(dates)[:, 0], rtol=1e-13)
    assert 0.01 < pool.spreads[0, 2] < 0.02


def test_distressed_and_riskless_names():
    spreads = np.array([[1.5, 1.15, 1.05], [9, 9, 9], [0, 0, 0]])
    with pytest.warns(UserWarning, match="name 0, maturity 2025-06-20: the spread = 1.5 is taken as 150%"):
        pool = credit.Pool(TODAY, ["6M", "1Y", "3Y"], spreads, recovery=0.2, discount=0.03)
    np.testing.assert_allclose(pool.spreads, spreads, rtol=1e-12)
    assert pool.survival("30Y")[2] == 1


def test_the_index_weighs_its_names_by_notional():
    pool = credit.Pool(TODAY, "5Y", [0.004, 0.03, 0.2], recovery=[0.4, 0.2, 0.3], discount=0.04, notionals=[5, 3, 2])
    swaps = pool.cds("3Y", 0.01).upfront
    assert pool.index("3Y", 0.01).upfront == pytest.approx(swaps @ [0.5, 0.3, 0.2], abs=1e-15)
    assert pool.after_default(1).index("3Y", 0.01).upfront == pytest.approx(swaps @ [5, 0, 2] / 7, abs=1e-15)
    assert pool.index("3Y", pool.index("3Y", 0).spread).upfront == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("spread", [0, 1e-5, 0.006, 0.3])
def test_matching_the_index_raises_every_curve_to_one_power(spread):
    spreads = [[0.002, 0.004], [0.02, 0.03]]
    pool = credit.Pool(TODAY, ["3Y", "5Y"], spreads, recovery=[0.4, 0.2], discount=0.04, notionals=[3, 1])
    upfront = credit.Pool(TODAY, "5Y", spread, recovery=0.35, discount=0.04).index("5Y", 0.01).upfront
    for quote in ({"spread": spread}, {"upfront": upfront}):
        matched = pool.matched_to_index("5Y", 0.01, **quote)
        assert matched.index("5Y", 0.01).upfront == pytest.approx(upfront, abs=1e-12)
        powers = np.log(matched.survival(TENORS)) / np.log(pool.survival(TENORS))
        np.testing.assert_allclose(powers, powers[0, 0], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(pool.spreads, spreads, rtol=1e-13)


def test_a_maturity_between_coupon_dates_has_a_short_last_period():
    pool = credit.Pool(TODAY, "5Y", 0, recovery=0.4, discount=0)
    for maturity in ["2025-01-16", "2025-03-20", "2025-03-21", "2025-09-21", "2027-05-05"]:
        days = (datetime.date.fromisoformat(maturity) - datetime.date(2024, 12, 20)).days + 1
        assert pool.index(maturity, 0.01).annuity == pytest.approx(days / 360, rel=1e-14, abs=0)
