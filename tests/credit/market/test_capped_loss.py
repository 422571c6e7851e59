"""The capped mean of a pool's total, against a twin that lists every set of defaults."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from waring.credit._market.capped_loss import GRID_FACTOR, Amounts, capped_means, capped_risk, capped_slopes

TOL = 1e-11


def factor_rule(thresholds, rho):
    """Gauss-Legendre nodes and weights for the normal factor, on panels that narrow around each threshold."""
    edges = np.linspace(-9, 9, 19)
    if rho > 0:
        around = thresholds[np.isfinite(thresholds)][:, None] + np.sqrt(1 - rho) * np.linspace(-9, 9, 10)
        edges = np.unique(np.clip(np.append(edges, around / np.sqrt(rho)), -9, 9))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + halves * (1 + nodes)).ravel()
    return z, (halves * weights).ravel() * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def slow_mean(amounts, probabilities, p, cap, rho, start=0.0):
    """E[min(start + total, cap)], from the probability of every combination of outcomes."""
    thresholds = ndtri(np.minimum(p[:, None] * np.cumsum(probabilities, axis=1), 1))
    z, weights = factor_rule(thresholds, rho)
    totals, chances = np.array([start]), weights[None, :]
    for sizes, cuts in zip(amounts, thresholds, strict=True):
        gaps = cuts[:, None] - np.sqrt(rho) * z
        below = ndtr(gaps / np.sqrt(1 - rho)) if rho < 1 else (gaps > 0).astype(float)
        outcomes = np.diff(below, axis=0, prepend=0, append=1)
        totals = np.add.outer(totals, np.append(sizes, 0)).ravel()
        chances = (chances[:, None] * outcomes).reshape(len(totals), -1)
    return np.minimum(totals, cap) @ chances.sum(axis=1)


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
        "no unit": rng.uniform(0.02, 0.2, (names, 1)),
        "random, no unit": rng.uniform(0.02, 0.25, (names, 3)),
    }[kind]
    return amounts, probabilities, np.array([rng.uniform(0.001, 0.1, names), rng.uniform(0.05, 0.95, names)])


KINDS = ["equal", "weighted", "random losses", "random recoveries", "no unit", "random, no unit"]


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
    jumps = amounts[:, 0] if kind == "equal" else np.linspace(0, 0.23, len(amounts))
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
    slopes = capped_slopes(pool, p, caps, [rho] * len(caps), tol)
    np.testing.assert_allclose(slopes.by_rho, risk.by_rho, rtol=1e-3, atol=1e-4)
