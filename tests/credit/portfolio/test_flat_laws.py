"""Books in which the small probabilities that are dropped matter: nearly flat laws, and many sectors."""

import itertools

import numpy as np
import pytest
import scipy.stats
import slow_books
from scipy.special import ndtr, ndtri
from slow_books import Group

from waring.credit import Portfolio

RHO, TOL = 0.2, 1e-3
MATRIX = np.array([[1, 0.6, 0.4], [0.6, 1, 0.5], [0.4, 0.5, 1]])


def at_most(x, p, losses, sectors, matrix):
    """P[L <= x] for x below the first loan's loss, from every set of defaults among the others, which share one p."""
    totals, counts = np.zeros(1), np.zeros((1, len(matrix)), int)
    for loss, sector in zip(losses[1:], np.eye(len(matrix), dtype=int)[sectors[1:]], strict=True):
        fits = totals + loss <= x
        totals, counts = np.append(totals, totals[fits] + loss), np.vstack([counts, counts[fits] + sector])

    z, weights = np.polynomial.hermite_e.hermegauss(30)
    nodes = np.array(list(itertools.product(range(len(z)), repeat=len(matrix))))
    factors = z[nodes] @ np.linalg.cholesky(matrix).T
    large, small = (ndtr((ndtri(each) - np.sqrt(RHO) * factors) / np.sqrt(1 - RHO)) for each in p[:2])
    spared = (weights / weights.sum())[nodes].prod(axis=1) * (1 - large[:, sectors[0]])
    sizes = np.bincount(sectors[1:])
    patterns, repeats = np.unique(counts, axis=0, return_counts=True)
    return repeats @ [spared @ (small**k * (1 - small) ** (sizes - k)).prod(axis=1) for k in patterns]


def flat_book(seed, level, gap):
    """The first loan is as large as all the others, and its PD is below 1 - level by the share `gap`."""
    losses = np.random.default_rng(seed).lognormal(12, 1, 20).round()
    losses[0] = losses.sum()
    p = np.full(20, (1 - level) / 10)
    p[0] = (1 - level) * (1 - gap)
    return p, losses, np.arange(20) % 3


@pytest.mark.parametrize(
    ("seed", "level", "gap", "matrix"),
    [
        (1026, 0.99, 0.001, MATRIX),  # what the three sectors drop adds up to more than one slack
        (2, 0.99, 0.002, (1 + np.eye(3)) / 2),  # its tables would be too large at the finest slack
    ],
)
def test_the_value_at_risk_against_every_set_of_defaults(seed, level, gap, matrix):
    p, losses, sectors = flat_book(seed, level, gap)
    quantile = Portfolio(p, losses, RHO, sectors=sectors, sector_correlation=matrix).value_at_risk(level)
    low, high = (at_most(quantile * factor, p, losses, sectors, matrix) for factor in (1 - TOL, 1 + TOL))
    assert low < level <= high


def test_a_flat_law_of_one_sector():
    groups = [Group(1, 9.9999e-6, 1000, 0.127), *(Group(1, 1e-6, loss, 0.127) for loss in range(1, 25))]
    truth = slow_books.answers(groups, 0.99999).value_at_risk
    assert slow_books.portfolio(groups, tol=0.01).value_at_risk(0.99999) == pytest.approx(truth, rel=0.01)


def test_the_shortfall_of_fifty_sectors():
    """With one loan in each sector, this is a model of one factor, whose correlation is rho times the sectors'."""
    n, p, rho, between, tail, tol = 50, 1e-4, 0.05, 0.1, 0.001, 1e-4
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    given_z = ndtr((ndtri(p) - np.sqrt(rho * between) * z) / np.sqrt(1 - rho * between))
    above = scipy.stats.binom.sf(np.arange(n)[:, None], n, given_z) @ weights / weights.sum()
    quantile = np.argmax(above <= tail)
    book = Portfolio(p, np.ones(n), rho, sectors=np.arange(n), sector_correlation=between, tol=tol)
    assert book.expected_shortfall(1 - tail) == pytest.approx(quantile + above[quantile:].sum() / tail, rel=tol)


def test_the_far_factor_values_that_many_sectors_drop_do_not_add_up():
    """The loans are independent. Only the last hundred together lift P[L > 200] above 0.01."""
    p, losses = np.r_[1, 0.009991, np.full(100, 1e-7)], np.r_[200, 5, np.ones(100)]
    assert 0.01 < 1 - (1 - p[1:]).prod() < 0.010001
    book = Portfolio(p, losses, np.r_[0, 0, np.full(100, 0.9)], sectors=np.r_[0, 0, :100], sector_correlation=0)
    assert book.value_at_risk(0.99) == 201
