"""Factor models. Errors are summed over k, against a fine Gauss-Legendre rule; for `beta`, the worst relative."""

import contextlib
import io
import math

import mpmath
import numpy as np
import pytest
import scipy.stats
from truth import by_panels

from waring import credit, mixture

with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
    from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd

NAMES = np.random.default_rng(0).uniform(0.01, 0.09, 125)


@pytest.mark.parametrize(("rho", "steps"), [(0.3, 50), (0.9, 200)])
def test_gaussian_copula(race, rho, steps):
    truth, units, loadings = by_panels(NAMES, math.sqrt(rho), math.sqrt(1 - rho)), np.ones(125), np.full(125, rho**0.5)

    def error(law):
        return np.abs(law - truth).sum()

    race(
        f"125 unequal names, rho = {rho}",
        ("gaussian_copula", lambda: credit.gaussian_copula(NAMES, rho), error),
        (f"FinancePy, {steps} steps", lambda: loss_dbn_recursion_gcd(125, NAMES, units, loadings, steps), error),
    )


def test_beta(race):
    a, b = np.random.default_rng(0).uniform([0.2, 2], [5, 200], (1000, 2)).T
    k = np.arange(126)
    with mpmath.workdps(30):
        x, y = mpmath.mpf(a[-1]), mpmath.mpf(b[-1])
        truth = [float(math.comb(125, j) * mpmath.beta(x + j, y + 125 - j) / mpmath.beta(x, y)) for j in range(126)]

    def error(laws):
        return np.abs(laws[-1] / truth - 1).max()

    race(
        "1000 beta mixtures, n = 125",
        ("mixture.beta", lambda: mixture.beta(125, a, b), error),
        ("scipy.stats.betabinom", lambda: scipy.stats.betabinom.pmf(k, 125, a[:, None], b[:, None]), error),
    )
