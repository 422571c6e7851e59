"""The transform of the whole book's loss: the sectors' transforms, multiplied and averaged over the factors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array, batch
from ..._core import loans as kernels
from . import nodes, tables
from .grid import Grid, TooFine
from .loans import Loans, blocks
from .model import Model
from .points import Proposal, rule_for
from .transform import transforms_given

MOST_POINT_WORK = 10**10  # points times sectors times frequencies: under a minute
_HELD_AT_ONCE = 1 << 22  # complex numbers, of one factor's transforms or of all sectors' at some points: 64 MB
_POINT_BLOCK = 1 << 14  # complex numbers of one sector at some points; three such blocks fit a second-level cache


class Totals(NamedTuple):
    """The outcomes that matter, with a row for each replicate. All others are below the losses in question."""

    transform: Array
    mass: Array  # their probability
    mean: Array  # E[L] over them


class Piece(NamedTuple):
    """The outcomes in which one sector's factor is at some of its nodes."""

    sector: int
    z: Array
    products: Array  # for each node, the transform of the whole book's loss over those outcomes


class Masses(NamedTuple):
    """The nodes of one sector's factor among the outcomes that matter, and their probabilities."""

    z: Array
    masses: Array


def capped_means(loans: Loans, grid: Grid) -> Array:
    """The part of each mean loss that is averaged over the nodes. The rest of a giant loan's is added exactly."""
    return np.minimum(loans.means, grid.cap)


def _exact_rest(model: Model, grid: Grid) -> float:
    return sum(float((loans.counts * loans.p) @ (loans.means - capped_means(loans, grid))) for loans in model.sectors)


def _reach(model: Model, grid: Grid) -> float:
    """So far out that what lies beyond adds a negligible probability, and a negligible mean loss."""
    most = sum(float(loans.counts @ capped_means(loans, grid)) for loans in model.sectors)
    return nodes.reach_for(grid.negligible * grid.top / max(most, grid.top))


class OneSector:
    """A book with one factor. Only nodes whose loss can fall between the grid's bottom and top are worked out."""

    rule = None

    def __init__(self, model: Model, grid: Grid) -> None:
        self._loans, self._grid, self._workers = model.sectors[0], grid, model.workers
        reach = _reach(model, grid)
        survey = nodes.survey(self._loans, grid, reach)
        z, weights = nodes.trapezoid_rule(survey.bandwidth, reach)
        self._z, self._weights = z[z > survey.low], weights[z > survey.low]
        self._worked = int(np.count_nonzero(self._z < survey.high))
        self._kept: list[Piece] | None = None
        if self._worked * grid.columns <= _HELD_AT_ONCE:
            self._kept = list(self.pieces(range(1)))

        transform = np.zeros(grid.columns, complex)
        for piece in self.pieces(range(1)):
            transform += piece.products.sum(axis=0)
        mean = self._weights @ self._loans.mean_total(capped_means(self._loans, grid), self._z)
        self.totals = Totals(
            transform[None], self._weights.sum(keepdims=True), np.array([mean + _exact_rest(model, grid)])
        )

    def masses(self, replicates: range) -> list[Masses]:
        return [Masses(self._z, self._weights)]

    def pieces(self, replicates: range) -> Iterator[Piece]:
        if self._kept is not None:
            yield from self._kept
            return
        for block in blocks(self._worked, self._grid.columns, _HELD_AT_ONCE):
            products = transforms_given(self._loans, self._z[block], self._grid, self._workers)
            products *= self._weights[block, None]
            yield Piece(0, self._z[block], products)


class ManySectors:
    """A book with a factor for each sector. Each is worked out once, and tabulated against the shared factors."""

    def __init__(self, model: Model, grid: Grid, slack: float, proposal: Proposal, points: int) -> None:
        self._model, self._grid = model, grid
        self._reach = _reach(model, grid)
        surveys = [nodes.survey(loans, grid, self._reach) for loans in model.sectors]
        self._layouts = [
            tables.Table(loadings, own, survey.bandwidth, self._reach, slack, grid.negligible)
            for loadings, own, survey in zip(*model.factors, surveys, strict=True)
        ]
        if 2 * grid.columns * sum(layout.rows + len(layout.z) for layout in self._layouts) > tables.MOST_NUMBERS:
            raise TooFine
        self._bandwidths = tables.shared_bandwidths(model.factors, [s.full_bandwidth for s in surveys], grid.negligible)
        self._choose_rule(proposal, points)

        self._transforms, self._tables, self._means = [], [], []
        for loans, layout, survey in zip(model.sectors, self._layouts, surveys, strict=True):
            transforms = transforms_given(loans, layout.z[layout.z < survey.high], grid, model.workers)
            self._transforms.append(transforms)
            self._tables.append((layout.mixing[:, : len(transforms)] @ transforms.view(float)).view(complex))
            self._means.append(loans.mean_total(capped_means(loans, grid), layout.z))
        self.totals = self._integrate()

    def resampled(self, proposal: Proposal, points: int) -> "ManySectors":
        """The same tables, averaged over other points."""
        other = object.__new__(ManySectors)
        vars(other).update(vars(self))
        other._choose_rule(proposal, points)
        other.totals = other._integrate()
        return other

    def _choose_rule(self, proposal: Proposal, points: int) -> None:
        self.rule = rule_for(self._bandwidths, self._reach, proposal, points)
        if self.rule.replicates * self.rule.count * len(self._layouts) * self._grid.columns > MOST_POINT_WORK:
            raise TooFine

    def _products(self, positions: list[Array]) -> Iterator[tuple[slice, Array]]:
        """The book's transform at the points with these positions in the tables, a block of points at a time."""
        for block in blocks(len(positions[0]), self._grid.columns, _POINT_BLOCK):
            product = tables.read(self._tables[0], positions[0][block])
            for table, rows in zip(self._tables[1:], positions[1:], strict=True):
                product *= tables.read(table, rows[block])
            yield block, product

    def _positions(self, values: Array) -> list[Array]:
        return [layout.positions(values) for layout in self._layouts]

    def _integrate(self) -> Totals:
        count = self.rule.replicates
        rest = _exact_rest(self._model, self._grid)
        totals = Totals(np.zeros((count, self._grid.columns), complex), np.zeros(count), np.full(count, rest))

        def add_replicate(replicate: int, _: int) -> None:
            values, weights = self.rule.points(replicate)
            positions = self._positions(values)
            for block, product in self._products(positions):
                totals.transform[replicate] += (weights[block] @ product.view(float)).view(complex)
            totals.mass[replicate] = weights.sum()
            for layout, rows, means in zip(self._layouts, positions, self._means, strict=True):
                totals.mean[replicate] += layout.node_masses(rows, weights) @ means

        batch.run_blocks(add_replicate, count, 1, self._model.workers)
        return totals

    def mean_at_points(self, payoff: Array, values: Array) -> Array:
        """Re Σ payoff · transform, given each of these points of the shared factors."""
        return np.concatenate([(product @ payoff).real for _, product in self._products(self._positions(values))])

    def masses(self, replicates: range) -> list[Masses]:
        """For each sector, averaged over some replicates."""
        result = [Masses(layout.z, np.zeros(len(layout.z))) for layout in self._layouts]
        for replicate in replicates:
            values, weights = self.rule.points(replicate)
            for layout, (_, masses) in zip(self._layouts, result, strict=True):
                masses += layout.node_masses(layout.positions(values), weights / len(replicates))
        return result

    def _other_sectors(self, replicates: range) -> list[Array]:
        """For each sector and row of its table, the transform of all the other sectors' loss over that row's points."""
        others = [np.zeros_like(table) for table in self._tables]
        width = max(self._grid.columns, self._grid.columns * len(others) * _POINT_BLOCK // _HELD_AT_ONCE)
        for replicate in replicates:
            values, weights = self.rule.points(replicate)
            positions = self._positions(values)
            for block in blocks(len(weights), width, _POINT_BLOCK):
                factors = [tables.read(table, rows[block]) for table, rows in zip(self._tables, positions, strict=True)]
                before = [np.ones_like(factors[0]) * (weights[block, None] / len(replicates))]
                for factor in factors[:-1]:
                    before.append(before[-1] * factor)
                after = np.ones_like(factors[0])
                for s in reversed(range(len(factors))):
                    before[s] *= after
                    kernels.add_at(others[s].view(float), positions[s][block], before[s].view(float))
                    after *= factors[s]
        return others

    def pieces(self, replicates: range) -> Iterator[Piece]:
        """One for each sector, averaged over some replicates."""
        for s, others in enumerate(self._other_sectors(replicates)):
            layout, worked = self._layouts[s], len(self._transforms[s])
            by_node = np.ascontiguousarray(layout.mixing[:, :worked].T @ others.view(float)).view(complex)
            yield Piece(s, layout.z[:worked], by_node * self._transforms[s])


Sectors = OneSector | ManySectors
