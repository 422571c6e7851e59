"""The linear program: the least expected cost among the laws on a grid that have given moments.

    minimize  Σ_k c_k x_k   over x >= 0   with   low_j <= Σ_k a_j(k) x_k <= high_j.

Here x_k is the probability of point k, c_k is its cost, and a_j is a polynomial of the degree j whose mean is μ_j.
Everything in this file is exact, in FLINT's integers and rationals.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from .._common import Array

type Rational = Any  # FLINT's fmpq or fmpz, or an int
type Ball = Any  # FLINT's arb: a midpoint with a proved radius
type Polynomial = Any  # FLINT's fmpz_poly, fmpq_poly or arb_poly

# The values of a `sign`. Either end of a range is found by minimizing sign · cost.
LEAST = 1
GREATEST = -1


def rational(number: Any) -> Rational:
    """A float, int or Fraction as FLINT's rational, exactly."""
    return fmpq(*number.as_integer_ratio())


def log2(x: Rational) -> int:
    """An integer within 1 of log2 |x|."""
    return int(x.p.bit_length() - x.q.bit_length())


def to_float(value: Rational) -> float:
    """The value as a double, or an infinity if it is too large for one."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class Box(NamedTuple):
    """The interval that each moment lies in: lows[j] <= μ_j <= highs[j]."""

    lows: list[Rational]
    highs: list[Rational]

    def middle(self, j: int) -> Rational:
        return (self.lows[j] + self.highs[j]) / 2

    def first(self, count: int) -> Box:
        """The box of the first `count` moments."""
        return Box(self.lows[:count], self.highs[:count])

    def exact_count(self) -> int:
        """How many of the first moments have no error."""
        for j, (low, high) in enumerate(zip(self.lows, self.highs, strict=True)):
            if low < high:
                return j
        return len(self.lows)


class Grid:
    """The points that a law may sit on, rising from 0 to 1, with a_j(k) = table[j][k] / scales[j] in integers."""

    def __init__(self, points: Array, table: list[list[int]]) -> None:
        # Stretched to a length of 4, on which products of many distances neither overflow nor underflow.
        self.points = 4 * points
        self.table = table
        self.matrix = fmpz_mat(table)
        self.scales = [row[-1] for row in table]  # since every a_j is 1 at the last point

    def scaled(self, box: Box) -> Box:
        """The box for the sums Σ_k table[j][k] x_k, which are μ_j times scales[j]."""
        lows = [low * scale for low, scale in zip(box.lows, self.scales, strict=True)]
        highs = [high * scale for high, scale in zip(box.highs, self.scales, strict=True)]
        return Box(lows, highs)


class Costs(NamedTuple):
    """The cost of each point, a whole number, in the three forms that the simplex method uses."""

    integers: list[int]
    row: Any  # the same, as FLINT's fmpz_mat with one row
    floats: Array  # rounded, and scaled into [-1, 1]

    def negated(self) -> Costs:
        return Costs([-cost for cost in self.integers], -self.row, -self.floats)


def costs_of(integers: list[int]) -> Costs:
    largest = max(max(integers), -min(integers), 1)
    return Costs(integers, fmpz_mat([integers]), np.array([cost / largest for cost in integers]))


class Basis(NamedTuple):
    """The nodes, which are the points that may carry mass, and equally many moments that are held at a value.

    The other moments are called loose: they take whatever value the weights on the nodes give them.
    """

    nodes: tuple[int, ...]  # indices into the grid
    held: tuple[tuple[int, Rational], ...]  # (j, the value of Σ_k table[j][k] x_k), by rising j


class Vertex:
    """A basis, with the weights on its nodes that give the held moments their values.

    It is an admitted law only if no weight is negative, and the loose moments are in the box.
    """

    def __init__(self, grid: Grid, basis: Basis) -> None:
        self.grid = grid
        self.basis = basis
        self.nodes = basis.nodes
        self._square = fmpq_mat(fmpz_mat([[grid.table[j][k] for k in self.nodes] for j, _ in basis.held]))
        self.weights = self.weights_for([value for _, value in basis.held])

    def weights_for(self, moments: list[Rational]) -> list[Rational]:
        """The weights on the nodes that give the held moments these values."""
        return self._square.solve(fmpq_mat(len(moments), 1, moments)).entries()

    def moments_for(self, weights: list[Rational]) -> list[Rational]:
        """All the moments that these weights on the nodes give: Σ_i table[j][nodes[i]] weights[i], for every j."""
        columns = fmpz_mat([[row[k] for k in self.nodes] for row in self.grid.table])
        return (fmpq_mat(columns) * fmpq_mat(len(weights), 1, weights)).entries()

    @functools.cached_property
    def moments(self) -> list[Rational]:
        return self.moments_for(self.weights)

    def cost(self, costs: Costs) -> Rational:
        return sum(weight * costs.integers[k] for k, weight in zip(self.nodes, self.weights, strict=True))

    def dual(self, costs: Costs) -> list[Rational]:
        """The y for which Σ_j y_j table[j] equals the costs at the nodes, with y_j = 0 for the loose moments."""
        at_nodes = fmpq_mat(len(self.nodes), 1, [costs.integers[k] for k in self.nodes])
        dual = [fmpq()] * len(self.grid.table)
        for (j, _), y in zip(self.basis.held, self._square.transpose().solve(at_nodes).entries(), strict=True):
            dual[j] = y
        return dual
