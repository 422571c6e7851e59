"""All laws on 0..n with the given moments, which are μ_j = Σ_k P[N = k] C(k, j) / C(n, j)."""

import functools
import itertools

import numpy as np
from flint import fmpq_poly

from .._common import Array
from ._family import End, Unreachable, Values
from ._program import GREATEST, LEAST, Box, Grid, Polynomial, Rational, Vertex, rational, to_float
from ._simplex import Simplex

# Grids of up to this many cells are kept for the next call. Keeping larger ones would tie up too much memory.
_CACHED_CELLS = 20_000
# An expectation nearer than this share of the span to 0, or to the span, no longer tightens the tolerance.
_SMALLEST_SHARE = rational(2.0**-100)


def _counts_grid(n: int, m: int) -> Grid:
    """The counts 0..n with table[j][k] = C(k, j), by Pascal's rule."""
    table = [[1] * (n + 1)]
    for _ in range(m):
        table.append([0, *itertools.accumulate(table[-1][:-1])])
    return Grid(np.arange(n + 1) / max(n, 1), table)


_cached_grid = functools.lru_cache(maxsize=16)(_counts_grid)


def _dual_polynomial(dual: list[Rational], excess: Rational, sign: int) -> Polynomial:
    """sign · (Σ_j dual[j] C(k, j) - excess), as a polynomial in k."""
    total, binomial = fmpq_poly([-excess]), fmpq_poly([1])
    for j, y in enumerate(dual):
        total += y * binomial
        binomial *= fmpq_poly([-j, 1], j + 1)
    return sign * total


class Counts:
    """The family of all laws on 0..n whose moments are in the box. Raises Unreachable if there is none."""

    def __init__(self, box: Box, n: int) -> None:
        m = len(box.lows) - 1
        grid = _cached_grid(n, m) if n * (m + 1) <= _CACHED_CELLS else _counts_grid(n, m)
        self.n = n
        self._simplex = Simplex(grid, box)
        missed = self._simplex.meet_all_moments()
        if missed is not None:
            limit = missed.sign * missed.nearest.cost / grid.scales[missed.j]
            raise Unreachable(missed.j, limit, missed.sign)
        # Each search starts where the last one of its sign ended, since the next values are often like the last.
        self._latest = dict.fromkeys((LEAST, GREATEST), self._simplex.vertex)

    def _law(self, vertex: Vertex) -> Array:
        law = np.zeros(self.n + 1)
        law[list(vertex.nodes)] = list(map(to_float, vertex.weights))
        return law

    def end(self, values: Values, sign: int, tol: float) -> End:
        """See `Family.end`."""
        half_tol = rational(tol) / 2

        def allowance(cost: Rational) -> Rational:
            """Take `tol` relative to the distance from 0 or the span. A small tail then keeps its digits."""
            distance = min(abs(cost), values.span - abs(cost))
            return half_tol * max(distance, _SMALLEST_SHARE * values.span)

        costs = values.costs if sign == LEAST else values.costs.negated()
        self._simplex.vertex = self._latest[sign]
        solution = self._simplex.minimize(costs, allowance)
        self._latest[sign] = solution.vertex
        law = functools.partial(self._law, solution.vertex)
        polynomial = functools.partial(_dual_polynomial, solution.dual, solution.excess, sign)
        return End(bound=sign * solution.bound, reached=sign * solution.cost, law=law, polynomial=polynomial)
