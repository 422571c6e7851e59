"""Slow, obvious twins of the library's functions, in exact arithmetic, and laws to try them on."""

import decimal
from fractions import Fraction
from math import comb, lcm

import numpy as np

METHODS = ["wprime", "first", "symmetrical", "direct", "additive", "multiplicative"]
HAS_LONG_DOUBLE = np.finfo(np.longdouble).eps < np.finfo(float).eps


def exact(x):
    return Fraction(*x.as_integer_ratio())


def _integers(values):
    values = [Fraction(value) for value in values]
    common = lcm(*(value.denominator for value in values))
    return [value.numerator * (common // value.denominator) for value in values], common


def law_of(mu, n=None):
    """Waring's formula as it is printed; moments that are missing count as zero."""
    n = len(mu) - 1 if n is None else n
    scaled, common = _integers(mu[: n + 1])
    sums = [comb(n, j) * moment for j, moment in enumerate(scaled)]
    return [
        Fraction(sum((-1) ** (j - k) * comb(j, k) * sums[j] for j in range(k, len(sums))), common) for k in range(n + 1)
    ]


def moments_of(law):
    n = len(law) - 1
    scaled, common = _integers(law)
    return [Fraction(sum(comb(k, j) * scaled[k] for k in range(j, n + 1)), common * comb(n, j)) for j in range(n + 1)]


def condition(mu):
    return sum(comb(len(mu) - 1, j) * 2**j * moment for j, moment in enumerate(mu))


def rounded(values, dtype=np.float64):
    """Each fraction as the nearest number of the type, or very nearly."""
    result = []
    for value in map(Fraction, values):
        shift = value.numerator.bit_length() - value.denominator.bit_length()
        scaled = value / Fraction(2) ** shift
        high = float(scaled)
        rest = scaled - Fraction(high)
        low = float(rest)
        result.append(np.ldexp(high + (np.longdouble(low) + float(rest - Fraction(low))), shift))
    return np.array(result).astype(dtype)


def summed_error(computed, law):
    return float(sum(abs(exact(x) - mass) for x, mass in zip(computed, law, strict=True)))


def ulps(computed, law):
    """The worst error, in units of the last place."""
    spacing = np.spacing(np.abs(rounded(law, computed.dtype)))
    return float(max(abs(exact(x) - mass) / exact(unit) for x, mass, unit in zip(computed, law, spacing, strict=True)))


def binomial(n, p):
    p = Fraction(p)
    return [comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]


def beta_moments(n, a, b):
    mu = [Fraction(1)]
    for j in range(n):
        mu.append(mu[-1] * (Fraction(a) + j) / (Fraction(a) + Fraction(b) + j))
    return mu


def index_moments(n):
    """A beta mixture with default probability 0.05 and default correlation 0.1."""
    return beta_moments(n, Fraction(9, 20), Fraction(171, 20))


def urn_moments(n, marked, total):
    mu = [Fraction(1)]
    for j in range(n):
        mu.append(mu[-1] * Fraction(max(marked - j, 0), total - j))
    return mu


def random_law(rng, n):
    """Any law on 0..n is an exchangeable one. These have gaps, spikes and tails of every weight."""
    decay = int(rng.integers(0, 5))
    top = n if rng.random() < 0.6 else int(rng.integers(0, n + 1))
    density = rng.choice([0.1, 0.5, 1.0])
    weights = [
        int(rng.integers(1, 1000)) << (decay * (n - k)) if k <= top and rng.random() < density else 0
        for k in range(n + 1)
    ]
    weights[int(rng.integers(0, min(top, 3) + 1))] += 1 << (decay * n + int(rng.integers(0, 40)))
    return [Fraction(weight, sum(weights)) for weight in weights]


def composed(p, weights=None):
    """The law of Σ w_i X_i by the plain composition, in integers over a common denominator."""
    law, common = [1], 1
    for x, w in zip(p, [1] * len(p) if weights is None else map(int, weights), strict=True):
        occur, whole = x.as_integer_ratio()
        law = [(whole - occur) * a + occur * b for a, b in zip(law + [0] * w, [0] * w + law, strict=True)]
        common *= whole
    return [Fraction(mass, common) for mass in law]


def composed_long(p):
    """The same in long double, for n in the thousands: good to n · 2e-19 where `HAS_LONG_DOUBLE`."""
    law = np.zeros(len(p) + 1, np.longdouble)
    law[0], start, stop = 1, 0, 1
    for x in np.asarray(p, np.longdouble):
        moved = law[start:stop] * x
        law[start:stop] *= 1 - x
        law[start + 1 : stop + 1] += moved
        live = np.flatnonzero(law[start : stop + 1] > np.longdouble(1e-200) ** 2)
        start, stop = start + live[0], start + live[-1] + 1
    return law


def worst_relative(computed, law):
    """Over the entries above 1e-300; the others must be as small."""
    law = law if isinstance(law, np.ndarray) else np.array([float(mass) for mass in law])
    assert computed.shape == law.shape
    large = law > 1e-300
    assert (computed[~large] <= 2e-300).all() and (computed >= 0).all()
    return float(np.abs(computed[large] / law[large] - 1).max(initial=0))


def by_panels(p, loading, own, weights=None):
    """The Gaussian copula by Gauss-Legendre panels, none wider than the steepest name that is turning on it."""
    from scipy.special import ndtr, ndtri

    c, loading, own = np.broadcast_arrays(ndtri(p), loading, own)
    edges, live = [-9.0], np.isfinite(c) & (loading != 0)
    centers, widths = c[live] / loading[live], own[live] / np.abs(loading[live])
    while edges[-1] < 9:
        z = edges[-1]
        ahead = centers + 9 * widths > z
        steps = np.maximum(centers - 9 * widths, z + widths * min(1, 4 / len(c) ** 0.5))[ahead]
        edges.append(min(z + 0.5, steps.min(initial=np.inf)))
    nodes, shares = np.polynomial.legendre.leggauss(24)
    half = np.diff(edges)[:, None] / 2
    z = (np.array(edges[:-1])[:, None] + half * (1 + nodes)).ravel()
    weights = np.ones(len(c), int) if weights is None else weights
    laws = np.zeros((sum(weights) + 1, len(z)))
    laws[0] = (half * shares).ravel() * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    for i, weight in enumerate(weights):
        with np.errstate(divide="ignore"):
            x = (c[i] - loading[i] * z) / own[i]
        laws = laws * ndtr(-x) + np.roll(laws, weight, axis=0) * ndtr(x)
    return laws.sum(axis=1)


def decimals(mu, digits):
    context = decimal.Context(prec=digits)
    return [decimal.Decimal(f"{context.divide(x.numerator, x.denominator):.{digits - 1}e}") for x in mu]
