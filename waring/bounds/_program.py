"""The linear program: the least expected cost among the laws on a grid that have given moments.

    minimize  Σ_k c_k x_k   over x >= 0   with   low_j <= Σ_k a_j(k) x_k <= high_j,   where a_j has the degree j.

Everything here is exact, in FLINT's integers and rationals.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from .._common import Array

Rational = Any  # flint's fmpq, or an int


def rational(number: Any) -> Rational:
    return fmpq(*number.as_integer_ratio())


def log2(x: Rational) -> int:
    """Within 1."""
    return int(x.p.bit_length() - x.q.bit_length())


def to_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class Box(NamedTuple):
    """The interval that each moment lies in."""

    lows: list[Rational]
    highs: list[Rational]

    @property
    def exact(self) -> int:
        """How many of the first moments have no error."""
        return next((j for j, (low, high) in enumerate(zip(*self, strict=True)) if low < high), len(self.lows))


class Grid:
    """The points that a law may sit on, rising from 0 to 1, with a_j(k) = table[j][k] / scales[j]."""

    def __init__(self, points: Array, table: list[list[int]]) -> None:
        self.points = 4 * points  # on an interval of length 4, products of distances stay near 1
        self.table, self.matrix = table, fmpz_mat(table)
        self.scales = [row[-1] for row in table]

    def scaled(self, box: Box) -> Box:
        """The box for the sums Σ_k table[j][k] x_k."""
        return Box(*([end * scale for end, scale in zip(ends, self.scales, strict=True)] for ends in box))


class Costs(NamedTuple):
    """A whole number for each point: as a list, as a row of FLINT's, and roughly, over a common size."""

    integers: list[int]
    row: Any
    floats: Array

    def negated(self) -> "Costs":
        return Costs([-cost for cost in self.integers], -self.row, -self.floats)


def costs_of(integers: list[int]) -> Costs:
    size = max(max(integers), -min(integers), 1)
    return Costs(integers, fmpz_mat([integers]), np.array([cost / size for cost in integers]))


class Basis(NamedTuple):
    """The points that may carry mass, and as many moments that are held at a value. The other moments are loose."""

    nodes: tuple[int, ...]
    held: tuple[tuple[int, Rational], ...]  # (j, Σ_k table[j][k] x_k), by rising j


class Vertex:
    """A basis with the weights that it gives its nodes. They are a law only if none is negative."""

    def __init__(self, grid: Grid, basis: Basis) -> None:
        self.grid, self.basis, self.nodes = grid, basis, basis.nodes
        self._square = fmpq_mat(fmpz_mat([[grid.table[j][k] for k in self.nodes] for j, _ in basis.held]))
        self.weights = self.solve([value for _, value in basis.held])

    def solve(self, moments: list[Rational]) -> list[Rational]:
        """The weights on the nodes that give the held moments these values."""
        return self._square.solve(fmpq_mat(len(moments), 1, moments)).entries()

    def sums(self, weights: list[Rational]) -> list[Rational]:
        """Σ_i table[j][node i] weights[i], for every j."""
        columns = fmpz_mat([[row[k] for k in self.nodes] for row in self.grid.table])
        return (fmpq_mat(columns) * fmpq_mat(len(weights), 1, weights)).entries()

    @functools.cached_property
    def moments(self) -> list[Rational]:
        return self.sums(self.weights)

    def cost(self, costs: Costs) -> Rational:
        return sum(weight * costs.integers[k] for k, weight in zip(self.nodes, self.weights, strict=True))

    def dual(self, costs: Costs) -> list[Rational]:
        """The y for which Σ_j y_j table[j] equals the costs at the nodes, with y_j = 0 for the loose moments."""
        at_nodes = fmpq_mat(len(self.nodes), 1, [costs.integers[k] for k in self.nodes])
        dual = [fmpq()] * len(self.grid.table)
        for (j, _), y in zip(self.basis.held, self._square.transpose().solve(at_nodes).entries(), strict=True):
            dual[j] = y
        return dual
