"""Sampled factors move the edge of the tail, and the error of the contributions must count that."""

import numpy as np
import pytest
from sample_books import lognormal_book
from scipy.integrate import quad
from scipy.stats import norm

from waring.credit import Portfolio
from waring.credit._portfolio import inversion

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


def test_a_light_outcome_at_the_edge_between_two_heavy_ones():
    """The rows of `defaults` fall in their loss. The last three are so close that any may be the value at risk."""
    p, losses, rho = np.array([2.004e-3, 1.8e-6, 0.5]), np.array([1, 1.0003, 0.0006]), 0.5
    matrix = full_matrix(0)
    both = both_default(p, rho * matrix[0, 1])
    first, second = p[0] - both, p[1] - both
    defaults = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 1, 0], [1, 0, 0]])
    masses = np.array([both, both, second, first, second, first]) / 2
    in_tail = np.clip(TAIL - (np.cumsum(masses) - masses), 0, masses)
    truth = in_tail @ defaults * losses / TAIL

    loans = np.r_[p, 1e-13 * np.arange(1, 8)], np.r_[losses, np.full(7, 0.9)], np.r_[rho, rho, 0, np.full(7, rho)]
    book = Portfolio(*loans, sectors=np.arange(SECTORS), sector_correlation=matrix)
    assert np.abs(book.contributions(1 - TAIL)[:3] - truth).sum() <= 1e-3 * truth.sum()


@pytest.mark.parametrize("shift", [-0.02 * TAIL, 0.02 * TAIL])
def test_a_moved_edge_on_a_grid_makes_up_for_the_shift(shift):
    book = Portfolio(*lognormal_book(500), sectors=np.arange(500) % 8, sector_correlation=full_matrix(1), tol=0.01)
    book.value_at_risk(1 - TAIL)
    estimate = book._solver.estimator._estimate
    assert isinstance(estimate, inversion.Filtered)
    below, wrapped = estimate._moved_payoff(np.full(len(estimate.losses), shift))
    transform, mass, _ = estimate.sectors.totals
    assert ((1 + wrapped) * mass - (transform @ below).real).mean() == pytest.approx(TAIL - shift, rel=1e-6)
