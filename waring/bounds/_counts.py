"""All laws on 0..n with the given moments, which are μ_j = Σ_k P[N = k] C(k, j) / C(n, j)."""

import functools
import itertools

import numpy as np

from .._common import Array
from ._family import End, Unreachable, Values
from ._program import Box, Grid, Rational, Vertex, rational, to_float
from ._simplex import Simplex

_CACHED_CELLS = 20_000


def _counts_grid(n: int, m: int) -> Grid:
    table = [[1] * (n + 1)]
    for _ in range(m):
        table.append([0, *itertools.accumulate(table[-1][:-1])])
    return Grid(np.arange(n + 1) / max(n, 1), table)


_cached_grid = functools.lru_cache(maxsize=16)(_counts_grid)


class Counts:
    def __init__(self, box: Box, n: int) -> None:
        m = len(box.lows) - 1
        grid = (_cached_grid if n * (m + 1) <= _CACHED_CELLS else _counts_grid)(n, m)
        self.n, self._simplex = n, Simplex(grid, box)
        if missed := self._simplex.complete():
            solution, sign = missed
            raise Unreachable(self._simplex.count, sign * solution.cost / grid.scales[self._simplex.count], sign)
        self._latest = dict.fromkeys((1, -1), self._simplex.vertex)  # the next values are often like the last

    def _law(self, vertex: Vertex) -> Array:
        law = np.zeros(self.n + 1)
        law[list(vertex.nodes)] = list(map(to_float, vertex.weights))
        return law

    def end(self, values: Values, sign: int, tol: float) -> End:
        share = rational(tol) / 2

        def allowance(cost: Rational) -> Rational:
            """It costs little here to make a small probability right in its own digits."""
            return share * max(min(abs(cost), values.span - abs(cost)), rational(2.0**-100) * values.span)

        self._simplex.vertex = self._latest[sign]
        solution = self._simplex.minimize(values.costs if sign > 0 else values.costs.negated(), allowance)
        self._latest[sign] = solution.vertex
        bound = sign * (solution.mean - solution.excess)
        return End(bound, sign * solution.cost, functools.partial(self._law, solution.vertex))
