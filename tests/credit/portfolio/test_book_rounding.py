"""Books in which many loans repeat one rounding error. Their loans are independent, so no factor averages it out."""

import numpy as np
import pytest
import scipy.optimize

from waring import PrecisionError
from waring.credit import Portfolio
from waring.credit._portfolio.estimate import Cause, Target
from waring.credit._portfolio.grid import grid_for
from waring.credit._portfolio.inversion import Filtered
from waring.credit._portfolio.sectors import OneSector

N, LEVEL = 3000, 0.999999
UNEQUAL = np.random.default_rng(1).uniform(1, 2, N)
NEARLY_EQUAL = np.append(1.5 + 1e-13 * np.arange(N - 1), np.pi / 3)  # the last loss leaves them no common unit
OWN_PDS = np.random.default_rng(2).uniform(0.5, 1, N)
USUAL_SHARE = {"lgd": 0.6, "lgd_std": 0.2}
SKEWED_SHARE = {"lgd": 2e-13, "lgd_std": 3e-7}


@pytest.mark.simd
@pytest.mark.parametrize("negligible", [1e-15, 1e-18])
@pytest.mark.parametrize(
    ("p", "losses", "share", "most"),
    [
        pytest.param(0.3, UNEQUAL, {}, 1800, id="factors with one PD"),
        pytest.param(0.3 * OWN_PDS, NEARLY_EQUAL, {}, 1500, id="factors with one loss"),
        pytest.param(0.09, UNEQUAL, {}, 700, id="a series with one PD"),
        pytest.param(0.09, NEARLY_EQUAL, {}, 700, id="a series on one cell"),
        pytest.param(0.001, UNEQUAL, USUAL_SHARE, 50, id="random shares with one PD"),
        pytest.param(0.3 * OWN_PDS, np.ones(N), USUAL_SHARE, 700, id="one random share"),
        pytest.param(0.002, UNEQUAL, SKEWED_SHARE, 6, id="nearly one skewed share"),
    ],
)
def test_the_band_holds_the_rounding(p, losses, share, most, negligible):
    """The loss exceeds `most` with a probability below 1e-18. So above it, all that the curves show is their error."""
    model = Portfolio(p, losses, 0, **share)._solver.estimator.model
    top, tail = 2 * most / model.money, 1 - LEVEL
    grid = grid_for(top / 400, 0, top, negligible, tail, is_lattice=False)
    estimate = Filtered(model, grid, OneSector(model, grid), Target(tail, 0))
    is_above = estimate.losses > top / 2 + grid.blur
    for curve in (estimate.above, estimate.excess):
        assert np.abs(curve.values[is_above]).max() <= curve.bands[Cause.SLACK].min()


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
    """With plain sums and too narrow a band, the shortfall at tol = 1e-6 would be 5 tol too high."""
    p, losses = 0.03, np.random.default_rng(1).uniform(1, 2, 30_000)
    truth = shortfall_by_tilting(p, losses, LEVEL)
    assert Portfolio(p, losses, 0, tol=1e-5).expected_shortfall(LEVEL) == pytest.approx(truth, rel=1e-6, abs=0)
    with pytest.raises(PrecisionError, match="double precision"):
        Portfolio(p, losses, 0, tol=1e-6).expected_shortfall(LEVEL)
