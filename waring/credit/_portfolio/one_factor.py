"""The loss on one grid, with one factor. Only the nodes whose laws reach the losses in question are worked out."""

import numpy as np

from ..._common import Array
from .loans import REACH, Grid, Loans, nodes


class OneFactor:
    """The part of the law that matters: `law` on the grid, out of a `mass` whose losses add up to `mean`.

    All other mass is below the losses in question. `previous`, a coarser one, tells which nodes those are.
    """

    def __init__(self, loans: Loans, grid: Grid, bottom: float, previous: "OneFactor | None") -> None:
        self._loans, self._grid = loans, grid
        self._window = low, high = previous._window_for(bottom, grid.top) if previous else (-REACH - 1, REACH + 1)
        step, self.has_gaps = loans.step(grid, max(low, -REACH), min(high, REACH))
        z, weights = nodes(step)
        inside, beyond = (low < z) & (z < high), z >= high
        self._inside, self._upper = (z[inside], weights[inside]), (z[z > low], weights[z > low])
        self.law, self._notes = loans.laws(grid, *self._inside)
        self.mass = float(self._upper[1].sum())
        self.mean = float(self._upper[1] @ np.append(self._notes[:, 0], loans.means(z[beyond])[0]))

    def _window_for(self, bottom: float, top: float) -> tuple[float, float]:
        """The last node whose loss stays below `bottom`, and the first whose loss stays above `top`."""
        z, (_, least, greatest) = self._inside[0], self._notes.T
        reaching = np.flatnonzero((greatest >= bottom) & (least <= top))
        if not reaching.size:
            return self._window
        first, last = reaching[0] - 1, reaching[-1] + 1
        return z[first] if first >= 0 else self._window[0], z[last] if last < len(z) else self._window[1]

    def in_tail(self, payoff: Array, size: int) -> Array:
        """E[1 - payoff; the loan defaults] for each loan. The payoff is 1 below the losses in question."""
        shares = np.zeros(size)
        below = self._loans.shares(self._grid, *self._inside, payoff)
        shares[self._loans.places] = self._loans.means(*self._upper)[1] - below
        return shares
