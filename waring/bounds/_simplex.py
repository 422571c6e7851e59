"""The simplex method for the program of _program.py, with a proof of its result.

The dual of a basis is the polynomial p = Σ y_j a_j that equals the costs c at the nodes. Whatever y is, every law has

    E c >= Σ y_j μ_j - max(p - c),

so the bound holds wherever the search stops. The search moves from one true law to a cheaper one. Pivots in doubles
propose most moves, each of which is checked in rationals; where they find none, a pivot in rationals does.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from .._common import Array
from .._common.interrupt import checkpoint
from .._core.exchange import exchange
from ._program import Basis, Box, Costs, Grid, Rational, Vertex, costs_of, to_float
from ._tableau import Tableau

_FIRST_HELD = 21  # rounded moments to start from; the middles of many more are seldom those of a law


class Solution(NamedTuple):
    """A law with its cost, and its dual polynomial p."""

    vertex: Vertex
    cost: Rational
    dual: list[Rational]
    mean: Rational  # the least E p for any moments in the box
    excess: Rational  # max(p - c) on the grid
    margins: list[int]  # c - p at each point, times some positive number


class Simplex:
    """A law on the grid that has the first `count` moments of the box, and the means to move it."""

    def __init__(self, grid: Grid, box: Box, vertex: Vertex | None = None, count: int = 0) -> None:
        """Start from `vertex`, which has `count` of the moments, or else from as many as doubles can reach."""
        self.grid, self.box = grid, grid.scaled(box)
        self.count = count or min(max(box.exact, _FIRST_HELD), len(box.lows), len(grid.points))
        while vertex is None and (vertex := self._first_vertex()) is None:
            self.count = (self.count + 1) // 2
        self.vertex = vertex

    @functools.cached_property
    def _tableau(self) -> Tableau:
        return Tableau(self.grid, self.box)

    def _first_vertex(self) -> Vertex | None:
        spare = len(self.grid.points) - self.count
        spread = (math.sin(math.pi / 2 * i / max(self.count - 1, 1)) ** 2 for i in range(self.count))
        nodes = tuple(i + round(spare * share) for i, share in enumerate(spread))
        held = tuple((j, (self.box.lows[j] + self.box.highs[j]) / 2) for j in range(self.count))
        return self._descend(Vertex(self.grid, Basis(nodes, held)), self._by_lagrange, np.zeros(len(self.grid.points)))

    def _by_lagrange(self, vertex: Vertex, costs: Array) -> Basis:
        nodes = exchange(self.grid.points, costs, vertex.nodes, list(map(to_float, vertex.weights)))
        return Basis(nodes, vertex.basis.held)

    def _by_tableau(self, vertex: Vertex, costs: Array) -> Basis:
        return self._tableau.propose(vertex, Box(self.box.lows[: self.count], self.box.highs[: self.count]), costs)

    def _is_law(self, vertex: Vertex) -> bool:
        loose = range(self.count if len(vertex.nodes) < self.count else 0)
        lows, highs = self.box
        return min(vertex.weights) >= 0 and all(lows[j] <= vertex.moments[j] <= highs[j] for j in loose)

    def _descend(self, vertex: Vertex, propose: Callable[[Vertex, Array], Basis], costs: Array) -> Vertex | None:
        """The first true law that pivots in doubles lead to. As they lose digits, they restart from exact weights."""
        for _ in range(4 + self.count // 2):
            if (basis := propose(vertex, costs)) == vertex.basis:
                return vertex if self._is_law(vertex) else None
            try:
                vertex = Vertex(self.grid, basis)
            except ZeroDivisionError:  # rounding passed for a pivot
                return None
            if self._is_law(vertex):
                return vertex
        return None

    def _cheaper_end(self, j: int, dual: list[Rational]) -> Rational:
        return self.box.lows[j] if dual[j] > 0 else self.box.highs[j]

    def _margins(self, dual: list[Rational], costs: Costs) -> tuple[list[int], int]:
        """c - p at each point, as numerators and their denominator."""
        numerators, denominator = fmpq_mat([dual]).numer_denom()
        return (costs.row * denominator - numerators * self.grid.matrix).entries(), denominator

    def _solution(self, costs: Costs) -> Solution:
        dual = self.vertex.dual(costs)
        margins, denominator = self._margins(dual, costs)
        mean, least = sum(dual[j] * self._cheaper_end(j, dual) for j, _ in self.vertex.basis.held), min(margins)
        return Solution(self.vertex, self.vertex.cost(costs), dual, mean, fmpq(-least, denominator), margins)

    def _proposal(self, costs: Costs, solution: Solution) -> Vertex | None:
        """A cheaper law, if doubles find one."""
        starts = []
        if len(self.vertex.nodes) == self.count:
            # Small errors seldom move the nodes far, so try all moments at their cheaper ends at once.
            held = tuple((j, self._cheaper_end(j, solution.dual)) for j in range(self.count))
            starts.append((Vertex(self.grid, Basis(self.vertex.nodes, held)), self._by_lagrange))
        for start, propose in [*starts, (self.vertex, self._by_tableau)]:
            vertex = self._descend(start, propose, costs.floats)
            if vertex is not None and vertex.cost(costs) < solution.cost:
                return vertex
        return None

    def _pivot(self, solution: Solution, by_index: bool) -> Basis:
        """One exact step. `by_index` is Bland's rule, which cannot cycle."""
        vertex, dual, table = solution.vertex, solution.dual, self.grid.table
        held, nodes = dict(vertex.basis.held), set(vertex.nodes)
        gains = {j: gain for j, value in held.items() if (gain := dual[j] * (value - self._cheaper_end(j, dual))) > 0}
        if solution.excess > 0 and (by_index or solution.excess > max(gains.values(), default=0)):
            margins = solution.margins
            point = next(k for k, x in enumerate(margins) if x < 0) if by_index else margins.index(min(margins))
            nodes.add(point)
            rates = vertex.solve([-table[j][point] for j in held])
            drifts = [row[point] + drift for row, drift in zip(table, vertex.sums(rates), strict=True)]
        else:
            freed = min(gains) if by_index else max(gains, key=gains.__getitem__)
            rates = vertex.solve([(j == freed) * (-1 if dual[j] > 0 else 1) for j in held])
            drifts = vertex.sums(rates)
            del held[freed]
        # The step ends where a weight reaches 0, or a moment the end of its interval.
        stops = [
            (x / -rate, k, None) for k, x, rate in zip(vertex.nodes, vertex.weights, rates, strict=True) if rate < 0
        ]
        for j, drift in enumerate(drifts[: self.count]):
            if drift:
                end = self.box.highs[j] if drift > 0 else self.box.lows[j]
                stops.append(((end - vertex.moments[j]) / drift, j, end))
        _, index, end = min(stops, key=lambda stop: stop[0])
        if end is None:
            nodes.remove(index)
        else:
            held[index] = end
        return Basis(tuple(sorted(nodes)), tuple(sorted(held.items())))

    def minimize(self, costs: Costs, allowance: Callable[[Rational], Rational]) -> Solution:
        """Move to a law whose cost is within allowance(cost) of the bound, which is `mean - excess`."""
        if len(self.vertex.nodes) == self.count:
            self.vertex = self._descend(self.vertex, self._by_lagrange, costs.floats) or self.vertex
        stalled, last_cost = 0, None
        while True:
            checkpoint()
            solution = self._solution(costs)
            if solution.cost - (solution.mean - solution.excess) <= allowance(solution.cost):
                return solution
            stalled, last_cost = stalled + 1 if solution.cost == last_cost else 0, solution.cost
            vertex = None if stalled else self._proposal(costs, solution)
            self.vertex = vertex or Vertex(self.grid, self._pivot(solution, by_index=stalled > 10 * self.count))

    def _extend(self) -> None:
        """Take in as many more moments as doubles can: all, or else as many as bisection finds."""
        reached, goal = self.count, len(self.box.lows)
        missed = goal + 1
        while reached < goal:
            self.count = goal
            if vertex := self._descend(self.vertex, self._by_tableau, np.zeros(len(self.grid.points))):
                self.vertex, reached = vertex, goal
            else:
                missed = goal
            goal = (reached + missed) // 2
        self.count = reached

    def complete(self) -> tuple[Solution, int] | None:
        """Move to a law that has all the moments, if the grid has one.

        If not, moment j = `count` is the first out of reach. Return the solution for the costs ±table[j] that came
        nearest to it, and that sign.
        """
        self._extend()
        lows, highs = self.box
        while (j := self.count) < len(lows):
            low, high, value = lows[j], highs[j], self.vertex.moments[j]
            self.count += 1
            if low <= value <= high:
                continue
            # Let the moment range from where it is to the near end of its interval, and push it toward that end.
            sign, end = (1, high) if value > high else (-1, low)
            lows[j], highs[j] = (end, 2 * value) if sign > 0 else (value - end, end)
            solution = self.minimize(costs_of([sign * a for a in self.grid.table[j]]), lambda _: 0)
            lows[j], highs[j] = low, high
            if solution.cost != sign * end:
                self.count = j
                return solution, sign
        return None
