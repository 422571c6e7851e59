"""Pivots in doubles for a program whose moments have room to move. They only propose a basis.

With many rounded moments the best basis holds only some of them, so Lagrange's formula does not apply. The simplex
tableau is then worked out in wide floats and rounded, which leaves every entry with a small relative error. A second
copy with other last digits goes through the same pivots, and shows when the digits have run out.
"""

import math

import numpy as np
from flint import arb, arb_mat

from .._common import Array
from .._common.interrupt import checkpoint
from .._numbers import balls
from ._program import Basis, Box, Grid, Rational, Vertex, log2, to_float

_AGREEMENT = 1e-4  # of the two copies, relative, for a number to be used


def _agree(pair: Array) -> Array:
    return np.abs(pair[0] - pair[1]) <= _AGREEMENT * np.abs(pair[0])


class _Pivots:
    """Variables lie from 0 to their `tops`. Row i of `cells` gives basic[i] from the others; the last row, the cost.

    The last column holds the present values, and `rests` those of the variables that are not basic.
    """

    def __init__(self, cells: Array, basic: Array, others: Array, rests: Array, tops: Array) -> None:
        noise = np.random.default_rng(0).choice([-(2.0**-52), 2.0**-52], cells.shape)
        self.cells = np.stack([cells, cells * (1 + noise)])
        self.basic, self.others, self.rests, self.tops = basic, others, rests, tops

    def step(self) -> bool:
        """Take the step that gains most: toward the variables' ranges if any is outside, and otherwise in cost."""
        values, tops = self.cells[0, :-1, -1], self.tops[self.basic]
        outside = (values > tops) - 1.0 * (values < 0)
        slopes = outside @ self.cells[:, :-1, :-1] if outside.any() else self.cells[:, -1, :-1]
        signs = -np.sign(slopes[0])
        rooms = np.where(signs > 0, self.tops[self.others] - self.rests, self.rests)
        useful = np.flatnonzero((rooms > 0) & (signs != 0) & _agree(slopes))
        if not useful.size:
            return False
        rates = self.cells[0][:-1, useful] * signs[useful]
        up = np.where(outside < 0, -values, np.where(outside > 0, np.inf, tops - values))
        down = np.where(outside > 0, values - tops, np.where(outside < 0, np.inf, values))
        stops = np.where(rates == 0, np.inf, np.where(rates > 0, up[:, None], down[:, None]) / np.abs(rates))
        best = np.argmax(np.minimum(stops.min(axis=0), rooms[useful]) * np.abs(slopes[0, useful]))
        column, row = int(useful[best]), int(stops[:, best].argmin())
        if rooms[column] <= stops[row, best]:
            self.cells[:, :, -1] += self.cells[:, :, column] * signs[column] * rooms[column]
            self.rests[column] = self.tops[self.others[column]] if signs[column] > 0 else 0
            return bool(rooms[column] < np.inf)
        to_top = outside[row] > 0 or (outside[row] == 0 and rates[row, best] > 0)
        return self._exchange(row, column, tops[row] if to_top else 0)

    def _exchange(self, row: int, column: int, end: float) -> bool:
        cells = self.cells
        pivots, entering = cells[:, row, column, None].copy(), cells[:, :, column].copy()
        length = (end - cells[:, row, -1:]) / pivots
        if not (_agree(pivots).all() and _agree(length).all()):
            return False
        values, ratios = cells[:, :, -1] + entering * length, cells[:, row] / pivots
        cells -= entering[:, :, None] * ratios[:, None]
        cells[:, row], cells[:, :, column], cells[:, :, -1] = -ratios, entering / pivots, values
        cells[:, row, column], cells[:, row, -1] = 1 / pivots[:, 0], self.rests[column] + length[:, 0]
        self.basic[row], self.others[column], self.rests[column] = self.others[column], self.basic[row], end
        return True


class Tableau:
    """The program with each weight in units of the most that it can be, and each moment in units of its width."""

    def __init__(self, grid: Grid, box: Box) -> None:
        self._rows = [log2(high - low or high or 1 + high) for low, high in zip(*box, strict=True)]
        ceilings = [(row, log2(high)) for row, high in zip(grid.table, box.highs, strict=True) if high > 0]
        self._units = np.min([[top - a.bit_length() if a else 0 for a in row] for row, top in ceilings], axis=0)
        self._cells = [
            [arb((a, unit - shift)) for a, unit in zip(row, self._units.tolist(), strict=True)]
            for row, shift in zip(grid.table, self._rows, strict=True)
        ]

    def _slopes(self, basis: Basis, loose: list[int], points: list[int], free: list[int], costs: Array) -> Array:
        """How the nodes' weights, the loose moments and the cost change with the other points and the free moments."""
        bits = 200 + 6 * len(basis.nodes)
        with balls.precision(bits):
            cells = [*self._cells, list(map(arb, np.ldexp(costs, self._units).tolist()))]
            held, rest = [cells[j] for j, _ in basis.held], [cells[j] for j in [*loose, -1]]
            pushes = [[-cells[j][k] for k in points] + [int(j == i) for i in free] for j, _ in basis.held]
            weights = arb_mat([[row[k] for k in basis.nodes] for row in held]).solve(
                arb_mat(pushes), nonstop=True, algorithm="approx"
            )
            others = arb_mat([[row[k] for k in basis.nodes] for row in rest]) * weights
            others += arb_mat([[row[k] for k in points] + [0] * len(free) for row in rest])
        slopes = np.array(list(map(float, weights.entries() + others.entries()))).reshape(-1, len(points) + len(free))
        return np.where(np.abs(slopes) < 2.0 ** (-bits / 2), 0, slopes)

    def propose(self, vertex: Vertex, box: Box, costs: Array) -> Basis:
        """Pivot for the moments in `box`, which may be only the first few, as far as doubles can."""
        size, held = len(self._units), dict(vertex.basis.held)
        loose = [j for j in range(len(box.lows)) if j not in held]
        free = [j for j in held if box.lows[j] < box.highs[j]]
        points = sorted(set(range(size)) - set(vertex.nodes))
        if not (points or free):
            return vertex.basis

        def in_units(x: Rational, exponent: int) -> float:
            return to_float(x / 2**exponent if exponent > 0 else x * 2**-exponent)

        def above_low(j: int, moment: Rational) -> float:
            return in_units(moment - box.lows[j], self._rows[j])

        values = [in_units(x, int(self._units[k])) for k, x in zip(vertex.nodes, vertex.weights, strict=True)]
        values += [above_low(j, vertex.moments[j]) for j in loose]
        pivots = _Pivots(
            np.column_stack([self._slopes(vertex.basis, loose, points, free, costs), [*values, 0]]),
            np.array([*vertex.nodes, *(size + j for j in loose)]),
            np.array([*points, *(size + j for j in free)]),
            np.array([0.0] * len(points) + [above_low(j, held[j]) for j in free]),
            np.array([math.inf] * size + [above_low(j, high) for j, high in enumerate(box.highs)]),
        )
        with np.errstate(all="ignore"):
            for _ in range(20 * len(box.lows)):
                checkpoint()
                if not pivots.step():
                    break
        now = {j: value for j, value in held.items() if j not in free}
        for variable, rest in zip(pivots.others.tolist(), pivots.rests, strict=True):
            if (j := variable - size) >= 0:
                now[j] = box.lows[j] if rest == 0 else box.highs[j] if rest == pivots.tops[variable] else held[j]
        return Basis(tuple(sorted(k for k in pivots.basic.tolist() if k < size)), tuple(sorted(now.items())))
