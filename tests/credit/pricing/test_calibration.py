"""Default curves, implied correlations and default correlations. Published values are from Hull's textbook."""

import mpmath
import numpy as np
import pandas as pd
import pytest

from waring import credit

TIMES = np.arange(1, 21) / 4
POINTS = [0, 0.03, 0.06, 0.09, 0.12, 0.22]
ITRAXX = {"spread": np.array([500, 41.59, 11.95, 5.6, 2]) / 1e4, "upfront": [0.1034, 0, 0, 0, 0]}


def flat(spread, rate):
    return credit.default_probabilities([[spread]], [5], TIMES, 0.4, rate=rate)[:, 0]


def itraxx(**changes):
    return credit.implied_correlation(
        flat(0.0023, 0.03), TIMES, **{"points": POINTS, **ITRAXX, **changes}, unit=0.0048, n=125, rate=0.03
    )


def test_flat_spreads():
    np.testing.assert_allclose(-np.log1p(-flat(0.005, 0.035)) / TIMES, 0.008296995, rtol=1e-7)
    np.testing.assert_allclose(-np.log1p(-flat(0.0023, 0.03)) / TIMES, 0.0038189924, rtol=1e-7)


def test_a_tranche_and_a_basket():
    legs = credit.tranche(
        credit.gaussian_copula(flat(0.005, 0.035), 0.15, n=125), TIMES, 0.03, 0.06, 0.0048, rate=0.035
    )
    assert [legs.protection, legs.annuity] == pytest.approx([0.149573, 4.303343], abs=1e-6)
    years = np.arange(1.0, 6)
    legs = credit.kth_to_default(credit.gaussian_copula(-np.expm1(-0.02 * years), 0.3, n=10), years, 3, 0.4, rate=0.05)
    assert [legs.protection, legs.annuity] == pytest.approx([0.062875, 4.110389], abs=1e-6)


@pytest.mark.parametrize("rate", [-0.02, 0, 0.3])
def test_every_swap_reprices(rate):
    rng, tenors = np.random.default_rng(0), [0.1, 0.5, 1.6, 5, 30]
    spreads = 10 ** rng.uniform(-9, -1.3, (40, 1)) * np.cumprod(rng.uniform(0.97, 1.1, (40, 5)), axis=1)
    recovery = rng.uniform(0, 0.6, 40)
    for j, tenor in enumerate(tenors):
        dates = np.append(np.arange(0.25, tenor, 0.25), tenor)
        p = credit.default_probabilities(spreads, tenors, dates, recovery, rate=rate).T
        legs = credit.kth_to_default(np.stack([1 - p, p], axis=-1), dates, 1, recovery, rate=rate)
        np.testing.assert_allclose(legs.spread, spreads[:, j], rtol=1e-12)


def test_the_hazard_rate_is_flat_between_tenors_and_beyond():
    p = credit.default_probabilities([0.01, 0.02], [1, 3], [0, 0.5, 1, 2, 3, 10], 0.4, rate=0.03)
    hazards = np.diff(-np.log1p(-p)) / [0.5, 0.5, 1, 1, 7]
    np.testing.assert_allclose(hazards, hazards[[0, 0, 2, 2, 2]], rtol=1e-13)
    assert p[0] == 0 and credit.default_probabilities([0, 0], [1, 3], [5], 0.4, rate=0) == 0
    assert credit.default_probabilities(np.full((2, 4, 1), 0.01), [5], TIMES, [0.4] * 4, rate=[0, 0.1]).shape == (
        2,
        20,
        4,
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spreads": [[0.01, 0.01], [0.05, 0.01]]}, "row 1.*tenor of 5 years implies a negative hazard"),
        ({"spreads": [[0.001, 0.9]]}, "row 0.*tenor of 5 years.*too high"),
        ({"spreads": [[14.44, 24.44]]}, "basis points"),
        ({"spreads": [[0.01, 0.01, 0.01]]}, "a spread for each tenor"),
        ({"spreads": [[0.01, np.nan]]}, r"spreads\[0, 1\] is missing \(NaN\), but it must be a number$"),
        ({"discount": np.exp(-TIMES)}, "both were given"),
        ({"tenors": [5, 3]}, "tenors must rise"),
        ({"recovery": 40}, "percentage"),
        ({"recovery": 1}, "below 1"),
        ({"times": [-1]}, "0 or more"),
    ],
)
def test_bad_curves(changes, words):
    with pytest.raises(ValueError, match=words):
        credit.default_probabilities(
            **{"spreads": [[0.01, 0.01]], "tenors": [3, 5], "times": TIMES, "recovery": 0.4, **changes}, rate=0.03
        )


def test_a_distressed_curve():
    with pytest.warns(UserWarning, match=r"spreads\[0\] = 1.5 is taken as 150% a year"):
        p = credit.default_probabilities([1.5, 1.15, 0.95], [0.5, 1, 3], [0.5, 1, 3], 0.2, rate=0.03)
    assert p == pytest.approx([0.614190, 0.709586, 0.936007], abs=1e-6)


def test_an_equity_spread_above_1_implies_its_correlation():
    p = flat(0.05, 0.03)
    spread = credit.tranche(credit.gaussian_copula(p, 0.1, n=125), TIMES, 0, 0.03, 0.0048, rate=0.03).spread
    assert spread > 1
    assert credit.implied_correlation(p, TIMES, [0, 0.03], 0.0048, spread, n=125, rate=0.03) == pytest.approx([0.1])


def test_swaps_reprice_on_discount_factors():
    curves = np.exp(-np.array([[0.01], [-0.002]]) * TIMES**1.7)
    spreads = np.array([[0.01, 0.02], [0.08, 0.07], [0.001, 0.001]])
    p = credit.default_probabilities(spreads, [2, 5], TIMES, 0.4, discount=curves).swapaxes(1, 2)
    laws = np.stack([1 - p, p], axis=-1)
    for j, dates in enumerate([8, 20]):
        legs = credit.kth_to_default(laws[:, :, :dates], TIMES[:dates], 1, 0.4, discount=curves[:, None, :dates])
        np.testing.assert_allclose(legs.spread, [spreads[:, j]] * 2, rtol=1e-12)


def test_the_last_forward_rate_goes_on():
    times = np.array([0.5, 1])
    by_factors = credit.default_probabilities(0.02, 5, times, 0.4, discount=np.exp(-0.07 * times))
    np.testing.assert_allclose(by_factors, credit.default_probabilities(0.02, 5, times, 0.4, rate=0.07), rtol=1e-13)


def test_itraxx_on_31_january_2007():
    assert itraxx() == pytest.approx([0.176711, 0.077658, 0.139682, 0.181952, 0.232907], abs=1e-6)
    assert itraxx(base=True) == pytest.approx([0.176711, 0.284185, 0.365136, 0.432085, 0.606862], abs=1e-6)


@pytest.mark.parametrize("base", [False, True])
def test_flat_quotes_give_their_correlation_back(base):
    p, weights = -np.expm1(-TIMES[::4, None] * np.linspace(0.002, 0.02, 30)), np.arange(30) % 2 + 1
    rho, points, curve = (
        np.array([0, 1e-4, 0.1, 0.9995, 1])[:, None],
        [0, 0.05, 0.15][: 2 + base],
        {"discount": np.exp(-0.02 * TIMES[::4])},
    )
    legs = credit.tranche(
        credit.gaussian_copula(p, rho[..., None], weights=weights), TIMES[::4], points[:-1], points[1:], 0.015, **curve
    )
    implied = credit.implied_correlation(
        p, TIMES[::4], points, 0.015, 0.01, upfront=legs.upfront(0.01), base=base, weights=weights, **curve
    )
    np.testing.assert_allclose(implied[:, 0], rho[:, 0], atol=1e-7)
    np.testing.assert_allclose(implied[2:4, -1], rho[2:4, 0], atol=1e-6)


def test_two_roots_close_together_give_the_lower():
    p, grid = flat(0.0023, 0.03), np.linspace(0.3, 0.7, 81)
    spreads = credit.tranche(
        credit.gaussian_copula(p, grid[:, None], n=125), TIMES, 0.03, 0.06, 0.0048, rate=0.03
    ).spread
    assert 0 < (top := spreads.argmax()) < 80
    assert itraxx(points=[0.03, 0.06], spread=spreads[top - 1], upfront=0) == pytest.approx([grid[top - 1]], abs=1e-6)
    with pytest.raises(ValueError, match=f"spreads from .* to {str(spreads[top])[:6]}"):
        itraxx(points=[0.03, 0.06], spread=1.001 * spreads[top], upfront=0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spread": [500, 41.59, 11.95, 5.6, 2]}, "basis points"),
        ({"spread": [0.05, np.nan, 0, 0, 0]}, r"spread\[1\] is missing"),
        ({"upfront": [np.nan, 0, 0, 0, 0]}, r"upfront\[0\] is missing"),
        ({"spread": [5, 0.4159, 0.1195, 0.056, 0.02]}, "only upfronts from"),
        ({"upfront": [10.34, 0, 0, 0, 0]}, "percentage"),
        ({"spread": [0.05, 0.004]}, "a quote for each tranche.*5 in all"),
        ({"upfront": [0.9, 0, 0, 0, 0]}, r"spread\[0\].*from 0 to 0.03.*only upfronts from"),
        ({"points": [0, 0.06, 0.03, 0.09, 0.12, 0.22]}, "rising"),
        ({"points": [0.01, *POINTS[1:]], "base": True}, "from 0"),
        ({"points": [*POINTS[:-1], 1], "base": True}, "same price at every correlation"),
    ],
)
def test_bad_quotes(changes, words):
    with pytest.raises(ValueError, match=words):
        itraxx(**changes)


@pytest.mark.parametrize("p", [1e-100, 1e-8, 0.003, 0.5, 1 - 1e-8])
@pytest.mark.parametrize("rho", [1e-12, 0.2, 0.95, 1 - 1e-10])
def test_default_correlation_and_its_inverse(p, rho):
    with mpmath.workdps(130):
        c = +mpmath.findroot(
            lambda c: mpmath.log(mpmath.ncdf(c) / p), mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(p) - 1)
        )
    with mpmath.workdps(30):  # Plackett's integral over the correlation, scaled to be near 1
        scale = mpmath.exp(-c * c / (1 + mpmath.mpf(rho)))
        both = mpmath.quad(
            lambda r: mpmath.exp(-c * c / (1 + r)) / scale / mpmath.sqrt(1 - r * r), mpmath.linspace(0, rho, 9)
        )
        truth = float(both * scale / (2 * mpmath.pi * p * (1 - mpmath.mpf(p))))
    assert credit.default_correlation(p, rho) == pytest.approx(truth, rel=1e-12, abs=0)
    assert credit.asset_correlation(p, truth) == pytest.approx(rho, rel=1e-12, abs=0)


def test_default_correlation_is_that_of_the_copula():
    both = credit.gaussian_copula(0.05, [0, 0.3, 1], n=2, tol=1e-13)[:, 2]
    correlations = credit.default_correlation(0.05, [0, 0.3, 1])
    np.testing.assert_allclose(correlations, (both - 0.05**2) / (0.05 * 0.95), atol=1e-11)
    np.testing.assert_allclose(credit.asset_correlation(0.05, correlations), [0, 0.3, 1], rtol=1e-12)
    with pytest.raises(ValueError, match="no correlation"):
        credit.default_correlation(0, 0.3)


def test_one_curve_at_several_rates():
    p = credit.default_probabilities([0.01], [5], [1, 3, 5], 0.4, rate=[0, 0.05])
    assert (
        p.shape == (2, 3)
        and p[1].tolist() == credit.default_probabilities([0.01], [5], [1, 3, 5], 0.4, rate=0.05).tolist()
    )


def test_one_tenor_may_be_a_number():
    spreads, recovery = np.array([0.003, 0.02, 0.007]), [0.4, 0.2, 0.3]
    p = credit.default_probabilities(spreads[:, None], [5], TIMES, recovery, rate=0.03)
    assert np.array_equal(credit.default_probabilities(spreads, 5, TIMES, recovery, rate=0.03), p)
    assert credit.default_probabilities(0.02, 5, TIMES, 0.2, rate=0.03) == pytest.approx(p[:, 1], rel=1e-14, abs=0)
    with pytest.raises(ValueError, match="pass tenors=5 as a number"):
        credit.default_probabilities(spreads, [5], TIMES, recovery, rate=0.03)
    with pytest.raises(ValueError, match="pass those in a list"):
        credit.default_probabilities(spreads[:, None], 5, TIMES, recovery, rate=0.03)


def test_recoveries_alone_may_give_the_axis_of_names():
    p = credit.default_probabilities([0.01, 0.01], 5, TIMES, [0.4, 0.2], rate=0.03)
    assert np.array_equal(credit.default_probabilities(0.01, 5, TIMES, [0.4, 0.2], rate=0.03), p)


def test_spreads_and_recoveries_in_different_orders_are_refused():
    names = pd.DataFrame({"spread": [0.003, 0.02], "recovery": [0.4, 0.2]})
    with pytest.raises(ValueError, match="spreads and recovery do not line up"):
        credit.default_probabilities(names[["spread"]], [5], TIMES, names.recovery.sort_values(), rate=0.03)
