"""Compound and base correlations, from the quotes of adjacent tranches."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks
from ..._core import public
from .._models.gaussian import gaussian_copula
from .legs import Legs, Schedule
from .tranches import tranche_bounds

_GRID = (0, 0.03, 0.08, 0.15, 0.24, 0.35, 0.47, 0.6, 0.72, 0.84, 0.93, 0.98, 0.998, 1)
_PRICE_TOL = 1e-9  # of the tranche's notional


class _NoRoot(Exception):
    """The message completes "the tranche from A to B ..."."""


def _lowest_root(miss: Callable[[float], float]) -> float | None:
    """Walk up the grid until the sign changes. Where the function turns back before that, look at the turn."""
    import scipy.optimize

    sign = np.sign(miss(0))
    for before, here, after in zip((0, *_GRID), _GRID, (*_GRID[1:], 1), strict=False):
        if sign * miss(after) <= 0:
            bracket = here, after
        elif sign * miss(here) <= min(sign * miss(before), sign * miss(after)):
            options = {"xatol": 1e-7}
            turn = scipy.optimize.minimize_scalar(lambda x: sign * miss(x), bounds=(before, after), options=options).x
            if sign * miss(turn) > 0:
                nearest = min(here, turn, key=lambda x: abs(miss(x)))
                if abs(miss(nearest)) <= _PRICE_TOL / 2:
                    return float(nearest)
                continue
            bracket = before, turn
        else:
            continue
        # Near 1 a price moves like √(1 - rho), so solve for the angle.
        angles = np.arcsin(np.sqrt(bracket))
        at = {angles[0]: bracket[0], angles[1]: bracket[1]}
        angle = scipy.optimize.brentq(lambda a, at=at: miss(at.get(a, np.sin(a) ** 2)), *angles, xtol=1e-11)
        return float(at.get(angle, np.sin(angle) ** 2))
    return None


def _solve(legs_at: Callable[[float], Legs], spread: float, upfront: float) -> float:
    seen: dict[float, Legs] = {}

    def miss(rho: float) -> float:
        if rho not in seen:
            seen[rho] = legs_at(rho)
        return float(seen[rho].upfront(spread) - upfront)

    if abs(miss(1) - miss(0)) < _PRICE_TOL and abs(miss(0.35) - miss(0)) < _PRICE_TOL:
        raise _NoRoot("has the same price at every correlation, so its quote implies none")
    if (root := _lowest_root(miss)) is not None:
        return root
    if upfront:
        quotes = [legs.upfront(spread) for legs in seen.values()]
        quoted, kind = f"an upfront of {upfront:g} with a spread of {spread:g}", "upfronts"
    else:
        quotes, quoted, kind = [legs.spread for legs in seen.values()], f"a spread of {spread:g}", "spreads"
    raise _NoRoot(
        f"has {quoted}, but correlations from 0 to 1 give only {kind} from {min(quotes):.6g} to {max(quotes):.6g}"
    )


def _correlations(
    legs_of: Callable[[float, float, float], Legs],
    points: Array,
    spreads: Array,
    upfronts: Array,
    base: bool,
    out: Array,
) -> None:
    """legs_of(attach, detach, rho) prices a tranche."""
    below = Legs(0.0, 0.0)  # the equity tranche up to `attach`, times its notional
    for i, (attach, detach) in enumerate(itertools.pairwise(points.tolist())):

        def legs_at(rho: float, attach: float = attach, detach: float = detach, below: Legs = below) -> Legs:
            if not base:
                return legs_of(attach, detach, rho)
            equity, width = legs_of(0.0, detach, rho), detach - attach
            return Legs(
                (detach * equity.protection - below.protection) / width,
                (detach * equity.annuity - below.annuity) / width,
            )

        try:
            out[i] = _solve(legs_at, spreads[i], upfronts[i])
        except _NoRoot as fault:
            raise checks.bad_value(
                "spread", (i,), f"is for the tranche from {attach:g} to {detach:g}, which {fault}"
            ) from None
        if base:
            equity = legs_of(0.0, detach, out[i])
            below = Legs(detach * equity.protection, detach * equity.annuity)


def _quotes(name: str, value: Any, low: float, meaning: str, count: int) -> Array:
    quotes = arrays.within(name, value, low, 1, meaning)
    return (
        np.full(count, quotes)
        if quotes.ndim == 0
        else arrays.row_of(name, quotes, "a quote for each tranche between the points", count)
    )


@public("waring.credit")
def implied_correlation(
    p: Any,
    times: Any,
    points: Any,
    unit: Any,
    spread: Any,
    *,
    upfront: Any = 0,
    base: bool = False,
    n: int | None = None,
    weights: Any = None,
    rate: Any = None,
    discount: Any = None,
) -> Array:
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
        Each tranche's yearly premium, and what its buyer pays at the start. Both are fractions. A number serves all.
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
    schedule, base = Schedule(times, rate, discount), checks.flag("base", base)
    given, depth = arrays.probabilities("p", p), 2 if n is None else 1
    if given.ndim < depth or given.shape[-depth] != len(schedule.years):
        shape = f"(..., {len(schedule.years)}{', names' * (n is None)})"
        raise ValueError(f"p must have the shape {shape}, with an entry for each of the times, not {given.shape}")
    edges = arrays.within("points", points, 0, 1, "a share of the pool, in [0, 1]", percent=True).astype(float)
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise checks.bad_value("points", (), "must be one rising row, such as [0, 0.03, 0.07]")
    if base and edges[0] > 0:
        raise checks.bad_value(
            "points", (), "must rise from 0: a base correlation needs the quotes of all lower tranches"
        )
    count = len(edges) - 1
    spreads = _quotes("spread", spread, 0, "a yearly fraction such as 0.05; divide basis points by 10,000", count)
    upfronts = _quotes("upfront", upfront, -1, "a share of the notional; divide a percentage by 100", count)
    size = gaussian_copula(np.zeros(given.shape[given.ndim - depth + 1 :]), 0, n=n, weights=weights).shape[-1]
    units = tranche_bounds(0, 1, unit, size)[2]

    def solve(p: Array, curve: Array, unit: Array, spreads: Array, upfronts: Array, out: Array) -> None:
        laws_at = functools.lru_cache(2 * len(_GRID))(functools.partial(gaussian_copula, p, n=n, weights=weights))
        dates = Schedule(times, curve, None) if discount is None else Schedule(times, None, curve)

        def legs_of(attach: float, detach: float, rho: float) -> Legs:
            return dates.price(laws_at(rho), np.asarray(attach), np.asarray(detach), np.asarray(unit))

        _correlations(legs_of, edges, spreads, upfronts, base, out)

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
    return batch.map_rows(kernel, rows, (count,), 1e9)
