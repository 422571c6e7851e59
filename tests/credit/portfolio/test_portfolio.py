import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import waring
from waring import credit
from waring.credit import Portfolio

P, RHO = np.array([0.01, 0.02, 0.005, 0.05, 0.03, 0.002]), np.array([0.2, 0.2, 0.3, 0.15, 0.15, 0.4])
LOSSES = np.array([30.0, 17, 55, 8, 21, 90])
SECTORS = {"sectors": list("aaabbb"), "sector_correlation": 0.5}


def by_listing(p, losses, rho, level, sectors=None, sector_correlation=1):
    """Value at risk, shortfall and contributions from every set of defaults."""
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    weights, sets = weights / weights.sum(), np.array(list(itertools.product([0, 1], repeat=len(p))), bool)
    own = z if sector_correlation < 1 else np.zeros(1)
    factors = np.sqrt(sector_correlation) * z[:, None] + np.sqrt(1 - sector_correlation) * own
    given = ndtr((ndtri(p) + np.sqrt(rho) * factors[..., None]) / np.sqrt(1 - rho))
    chances, labels = np.ones((len(sets), len(z))), np.array([0] * len(p) if sectors is None else sectors)
    for label in set(labels):
        mine = labels == label
        states, back = np.unique(sets[:, mine], axis=0, return_inverse=True)
        inner = np.array([np.where(state, given[..., mine], 1 - given[..., mine]).prod(axis=-1) for state in states])
        chances *= (inner @ (weights if len(own) > 1 else [1]))[back.ravel()]
    chances, totals = chances @ weights, sets @ losses
    quantile = min(total for total in set(totals) if chances[totals > total].sum() <= 1 - level)
    atom = (1 - level - chances[totals > quantile].sum()) / chances[totals == quantile].sum()
    shares = (chances * ((totals > quantile) + atom * (totals == quantile))) @ sets * losses / (1 - level)
    return quantile, shares.sum(), shares


def assert_within(book, level, truth, tol):
    assert book.value_at_risk(level) == pytest.approx(truth[0], rel=tol, abs=0)
    assert book.expected_shortfall(level) == pytest.approx(truth[1], rel=tol)
    if len(truth) > 2:
        assert np.abs(book.contributions(level) - truth[2]).sum() <= tol * truth[1]
        assert book.contributions(level).sum() == pytest.approx(book.expected_shortfall(level), rel=1e-12)


def lognormal_book(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.001, 0.08, n), rng.lognormal(0, 1.2, n), rng.uniform(0.1, 0.3, n)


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


@pytest.mark.parametrize(
    ("n", "most", "tol", "blur"), [(400, 1, 1e-3, 3e-4), (300, 12, 1e-4, 2e-5), (2000, 9, 1e-3, 1e-9)]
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


def test_sectors_against_a_simulation():
    (p, losses, rho), sectors, size = lognormal_book(200), np.arange(200) % 4, 100_000
    rng = np.random.default_rng(5)
    factors = np.sqrt(0.4) * rng.normal(size=(size, 1)) + np.sqrt(0.6) * rng.normal(size=(size, 4))
    defaults = np.sqrt(rho) * factors[:, sectors] + np.sqrt(1 - rho) * rng.normal(size=(size, 200)) < ndtri(p)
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


def test_a_large_book_tends_to_vasiceks_limit():
    p, losses, rho = lognormal_book(50_000)
    limit = losses @ ndtr((ndtri(p) + np.sqrt(rho) * ndtri(0.999)) / np.sqrt(1 - rho))
    assert limit * 0.9995 < Portfolio(p, losses, rho, workers=2).value_at_risk(0.999) < limit * 1.002


def test_the_default_tolerance_beside_a_finer_one():
    book, finer = (Portfolio(*lognormal_book(3000), tol=tol) for tol in (1e-3, 2e-5))
    for level in (0.9, 0.9999):
        assert_within(book, level, (finer.value_at_risk(level), finer.expected_shortfall(level)), 1e-3)
    assert book.distribution.mean() * book.unit == pytest.approx(book.expected_loss, rel=1e-4)
    assert book.distribution.expected_shortfall(0.9) * book.unit == pytest.approx(
        finer.expected_shortfall(0.9), rel=3e-3
    )


def test_ties_and_books_that_cannot_lose():
    assert Portfolio([0.01], [np.pi], 0.3).value_at_risk([0.99, 0.991]).tolist() == [0, pytest.approx(np.pi)]
    assert Portfolio([0.01, 1], [1e3 * np.pi, 1], 0.3).value_at_risk(0.99) == pytest.approx(1, rel=1e-3)
    for book in Portfolio([], [], 0.2), Portfolio([0, 0.5], [7, 0], 0.2):
        assert book.expected_shortfall(0.99) == book.expected_loss == book.distribution.mean() == 0
        assert not book.contributions([0.9, 0.99]).any()


def test_pandas_pickles_and_workers():
    frame = pd.DataFrame(dict(zip(("p", "loss", "rho"), lognormal_book(400), strict=True)), index=range(400, 0, -1))
    frame["sector"] = pd.Categorical(["north", "south"] * 200)
    books = [
        Portfolio(frame.p, frame.loss, frame.rho, sectors=frame.sector, sector_correlation=0.3, workers=workers)
        for workers in (1, 2)
    ]
    shares = books[0].contributions([[0.9], [0.99]])
    frame.loc[:, "loss"] = 0.0
    assert shares.shape == (2, 1, 400)
    for other in books[1], pickle.loads(pickle.dumps(books[0])):
        np.testing.assert_array_equal(other.contributions(0.99), shares[1, 0])


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"losses": [30, 17, -55, 8, 21, 90]}, ValueError, r"losses\[2\] = -55"),
        ({"losses": [30, np.nan, 55, 8, 21, 90]}, ValueError, r"losses\[1\] = nan"),
        ({"p": 100 * P}, ValueError, r"p\[1\] = 2.*percentage"),
        ({"p": P[:5]}, ValueError, "one for each of the 6 loans"),
        ({"rho": 1}, ValueError, "0.9999"),
        ({"sectors": list("aaabbb")}, ValueError, "sector_correlation"),
        ({**SECTORS, "sectors": ["a", None, "a", "b", "b", "b"]}, ValueError, r"sectors\[1\]"),
        ({**SECTORS, "sectors": [0, 1, 1, np.nan, 2, 2]}, ValueError, r"sectors\[3\]"),
        ({**SECTORS, "sector_correlation": 50}, ValueError, "percentage"),
        ({"level": 99}, ValueError, "percentage"),
        ({"level": 1}, ValueError, "0.999999"),
        ({"tol": 1e-12}, waring.PrecisionError, "out of reach"),
    ],
)
def test_bad_input(changes, error, words):
    arguments = {"p": P, "losses": LOSSES, "rho": RHO, "level": 0.99, **changes}
    level = arguments.pop("level")
    with pytest.raises(error, match=words):
        Portfolio(**arguments).value_at_risk(level)


def test_a_grid_that_would_be_too_large_raises(monkeypatch):
    monkeypatch.setattr(credit._portfolio.grid, "MOST_CELLS", 1000)
    with pytest.raises(waring.PrecisionError, match="finer grid would be too large"):
        Portfolio(*lognormal_book(25), tol=1e-6).value_at_risk(0.99)


@pytest.mark.parametrize("rho", [0.2, 0.99])
@pytest.mark.parametrize("n", [10, 400])
def test_equal_loans_have_the_copulas_law(n, rho):
    book, law = Portfolio(0.05, np.ones(n), rho), waring.Distribution(credit.gaussian_copula(0.05, rho, n=n))
    assert_within(book, 0.99, (law.ppf(0.99), law.expected_shortfall(0.99)), 1e-3)
    assert book.distribution.mean() * book.unit == pytest.approx(0.05 * n, rel=1e-6)


def test_coarse_grids_that_agree_by_chance_are_not_believed():
    losses = [19.252, 10.51003, 10.51003]
    book = Portfolio([0.013, 0.0003, 0.0003], losses, 0.99)
    assert_within(book, 0.9999, (sum(losses), sum(losses), losses), 1e-3)


def test_a_giant_loan_that_ties_with_the_level():
    book = Portfolio([0.02] * 1100 + [0.001], [1] * 1100 + [12345.678], 0)
    assert book.expected_shortfall(0.999) == pytest.approx(12367.678, rel=1e-3)


def test_a_smooth_book_has_one_peak_and_keeps_its_mean():
    book = Portfolio(*lognormal_book(3000)[:2], 0.1)
    law = book.distribution.pmf(np.arange(book.distribution.ppf(0.999)))
    rises = np.diff(law) > 0
    assert law.argmax() > 6 and rises[: law.argmax()].all() and not rises[law.argmax() :].any()
    assert book.distribution.mean() * book.unit == pytest.approx(book.expected_loss, rel=1e-6)


def test_pandas_columns_in_different_orders_are_refused():
    loans = pd.DataFrame({"p": P, "loss": LOSSES, "rho": RHO})
    repeated, shifted = loans.set_axis(list("aabbcc")), loans.set_axis(range(1, 7))
    for p, others in [(loans.p.sort_values(), loans), (repeated.p.sort_values(), repeated), (shifted.p, loans)]:
        with pytest.raises(ValueError, match="the indexes of p and losses do not line up"):
            Portfolio(p, others.loss, others.rho)
    for index in [list("ABABCA"), pd.Index(range(6), "Int64"), pd.MultiIndex.from_product([[0, 1], [0, 1, 2]])]:
        assert Portfolio(pd.Series(P, index), loans.loss, loans.rho).value_at_risk(0.99) == 38


def test_the_plot_is_in_money():
    axes = Portfolio(P, 1000 * LOSSES, RHO).plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    assert [line.get_xdata()[0] for line in axes.lines[:2]] == [pytest.approx(2125), 38_000]
    masses, edges, _ = axes.patches[0].get_data()
    assert edges[-1] > 100_000 and 0.999 < masses.sum() <= 1


def test_plot_takes_axes_first():
    with pytest.raises(TypeError, match="ax must be matplotlib axes, not 'loss.png'"):
        Portfolio(P, LOSSES, RHO).plot("loss.png")
