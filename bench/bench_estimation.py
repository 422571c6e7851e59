"""Fitting default histories.

The error is that of rho, against our own fit.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

from waring import credit


def made_up(p, rho, size, seed=1):
    rng = np.random.default_rng(seed)
    rates = special.ndtr((special.ndtri(p) + math.sqrt(rho) * rng.normal(size=20)) / math.sqrt(1 - rho))
    return rng.binomial(size, rates)


def fit_by_scipy(counts, size):
    """The maximum alone, with no intervals: L-BFGS-B over `quad`, started from the pooled default rate."""

    def year(k, a, b):
        log_binomial = -math.log1p(size) - special.betaln(k + 1, size - k + 1)

        def integrand(z):
            x = a + b * z
            return math.exp(log_binomial + k * special.log_ndtr(x) + (size - k) * special.log_ndtr(-x) - z * z / 2)

        return math.log(integrate.quad(integrand, -8, 8)[0])

    start = [special.ndtri(counts.mean() / size), 0.3]
    _, b = optimize.minimize(lambda x: -sum(year(k, *x) for k in counts), start, bounds=[(-5, 0), (0.01, 1)]).x
    return b * b / (1 + b * b)


def test_twenty_years(race):
    counts = made_up(0.03, 0.08, 500)
    rho = credit.fit_defaults(counts, 500).rho
    race(
        "fit of 20 years of 500 names, with both intervals",
        ("waring", lambda: credit.fit_defaults(counts, 500)),
        (
            "SciPy's minimize over quad, no intervals",
            lambda: fit_by_scipy(counts, 500),
            lambda theirs: abs(theirs - rho),
        ),
    )


@pytest.mark.parametrize(
    ("name", "counts", "size"),
    [("a million names", made_up(0.01, 0.2, 10**6), 10**6), ("500 names, with one bad year", [0] * 19 + [5], 500)],
)
def test_other_histories(race, name, counts, size):
    race(f"fit of 20 years of {name}", ("waring", lambda: credit.fit_defaults(counts, size)))
