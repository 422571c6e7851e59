"""A seeded search for wrong answers: an error above its bound, an enclosure that misses, a law called impossible.

    python bench/attack.py [SECONDS [SEED]]

Each case draws its own generator from (seed, family, number), so a finding can be run again. A case that outlasts its
time limit is a finding too. The loan books are in attack_loans.py; pools and Marshall–Olkin in attack_credit.py.
"""

import collections
import math
import sys
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import attack_credit
import attack_loans
import flint
import mpmath
import numpy as np
import polars
import scipy.stats
from search import pick, search

import waring
from waring import bounds, credit, events, independent, mixture
from waring._moments import Input, checked_options
from waring._moments.solve import RowSolver

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import slow_credit  # noqa: E402
import slow_simplex  # noqa: E402
import truth  # noqa: E402

FLOATS = [np.float32, np.float64, np.longdouble]


def some_law(rng):
    n = int(rng.integers(0, pick(rng, [6, 25, 60, 130])))
    p = Fraction(int(rng.integers(1, 64)), 64 << int(rng.integers(0, pick(rng, [1, 8, 40]))))
    return pick(
        rng, [truth.random_law, truth.random_law, lambda *_: truth.binomial(n, p), lambda *_: truth.binomial(n, 1 - p)]
    )(rng, n)


def spoiled(rng, exact):
    """The numbers as some type of input, as far off as its error allows and in the worst direction."""
    kind = pick(rng, [*FLOATS, np.float64, Fraction, Decimal, mpmath.mpf, flint.arb, "uncertainty", "formula"])
    signs = [0] + [(-1) ** j for j in range(1, len(exact))]
    if kind in FLOATS:
        eps = truth.exact(np.finfo(kind).eps)
        return (
            kind.__name__,
            truth.rounded([x * (1 + s * eps * Fraction(49, 100)) for x, s in zip(exact, signs, strict=True)], kind),
            None,
        )
    if kind == "uncertainty":
        delta = 10.0 ** -int(rng.integers(6, 60))
        return kind, [x * (1 + s * Fraction(delta)) for x, s in zip(exact, signs, strict=True)], delta
    digits = int(rng.integers(15, 80))
    if kind is Decimal:
        return "Decimal", [Context(digits).divide(x.numerator, x.denominator) for x in exact], None
    if kind is mpmath.mpf:
        with mpmath.workdps(digits):
            return (
                "mpf",
                [
                    mpmath.mpf(mpmath.libmp.from_rational(x.numerator, x.denominator, mpmath.mp.prec, "n"))
                    for x in exact
                ],
                None,
            )
    balls = [flint.fmpq(x.numerator, x.denominator) for x in exact]
    if kind is flint.arb:
        with flint.ctx.workdps(digits):
            return "arb", list(map(flint.arb, balls)), None
    return (kind, lambda k: flint.arb(balls[int(float(k))]), None) if kind == "formula" else ("Fraction", exact, None)


def from_moments(rng):
    law, complement = some_law(rng), bool(rng.integers(2))
    n, exact = len(law) - 1, truth.moments_of(law[::-1] if complement else law)
    count = n + 1 if rng.random() < 0.8 else int(rng.integers(1, n + 2))
    name, mu, uncertainty = spoiled(rng, exact[:count])
    if name == "formula" and count <= n:
        return None
    method = pick(rng, truth.METHODS)
    precision = pick(rng, ["auto", "double", "longdouble", "wide" if method == "wprime" else "auto"])
    reference = (
        pick(rng, [None, rng.uniform(0.001, 0.9), tuple(10 ** rng.uniform(-2, 3, 2))])
        if method.endswith("ive")
        else None
    )
    is_table, tol = rng.random() < 0.2, 10 ** rng.uniform(-17, -2)
    options = {"complement": complement, "uncertainty": uncertainty, "method": method, "reference": reference}
    result = (waring.table if is_table else waring.pmf)(mu, n, precision=precision, tol=tol, **options)
    error = truth.summed_error(result[-1] if is_table else result, law)
    given = Input(mu, n, checked_options(table=is_table, precision=precision, tol=tol, **options))
    status, bound, *_ = RowSolver(given).one_row(0, np.empty_like(result))
    bound = min(bound, tol) if status == 0 else tol
    return [f"method {method}", f"precision {precision}", f"input {name}"], error / bound


def in_lanes(rng):
    """The tuned path, with tol just above the bound."""
    law, method = some_law(rng), pick(rng, truth.METHODS[:3])
    mu = truth.rounded(truth.moments_of(law))
    tol = 1.01 * (4 * len(law) + 8) * 2.0**-53 * float(truth.condition(truth.moments_of(law)))
    laws = waring.pmf([mu] * 8, method=method, tol=min(tol, 0.01))
    return ["batches in lanes"], truth.summed_error(laws[rng.integers(8)], law) / tol


def in_band(rng):
    """Long rows, often with subnormal or missing moments, and with tol between the bounds of the band's two forms."""
    n, mean = int(10 ** rng.uniform(1, 2.6)), Fraction(int(2 ** rng.uniform(0, 14)), 1024)
    exact = pick(
        rng,
        [
            lambda: [(mean / (n + mean)) ** k for k in range(n + 1)],
            lambda: truth.beta_moments(n, mean * (size := 2 ** int(rng.integers(12))), n * size),
            lambda: truth.urn_moments(n, math.ceil(mean) * (size := 2 ** int(rng.integers(5))), (n + 16) * size),
            lambda: truth.moments_of(truth.random_law(rng, min(n, 150))),
        ],
    )()
    n, dtype = len(exact) - 1, pick(rng, [np.float32, np.float64, np.float64])
    eps, complement = truth.exact(np.finfo(dtype).eps), bool(rng.integers(2))
    mu = truth.rounded([x * (1 + (j > 0) * (-1) ** j * eps * Fraction(49, 100)) for j, x in enumerate(exact)], dtype)
    tol = float(min(truth.condition(exact) * eps * pick(rng, [1.02, 3.1]) + 1e-15, 0.01))
    law = waring.pmf(mu[: pick(rng, [None, None, int(rng.integers(1, 80))])], n, complement=complement, tol=tol)
    return ["the band"], truth.summed_error(law[::-1] if complement else law, truth.law_of(exact)) / tol


def last_bit(rng):
    law = some_law(rng)
    return ["exact input, in ulps"], truth.ulps(waring.pmf(truth.moments_of(law)), law)


def from_logs(rng):
    law, dtype, tol = some_law(rng), pick(rng, FLOATS), 10 ** rng.uniform(-15, -3)
    with mpmath.workprec(200):
        logs = [mpmath.log(mpmath.mpf(x.numerator) / x.denominator) for x in truth.moments_of(law)]
        logs = np.array([np.longdouble(mpmath.nstr(x, 30)) for x in logs]).astype(dtype)
    return ["from_log"], truth.summed_error(waring.pmf(logs, from_log=True, tol=tol), law) / tol


def enclosures(rng):
    law = some_law(rng)
    name, mu, uncertainty = spoiled(rng, truth.moments_of(law)[: None if rng.random() < 0.7 else 1 + len(law) // 2])
    if name == "formula":
        name, mu, uncertainty = "Fraction", truth.moments_of(law), None
    lower, upper = waring.enclose(mu, len(law) - 1, uncertainty=uncertainty)
    middles = [(truth.exact(a) + truth.exact(b)) / 2 for a, b in zip(lower, upper, strict=True)]
    misses = [(abs(x - m), m - truth.exact(a)) for x, m, a in zip(law, middles, lower, strict=True)]
    assert waring.diagnose(mu, len(law) - 1, uncertainty=uncertainty).valid is not False
    return ["enclose, from the middle"], max(off / half if half else math.inf if off else 0 for off, half in misses)


def logarithms(rng):
    law, tol = some_law(rng), 10 ** rng.uniform(-12, -2)
    _, mu, uncertainty = spoiled(rng, truth.moments_of(law))
    logs = waring.logpmf(mu, len(law) - 1, uncertainty=uncertainty, tol=tol)
    with mpmath.workprec(200):
        exact = [float(mpmath.log(mpmath.mpf(x.numerator) / x.denominator)) for x in law]
    return ["logpmf"], max(
        0 if a == b else abs(a - b) / (tol + 2 * math.ulp(b)) for a, b in zip(logs, exact, strict=True)
    )


def from_sums(rng):
    law, tol = some_law(rng), 10 ** rng.uniform(-15, -3)
    n, r = len(law) - 1, int(rng.integers(len(law)))
    name, s, uncertainty = spoiled(rng, [math.comb(n, j) * x for j, x in enumerate(truth.moments_of(law))])
    if name == "formula" or (name == "float32" and n > 100):
        return None
    lower, upper = events.bonferroni(s[: 1 + int(rng.integers(n + 1))], r, n, uncertainty=uncertainty)
    assert truth.exact(lower) <= sum(law[r:]) <= truth.exact(upper)
    return ["events"], abs(truth.exact(events.at_least(s, r, uncertainty=uncertainty, tol=tol)) - sum(law[r:])) / tol


def in_disguise(rng):
    """Rounded moments in a finer type, in a fixed format or in a container that would widen them."""
    law = some_law(rng)
    doubles = truth.rounded(truth.moments_of(law)).tolist()
    if len(set(doubles)) < 8:  # too few to show how they were rounded
        return None
    places = int(rng.integers(6, 26))
    forms = {
        "finer type": lambda: list(map(pick(rng, [Decimal, flint.arb, np.longdouble]), doubles)),
        "fixed format": lambda: list(map(f"{{:.{places}{pick(rng, 'fe')}}}".format, doubles)),
        "container": lambda: pick(
            rng, [collections.deque, lambda row: polars.DataFrame([[x] for x in row], orient="col")]
        )([1, *np.float32(doubles[1:])]),
    }
    name, tol = pick(rng, list(forms)), 10 ** rng.uniform(-14, -3)
    return [f"hidden rounding: {name}"], truth.summed_error(waring.pmf(forms[name](), tol=tol).ravel(), law) / tol


def rounding_formula(rng):
    """A formula that takes one factor from a table of rounded numbers."""
    n, p, tol = int(rng.integers(2, 60)), Fraction(int(rng.integers(1, 97)), 97), 10 ** rng.uniform(-14, -3)
    convert = pick(rng, [float, np.float32, mpmath.mpf, flint.arb])
    powers = [convert(float(p**k)) for k in range(n + 1)]
    law = waring.pmf(lambda k: 1 / (1 + k) * powers[int(k.unique_fmpz())], n, tol=tol)
    return ["hidden rounding: formula"], truth.summed_error(
        law, truth.law_of([p**k / (1 + k) for k in range(n + 1)])
    ) / tol


def mixed_types(rng):
    """Probabilities of several types in one row, under coarse contexts."""
    kinds = [np.float16, np.float32, Fraction, Decimal, mpmath.mpf]
    p = [pick(rng, kinds)(x) for x in rng.random(int(rng.integers(1, 30))) ** pick(rng, [1, 9, 1 / 9])]
    with localcontext(prec=3), mpmath.workdps(3):
        law = independent.pmf(p)
    return ["independent, mixed types"], truth.worst_relative(law, truth.composed(list(map(float, p)))) / (
        len(p) * 1e-15
    )


def _missed(ends, exact_ends, allowed):
    """Infinite if an end is on the wrong side, and otherwise how much of the allowed slack it takes."""
    gaps = exact_ends[0] - truth.exact(ends[0]), truth.exact(ends[1]) - exact_ends[1]
    return math.inf if min(gaps) < 0 else max(gaps) / (allowed + 2 * max(map(math.ulp, ends)))


def sharp_bounds(rng):
    """Against the slow simplex."""
    n, tol, uncertainty = int(rng.integers(1, 12)), 10 ** rng.uniform(-13, -3), pick(rng, [0, 0, 2**-30, 2**-4])
    mu = truth.moments_of(truth.random_law(rng, n))[: int(rng.integers(1, 8))]
    if not uncertainty and rng.random() < 0.3:
        level = 1 - 10 ** rng.uniform(-7, 0)
        exact = slow_simplex.shortfall_range(mu, n, level)
        return ["bounds, shortfall"], _missed(bounds.expected_shortfall(mu, n, level, tol=tol), exact, tol * n)
    values = pick(rng, [rng.normal(size=n + 1), rng.integers(0, 2, n + 1), 10 ** rng.uniform(-30, 30, n + 1)])
    exact = slow_simplex.expectation_range(mu, values.tolist(), Fraction(uncertainty) / (1 - Fraction(uncertainty)))
    ends = bounds.expect(mu, values, uncertainty=uncertainty, tol=tol)
    return ["bounds, sharpness"], _missed(ends, exact, tol * np.ptp(values))


def holding_bounds(rng):
    """A law lies inside the bounds from its spoiled moments, and the extreme laws reach them."""
    if is_mixture := bool(rng.integers(2)):
        n, weights = int(rng.integers(1, 60)), rng.integers(1, 9, int(rng.integers(1, 5))).tolist()
        laws = [truth.binomial(n, Fraction(int(rng.integers(98)), 97) ** pick(rng, [1, 1, 6])) for _ in weights]
        law = [np.dot(masses, np.array(weights, object)) / sum(weights) for masses in zip(*laws, strict=True)]
    else:
        law = some_law(rng)
    name, mu, uncertainty = spoiled(rng, truth.moments_of(law)[: int(rng.integers(1, 9 if is_mixture else 45))])
    if name == "formula":
        return None
    values = pick(rng, [rng.random(len(law)), 1.0 * (np.arange(len(law)) >= rng.integers(len(law)))])
    ends, extremes = (
        f(mu, values, mixture=is_mixture, uncertainty=uncertainty) for f in (bounds.expect, bounds.extremes)
    )
    mean = sum(mass * truth.exact(value) for mass, value in zip(law, values, strict=True))
    assert truth.exact(ends[0]) <= mean <= truth.exact(ends[1])
    return [f"bounds, {'mixtures' if is_mixture else 'any input'}"], np.abs(
        np.dot(extremes, values) - ends
    ).max() / 1e-9


def some_probabilities(rng, n):
    groups = [
        pick(rng, [rng.random(n), np.full(n, rng.random()), 10 ** rng.uniform(-pick(rng, [2, 20, 320]), 0, n)])
        * 10.0 ** -pick(rng, [0, 0, 0, 1, 3])
        for _ in range(3)
    ]
    p = np.choose(rng.choice(5, n, p=rng.dirichlet([1, 1, 1, 0.05, 0.05])), [groups[0], groups[1], 1 - groups[2], 0, 1])
    return pick(rng, [p, np.sort(p), 1 - p])


def of_independent(rng):
    n = int(10 ** rng.uniform(0, 4.2))
    p = some_probabilities(rng, n)
    law = truth.composed_long(p)
    k, i = int(rng.choice(np.flatnonzero(law > 1e-300))), int(rng.integers(n))
    errors = [
        truth.worst_relative(independent.pmf(p), law),
        truth.worst_relative(independent.pmf([p] * 8)[1], law),
        abs(independent.exactly(p, k) / law[k] - 1),
        abs(independent.at_least(p, k) / law[k:].sum() - 1),
        abs(independent.logpmf(p) - np.log(np.maximum(law, 1e-320)))[law > 1e-320].max() * (n > 500) / 2,
    ]
    if k > 0 and n < 3000:
        slope = independent.gradient(p, np.arange(n + 1) >= k)[i : i + 1]
        errors.append(truth.worst_relative(slope, truth.composed_long(np.delete(p, i))[k - 1 : k]) / 4)
    return ["independent"], max(errors) / (n * 1e-15)


def by_newton(rng):
    p = some_probabilities(rng, int(rng.integers(1, 80)))
    return ["Newton's method"], np.abs(independent.pmf(p, method="newton") - truth.composed_long(p)).sum() / 1e-9


def gaussian(rng):
    n, tol = int(10 ** rng.uniform(0, 2.2)), 10 ** rng.uniform(-13.6, -3)
    p = some_probabilities(rng, n) if rng.random() < 0.7 else np.full(n, 10 ** rng.uniform(-6, 0))
    loading = 1 - 10 ** rng.uniform(-pick(rng, [1, 3, 12 if n < 30 else 2]), 0, pick(rng, [1, n]))
    loading *= rng.choice([-1, 1], len(loading))
    weights = rng.integers(0, 4, n) if rng.random() < 0.2 else None
    shared = {"p": p[0], "n": n} if (p == p[0]).all() else {"p": p}
    law = credit.gaussian_copula(**shared, loading=loading, weights=weights, tol=tol)
    exact = truth.by_panels(p, loading, np.sqrt((1 - loading) * (1 + loading)), weights)
    return ["Gaussian copula"], np.abs(law - exact).sum() / tol


def student(rng):
    """Each name's own probability is known exactly."""
    p, tol = some_probabilities(rng, 4), 10 ** rng.uniform(-12, -4)
    df = {name: pick(rng, [None, 2 + 10 ** rng.uniform(-2, 2)]) for name in ("df_market", "df_name")}
    rho = pick(rng, [rng.random(), 1 - 10 ** rng.uniform(-9, 0), 10 ** rng.uniform(-9, 0)])
    law = credit.student_copula(p, rho, weights=[1, 2, 4, 8], tol=tol, **df)
    return ["Student copula, marginals"], 2 * np.abs(law @ (np.arange(16)[:, None] >> np.arange(4) & 1) - p).max() / tol


def t_marginals(rng):
    p, tol, df = some_probabilities(rng, 4), 10 ** rng.uniform(-12, -4), 10 ** rng.uniform(0, pick(rng, [1, 3, 17]))
    rho = pick(rng, [0, rng.random(), 1 - 10 ** rng.uniform(-9, 0), 10 ** rng.uniform(-9, 0)])
    law = credit.t_copula(p, rho, df, weights=[1, 2, 4, 8], tol=tol)
    return ["t copula, marginals"], 2 * np.abs(law @ (np.arange(16)[:, None] >> np.arange(4) & 1) - p).max() / tol


def clayton(rng):
    n, tol = int(rng.integers(1, 6)), 10 ** rng.uniform(-13, -3)
    p, weights = some_probabilities(rng, n), rng.integers(0, 4, n).tolist()
    theta = 10 ** rng.uniform(*pick(rng, [(-2, 2), (-20, 18)]))
    law = credit.clayton_copula(p, theta, weights=weights, tol=tol)
    return ["Clayton copula"], np.abs(law - slow_credit.clayton(p, theta, weights)).sum() / tol


def derivatives(rng):
    n, tol = int(rng.integers(2, 8)), 10 ** rng.uniform(-11, -3)
    p, weights = some_probabilities(rng, n).clip(1e-200, 1 - 1e-15), rng.integers(1, pick(rng, [2, 5]), n)
    rho = pick(rng, [rng.random(), 1 - 10 ** rng.uniform(-6, 0), 10 ** rng.uniform(-12, 0)])
    values = rng.random(weights.sum() + 1)
    risk = credit.gradient(p, rho, values, weights=weights, tol=tol)
    by_p = abs(risk.p[0] - slow_credit.slope_by_p(p, rho, values, weights, 0))
    by_rho = abs(risk.rho - slow_credit.slope_by_rho(p, rho, values, weights)) * math.sqrt(1 - rho) / n
    return ["Gaussian derivatives"], max(by_p, by_rho) / (tol * np.ptp(values))


def integrated(rng):
    n, (a, b), tol = int(10 ** rng.uniform(0, 3)), 10 ** rng.uniform(-5, 7, 2), 10 ** rng.uniform(-12, -4)
    return ["mixture.integrate"], np.abs(
        mixture.integrate(n, scipy.stats.beta(a, b), tol=tol) - mixture.beta(n, a, b)
    ).sum() / tol


FAMILIES = [from_moments] * 6 + [in_lanes, in_band, last_bit, from_logs, enclosures, logarithms, from_sums]
FAMILIES += [in_disguise, rounding_formula, mixed_types, sharp_bounds, holding_bounds, holding_bounds]
FAMILIES += [of_independent, of_independent, by_newton, gaussian, gaussian, student, integrated]
FAMILIES += [t_marginals, clayton, derivatives, *attack_loans.FAMILIES, *attack_credit.FAMILIES]

if __name__ == "__main__":
    sys.exit(search(FAMILIES, *map(int, sys.argv[1:])))
