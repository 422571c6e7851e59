"""Adaptive integration of a whole law at once. Its error is an estimate, not a proof.

The rule is Clenshaw and Curtis's on 33 points, checked against the rule on every other point. It samples the ends of
each panel, so a step cannot hide there.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import Array, batch
from .._common.errors import PrecisionError, described
from .._common.interrupt import checkpoint

ROUNDING = "double precision rounds that much"  # a cause for `unmet`

_INTERVALS = 32  # between the nodes of a panel
_SAFETY = 4  # a panel's error is taken as this many times the difference of the two rules
_MOST_EXTRA_PANELS = 20_000  # beyond the first ones, before it gives up
# The shares of the error budget that a panel may take. When a panel is halved, so is its share. At a jump the error
# falls no faster than that, so every panel gets a small extra share, which ends the halving.
_FIRST_PANELS_SHARE = 0.25  # for all of them together
_EXTRA_SHARE = 1e-4


class _Panel(NamedTuple):
    low: float
    high: float
    share: float  # of the error budget


def _clenshaw_curtis_weights(intervals: int) -> Array:
    """The weights on [0, 1] that integrate each Chebyshev polynomial up to the degree `intervals` exactly."""
    even_degrees = np.arange(0, intervals + 1, 2)
    integrals = 2 / (1 - even_degrees**2.0)  # over [-1, 1]; those of odd degrees are 0
    integrals[[0, -1]] /= 2
    cosines = np.cos(np.outer(np.arange(intervals + 1), even_degrees) * (np.pi / intervals))
    weights: Array = cosines @ integrals / intervals
    weights[[0, -1]] /= 2
    return weights


@functools.cache
def _nodes_and_rules() -> tuple[Array, Array]:
    """The nodes x on [0, 1], and three rows of weights: the fine rule, fine - coarse, and (fine - coarse)(2x - 1).

    The last two estimate the error. By itself fine - coarse, which is symmetric, would miss two equal steps that
    mirror each other.
    """
    nodes = np.sin(np.arange(_INTERVALS + 1) * (np.pi / 2 / _INTERVALS)) ** 2
    fine = _clenshaw_curtis_weights(_INTERVALS)
    coarse = np.zeros(_INTERVALS + 1)
    coarse[::2] = _clenshaw_curtis_weights(_INTERVALS // 2)
    return nodes, np.array([fine, fine - coarse, (fine - coarse) * (2 * nodes - 1)])


def unmet(tol: float, estimate: float, cause: str) -> PrecisionError:
    """The exception for an estimated error that is above `tol`. It suggests a `tol` of twice the estimate."""
    problem = f"the estimated error is at least {estimate:.2g}, which leaves tol = {tol:g} out of reach: {cause}"
    return described(PrecisionError(problem, estimate), "tol", tol=2 * estimate)


def _integrate_panel(panel_sums: Callable[[Array, Array], Array], low: float, high: float) -> tuple[Array, Array]:
    """The integral from `low` to `high`, and its estimated error for each row of the batch."""
    nodes, rules = _nodes_and_rules()
    x = low + (high - low) * nodes
    # The integrand may jump at an edge, so stay just inside.
    first_inside = math.nextafter(low, high)
    last_inside = max(math.nextafter(high, low), first_inside)
    np.clip(x, first_inside, last_inside, out=x)
    sums = panel_sums(x, rules * (high - low))
    integral, differences = sums[0], sums[1:]
    return integral, _SAFETY * np.abs(differences).sum(axis=-1).max(axis=0)


def integrate(panel_sums: Callable[[Array, Array], Array], edges: Array, tol: float, spent: float) -> Array:
    """Integrate from the first edge to the last, within `tol` less the error that is `spent` elsewhere.

    panel_sums(nodes, rules) applies each row of weights in `rules` to the integrand. Its result has the shape
    (rules, ..., k). Errors are summed over k, for each row of the batch. A panel whose error is too large is halved.
    """
    if not spent < tol:
        raise unmet(tol, spent, ROUNDING)
    error_budget = tol - spent
    total, compensation, total_errors = np.zeros(()), np.zeros(()), np.full((), spent)
    pending = [_Panel(low, high, _FIRST_PANELS_SHARE / len(edges)) for low, high in itertools.pairwise(edges)]
    for _ in range(len(pending) + _MOST_EXTRA_PANELS):
        checkpoint()
        low, high, share = pending.pop()
        integral, errors = _integrate_panel(panel_sums, low, high)
        middle = (low + high) / 2
        if errors.max() > error_budget * (share + _EXTRA_SHARE) and low < middle < high:
            pending += [_Panel(low, middle, share / 2), _Panel(middle, high, share / 2)]
            continue
        term, previous = integral - compensation, total  # Kahan's summation
        total = previous + term
        compensation = (total - previous) - term
        total_errors = total_errors + errors
        if not total_errors.max() <= tol:
            break
        if not pending:
            return total
    else:  # The panels ran out. Blame the row that was still being refined.
        total_errors = np.where(errors == errors.max(), math.nextafter(tol, math.inf), total_errors)
    cause = "the integrand is too rough, or too noisy, for the quadrature to converge"
    raise batch.first_refusal(~(total_errors <= tol), lambda index: unmet(tol, float(total_errors[index]), cause))
