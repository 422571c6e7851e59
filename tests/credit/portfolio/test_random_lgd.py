"""A loss given default with a beta law."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from sample_books import LOSSES, RHO, P, assert_like_twin, assert_within, by_listing
from slow_books import Group

from waring import PrecisionError
from waring.credit import Portfolio


@pytest.mark.simd
@pytest.mark.parametrize(
    ("level", "truth"),
    [
        (0.99, (40.46, 69.98778, [16.1971, 3.1676, 24.4046, 1.8429, 6.9409, 17.4346])),
        (0.999, (113.08, 146.01255, [5.2506, 3.4920, 20.6062, 1.9687, 5.3891, 109.3059])),
    ],
)
def test_six_loans(level, truth):
    assert_within(Portfolio(P, 2 * LOSSES, RHO, lgd=0.5, lgd_std=0.25), level, truth, 1e-3)
    finer = Portfolio(P, 2 * LOSSES, RHO, lgd=0.5, lgd_std=0.25, tol=1e-6)
    assert finer.expected_shortfall(level) == pytest.approx(truth[1], rel=1e-6, abs=0)


@pytest.mark.parametrize(("a", "b"), [(2, 3), (1, 1), (0.3, 0.3), (0.05, 2), (4, 0.2), (3000, 5000)])
@pytest.mark.parametrize("level", [0.93, 0.999])
def test_one_loan_against_the_beta_law(a, b, level):
    share, in_tail = scipy.stats.beta(a, b), (1 - level) / 0.1
    quantile = share.isf(in_tail)
    shortfall = share.mean() * scipy.stats.beta(a + 1, b).sf(quantile) / in_tail
    book = Portfolio(0.1, [50], 0.3, lgd=share.mean(), lgd_std=share.std())
    assert_within(book, level, (50 * quantile, 50 * shortfall), 1e-3)


@pytest.mark.parametrize("loadings", [None, np.array([[0.7], [-0.3]])])
def test_random_and_fixed_losses_together_against_the_twin(loadings):
    groups = [Group(4, 0.1, 900, 0.1, 0, 0.4, 0.3), Group(3, 0.05, 1100, 0.2, 1, 0.7, 0.1), Group(2, 0.1, 333, 0.1, 1)]
    assert_like_twin(groups, 0.999, loadings, hide=False)


def test_many_small_loans_have_the_normal_limit():
    """Independent loans that surely default, so that the shares are all that is random."""
    losses = np.linspace(1, 2, 1000)
    book = Portfolio(1, losses, 0, lgd=0.5, lgd_std=0.25, tol=1e-4)
    limit = scipy.stats.norm(0.5 * losses.sum(), 0.25 * np.linalg.norm(losses))
    assert_within(book, 0.99, (limit.ppf(0.99), limit.expect(lb=limit.ppf(0.99), conditional=True)), 1e-4)


def test_a_fixed_lgd_scales_the_losses():
    lgd = np.linspace(0.2, 0.9, 6)
    book = Portfolio(P, LOSSES, RHO, lgd=lgd)
    assert book.expected_loss == pytest.approx(P @ (LOSSES * lgd), rel=1e-14, abs=0)
    assert_within(book, 0.99, by_listing(P, LOSSES * lgd, RHO, 0.99), 1e-8)


def test_a_tiny_deviation_is_nearly_a_fixed_loss():
    book = Portfolio(P, 2 * LOSSES, RHO, lgd=0.5, lgd_std=1e-6)
    assert_within(book, 0.99, by_listing(P, LOSSES, RHO, 0.99), 1e-3)


def test_very_many_equal_loans_in_sectors_meet_a_fine_tol():
    """The truth is from the law of the number of defaults by nested quadrature, and a normal sum of their shares."""
    n = 10**5
    sectors = {"sectors": np.arange(n) % 5, "sector_correlation": 0.5}
    book = Portfolio(0.001, np.ones(n), 0.1, lgd=0.45, lgd_std=0.2, tol=1e-6, **sectors)
    assert book.expected_shortfall(0.99999) == pytest.approx(926.59729, rel=1e-6, abs=0)


def skewed_book(n, p, a):
    """Independent loans of 1, each with the share Beta(a, 1)."""
    mean = a / (1 + a)
    return Portfolio(p, np.ones(n), 0, lgd=mean, lgd_std=np.sqrt(mean * (1 - mean) / (2 + a)))


def skewed_quantile(n, p, a, level):
    """Up to x = 1, the sum of k such shares is at most x with the probability x^(ka) Γ(1 + a)^k / Γ(1 + ka)."""
    k = np.arange(n + 1)
    chances = scipy.stats.binom.pmf(k, n, p)
    # The series of log Γ(1 + x), whose first terms cancel. It is cut short, so ka must be below 1e-3.
    log_gammas = sum((-1) ** m * scipy.special.zeta(m) / m * (k * a**m - (k * a) ** m) for m in range(2, 8))

    def miss(log_x):
        return chances @ -np.expm1(k * a * log_x + log_gammas) - (1 - level)

    return np.exp(scipy.optimize.brentq(miss, -100, 0))


def test_many_equal_loans_with_a_very_skewed_share():
    """Each default repeats the rounding of the share's law. With plain sums in that law, this errs by 22 tol."""
    n, p, a, level = 100_000, 0.2, 1e-11, 0.999999
    assert skewed_book(n, p, a).value_at_risk(level) == pytest.approx(skewed_quantile(n, p, a, level), rel=1e-3, abs=0)


def test_a_value_at_risk_that_the_repeated_rounding_hides_is_refused():
    """The value at risk is far below one mean loss, and yet some 160,000 defaults fit below it."""
    book = skewed_book(272_247, 0.5829750798805494, 2.2064969388350392e-13)
    with pytest.raises(PrecisionError, match="double precision"):
        book.value_at_risk(0.9999984464546834)
