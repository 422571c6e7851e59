"""A proved lower bound on ±B(θ) - p(θ) over the whole of [0, 1].

B(θ) = Σ_k v_k C(n, k) θ^k (1 - θ)^(n-k) is the expectation of v under a binomial law, and p is a polynomial of low
degree. On any interval a polynomial lies above the least of its Bernstein coefficients there, and halving the
interval brings that bound four times as close. Both polynomials are halved in fixed point, so no error can grow.

A point θ is the integer θ 2^DEPTH, and an interval goes by the name of its middle.
"""

import functools
import math

import numpy as np
from flint import fmpq, fmpq_mat

from .._common import Array
from .._common.interrupt import checkpoint
from .._core.mixture import halved
from ._program import Rational

DEPTH = 1200
ONE = 1 << DEPTH
B_BITS = 61  # after the point, in the coefficients of B
_P_BITS = 90  # and in those of p
_MOST_INTERVALS = 4096  # of one length


@functools.lru_cache(maxsize=4)
def _elevation(m: int, n: int) -> Array:
    """The matrix that turns Bernstein coefficients of the degree m into those of the degree n."""
    total = math.comb(n, m)
    return np.array([[math.comb(k, i) * math.comb(n - k, m - i) / total for k in range(n + 1)] for i in range(m + 1)])


@functools.lru_cache(maxsize=4)
def _from_powers(m: int) -> Rational:
    """The matrix that turns coefficients of θ^j into Bernstein coefficients."""
    return fmpq_mat([[fmpq(math.comb(i, j), math.comb(m, j)) for i in range(m + 1)] for j in range(m + 1)])


def _halves(rows: Array) -> Array:
    """`halved` for rows of Python's integers. The halves of row i are rows 2i and 2i + 1."""
    count, size = rows.shape
    halves = np.empty((count, 2, size), object)
    for step in range(size):
        halves[:, 0, step], halves[:, 1, size - 1 - step] = rows[:, 0] >> step, rows[:, -1] >> step
        rows = rows[:, 1:] + rows[:, :-1]
    return halves.reshape(2 * count, size)


class Bernstein:
    """B, for values from 0 to `span`, divided by that. It keeps its coefficients on each interval visited."""

    def __init__(self, values: list[int], span: int) -> None:
        self.n = len(values) - 1
        self._pieces = {ONE // 2: np.array([(value << B_BITS) // span for value in values], np.int64)}
        self._depth = 0

    @property
    def error(self) -> float:
        """The most by which any coefficient so far is too low, and a unit for those of p."""
        return (2 + self._depth * self.n / 2) * 2.0**-B_BITS

    def _piece(self, middle: int) -> Array:
        # Go up to an interval that is known, and halve from there down.
        parents, interval = [], middle
        while interval not in self._pieces:
            half = interval & -interval
            interval = (interval - half) | 2 * half
            parents.append(interval)
        for parent in reversed(parents):
            quarter = (parent & -parent) // 2
            self._pieces[parent - quarter], self._pieces[parent + quarter] = halved(self._pieces[parent])
            self._depth = max(self._depth, DEPTH - quarter.bit_length())
        return self._pieces[middle]

    def at(self, point: int) -> int:
        """B at a point, times 2^B_BITS."""
        if point in (0, ONE):
            return int(self._pieces[ONE // 2][0 if point == 0 else -1])
        return int(self._piece(point + (point & -point) // 2)[0])

    def least_above(self, powers: list[Rational], sign: int, allowance: float) -> tuple[float, list[int]]:
        """A lower bound on sign·B - Σ_j powers[j] θ^j, and the points that were looked at on the way.

        The bound is above -allowance, or else near the value at one of those points.
        """
        m = len(powers) - 1
        start = (fmpq_mat([powers]) * _from_powers(m) * 2**_P_BITS).entries()
        rows, middles = np.array([[int(x.floor()) for x in start]], object), [ONE // 2]
        least, points = math.inf, []
        while middles:
            checkpoint()
            # Each interval has a unit of its own, in case p is too large there for a double.
            shifts = [max(int(size).bit_length() - 900, 0) for size in np.abs(rows).max(axis=1)]
            units = np.ldexp(1.0, -np.array(shifts))
            p = (rows >> np.array(shifts, object)[:, None]).astype(float) * 2.0**-_P_BITS
            b = np.array(list(map(self._piece, middles))) * (sign * 2.0**-B_BITS * units[:, None])
            gaps = b - p @ _elevation(m, self.n)
            noise = (m + 8) * 2.0**-53 * np.abs(p).max(axis=1) + 2.0**-51 * np.abs(b).max(axis=1)
            bounds = gaps.min(axis=1) - noise - self.error
            split = bounds < np.minimum(-allowance * units, 1.1 * np.minimum(gaps[:, 0], gaps[:, -1]))
            quarter = (middles[0] & -middles[0]) // 2
            split &= quarter > 1 and len(middles) < _MOST_INTERVALS
            least = min(least, np.where((units < 1) & (bounds < 0), -np.inf, bounds)[~split].min(initial=np.inf))
            halving = [middle for middle, is_split in zip(middles, split.tolist(), strict=True) if is_split]
            points += halving
            rows, middles = (
                _halves(rows[split]),
                [x for middle in halving for x in (middle - quarter, middle + quarter)],
            )
        return float(least), points
