"""Books in which a few defaults reach the value at risk, so that the outcomes up to there are listed."""

import itertools

import numpy as np
import pytest
import slow_books
from sample_books import assert_within
from scipy.special import ndtr, ndtri
from slow_books import Group

from waring.credit import Portfolio
from waring.credit._portfolio import few_defaults, outcomes, points


def is_listed(book):
    return isinstance(book._solver.estimator._estimate, few_defaults.FewDefaults)


def nearly_equal(n, p, sectors=1):
    rng = np.random.default_rng(n)
    losses = rng.integers(980, 1020, n)
    return [Group(1, p * rng.uniform(0.3, 1.7), int(loss), 0.2, i % sectors) for i, loss in enumerate(losses)]


def among_single_defaults(p, losses, loadings, level):
    """The answers where the value at risk is one loan's loss, and any two loans lose more.

    Each loan's asset value has a row of loadings on independent factors.
    """
    z, weights = np.polynomial.hermite_e.hermegauss(14)
    nodes = np.array(list(itertools.product(range(len(z)), repeat=loadings.shape[1])))
    given = ndtr((ndtri(p) + z[nodes] @ loadings.T) / np.sqrt(1 - (loadings**2).sum(axis=1)))
    none = (1 - given).prod(axis=1) * (weights / weights.sum())[nodes].prod(axis=1)
    order = np.argsort(losses)
    alone = (none @ (given / (1 - given)))[order]
    not_in_tail = np.empty(len(p))
    not_in_tail[order] = np.clip(level - none.sum() - (np.cumsum(alone) - alone), 0, alone)
    contributions = losses * (p - not_in_tail) / (1 - level)
    return losses[not_in_tail > 0].max(), contributions.sum(), contributions


@pytest.mark.parametrize("level", [0.99, 0.998])
def test_losses_far_closer_than_tol_keep_their_order(level):
    rng = np.random.default_rng(0)
    p, losses = rng.uniform(2e-5, 2e-4, 177), rng.lognormal(0, 0.001, 177)
    truth = among_single_defaults(p, losses, np.full((177, 1), np.sqrt(0.05)), level)
    assert_within(Portfolio(p, losses, 0.05), level, truth, 1e-5)


@pytest.mark.parametrize(
    ("groups", "level", "loadings"),
    [
        pytest.param(nearly_equal(24, 0.002), 0.999, None, id="one factor"),
        pytest.param(nearly_equal(24, 0.002, 3), 0.999, [[0.7], [-0.5], [0.3]], id="sectors"),
        pytest.param([*nearly_equal(20, 0.001), Group(15, 0.002, 701, 0.1)], 0.999, None, id="equal loans"),
        pytest.param([*nearly_equal(20, 0.001), Group(1, 2e-4, 20_000, 0.4)], 0.999, None, id="a giant loan"),
        pytest.param([*nearly_equal(20, 0.001), Group(1, 1, 997, 0.2)], 0.995, None, id="a loan in default"),
        pytest.param([*nearly_equal(20, 0.001), Group(1, 0.003, 1500, 0.95)], 0.995, None, id="a steep loan"),
        pytest.param(nearly_equal(20, 0.06), 0.55, None, id="a low level"),
    ],
)
def test_against_the_twin(groups, level, loadings):
    loadings = None if loadings is None else np.array(loadings)
    book = slow_books.portfolio(groups, loadings, tol=1e-4)
    assert max(slow_books.errors(book, level, slow_books.answers(groups, level, loadings))) <= 1e-5
    assert is_listed(book)


def test_sampled_factors():
    rng = np.random.default_rng(3)
    p, losses, rho = rng.uniform(1e-4, 5e-4, 30), rng.lognormal(0, 0.02, 30), 0.2
    loadings = rng.uniform(-0.2, 0.48, (30, 4))
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, 1)
    book = Portfolio(p, losses, rho, sectors=np.arange(30), sector_correlation=matrix, tol=0.005)
    assert_within(book, 0.995, among_single_defaults(p, losses, np.sqrt(rho) * loadings, 0.995), 0.005)
    assert is_listed(book) and isinstance(book._solver.estimator._estimate._rule, points.SobolRule)


def test_an_equally_weighted_bond_fund_meets_the_default_tol():
    """A grid for these sectors would not fit in memory. With independent sectors of one loan, rho has no effect."""
    rng = np.random.default_rng(1)
    p, losses = rng.uniform(1e-4, 5e-4, 100), rng.lognormal(0, 0.02, 100)
    book = Portfolio(p, losses, 0.2, sectors=np.arange(100), sector_correlation=0)
    assert_within(book, 0.99, among_single_defaults(p, losses, np.zeros((100, 1)), 0.99), 1e-5)


def test_workers_change_nothing():
    rng = np.random.default_rng(2)
    options = {"sectors": np.arange(40) % 8, "sector_correlation": np.corrcoef(rng.normal(size=(8, 30)))}
    one, two = (Portfolio(3e-4, 1 + np.arange(40) ** 0.5 / 100, 0.2, workers=w, **options) for w in (1, 2))
    assert one.contributions(0.995).tolist() == two.contributions(0.995).tolist()
    assert is_listed(two)


def test_every_outcome_up_to_the_top_is_listed_once():
    losses, parts = np.array([5.0, 1, 2, 2, 7, 3, 4]), np.array([0, 0, 1, 2, 2, 3, 3])
    listed = outcomes._outcomes_up_to(9.5, losses, parts, most=1000)
    expected = [
        chosen
        for chosen in itertools.product([0, 1], repeat=len(losses))
        if chosen @ losses <= 9.5 and np.bincount(parts, chosen).max() <= 1
    ]
    assert sorted(map(tuple, listed.events.toarray())) == expected
    assert listed.losses.tolist() == (listed.events @ losses).tolist()
