"""Bounds from a few moments.

Both ends of the 3–7% tranche's expected loss, from the first m exact moments of a beta mixture.
HiGHS has its matrix made beforehand, and proves nothing. The error is the worse end's, against a proof to 1e-16.
"""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy.optimize import linprog
from truth import index_moments, rounded

from waring import bounds


def tranche(n):
    return np.clip((np.arange(n + 1) * 0.6 / n - 0.03) / 0.04, 0, 1)


def highs(mu, values):
    """The peer, with its matrix made beforehand."""
    n = len(values) - 1
    matrix = np.array([[comb(k, j) / comb(n, j) for k in range(n + 1)] for j in range(len(mu))])
    return lambda: [sign * (linprog(sign * values, A_eq=matrix, b_eq=mu).fun or np.nan) for sign in (1, -1)]


@pytest.mark.parametrize(("n", "m"), [(125, 4), (125, 8), (125, 20), (10_000, 4)])
def test_tranche(race, n, m):
    mu, values = index_moments(m), tranche(n)
    floats, proved = rounded(mu), np.array(bounds.expect(mu, values, tol=1e-16))

    def error(ends):
        return np.abs(ends - proved).max()

    race(
        f"a tranche's range, n = {n}, m = {m}",
        ("bounds.expect", lambda: bounds.expect(mu, values), error),
        ("the same from doubles", lambda: bounds.expect(floats, values), error),
        ("linprog (HiGHS)", highs(floats, values), error),
    )


def test_band(race):
    mu, counts = [1, Fraction(1, 20), Fraction(7, 1000)], np.arange(126)
    peers = [highs(rounded(mu), 1.0 * (counts >= r)) for r in counts]
    race(
        "every P[N ≥ k], n = 125, m = 2",
        ("bounds.at_least", lambda: bounds.at_least(mu, 125, counts)),
        ("with mixture=True", lambda: bounds.at_least(mu, 125, counts, mixture=True)),
        ("linprog (HiGHS)", lambda: [peer() for peer in peers]),
    )


@pytest.mark.parametrize(("mu", "level"), [([1, 0.01, 0.000339], 0.999), ([1, 0.5, 0.49], 0.5)])
def test_shortfall(race, mu, level):
    """At the level 1 - μ_1, the search's thresholds tie, which is its slowest case."""
    race(
        f"the {100 * level:g}% shortfall's range, n = 3000, m = 2, p = {mu[1]}",
        ("bounds.expected_shortfall", lambda: bounds.expected_shortfall(mu, 3000, level)),
        ("with mixture=True", lambda: bounds.expected_shortfall(mu, 3000, level, mixture=True)),
    )


def test_harder_cases(race):
    values, few, row = tranche(125), index_moments(8), rounded(index_moments(125))
    race(
        "a tranche's range, n = 125",
        ("m = 8", lambda: bounds.expect(few, values)),
        ("with mixture=True", lambda: bounds.expect(few, values, mixture=True)),
        ("all 126 moments as doubles", lambda: bounds.expect(row, values)),
    )
