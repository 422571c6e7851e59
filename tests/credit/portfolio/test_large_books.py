"""Books with one factor that need a grid."""

import numpy as np
import pytest
from sample_books import assert_like_twin, assert_within, lognormal_book
from scipy.special import ndtr, ndtri
from slow_books import Group

import waring
from waring import credit
from waring.credit import Portfolio


@pytest.mark.parametrize(
    ("n", "most", "tol", "blur"), [(400, 1, 1e-3, 3e-4), (100, 5, 1e-4, 2e-5), (2000, 9, 1e-3, 1e-9)]
)
def test_large_books_against_the_exact_law_on_a_hidden_unit(n, most, tol, blur):
    p, _, rho = lognormal_book(n)
    rng = np.random.default_rng(1)
    weights = rng.integers(1, most + 1, n)
    law = waring.Distribution(credit.gaussian_copula(p, loading=np.sqrt(rho), weights=weights))
    book = Portfolio(p, weights * (1 + blur * rng.uniform(-1, 1, n)), rho, tol=tol)
    for level in (0.5, 0.999):
        assert_within(book, level, (law.ppf(level), law.expected_shortfall(level)), tol + blur)


@pytest.mark.simd
@pytest.mark.parametrize("hidden", [False, True])
def test_contributions_against_the_exact_law(hidden):
    p, losses, _ = lognormal_book(300)
    weights = np.ceil(30 * losses).astype(int)
    law = waring.Distribution(credit.gaussian_copula(p, 0.2, weights=weights))
    k, quantile = np.arange(weights.sum() + 1), law.ppf(0.99)
    in_tail = (k > quantile) + (k == quantile) * (0.01 - law.sf(quantile)) / law.pmf(quantile)
    book = Portfolio(p, weights * (1 + hidden * 2e-4 * np.sin(np.arange(300))), 0.2)
    assert book.expected_shortfall(0.99) == pytest.approx(law.expected_shortfall(0.99), rel=1e-3)
    # A loan's share is its loss times P[it defaults, and the book is in the tail].
    for i in (weights.argmax(), weights.argmin(), 7):
        marked = credit.gaussian_copula(p, 0.2, weights=weights + (weights.sum() + 1) * (np.arange(300) == i))
        assert book.contributions(0.99)[i] == pytest.approx(weights[i] * marked[len(k) :] @ in_tail / 0.01, rel=1e-3)


def test_a_large_book_tends_to_vasiceks_limit():
    p, losses, rho = lognormal_book(50_000)
    limit = losses @ ndtr((ndtri(p) + np.sqrt(rho) * ndtri(0.999)) / np.sqrt(1 - rho))
    assert limit * 0.9995 < Portfolio(p, losses, rho, workers=2).value_at_risk(0.999) < limit * 1.002


@pytest.mark.parametrize("rho", [0.2, 0.99])
@pytest.mark.parametrize("n", [10, 400])
def test_equal_loans_have_the_copulas_law(n, rho):
    book, law = Portfolio(0.05, np.ones(n), rho), waring.Distribution(credit.gaussian_copula(0.05, rho, n=n))
    assert_within(book, 0.99, (law.ppf(0.99), law.expected_shortfall(0.99)), 1e-3)
    assert book.distribution.mean() * book.unit == pytest.approx(0.05 * n, rel=1e-6)


def test_a_giant_loan_that_ties_with_the_level():
    book = Portfolio([0.02] * 1100 + [0.001], [1] * 1100 + [12345.678], 0)
    assert book.expected_shortfall(0.999) == pytest.approx(12367.678, rel=1e-3)


def test_the_default_tolerance_beside_a_finer_one():
    book, finer = (Portfolio(*lognormal_book(3000), tol=tol) for tol in (1e-3, 2e-5))
    for level in (0.9, 0.9999):
        truth = finer.value_at_risk(level), finer.expected_shortfall(level), finer.contributions(level)
        assert_within(book, level, truth, 1e-3)


@pytest.mark.simd
@pytest.mark.parametrize("p", [0.0003, 0.02, 0.3])
def test_each_way_of_multiplying_the_loans_agrees_with_the_twin(p):
    """Small loans take the Taylor series, unlikely ones the series in their odds, and the rest plain products."""
    groups = [Group(801, p, 1, 0.1), Group(203, p, 7, 0.15), Group(5, p, 90, 0.2)]
    assert_like_twin(groups, 0.999)
