import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from truth import binomial

from waring import credit, independent

TIMES = np.arange(1, 21) / 4
DEFAULTED = -np.expm1(-0.01 * TIMES)
POINTS = np.array([0, 0.03, 0.06, 0.1, 1])
LAWS = credit.contagion(4, DEFAULTED, 0.1)


def check(legs, published, converged):
    np.testing.assert_allclose(1e4 * legs.spread, converged, rtol=0, atol=0.01)
    assert (np.abs(1e4 * legs.spread - published) <= 1 + 0.015 * np.array(published)).all()


@pytest.mark.parametrize(
    ("df", "published", "converged"),
    [
        (None, [1487, 472, 203, 7], [1487.88, 474.12, 204.24, 7.39]),
        (5, [1713, 359, 136, 9], [1707.91, 361.31, 137.40, 9.47]),
    ],
)
def test_hull_and_whites_tranches(df, published, converged):
    laws = credit.student_copula(DEFAULTED, 0.3, df_market=df, df_name=df, n=100)
    check(credit.tranche(laws, TIMES, POINTS[:-1], POINTS[1:], 0.006, rate=0.05), published, converged)


def test_hull_and_whites_baskets():
    legs = credit.kth_to_default(credit.gaussian_copula(DEFAULTED, 0.3, n=10), TIMES, range(1, 6), 0.4, rate=0.05)
    check(legs, [440, 139, 53, 21, 8], [441.07, 139.46, 53.34, 21.43, 8.56])


def test_uneven_periods_by_hand():
    legs = credit.kth_to_default([[0.9, 0.1], [0.6, 0.4]], [1, 3], 1, 0.25, discount=[0.81, 0.64])
    assert legs.protection == pytest.approx(0.75 * (0.9 * 0.1 + 0.72 * 0.3), rel=1e-15, abs=0)
    assert legs.annuity == pytest.approx(0.81 * 0.9 + 0.9 * 0.05 + 2 * (0.64 * 0.6 + 0.72 * 0.15), rel=1e-15, abs=0)
    assert legs.upfront([legs.spread, 0]) == pytest.approx([0, legs.protection], abs=1e-16)
    assert pickle.loads(pickle.dumps(legs)).spread == legs.spread


@pytest.mark.parametrize("coupon", [100, 5.0, [0.01, 500], -100])
def test_a_coupon_in_basis_points_or_percent_draws_a_warning(coupon):
    with pytest.warns(UserWarning, match="coupon = .*% a year.*basis points") as caught:
        upfront = credit.Legs(0.5, 4.0).upfront(coupon)
    assert np.array_equal(upfront, 0.5 - 4 * np.array(coupon)) and caught[0].filename == __file__


def test_a_high_coupon_near_the_fair_spread_draws_none():
    assert credit.Legs(0.75, 0.5).upfront(1.5) == 0


def test_a_rate_is_its_discount_factors():
    rates = np.array([[-0.01], [0.05]])
    by_rate = credit.tranche(LAWS, TIMES, POINTS[:-1], POINTS[1:], 0.15, rate=rates)
    by_factors = credit.tranche(LAWS, TIMES, POINTS[:-1], POINTS[1:], 0.15, discount=np.exp(-rates[..., None] * TIMES))
    assert by_rate.spread.shape == (2, 4)
    np.testing.assert_allclose(by_rate.spread, by_factors.spread, rtol=1e-15)


def test_tranches_add_up_to_the_pool():
    losses = credit.tranche_loss(LAWS[:, None], POINTS[:-1], POINTS[1:], 0.15)
    np.testing.assert_allclose(losses @ np.diff(POINTS), 0.15 * LAWS @ np.arange(5), rtol=1e-14)


def test_small_values_are_kept_at_both_ends():
    law = independent.pmf([2.0**-7] * 128)
    senior = float(sum(mass * Fraction(k - 64, 64) for k, mass in enumerate(binomial(128, 2.0**-7)) if k > 64))
    assert senior < 1e-90 and credit.tranche_loss(law, 0.5, 1, 1 / 128) == pytest.approx(senior, rel=1e-13, abs=0)
    assert credit.tranche([law], [1], 0.5, 1, 1 / 128, rate=0).protection == pytest.approx(senior, rel=1e-13, abs=0)
    assert credit.kth_to_default([law], [1], 128, 0, rate=0).spread == pytest.approx(2.0**-896, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("losses", "weights"),
    [
        ([0.6, 0.8, 0], [3, 4, 0]),
        (np.float32([0.6, 0.75, 0.35]), [12, 15, 7]),
        ([6_000_000, 15_000_000, 10_000_000], [6, 15, 10]),
        ([Fraction(1, 3), Fraction(1, 7)], [7, 3]),
        ((1 - np.array([0.4, 0.37, 0.999])) * [10, 7.5, 1] / 125, [6000, 4725, 1]),
        (np.float32([4001, 5003, 6007]), [4001, 5003, 6007]),
        ([0, 0], [0, 0]),
        ([], []),
    ],
)
def test_loss_units(losses, weights):
    found, unit = credit.loss_units(losses)
    assert found.tolist() == weights and unit > 0
    np.testing.assert_allclose(found * unit, np.array(losses, float), rtol=5e-7 if weights[:1] == [12] else 1e-13)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: credit.loss_units([1, math.sqrt(2), math.pi]), r"no common unit.*losses\[1\] = 1.41.*Round"),
        (lambda: credit.loss_units([1e-300, 1e300]), "no common unit"),
        (lambda: credit.loss_units([1, -1]), r"losses\[1\] = -1"),
        (lambda: credit.tranche_loss(LAWS, 3, 7, 0.1), "attach = 3.*percentage"),
        (
            lambda: credit.tranche_loss(LAWS[0], [0, 0.3], 0.3, 0.1),
            r"attach\[1\] = 0.3 must be below detach\[1\] = 0.3",
        ),
        (lambda: credit.tranche_loss(LAWS, POINTS[:-1], POINTS[1:], 0.1), r"do not broadcast.*pmf has \(20,\)"),
        (lambda: credit.tranche_loss(LAWS, 0, 1, 0), "unit = 0"),
        (lambda: credit.tranche_loss(LAWS.T, 0, 1, 0.1), "a law sums to 1"),
        (lambda: credit.tranche(LAWS, TIMES[::-1], 0, 1, 0.1, rate=0), r"times must rise, but times\[1\]"),
        (lambda: credit.tranche(LAWS, TIMES - 0.25, 0, 1, 0.1, rate=0), r"times\[0\] = 0"),
        (lambda: credit.tranche(LAWS, TIMES[1:], 0, 1, 0.1, rate=0), "a law for each of the times"),
        (lambda: credit.tranche(LAWS[::-1], TIMES, 0, 1, 0.1, rate=0), r"mean of pmf falls .* at times\[1\]"),
        (lambda: credit.tranche_loss(LAWS, 0, 1, 0.6), "unit = 0.6.*divide by n"),
        (lambda: credit.tranche(LAWS, TIMES, 0, 1, 0.1), "neither was given"),
        (lambda: credit.tranche(LAWS, TIMES, 0, 1, 0.1, rate=0, discount=TIMES), "both were given"),
        (lambda: credit.tranche(LAWS, TIMES, 0, 1, 0.1, rate=5), "rate = 5.*percentage"),
        (lambda: credit.tranche(LAWS, TIMES, 0, 1, 0.1, discount=[0.9]), "a factor for each time"),
        (lambda: credit.kth_to_default(LAWS, TIMES, 5, 0.4, rate=0), "from 1 to the 4 names"),
        (lambda: credit.kth_to_default(LAWS, TIMES, 1.5, 0.4, rate=0), "whole number"),
        (lambda: credit.kth_to_default(LAWS, TIMES, 1, 40, rate=0), "recovery = 40.*percentage"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
