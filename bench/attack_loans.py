"""The search for wrong answers on loan books alone. attack.py includes it.

    python bench/attack_loans.py [SECONDS [SEED]]

The truth is the slow twin in tests/slow_books.py, whose losses are whole numbers. Most cases hide that unit.
"""

import sys
from pathlib import Path

import numpy as np
from search import pick, search

from waring.credit import Portfolio

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import slow_books  # noqa: E402
from slow_books import Group  # noqa: E402

FINER = 8  # how many times finer the tol of a reference is


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def some_level(rng):
    return 1 - pick(rng, [log_uniform(rng, 1e-4, 0.1), log_uniform(rng, 1e-6, 0.999)])


def some_rho(rng):
    return pick(rng, [rng.uniform(0, 0.01), rng.uniform(0.05, 0.3), rng.uniform(0.05, 0.3), rng.uniform(0, 0.7)])


def some_group(rng, most_loans, largest_loss, sector=0):
    count, loss = int(log_uniform(rng, 1, most_loans + 1)), int(log_uniform(rng, 1, largest_loss + 1))
    return Group(count, log_uniform(rng, 1e-4, 0.4), loss, some_rho(rng), sector)


def some_loadings(rng, sectors, factors):
    directions = rng.normal(pick(rng, [0, 1]), 1, (sectors, factors))
    lengths = rng.uniform(0, 0.85, (sectors, 1))
    return lengths * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def judged(rng, label, groups, loadings=None, finest_tol=1e-4):
    level, tol = some_level(rng), pick(rng, [1e-3, log_uniform(rng, finest_tol, 1e-2)])
    book = slow_books.portfolio(groups, loadings, hide=rng.random() < 0.8, tol=tol)
    return [f"loan books: {label}"], max(
        slow_books.errors(book, level, slow_books.answers(groups, level, loadings))
    ) / tol


def equal_loans(rng):
    """A few large groups, whose laws are combs."""
    groups = [some_group(rng, 600, pick(rng, [3, 60])) for _ in range(rng.integers(1, 4))]
    return judged(rng, "equal loans", groups)


def one_large_loan(rng):
    """The tail may come from one loan, so that the others are at ordinary values of the factor."""
    groups = [some_group(rng, 400, 20) for _ in range(rng.integers(1, 3))]
    size = sum(group.count * group.loss for group in groups) * log_uniform(rng, 0.2, 3)
    return judged(
        rng, "one large loan", [*groups, Group(1, log_uniform(rng, 1e-5, 0.01), int(size) + 1, some_rho(rng))]
    )


def other_sector(rng):
    """The tail may come from one sector, and the lumps from another."""
    groups = [some_group(rng, 400, 20, sector) for sector in range(2)]
    return judged(rng, "two sectors", groups, np.full((2, 1), pick(rng, [0, rng.uniform(0, 0.9)])))


def small_sector(rng):
    """A large loan carries the loss to the value at risk, and a sector that could not do so decides where that lies."""
    small = Group(int(log_uniform(rng, 30, 300)), log_uniform(rng, 0.01, 0.3), 1, rng.uniform(0.1, 0.7), 1)
    large = Group(1, 0.004, int(small.count * log_uniform(rng, 1, 10)), 0.1, 0)
    loadings, level, tol = np.full((2, 1), rng.uniform(0, 0.8)), 1 - log_uniform(rng, 1e-4, 0.003), 0.003
    book = slow_books.portfolio([large, small], loadings, hide=True, tol=tol)
    truth = slow_books.answers([large, small], level, loadings)
    return ["loan books: a small sector"], max(slow_books.errors(book, level, truth)) / tol


def low_default(rng):
    p, rho = log_uniform(rng, 2e-5, 3e-3), rng.uniform(0, 0.3)
    losses, counts = np.unique(np.ceil(pick(rng, [3, 12]) * rng.lognormal(0, 1, 300)), return_counts=True)
    groups = [Group(int(count), p, int(loss), rho) for count, loss in zip(counts, losses, strict=True)]
    return judged(rng, "low default", groups)


def any_default(rng):
    """Any default at all is hardly likelier than the tail, so the value at risk is among the very smallest losses."""
    losses = np.ceil(20 * rng.lognormal(0, 1.8, rng.integers(20, 40))).clip(max=20_000)
    p, rho = log_uniform(rng, 2e-5, 1e-3), rng.uniform(0, 0.25)
    groups = [Group(1, p, int(loss), rho) for loss in losses]
    level = 1 - rng.uniform(0.8, 1) * (1 - slow_books.laws(groups)[0][0])
    errors = slow_books.errors(slow_books.portfolio(groups, hide=True), level, slow_books.answers(groups, level))
    return ["loan books: any default is in the tail"], max(errors) / 1e-3


def few_defaults(rng):
    """Loans of much the same size, of which a few reach the value at risk. Nothing is hidden, so they may be listed."""
    n, sectors = int(log_uniform(rng, 19, 40)), int(pick(rng, [1, 1, 3]))
    losses = np.ceil(log_uniform(rng, 100, 1500) * rng.lognormal(0, pick(rng, [0.02, 0.3]), n)).astype(int)
    p, rho = log_uniform(rng, 1e-4, 0.01), some_rho(rng)
    groups = [Group(1, p * rng.uniform(0.3, 1.7), int(x), rho, i % sectors) for i, x in enumerate(losses)]
    loadings = some_loadings(rng, sectors, 1) if sectors > 1 else None
    level, tol = 1 - log_uniform(rng, 1e-5, 0.03), log_uniform(rng, 1e-4, 1e-2)
    book = slow_books.portfolio(groups, loadings, tol=tol)
    errors = slow_books.errors(book, level, slow_books.answers(groups, level, loadings))
    return ["loan books: few defaults"], max(errors) / tol


def few_loans(rng):
    """Too many to list, and too few to smooth each other's atoms."""
    groups = [some_group(rng, 1, 3000) for _ in range(rng.integers(2, 30))]
    return judged(rng, "few loans", groups, finest_tol=3e-5)


def sector_matrix(rng):
    sectors = int(rng.integers(3, 9))
    groups = [some_group(rng, pick(rng, [1, 30]), 8, sector) for sector in range(sectors)]
    return judged(rng, "a matrix of sectors", groups, some_loadings(rng, sectors, int(rng.integers(1, 4))), 5e-4)


def random_shares(rng):
    """The twin rounds each loss to a whole number, so its quantile gets an allowance of 2."""
    groups = []
    for _ in range(rng.integers(1, 4)):
        lgd, spread = rng.uniform(0.05, 0.95), pick(rng, [rng.uniform(0.1, 0.9), log_uniform(rng, 0.01, 0.99)])
        group = some_group(rng, 20, 1)._replace(loss=int(rng.integers(3000, 8000)))
        groups.append(group._replace(lgd=lgd, lgd_std=spread * np.sqrt(lgd * (1 - lgd))))
    level, tol = some_level(rng), log_uniform(rng, 1e-3, 1e-2)
    truth = slow_books.answers(groups, level)
    if truth.value_at_risk < 2 / tol:
        return None
    errors = slow_books.errors(slow_books.portfolio(groups, tol=tol), level, truth)
    return ["loan books: random shares"], max(errors[0] - 2 / truth.value_at_risk, *errors[1:]) / tol


def near_ties(rng):
    """Small books in sectors, at a fine tol, in which two sets of defaults lose nearly the same."""
    losses = rng.integers(1000, 3000, rng.integers(3, 10))
    losses[-1] = losses[0] + losses[1] + pick(rng, [-1, 0, 1])
    groups = [Group(1, log_uniform(rng, 1e-3, 0.3), int(x), some_rho(rng), i % 3) for i, x in enumerate(losses)]
    loadings, level, tol = some_loadings(rng, 3, 1), 1 - log_uniform(rng, 1e-4, 0.5), log_uniform(rng, 1e-7, 1e-3)
    book = slow_books.portfolio(groups, loadings, tol=tol)
    return ["loan books: near ties"], max(
        slow_books.errors(book, level, slow_books.answers(groups, level, loadings))
    ) / tol


def beside_a_step(rng):
    """The losses' unit is about tol times the value at risk, so rounding to the wrong multiple of it is a miss."""
    p, rho = log_uniform(rng, 0.005, 0.05), rng.uniform(0.05, 0.25)
    groups = [Group(int(rng.integers(100, 400)), p, int(loss), rho) for loss in rng.integers(1, 12, 3)]
    law = slow_books.laws(groups)[0]
    below = np.cumsum(law)
    step = int(np.searchsorted(below, 1 - log_uniform(rng, 1e-4, 0.01)))
    level = below[step] + pick(rng, [-1, 1]) * log_uniform(rng, 1e-4, 0.1) * law[step]
    tol = min(rng.uniform(0.5, 1) / step, 0.01)
    errors = slow_books.errors(slow_books.portfolio(groups, tol=tol), level, slow_books.answers(groups, level))
    return ["loan books: beside a step"], max(errors) / tol


def alternating_combs(rng):
    """Either of two large loans, with any number of equal ones. The two combs' teeth are close, but do not tie."""
    defaults, spacing = log_uniform(rng, 3, 30), int(rng.integers(7, 17))
    large = 1000 - int(defaults * spacing)
    groups = [Group(1, 0.002, large + offset, 0) for offset in (0, int(rng.integers(3, spacing - 2)))]
    groups.append(Group(400, defaults / 400, spacing, 0.005))
    level, tol = 1 - rng.uniform(0.0003, 0.003), 0.007
    errors = slow_books.errors(
        slow_books.portfolio(groups, hide=True, tol=tol), level, slow_books.answers(groups, level)
    )
    return ["loan books: alternating combs"], max(errors) / tol


def against_a_finer_tol(label, loans, options, level, tol):
    """For books that are too large for the twin. The finer answer's own error is allowed for."""
    finer = Portfolio(*loans, tol=tol / FINER, **options)
    truth = slow_books.Answers(finer.value_at_risk(level), finer.expected_shortfall(level), finer.contributions(level))
    errors = slow_books.errors(Portfolio(*loans, tol=tol, **options), level, truth)
    return [f"loan books: {label}"], max(errors) / (tol + tol / FINER)


def large_books(rng):
    n, level = int(log_uniform(rng, 100, 5000)), some_level(rng)
    p = log_uniform(rng, 1e-4, 0.2) * rng.uniform(0.1, 1, n)
    loans = p, rng.lognormal(0, pick(rng, [0.02, 1.2, 2.5]), n), some_rho(rng) * rng.uniform(0.5, 1, n)
    options = pick(rng, [{}, {"lgd": 0.45, "lgd_std": rng.uniform(0, 0.4)}])
    if rng.random() < 0.3:
        options |= {"sectors": rng.integers(4, size=n), "sector_correlation": pick(rng, [0.5, 0.999999])}
    return against_a_finer_tol("large", loans, options, level, 3e-3)


def rough_laws(rng):
    """So few defaults that each large loan puts a step in the law, and the value at risk is near one of those."""
    n = int(log_uniform(rng, 300, 5000))
    loans = log_uniform(rng, 0.05, 3) / n, rng.lognormal(0, rng.uniform(0.8, 2), n), rng.uniform(0, 0.25)
    return against_a_finer_tol("rough laws", loans, {}, 1 - log_uniform(rng, 1e-4, 0.1), log_uniform(rng, 1e-3, 5e-3))


def sampled_factors(rng):
    """A matrix of full rank. Some sectors are far larger than others, and each may cause the tail by itself."""
    sectors, n = int(rng.integers(5, 10)), int(log_uniform(rng, 200, 2000))
    market = pick(rng, [0, 1, 2]) * rng.normal(size=2 * sectors)
    options = {
        "sectors": rng.choice(sectors, n, p=rng.dirichlet(np.full(sectors, pick(rng, [1, 20])))),
        "sector_correlation": np.corrcoef(market + rng.normal(size=(sectors, 2 * sectors))),
    }
    loans = log_uniform(rng, 3e-3, 0.1), rng.lognormal(0, 1, n), rng.uniform(0.1, 0.5)
    return against_a_finer_tol("sampled factors", loans, options, 1 - log_uniform(rng, 1e-4, 0.1), 1e-2)


FAMILIES = [equal_loans, one_large_loan, other_sector, low_default, few_loans, beside_a_step, alternating_combs]
FAMILIES += [small_sector, sector_matrix, random_shares, near_ties, large_books, rough_laws, sampled_factors]
FAMILIES += [any_default, few_defaults]

if __name__ == "__main__":
    sys.exit(search(FAMILIES, *map(int, sys.argv[1:])))
