"""Adaptive integration of a whole law at once. Its error is an estimate, not a proof.

The rule is Clenshaw and Curtis's on 33 points, checked against every other point. It samples the ends of
each panel, so a step cannot hide there.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._common import Array, batch
from .._common.errors import PrecisionError, described
from .._common.interrupt import checkpoint

_INTERVALS = 32
_SAFETY = 4  # times the difference of the two rules
_PANELS = 20_000  # beyond those that it starts with


def _weights(intervals: int) -> Array:
    """Those that integrate each Chebyshev polynomial over [0, 1] exactly."""
    degrees = np.arange(0, intervals + 1, 2)
    integrals = 2 / (1 - degrees**2.0)
    integrals[[0, -1]] /= 2
    weights: Array = np.cos(np.outer(np.arange(intervals + 1), degrees) * (np.pi / intervals)) @ integrals / intervals
    weights[[0, -1]] /= 2
    return weights


@functools.cache
def _rule() -> tuple[Array, Array]:
    """The nodes x on [0, 1], and three rows of weights: fine, fine - coarse, and (fine - coarse)(2x - 1).

    The second row is symmetric, so by itself it would miss two equal steps that mirror each other.
    """
    nodes = np.sin(np.arange(_INTERVALS + 1) * (np.pi / 2 / _INTERVALS)) ** 2
    fine, coarse = _weights(_INTERVALS), np.zeros(_INTERVALS + 1)
    coarse[::2] = _weights(_INTERVALS // 2)
    return nodes, np.array([fine, fine - coarse, (fine - coarse) * (2 * nodes - 1)])


def unmet(tol: float, estimate: float, cause: str) -> PrecisionError:
    problem = f"the estimated error is at least {estimate:.2g}, which leaves tol = {tol:g} out of reach: {cause}"
    return described(PrecisionError(problem, estimate), "tol", tol=2 * estimate)


def integrate(panel: Callable[[Array, Array], Array], edges: Array, tol: float, spent: float) -> Array:
    """Integrate from the first edge to the last, within `tol` less the error that is `spent` elsewhere.

    panel(nodes, weights) applies each row of weights to the integrand, and gives the shape (rows, ..., k).
    Errors are summed over k, for each row of the batch.
    """
    if not spent < tol:
        raise unmet(tol, spent, "double precision rounds that much")
    nodes, weights = _rule()
    room, total, lost, errors = tol - spent, np.zeros(()), np.zeros(()), np.full((), spent)
    pending = [(low, high, 0.25 / len(edges)) for low, high in zip(edges[:-1], edges[1:], strict=True)]
    for _ in range(len(pending) + _PANELS):
        checkpoint()
        low, high, share = pending.pop()
        x = low + (high - low) * nodes
        # The integrand may jump at an edge, so stay just inside.
        np.clip(x, math.nextafter(low, high), max(math.nextafter(high, low), math.nextafter(low, high)), out=x)
        value, *excess = panel(x, weights * (high - low))
        error, middle = _SAFETY * np.abs(excess).sum(axis=-1).max(axis=0), (low + high) / 2
        if error.max() > room * (share + 1e-4) and low < middle < high:
            pending += [(low, middle, share / 2), (middle, high, share / 2)]
            continue
        value = value - lost  # Kahan's summation
        total, previous = total + value, total
        lost, errors = (total - previous) - value, errors + error
        if not errors.max() <= tol:
            break
        if not pending:
            return total
    # If the panels ran out first, the row that was still being refined is at fault.
    errors = np.where((errors.max() <= tol) & (error == error.max()), math.nextafter(tol, math.inf), errors)
    cause = "the integrand is too rough, or too noisy, for the quadrature to converge"
    raise batch.first_refusal(~(errors <= tol), lambda index: unmet(tol, float(errors[index]), cause))
