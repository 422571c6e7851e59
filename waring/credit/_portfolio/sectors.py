"""The transform of the whole book's loss: the sectors' transforms, multiplied and averaged over the factors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array, batch
from ..._core import loans as kernels
from . import nodes, roundoff, tables
from .grid import Grid, Limit, TooFine
from .loans import blocks
from .model import Model
from .points import FEWEST_POINTS, ProductRule, Proposal, Rule, pooled_points, rule_for
from .transform import transforms_given

MOST_POINT_WORK = 10**10  # points times sectors times frequencies: under a minute
_HELD_AT_ONCE = 1 << 22  # complex numbers, of one factor's transforms: 64 MB
# With s = ∞, these fill the kernels' tiles. With 31 of them, the others' error showed in low-default books.
_LOW_FREQUENCIES = 63
_LEAST_THINNING = 8  # the other frequencies get this many times fewer points, which added 3% to the error
_THINNED_FROM = 320  # a grid with k times this many frequencies gives them 1 / k of the points, if that is fewer
_POINT_BLOCK = 1 << 14  # complex numbers of one sector at some points; three such blocks fit a second-level cache


class Totals(NamedTuple):
    """Sums over the factor values at which the loss can reach the grid's bottom, with a row for each replicate."""

    transform: Array
    mass: Array  # the probability of those values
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


def _exact_rest(model: Model, grid: Grid) -> float:
    """What giant loans lose beyond the cap, on average. It is added exactly, and not averaged over the nodes."""
    rest = 0.0
    for loans in model.sectors:
        rest += float((loans.counts * loans.p) @ (loans.means - loans.capped_means(grid.cap)))
    return rest


def _reach(model: Model, grid: Grid) -> float:
    """So far out that what lies beyond adds a negligible probability and mean loss, over all the sectors."""
    most = sum(float(loans.counts @ loans.capped_means(grid.cap)) for loans in model.sectors)
    return nodes.reach_for(grid.negligible / max(most / grid.top, len(model.sectors)))


class OneSector:
    """A book with one factor. Only nodes whose loss can fall between the grid's bottom and top are worked out."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self._loans, self._grid, self._workers = model.sectors[0], grid, model.workers
        reach = _reach(model, grid)
        survey = nodes.survey(self._loans, grid, reach)
        z, weights = nodes.trapezoid_rule(survey.bandwidth, reach)
        z, weights = z[z > survey.low], weights[z > survey.low]
        # The first node at which every loan defaults stands for all above it.
        count = int(np.searchsorted(z, survey.saturated)) + 1
        self._z, self._weights = z[:count], weights[:count]
        self._weights[-1:] += weights[count:].sum()
        self._worked = int(np.count_nonzero(self._z < survey.high))
        self._kept: list[Piece] | None = [] if self._worked * grid.columns <= _HELD_AT_ONCE else None

        transform, self.rounding = np.zeros(grid.columns, complex), 0.0
        for piece, piece_rounding in self._work_out():
            transform += roundoff.column_sums(piece.products)
            self.rounding += piece_rounding
            if self._kept is not None:
                self._kept.append(piece)
        mean = self._weights @ self._loans.mean_total(self._loans.capped_means(grid.cap), self._z)
        self.totals = Totals(
            transform[None], self._weights.sum(keepdims=True), np.array([mean + _exact_rest(model, grid)])
        )

    def masses(self, replicates: range) -> list[Masses]:
        return [Masses(self._z, self._weights)]

    def _work_out(self) -> Iterator[tuple[Piece, float]]:
        """A block of nodes at a time, with the error that its rounding adds to P[L > x]."""
        for block in blocks(self._worked, self._grid.columns, _HELD_AT_ONCE):
            z, weights = self._z[block], self._weights[block]
            products, roundoffs = transforms_given(self._loans, z, self._grid, self._workers)
            rounding = roundoff.in_tail_probability(products, roundoffs, weights, self._grid)
            products *= weights[:, None]
            yield Piece(0, z, products), rounding

    def pieces(self, replicates: range) -> Iterator[Piece]:
        if self._kept is not None:
            return iter(self._kept)
        return (piece for piece, _ in self._work_out())

    def rough_pieces(self) -> Iterator[Piece]:
        return self.pieces(range(1))


class _FrequencyBand(NamedTuple):
    """Some frequencies, and the points of the shared factors at which they are worked out."""

    rule: Rule
    table: Array  # the sectors' tables, with only those frequencies and s = ∞
    frequency_weights: Array  # over all bands, those of each frequency add up to 1


def _bands(rule: Rule, table: Array, grid: Grid) -> list[_FrequencyBand]:
    """Most of the sampling error is in the lowest frequencies, so the others get fewer points.

    The first band has the most points, and the last has every frequency. Any weights leave the sum without bias.
    """
    frequencies = grid.columns - 1
    thinning = 2 ** round(math.log2(max(frequencies / _THINNED_FROM, _LEAST_THINNING)))
    if isinstance(rule, ProductRule) or rule.count == FEWEST_POINTS or frequencies <= _LOW_FREQUENCIES:
        return [_FrequencyBand(rule, table, np.ones(frequencies))]
    low_table = np.column_stack([table[:, :_LOW_FREQUENCIES], table[:, -1]])
    low_weights = grid.filter(_LOW_FREQUENCIES, cut=0.5)
    other_weights = 1 - np.pad(low_weights, (0, frequencies - _LOW_FREQUENCIES))
    thinned = rule.with_at_most(max(rule.count // thinning, FEWEST_POINTS))
    return [_FrequencyBand(rule, low_table, low_weights), _FrequencyBand(thinned, table, other_weights)]


def _products(table: Array, positions: Array) -> Iterator[tuple[slice, Array]]:
    """The book's transform at the points with these positions in the tables, a block of points at a time."""
    for block in blocks(positions.shape[1], table.shape[1], _POINT_BLOCK):
        product = tables.read(table, positions[0, block])
        for rows in positions[1:]:
            product *= tables.read(table, rows[block])
        yield block, product


class Tabulated:
    """Each sector, worked out once at the nodes of its own factor, and tabulated against the shared factors.

    The sectors' tables stand one below the other in `table`.
    """

    def __init__(self, model: Model, grid: Grid, slack: float) -> None:
        self.model, self.grid, self.reach = model, grid, _reach(model, grid)
        # No node is too low to matter: however little a sector loses, the others may bring the loss up to the bottom.
        surveys = [nodes.survey(loans, grid._replace(bottom=0), self.reach) for loans in model.sectors]
        self.bandwidths = tables.shared_bandwidths(model.factors, [s.full_bandwidth for s in surveys], grid.negligible)
        self.layouts = [
            tables.Layout(loadings, own, survey.bandwidth, self.reach, slack=slack, negligible=grid.negligible)
            for loadings, own, survey in zip(*model.factors, surveys, strict=True)
        ]
        if 2 * grid.columns * sum(layout.rows + len(layout.z) for layout in self.layouts) > tables.MOST_NUMBERS:
            raise TooFine(Limit.TABLES)
        self._starts = np.cumsum([0, *(layout.rows for layout in self.layouts)])
        self.table = np.empty((self._starts[-1], grid.columns), complex)
        self.transforms, self.means = [], []
        self.rounding = 0.0  # the error that all the sectors' rounding adds to P[L > x]
        for loans, layout, survey, table in zip(
            model.sectors, self.layouts, surveys, self._split(self.table), strict=True
        ):
            transforms, roundoffs = transforms_given(loans, layout.z[layout.z < survey.high], grid, model.workers)
            self.transforms.append(transforms)
            weights = nodes.normal_weights(layout.z)[: len(transforms)]
            self.rounding += roundoff.in_tail_probability(transforms, roundoffs, weights, grid)
            table.view(float)[:] = layout.mixing[:, : len(transforms)] @ transforms.view(float)
            self.means.append(loans.mean_total(loans.capped_means(grid.cap), layout.z))

    def _split(self, table: Array) -> list[Array]:
        return np.split(table, self._starts[1:-1])

    def positions(self, values: Array) -> Array:
        """The rows in `table` for some points of the shared factors, as [sector, point]."""
        return np.asarray([layout.positions(values) for layout in self.layouts] + self._starts[:-1, None])

    def pieces(self, other_sectors: Array) -> Iterator[Piece]:
        """From the transform of the other sectors' loss over each row of `table`."""
        by_sector = zip(self.layouts, self.transforms, self._split(other_sectors), strict=True)
        for s, (layout, own, others) in enumerate(by_sector):
            by_node = np.ascontiguousarray(layout.mixing[:, : len(own)].T @ others.view(float)).view(complex)
            by_node *= own
            yield Piece(s, layout.z[: len(own)], by_node)


class ManySectors:
    """A book with a factor for each sector: its tables, multiplied at points of the shared factors."""

    def __init__(self, tabulated: Tabulated, proposal: Proposal, points: int) -> None:
        self.tabulated, self.rounding = tabulated, tabulated.rounding
        model, grid = tabulated.model, tabulated.grid
        self.rule = rule_for(tabulated.bandwidths, tabulated.reach, proposal, points)
        self._bands = _bands(self.rule, tabulated.table, grid)
        count = self.rule.replicates
        points_times_frequencies = sum(band.rule.count * len(band.frequency_weights) for band in self._bands)
        if count * len(model.sectors) * points_times_frequencies > MOST_POINT_WORK:
            raise TooFine(Limit.TIME)
        self.totals = Totals(np.zeros((count, grid.columns), complex), np.zeros(count), np.zeros(count))
        batch.run_blocks(lambda replicate, _: self._integrate(replicate), count, 1, model.workers)
        self.totals.mean[:] += _exact_rest(model, grid)

    def _integrate(self, replicate: int) -> None:
        """Fill one row of the totals."""
        tabulated, (transform, mass, mean) = self.tabulated, self.totals
        for band in self._bands:
            values, weights = band.rule.points(replicate)
            positions = tabulated.positions(values)
            total = np.empty(band.table.shape[1], complex)
            kernels.sum_all_sectors(
                total.view(float), band.table.view(float), np.ascontiguousarray(positions.T), weights
            )
            transform[replicate, : len(band.frequency_weights)] += band.frequency_weights * (total[:-1] - total[-1])
            if band is self._bands[0]:  # the atom at 0, the mass and the mean come from the most points
                transform[replicate] += total[-1]
                mass[replicate] = weights.sum()
                node_masses = [layout.node_masses(values, weights) for layout in tabulated.layouts]
                mean[replicate] = sum(map(np.dot, node_masses, tabulated.means, strict=True))

    def mean_at_points(self, payoff: Array, values: Array) -> Array:
        """Re Σ payoff · transform, given each of these points of the shared factors."""
        products = _products(self.tabulated.table, self.tabulated.positions(values))
        return np.concatenate([(product @ payoff).real for _, product in products])

    def masses(self, replicates: range) -> list[Masses]:
        """For each sector, averaged over some replicates."""
        values, weights = pooled_points(self.rule, replicates)
        return [Masses(layout.z, layout.node_masses(values, weights)) for layout in self.tabulated.layouts]

    def _other_sectors(self, band: _FrequencyBand, replicates: range) -> Array:
        values, weights = pooled_points(band.rule, replicates)
        positions = self.tabulated.positions(values)
        sums = np.empty_like(band.table)
        kernels.sum_other_sectors(sums.view(float), band.table.view(float), np.ascontiguousarray(positions.T), weights)
        return sums

    def pieces(self, replicates: range) -> Iterator[Piece]:
        """One for each sector, averaged over some replicates. Their values at s = ∞ are not to be used."""
        *low_bands, whole = self._bands
        sums = self._other_sectors(whole, replicates)
        for band in low_bands:
            sums[:, :-1] *= whole.frequency_weights
            sums[:, : len(band.frequency_weights)] += (
                band.frequency_weights * self._other_sectors(band, replicates)[:, :-1]
            )
        return self.tabulated.pieces(sums)

    def rough_pieces(self) -> Iterator[Piece]:
        """From few points."""
        return self.tabulated.pieces(self._other_sectors(self._bands[-1], range(1)))


Sectors = OneSector | ManySectors
