"""From a list of outcomes to the tail. There is no grid, so P[L > x] is a step function, with a step at each loss."""

import abc
from typing import NamedTuple

import numpy as np

from ..._common import Array, tails
from . import nodes, tables
from .estimate import (
    Cause,
    Error,
    Estimate,
    Target,
    curve_of,
    fractions_in_tail,
    largest_change,
    sampling_error,
    shares_of,
    total_of,
)
from .model import Model
from .points import Proposal, SobolRule, pilot_proposal, rule_for

_SAME_LOSS = 1e-14  # sums that differ by this share of themselves differ only by rounding


class Unlisted(NamedTuple):
    """The outcomes that lose more than any in the list, in each replicate."""

    mass: Array  # their probability
    group_losses: Array  # E[the group's loss; one of them happens], as [replicate, group]


class FromOutcomes(Estimate):
    """A subclass lists the outcomes, averages their probabilities over `_rule`, and calls `_set_answers`."""

    blur = 0.0

    def __init__(self, model: Model, target: Target, slack: float, proposal: Proposal, points: int) -> None:
        """Choose the points of the shared factors, and with several sectors, the layout of each one's table."""
        self._model, self.target = model, target
        self._negligible = negligible = slack * target.smaller_side
        smallest = min(float(loans.means.min()) for loans in model.sectors)
        reach = nodes.reach_for(negligible * smallest / model.total)
        bandwidths = [nodes.full_bandwidth(loans, reach, negligible) for loans in model.sectors]
        self._rule = rule_for(tables.shared_bandwidths(model.factors, bandwidths, negligible), reach, proposal, points)
        self._layouts: list[tables.Layout] = []
        self._tables: list[Array] = []  # the subclass adds one for each layout: that sector's law, as [row, outcome]
        if len(model.sectors) > 1:
            self._layouts = [
                tables.Layout(loadings, own, bandwidth, reach, slack=slack, negligible=negligible)
                for loadings, own, bandwidth in zip(*model.factors, bandwidths, strict=True)
            ]

    @abc.abstractmethod
    def _group_losses(self, masses: Array) -> Array:
        """Each group's loss, summed over the outcomes with each row of masses. The result is [row, group]."""

    @abc.abstractmethod
    def _tail_chances(self, values: Array) -> Array:
        """The probability of the tail, given each of these points of the shared factors."""

    def _sector_laws(self, values: Array) -> list[Array]:
        """With several sectors: each one's law at some points of the shared factors, as [point, outcome]."""
        pairs = zip(self._tables, self._layouts, strict=True)
        return [tables.read(table, layout.positions(values)) for table, layout in pairs]

    def _set_answers(self, outcome_losses: Array, laws: Array, unlisted: Unlisted, neglected: float) -> None:
        """`laws` are the outcomes' probabilities, as [replicate, outcome]. P[L > x] may err by `neglected`."""
        self._laws, self._unlisted, self._neglected = laws, unlisted, neglected
        order = np.argsort(outcome_losses)
        rising = outcome_losses[order]
        starts_step = np.diff(rising, prepend=-1) > _SAME_LOSS * rising
        self.losses = rising[starts_step]
        self._step_of_outcome = np.empty(len(order), np.intp)  # its place in `losses`
        self._step_of_outcome[order] = np.cumsum(starts_step) - 1

        masses = np.add.reduceat(laws[:, order], np.flatnonzero(starts_step), axis=1)
        above = tails.from_the_top(masses)[:, 1:] + unlisted.mass[:, None]
        last_excess = unlisted.group_losses.sum(axis=1) - self.losses[-1] * unlisted.mass
        excess = tails.from_the_top(above[:, :-1] * np.diff(self.losses)) + last_excess[:, None]
        self.above, self.excess = curve_of(above, neglected), curve_of(excess, 0)
        self.set_answers_from_steps()
        self.excess.bands[Cause.SLACK][:] = neglected * self.shortfall
        self._fractions_in_tail = self._fractions(self.above.values)

    def _fractions(self, above: Array) -> Array:
        """How much of each outcome's probability is in the tail, by this curve of P[L > x]."""
        return fractions_in_tail(above, self.target)[self._step_of_outcome]

    def _moved_shares(self, shifts: list[Array]) -> Array:
        """A row for each shift: the shares, with the tail's edge where it would be if that were added to P[L > x]."""
        fractions = np.array([self._fractions(self.above.values + shift) for shift in shifts])
        from_listed = self._group_losses(self._laws.mean(axis=0) * fractions)
        return shares_of(from_listed + self._unlisted.group_losses.mean(axis=0))

    def shares(self, tol: float) -> tuple[Array, Error]:
        # E[the group's loss; the tail], as [replicate, group]
        contributions = self._group_losses(self._laws * self._fractions_in_tail) + self._unlisted.group_losses
        shares = shares_of(contributions.mean(axis=0))
        # A mass that is wrongly in the tail also keeps out as much at the value at risk, so it counts twice.
        sizes = {Cause.SLACK: 2 * self._neglected / self.target.tail}
        if shifts := self._sampling_shifts():
            from_edge = largest_change(shares, self._moved_shares(shifts))
            sizes[Cause.POINTS] = sampling_error(contributions) + from_edge
        return shares, total_of(sizes)

    def better_proposal(self) -> Proposal:
        assert isinstance(self._rule, SobolRule)
        return self._rule.fitted(self._tail_chances, pilot_proposal(self._model.factors, self.target.tail))
