"""The search for wrong answers in `Pool` and `marshall_olkin` alone. attack.py includes it.

    python bench/attack_credit.py [SECONDS [SEED]]

Each of FAMILIES draws a random case, and returns its labels and its error over its tolerance: above 1 is a finding.

The reference price of a small pool enumerates every scenario: each name survives, or defaults with one of its
recovery rates. Only the survival curves come from `Pool`. The coupon schedule is that of test_pool_tranches.py.
"""

import itertools
import math
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
from attack_loans import log_uniform
from scipy.special import ndtr, ndtri
from search import pick, search

from waring import credit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "credit" / "market"))
from test_pool_tranches import LAST_DATES, MATURITY, RATE, TODAY, upfront_by_hand  # noqa: E402

# The key says whether all losses are multiples of one unit. A jump to default has no proved bound; with a unit, it is
# allowed the errors of the two prices whose difference it is.
PRICE_TOL = {True: 1e-8, False: 1e-5}
JUMP_TOL = {True: 2e-8, False: 1e-4}


class Name(NamedTuple):
    share: float  # of the pool
    p: np.ndarray  # of a default by each period's last day
    rates: np.ndarray  # the recoveries, rising
    chances: np.ndarray  # of each of those rates, given a default


def scenarios(names, rho):
    """Each scenario's loss and recovery, and its probability as [scenario, date], in the Gaussian copula."""
    # The trapezoidal rule errs by exp(-2 π² (width / step)²), which is e^-79 here, on a bump of this width.
    width = 1 / math.sqrt(1 + len(names) * rho / (1 - rho))
    factors = np.linspace(-9, 9, math.ceil(36 / width))
    density = np.exp(-(factors**2) / 2)
    losses, recoveries = np.zeros(1), np.zeros(1)
    chances = np.tile(density / density.sum(), (1, len(LAST_DATES), 1))
    for name in names:
        thresholds = ndtri(np.outer(np.cumsum(name.chances), name.p))[..., None]
        # Given the factor, the chance of a default at each rate and then of survival, as [outcome, date, factor].
        own = np.diff(ndtr((thresholds - math.sqrt(rho) * factors) / math.sqrt(1 - rho)), axis=0, prepend=0, append=1)
        losses = np.add.outer(losses, np.append(name.share * (1 - name.rates), 0)).ravel()
        recoveries = np.add.outer(recoveries, np.append(name.share * name.rates, 0)).ravel()
        chances = (chances[:, None] * own).reshape(len(losses), *own.shape[1:])
    return losses, recoveries, chances.sum(axis=-1)


def base_upfront(names, point, rho, coupon, lost, recovered):
    """The clean upfront of the base tranche [0, point], as a share of the pool's notional.

    `lost` and `recovered` are the shares of the pool that earlier defaults have lost and recovered.
    """
    losses, recoveries, chances = scenarios(names, rho)
    notional = max(min(point, 1 - recovered) - lost, 0)
    left = np.maximum(np.minimum(point, 1 - recovered - recoveries) - lost - losses, 0)
    paid = np.minimum(lost + losses, point) - min(lost, point)
    nothing = np.zeros(len(LAST_DATES))
    # `upfront_by_hand` charges premiums on a notional of 1. Take out those on the part that this tranche lacks.
    excess_premiums = (1 - notional) * upfront_by_hand(nothing, nothing, coupon)
    return upfront_by_hand(paid @ chances, notional - left @ chances, coupon) - excess_premiums


def some_pool(rng, kind, has_unit):
    """A random `Pool`, small enough to enumerate, and the same pool as a list of `Name`."""
    outcomes = int(rng.integers(2, 4)) if kind == "random recovery" else 1
    n = int(rng.integers(2, {1: 10, 2: 7, 3: 6}[outcomes]))
    notionals = rng.integers(1, 5, n) if has_unit else rng.lognormal(0, pick(rng, [1e-5, 0.1, 1]), n)
    shape = (pick(rng, [1, n]), outcomes)
    rates = rng.integers(0, 10, shape) / 10 if has_unit else rng.uniform(0, 0.9, shape)
    if kind == "equal losses":
        notionals, rates = np.ones(n), rng.uniform(0, 0.9, (1, 1))
    rates, chances = np.broadcast_to(np.sort(rates), (n, outcomes)), rng.dirichlet(np.ones(outcomes), n)
    recovery = credit.RandomRecovery(rates[:, ::-1], chances[:, ::-1]) if outcomes > 1 else rates[:, 0]
    spreads = log_uniform(rng, 1e-3, 1) * rng.uniform(pick(rng, [0.01, 1]), 1, n)
    pool = credit.Pool(TODAY, "1Y", spreads, recovery=recovery, discount=RATE, notionals=notionals)
    p = 1 - pool.survival(LAST_DATES).T
    return pool, list(map(Name, notionals / notionals.sum(), p, rates, chances, strict=True))


def some_points(rng, names, lost, recovered):
    """Random attachment points of adjacent tranches. Half the time, a thin one lies at the loss of two defaults."""
    top = 1 - recovered
    points = [lost, *rng.uniform(lost, top, 2), top]
    two_defaults = lost + sum(name.share * (1 - name.rates[0]) for name in names[:2])
    if rng.random() < 0.5:
        points += [two_defaults + side * log_uniform(rng, 1e-4, 1e-2) for side in (-1, pick(rng, [0, 1]))]
    return np.unique(np.clip(points, lost, top))


def check_random_pool(rng, kind, has_unit):
    """Compare a random pool's upfronts, and half the time its jumps to default, with those from its scenarios.

    It has one correlation or a skew, and may have had a default. Return the labels and the error over the tolerance.
    """
    pool, names = some_pool(rng, kind, has_unit)
    lost = recovered = 0
    if rng.random() < 0.3:
        share, rate = names.pop().share, int(rng.integers(11)) / 10
        pool, lost, recovered = pool.after_default(len(names), rate), share * (1 - rate), share * rate
    points, coupon = some_points(rng, names, lost, recovered), pick(rng, [0, 0.01, 0.05, 0.5])
    model = pick(rng, [0, rng.uniform(0, 0.9), rng.uniform(0, 0.9), 1 - log_uniform(rng, 3e-3, 0.1)])
    rhos = np.full(len(points), model)
    if rng.random() < 0.3:
        model = credit.BaseCorrelation([0.1, 0.9], np.sort(rng.uniform(0, 0.9, 2)))
        rhos = np.interp(points, model.detach, model.rho)

    def exact_upfronts(names, lost, recovered):
        bases = [base_upfront(names, *each, coupon, lost, recovered) for each in zip(points, rhos, strict=True)]
        return np.diff(bases) / np.diff(points)

    def value_after_default(i):
        """What each tranche pays if name i defaults now at its mean recovery, plus its upfront after that."""
        recovery = names[i].share * names[i].rates @ names[i].chances
        loss = lost + names[i].share - recovery
        payments = np.diff(np.minimum(points, loss)) / np.diff(points)
        return payments + exact_upfronts(names[:i] + names[i + 1 :], loss, recovered + recovery)

    label = kind if has_unit else f"{kind} with no unit"
    upfronts = exact_upfronts(names, lost, recovered)
    terms = points[:-1], points[1:], MATURITY, coupon, model
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*negative protection leg")
        price, risk = pool.tranche(*terms), pool.risk(*terms) if rng.random() < 0.5 else None
    if risk is None:
        return [f"Pool, prices: {label}"], np.abs(price.upfront - upfronts).max() / PRICE_TOL[has_unit]
    jumps = [value_after_default(i) - upfronts for i in range(len(names))]
    return [f"Pool, risk: {label}"], max(
        np.abs(risk.price.upfront - upfronts).max() / PRICE_TOL[has_unit],
        np.abs(risk.jump_to_default.T - jumps).max() / JUMP_TOL[has_unit],
    )


def pool_of_equal_losses(rng):
    return check_random_pool(rng, "equal losses", has_unit=True)


def pool_of_unequal_losses(rng):
    return check_random_pool(rng, "unequal losses", has_unit=bool(rng.integers(2)))


def pool_of_random_recovery(rng):
    return check_random_pool(rng, "random recovery", has_unit=bool(rng.integers(2)))


def some_exponent(rng):
    """A random Laplace exponent ψ(k, library), where the library is NumPy or mpmath.

    It is a sum of up to three of five kinds of shock, whose weights may be far apart.
    """
    scale, power = log_uniform(rng, 1e-3, 1e4), rng.uniform(0.01, 0.99)
    shocks = [
        lambda k, library: k,
        lambda k, library: 1 + 0 * k,
        lambda k, library: library.log1p(k / scale),
        lambda k, library: 1 - library.exp(-k / scale),
        lambda k, library: k**power,
    ]
    chosen = rng.choice(len(shocks), rng.integers(1, 4), replace=False)
    weights = (10 ** rng.uniform(-pick(rng, [1, 10, 200]), 1, len(chosen))).tolist()
    return lambda k, library: sum(w * shocks[i](k, library) for i, w in zip(chosen, weights, strict=True))


def law_by_differences(p, ratios, bits):
    """The Marshall–Olkin law from ratios[j - 1] = ψ(j) / ψ(1), in fixed point with this many bits.

    Any j given names all survive with probability (1 - p)^(ψ(j) / ψ(1)). P[N = k] is C(n, k) times the last k-th
    difference of those.
    """
    n = len(ratios)
    differences = [1 << bits] + [int(mpmath.ldexp((1 - mpmath.mpf(p)) ** ratio, bits)) for ratio in ratios]
    law = []
    for k in range(n + 1):
        law.append(math.comb(n, k) * differences[-1] / (1 << bits))
        differences = [a - b for a, b in itertools.pairwise(differences)]
    return np.array(law)


def marshall_olkin(rng):
    """Check each entry of `credit.marshall_olkin` to a relative error of 1e-12.

    Some p are so near to 1 that it does not use its Markov chain.
    """
    n, psi = int(log_uniform(rng, 1, pick(rng, [30, 150, 500]))), some_exponent(rng)
    p = [log_uniform(rng, pick(rng, [1e-4, 1e-300]), 1), rng.random(), 1 - log_uniform(rng, 1e-16, 1)]
    laws = credit.marshall_olkin(p, lambda k: psi(k, np), n)
    bits = 1200 + 2 * n  # the differences lose a factor of 3^n, and what is left is below the smallest double
    with mpmath.workprec(bits):
        values = [psi(mpmath.mpf(k), mpmath) for k in range(1, n + 1)]
        exact = np.array([law_by_differences(each, [value / values[0] for value in values], bits) for each in p])
    return ["Marshall–Olkin"], (np.abs(laws - exact) / np.maximum(exact, 1e-300)).max() / 1e-12


FAMILIES = [pool_of_equal_losses, pool_of_unequal_losses, pool_of_random_recovery, marshall_olkin]

if __name__ == "__main__":
    sys.exit(search(FAMILIES, *map(int, sys.argv[1:])))
