"""Slow, obvious twins of the credit models."""

import itertools
from fractions import Fraction
from math import comb, prod

import mpmath
import numpy as np
import scipy.stats
from scipy.special import ndtr, ndtri
from truth import by_panels


def clayton(p, theta, weights):
    """Every set of defaults, by inclusion and exclusion from the copula itself."""
    with mpmath.workdps(60 + 2 * len(p)):
        law, theta = [mpmath.mpf(0)] * (sum(weights) + 1), mpmath.mpf(float(theta))
        # A survival is 1 minus a default, so each surviving name gives two terms.
        for states in itertools.product(["default", "one", "minus default"], repeat=len(p)):
            chosen = [mpmath.mpf(float(x)) for x, state in zip(p, states, strict=True) if state != "one"]
            if all(chosen):
                joint = (1 + sum(x**-theta - 1 for x in chosen)) ** (-1 / theta)
                loss = sum(w for w, state in zip(weights, states, strict=True) if state == "default")
                law[loss] += (-1) ** states.count("minus default") * joint
        return np.array(law, float)


def t_copula(p, rho, df, weights=None, step=0.06):
    """The Gaussian twin at even steps of log χ²."""
    chi = scipy.stats.chi2(df)
    squares = np.exp(np.arange(np.log(chi.ppf(1e-13)), np.log(chi.isf(1e-13)), 2 * step))
    shares, c = chi.pdf(squares) * squares, scipy.stats.t.ppf(p, df)
    c -= (scipy.stats.t.cdf(c, df) - p) / scipy.stats.t.pdf(c, df)
    laws = [by_panels(ndtr(c * np.sqrt(x / df)), np.sqrt(rho), np.sqrt(1 - rho), weights) for x in squares]
    return shares @ laws / shares.sum()


def slope_by_p(p, rho, values, weights, i):
    """Given that name i is at its threshold, the others form a Gaussian copula with the correlation rho / (1 + rho)."""
    others, rest = np.delete(ndtri(p), i), np.delete(weights, i)
    given = ndtr((others - rho * ndtri(p[i])) / np.sqrt((1 - rho) * (1 + rho)))
    law = by_panels(given, np.sqrt(rho / (1 + rho)), np.sqrt(1 / (1 + rho)), rest)
    return law @ (values[weights[i] :] - values[: len(law)])


def slope_by_rho(p, rho, values, weights):
    """Plackett's sum over the pairs of names, each at both thresholds."""
    c, total = ndtri(p), 0
    for pair in itertools.combinations(np.flatnonzero(np.isfinite(c)), 2):
        (a, b), (u, w) = c[list(pair)], weights[list(pair)]
        density = np.exp(-((a - b) ** 2) / (4 * (1 - rho)) - (a + b) ** 2 / (4 * (1 + rho)))
        deviation = np.sqrt((1 - rho) * (1 + 2 * rho) / (1 + rho))
        given, share = ndtr((np.delete(c, pair) - rho * (a + b) / (1 + rho)) / deviation), rho / (1 + 2 * rho)
        law = by_panels(given, np.sqrt(share), np.sqrt(1 - share), np.delete(weights, pair)) if len(c) > 2 else [1.0]
        neither, first, second, both = (values[loss : loss + len(law)] for loss in (0, u, w, u + w))
        total += density * np.dot(law, neither - first - second + both) / (2 * np.pi * np.sqrt((1 - rho) * (1 + rho)))
    return total


def periodic_contagion(n, p, q, periods, p_correlation=0, q_correlation=0, outside=0, memory=False):
    """The definition, in fractions."""

    def hits(size, mean, correlation, sources):
        """The law of how many of `size` names are hit, by inclusion and exclusion."""
        mean, c = Fraction(mean), Fraction(correlation)
        # E[(1 - Θ)^j], by Pólya's urn.
        escapes = [
            prod(((1 - mean) * (1 - c) + i * c) / (1 - c + i * c) if i else 1 - mean for i in range(sources * k))
            for k in range(size + 1)
        ]
        return [
            comb(size, j) * sum((-1) ** i * comb(j, i) * escapes[size - j + i] for i in range(j + 1))
            for j in range(size + 1)
        ]

    laws = [[1] + [0] * n]
    for _ in range(periods):
        laws.append([0] * (n + 1))
        for before, before_mass in enumerate(laws[-2]):
            if before_mass == 0:
                continue
            for direct, direct_mass in enumerate(hits(n - before, p, p_correlation, sources=1)):
                sources = outside + direct + (before if memory else 0)
                for infected, infected_mass in enumerate(hits(n - before - direct, q, q_correlation, sources)):
                    laws[-1][before + direct + infected] += before_mass * direct_mass * infected_mass
    return np.array(laws[1:], float)
