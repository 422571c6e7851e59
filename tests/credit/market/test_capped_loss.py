"""The capped mean of a pool's total, against slow twins: every set of defaults, and the plain recursion."""

import gc
import itertools
import pickle
import signal

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import waring
from waring._core.tranches import integrate_derivatives, integrate_means
from waring.credit._market import capped_loss
from waring.credit._market.capped_loss import GRID_FACTOR, Amounts, capped_means, capped_risk

TOL = 1e-11
CERTAIN = [[1.0]]  # the probabilities of a single outcome


@pytest.fixture
def grids(monkeypatch):
    """The dates times the cells of each pass for the means."""
    sizes = []

    def counted(thresholds, amounts, cap, *rule):
        sizes.append(len(thresholds) * cap)
        return integrate_means(thresholds, amounts, cap, *rule)

    monkeypatch.setattr(capped_loss, "integrate_means", counted)
    return sizes


@pytest.fixture
def backward_grids(monkeypatch):
    """The cells of each backward pass."""
    sizes = []

    def counted(thresholds, amounts, shares, jumps, cap, *rule):
        sizes.append(cap)
        return integrate_derivatives(thresholds, amounts, shares, jumps, cap, *rule)

    monkeypatch.setattr(capped_loss, "integrate_derivatives", counted)
    return sizes


def factor_rule(thresholds, rho):
    """Gauss-Legendre nodes and weights for the normal factor, on panels that narrow around each threshold."""
    edges = np.linspace(-9, 9, 19 if thresholds.size < 20 else 73)
    if rho > 0.95 or (rho > 0 and thresholds.size < 20):
        around = thresholds[np.isfinite(thresholds)][:, None] + np.sqrt(1 - rho) * np.linspace(-9, 9, 10)
        edges = np.unique(np.clip(np.append(edges, around / np.sqrt(rho)), -9, 9))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + halves * (1 + nodes)).ravel()
    return z, (halves * weights).ravel() * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def outcomes_given_factor(probabilities, p, rho):
    """The rule's weights, and chances[name, outcome, node], with survival as the last outcome."""
    thresholds = ndtri(np.minimum(p[:, None] * np.cumsum(probabilities, axis=1), 1))
    z, weights = factor_rule(thresholds, rho)
    gaps = thresholds[:, :, None] - np.sqrt(rho) * z
    below = ndtr(gaps / np.sqrt(1 - rho)) if rho < 1 else (gaps > 0).astype(float)
    return weights, np.diff(below, axis=1, prepend=0, append=1)


def slow_mean(amounts, probabilities, p, cap, rho, start=0.0):
    """E[min(start + total, cap)], from the probability of every combination of outcomes."""
    weights, outcomes = outcomes_given_factor(probabilities, p, rho)
    totals, chances = np.array([start]), weights[None, :]
    for sizes, own_chances in zip(amounts, outcomes, strict=True):
        totals = np.add.outer(totals, np.append(sizes, 0)).ravel()
        chances = (chances[:, None] * own_chances).reshape(len(totals), -1)
    return np.minimum(totals, cap) @ chances.sum(axis=1)


def recursive_means(weights, probabilities, p, caps, rho, start=0.0):
    """The same for whole amounts and several caps, from the whole law, built a name at a time."""
    masses, outcomes = outcomes_given_factor(probabilities, p, rho)
    law = masses[None, :]
    for sizes, own_chances in zip(weights, outcomes, strict=True):
        longer = np.zeros((len(law) + sizes.max(), len(masses)))
        for size, chance in zip([*sizes, 0], own_chances, strict=True):
            longer[size : size + len(law)] += chance * law
        law = longer
    return np.minimum(start + np.arange(len(law)), np.asarray(caps)[:, None]) @ law.sum(axis=1)


def index_like(names, dates=3):
    """p[date, name] over five years, for spreads around 50 bp."""
    hazards = np.random.default_rng(names).lognormal(np.log(0.008), 0.6, names)
    return -np.expm1(-np.outer(np.linspace(0.25, 5, dates), hazards))


def small_pool(kind, seed):
    """amounts, probabilities and p[date, name]."""
    rng = np.random.default_rng(seed)
    names, probabilities = 6, np.ones((1, 1))
    if "random" in kind:
        names = 4
        probabilities = rng.dirichlet(np.ones(3), names)
    amounts = {
        "equal": np.full((names, 1), 0.1),
        "weighted": rng.integers(0, 6, (names, 1)) / 30,
        "random losses": np.tile([0.9, 0.6, 0.3], (names, 1)) / names,
        "random recoveries": np.tile([0, 0.4, 0.7], (names, 1)) / names,
        "nearly equal, no unit": 0.1 * rng.uniform(0.999, 1.001, (names, 1)),
        "random, nearly alike, no unit": np.outer(rng.uniform(0.9999, 1.0001, names), [0.15, 0.1, 0.05]),
        "no unit": rng.uniform(0.02, 0.2, (names, 1)),
        "random, no unit": rng.uniform(0.02, 0.25, (names, 3)),
    }[kind]
    return amounts, probabilities, np.array([rng.uniform(0.001, 0.1, names), rng.uniform(0.05, 0.95, names)])


KINDS = ["equal", "weighted", "random losses", "random recoveries", "no unit", "random, no unit"]
KINDS += ["nearly equal, no unit", "random, nearly alike, no unit"]


@pytest.mark.simd
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rho", [0, 1e-9, 0.02, 0.5, 0.97, 0.99999, 1 - 1e-13, 1])
def test_means_match_every_set_of_defaults(kind, rho):
    amounts, probabilities, p = small_pool(kind, 1)
    p = np.vstack([p, np.resize([0, 0.3, 1, 0.3], len(amounts))])
    pool, caps = Amounts(amounts, probabilities), [0, 0.03, 0.2, 0.37, 1]
    assert pool.is_exact == ("no unit" not in kind)
    tol = TOL if pool.is_exact else 1e-9
    expected = [[slow_mean(amounts, probabilities, row, cap, rho) for row in p] for cap in caps]
    means = capped_means(pool, p, caps, [rho] * len(caps), tol)
    np.testing.assert_allclose(means, expected, rtol=0, atol=tol if pool.is_exact else GRID_FACTOR * tol)


@pytest.mark.simd
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rho", [0, 0.02, 0.5, 0.97, 0.99999, 1])
def test_risk_matches_differences_of_the_twin(kind, rho):
    amounts, probabilities, p = small_pool(kind, 2)
    probabilities = np.broadcast_to(probabilities, amounts.shape)
    pool, caps = Amounts(amounts, probabilities), [0, 0.07, 0.31, 1.5]
    jumps = amounts[:, 0] if kind == "equal" or "nearly" in kind else np.linspace(0, 0.23, len(amounts))
    tol = TOL if pool.is_exact else 1e-9
    error = tol if pool.is_exact else 10 * GRID_FACTOR * tol
    risk = capped_risk(pool, p, caps, [rho] * len(caps), jumps, tol)
    for (k, cap), (date, row) in itertools.product(enumerate(caps), enumerate(p)):
        assert risk.means[k, date] == pytest.approx(slow_mean(amounts, probabilities, row, cap, rho), abs=error)
        for name in range(len(amounts)):
            others = np.arange(len(amounts)) != name
            after = slow_mean(amounts[others], probabilities[others], row[others], cap, rho, jumps[name])
            assert risk.after_default[k, date, name] == pytest.approx(after, abs=error)
        name, bump = (k + date) % len(amounts), 1e-7
        up, down = (
            slow_mean(amounts, probabilities, row + change * np.eye(len(row))[name], cap, rho)
            for change in (bump, -bump)
        )
        assert risk.by_p[k, date, name] == pytest.approx((up - down) / (2 * bump), abs=1e-7 + error)
        if rho not in (0, 1):
            bump = 1e-4 * min(rho, 1 - rho)
            up, down = (slow_mean(amounts, probabilities, row, cap, rho + change) for change in (bump, -bump))
            assert risk.by_rho[k, date] == pytest.approx((up - down) / (2 * bump), abs=1e-6 + 10 * error)


def pool_of_runs(seed):
    """Whole weights[name, 1] with few distinct values, and p[name] that are mild, scattered or nearly certain."""
    rng = np.random.default_rng(seed)
    names = 1 + seed % 27
    weights = rng.choice([[1], [3], [0, 2, 2, 2, 5], [1, 3, 3, 40]][seed % 4], (names, 1))
    mean, deviation = [(-2, 0.4), (0, 3), (5, 0.7)][seed % 3]
    return weights, ndtr(rng.normal(mean, deviation, names))


@pytest.mark.simd
@pytest.mark.parametrize("seed", range(60))
def test_runs_of_equal_names_of_every_length(seed):
    weights, p = pool_of_runs(seed)
    rho, unit, name = [0, 0.1, 0.5, 0.9, 0.9999][seed % 5], 0.002, seed // 2 % len(p)
    caps = np.array([2, 7.3, 0.9 * weights.sum() + 0.1])
    pool, arguments = Amounts(unit * weights, CERTAIN), (p[None], unit * caps, [rho] * 3)
    expected = unit * recursive_means(weights, CERTAIN, p, caps, rho)
    np.testing.assert_allclose(capped_means(pool, *arguments, TOL)[:, 0], expected, rtol=0, atol=TOL)

    risk = capped_risk(pool, *arguments, unit * weights[:, 0], TOL)
    other_weights, other_p, size = np.delete(weights, name, axis=0), np.delete(p, name), weights[name, 0]
    after = unit * recursive_means(other_weights, CERTAIN, other_p, caps, rho, size)
    # With one name at its threshold, the others form a Gaussian copula with the correlation rho / (1 + rho).
    given = ndtr((ndtri(other_p) - rho * ndtri(p[name])) / np.sqrt(1 - rho**2))
    defaulted, survived = (
        unit * recursive_means(other_weights, CERTAIN, given, caps, rho / (1 + rho), start) for start in (size, 0)
    )
    np.testing.assert_allclose(risk.means[:, 0], expected, rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.after_default[:, 0, name], after, rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.by_p[:, 0, name], defaulted - survived, rtol=0, atol=TOL)


@pytest.mark.parametrize("weights", [[3, 2, 1], [1, 4, 7], [5, 0, 3, 3, 1]])
def test_random_amounts_in_a_larger_pool(weights):
    names, rho = 30, 0.6
    weights, probabilities = np.tile(weights, (names, 1)), np.full((1, len(weights)), 1 / len(weights))
    unit, p = 1 / weights.max() / names, 8 * index_like(names)[1]
    pool, caps = Amounts(unit * weights, probabilities), np.array([0.03, 0.15, 0.5])
    expected = unit * recursive_means(weights, probabilities, p, caps / unit, rho)
    after = unit * recursive_means(weights[1:], probabilities, p[1:], caps / unit, rho, pool.means[0] / unit)
    risk = capped_risk(pool, p[None], caps, [rho] * 3, pool.means, TOL)
    np.testing.assert_allclose(capped_means(pool, p[None], caps, [rho] * 3, TOL)[:, 0], expected, rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.after_default[:, 0, 0], after, rtol=0, atol=TOL)


@pytest.mark.parametrize(("names", "rho"), [(125, 0.01), (125, 0.57), (125, 0.999), (1250, 0.57)])
@pytest.mark.parametrize("tol", [1e-6, 1e-11])
def test_an_index_matches_the_whole_law(names, rho, tol):
    p, caps, unit = index_like(names), np.array([0.03, 0.07, 0.15, 0.55, 1]), 0.6 / names
    laws = waring.credit.gaussian_copula(p, rho, tol=1e-12)
    expected = np.minimum(unit * np.arange(names + 1), caps[:, None]) @ laws.T
    pool = Amounts(np.full((names, 1), unit), CERTAIN)
    risk = capped_risk(pool, p, caps, [rho] * 5, pool.means, tol)
    np.testing.assert_allclose(capped_means(pool, p, caps, [rho] * 5, tol), expected, rtol=0, atol=tol)
    np.testing.assert_allclose(risk.means, expected, rtol=0, atol=tol)


@pytest.mark.parametrize("rho", [0, 1e-14, 1e-6, 0.4, 1 - 1e-6, 1 - 1e-11])
def test_the_slope_of_two_names_is_their_joint_density(rho):
    # The mean is a (p + p - P[both default]), and P[both] rises with rho by the density at the thresholds.
    amount, p = 0.3, 0.1
    density = np.exp(-(ndtri(p) ** 2) / (1 + rho)) / (2 * np.pi * np.sqrt((1 - rho) * (1 + rho)))
    pool = Amounts([[amount], [amount]], CERTAIN)
    risk = capped_risk(pool, [[p, p]], [amount], [rho], pool.means, TOL)
    assert risk.by_rho[0, 0] == pytest.approx(-amount * density, rel=1e-7, abs=0)


@pytest.mark.parametrize("rho", [0, 0.5, 1])
def test_risk_of_names_that_never_or_surely_default(rho):
    pool, p = Amounts(np.full((3, 1), 0.2), CERTAIN), [[0, 1, 0.25]]
    risk = capped_risk(pool, p, [0.5], [rho], pool.means, TOL)
    # The first name's derivative is its limit: with any correlation, it defaults only after the third.
    first = 0.75 * 0.2 + 0.25 * 0.1 if rho == 0 else 0.1
    np.testing.assert_allclose(risk.means, [[0.25]], rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.after_default, [[[0.425, 0.25, 0.4]]], rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.by_p, [[[first, 0.2, 0.2]]], rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.by_rho, [[0]], rtol=0, atol=1e-7)


def test_the_bound_on_splitting_holds_and_is_tight():
    # The amount is just over the cap, a quarter of the way from cell 2 to 3. Splitting costs the whole p f (1 - f).
    means, bounds = integrate_means(np.zeros((1, 1, 1)), np.array([[2.25]]), 2.25 - 1e-13, 0.6, 0.8, 1, 1e-12)
    assert bounds[0] == pytest.approx(0.5 * 0.25 * 0.75 / 2, abs=1e-11)
    assert means[0] + bounds[0] == pytest.approx(0.5 * 2.25, abs=1e-11)


def means_after_default_on_cells(sizes, probabilities, p, jumps, cap, rho):
    """The kernel's means after default and their bounds, on a grid of unit 1, and the true means."""
    shares = np.minimum(probabilities.cumsum(axis=1), 1)
    thresholds = np.clip(ndtri(p[:, None] * shares), -38.5, 38.5)
    rule = (np.sqrt(rho), np.sqrt(1 - rho), len(p), 1e-10)
    *_, after, bounds = integrate_derivatives(thresholds[None], sizes, shares, jumps, cap, *rule)
    expected = [
        slow_mean(*(np.delete(array, name, axis=0) for array in (sizes, probabilities, p)), cap, rho, jump)
        for name, jump in enumerate(jumps)
    ]
    return after[0], bounds[0], np.array(expected)


@pytest.mark.simd
@pytest.mark.parametrize("seed", range(60))
def test_the_bound_after_a_default_holds_on_coarse_grids(seed):
    """Some names are whole, some surely or never default, and near a correlation of 1 most are settled."""
    rng = np.random.default_rng(seed)
    names, outcomes = [(6, 1), (4, 2), (3, 5)][seed % 3]
    sizes = rng.uniform(0, 6, (names, outcomes))
    sizes[: seed % 4 % names] = 2
    probabilities = rng.dirichlet(np.ones(outcomes), names)
    p = rng.choice([0, 1e-3, 0.2, 0.5, 0.9, 1], names)
    jumps, cap = (sizes * probabilities).sum(axis=1), rng.integers(2, 24) / 2
    rho = [1e-6, 0.3, 0.9, 0.999, 1 - 1e-8][seed % 5]
    after, bounds, expected = means_after_default_on_cells(sizes, probabilities, p, jumps, cap, rho)
    assert (np.abs(after - expected) <= bounds + 1e-9).all()
    assert bounds.max() < 1


@pytest.mark.parametrize("first_p", [0, 0.3, 0.9])
def test_the_bound_after_a_default_is_tight(first_p):
    # The first jump leaves room for just the second amount. Splitting that costs the whole p f (1 - f).
    sizes, p = np.array([[7.5], [2.25]]), np.array([first_p, 0.5])
    after, bounds, expected = means_after_default_on_cells(sizes, np.ones((2, 1)), p, sizes[:, 0], 9.75, 1e-24)
    assert bounds[0] == pytest.approx(0.5 * 0.25 * 0.75 / 2, abs=1e-9)
    assert after[0] + bounds[0] == pytest.approx(expected[0], abs=1e-9)


@pytest.mark.parametrize("odd_names", [3, 60])
def test_a_grid_meets_its_bound_in_a_larger_pool(odd_names):
    # The unit is too small for `Amounts`, but the whole law can still be found with it.
    weights = np.full(60, 503)
    weights[:odd_names] += np.random.default_rng(0).integers(-200, 200, odd_names)
    unit, p, caps, tol = 0.6 / weights.sum(), index_like(60, 2), np.array([0.03, 0.15]), 1e-10
    pool = Amounts(unit * weights[:, None], CERTAIN)
    assert not pool.is_exact
    laws = waring.credit.gaussian_copula(p, 0.3, weights=weights)
    expected = np.minimum(unit * np.arange(laws.shape[1]), caps[:, None]) @ laws.T
    np.testing.assert_allclose(capped_means(pool, p, caps, [0.3, 0.3], tol), expected, rtol=0, atol=GRID_FACTOR * tol)


@pytest.mark.parametrize("scatter", [1e-9, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("multiples", [[1] * 8, [2, 3, 0, 2, 5, 2, 3, 4]], ids=["equal", "unequal"])
def test_caps_in_and_beside_clusters_need_few_cells(multiples, scatter, grids):
    rng = np.random.default_rng(0)
    amounts = 0.03 * (multiples * rng.uniform(1 - scatter, 1 + scatter, 8))[:, None]
    pool, p, tol = Amounts(amounts, CERTAIN), rng.uniform(0.05, 0.5, 8), 1e-12
    caps = 0.03 * np.add.outer([1, 2, 5, 7], [-0.3, -0.01, -scatter, 0, scatter / 2, 3 * scatter, 0.01]).ravel()
    expected = [slow_mean(amounts, CERTAIN, p, cap, 0.4) for cap in caps]
    means = capped_means(pool, p[None], caps, [0.4] * len(caps), tol)
    np.testing.assert_allclose(means[:, 0], expected, rtol=0, atol=GRID_FACTOR * tol)
    if scatter < 1e-2:
        assert max(grids) < 20_000  # with the gaps left in, a cap in a cluster takes up to a million


@pytest.mark.parametrize("rho", [0, 0.3])
@pytest.mark.parametrize("safe_names", [0, 40])
def test_a_jump_that_leaves_less_than_a_cell_below_the_cap(rho, safe_names):
    """The first name is too safe to refine the grid, and coarse grids agree that the last two add nothing."""
    amounts = np.array([[0.2], [0.1 * np.pi], [1e-5 * np.e], [1e-5 * np.sqrt(5)]])
    p, cap, tol = np.array([1e-4, 1e-4, 0.4, 0.5]), 0.20002, 1e-10
    pool = Amounts(np.vstack([amounts, np.linspace(0.01, 0.02, safe_names)[:, None]]), CERTAIN)
    padded_p = np.append(p, np.zeros(safe_names))
    after = capped_risk(pool, padded_p[None], [cap], [rho], pool.means, tol).after_default[0, 0, :4]
    expected = [
        slow_mean(np.delete(amounts, name, axis=0), CERTAIN, np.delete(p, name), cap, rho, jump)
        for name, jump in enumerate(amounts[:, 0])
    ]
    np.testing.assert_allclose(after, expected, rtol=0, atol=9 * GRID_FACTOR * tol)


def test_a_costly_risk_is_spared_the_grid_of_its_means(grids, backward_grids):
    weights = np.random.default_rng(0).integers(100, 300, (200, 1))
    unit, p, cap, tol = 0.6 / weights.sum(), index_like(200, 2)[1], 0.048, 3e-12
    pool = Amounts(unit * weights, CERTAIN)
    risk = capped_risk(pool, p[None], [cap], [0.3], pool.means, tol)
    assert 0 < max(backward_grids) < max(grids) / 2

    def mean(p, rho, start):
        law = waring.credit.gaussian_copula(p, rho, weights=weights[1:, 0], tol=1e-11)
        return law @ np.minimum(start + unit * np.arange(len(law)), cap)

    given = ndtr((ndtri(p[1:]) - 0.3 * ndtri(p[0])) / np.sqrt(1 - 0.3**2))
    by_p = mean(given, 0.3 / 1.3, pool.means[0]) - mean(given, 0.3 / 1.3, 0)
    assert risk.after_default[0, 0, 0] == pytest.approx(mean(p[1:], 0.3, pool.means[0]), abs=9 * GRID_FACTOR * tol)
    assert risk.by_p[0, 0, 0] == pytest.approx(by_p, abs=10 * GRID_FACTOR * tol)


def test_a_cap_that_only_rounding_keeps_below_the_largest_total_needs_no_grid(grids, backward_grids):
    """As for the tranche from 60% up, with recoveries of 40%."""
    amounts, probabilities, p = small_pool("no unit", 0)
    pool = Amounts(amounts, probabilities)
    cap = np.nextafter(pool.most, 0)
    means, risk = capped_means(pool, p, [cap], [0.9], TOL), capped_risk(pool, p, [cap], [0.9], pool.means, TOL)
    assert grids == backward_grids == []
    for date, row in enumerate(p):
        after = slow_mean(amounts[1:], probabilities, row[1:], cap, 0.9, pool.means[0])
        assert means[0, date] == pytest.approx(slow_mean(amounts, probabilities, row, cap, 0.9), abs=TOL)
        assert risk.after_default[0, date, 0] == pytest.approx(after, abs=TOL)


def test_a_risk_on_a_tiny_common_unit_is_not_refined_or_refused(monkeypatch):
    """That grid is exact, however far a coarser one is from it."""
    weights = np.random.default_rng(0).integers(200, 900, (60, 1))
    unit, p, cap = 0.6 / weights.sum(), index_like(60, 2)[1], 0.03
    monkeypatch.setattr(capped_loss, "MOST_CELLS", int(1.5 * cap / unit))
    pool = Amounts(unit * weights, CERTAIN)
    assert not pool.is_exact
    after = capped_risk(pool, p[None], [cap], [0.3], pool.means, 1e-15).after_default[0, 0, 0]
    law = waring.credit.gaussian_copula(p[1:], 0.3, weights=weights[1:, 0], tol=1e-12)
    assert after == pytest.approx(law @ np.minimum(pool.means[0] + unit * np.arange(len(law)), cap), abs=1e-12)


def test_a_grid_is_never_finer_than_a_tiny_common_unit(grids):
    weights = np.random.default_rng(0).integers(200, 900, (60, 1))
    unit, p = 0.6 / weights.sum(), index_like(60, 2)
    pool = Amounts(unit * weights, CERTAIN)
    assert not pool.is_exact
    laws = waring.credit.gaussian_copula(p, 0.3, weights=weights[:, 0], tol=1e-12)
    expected = laws @ np.minimum(unit * np.arange(laws.shape[1]), 0.03)
    np.testing.assert_allclose(capped_means(pool, p, [0.03], [0.3], 1e-15)[0], expected, rtol=0, atol=1e-12)
    assert max(grids) <= len(p) * 0.0301 / unit


@pytest.mark.simd
@pytest.mark.parametrize("rho", [0.998, 0.99999, 1 - 1e-9])
@pytest.mark.parametrize("outcomes", [[2], [3, 1], [1, 2]], ids=str)
def test_few_names_in_doubt_at_once(rho, outcomes):
    """The step widens to suit the largest crowd, which here is six names with nearly the same threshold."""
    p = np.append(np.linspace(0.01, 0.6, 14), ndtr(-1 + np.sqrt(1 - rho) * np.linspace(0, 1, 6)))
    weights, probabilities = np.tile(outcomes, (20, 1)), np.full((1, len(outcomes)), 1 / len(outcomes))
    pool, caps = Amounts(0.01 * weights, probabilities), np.array([0.05, 0.215, 0.27])
    expected = 0.01 * recursive_means(weights, probabilities, p, caps / 0.01, rho)
    after = 0.01 * recursive_means(weights[:-1], probabilities, p[:-1], caps / 0.01, rho, np.mean(outcomes))
    risk = capped_risk(pool, p[None], caps, [rho] * 3, pool.means, TOL)
    np.testing.assert_allclose(capped_means(pool, p[None], caps, [rho] * 3, TOL)[:, 0], expected, rtol=0, atol=TOL)
    np.testing.assert_allclose(risk.after_default[:, 0, -1], after, rtol=0, atol=TOL)


@pytest.mark.simd
@pytest.mark.parametrize("ties", [0, 600])
def test_a_large_pool_at_a_correlation_of_1(ties):
    """The names then default in the order of their probabilities."""
    p, caps = index_like(1250), np.array([0.03, 0.15, 0.5])
    p[:, :ties] = p[:, [0]]
    amounts = np.random.default_rng(0).integers(1, 4, 1250) / 4000

    def mean(amounts, row, start=0.0):
        order = np.argsort(-row)
        totals = start + np.append(0, amounts[order].cumsum())
        return np.minimum(totals, caps[:, None]) @ -np.diff(row[order], prepend=1, append=0)

    pool = Amounts(amounts[:, None], CERTAIN)
    means, risk = capped_means(pool, p, caps, [1] * 3, TOL), capped_risk(pool, p, caps, [1] * 3, amounts, TOL)
    for date, row in enumerate(p):
        after = mean(amounts[:-1], row[:-1], amounts[-1])
        np.testing.assert_allclose(means[:, date], mean(amounts, row), rtol=0, atol=TOL)
        np.testing.assert_allclose(risk.after_default[:, date, -1], after, rtol=0, atol=TOL)


@pytest.mark.simd
@pytest.mark.parametrize("outcomes", range(1, 10))
@pytest.mark.parametrize("unit", [0.03, None])
def test_any_number_of_outcomes(outcomes, unit):
    rng = np.random.default_rng(outcomes)
    amounts, probabilities = rng.uniform(0, 0.3, (3, outcomes)), rng.dirichlet(np.ones(outcomes), 3)
    if unit:
        amounts = unit * np.ceil(amounts / unit)
    pool, p, tol = Amounts(amounts, probabilities), np.array([0.1, 0.3, 0.6]), 1e-9
    error = tol if unit else GRID_FACTOR * tol
    mean = capped_means(pool, p[None], [0.2], [0.4], tol)[0, 0]
    after = capped_risk(pool, p[None], [0.2], [0.4], pool.means, tol).after_default[0, 0, 0]
    assert mean == pytest.approx(slow_mean(amounts, probabilities, p, 0.2, 0.4), abs=error)
    expected = slow_mean(amounts[1:], probabilities[1:], p[1:], 0.2, 0.4, pool.means[0])
    assert after == pytest.approx(expected, abs=error if unit else 10 * error)


def test_extreme_caps_and_empty_calls():
    pool = Amounts([[0.1], [np.pi / 10]], CERTAIN)
    means = capped_means(pool, [[0.5, 0.5]], [5e-324, 1e-30, 1e300], [0, 0, 0], TOL)
    np.testing.assert_allclose(means[:, 0], [0, 0.75e-30, (0.1 + np.pi / 10) / 2], rtol=1e-2, atol=1e-100)
    assert capped_means(pool, np.empty((0, 2)), [0.2], [0.3], TOL).shape == (1, 0)
    assert capped_risk(pool, np.empty((0, 2)), [0.2], [0.3], pool.means, TOL).by_p.shape == (1, 0, 2)
    assert capped_means(pool, [[0.5, 0.5]], [], [], TOL).shape == (0, 1)
    nothing = capped_risk(Amounts([[0], [0]], CERTAIN), [[0.5, 0.5]], [0.2], [0.3], [0.1, 0.3], TOL)
    np.testing.assert_allclose(nothing.after_default, [[[0.1, 0.2]]], rtol=0, atol=TOL)


def test_amounts_find_their_unit_and_pickle():
    pool = pickle.loads(pickle.dumps(Amounts([[0.09, 0.06, 0], [0.15, 0.03, 0.03]], [[0.25, 0.25, 0.5]])))
    assert pool.is_exact
    assert pool.unit == pytest.approx(0.03)
    assert pool.weights.tolist() == [[3, 2, 0], [5, 1, 1]]
    assert pool.means == pytest.approx([0.0375, 0.06])
    assert pool.most == pytest.approx(0.24)


def test_a_tolerance_out_of_reach_raises(monkeypatch):
    p = [[0.3, 0.4]]
    with pytest.raises(waring.PrecisionError, match="rounding keeps"):
        capped_means(Amounts([[0.1], [0.2]], CERTAIN), p, [0.15], [0.3], 1e-17)
    monkeypatch.setattr(capped_loss, "MOST_CELLS", 1000)
    pool = Amounts([[0.1], [np.pi / 100], [np.e / 1000], [np.sqrt(0.05)]], CERTAIN)
    with pytest.raises(waring.PrecisionError, match="share no unit") as caught:
        capped_means(pool, [[0.3] * 4], [0.1 + np.pi / 100 - 1e-9], [0.3], 1e-12)
    assert caught.value.error_bound > GRID_FACTOR * 1e-12


def test_a_hopeless_grid_is_refused_before_it_is_tried(grids):
    pool = Amounts(np.random.default_rng(0).uniform(0.002, 0.007, (125, 1)), CERTAIN)
    with pytest.raises(waring.PrecisionError, match="a tranche this thin") as caught:
        capped_means(pool, 4 * index_like(125, 20), [0.1], [0.3], 1e-15)
    assert "wider tranche" in str(caught.value)
    assert sum(grids) < 2**17 / 5


def test_a_risk_that_would_take_minutes_is_refused_at_once(backward_grids):
    """The cap lies in a narrow cluster of totals, and two odd names keep the gaps between the clusters in."""
    notionals = np.append([1 + np.pi / 10, 1 - np.pi / 10], np.random.default_rng(2).uniform(0.9999, 1.0001, 123))
    pool = Amounts(0.0048 * notionals[:, None], CERTAIN)
    with pytest.raises(waring.PrecisionError, match=r"a tranche this thin.*Round the notionals"):
        capped_risk(pool, index_like(125, 20), [0.048], [0.3], pool.means, 4e-13)
    assert sum(backward_grids) < 1000


def test_a_jump_that_no_grid_resolves_is_refused(monkeypatch):
    monkeypatch.setattr(capped_loss, "MOST_CELLS", 1000)
    pool = Amounts([[0.2], [0.1 * np.pi], [1e-5 * np.e], [1e-5 * np.sqrt(5)]], CERTAIN)
    arguments = (pool, [[1e-4, 1e-4, 0.4, 0.5]], [0.20002], [0.3])
    with pytest.raises(waring.PrecisionError, match="over 1,000 cells") as caught:
        capped_risk(*arguments, pool.means, 1e-10)
    assert caught.value.error_bound > 8 * GRID_FACTOR * 1e-10


def test_a_backward_pass_that_would_not_fit_is_refused():
    pool = Amounts(np.full((20_000, 1), 1 / 20_000), CERTAIN)
    with pytest.raises(waring.LimitError, match="names times the units"):
        capped_risk(pool, np.full((1, 20_000), 0.1), [0.5], [0.3], pool.means, 1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amounts": [[-0.1], [0.1]]}, r"amounts\[0, 0\]"),
        ({"amounts": [0.1, 0.1]}, "amounts must have the shape"),
        ({"probabilities": [[1], [0.9]]}, r"probabilities\[1\] must add up to 1"),
        ({"probabilities": [[0.5, 0.5]]}, "probabilities must have the shape"),
        ({"p": [[0.1, np.nan]]}, r"p\[0, 1\]"),
        ({"p": [0.1, 0.1]}, "p must have the shape"),
        ({"caps": [np.nan]}, r"caps\[0\]"),
        ({"rhos": [1.1]}, r"rhos\[0\]"),
        ({"rhos": [0.1, 0.2]}, "rows of one length"),
        ({"jumps": [0.1]}, "jumps must have the shape"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_input_is_named(change, message):
    def call(amounts=((0.1,), (0.1,)), probabilities=CERTAIN, **changed):
        good = {"p": [[0.1, 0.2]], "caps": [0.1], "rhos": [0.3], "jumps": [0.1, 0.1], "tol": TOL}
        capped_risk(Amounts(amounts, probabilities), **(good | changed))

    with pytest.raises(ValueError, match=message):
        call(**change)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
@pytest.mark.parametrize("kernel", ["integrate_means", "integrate_derivatives"])
def test_ctrl_c_ends_a_kernel(kernel, monkeypatch):
    original, finished = getattr(capped_loss, kernel), []

    def interrupted(*arguments):
        signal.setitimer(signal.ITIMER_PROF, 0.02)
        finished.append(original(*arguments))

    monkeypatch.setattr(capped_loss, kernel, interrupted)
    pool = Amounts((1 + np.arange(2000)[:, None] % 19) / 20_000, CERTAIN)
    arguments = (pool, np.full((100, 2000), 0.2), [0.3], [0.5])
    call = {
        "integrate_means": lambda: capped_means(*arguments, TOL),
        "integrate_derivatives": lambda: capped_risk(*arguments, pool.means, TOL),
    }[kernel]
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    gc.disable()  # Python drops an exception that lands in a collector's callback
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            call()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
        gc.enable()
    assert not finished
    assert caught.traceback[-1].name == "checkpoint"  # from inside the kernel, not once it had ended
