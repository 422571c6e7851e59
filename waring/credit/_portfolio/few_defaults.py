"""Solve a book in which a few defaults reach the value at risk, by listing the outcomes that lose at most a top.

All other outcomes are in the tail. They have what is left of the probability, and of each group's mean loss.
"""

from collections.abc import Iterator

import numpy as np

from ..._common import Array, batch
from ..._common.rounding import UNIT_ROUNDOFF
from . import tables
from .estimate import DROPS, Target
from .grid import Limit, TooFine
from .loans import blocks
from .model import Model
from .outcomes import BookOutcomes
from .points import Proposal
from .steps import FromOutcomes, Unlisted

_MOST_WORK = 3 * 10**9  # outcomes times points: under a minute
_BLOCK = 1 << 18  # probabilities that are worked out at once
# Each default puts up to three logarithms into an outcome's probability, and none of them is below -70.
_ROUNDING_PER_DEFAULT = 210 * UNIT_ROUNDOFF


def _rounding(model: Model) -> float:
    """About the most by which the sum of the outcomes' probabilities is rounded.

    The logarithm of a binomial coefficient C(n, k) is rounded about as much as those of n defaults are.
    """
    mean_defaults = sum(float(loans.counts @ loans.p) for loans in model.sectors)
    largest_group = max(int(loans.counts.max()) for loans in model.sectors)
    return _ROUNDING_PER_DEFAULT * (mean_defaults + largest_group)


class FewDefaults(FromOutcomes):
    """Raises TooFine if the list would take too much work, or be rounded by more than the slack."""

    def __init__(
        self, model: Model, target: Target, outcomes: BookOutcomes, slack: float, proposal: Proposal, points: int
    ) -> None:
        super().__init__(model, target, slack, proposal, points)
        self._outcomes, replicates = outcomes, self._rule.replicates
        if _rounding(model) > self._negligible:
            raise TooFine(Limit.ROUNDING)
        if len(outcomes.losses) * replicates * self._rule.count > _MOST_WORK:
            raise TooFine(Limit.TIME)
        if self._layouts:
            tables.check_size(self._layouts, sum(len(sector.losses) for sector in outcomes.sectors))
            for layout, sector in zip(self._layouts, outcomes.sectors, strict=True):
                self._tables.append(np.ascontiguousarray(layout.mixing @ sector.probabilities(layout.z).T))

        laws = np.zeros((replicates, len(outcomes.losses)))
        masses, mean_losses = np.empty(replicates), np.empty((replicates, model.groups))

        def fill_replicate(replicate: int, _: int) -> None:
            values, weights = self._rule.points(replicate)
            for block, probabilities in self._probabilities(values):
                laws[replicate] += probabilities @ weights[block]
            masses[replicate], mean_losses[replicate] = weights.sum(), self._mean_losses(values, weights)

        batch.run_blocks(fill_replicate, replicates, 1, model.workers)
        unlisted = Unlisted(masses - laws.sum(axis=1), mean_losses - self._group_losses(laws))
        self._set_answers(outcomes.losses, laws, unlisted, DROPS * self._negligible)

    def _probabilities(self, values: Array) -> Iterator[tuple[slice, Array]]:
        """For blocks of these points of the shared factors, the outcomes' probabilities as [outcome, point]."""
        outcomes = self._outcomes
        for block in blocks(len(values), max(len(outcomes.losses), self._model.groups), _BLOCK):
            if self._layouts:
                yield block, outcomes.probabilities([law.T for law in self._sector_laws(values[block])])
            else:
                yield block, outcomes.sectors[0].probabilities(values[block, 0])

    def _mean_losses(self, values: Array, weights: Array) -> Array:
        """Each group's, over the same points as the outcomes, so that the difference of the two has little noise."""
        means = np.empty(self._model.groups)
        for sector, loans in enumerate(self._model.sectors):
            if self._layouts:
                layout = self._layouts[sector]
                z, masses = layout.z, layout.node_masses(values, weights)
            else:
                z, masses = values[:, 0], weights
            means[loans.groups] = loans.mean_losses(z, masses, cap=self._outcomes.top)
        return means

    def _group_losses(self, masses: Array) -> Array:
        return masses @ self._outcomes.group_losses

    def _tail_chances(self, values: Array) -> Array:
        not_in_tail = 1 - self._fractions_in_tail
        return np.concatenate([1 - not_in_tail @ given for _, given in self._probabilities(values)])
