"""A dated pool: curves, tranches, risk and base correlations.

The index is made up, with 125 names and five quotes for each. Its tranches are 0–3, 3–7, 7–15 and 15–100%, at base
correlations of 0.47, 0.57 and 0.69. A curve's error is the worst miss of a quoted spread, in its own library's pricer.
A tranche's is the worst miss of an upfront, against whole laws at a tolerance of 1e-13. FinancePy's pricer is timed
without its calendar: it gives expected losses, which enter our legs. ORE has its own calendar and curves,
so its error is its distance from our upfronts, and includes any difference in conventions.
"""

import contextlib
import io

import numpy as np
import pytest
import QuantLib as ql

from waring import credit

TODAY, RATE, COUPON = "2025-02-10", 0.04, 0.01
TENORS = ["1Y", "2Y", "3Y", "4Y", "5Y"]
POINTS = np.array([0, 0.03, 0.07, 0.15, 1])
SKEW = credit.BaseCorrelation(POINTS[1:4], [0.47, 0.57, 0.69])
RANDOM_RECOVERY = credit.RandomRecovery([0.7, 0.4, 0.1], [0.35, 0.3, 0.35])


def spreads_of(names):
    return np.random.default_rng(0).lognormal(np.log(0.0044), 0.5, (names, 1)) * [0.33, 0.47, 0.64, 0.82, 1]


SPREADS = spreads_of(125)


def pool_of(spreads=SPREADS, recovery=0.4, notionals=None):
    return credit.Pool(TODAY, TENORS, spreads, recovery=recovery, discount=RATE, notionals=notionals)


def prices(pool, maturity="5Y"):
    return pool.tranche(POINTS[:-1], POINTS[1:], maturity, COUPON, SKEW).upfront


def risk(pool, maturity="5Y"):
    return pool.risk(POINTS[:-1], POINTS[1:], maturity, COUPON, SKEW)


def test_curves(race):
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
    years, calendar = ql.Actual365Fixed(), ql.WeekendsOnly()
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, years))
    schedule = (0, calendar, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360())
    conventions = (True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)

    def quantlib_curve(spreads):
        helpers = [
            ql.SpreadCdsHelper(spread, ql.Period(tenor), *schedule, 0.4, discount, *conventions)
            for spread, tenor in zip(spreads, TENORS, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, years)
        curve.nodes()  # it bootstraps when it is first asked
        return curve, helpers

    def quantlib_error(curves):
        return np.abs([[helper.impliedQuote() for helper in helpers] for _, helpers in curves] - SPREADS).max()

    race(
        "125 curves of 5 quotes",
        ("Pool", pool_of, lambda pool: np.abs(pool.spreads - SPREADS).max()),
        ("QuantLib, ISDA model", lambda: [quantlib_curve(row) for row in SPREADS.tolist()], quantlib_error),
    )


def prices_from_laws(pool, laws_at):
    """The four upfronts, from laws_at(p, rho, detach) for each base tranche."""

    def base_value(detach):
        rho = np.interp(detach, SKEW.detach, SKEW.rho)
        return detach * pool.tranche(0, detach, "5Y", COUPON, lambda p, _: laws_at(p, rho, detach)).upfront

    return np.diff([0, *map(base_value, POINTS[1:])]) / np.diff(POINTS)


def test_four_tranches(race):
    with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
        from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd

    pool = pool_of()
    truth = prices_from_laws(pool, lambda p, rho, _: credit.gaussian_copula(p, rho, tol=1e-13))

    def error(upfronts):
        return np.abs(upfronts - truth).max()

    def financepy(steps):
        def laws_at(p, rho, detach):
            if detach == 1:  # the whole pool needs no copula
                return credit.gaussian_copula(p, 0)
            laws = np.array(
                [loss_dbn_recursion_gcd(125, row, np.ones(125), np.full(125, rho**0.5), steps) for row in p]
            )
            return laws / laws.sum(axis=1, keepdims=True)

        return lambda: prices_from_laws(pool, laws_at)

    race(
        "four tranches, from base correlations",
        ("Pool.tranche", lambda: prices(pool), error),
        ("FinancePy, 50 steps", financepy(50), error),
        ("FinancePy, 200 steps", financepy(200), error),
    )


def test_from_spreads_to_prices(race):
    pytest.importorskip("ORE")
    from ore_tranches import Index

    index = Index(
        TODAY, RATE, TENORS, SPREADS, 0.4, POINTS, SKEW, COUPON, first_day="2024-12-20", maturity="2029-12-20"
    )
    ours = prices(pool_of())
    settlement_factor = np.exp(-RATE * 3 / 365)  # ORE gives today's value

    def error(values):
        return np.abs(np.array(values) / settlement_factor - ours).max()

    race(
        "from 625 spreads to four tranches",
        ("Pool", lambda: prices(pool_of())),
        ("ORE, 64 steps and 125 buckets", lambda: index.values(steps=64), error),
    )


def test_the_work_of_a_desk(race):
    fixed, random = pool_of(), pool_of(recovery=RANDOM_RECOVERY)
    quotes = prices(fixed)
    p = 1 - fixed.survival(fixed.maturities[-1] - np.timedelta64(91, "D") * np.arange(20))
    race(
        "an index's four tranches",
        ("their prices", lambda: prices(fixed)),
        ("gaussian_copula at 20 dates, rho = 0.57", lambda: credit.gaussian_copula(p, 0.57)),
        ("their prices, with random recovery", lambda: prices(random)),
        ("625 CS01s and 125 jumps to default for each", lambda: risk(fixed)),
        ("the same, with random recovery", lambda: risk(random)),
        (
            "base correlations from their quotes",
            lambda: fixed.base_correlation(POINTS, "5Y", COUPON, quotes),
            lambda found: np.abs(found.rho - SKEW.rho).max(),
        ),
    )


@pytest.mark.parametrize("work", [prices, risk])
def test_other_pools(race, work):
    index, large = pool_of(), pool_of(spreads_of(1250))
    uneven = pool_of(notionals=np.random.default_rng(1).uniform(1, 3, 125))
    race(
        f"the four tranches' {work.__name__}, by pool",
        ("125 names, 20 dates", lambda: work(index)),
        ("80 dates", lambda: work(index, "20Y")),
        ("1,250 names", lambda: work(large)),
        ("notionals that share no unit", lambda: work(uneven)),
    )


@pytest.mark.parametrize("method", ["tranche", "risk"])
def test_hard_cases(race, method):
    rng = np.random.default_rng(2)
    large, uneven = pool_of(spreads_of(1250)), pool_of(notionals=rng.uniform(1, 3, 125))
    nearly_equal = pool_of(notionals=rng.uniform(0.9999, 1.0001, 125))
    own_recoveries = pool_of(recovery=credit.RandomRecovery(rng.uniform(0.05, 0.8, (125, 3)), [0.3, 0.4, 0.3]))
    spreads = SPREADS.copy()
    spreads[:12] = rng.uniform(0.1, 0.6, (12, 1))
    distressed = pool_of(spreads, notionals=rng.uniform(1, 3, 125))
    recovery = rng.uniform(0.2, 0.6, 125)
    equal_losses = pool_of(recovery=recovery, notionals=1 / (1 - recovery))

    def work(pool, attach=POINTS[:-1], detach=POINTS[1:], model=SKEW):
        return lambda: getattr(pool, method)(attach, detach, "5Y", COUPON, model)

    race(
        f"Pool.{method} in hard cases",
        ("four tranches, nearly equal notionals", work(nearly_equal)),
        ("4.8–4.81%, which starts at their tenth default", work(nearly_equal, 0.048, 0.0481, 0.3)),
        ("4.8–4.9%, notionals that share no unit", work(uneven, 0.048, 0.049, 0.3)),
        ("four tranches, such notionals and 12 distressed names", work(distressed)),
        ("four tranches, a random recovery for each name", work(own_recoveries)),
        ("30–70%, recovered amounts that share no unit", work(equal_losses, 0.3, 0.7, 0.6)),
        ("four tranches, 1,250 names at rho = 1", work(large, model=1)),
    )


def test_calibration_on_a_grid(race):
    pool = pool_of(notionals=np.random.default_rng(1).uniform(1, 3, 125))
    quotes = prices(pool)
    race(
        "four tranches, with notionals that share no unit",
        ("their prices", lambda: prices(pool)),
        (
            "base correlations from their quotes",
            lambda: pool.base_correlation(POINTS, "5Y", COUPON, quotes),
            lambda found: np.abs(found.rho - SKEW.rho).max(),
        ),
    )
