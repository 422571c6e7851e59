"""Books and checks that the tests of `Portfolio` share."""

import itertools

import numpy as np
import pytest
import slow_books
from scipy.special import ndtr, ndtri

P, RHO = np.array([0.01, 0.02, 0.005, 0.05, 0.03, 0.002]), np.array([0.2, 0.2, 0.3, 0.15, 0.15, 0.4])
LOSSES = np.array([30.0, 17, 55, 8, 21, 90])
SECTORS = {"sectors": list("aaabbb"), "sector_correlation": 0.5}
MATRIX = np.array([[1, 0.8, 0.1], [0.8, 1, -0.2], [0.1, -0.2, 1]])


def by_listing(p, losses, rho, level, sectors=None, sector_correlation=1):
    """Value at risk, shortfall and contributions from every set of defaults."""
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    weights, sets = weights / weights.sum(), np.array(list(itertools.product([0, 1], repeat=len(p))), bool)
    own = z if sector_correlation < 1 else np.zeros(1)
    factors = np.sqrt(sector_correlation) * z[:, None] + np.sqrt(1 - sector_correlation) * own
    given = ndtr((ndtri(p) + np.sqrt(rho) * factors[..., None]) / np.sqrt(1 - rho))
    chances, labels = np.ones((len(sets), len(z))), np.array([0] * len(p) if sectors is None else sectors)
    for label in set(labels):
        mine = labels == label
        states, back = np.unique(sets[:, mine], axis=0, return_inverse=True)
        inner = np.array([np.where(state, given[..., mine], 1 - given[..., mine]).prod(axis=-1) for state in states])
        chances *= (inner @ (weights if len(own) > 1 else [1]))[back.ravel()]
    chances, totals = chances @ weights, sets @ losses
    quantile = min(total for total in set(totals) if chances[totals > total].sum() <= 1 - level)
    atom = (1 - level - chances[totals > quantile].sum()) / chances[totals == quantile].sum()
    shares = (chances * ((totals > quantile) + atom * (totals == quantile))) @ sets * losses / (1 - level)
    return quantile, shares.sum(), shares


def assert_within(book, level, truth, tol):
    assert book.value_at_risk(level) == pytest.approx(truth[0], rel=tol, abs=0)
    assert book.expected_shortfall(level) == pytest.approx(truth[1], rel=tol, abs=0)
    if len(truth) > 2:
        assert np.abs(book.contributions(level) - truth[2]).sum() <= tol * truth[1]
        assert book.contributions(level).sum() == pytest.approx(book.expected_shortfall(level), rel=1e-12, abs=0)


def lognormal_book(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.001, 0.08, n), rng.lognormal(0, 1.2, n), rng.uniform(0.1, 0.3, n)


def assert_like_twin(groups, level, loadings=None, *, hide=True, tol=1e-3):
    book = slow_books.portfolio(groups, loadings, hide=hide, tol=tol)
    assert max(slow_books.errors(book, level, slow_books.answers(groups, level, loadings))) <= tol
