"""The control of errors: lumps that a coarse grid hides, atoms that are not there, and refusals."""

import importlib
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import slow_books
from sample_books import assert_like_twin, lognormal_book
from scipy import stats
from scipy.special import ndtr, ndtri
from slow_books import Group

import waring
from waring import credit
from waring.credit import Portfolio
from waring.credit._portfolio import estimate, points, resolution


@pytest.mark.parametrize("hide", [False, True])
def test_equal_loans_whose_tail_comes_from_another_sector(hide):
    groups = [Group(430, 0.082, 100_000, 0.092, 0), Group(582, 0.0017, 15_230, 0.16, 1)]
    book = slow_books.portfolio(groups, np.zeros((2, 1)), hide=hide)
    assert book.value_at_risk(0.9997) == pytest.approx(15_700_000, rel=1e-3, abs=0)


@pytest.mark.parametrize("hide", [False, True])
def test_equal_loans_whose_tail_comes_from_one_large_loan(hide):
    groups = [Group(106, 0.154, 1, 0.0915), Group(352, 0.01, 0.08140381, 0.408), Group(1, 0.000117, 143.6309, 0.00917)]
    assert slow_books.portfolio(groups, hide=hide).value_at_risk(0.9999) == pytest.approx(153.6309, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_such_books_against_the_twin(seed):
    rng = np.random.default_rng(seed)
    comb = Group(int(rng.integers(50, 200)), rng.uniform(0.05, 0.2), int(rng.integers(5, 12)), rng.uniform(0, 0.1))
    dust = Group(int(rng.integers(50, 200)), rng.uniform(0.001, 0.01), 1, rng.uniform(0.1, 0.4))
    if seed % 2:
        assert_like_twin([comb, dust._replace(sector=1)], 0.9997, np.zeros((2, 1)))
    else:
        assert_like_twin([comb, dust, Group(1, 0.00012, 1501, 0.01)], 0.9999)


@pytest.mark.parametrize("hide", [False, True])
def test_the_finest_tol_at_the_highest_level(hide):
    p = 1e-4 * (1 - hide * 1e-15 * np.arange(1000))  # unequal loans cannot be listed as one binomial
    shortfall = Portfolio(p, np.ones(1000), 0.2, tol=1e-8).expected_shortfall(0.999999)
    assert shortfall == pytest.approx(49.05896681, rel=1e-8, abs=0)


def shortfall_by_convolution(p, losses, rho, level):
    """For whole-number losses. Every term is positive, so the far tail keeps its relative precision."""
    z = np.arange(-9, 10, 0.08)
    laws = np.zeros((len(z), losses.sum() + 1))
    laws[:, 0] = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    for own_p, loss, own_rho in zip(p, losses, rho, strict=True):
        x = (ndtri(own_p) + np.sqrt(own_rho) * z[:, None]) / np.sqrt(1 - own_rho)
        laws = ndtr(-x) * laws + ndtr(x) * np.roll(laws, loss, axis=1)
    above = np.cumsum(laws.sum(axis=0)[:0:-1])[::-1]
    quantile = np.argmax(above <= 1 - level)
    return quantile + above[quantile:].sum() / (1 - level)


@pytest.mark.parametrize("scale", [1, 0.01])
def test_whole_losses_at_the_finest_tol_and_the_highest_level(scale):
    p, losses, rho = lognormal_book(200)
    loans = scale * p, np.ceil(losses).astype(int), rho
    truth = shortfall_by_convolution(*loans, 0.999999)
    assert Portfolio(*loans, tol=1e-8).expected_shortfall(0.999999) == pytest.approx(truth, rel=1e-8, abs=0)


def test_a_smooth_law_needs_no_fine_grid_for_the_finest_tol(monkeypatch):
    monkeypatch.setattr(credit._portfolio.grid, "MOST_CELLS", 1_000_000)
    fine, coarse = (Portfolio(*lognormal_book(1000), tol=tol).expected_shortfall(0.999) for tol in (1e-8, 1e-6))
    assert fine == pytest.approx(coarse, rel=1e-6, abs=0)


def test_a_light_atom_just_below_a_heavy_one_keeps_its_contribution():
    """The two losses are 0.65 tol apart, and the filters' overshoot at the heavy atom would fill the tail."""
    groups = [Group(1, 0.000737, 1, 0.05), Group(1, 0.009875, 1.00194, 0.05), Group(130, 0.00103, 0.000377, 0.01)]
    listed = slow_books.portfolio(groups, tol=1e-7).contributions(0.989937)
    hidden = slow_books.portfolio(groups, hide=True, tol=0.003).contributions(0.989937)
    assert np.abs(hidden[: len(listed)] - listed).sum() <= 0.003 * listed.sum()


def test_two_combs_whose_teeth_alternate_keep_their_order():
    """Either large loan, with any number of the equal ones. The teeth are half of tol apart."""
    groups = [Group(1, 0.002, 0.95667, 0), Group(1, 0.002, 0.96258, 0), Group(400, 0.01008, 0.01074, 0.005)]
    listed = slow_books.portfolio(groups, tol=1e-7).contributions(0.999623)
    hidden = slow_books.portfolio(groups, hide=True, tol=0.01).contributions(0.999623)
    assert np.abs(hidden[: len(listed)] - listed).sum() <= 0.01 * listed.sum()


def test_ringing_far_below_the_value_at_risk_is_not_taken_for_it():
    """P[L > x] stays just above the tail from 1000 to 3001, and the first grid ends between those."""
    groups = [Group(3, 0.002227, 1000, 0.259), Group(2, 0.005573, 3001, 0), Group(2, 0.000568, 996, 0)]
    book = slow_books.portfolio(groups, hide=True, tol=0.002)
    assert max(slow_books.errors(book, 0.98891, slow_books.answers(groups, 0.98891))) <= 0.002


@pytest.mark.parametrize(("seed", "level"), [(4, 0.99), (10, 0.935)])
def test_many_light_atoms_at_which_the_filters_agree_by_chance(seed, level):
    p, losses = 0.001, np.random.default_rng(seed).integers(5000, 15_000, 90)
    law = np.zeros(20_000)
    law[0] = 1
    for loss in losses:
        law = (1 - p) * law + p * np.pad(law[:-loss], (loss, 0))
    truth = np.argmax(np.cumsum(law) >= level)
    assert Portfolio(p, losses, 0, tol=0.005).value_at_risk(level) == pytest.approx(truth, rel=0.005, abs=0)


def test_a_sector_that_cannot_reach_the_value_at_risk_alone_keeps_its_nodes():
    groups, loadings = [Group(1, 0.004, 700, 0.1, 0), Group(300, 0.1, 1, 0.5, 1)], np.full((2, 1), 0.4)
    truth = slow_books.answers(groups, 0.9997, loadings)
    book = slow_books.portfolio(groups, loadings, hide=True)
    assert book.value_at_risk(0.9997) == pytest.approx(truth.value_at_risk, rel=1e-3, abs=0)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_level_beside_a_step_is_not_rounded_to_the_wrong_multiple_of_the_unit(side):
    """One unit is 1.2 to 1.4 tol here, and the blurred law crosses the level midway between two multiples."""
    groups = [Group(200, 0.02, loss, 0.15) for loss in (3, 5, 8)]
    law, book = slow_books.laws(groups)[0], slow_books.portfolio(groups)
    for step in range(700, 840, 10):
        level = law[: step + 1].sum() + side * 1e-4 * law[step]
        assert book.value_at_risk(level) == (step if side < 0 else step + 1)


def test_the_shortfalls_error_covers_a_bracket_that_is_open_at_the_top():
    """One loan loses 1000 a little more often than the tail. The curve ends at 10, and errs to just below the tail."""
    tail, p, loss = 0.01, 0.0102, 1000
    with mock.patch.object(estimate.Estimate, "__abstractmethods__", frozenset()):
        short = estimate.Estimate()
    short.target, short.losses, short.blur = estimate.Target(tail, 0), np.arange(11.0), 0
    short.above = estimate.curve_of(np.full((1, 11), 0.0099), 0, grid_error=np.full(11, 0.0004))
    short.excess = estimate.curve_of(p * (loss - short.losses[None]), 0)
    short.set_answers_from_steps()
    assert short.bracket().high == np.inf
    miss = short.shortfall - loss  # the whole tail is that one loss
    assert miss == pytest.approx(20)
    assert miss <= short.shortfall_error().size <= 3 * miss
    assert short.shortfall_error().cause is estimate.Cause.CELLS


def test_correlations_near_1():
    assert_like_twin([Group(12, 0.002, 3, 0.99), Group(20, 0.03, 2, 0.99), Group(10, 0.0008, 1, 0.99)], 0.999)


@pytest.mark.parametrize(("n", "p"), [(5000, 0.0003), (20_000, 0.00005)])
def test_low_default_books_need_no_fine_grid(n, p, monkeypatch):
    grid_for = mock.Mock(wraps=resolution.grid_for)
    monkeypatch.setattr(resolution, "grid_for", grid_for)
    losses = lognormal_book(n)[1]
    book = Portfolio(p, losses, 0.2)
    contributions = book.contributions(0.999)
    assert all(top / unit < 1100 for (unit, _, top, *_), _ in grid_for.call_args_list)
    assert book.expected_loss < book.value_at_risk(0.999) < contributions.sum()
    assert (contributions > p * losses).all() and (contributions <= losses * 1.001).all()


@pytest.mark.parametrize(
    ("groups", "level"),
    [
        ([Group(1, 3e-4, loss, 0.2) for loss in [*(i * i for i in range(1, 35)), 1000]], 0.99),
        ([*(Group(1, 6e-5, loss, 0.2) for loss in range(1, 21)), Group(1, 1e-5, 20_000, 0.2)], 0.999),
    ],
)
def test_a_value_at_risk_within_the_first_grids_first_cell(groups, level):
    """Any default at all is hardly likelier than the tail, and the smallest loans are far below the largest."""
    assert_like_twin(groups, level)


def test_slack_is_refined_where_more_cells_cannot_help(monkeypatch):
    """Any default at all is 2% likelier than the tail, so the value at risk is a low quantile of one loan's loss."""
    grid_for = mock.Mock(wraps=resolution.grid_for)
    monkeypatch.setattr(resolution, "grid_for", grid_for)
    n, p, lgd, lgd_std = 200, 5.1e-6, 0.45, 0.35
    exposures = np.random.default_rng(0).lognormal(12, 1, n)
    quantile = Portfolio(p, exposures, 0, lgd=lgd, lgd_std=lgd_std).value_at_risk(0.999)
    assert all(top / unit < 1100 for (unit, _, top, *_), _ in grid_for.call_args_list)

    concentration = lgd * (1 - lgd) / lgd_std**2 - 1
    share_lost = stats.beta(lgd * concentration, (1 - lgd) * concentration)

    def at_most(x):  # two defaults lose so little with a probability below 1e-9
        return (1 - p) ** n + p * (1 - p) ** (n - 1) * share_lost.cdf(x / exposures).sum()

    assert at_most(quantile * 0.999) < 0.999 < at_most(quantile * 1.001)


def test_a_finer_grid_ends_just_above_the_value_at_risk(monkeypatch):
    """The first guess of this book's value at risk is far too high."""
    grid_for = mock.Mock(wraps=resolution.grid_for)
    monkeypatch.setattr(resolution, "grid_for", grid_for)
    book = Portfolio(0.00005, lognormal_book(10_000)[1], 0.2)
    quantile = book.value_at_risk(0.99) / book._solver.estimator.model.money
    first_top, *later_tops = (top for (_, _, top, *_), _ in grid_for.call_args_list)
    assert first_top > 1.5 * quantile
    assert quantile < later_tops[-1] < 1.15 * quantile


@pytest.mark.parametrize("level", [0.9, 0.99, 0.9999])
def test_a_low_default_book_against_the_twin(level):
    losses, counts = np.unique(np.ceil(10 * lognormal_book(60)[1]).astype(int), return_counts=True)
    groups = [Group(5 * count, 0.0005, loss, 0.02) for count, loss in zip(counts, losses, strict=True)]
    assert_like_twin(groups, level, tol=0.005)


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param("few_loans", [3, 53], id="the two filters agree by chance"),
        pytest.param("few_loans", [4, 49], id="two heavy atoms lie in one cell"),
        pytest.param("other_sector", [5, 7], id="ringing looks like a tie"),
    ],
)
def test_hard_books_from_the_search(family, seed, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "bench")
    _, error_over_tol = getattr(importlib.import_module("attack_loans"), family)(np.random.default_rng(seed))
    assert error_over_tol <= 1


def test_an_answer_does_not_depend_on_earlier_questions():
    first, second = (Portfolio(*lognormal_book(300)) for _ in range(2))
    first.contributions([0.999, 0.9])
    assert second.expected_shortfall(0.9) == first.expected_shortfall(0.9)
    assert second.value_at_risk(0.999) == first.value_at_risk(0.999)


def test_a_grid_that_would_be_too_large_raises(monkeypatch):
    monkeypatch.setattr(credit._portfolio.grid, "MOST_CELLS", 1000)
    with pytest.raises(waring.PrecisionError, match="finer grid would be too large"):
        Portfolio(*lognormal_book(25), tol=1e-6).value_at_risk(0.99)


def test_too_many_points_raise(monkeypatch):
    monkeypatch.setattr(resolution, "_MOST_POINTS", points.FEWEST_POINTS)
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(8, 12)))
    book = Portfolio(*lognormal_book(800), sectors=np.arange(800) % 8, sector_correlation=matrix, tol=1e-5)
    with pytest.raises(waring.PrecisionError, match="more quasi-random points") as caught:
        book.expected_shortfall(0.999)
    assert caught.value.error_bound > 1e-5


def test_a_refusal_names_the_limit_that_was_hit_and_no_tol_above_the_largest(monkeypatch):
    monkeypatch.setattr(credit._portfolio.tables, "MOST_NUMBERS", 10_000)
    book = Portfolio(*lognormal_book(300), sectors=np.arange(300) % 8, sector_correlation=0.5, tol=0.01)
    with pytest.raises(waring.PrecisionError, match=r"tables would not fit in memory\. Fewer sectors") as caught:
        book.value_at_risk(0.99)
    assert "tol" not in caught.value.remedy


@pytest.mark.parametrize("n", [10**5, 10**6])
def test_very_many_equal_loans_do_not_repeat_a_rounding_error(n):
    level, tol = 0.999999, 1e-6
    above = stats.binom.sf(np.arange(200), n, 1e-5)
    quantile = np.argmax(above <= 1 - level)
    book = Portfolio(1e-5, np.ones(n), 0, tol=tol)
    assert book.value_at_risk(level) == quantile
    assert book.expected_shortfall(level) == pytest.approx(quantile + above[quantile:].sum() / (1 - level), rel=tol)


def test_the_chance_of_no_loss_where_the_loans_are_far_smaller_than_a_cell():
    """The first loan makes the first cells huge, and the level is just above P[L = 0]."""
    n, p, rho, giant_p, level = 1000, 1e-4, 0.5, 1e-3, 0.9698
    z, weights = slow_books.normal_rule(0.01)
    none = (1 - giant_p) * weights @ stats.norm.sf((stats.norm.ppf(p) + np.sqrt(rho) * z) / np.sqrt(1 - rho)) ** n
    assert level - 1e-4 < none < level
    losses = np.r_[1e7, np.random.default_rng(0).uniform(1, 2, n)]
    book = Portfolio(np.r_[giant_p, np.full(n, p)], losses, np.r_[0, np.full(n, rho)])
    assert 0.999 < book.value_at_risk(level) < 1.01
