"""Solve a small book without a grid, by listing its outcomes. An outcome is a count of defaults in each group."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ..._common import Array
from .._models.variables import special
from . import tables
from .estimate import Target
from .grid import Limit, TooFine
from .loans import Loans, blocks
from .model import Model
from .points import Proposal
from .steps import FromOutcomes, Unlisted

MOST_OUTCOMES = 1 << 18  # 18 different loans; sorting that many losses takes as long as a grid would
_MOST_SECTOR_OUTCOMES = 1 << 12  # with several sectors, each needs a table with a column for each of its outcomes
_MOST_IN_GROUP = 2000  # a larger group needs many nodes, each with a long binomial law
_MOST_WORK = 3 * 10**11  # outcomes times points: under a minute
_BLOCK = 1 << 20  # numbers; a matrix product is quickest on long blocks


def _outcomes(loans: Loans) -> int:
    return math.prod((loans.counts + 1).tolist())


def can_list(model: Model) -> bool:
    """Whether the book has only fixed losses, and few enough outcomes."""
    if model.groups > math.log2(MOST_OUTCOMES):
        return False
    if any(loans.is_random.any() or loans.counts.max() > _MOST_IN_GROUP for loans in model.sectors):
        return False
    sizes = [_outcomes(loans) for loans in model.sectors]
    return math.prod(sizes) <= MOST_OUTCOMES and (len(sizes) == 1 or max(sizes) <= _MOST_SECTOR_OUTCOMES)


def _binomial_laws(loans: Loans, z: Array) -> list[Array]:
    """For each group, the law of its count of defaults, as [node, count]."""
    given, laws = loans.given(z), []
    log_factorial = special().gammaln(np.arange(loans.counts.max() + 1) + 1)
    for n, p, q in zip(loans.counts, given.p, given.q, strict=True):
        k = np.arange(n + 1)
        logs = log_factorial[n] - log_factorial[k] - log_factorial[n - k]
        law = np.exp(logs + special().xlogy(k, p[:, None]) + special().xlogy(n - k, q[:, None]))
        laws.append(law / law.sum(axis=1, keepdims=True))
    return laws


def _joint(laws: list[Array], rows: int) -> Array:
    """The joint law of independent parts in each row. The last part's outcome changes fastest."""
    joint = np.ones((rows, 1))
    for law in laws:
        joint = (joint[:, :, None] * law[:, None, :]).reshape(rows, -1)
    return joint


class Listed(FromOutcomes):
    """Given the shared factors, the book has independent parts: its sectors, or the groups of its only sector."""

    def __init__(self, model: Model, target: Target, slack: float, proposal: Proposal, points: int) -> None:
        super().__init__(model, target, slack, proposal, points)
        self._tabulate()
        replicates = self._rule.replicates
        laws = np.array([self._law(replicate) for replicate in range(replicates)])
        steps = [
            np.arange(n + 1) * x for loans in model.sectors for n, x in zip(loans.counts, loans.means, strict=True)
        ]
        totals = functools.reduce(np.add.outer, steps).ravel()
        nothing = Unlisted(np.zeros(replicates), np.zeros((replicates, model.groups)))
        self._set_answers(totals, laws, nothing, self._negligible)

    def _tabulate(self) -> None:
        """Find each part's number of outcomes, and with several sectors, make a table of each one's law."""
        sectors = self._model.sectors
        sizes = [_outcomes(loans) for loans in sectors]
        if math.prod(sizes) * self._rule.replicates * self._rule.count > _MOST_WORK:
            raise TooFine(Limit.TIME)
        if len(sectors) == 1:
            self._sizes = (sectors[0].counts + 1).tolist()
            return
        self._sizes = sizes
        tables.check_size(self._layouts, sum(sizes))
        for loans, layout in zip(sectors, self._layouts, strict=True):
            self._tables.append(layout.mixing @ _joint(_binomial_laws(loans, layout.z), len(layout.z)))

    def _parts(self, values: Array) -> list[Array]:
        """The law of each part at some points of the shared factors."""
        if not self._tables:
            return _binomial_laws(self._model.sectors[0], values[:, 0])
        return self._sector_laws(values)

    def _halves(self, values: Array) -> Iterator[tuple[slice, Array, Array]]:
        """For blocks of points, the joint laws of the first parts and of the others, which are about equally long.

        The law of the whole book is their outer product, so a matrix product averages it over the points.
        """
        lengths = np.cumprod(self._sizes)
        widths = lengths + lengths[-1] // lengths
        middle = int(np.argmin(widths)) + 1
        for block in blocks(len(values), int(widths.min()), _BLOCK):
            parts, rows = self._parts(values[block]), block.stop - block.start
            yield block, _joint(parts[:middle], rows), _joint(parts[middle:], rows)

    def _law(self, replicate: int) -> Array:
        """The probability of each outcome."""
        values, weights = self._rule.points(replicate)
        return np.ravel(sum((first.T * weights[block]) @ others for block, first, others in self._halves(values)))

    def _group_losses(self, masses: Array) -> Array:
        result = np.zeros((len(masses), self._model.groups))
        for loans in self._model.sectors:
            for group, n, loss in zip(loans.groups, loans.counts, loans.means, strict=True):
                # This group's count is the slowest axis of what is left.
                by_count = masses.reshape(len(masses), n + 1, -1)
                result[:, group] = by_count.sum(axis=2) @ np.arange(n + 1) * loss
                masses = by_count.sum(axis=1)
        return result

    def _tail_chances(self, values: Array) -> Array:
        chances = [
            ((first @ self._fractions_in_tail.reshape(first.shape[1], -1)) * others).sum(axis=1)
            for _, first, others in self._halves(values)
        ]
        return np.concatenate(chances)
