"""Pivots in doubles for a program whose moments have room to move. They only propose a basis.

With many rounded moments the best basis holds only some of them, so Lagrange's formula does not apply. The simplex
tableau is then worked out in wide floats and rounded, which leaves every entry with a small relative error. A second
copy, whose last digits are changed at random, goes through the same pivots. Where the two differ, digits have run out.

The variables are the weight of each point, numbered as in the grid, and then each moment's height above its low end.
"""

import math

import numpy as np
from flint import arb, arb_mat

from .._common import Array
from .._common.interrupt import checkpoint
from .._numbers import balls
from ._program import Basis, Box, Grid, Rational, Vertex, log2, to_float

# A number is used only if its two copies agree to this relative error. A stricter limit ends the pivots sooner,
# and a looser one proposes more bases that fail their exact check.
_AGREEMENT = 1e-4
# The pivots of one proposal, for each moment. The limit stops a cycle; a descent that it cuts short goes on later.
_PIVOTS_PER_MOMENT = 20
# The precision in which the tableau is worked out. It grows with the nodes, as the basis gets worse conditioned.
# Too few bits only spoil a proposal, and more take longer.
_BASE_BITS = 200
_BITS_PER_NODE = 6


def _agree(copies: Array) -> Array:
    """Where the two copies along the first axis are nearly equal."""
    return np.abs(copies[0] - copies[1]) <= _AGREEMENT * np.abs(copies[0])


def _in_units(x: Rational, exponent: int) -> float:
    """x / 2^exponent as a double."""
    if exponent > 0:
        return to_float(x / 2**exponent)
    return to_float(x * 2**-exponent)


class _Pivots:
    """The simplex method on a tableau of doubles, for variables that each lie from 0 to their entry in `tops`.

    cells[copy, i, j] is the rate at which the variable basic[i] changes with the variable nonbasic[j]. One more row
    holds the rates of the cost, and one more column the present values of the basic variables.
    """

    def __init__(self, *, cells: Array, basic: Array, nonbasic: Array, nonbasic_values: Array, tops: Array) -> None:
        last_digit = np.finfo(float).eps
        noise = np.random.default_rng(0).choice([-last_digit, last_digit], cells.shape)
        self.cells = np.stack([cells, cells * (1 + noise)])
        self.basic = basic
        self.nonbasic = nonbasic
        self.nonbasic_values = nonbasic_values
        self.tops = tops

    def step(self) -> bool:
        """Take the step that gains most, and return whether there was one that doubles can be trusted with.

        While some basic variables are outside their ranges, the cost is their total distance from those ranges.
        """
        values, tops = self.cells[0, :-1, -1], self.tops[self.basic]
        too_high, too_low = values > tops, values < 0
        if too_high.any() or too_low.any():
            distance_rates = np.where(too_high, 1.0, np.where(too_low, -1.0, 0.0))
            slopes = distance_rates @ self.cells[:, :-1, :-1]
        else:
            slopes = self.cells[:, -1, :-1]

        # The direction in which each nonbasic variable lowers the cost, and how far its own range lets it go.
        directions = -np.sign(slopes[0])
        own_limits = np.where(directions > 0, self.tops[self.nonbasic] - self.nonbasic_values, self.nonbasic_values)
        useful = np.flatnonzero((own_limits > 0) & (directions != 0) & _agree(slopes))
        if useful.size == 0:
            return False

        # A basic variable stops the step at the first end of its range that it meets, from inside or from outside.
        rates = self.cells[0][:-1, useful] * directions[useful]
        may_rise = np.where(too_low, -values, np.where(too_high, np.inf, tops - values))
        may_fall = np.where(too_high, values - tops, np.where(too_low, np.inf, values))
        distances = np.where(rates > 0, may_rise[:, None], may_fall[:, None])
        stops = np.where(rates == 0, np.inf, distances / np.abs(rates))
        gains = np.minimum(stops.min(axis=0), own_limits[useful]) * np.abs(slopes[0, useful])
        best = np.argmax(gains)
        column, row = int(useful[best]), int(stops[:, best].argmin())

        if own_limits[column] <= stops[row, best]:  # the variable reaches an end of its own range, and stays nonbasic
            self.cells[:, :, -1] += self.cells[:, :, column] * directions[column] * own_limits[column]
            self.nonbasic_values[column] = self.tops[self.nonbasic[column]] if directions[column] > 0 else 0
            return bool(own_limits[column] < np.inf)
        stops_at_top = too_high[row] or (not too_low[row] and rates[row, best] > 0)
        return self._exchange(row, column, end=tops[row] if stops_at_top else 0)

    def _exchange(self, row: int, column: int, end: float) -> bool:
        """Move nonbasic[column] until basic[row] is at `end`, and swap the two. Refuse if the copies disagree."""
        cells = self.cells
        pivots = cells[:, row, column, None].copy()
        length = (end - cells[:, row, -1:]) / pivots
        if not (_agree(pivots).all() and _agree(length).all()):
            return False
        entering = cells[:, :, column].copy()
        values = cells[:, :, -1] + entering * length
        values[:, row] = self.nonbasic_values[column] + length[:, 0]
        ratios = cells[:, row] / pivots

        cells -= entering[:, :, None] * ratios[:, None]
        cells[:, row] = -ratios
        cells[:, :, column] = entering / pivots
        cells[:, row, column] = 1 / pivots[:, 0]
        cells[:, :, -1] = values
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]
        self.nonbasic_values[column] = end
        return True


def _moment_unit(low: Rational, high: Rational) -> int:
    """The exponent of a moment's unit: about the width of its interval, or its size if it is exact."""
    if low != high:
        return log2(high - low)
    if high != 0:
        return log2(high)
    return 0


class Tableau:
    """The program, scaled by powers of 2 so that doubles can hold it.

    A weight's unit is about the most that it can be, and a moment's unit is about the width of its interval.
    """

    def __init__(self, grid: Grid, box: Box) -> None:
        self._moment_units = [_moment_unit(low, high) for low, high in zip(box.lows, box.highs, strict=True)]
        # Each moment j limits the weight of point k to highs[j] / table[j][k].
        limits = []
        for row, high in zip(grid.table, box.highs, strict=True):
            if high > 0:
                high_bits = log2(high)
                limits.append([high_bits - a.bit_length() if a != 0 else 0 for a in row])
        self._weight_units = np.min(limits, axis=0)
        self._rows = [
            [arb((a, unit - moment_unit)) for a, unit in zip(row, self._weight_units.tolist(), strict=True)]
            for row, moment_unit in zip(grid.table, self._moment_units, strict=True)
        ]

    def _rates(self, basis: Basis, loose: list[int], points: list[int], movable: list[int], costs: Array) -> Array:
        """The tableau, without its column of values.

        Its rows are the weights of the nodes, the `loose` moments and the cost. Its columns are the weights of the
        other `points`, and the held moments that are `movable`.
        """
        bits = _BASE_BITS + _BITS_PER_NODE * len(basis.nodes)
        with balls.precision(bits):
            cost_row = list(map(arb, np.ldexp(costs, self._weight_units).tolist()))
            # The nodes make up for each new point in every held moment, or move one movable moment by a unit.
            square, changes = [], []
            for j, _ in basis.held:
                row = self._rows[j]
                square.append([row[k] for k in basis.nodes])
                changes.append([-row[k] for k in points] + [1 if i == j else 0 for i in movable])
            weight_rates = arb_mat(square).solve(arb_mat(changes), nonstop=True, algorithm="approx")
            # The loose moments and the cost change through the nodes, and through the new point itself.
            other_rows = [*(self._rows[j] for j in loose), cost_row]
            other_rates = arb_mat([[row[k] for k in basis.nodes] for row in other_rows]) * weight_rates
            other_rates += arb_mat([[row[k] for k in points] + [0] * len(movable) for row in other_rows])
        entries = list(map(float, weight_rates.entries() + other_rates.entries()))
        rates = np.array(entries).reshape(-1, len(points) + len(movable))
        is_rounding_noise = np.abs(rates) < 2.0 ** (-bits / 2)
        return np.where(is_rounding_noise, 0, rates)

    def _pivots_at(self, vertex: Vertex, box: Box, costs: Array) -> _Pivots | None:
        """The tableau of a vertex, or None if it has no variable to move."""
        size, held = len(self._weight_units), dict(vertex.basis.held)
        loose = [j for j in range(len(box.lows)) if j not in held]
        movable = [j for j in held if box.lows[j] < box.highs[j]]
        points = sorted(set(range(size)) - set(vertex.nodes))
        if not points and not movable:
            return None

        def above_low(j: int, moment: Rational) -> float:
            return _in_units(moment - box.lows[j], self._moment_units[j])

        values = [_in_units(x, int(self._weight_units[k])) for k, x in zip(vertex.nodes, vertex.weights, strict=True)]
        values += [above_low(j, vertex.moments[j]) for j in loose]
        return _Pivots(
            cells=np.column_stack([self._rates(vertex.basis, loose, points, movable, costs), [*values, 0]]),
            basic=np.array([*vertex.nodes, *(size + j for j in loose)]),
            nonbasic=np.array([*points, *(size + j for j in movable)]),
            nonbasic_values=np.array([0.0] * len(points) + [above_low(j, held[j]) for j in movable]),
            tops=np.array([math.inf] * size + [above_low(j, high) for j, high in enumerate(box.highs)]),
        )

    def _basis_of(self, pivots: _Pivots, start: Basis, box: Box) -> Basis:
        """The basis that the pivots have reached from `start`, with exact values for its held moments."""
        size, held_before = len(self._weight_units), dict(start.held)
        held = {j: value for j, value in start.held if box.lows[j] == box.highs[j]}
        for variable, value in zip(pivots.nonbasic.tolist(), pivots.nonbasic_values, strict=True):
            if variable < size:  # a point without mass
                continue
            j = variable - size
            if value == 0:
                held[j] = box.lows[j]
            elif value == pivots.tops[variable]:
                held[j] = box.highs[j]
            else:  # it has not moved
                held[j] = held_before[j]
        nodes = [variable for variable in pivots.basic.tolist() if variable < size]
        return Basis(tuple(sorted(nodes)), tuple(sorted(held.items())))

    def propose(self, vertex: Vertex, box: Box, costs: Array) -> Basis:
        """Pivot as far as doubles can, for the moments in `box`, which may be only the first few."""
        pivots = self._pivots_at(vertex, box, costs)
        if pivots is None:
            return vertex.basis
        with np.errstate(all="ignore"):
            for _ in range(_PIVOTS_PER_MOMENT * len(box.lows)):
                checkpoint()
                if not pivots.step():
                    break
        return self._basis_of(pivots, vertex.basis, box)
