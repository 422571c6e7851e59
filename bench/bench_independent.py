"""Independent events: the Poisson binomial law.

The probabilities are uniform random numbers. fast-poibin's public `PoiBin` also checks its input, and computes a cdf.
The error is the worst relative error of an entry above 1e-300, against a composition in long double.
"""

import functools

import fast_poibin
import numba
import numpy as np
import pytest
import scipy.stats
from fast_poibin.pmf import calc_pmf
from truth import composed_long

from waring import independent


def without_tails(law):
    """The first count whose probability is above 1e-340, and the entries from there to the last such count."""
    kept = np.flatnonzero(law > np.longdouble("1e-340"))
    return kept[0], law[kept[0] : kept[-1] + 1]


def reference(p):
    """In long double: the plain composition, and plain convolutions of its results."""
    if len(p) <= 2000:
        return composed_long(p)
    left_start, left = without_tails(reference(p[: len(p) // 2]))
    right_start, right = without_tails(reference(p[len(p) // 2 :]))
    start, entries = left_start + right_start, np.convolve(left, right)
    law = np.zeros(len(p) + 1, np.longdouble)
    law[start : start + len(entries)] = entries
    return law


def relative_to(law):
    return lambda result: float(np.abs(np.atleast_2d(result)[-1][law > 1e-300] / law[law > 1e-300] - 1).max())


@pytest.mark.parametrize("n", [10, 30, 125, 500, 10**3, 10**4, 10**5, 10**6])
def test_one_law(race, n):
    p, counts = np.random.default_rng(0).random(n), np.arange(n + 1)
    error = relative_to(reference(p))
    peers = [
        ("fast-poibin", lambda: fast_poibin.PoiBin(p).pmf, error),
        ("its inner calc_pmf, unchecked", functools.partial(calc_pmf, p), error),
    ]
    if n <= 1000:
        peers.append(("scipy.stats.poisson_binom", lambda: scipy.stats.poisson_binom.pmf(counts, p), error))
    race(f"one law, n = {n}", ("independent.pmf", functools.partial(independent.pmf, p), error), *peers)


def test_batch(race):
    p, out = np.random.default_rng(0).random((1024, 125)), np.empty((1024, 126))
    error = relative_to(reference(p[-1]))
    race(
        "1024 laws, n = 125",
        ("independent.pmf", lambda: independent.pmf(p, out=out), error),
        ("fast-poibin in a loop", lambda: [fast_poibin.PoiBin(row).pmf for row in p], error),
        ("its inner calc_pmf, unchecked", lambda: [calc_pmf(row) for row in p], error),
    )


@numba.njit
def plain_composition(p):
    law = np.zeros(len(p) + 1)
    law[0] = 1
    for m, occur in enumerate(p):
        for k in range(m + 1, 0, -1):
            law[k] = (1 - occur) * law[k] + occur * law[k - 1]
        law[0] *= 1 - occur
    return law


@pytest.mark.parametrize("n", [125, 1000])
def test_gradient(race, n):
    p, values = np.random.default_rng(0).random(n), np.where(np.arange(n + 1) >= 0.8 * n, 1.0, 0.0)
    truth = reference(p[1:])[int(values.argmax()) - 1]
    race(
        f"gradient, n = {n}",
        (
            "independent.gradient",
            lambda: independent.gradient(p, values),
            lambda result: float(abs(result[0] / truth - 1)),
        ),
        ("one law, plain composition in Numba", lambda: plain_composition(p), relative_to(reference(p))),
    )
