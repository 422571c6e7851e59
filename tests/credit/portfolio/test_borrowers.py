"""Loans that default together."""

import numpy as np
import pytest
import scipy.stats
from sample_books import RHO, P, assert_within, by_listing, lognormal_book

from waring.credit import Portfolio


def test_two_loans_to_one_borrower():
    loans = [0.02, 0.02, 0.01], [100, 100, 50], 0.2
    assert_within(Portfolio(*loans, borrowers=["a", "a", "b"]), 0.99, (200, 203.0354446), 1e-9)
    assert_within(Portfolio(*loans), 0.99, (100, 116.7), 5e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_borrower_is_one_loan_whose_contribution_is_shared_by_mean_loss(seed):
    rng = np.random.default_rng(seed)
    owners = rng.permutation(np.arange(20) % 6)
    exposures, lgd, sectors = rng.lognormal(0, 1, 20), rng.uniform(0.1, 0.9, 20), np.arange(6) % 2
    totals = np.bincount(owners, exposures * lgd)
    quantile, shortfall, by_borrower = by_listing(P, totals, RHO, 0.995, sectors, 0.4)
    options = {"borrowers": [f"firm {i}" for i in owners], "sectors": sectors[owners], "sector_correlation": 0.4}
    book = Portfolio(P[owners], exposures, RHO[owners], lgd=lgd, **options)
    assert_within(book, 0.995, (quantile, shortfall, (by_borrower / totals)[owners] * exposures * lgd), 1e-8)


def test_a_borrower_has_one_share_weighted_by_its_losses():
    book = Portfolio(0.1, [30, 10], 0.2, lgd=[0.4, 0.8], lgd_std=[0.3, 0.1], borrowers=[7, 7])
    share = scipy.stats.beta(1.5, 1.5)  # the mean is 0.5, and the deviation 0.25
    shortfall = 40 * share.expect(lb=share.ppf(0.9), conditional=True)
    assert_within(book, 0.99, (40 * share.ppf(0.9), shortfall, shortfall * np.array([0.6, 0.4])), 1e-3)


def test_loans_that_cannot_lose_contribute_nothing():
    book = Portfolio([0, 0, 0.1, 0.1, 0.1], [5, 5, 0, 4, 6], 0.2, lgd=[1, 1, 1, 0, 1], borrowers=[9, 9, 2, 2, 2])
    assert book.contributions(0.95) == pytest.approx([0, 0, 0, 0, 6], rel=1e-12, abs=0)


def test_a_borrower_for_each_loan_changes_nothing():
    loans = lognormal_book(300)
    own = Portfolio(*loans, borrowers=np.arange(300)[::-1])
    np.testing.assert_array_equal(own.contributions(0.99), Portfolio(*loans).contributions(0.99))
