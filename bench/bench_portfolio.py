"""Loan books.

The 99.9% expected shortfall, for lognormal losses with σ = 1.2, p from 0.001 to 0.08, and a rho for each loan.
The NumPy simulation is vectorized in float32, and is timed on 4,000 of its scenarios.
The error is relative, against `Portfolio` at a tolerance of 1e-5 (with sectors, 1e-4).
"""

import functools

import numpy as np
from creditriskengine.portfolio import copula
from scipy.special import ndtri

from waring.credit import Portfolio

SCENARIOS, DRAWN = 100_000, 4000  # the simulation is timed on a part of its scenarios, and judged on all


def book(n):
    rng = np.random.default_rng(0)
    return rng.uniform(0.001, 0.08, n), rng.lognormal(0, 1.2, n), rng.uniform(0.1, 0.3, n)


def simulated(p, losses, rho, scenarios):
    """In blocks that fit the cache, and in float32, which is the quicker."""
    rng, totals = np.random.default_rng(1), []
    levels, slopes, losses = np.float32([ndtri(p) / np.sqrt(1 - rho), np.sqrt(rho / (1 - rho)), losses])
    for _ in range(scenarios // 20):
        own = rng.standard_normal((20, len(p)), np.float32)
        totals.append((own < levels + slopes * rng.standard_normal((20, 1), np.float32)) @ losses)
    return np.sort(np.ravel(totals))[-scenarios // 1000 :].mean()


def shortfall(loans, **options):
    return Portfolio(*loans, **options).expected_shortfall(0.999)


def error_beside(truth):
    return lambda value: abs(np.sum(value) / truth - 1)


def test_ten_thousand_loans(race):
    loans, sectors = book(10_000), {"sectors": np.arange(10_000) % 10, "sector_correlation": 0.5}
    error = error_beside(shortfall(loans, tol=1e-5))
    simulation_error = error(simulated(*loans, SCENARIOS))
    race(
        "10,000 loans",
        ("Portfolio", lambda: shortfall(loans), error),
        ("with all contributions", lambda: Portfolio(*loans).contributions(0.999), error),
        ("with 10 sectors", lambda: shortfall(loans, **sectors), error_beside(shortfall(loans, **sectors, tol=1e-4))),
        ("NumPy, 100,000 scenarios", lambda: simulated(*loans, DRAWN), lambda _: simulation_error, SCENARIOS / DRAWN),
    )


def test_a_larger_book(race):
    race("books by size", *[(f"{n:,} loans", functools.partial(shortfall, book(n))) for n in (10**4, 10**5, 10**6)])


def test_a_packaged_peer(race):
    """It takes one rho for all, and holds every scenario at once, so it gets a smaller book."""
    p, losses, _ = book(1000)
    error = error_beside(shortfall((p, losses, 0.2), tol=1e-5))

    def theirs():
        totals = copula.simulate_single_factor(p, np.ones(1000), losses, 0.2, SCENARIOS, seed=1)
        return np.sort(totals)[-SCENARIOS // 1000 :].mean()

    race(
        "1,000 loans, one rho",
        ("Portfolio", lambda: shortfall((p, losses, 0.2)), error),
        ("creditriskengine, 100,000 scenarios", theirs, error),
    )
