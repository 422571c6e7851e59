"""The simplex method for the program of _program.py, with a proof of its result.

The dual of a basis is the polynomial p = Σ y_j a_j that equals the costs c at the nodes. Whatever y is, every law has

    E c >= Σ y_j μ_j - max(p - c),

so the bound holds wherever the search stops. The search moves from one true law to a cheaper one. Pivots in doubles
propose most of the moves, and each proposal is checked in rationals. If none helps, one pivot is made in rationals.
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
from ._program import GREATEST, LEAST, Basis, Box, Costs, Grid, Rational, Vertex, costs_of, to_float
from ._tableau import Tableau

# The first law is sought at the middles of this many rounded moments. The middles of many more are seldom a law's.
_FIRST_HELD = 21
# A proposal that is not yet a law is restarted this often, and once more for every two moments. More restarts
# spare some exact pivots, but waste time where doubles cannot succeed.
_RESTARTS = 4
# After this many pivots per moment without a gain, take Bland's rule. It is slow, but cannot cycle.
_STALLS_PER_MOMENT = 10

Proposer = Callable[[Vertex, Array], Basis]  # pivots in doubles, from a vertex and for rounded costs


class Solution(NamedTuple):
    """A law with its cost, and its dual polynomial p."""

    vertex: Vertex
    cost: Rational
    dual: list[Rational]  # the coefficients y_j of p
    dual_mean: Rational  # the least E p for any moments in the box
    excess: Rational  # max(p - c) on the grid
    margins: list[int]  # c - p at each point, times some positive number

    @property
    def bound(self) -> Rational:
        """No admitted law on the grid costs less."""
        return self.dual_mean - self.excess


class Missed(NamedTuple):
    """Moment j is the first that no law on the grid has. Even its LEAST or GREATEST value, as `sign` says, misses."""

    j: int
    sign: int
    nearest: Solution  # for the costs sign · table[j]


class _Direction(NamedTuple):
    """An edge that leads away from a vertex: what changes for each unit of the step."""

    basis: Basis  # with the point that enters, or without the moment that is let loose
    weight_rates: list[Rational]  # on the old nodes
    moment_rates: list[Rational]


class Simplex:
    """A law on the grid that has the first `moments_met` moments of the box, and the means to move it."""

    def __init__(self, grid: Grid, box: Box, *, vertex: Vertex | None = None, moments_met: int = 0) -> None:
        """Start from `vertex`, which has `moments_met` of the moments, or else from as many as doubles can reach."""
        self.grid = grid
        self.box = grid.scaled(box)
        self.moments_met = moments_met
        if vertex is None:
            self.moments_met = min(max(box.exact_count(), _FIRST_HELD), len(box.lows), len(grid.points))
            while (vertex := self._first_vertex()) is None:
                self.moments_met = (self.moments_met + 1) // 2
        self.vertex = vertex

    @functools.cached_property
    def _tableau(self) -> Tableau:
        return Tableau(self.grid, self.box)

    def _first_vertex(self) -> Vertex | None:
        """A law with the middles of the moments, sought from nodes that are spread like Chebyshev's points."""
        count = self.moments_met
        spare_points = len(self.grid.points) - count
        shares = (math.sin(math.pi / 2 * i / max(count - 1, 1)) ** 2 for i in range(count))
        nodes = tuple(i + round(spare_points * share) for i, share in enumerate(shares))
        held = tuple((j, self.box.middle(j)) for j in range(count))
        no_costs = np.zeros(len(self.grid.points))
        return self._descend(Vertex(self.grid, Basis(nodes, held)), self._by_lagrange, no_costs)

    def _by_lagrange(self, vertex: Vertex, costs: Array) -> Basis:
        """Propose other nodes for the same held moments. This is the fast way, and needs every moment to be held."""
        nodes = exchange(self.grid.points, costs, vertex.nodes, list(map(to_float, vertex.weights)))
        return Basis(nodes, vertex.basis.held)

    def _by_tableau(self, vertex: Vertex, costs: Array) -> Basis:
        """Propose other nodes, and let the moments move within the box."""
        return self._tableau.propose(vertex, self.box.first(self.moments_met), costs)

    def _holds_every_moment(self, vertex: Vertex) -> bool:
        return len(vertex.nodes) == self.moments_met

    def _is_law(self, vertex: Vertex) -> bool:
        """Whether no weight is negative, and the moments are in the box. Held moments always are."""
        if min(vertex.weights) < 0:
            return False
        if self._holds_every_moment(vertex):
            return True
        lows, highs = self.box
        return all(lows[j] <= vertex.moments[j] <= highs[j] for j in range(self.moments_met))

    def _descend(self, vertex: Vertex, propose: Proposer, costs: Array) -> Vertex | None:
        """The first true law that pivots in doubles lead to. They lose digits, so they restart from exact weights."""
        for _ in range(_RESTARTS + self.moments_met // 2):
            basis = propose(vertex, costs)
            if basis == vertex.basis:
                return vertex if self._is_law(vertex) else None
            try:
                vertex = Vertex(self.grid, basis)
            except ZeroDivisionError:  # the basis is singular: a rounding error was taken for a pivot
                return None
            if self._is_law(vertex):
                return vertex
        return None

    def _cheaper_end(self, j: int, dual: list[Rational]) -> Rational:
        """The end of moment j's interval at which y_j μ_j is least."""
        return self.box.lows[j] if dual[j] > 0 else self.box.highs[j]

    def _solution(self, costs: Costs) -> Solution:
        """The present law's cost, and the bound that its dual polynomial proves."""
        dual = self.vertex.dual(costs)
        numerators, denominator = fmpq_mat([dual]).numer_denom()
        margins = (costs.row * denominator - numerators * self.grid.matrix).entries()
        dual_mean = sum(dual[j] * self._cheaper_end(j, dual) for j, _ in self.vertex.basis.held)
        excess = fmpq(-min(margins), denominator)
        return Solution(self.vertex, self.vertex.cost(costs), dual, dual_mean, excess, margins)

    def _proposal(self, costs: Costs, solution: Solution) -> Vertex | None:
        """A cheaper law, if doubles find one."""
        attempts: list[tuple[Vertex, Proposer]] = []
        if self._holds_every_moment(self.vertex):
            # Small errors seldom move the nodes far, so first try all moments at their cheaper ends at once.
            held = tuple((j, self._cheaper_end(j, solution.dual)) for j in range(self.moments_met))
            attempts.append((Vertex(self.grid, Basis(self.vertex.nodes, held)), self._by_lagrange))
        attempts.append((self.vertex, self._by_tableau))
        for start, propose in attempts:
            vertex = self._descend(start, propose, costs.floats)
            if vertex is not None and vertex.cost(costs) < solution.cost:
                return vertex
        return None

    def _adding_point(self, point: int) -> _Direction:
        """Put mass on a new point, while the held moments stay as they are."""
        vertex, table = self.vertex, self.grid.table
        weight_rates = vertex.weights_for([-table[j][point] for j, _ in vertex.basis.held])
        from_nodes = vertex.moments_for(weight_rates)
        moment_rates = [row[point] + rate for row, rate in zip(table, from_nodes, strict=True)]
        return _Direction(Basis((*vertex.nodes, point), vertex.basis.held), weight_rates, moment_rates)

    def _loosening_moment(self, loosened: int, dual: list[Rational]) -> _Direction:
        """Move one held moment toward its cheaper end, while the others stay as they are."""
        vertex = self.vertex
        rate = -1 if dual[loosened] > 0 else 1
        weight_rates = vertex.weights_for([rate if j == loosened else 0 for j, _ in vertex.basis.held])
        held = tuple((j, value) for j, value in vertex.basis.held if j != loosened)
        return _Direction(Basis(vertex.nodes, held), weight_rates, vertex.moments_for(weight_rates))

    def _direction(self, solution: Solution, *, blands_rule: bool) -> _Direction:
        """An edge along which the cost falls: the most promising one, or by Bland's rule the first."""
        dual, margins = solution.dual, solution.margins
        gains = {}  # of moving a held moment all the way to its cheaper end
        for j, value in self.vertex.basis.held:
            gain = dual[j] * (value - self._cheaper_end(j, dual))
            if gain > 0:
                gains[j] = gain
        if blands_rule:
            if solution.excess > 0:
                return self._adding_point(next(k for k, margin in enumerate(margins) if margin < 0))
            return self._loosening_moment(min(gains), dual)
        if solution.excess > max(gains.values(), default=0):
            return self._adding_point(margins.index(min(margins)))
        return self._loosening_moment(max(gains, key=lambda j: gains[j]), dual)

    def _pivot(self, direction: _Direction) -> Vertex:
        """Follow an edge exactly, until a weight reaches 0 or a moment reaches an end of its interval."""
        vertex = self.vertex
        node_steps = {}  # the step at which each falling weight reaches 0
        for k, weight, rate in zip(vertex.nodes, vertex.weights, direction.weight_rates, strict=True):
            if rate < 0:
                node_steps[k] = weight / -rate
        ends, moment_steps = {}, {}  # the end that each moving moment heads for, and the step at which it gets there
        for j, rate in enumerate(direction.moment_rates[: self.moments_met]):
            if rate != 0:
                ends[j] = self.box.highs[j] if rate > 0 else self.box.lows[j]
                moment_steps[j] = (ends[j] - vertex.moments[j]) / rate

        # A tie goes to the first node, and then to the first moment, as Bland's rule requires.
        step = min([*node_steps.values(), *moment_steps.values()])
        nodes, held = list(direction.basis.nodes), list(direction.basis.held)
        emptied = [k for k in node_steps if node_steps[k] == step]
        if emptied:
            nodes.remove(emptied[0])
        else:
            j = next(j for j in moment_steps if moment_steps[j] == step)
            held.append((j, ends[j]))
        return Vertex(self.grid, Basis(tuple(sorted(nodes)), tuple(sorted(held))))

    def minimize(self, costs: Costs, allowance: Callable[[Rational], Rational]) -> Solution:
        """Move to a law whose cost is within allowance(cost) of the proved bound."""
        if self._holds_every_moment(self.vertex):
            self.vertex = self._descend(self.vertex, self._by_lagrange, costs.floats) or self.vertex
        stalls, last_cost = 0, None
        while True:
            checkpoint()
            solution = self._solution(costs)
            if solution.cost - solution.bound <= allowance(solution.cost):
                return solution
            stalls = stalls + 1 if solution.cost == last_cost else 0
            last_cost = solution.cost
            vertex = self._proposal(costs, solution) if stalls == 0 else None
            if vertex is None:
                may_be_cycling = stalls > _STALLS_PER_MOMENT * self.moments_met
                vertex = self._pivot(self._direction(solution, blands_rule=may_be_cycling))
            self.vertex = vertex

    def _meet_moments_in_doubles(self) -> None:
        """Meet as many more moments as pivots in doubles can. Try all of them first, and then bisect."""
        reached, goal = self.moments_met, len(self.box.lows)
        failed = goal + 1
        while reached < goal:
            self.moments_met = goal
            vertex = self._descend(self.vertex, self._by_tableau, np.zeros(len(self.grid.points)))
            if vertex is None:
                failed = goal
            else:
                self.vertex, reached = vertex, goal
            goal = (reached + failed) // 2
        self.moments_met = reached

    def _meet_next_moment(self) -> Missed | None:
        """Move the next moment into its interval, or find that no law on the grid has it there."""
        lows, highs = self.box
        j = self.moments_met
        low, high, value = lows[j], highs[j], self.vertex.moments[j]
        self.moments_met += 1
        if low <= value <= high:
            return None
        # For now, give the moment an interval that holds its present value and stops at the near end of its own.
        # Then push it toward that end. The far end only has to lie beyond the present value.
        if value > high:
            sign, near_end = LEAST, high
            lows[j], highs[j] = high, 2 * value
        else:
            sign, near_end = GREATEST, low
            lows[j], highs[j] = value - low, low
        solution = self.minimize(costs_of([sign * a for a in self.grid.table[j]]), allowance=lambda cost: 0)
        lows[j], highs[j] = low, high
        if solution.cost == sign * near_end:
            return None
        self.moments_met = j
        return Missed(j, sign, solution)

    def meet_all_moments(self) -> Missed | None:
        """Move to a law that has all the moments. If the grid has none, return the first moment that is missed."""
        self._meet_moments_in_doubles()
        while self.moments_met < len(self.box.lows):
            missed = self._meet_next_moment()
            if missed is not None:
                return missed
        return None
