"""Books that are small enough to list their outcomes."""

import numpy as np
import pytest
from sample_books import LOSSES, RHO, SECTORS, P, assert_within, by_listing, lognormal_book

from waring.credit import Portfolio


@pytest.mark.simd
@pytest.mark.parametrize(
    ("options", "level", "truth"),
    [
        ({}, 0.99, (38, 63.61088135, [7.04123617, 3.92544851, 27.5, 1.79281038, 5.35138628, 18])),
        (SECTORS, 0.99, (30, 61.44372803, [7.43721963, 3.29581464, 27.5, 1.32200165, 3.8886921, 18])),
        (SECTORS, 0.999, (90, 104.97315264, [3.75738639, 2.79405557, 7.31487663, 3.21537903, 6.27550369, 81.61595134])),
    ],
)
def test_losses_that_share_a_unit_are_exact(options, level, truth):
    assert_within(Portfolio(P, LOSSES, RHO, **options), level, truth, 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_small_books_against_every_set_of_defaults(seed):
    rng = np.random.default_rng(seed)
    n, tol = [2, 3, 5, 8][seed % 4], [1e-3, 1e-3, 1e-5][seed % 3]
    p, losses, rho = rng.uniform(0.002, 0.3, n), 1e5 * rng.lognormal(0, 1.5, n), rng.uniform(0, 0.5, n)
    if seed > 6:
        p[0], losses[0], p[1], losses[-1] = 0.0005, 1e12, seed % 2, losses[-1] * (n < 5)
    options = {"sectors": np.arange(n) % 2, "sector_correlation": [0, 0.6][seed % 2]} if seed % 3 == 1 else {}
    book = Portfolio(p, losses, rho, tol=tol, **options)
    for level in (0.5, 0.99, 0.9999)[seed % 2 :]:
        assert_within(book, level, by_listing(p, losses, rho, level, **options), tol)


def test_ties_and_books_that_cannot_lose():
    assert Portfolio([0.01], [np.pi], 0.3).value_at_risk([0.99, 0.991]).tolist() == [0, pytest.approx(np.pi)]
    assert Portfolio([0.01, 1], [1e3 * np.pi, 1], 0.3).value_at_risk(0.99) == pytest.approx(1, rel=1e-3)
    for book in Portfolio([], [], 0.2), Portfolio([0, 0.5], [7, 0], 0.2):
        assert book.expected_shortfall(0.99) == book.expected_loss == book.distribution.mean() == 0
        assert not book.contributions([0.9, 0.99]).any()


def test_coarse_grids_that_agree_by_chance_are_not_believed():
    losses = [19.252, 10.51003, 10.51003]
    book = Portfolio([0.013, 0.0003, 0.0003], losses, 0.99)
    assert_within(book, 0.9999, (sum(losses), sum(losses), losses), 1e-3)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_nine_loans_in_three_sectors_meet_a_fine_tol(correlation):
    p, losses, rho = lognormal_book(9)
    options = {"sectors": np.arange(9) % 3, "sector_correlation": correlation}
    book = Portfolio(p, losses, rho, tol=1e-8, **options)
    assert_within(book, 0.999, by_listing(p, losses, rho, 0.999, **options), 1e-8)


@pytest.mark.parametrize("gap", [-1e-9, -1e-5, 0, 1e-5, 1e-9])
def test_contributions_at_a_near_tie(gap):
    """The value at risk is the loss of the first two loans together, or that of the third, which is `gap` more."""
    p, losses, rho = np.array([0.1, 0.1, 0.02, 0.05]), np.array([1, np.e, (1 + np.e) * (1 + gap), np.pi / 10]), 0.2
    truth = by_listing(p, losses, rho, 0.98)
    assert truth[0] == pytest.approx(1 + np.e, rel=2e-5, abs=0)
    assert_within(Portfolio(p, losses, rho), 0.98, truth, 1e-8)
