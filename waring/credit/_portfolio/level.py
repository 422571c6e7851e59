"""The answers at one level. Each is refined until its estimated error is within its budget, or else is refused.

The shortfall comes first, the value at risk goes on from there, and the contributions from that. The order is the same
whichever is asked for, so an answer does not depend on earlier questions.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ..._common.errors import PrecisionError, described
from .estimate import Cause, Error, Estimate, Target
from .grid import Limit, TooFine
from .resolution import Estimator, Resolution, first_resolution, moved_window, refined

COARSEST_TOL = 0.01  # a larger tol is taken as this, since the estimates of errors assume that they are small
# Shares of tol. Rounding the losses to a common unit may take another 1/8. The contributions have the shortfall's
# error too, so that must leave them some room.
_QUANTILE_BUDGET, _SHORTFALL_BUDGET, _CONTRIBUTIONS_BUDGET = 0.85, 0.7, 0.875
_MOST_ESTIMATES = 100  # for one answer; moving the top down from a giant loan takes the most
_TIE_ADVICE = "If the level nearly ties with a step of the law, a slightly different level helps."
_SECTORS_ADVICE = "Fewer sectors need less time and memory."


class _Judged(NamedTuple):
    answer: float | Array
    error: Error  # relative


class _Outcome(NamedTuple):
    """Where the refinement for one answer ended."""

    resolution: Resolution
    answer: float | Array | None  # None if it is refused
    error: Error
    highest_quantile: float = math.inf  # the upper end of the bracket there
    limit: Limit = Limit.TIME  # why it is refused, if it is


def _relative(error: Error, size: float) -> Error:
    return error._replace(size=error.size / size if size > 0 else math.inf)


def _with_grid_error(error: Error, size: float) -> Error:
    """Add an error that more cells would mend."""
    return Error(error.size + size, Cause.CELLS if size > error.size else error.cause)


class Level:
    def __init__(self, estimator: Estimator, target: Target, tol: float) -> None:
        self._estimator, self._model, self._target, self._tol = estimator, estimator.model, target, tol

    def _refine(self, resolution: Resolution, judge: Callable[[Estimate], _Judged], budget: float) -> _Outcome:
        """Refine whatever causes most of the error, until that is within `budget` times tol."""
        outcome = _Outcome(resolution, None, Error(math.inf, Cause.CELLS))
        try:
            for _ in range(_MOST_ESTIMATES):
                estimate = self._estimator.estimate(self._target, resolution)
                if (elsewhere := moved_window(resolution, estimate)) is None:
                    answer, error = judge(estimate)
                    if error.size <= budget * self._tol:
                        return _Outcome(resolution, answer, error, estimate.bracket().high)
                    outcome = _Outcome(resolution, None, error._replace(size=error.size / budget))
                    miss = error.size / (budget * self._tol)
                    resolution = refined(self._model, resolution, estimate, error.cause, miss)
                else:
                    resolution = elsewhere
                del estimate  # so that two are never held at once
        except TooFine as stop:
            return outcome._replace(limit=stop.limit)
        return outcome

    def _within_total(self, error: Error, estimate: Estimate) -> Error:
        """The answers and their true values all lie between the bracket's lower end and the largest possible loss."""
        lowest = min(estimate.bracket().low, estimate.value_at_risk, estimate.shortfall)
        return error._replace(size=min(error.size, abs(self._model.total - lowest)))

    def _judge_shortfall(self, estimate: Estimate) -> _Judged:
        if estimate.bracket().high == 0:  # every loss is in the tail
            return _Judged(float(self._model.expected_losses().sum()) / self._target.tail, Error(0, Cause.SLACK))
        error = self._within_total(estimate.shortfall_error(), estimate)
        if error.size <= _SHORTFALL_BUDGET * self._tol * estimate.shortfall:
            error = _with_grid_error(error, estimate.shortfall_lumps(self._tol))
        return _Judged(min(estimate.shortfall, self._model.total), _relative(error, estimate.shortfall))

    def _judge_quantile(self, estimate: Estimate) -> _Judged:
        if estimate.bracket().high == 0:
            return _Judged(0.0, Error(0, Cause.SLACK))
        error = self._within_total(estimate.quantile_error(), estimate)
        quantile, unit = estimate.value_at_risk, self._model.unit
        if error.size <= _QUANTILE_BUDGET * self._tol * quantile:
            error = _with_grid_error(error, estimate.quantile_lumps(self._tol))
        possible = round(quantile / unit) * unit if unit else quantile
        # Midway between two multiples of the unit, the rounding may go away from the truth.
        error = _with_grid_error(error, abs(possible - quantile))
        return _Judged(min(possible, self._model.total), _relative(error, quantile))

    def _judge_shares(self, estimate: Estimate) -> _Judged:
        if estimate.bracket().high == 0:
            means = self._model.expected_losses()
            return _Judged(means / means.sum(), Error(0, Cause.SLACK))
        return _Judged(*estimate.shares(self._tol))

    @functools.cached_property
    def _shortfall(self) -> _Outcome:
        start = first_resolution(self._model, self._target, self._tol)
        return self._refine(start, self._judge_shortfall, _SHORTFALL_BUDGET)

    @functools.cached_property
    def _quantile(self) -> _Outcome:
        return self._refine(self._shortfall.resolution, self._judge_quantile, _QUANTILE_BUDGET)

    @functools.cached_property
    def _shares(self) -> _Outcome:
        start = self._shortfall if self._quantile.answer is None else self._quantile
        # The shortfall's error moves all contributions one way, and those of the shares add up to 0. So they add
        # about as the sides of a right triangle do.
        budget = math.sqrt(_CONTRIBUTIONS_BUDGET**2 - (self._shortfall.error.size / self._tol) ** 2)
        return self._refine(start.resolution, self._judge_shares, budget)

    def _answer(self, outcome: _Outcome, what: str) -> float | Array:
        if outcome.answer is not None:
            return outcome.answer
        problem = (
            f"tol = {self._tol:g} is out of reach for the {what} at the level {1 - self._target.tail:g}: "
            f"{outcome.limit.value}"
        )
        remedy: dict[str, Any] = {}
        if self._tol < COARSEST_TOL:
            remedy["tol"] = True
        if outcome.error.cause is not Cause.CELLS:
            remedy["advice"] = _TIE_ADVICE
        elif len(self._model.sectors) > 1:
            remedy["advice"] = _SECTORS_ADVICE
        raise described(PrecisionError(problem, outcome.error.size), "tol", **remedy)

    def value_at_risk(self) -> float:
        return float(self._answer(self._quantile, "value at risk"))

    def shortfall(self) -> float:
        shortfall = float(self._answer(self._shortfall, "shortfall"))
        # Where the two are very close, their errors could put them in the wrong order.
        if self._shortfall.highest_quantile * (1 + self._tol) > shortfall and self._quantile.answer is not None:
            return max(shortfall, float(self._quantile.answer))
        return shortfall

    def contributions(self) -> Array:
        """One for each group."""
        return self.shortfall() * np.asarray(self._answer(self._shares, "contributions"))
