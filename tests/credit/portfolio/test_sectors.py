"""Sectors with one correlation for all pairs."""

import tracemalloc

import numpy as np
import pytest
from sample_books import assert_within, lognormal_book
from scipy.special import ndtri

from waring import credit
from waring.credit import Portfolio


def test_sectors_against_a_simulation():
    (p, losses, rho), sectors, size = lognormal_book(80), np.arange(80) % 4, 100_000
    rng = np.random.default_rng(5)
    factors = np.sqrt(0.4) * rng.normal(size=(size, 1)) + np.sqrt(0.6) * rng.normal(size=(size, 4))
    defaults = np.sqrt(rho) * factors[:, sectors] + np.sqrt(1 - rho) * rng.normal(size=(size, 80)) < ndtri(p)
    worst = defaults[np.argsort(defaults @ losses)[-size // 20 :]] * losses
    book = Portfolio(p, losses, rho, sectors=sectors, sector_correlation=0.4)
    assert book.value_at_risk(0.95) == pytest.approx(worst[0].sum(), rel=0.015)
    assert (np.abs(book.contributions(0.95) - worst.mean(axis=0)) < 5 * worst.std(axis=0) / len(worst) ** 0.5).all()


def test_the_ends_of_the_sector_correlation():
    (p, losses, rho), sectors = lognormal_book(1500), np.arange(1500) % 2
    one = Portfolio(p, losses, rho, tol=1e-4)
    truth = one.value_at_risk(0.99), one.expected_shortfall(0.99), one.contributions(0.99)
    assert_within(Portfolio(p, losses, rho, sectors=sectors, sector_correlation=1), 0.99, truth, 1e-3)
    assert_within(Portfolio(p, losses, rho, sectors=sectors, sector_correlation=0.9999), 0.99, truth[:2], 1e-3)
    halves = [credit.gaussian_copula(p[s:200:2], 0.3) for s in (0, 1)]
    apart = Portfolio(p[:200], np.ones(200), 0.3, sectors=sectors[:200], sector_correlation=0)
    np.testing.assert_allclose(apart.distribution.pmf(range(201)), np.convolve(*halves), atol=1e-9)


def test_a_correlation_very_near_1_takes_little_memory():
    loans = lognormal_book(1000)
    one = Portfolio(*loans, tol=1e-4)
    truth = one.value_at_risk(0.999), one.expected_shortfall(0.999), one.contributions(0.999)
    book = Portfolio(*loans, sectors=np.arange(1000) % 3, sector_correlation=0.999999)
    tracemalloc.start()
    try:
        assert_within(book, 0.999, truth, 1e-3)
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()
