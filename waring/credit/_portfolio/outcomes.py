"""The outcomes of a book that lose no more than some amount, and their probabilities given the factors.

An outcome is a set of events, with at most one from each of some independent parts. Its probability is that of no event
at all, times the odds of each of its events. That holds twice over. In a sector, the parts are the groups, and an event
is a count of defaults. In the book, the parts are the sectors, and an event is one of their outcomes.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from .._models.variables import special
from .grid import Limit, TooFine
from .loans import Loans
from .model import Model

_LEAST_PROBABILITY = 1e-30  # stands in for 0, whose logarithm is of no use


def _log_of(probabilities: Array) -> Array:
    return np.log(np.maximum(probabilities, _LEAST_PROBABILITY))


def _ranks(lengths: Array) -> Array:
    """0, 1, ..., length - 1 for each of these lengths, one after the other."""
    starts = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) - np.repeat(starts, lengths)


def _sparse_rows(values: Array, columns: Array, width: int) -> Any:
    """The sparse matrix whose row i has values[i] in columns[i]. Both arrays have two axes."""
    import scipy.sparse

    rows, length = columns.shape
    return scipy.sparse.csr_array((values.ravel(), columns.ravel(), length * np.arange(rows + 1)), shape=(rows, width))


class _Outcomes(NamedTuple):
    """The first outcome is the one with no event."""

    losses: Array
    events: Any  # a sparse matrix [outcome, event], which is 1 where the event is in the outcome

    def probabilities(self, log_of_none: Array, log_odds: Array) -> Array:
        """As [outcome, point], from the logarithms of P[no event] at each point and of the odds as [event, point]."""
        logs = self.events @ log_odds
        logs += log_of_none
        return np.exp(logs, out=logs)


def _outcomes_up_to(top: float, event_losses: Array, event_parts: Array, most: int) -> _Outcomes:
    """Every outcome that loses at most `top`. Raise TooFine if more than `most` sets of events must be tried.

    Each round adds one event to the last round's sets. Events are added in the order of their losses, so that no set
    comes twice.
    """
    import scipy.sparse

    order = np.argsort(event_losses)
    losses, parts = event_losses[order], event_parts[order]
    sets, totals, next_events = np.empty((1, 0), np.intp), np.zeros(1), np.zeros(1, np.intp)
    all_totals, all_events, tried = [], [], 0
    while len(sets):
        all_totals.append(totals)
        all_events.append(_sparse_rows(np.ones(sets.shape), order[sets], len(losses)))
        # Each set can take the events from its next one on, as far as they leave its loss within the top.
        choices = np.maximum(np.searchsorted(losses, top - totals, side="right") - next_events, 0)
        tried += choices.sum()
        if tried > most:
            raise TooFine(Limit.TIME)
        parents = np.repeat(np.arange(len(sets)), choices)
        added = next_events[parents] + _ranks(choices)
        is_new_part = (parts[sets][parents] != parts[added, None]).all(axis=1)
        parents, added = parents[is_new_part], added[is_new_part]
        sets, totals, next_events = np.column_stack([sets[parents], added]), totals[parents] + losses[added], added + 1
    return _Outcomes(np.concatenate(all_totals), scipy.sparse.vstack(all_events, format="csr"))


class SectorOutcomes:
    """Those of one sector that lose at most `top`. Its losses must be fixed."""

    def __init__(self, loans: Loans, groups_in_book: int, top: float, most: int) -> None:
        most_defaults = np.minimum(loans.counts, top // loans.means).astype(np.intp)
        if most_defaults.sum() > most:
            raise TooFine(Limit.TIME)
        # An event is that exactly k of the n loans in a group default.
        groups, k = np.repeat(np.arange(len(loans)), most_defaults), _ranks(most_defaults) + 1
        n, event_losses = loans.counts[groups], k * loans.means[groups]
        self._loans, self._event_groups, self._event_defaults = loans, groups, k
        self._log_binomials = -np.log(n + 1) - special().betaln(n - k + 1, k + 1)
        self._outcomes = _outcomes_up_to(top, event_losses, groups, most)
        self.losses = self._outcomes.losses
        by_event = _sparse_rows(event_losses[:, None], loans.groups[groups, None], groups_in_book)
        self.group_losses = self._outcomes.events @ by_event  # a sparse matrix [outcome, group of the book]

    def probabilities(self, z: Array) -> Array:
        """As [outcome, node], given these values of the sector's factor."""
        p, q, _ = self._loans.given(z)
        log_q = np.log1p(-p, out=_log_of(q), where=p < q)  # from the smaller of the two, which is the more exact
        log_odds_of_one = (_log_of(p) - log_q)[self._event_groups]
        log_odds = self._log_binomials[:, None] + self._event_defaults[:, None] * log_odds_of_one
        return self._outcomes.probabilities(self._loans.counts @ log_q, log_odds)


class BookOutcomes:
    """Those of the whole book that lose at most `top`. Raises TooFine if a list needs more than `most` tries."""

    def __init__(self, model: Model, top: float, most: int) -> None:
        import scipy.sparse

        self.top = top
        self.sectors: list[SectorOutcomes] = []
        room = most  # the sectors share it, since each of their outcomes is one of the book's too
        for loans in model.sectors:
            self.sectors.append(SectorOutcomes(loans, model.groups, top, room))
            room -= len(self.sectors[-1].losses) - 1
        if len(self.sectors) == 1:
            self.losses, self.group_losses = self.sectors[0].losses, self.sectors[0].group_losses
            return
        # An event is any outcome of a sector but its first, in which nothing defaults.
        event_losses = [sector.losses[1:] for sector in self.sectors]
        event_sectors = np.repeat(np.arange(len(self.sectors)), [len(losses) for losses in event_losses])
        self._outcomes = _outcomes_up_to(top, np.concatenate(event_losses), event_sectors, most)
        self.losses = self._outcomes.losses
        by_event = scipy.sparse.vstack([sector.group_losses[1:] for sector in self.sectors], format="csr")
        self.group_losses = self._outcomes.events @ by_event

    def probabilities(self, sector_laws: list[Array]) -> Array:
        """With several sectors: as [outcome, point], from the same for each sector."""
        logs = [_log_of(law) for law in sector_laws]
        log_of_none = np.sum([own[0] for own in logs], axis=0)
        return self._outcomes.probabilities(log_of_none, np.concatenate([own[1:] - own[0] for own in logs]))
