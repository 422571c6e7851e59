"""Sampled factors move the edge of the tail, and the error of the contributions must count that."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from waring.credit import Portfolio

TAIL, SECTORS = 1e-3, 10


def full_matrix(seed):
    rng = np.random.default_rng(seed)
    return np.corrcoef((rng.normal(size=(SECTORS, SECTORS)) + 0.5) @ rng.normal(size=(SECTORS, 40)))


def both_default(p, correlation):
    def density(x):
        return norm.pdf(x) * norm.cdf((norm.ppf(p[1]) - correlation * x) / np.sqrt(1 - correlation**2))

    return quad(density, -12, norm.ppf(p[0]), epsabs=1e-15)[0]


def error_over_tol(p, losses, rho, sectors, matrix, tol):
    """Only two loans matter. The larger is always in the tail, and the other fills the rest of it."""
    both = both_default(p, rho * matrix[sectors[0], sectors[1]])
    truth = np.zeros(len(losses))
    truth[:2] = losses[0] * p[0] / TAIL, losses[1] * (both + TAIL - p[0]) / TAIL
    p = np.r_[p, 1e-12 * np.arange(1, len(losses) - 1)]
    book = Portfolio(p, losses, rho, sectors=sectors, sector_correlation=matrix, tol=tol)
    return np.abs(book.contributions(1 - TAIL) - truth).sum() / truth.sum() / tol


@pytest.mark.parametrize(("n", "rho", "seed"), [(10, 0.5, 3), (30, 0.7, 0)], ids=["all outcomes", "few defaults"])
def test_an_edge_that_may_fall_on_either_of_two_listed_losses(n, rho, seed):
    losses, sectors = np.r_[1.0006, 1, np.full(n - 2, 0.9)], np.arange(n) % SECTORS
    assert error_over_tol([0.99 * TAIL, TAIL / 2], losses, rho, sectors, full_matrix(seed), 1e-3) <= 1


def test_noise_that_scales_both_loans_alike_on_a_lattice():
    losses, sectors = np.r_[21, 20, np.ones(20)], np.r_[0, 0, np.arange(2, 22) % SECTORS]
    assert error_over_tol([0.8 * TAIL, TAIL / 2], losses, 0.2, sectors, full_matrix(2), 3e-5) <= 1
