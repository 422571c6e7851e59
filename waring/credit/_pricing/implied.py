"""Compound and base correlations, from the quotes of adjacent tranches."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._core import public
from .._models.gaussian import gaussian_copula
from .correlation_root import GRID, QUOTE_TOL, ModelQuote, NoRoot, correlation_root
from .legs import Legs, Schedule
from .premiums import premiums, present
from .tranches import rising_points, tranche_bounds

_WORK = 1e9  # operations for a row: so many that each row is a block of its own

# legs_of(attach, detach, rho) prices a tranche at one correlation.
_Pricer = Callable[[float, float, float], Legs]


def _base_legs(legs_of: _Pricer, rho_at_attach: float, attach: float, detach: float, rho: float) -> Legs:
    """A tranche as the difference of two that attach at 0, each at its own correlation."""
    upper = legs_of(0.0, detach, rho)
    if attach == 0:
        return upper
    lower = legs_of(0.0, attach, rho_at_attach)
    width = detach - attach
    return Legs(
        protection=(detach * upper.protection - attach * lower.protection) / width,
        annuity=(detach * upper.annuity - attach * lower.annuity) / width,
    )


def _correlation(legs_at: Callable[[float], Legs], spread: float, upfront: float) -> float:
    def quote_at(rho: float) -> ModelQuote:
        legs = legs_at(rho)
        # Not legs.upfront, which may warn of a high spread. Here a slip is noticed, since it leaves no root.
        return ModelQuote(upfront=float(legs.protection - spread * legs.annuity), spread=float(legs.spread))

    return correlation_root(quote_at, spread, upfront, QUOTE_TOL)


def _correlations(legs_of: _Pricer, points: Array, spreads: Array, upfronts: Array, *, base: bool) -> list[float]:
    found: list[float] = []
    rho = 0.0  # of the tranche below; the first has none, and does not use it
    for i, (attach, detach) in enumerate(itertools.pairwise(points.tolist())):
        if base:
            legs_at = functools.partial(_base_legs, legs_of, rho, attach, detach)
        else:
            legs_at = functools.partial(legs_of, attach, detach)
        try:
            rho = _correlation(legs_at, spreads[i], upfronts[i])
        except NoRoot as fault:
            problem = f"is for the tranche from {attach:g} to {detach:g}, which {fault}"
            raise checks.bad_value("spread", (i,), problem) from None
        found.append(rho)
    return found


def for_each_tranche(name: str, quotes: Array, count: int) -> Array:
    """Rows of `count` quotes. One number serves all tranches."""
    if quotes.ndim == 0:
        return np.full(count, quotes)
    return arrays.row_of(name, quotes, "a quote for each tranche between the points", count)


def tranche_upfronts(upfront: Reals) -> Array:
    meaning = "a share of the notional; divide a percentage by 100"
    return arrays.within("upfront", present("upfront", upfront), -1, 1, meaning)


def check_base_points(notionals_below: Array) -> None:
    """No notional may lie below the first point. Without past defaults, the notionals are the points themselves."""
    if notionals_below[0] > 0:
        raise checks.bad_value(
            "points", (), "must rise from 0: a base correlation needs the quotes of all lower tranches"
        )


@public("waring.credit")
def implied_correlation(
    p: Reals,
    times: Reals,
    points: Reals,
    unit: Reals,
    spread: Reals,
    *,
    upfront: Reals = 0,
    base: bool = False,
    n: int | None = None,
    weights: Reals | None = None,
    rate: Reals | None = None,
    discount: Reals | None = None,
) -> Floats:
    """Compound or base correlations: those at which the Gaussian copula reproduces the quotes of tranches.

    Parameters
    ----------
    p : array_like of shape (..., len(times), names), or (..., len(times)) with `n`
        The probability that each name has defaulted by each time.
    times, unit, rate, discount
        As in `tranche`.
    points : array_like
        0, K_1, K_2, ...: the shares of the pool that bound the tranches. Compound correlations may start above 0.
    spread, upfront : array_like of shape (..., len(points) - 1)
        Each tranche's yearly premium, and what its buyer pays at the start. Both are fractions, and a spread may
        be up to 10. A number serves all.
    base : bool
        False gives compound correlations: one rho for each tranche by itself, the lower where two fit. True gives base
        correlations: each tranche is priced as the difference of two equity tranches, each at its own rho.
    n, weights
        As in `gaussian_copula`.

    Returns
    -------
    ndarray of shape (..., len(points) - 1)
        Each gives back its tranche's upfront to about 1e-9 of the notional.

    Raises
    ------
    ValueError
        If no correlation gives a quote; the message has the range that they do give. Or if every one does, as for a
        base correlation at a point that no loss can pass.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> times = np.arange(1, 21) / 4
    >>> p = waring.credit.default_probabilities([0.0023], [5], times, 0.4, rate=0.03)
    >>> quotes = {"spread": [0.05, 0.004159], "upfront": [0.1034, 0]}
    >>> waring.credit.implied_correlation(p, times, [0, 0.03, 0.06], 0.6 / 125, **quotes, base=True, n=125, rate=0.03)
    array([0.1767..., 0.2841...])
    """
    schedule = Schedule(times, rate, discount)
    base = checks.flag("base", base)
    given = arrays.probabilities("p", p)
    dates = len(schedule.years)
    if n is None:
        depth, shape = 2, f"(..., {dates}, names)"
    else:
        depth, shape = 1, f"(..., {dates})"
    if given.ndim < depth or given.shape[-depth] != dates:
        raise ValueError(f"p must have the shape {shape}, with an entry for each of the times, not {given.shape}")
    edges = rising_points(points)
    if base:
        check_base_points(edges)
    count = len(edges) - 1
    spreads = for_each_tranche("spread", premiums("spread", spread), count)
    upfronts = for_each_tranche("upfront", tranche_upfronts(upfront), count)
    # A law in which nothing defaults has the same size as the others, and its call checks `n` and `weights`.
    no_defaults = np.zeros(given.shape[-1]) if n is None else 0.0
    size = gaussian_copula(no_defaults, 0, n=n, weights=weights).shape[-1]
    units = tranche_bounds(0, 1, unit, size).unit

    def solve(p: Array, curve: Array, unit: Array, spreads: Array, upfronts: Array, out: Array) -> None:
        # Every tranche tries the points of the grid, so keep their laws, and as many again for the search.
        laws_at = functools.lru_cache(2 * len(GRID))(functools.partial(gaussian_copula, p, n=n, weights=weights))
        if discount is None:
            own_schedule = Schedule(times, rate=curve, discount=None)
        else:
            own_schedule = Schedule(times, rate=None, discount=curve)

        @functools.cache
        def legs_of(attach: float, detach: float, rho: float) -> Legs:
            return own_schedule.price(laws_at(rho), np.asarray(attach), np.asarray(detach), np.asarray(unit))

        out[:] = _correlations(legs_of, edges, spreads, upfronts, base=base)

    def kernel(*blocks: Array) -> dict[int, Exception]:
        errors: dict[int, Exception] = {}
        for row, arguments in enumerate(zip(*blocks, strict=True)):
            try:
                solve(*arguments)
            except ValueError as error:
                errors[row] = error
        return errors

    rows = batch.broadcast(
        p=(given, depth), **schedule.curve, unit=(units, 0), spread=(spreads, 1), upfront=(upfronts, 1)
    )
    return batch.map_rows(kernel, rows, (count,), _WORK)
