"""How often the 95% intervals of `fit_defaults` hold the true p and rho, in seeded made-up histories.

python bench/interval_coverage.py [HISTORIES]
"""

import math
import sys

import numpy as np
from scipy import special

from waring import credit

CASES = [(20, 500, 0.05, 0.05), (20, 500, 0.01, 0.2), (20, 1000, 0.001, 0.12), (5, 500, 0.05, 0.1)]


def coverage(years: int, size: int, p: float, rho: float, histories: int) -> tuple[float, float]:
    """The shares for p and for rho. A history with no default has no fit, and is drawn again."""
    rng = np.random.default_rng(0)
    hits = []
    while len(hits) < histories:
        rates = special.ndtr((special.ndtri(p) + math.sqrt(rho) * rng.normal(size=years)) / math.sqrt(1 - rho))
        counts = rng.binomial(size, rates)
        if counts.any():
            fit = credit.fit_defaults(counts, size)
            hits.append(
                (fit.p_interval[0] <= p <= fit.p_interval[1], fit.rho_interval[0] <= rho <= fit.rho_interval[1])
            )
    return tuple(np.mean(hits, axis=0))


if __name__ == "__main__":
    histories = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| years | names | p | rho | p is covered | rho is covered |\n|---|---|---|---|---|---|")
    for years, size, p, rho in CASES:
        for_p, for_rho = coverage(years, size, p, rho, histories)
        print(f"| {years} | {size} | {p} | {rho} | {for_p:.1%} | {for_rho:.1%} |", flush=True)
