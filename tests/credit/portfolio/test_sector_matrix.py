"""Sectors with a matrix of correlations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sample_books import LOSSES, MATRIX, RHO, P, assert_like_twin, assert_within, by_listing, lognormal_book
from scipy.special import ndtr
from slow_books import Group

import waring
from waring import credit
from waring.credit import Portfolio
from waring.credit._portfolio import factors, points

ELEVEN_SECTORS = Path(__file__).parents[4] / "shared" / "data" / "sector_correlations.csv"
SIX_LOANS = 90, 98.350141, [2.488514, 1.354828, 3.866737, 0.881413, 5.628534, 84.130117]


def sample_matrix(sectors, seed=0):
    """It has full rank."""
    rng = np.random.default_rng(seed)
    return np.corrcoef(rng.normal(size=4 * sectors) + rng.normal(size=(sectors, 4 * sectors)))


@pytest.mark.simd
def test_six_loans():
    book = Portfolio(P, LOSSES, RHO, sectors=[0, 0, 1, 1, 2, 2], sector_correlation=MATRIX, tol=1e-7)
    assert_within(book, 0.999, SIX_LOANS, 1e-7)


def test_a_data_frame_is_matched_by_label_and_may_have_unused_sectors():
    frame = pd.DataFrame(np.eye(4), list("abcd"), list("abcd"))
    frame.iloc[:3, :3] = MATRIX
    shuffled = frame.loc[list("dcab"), list("badc")]
    assert_within(
        Portfolio(P, LOSSES, RHO, sectors=list("aabbcc"), sector_correlation=shuffled), 0.999, SIX_LOANS, 1e-6
    )


def test_integers_index_a_plain_array():
    order = [2, 0, 1]
    book = Portfolio(
        P, LOSSES, RHO, sectors=[1, 1, 2, 2, 0, 0], sector_correlation=MATRIX[np.ix_(order, order)].tolist()
    )
    assert_within(book, 0.999, SIX_LOANS, 1e-6)


@pytest.mark.skipif(not ELEVEN_SECTORS.exists(), reason="that matrix is not part of the project")
@pytest.mark.parametrize(
    ("counts", "quantile", "shortfall"),
    [
        ([11, 361, 692, 2020, 429, 898, 389, 545, 192, 63, 400], 1169, 1392.8),
        ([1500, 0, 0, 1500, 0, 0, 0, 1500, 1500, 0, 0], 883, 1028.3),
    ],
)
def test_eleven_sectors(counts, quantile, shortfall):
    matrix = pd.read_csv(ELEVEN_SECTORS, index_col=0)
    book = Portfolio(0.02, np.ones(6000), 0.25, sectors=matrix.index.repeat(counts), sector_correlation=matrix)
    assert_within(book, 0.999, (quantile, shortfall), 1e-3)


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("sampled", [False, True])
def test_against_the_twin(count, sampled, monkeypatch):
    """The smaller book is listed, and the larger is solved on its lattice."""
    if sampled:
        monkeypatch.setattr(points, "_PRODUCT_ADVANTAGE", 0)
    loadings = np.array([[0.7, 0.3], [0.6, -0.5], [-0.4, 0.6], [0.1, 0.8], [0.5, 0.5], [0.8, 0]])
    groups = [Group(count, 0.01 * (1 + s), 7 - s, 0.3, s) for s in range(6)]
    assert_like_twin(groups, 0.999, loadings, hide=False)


def test_a_matrix_of_one_number_is_that_number():
    loans, sectors = lognormal_book(1000), np.arange(1000) % 50
    number = Portfolio(*loans, sectors=sectors, sector_correlation=0.4, tol=2e-4)
    truth = number.value_at_risk(0.99), number.expected_shortfall(0.99), number.contributions(0.99)
    assert_within(Portfolio(*loans, sectors=sectors, sector_correlation=0.4 + 0.6 * np.eye(50)), 0.99, truth, 1e-3)


def test_singular_matrices():
    sectors = [0, 0, 1, 1, 2, 2]
    same = Portfolio(P, LOSSES, RHO, sectors=sectors, sector_correlation=np.ones((3, 3)))
    assert_within(same, 0.999, by_listing(P, LOSSES, RHO, 0.999), 1e-8)
    signs = np.array([1, -1, 1])
    opposed = Portfolio(P, LOSSES, RHO, sectors=sectors, sector_correlation=np.outer(signs, signs))
    law = waring.Distribution(credit.gaussian_copula(P, loading=signs[sectors] * np.sqrt(RHO), weights=LOSSES))
    assert_within(opposed, 0.999, (law.ppf(0.999), law.expected_shortfall(0.999)), 1e-7)


@pytest.mark.parametrize("sectors", [3, 11, 50])
def test_the_factors_give_back_the_matrix(sectors):
    matrix = sample_matrix(sectors)
    loadings, own = factors.factors_of(matrix, np.arange(sectors), np.ones(sectors))
    np.testing.assert_allclose(loadings @ loadings.T + np.diag(own**2), matrix, rtol=0, atol=1e-9)
    assert loadings.shape[1] < sectors and own @ own > sectors * np.linalg.eigvalsh(matrix)[0]


def test_sampled_results_are_the_same_in_every_run_and_for_any_workers():
    (p, losses, rho), owners = lognormal_book(1200), np.arange(1200) // 2
    options = {"sectors": owners % 6, "sector_correlation": sample_matrix(6), "borrowers": owners, "tol": 0.01}
    results = []
    for workers in (1, 1, 3):
        book = Portfolio(p[owners], losses, rho[owners], lgd=0.45, lgd_std=0.25, workers=workers, **options)
        results.append([book.value_at_risk(0.999), *book.contributions(0.999)])
        points._scrambling.cache_clear()
    assert results[0] == results[1] == results[2]


def test_a_tail_that_each_of_several_opposed_sectors_can_cause(monkeypatch):
    monkeypatch.setattr(points, "_PRODUCT_ADVANTAGE", 0)
    angles = 2 * np.pi * np.arange(5) / 5
    loadings = 0.9 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert_like_twin([Group(30, 0.002, 1, 0.5, s) for s in range(5)], 0.9999, loadings, hide=False, tol=0.005)


@pytest.mark.parametrize("fit", ["pilot", "normal", "mixture"])
def test_the_weights_undo_each_proposal(fit):
    shared = factors.factors_of(sample_matrix(5), np.arange(5), np.ones(5))
    pilot = points.pilot_proposal(shared, 0.01)
    values, weights = points.SobolRule(pilot, 4096).points(0)
    weights = weights * (np.abs(values[:, 0] - 0.3) > 2)
    tail = points.Points(values, weights / weights.sum())
    proposals = {"pilot": pilot, "normal": points._fitted_normal(tail), "mixture": points._fitted_mixture(tail, pilot)}
    values, weights = points.SobolRule(proposals[fit], 1 << 16).points(1)
    assert weights @ (np.abs(values[:, 0] - 0.3) > 2) == pytest.approx(ndtr(-2.3) + ndtr(-1.7), rel=0.02, abs=0)
