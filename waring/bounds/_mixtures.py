"""The mixtures of binomial laws with the given moments, which are μ_j = E Θ^j.

Θ is first kept to a grid, which makes this a linear program. Its dual polynomial is then checked on the whole of
[0, 1]. Where it fails, the points that were looked at join the grid, and the program goes on.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._common import Array
from .._common.errors import PrecisionError, described
from .._core import mixture as kernels
from ._bernstein import B_BITS, DEPTH, ONE, Bernstein
from ._family import End, Unreachable, Values
from ._program import Basis, Box, Grid, Rational, Vertex, costs_of, log2, rational, to_float
from ._simplex import Simplex

_ROUNDS = 200


class _Mixture(NamedTuple):
    """A basis, in terms that hold on any grid."""

    nodes: list[int]
    held: list[tuple[int, Rational]]  # (j, μ_j)
    met: int  # how many of the moments it has


def _grid(points: list[int], m: int) -> Grid:
    spare = min((point & -point).bit_length() - 1 for point in points[1:])
    short, table = [point >> spare for point in points], [[1] * len(points)]
    for _ in range(m):
        table.append([power * point for power, point in zip(table[-1], short, strict=True)])
    return Grid(np.array([point / short[-1] for point in short]), table)


def _first_points(box: Box) -> set[int]:
    """Equal steps; steps that shrink toward each end as far as the mean; and two points within a deviation of it."""
    steps = 1 << max((4 * len(box.lows)).bit_length(), 5)
    points = set(range(0, ONE + 1, ONE // steps))
    if len(box.lows) == 1:
        return points
    mean = min(max((box.lows[1] + box.highs[1]) / 2, 0), 1) + rational(0)
    for end, distance in (0, mean), (ONE, 1 - mean):
        depth = min(8 - log2(distance), DEPTH - 100) if distance else 0
        points.update(abs(end - (ONE >> i)) for i in range(depth, 0, -1 - depth // 32))
    if len(box.lows) > 2 and 0 < mean < 1 and (variance := box.highs[2] - mean * mean) > 0:
        step = ONE >> min(max(2 - log2(variance) // 2, 0), DEPTH - 100)
        below = int((mean * ONE).floor()) // step * step
        points.update((below, below + step))
    return points


def mixed_binomials(n: int, theta: list[float], weights: list[float]) -> Array:
    law = np.empty((1, n + 1))
    kernels.mixtures(np.array([theta]), np.array([weights]), law)
    return law[0]


class Mixtures:
    def __init__(self, box: Box, n: int) -> None:
        self.n, self._box, self._m = n, box, len(box.lows) - 1
        self._first = _first_points(box)
        self._latest = dict.fromkeys((1, -1), self._first_mixture())
        self._values: tuple[Values, Bernstein] | None = None

    def _program(self, points: Iterable[int], start: _Mixture | None) -> tuple[Simplex, list[int]]:
        points = sorted({*points, *(start.nodes if start else ())})
        grid = _grid(points, self._m)
        if start is None:
            return Simplex(grid, self._box), points
        held = tuple((j, value * grid.scales[j]) for j, value in start.held)
        vertex = Vertex(grid, Basis(tuple(map(points.index, start.nodes)), held))
        return Simplex(grid, self._box, vertex, start.met), points

    def _mixture(self, simplex: Simplex, points: list[int]) -> _Mixture:
        nodes, held = simplex.vertex.basis
        return _Mixture([points[k] for k in nodes], [(j, x / simplex.grid.scales[j]) for j, x in held], simplex.count)

    def _first_mixture(self) -> _Mixture:
        """Refine the grid until it carries all the moments, or one of them is proved to be out of reach."""
        candidates, mixture = set(self._first), None
        for _ in range(_ROUNDS):
            simplex, points = self._program(candidates, mixture)
            missed = simplex.complete()
            mixture = self._mixture(simplex, points)
            if missed is None:
                return mixture
            (solution, sign), j, scales = missed, simplex.count, simplex.grid.scales
            miss = solution.cost - (simplex.box.highs[j] if sign > 0 else -simplex.box.lows[j])
            powers = [(y - sign * (i == j)) * scales[i] / miss for i, y in enumerate(solution.dual[: j + 1])]
            least, seen = Bernstein([0] * (j + 1), 1).least_above(powers, 1, 1e-6)
            if least > -1e-5:  # as a share of the miss
                raise Unreachable(j, sign * (solution.mean + rational(least) * miss) / scales[j], sign)
            if candidates.issuperset(seen):
                break
            candidates.update(seen)
        problem = "these moments are too near the edge of what mixtures have to tell whether any has them"
        raise described(PrecisionError(problem), "mu", larger_uncertainty=True)

    def end(self, values: Values, sign: int, tol: float) -> End:
        if self._values is None or self._values[0] is not values:
            self._values = values, Bernstein(values.integers, values.span or 1)
        curve, candidates, gap = self._values[1], set(self._first), math.inf
        allowance, unit = rational(tol) * 2**B_BITS / 8, rational(2.0**-B_BITS)
        noise = (self._m + 12) * 2.0**-53
        for _ in range(_ROUNDS):
            simplex, points = self._program(candidates, self._latest[sign])
            solution = simplex.minimize(costs_of([sign * curve.at(point) for point in points]), lambda _: allowance)
            self._latest[sign] = mixture = self._mixture(simplex, points)
            powers = [y * scale * unit for y, scale in zip(solution.dual, simplex.grid.scales, strict=True)]
            least, seen = curve.least_above(powers, sign, max(tol / 2, 2 * (noise + curve.error)))
            gap = to_float((solution.cost - solution.mean) * unit) - least + curve.error
            if gap <= 0.9 * tol:
                theta, weights = [node / ONE for node in mixture.nodes], list(map(to_float, solution.vertex.weights))
                return End(
                    sign * (solution.mean * unit + rational(least)) * values.span,
                    sign * solution.cost * unit * values.span,
                    functools.partial(mixed_binomials, self.n, theta, weights),
                )
            if candidates.issuperset(seen):
                break
            candidates.update(seen)
        problem = f"the bound over mixtures is proved to {gap:.2g} of the range of the values, and needs {tol:.2g}"
        raise described(PrecisionError(problem, gap), "tol", tol=True)
