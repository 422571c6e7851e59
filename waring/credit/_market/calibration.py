"""From quotes to parameters: base correlations, and the power that matches the curves to an index."""

from typing import NamedTuple

import numpy as np

from ..._common import Array, Reals, arrays, checks
from ..._common.labels import check_order
from ..._common.roots import newton
from .._pricing.correlation_root import ModelQuote, NoRoot, correlation_root
from .._pricing.implied import check_base_points, for_each_tranche, tranche_upfronts
from .._pricing.premiums import premiums
from .._pricing.tranches import rising_points
from .base_correlation import BaseCorrelation
from .contract import Contract, Price
from .curves import Curves, Nodes, NoHazardRate, Quotes, bootstrap
from .holdings import Holdings
from .tranches import BaseLegs, Tranches, Valuation

_FIRST_GUESS = 0.4  # for the equity tranche. Each later tranche starts from the correlation below it.
_FIRST_STEP = 0.1  # of the way from the guess to 1, or to 0. It only has to give a slope.
_SECANT_STEPS = 12  # an ordinary quote takes five or six. Any that takes more goes to the slower, surer search.
# Where the upfront changes less than this from rho = 0 to 1, the search must decide whether the quote implies anything.
_LEAST_SLOPE = 1e-6
_MISS_SHARE = 0.1  # of a price's error: the quick search ends when it misses the quote by no more
_HIGHEST_POWER = 1e6  # it takes a spread of 0.1 bp to 1000%
_INDEX_TOL = 1e-13  # of the upfront: a few hundred roundings


class _QuotedTranche(NamedTuple):
    """One tranche, as a function of the correlation at its detachment point."""

    valuation: Valuation
    below: BaseLegs  # of the base tranche at its attachment point, which are known by now
    cap: Array  # of the base tranche at its detachment point, in an array of one element
    tol: Array  # of its capped means, likewise
    notional: float
    coupon: float
    upfront: float

    def base_legs(self, rho: float) -> BaseLegs:
        return self.valuation.gaussian_legs(self.cap, np.array([rho]), self.tol)

    def quote_from(self, base: BaseLegs) -> ModelQuote:
        contract = self.valuation.contract
        protection = (base.protection - self.below.protection) / self.notional
        clean_annuity = contract.clean_annuity((base.annuity - self.below.annuity) / self.notional)
        upfront = contract.upfront(protection, clean_annuity, self.coupon)
        return ModelQuote(upfront=upfront.item(), spread=(protection / clean_annuity).item())

    def quote_at(self, rho: float) -> ModelQuote:
        return self.quote_from(self.base_legs(rho))


class _Root(NamedTuple):
    rho: float
    base: BaseLegs


def _by_secants(tranche: _QuotedTranche, guess: float) -> _Root | None:
    """The quick search, for the usual case: the upfront falls steadily as rho rises, and the root is inside (0, 1)."""
    tol = _MISS_SHARE * tranche.valuation.price_error
    last_rho = guess
    last_miss = tranche.quote_at(guess).upfront - tranche.upfront
    rho = guess + _FIRST_STEP * (1 - guess) if last_miss > 0 else guess - _FIRST_STEP * guess
    for _ in range(_SECANT_STEPS):
        if rho == last_rho:
            break
        base = tranche.base_legs(rho)
        miss = tranche.quote_from(base).upfront - tranche.upfront
        slope = (miss - last_miss) / (rho - last_rho)
        if slope > -_LEAST_SLOPE:
            break
        if abs(miss) <= tol:
            return _Root(rho, base)
        last_rho, last_miss = rho, miss
        # Go at most halfway to 0 or to 1.
        rho = min(max(rho - miss / slope, rho / 2), (rho + 1) / 2)
    return None


def _root(tranche: _QuotedTranche, guess: float) -> _Root:
    root = _by_secants(tranche, guess)
    if root is not None:
        return root
    rho = correlation_root(tranche.quote_at, tranche.coupon, tranche.upfront, tranche.valuation.price_error)
    return _Root(rho, tranche.base_legs(rho))


def _informative_tranches(holdings: Holdings, edges: Array) -> Array:
    """The indexes of the tranches whose quotes imply a correlation. They are adjacent.

    A tranche that past defaults have wiped out has no quote. One that ends at the top of the pool completes a base
    tranche with the same price at every correlation; it is kept only if it is alone, for the search to say so.
    """
    caps = holdings.caps(edges)
    check_base_points(caps)
    alive = np.flatnonzero(caps[1:] > caps[:-1])
    if not len(alive):
        problem = f"end at {edges[-1]:g}, but past defaults have lost {holdings.lost:.6g} of the pool"
        raise checks.bad_value("points", (), f"{problem}, so no tranche is left")
    if len(alive) > 1 and caps[-1] == holdings.left:
        return alive[:-1]
    return alive


def _quote_row(name: str, quotes: Reals, count: int, used: Array) -> Array:
    """A number, or a row of `count` quotes. Those that are not used may be missing, and become 0."""
    given = arrays.reals(name, quotes)
    if given.ndim == 0:
        return given
    if given.ndim > 1:
        raise ValueError(f"{name} must be a number or one row, not of shape {given.shape}")
    row = np.zeros(count)
    row[used] = for_each_tranche(name, given, count)[used]
    return row


def base_correlation(
    holdings: Holdings, curves: Curves, contract: Contract, points: Reals, coupon: Reals, upfront: Reals
) -> BaseCorrelation:
    edges = rising_points(points)
    count, used = len(edges) - 1, _informative_tranches(holdings, edges)
    check_order(coupon=coupon, upfront=upfront)
    coupons = np.broadcast_to(premiums("coupon", _quote_row("coupon", coupon, count, used)), count)
    upfronts = np.broadcast_to(tranche_upfronts(_quote_row("upfront", upfront, count, used)), count)
    tranches = Tranches(holdings, edges[used], edges[used + 1], coupons[used])
    valuation = Valuation(holdings, curves, contract, tranches)

    root = _Root(_FIRST_GUESS, BaseLegs(np.zeros(1), np.zeros(1)))
    found = []
    for i, place in enumerate(used.tolist()):
        tranche = _QuotedTranche(
            valuation,
            below=root.base,
            cap=tranches.caps[[i + 1]],
            tol=valuation.tols[[i + 1]],
            notional=float(tranches.notionals[i]),
            coupon=float(coupons[place]),
            upfront=float(upfronts[place]),
        )
        try:
            root = _root(tranche, guess=root.rho)
        except NoRoot as fault:
            raise checks.bad_value("upfront", (place,), f"is for {tranches.describe((i,))}, which {fault}") from None
        found.append(root.rho)
    return BaseCorrelation(tranches.detach, found)


def index_price(curves: Curves, weights: Array, contract: Contract, coupon: Array | float) -> Price:
    legs = curves.legs(contract)
    return contract.price(weights @ legs.protection, weights @ legs.annuity, coupon)


def upfront_of_spread(
    holdings: Holdings, contract: Contract, maturity: np.datetime64, coupon: float, spread: float
) -> float:
    """The market's conversion: the upfront of one name with this flat par spread and the pool's mean recovery."""
    nodes = Nodes(contract.discounting, np.array([maturity]))
    losses = np.array([1 - holdings.weights() @ holdings.mean_recovery()])
    quotes = Quotes(coupons=np.array([[spread]]), upfronts=np.zeros((1, 1)))
    try:
        hazards = bootstrap(nodes, quotes, losses)
    except NoHazardRate as fault:
        raise checks.bad_value("spread", (), f"= {spread:g} {fault}") from None
    name = Curves(nodes, hazards, np.ones((1, 1), bool), losses)
    return float(index_price(name, np.ones(1), contract, coupon).upfront)


def index_power(curves: Curves, weights: Array, contract: Contract, coupon: float, upfront: float) -> float:
    """The power of the survival curves at which the index has this upfront."""

    def upfront_at(power: float) -> float:
        return float(index_price(curves.to_the_power(power), weights, contract, coupon).upfront)

    lowest, highest = upfront_at(0), upfront_at(_HIGHEST_POWER)
    if not lowest - _INDEX_TOL <= upfront <= highest + _INDEX_TOL:
        raise ValueError(
            f"the index is quoted at an upfront of {upfront:.6g} with a coupon of {coupon:g}, "
            f"but powers of the survival curves give only upfronts from {lowest:.6g} to {highest:.6g}"
        )

    def step_at(powers: Array, _: Array) -> tuple[Array, Array]:
        power = powers.item()
        miss = upfront_at(power) - upfront
        by_hazards = curves.to_the_power(power).legs_by_hazards(contract)
        slopes = contract.upfront(by_hazards.protection, by_hazards.annuity, coupon)
        slope = weights @ (slopes * curves.hazards).sum(axis=1)
        sign = 0.0 if abs(miss) <= _INDEX_TOL else np.sign(miss)
        return np.array([sign]), np.array([miss / slope])

    powers = np.ones(1)
    # If the steps run out, halving has shrunk the bracket to nothing, so the power is as good as it can be.
    newton(step_at, powers, low=np.zeros(1), high=np.full(1, _HIGHEST_POWER))
    return powers.item()
