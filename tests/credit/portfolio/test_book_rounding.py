"""Books in which many loans make the same rounding error."""

import math

import numpy as np
import pytest
import scipy.optimize

from waring import PrecisionError
from waring.credit import Portfolio
from waring.credit._portfolio.estimate import Cause, Target
from waring.credit._portfolio.grid import grid_for
from waring.credit._portfolio.inversion import Filtered
from waring.credit._portfolio.points import FEWEST_POINTS, pilot_proposal
from waring.credit._portfolio.sectors import ManySectors, OneSector, Tabulated

N, LEVEL = 3000, 0.999999
TAIL = 1 - LEVEL
UNEQUAL = np.random.default_rng(1).uniform(1, 2, N)
NEARLY_EQUAL = np.append(1.5 + 1e-13 * np.arange(N - 1), np.pi / 3)  # the last loss leaves them no common unit
IN_TEN_GROUPS = np.repeat(UNEQUAL[:10], N // 10)
MOSTLY_SMALL = np.append(UNEQUAL[20:], np.full(20, 1000))
OWN_PDS = np.random.default_rng(2).uniform(0.5, 1, N)
USUAL_SHARE = {"lgd": 0.6, "lgd_std": 0.2}
SKEWED_SHARE = {"lgd": 2e-13, "lgd_std": 3e-7}

# Each has p, the losses, the share that is lost, and a loss that is exceeded with a probability below 1e-18.
BOOKS = {
    "factors with one PD": (0.3, UNEQUAL, {}, 1850),
    "factors with one loss": (0.3 * OWN_PDS, NEARLY_EQUAL, {}, 1500),
    "a series with one PD": (0.09, UNEQUAL, {}, 700),
    "a series on one cell": (0.09, NEARLY_EQUAL, {}, 700),
    "loans far below a cell": (0.3, MOSTLY_SMALL, {}, 22_000),
    "equal loans": (0.09, IN_TEN_GROUPS, {}, 750),
    "equal loans with random shares": (0.3, IN_TEN_GROUPS, USUAL_SHARE, 1250),
    "random shares with one PD": (0.001, UNEQUAL, USUAL_SHARE, 50),
    "one random share": (0.3 * OWN_PDS, np.ones(N), USUAL_SHARE, 700),
    "nearly one skewed share": (0.002, UNEQUAL, SKEWED_SHARE, 6),
}
FACTORS = {
    "independent loans": {"rho": 0},
    "one factor": {"rho": 1e-5},  # enough to round each node differently, and too little to widen the law
    "sectors": {"rho": 1e-5, "sectors": np.arange(N) % 3, "sector_correlation": 0.5},
}


def assert_the_band_holds(book, factors, negligible, **grid_changes):
    """Above the book's highest likely loss, all that the curves show is their error."""
    p, losses, share, highest_loss = BOOKS[book]
    model = Portfolio(p, losses, **share, **FACTORS[factors])._solver.estimator.model
    top = 2 * highest_loss / model.money
    grid = grid_for(top / 400, 0, top, negligible, TAIL, is_lattice=False)._replace(**grid_changes)
    if len(model.sectors) == 1:
        sectors = OneSector(model, grid)
    else:
        tables = Tabulated(model, grid, negligible / TAIL)
        sectors = ManySectors(tables, pilot_proposal(model.factors, TAIL), FEWEST_POINTS)
    estimate = Filtered(model, grid, sectors, Target(TAIL, 0))
    is_above = estimate.losses > top / 2 + grid.blur
    for curve in (estimate.above, estimate.excess):
        np.testing.assert_array_less(np.abs(curve.values[is_above]), curve.bands[Cause.SLACK][is_above])


@pytest.mark.parametrize("factors", FACTORS)
@pytest.mark.parametrize("book", BOOKS)
def test_the_band_holds_the_rounding(book, factors):
    assert_the_band_holds(book, factors, negligible=1e-18)


@pytest.mark.parametrize("book", BOOKS)
def test_the_band_holds_plain_sums_and_powers_at_a_higher_gain(book):
    assert_the_band_holds(book, "independent loans", negligible=1e-15, harmless_roundoffs=math.inf)


def test_points_of_the_shared_factors_whose_weights_are_below_the_last_bit():
    """The large loan's PD is 1 - level, so the value at risk is where the small loans' tail falls to the tie allowance.

    The truth is from a direct convolution of the small loans at each point of a product rule.
    """
    matrix = np.array([[1, 0.6, 0.1, 0.3], [0.6, 1, 0.5, 0], [0.1, 0.5, 1, 0.4], [0.3, 0, 0.4, 1]])
    loan = np.arange(40)
    p, losses = np.append(np.full(40, 0.001), 1e-4), np.append(1 + loan // 4 % 3, 150)
    rho, sectors = np.append(np.full(40, 0.2), 0), np.append(loan % 4, 0)
    assert Portfolio(p, losses, rho, sectors=sectors, sector_correlation=matrix).value_at_risk(0.9999) == 29


@pytest.mark.parametrize(
    ("p", "loss", "rho"),
    [
        pytest.param(np.full(100, 5e-17), 30 + np.arange(100.0), 1e-6, id="q is 1 at every node"),
        pytest.param(2e-8 * (1 + 1e-9 * np.arange(190)), 30, 1e-4, id="a power has a bias"),
    ],
)
def test_many_nodes_do_not_average_out_an_error_that_keeps_its_sign(p, loss, rho):
    """Twenty steep loans make the nodes many. The others are in groups of 30, and their rounding exceeds tol."""
    in_groups = np.repeat(np.broadcast_arrays(p, loss, rho), 30, axis=1)
    steep = np.repeat([[2e-6], [1], [0.9999]], 20, axis=1)
    with pytest.raises(PrecisionError, match="double precision"):
        Portfolio(*np.hstack([steep, in_groups]), tol=5e-8).expected_shortfall(LEVEL)


def shortfall_by_tilting(p, losses, level):
    """Invert the moment generating function along a line near the saddle point, where no terms cancel."""
    mean, deviation = p * losses.sum(), np.sqrt(p * (1 - p) * losses @ losses)
    step = 0.25 / deviation
    s = 4 / deviation + 1j * step * np.arange(-60, 61)
    cumulants = np.array([np.log1p(p * np.expm1(point * losses)).sum() for point in s])

    def inverted(x, power):
        """P[L > x] for the power 1, and E[max(L - x, 0)] for the power 2."""
        return (np.exp(cumulants - s * x) / s**power).real.sum() * step / (2 * np.pi)

    quantile = scipy.optimize.brentq(lambda x: inverted(x, 1) - (1 - level), mean + deviation, mean + 7 * deviation)
    return quantile + inverted(quantile, 2) / (1 - level)


def test_many_loans_with_one_pd_at_the_highest_level():
    """The shortfall is right at tol = 1e-5. At 1e-6 it is refused, since rounding could exceed that."""
    p, losses = 0.03, np.random.default_rng(1).uniform(1, 2, 30_000)
    truth = shortfall_by_tilting(p, losses, LEVEL)
    assert Portfolio(p, losses, rho=0, tol=1e-5).expected_shortfall(LEVEL) == pytest.approx(truth, rel=1e-6, abs=0)
    with pytest.raises(PrecisionError, match="double precision"):
        Portfolio(p, losses, rho=0, tol=1e-6).expected_shortfall(LEVEL)
