"""The mixtures of binomial laws with the given moments, which are μ_j = E Θ^j.

Under a mixture, E[values[N]] = E B(Θ), for the curve B of _curve.py. Θ is first kept to a grid, which makes this a
linear program. Its dual polynomial p lies below B on that grid, and is then checked on the whole of [0, 1].
Where p rises above B, the points that were looked at join the grid, and the program goes on.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly

from .._common import Array
from .._common.errors import PrecisionError, described
from .._core import mixture as kernels
from ._curve import Curve
from ._family import End, Unreachable, Values
from ._intervals import ONE, POINT_BITS, UNIT_INTERVAL, minimum, rounded_piece
from ._program import GREATEST, LEAST, Basis, Box, Grid, Rational, Vertex, costs_of, log2, rational, to_float
from ._simplex import Simplex

# Refinements of the grid before giving up. It only stops a search that makes no headway: each gains a digit or so.
_MOST_ROUNDS = 200
# The finest tolerance, as a share of the values' span. Each further digit costs more rounds, and longer series.
_FINEST = 1e-50
# The curve's unit is this many bits below the tolerance, which leaves room for the rounding of every coefficient.
_GUARD_BITS = 20
# Where a moment is out of reach, its limit is found to this many bits of the distance by which it is missed.
_LIMIT_BITS = 20

# The first grid. A larger one needs fewer rounds, each of which is slower.
_FEWEST_STEPS = 32  # of equal length
_STEPS_PER_MOMENT = 4  # at least
_HALVINGS_PAST_MEAN = 8  # the points near an end come 2^8 times closer to it than the mean is
_MOST_NEAR_AN_END = 32
_MOST_HALVINGS = POINT_BITS - 100  # the remaining bits are left for refining the grid


class _Mixture(NamedTuple):
    """A basis of the linear program, in terms that hold on any grid."""

    nodes: list[int]  # points θ
    held: list[tuple[int, Rational]]  # (j, μ_j)
    moments_met: int


def _trailing_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1


def _grid(points: list[int], m: int) -> Grid:
    """The powers θ^0, ..., θ^m at sorted points from 0 to ONE, as integers over the least common denominator."""
    common_zeros = min(map(_trailing_zeros, points[1:]))
    numerators = [point >> common_zeros for point in points]
    table = [[1] * len(points)]
    for _ in range(m):
        table.append([power * numerator for power, numerator in zip(table[-1], numerators, strict=True)])
    return Grid(np.array([numerator / numerators[-1] for numerator in numerators]), table)


def _shrinking_steps(distance: Rational) -> list[int]:
    """Powers of 1/2, from well below `distance` up to 1/2. Some are skipped if they would be many."""
    if distance == 0:
        return []
    halvings = min(_HALVINGS_PAST_MEAN - log2(distance), _MOST_HALVINGS)
    stride = 1 + halvings // _MOST_NEAR_AN_END
    return [ONE >> i for i in range(halvings, 0, -stride)]


def _first_points(box: Box) -> set[int]:
    """A grid that is likely to carry the moments: equal steps, and more points near the ends and near the mean."""
    moments = len(box.lows)
    steps = max(1 << (_STEPS_PER_MOMENT * moments).bit_length(), _FEWEST_STEPS)
    points = set(range(0, ONE + 1, ONE // steps))
    if moments == 1:
        return points
    mean = min(max(box.middle(1), fmpq(0)), fmpq(1))
    points.update(_shrinking_steps(mean))
    points.update(ONE - step for step in _shrinking_steps(1 - mean))
    if moments == 2 or mean in (0, 1):
        return points
    variance = box.highs[2] - mean * mean
    if variance > 0:
        # Put a point on each side of the mean, about a quarter of a standard deviation apart.
        halvings = min(max(2 - log2(variance) // 2, 0), _MOST_HALVINGS)
        step = ONE >> halvings
        below = int((mean * ONE).floor()) // step * step
        points.update((below, below + step))
    return points


def _mixture_at(simplex: Simplex, points: list[int]) -> _Mixture:
    """The law that the simplex stands on, freed from its grid."""
    basis = simplex.vertex.basis
    held = [(j, value / simplex.grid.scales[j]) for j, value in basis.held]
    return _Mixture([points[k] for k in basis.nodes], held, simplex.moments_met)


def mixed_binomials(n: int, theta: list[float], weights: list[float]) -> Array:
    """P[N = k] where Θ takes the values `theta` with the probabilities `weights`."""
    law = np.empty((1, n + 1))
    kernels.mixtures(np.array([theta]), np.array([weights]), law)
    return law[0]


class Mixtures:
    """The family of all mixtures whose moments are in the box. Raises Unreachable if there is none."""

    def __init__(self, box: Box, n: int) -> None:
        self.n = n
        self._box = box
        self._first_points = _first_points(box)
        # Each search starts where the last one of its sign ended, since the next values are often like the last.
        self._latest = dict.fromkeys((LEAST, GREATEST), self._first_mixture())
        self._latest_curve: Curve | None = None

    def _program(self, candidates: Iterable[int], start: _Mixture | None) -> tuple[Simplex, list[int]]:
        """The linear program on the candidates and the nodes of `start`, and the sorted points of that grid."""
        m = len(self._box.lows) - 1
        if start is None:
            points = sorted(candidates)
            return Simplex(_grid(points, m), self._box), points
        points = sorted({*candidates, *start.nodes})
        grid = _grid(points, m)
        held = tuple((j, value * grid.scales[j]) for j, value in start.held)
        vertex = Vertex(grid, Basis(tuple(map(points.index, start.nodes)), held))
        return Simplex(grid, self._box, vertex=vertex, moments_met=start.moments_met), points

    def _first_mixture(self) -> _Mixture:
        """Refine the grid until it carries all the moments, or one of them is proved to be out of reach."""
        candidates, mixture = set(self._first_points), None
        for _ in range(_MOST_ROUNDS):
            simplex, points = self._program(candidates, mixture)
            missed = simplex.meet_all_moments()
            mixture = _mixture_at(simplex, points)
            if missed is None:
                return mixture

            # On this grid, sign · μ_j stays too high by `miss`. Could a point off the grid bring it lower?
            j, sign, solution = missed
            scales = simplex.grid.scales
            near_end = simplex.box.highs[j] if sign == LEAST else simplex.box.lows[j]
            miss = solution.cost - sign * near_end
            unit = miss / 2 ** (_LIMIT_BITS + _GUARD_BITS)
            cost = fmpq_poly([0] * j + [sign * scales[j]])
            dual = fmpq_poly([y * scale for y, scale in zip(solution.dual, scales, strict=True)])
            margin = ((cost - dual) / unit)(UNIT_INTERVAL.theta())
            allowance = 2**_GUARD_BITS
            lowest = minimum([rounded_piece(UNIT_INTERVAL, margin, error=0)], allowance)
            if lowest.bound >= -2 * allowance:  # the second allowance is for rounding
                raise Unreachable(j, sign * (solution.dual_mean + lowest.bound * unit) / scales[j], sign)
            if candidates.issuperset(lowest.points):
                break
            candidates.update(lowest.points)
        problem = "these moments are too near the edge of what mixtures have to tell whether any has them"
        raise described(PrecisionError(problem), "mu", larger_uncertainty=True)

    def _curve(self, values: Values, tol: float) -> Curve:
        """A curve of the values that is fine enough for `tol`. Both ends of an interval share one."""
        bits = _GUARD_BITS - math.floor(math.log2(tol))
        curve = self._latest_curve
        if curve is None or curve.values is not values or curve.bits < bits:
            curve = self._latest_curve = Curve(values, bits)
        return curve

    def end(self, values: Values, sign: int, tol: float) -> End:
        """See `Family.end`. An eighth of `tol` goes to the linear program, and half to the points off its grid."""
        if tol < _FINEST:
            problem = f"this needs an expectation to {tol:.2g} of its range, and mixtures allow {_FINEST:g} at best"
            raise described(PrecisionError(problem, _FINEST), "tol", tol=True)
        curve = self._curve(values, tol)
        tolerance = rational(tol) * 2**curve.bits  # in the curve's units, like all that follows
        candidates = set(self._first_points)
        for _ in range(_MOST_ROUNDS):
            simplex, points = self._program(candidates, self._latest[sign])
            costs = costs_of([sign * curve.at(point) for point in points])
            solution = simplex.minimize(costs, allowance=lambda cost: tolerance / 8)
            mixture = self._latest[sign] = _mixture_at(simplex, points)

            # Every mixture has E[sign · B] >= E p + min(sign · B - p).
            dual = fmpq_poly([y * scale for y, scale in zip(solution.dual, simplex.grid.scales, strict=True)])
            lowest = minimum(curve.minus(dual, sign), allowance=int((tolerance / 2).floor()))
            bound = solution.dual_mean + lowest.bound
            reached = solution.cost + curve.error + 1  # the costs were only within that of the true curve
            gap = reached - bound
            if gap <= tolerance * fmpq(9, 10):  # the last tenth is for the caller's rounding of the values
                unit = fmpq(values.span, 2**curve.bits)
                theta = [node / ONE for node in mixture.nodes]
                weights = list(map(to_float, solution.vertex.weights))
                law = functools.partial(mixed_binomials, self.n, theta, weights)
                return End(bound=sign * bound * unit, reached=sign * reached * unit, law=law)
            if candidates.issuperset(lowest.points):
                break
            candidates.update(lowest.points)
        share = to_float(gap / 2**curve.bits)
        problem = f"the search over mixtures does not settle: it stops with a gap of {share:.2g} of the values' range"
        raise described(PrecisionError(problem, share), "tol", tol=True)
