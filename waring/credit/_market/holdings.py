"""What a pool holds, and what its past defaults have taken from it. All amounts are shares of the original pool."""

import functools

import numpy as np

from ..._common import Array
from .amounts import Amounts

# Shares are sums of rounded numbers. One smaller than this is taken for 0.
ROUNDING = 1e-13


class Holdings:
    """The names that have not defaulted.

    shares[name] are their notionals. rates[name, outcome] are their possible recoveries, from the lowest up, with
    probabilities[name or 1, outcome]. `lost` and `recovered` are the totals of past defaults.
    """

    def __init__(
        self, shares: Array, rates: Array, probabilities: Array, lost: float = 0.0, recovered: float = 0.0
    ) -> None:
        self.shares = shares
        self.rates = rates
        self.probabilities = probabilities
        self.lost = lost
        self.recovered = recovered
        self.left = 1 - lost - recovered
        self.losses = Amounts(shares[:, None] * (1 - rates), probabilities)
        self.mean_recovered = shares * self.mean_recovery()  # by each name's default
        self.most_recovered = float(shares @ rates[:, -1])  # if all default

    def arguments(self) -> dict[str, object]:
        """What makes these holdings again."""
        return {name: getattr(self, name) for name in ("shares", "rates", "probabilities", "lost", "recovered")}

    def weights(self) -> Array:
        """Each name's share of what is left."""
        return self.shares / self.shares.sum()

    def mean_recovery(self) -> Array:
        return (self.rates * self.probabilities).sum(axis=1)

    @functools.cached_property
    def recoveries(self) -> Amounts:
        """Unlike `losses`, few calls need these."""
        return Amounts(self.shares[:, None] * self.rates, self.probabilities)

    def caps(self, points: Array) -> Array:
        """The notional that is left below each point of the original pool.

        Losses have worn the pool away from the bottom, and recoveries from the top.
        """
        caps = points - self.lost
        caps = np.where(caps < ROUNDING, 0.0, caps)
        return np.where(caps > self.left - ROUNDING, self.left, caps)

    def after_default(self, row: int, recovery: float) -> Holdings:
        share = float(self.shares[row])
        has_own_probabilities = len(self.probabilities) > 1
        return Holdings(
            shares=np.delete(self.shares, row),
            rates=np.delete(self.rates, row, axis=0),
            probabilities=np.delete(self.probabilities, row, axis=0) if has_own_probabilities else self.probabilities,
            lost=self.lost + share * (1 - recovery),
            recovered=self.recovered + share * recovery,
        )
