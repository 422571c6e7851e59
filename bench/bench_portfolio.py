"""Loan books.

The 99.9% expected shortfall, for lognormal losses with σ = 1.2, p from 0.001 to 0.08, and a rho for each loan.
The matrix is the sample correlation of 11 simulated series, and has full rank. A random LGD has the mean 0.45.
The NumPy simulation is vectorized in float32, and is timed on a part of its scenarios.
The error is relative, against `Portfolio` at a tolerance of 1e-5 (with sectors, 1e-4). For contributions it is the sum
of their errors, over the shortfall.
"""

import functools
import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtri

from waring.credit import Portfolio

LEVEL = 0.999
SCENARIOS = 100_000  # the simulation is judged on all of them
TIMED_DRAWS = 4 * 10**7  # and timed on this many loans times scenarios
BLOCK_DRAWS = 200_000  # at once, which fit the cache
SECTORS = 11
RANDOM_LGD = {"lgd": 0.45, "lgd_std": 0.25}


def book(n):
    rng = np.random.default_rng(0)
    return {"p": rng.uniform(0.001, 0.08, n), "losses": rng.lognormal(0, 1.2, n), "rho": rng.uniform(0.1, 0.3, n)}


def sector_matrix():
    """Five years of monthly returns, with a market factor and two weaker ones. Correlations are from 0.3 to 0.8."""
    rng = np.random.default_rng(0)
    loadings = np.column_stack([rng.uniform(0.6, 2, SECTORS), rng.normal(0, 0.5, (SECTORS, 2))])
    return np.corrcoef(loadings @ rng.normal(size=(3, 60)) + rng.normal(size=(SECTORS, 60)))


def with_matrix(n):
    return book(n) | {"sectors": np.arange(n) % SECTORS, "sector_correlation": sector_matrix()}


def with_everything(n):
    """Each borrower has two loans."""
    loans, borrowers = with_matrix(n), np.arange(n) // 2
    shared = {name: loans[name][borrowers] for name in ("p", "rho", "sectors")}
    return loans | shared | RANDOM_LGD | {"borrowers": borrowers}


class Simulation:
    """The same model. Each block of scenarios has a seed, so that the worst can be drawn again for contributions."""

    def __init__(self, p, losses, rho, lgd=1, lgd_std=0, borrowers=None, sectors=None, sector_correlation=None):
        rows = np.arange(len(losses))
        if borrowers is not None:
            rows, losses = np.unique(borrowers, return_index=True)[1], np.bincount(borrowers, losses)
        p, rho = p[rows], rho[rows]
        self.losses, self.thresholds = np.float32([losses, ndtri(p) / np.sqrt(1 - rho)])
        slopes = np.sqrt(rho / (1 - rho))
        if sectors is not None:
            slopes = slopes * np.linalg.cholesky(sector_correlation)[sectors[rows]].T
        self.slopes = np.atleast_2d(np.float32(slopes))
        size = lgd * (1 - lgd) / lgd_std**2 - 1 if lgd_std else 0
        self.beta = (lgd * size, (1 - lgd) * size) if lgd_std else None
        self.rows = max(BLOCK_DRAWS // len(losses), 1)

    def shares_lost(self, block):
        """As [scenario, borrower]."""
        rng = np.random.default_rng([1, block])
        factors = rng.standard_normal((self.rows, len(self.slopes)), np.float32)
        own = rng.standard_normal((self.rows, len(self.losses)), np.float32)
        defaults = own < self.thresholds + factors @ self.slopes
        if self.beta is None:
            return defaults
        shares = np.zeros(defaults.shape, np.float32)
        shares[defaults] = rng.beta(*self.beta, np.count_nonzero(defaults))
        return shares

    def worst(self, scenarios):
        """The scenarios in the tail, and their losses."""
        totals = np.ravel([self.shares_lost(block) @ self.losses for block in range(scenarios // self.rows)])
        chosen = np.argsort(totals)[-max(round(scenarios * (1 - LEVEL)), 1) :]
        return chosen, totals[chosen]

    def shortfall(self, scenarios):
        return self.worst(scenarios)[1].mean()

    def contributions(self, scenarios):
        blocks, rows = np.divmod(self.worst(scenarios)[0], self.rows)
        lost = [self.shares_lost(block)[row] for block, row in zip(blocks, rows, strict=True)]
        return np.mean(lost, axis=0) * self.losses


def shortfall(loans, **options):
    return Portfolio(**loans, **options).expected_shortfall(LEVEL)


def contributions(loans, **options):
    return Portfolio(**loans, **options).contributions(LEVEL)


def error_beside(truth):
    return lambda value: np.abs(value - truth).sum() / np.sum(truth)


def runners(loans, answer=shortfall, scenarios=SCENARIOS):
    """The entries of a race: `Portfolio`, and the simulation."""
    error = error_beside(answer(loans, tol=1e-4 if "sectors" in loans else 1e-5))
    simulate = getattr(Simulation(**loans), answer.__name__)
    simulation_error, timed = error(simulate(scenarios)), TIMED_DRAWS // len(loans["losses"])
    return [
        ("Portfolio", lambda: answer(loans), error),
        (f"NumPy, {scenarios:,} scenarios", lambda: simulate(timed), lambda _: simulation_error, scenarios / timed),
    ]


def test_ten_thousand_loans(race):
    loans = book(10_000)
    sectors = loans | {"sectors": np.arange(10_000) % 10, "sector_correlation": 0.5}
    ours, simulation = runners(loans)
    race(
        "10,000 loans",
        ours,
        ("with all contributions", lambda: contributions(loans), error_beside(contributions(loans, tol=1e-5))),
        ("with 10 sectors", lambda: shortfall(sectors), error_beside(shortfall(sectors, tol=1e-4))),
        simulation,
    )


def test_a_matrix(race):
    one_factor = ("the same loans with one factor", functools.partial(shortfall, book(10_000)))
    race("10,000 loans, 11 sectors with a full matrix", *runners(with_matrix(10_000)), one_factor)


def test_a_random_lgd(race):
    fixed = ("the same loans with fixed losses", functools.partial(shortfall, book(10_000)))
    race("10,000 loans, lgd_std = 0.25", *runners(book(10_000) | RANDOM_LGD), fixed)


@pytest.mark.parametrize("p", [0.00005, 0.003, 0.2])
def test_one_p_for_all(race, p):
    """portfolio_map.py draws this for other p and levels."""
    race(
        f"10,000 loans with p = {p:.5f}, contributions",
        *runners(book(10_000) | {"p": np.full(10_000, p)}, contributions),
    )


@pytest.mark.parametrize(("n", "scenarios"), [(10_000, SCENARIOS), (100_000, SCENARIOS // 5)])
def test_everything_together(race, n, scenarios):
    loans = with_everything(n)
    ours, simulation = runners(loans, scenarios=scenarios)
    tracemalloc.start()
    shortfall(loans)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    race(
        f"{n:,} loans with borrowers, a matrix and lgd_std",
        (f"Portfolio, in {peak / 2**20:.0f} MiB", *ours[1:]),
        simulation,
    )


def test_a_larger_book(race):
    race("books by size", *[(f"{n:,} loans", functools.partial(shortfall, book(n))) for n in (10**4, 10**5, 10**6)])


def test_a_packaged_peer(race):
    """It takes one rho for all, and holds every scenario at once, so it gets a smaller book."""
    from creditriskengine.portfolio import copula

    loans = book(1000) | {"rho": 0.2}
    error = error_beside(shortfall(loans, tol=1e-5))

    def theirs():
        totals = copula.simulate_single_factor(loans["p"], np.ones(1000), loans["losses"], 0.2, SCENARIOS, seed=1)
        return np.sort(totals)[-SCENARIOS // 1000 :].mean()

    race(
        "1,000 loans, one rho",
        ("Portfolio", lambda: shortfall(loans), error),
        ("creditriskengine, 100,000 scenarios", theirs, error),
    )
