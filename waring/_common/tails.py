"""Both tails of a law. The smaller is summed from its own terms and the larger is 1 minus it, so both are accurate."""

from typing import Any

import numpy as np

from . import Array

TIE = 1e-9  # a tail within this of a quantile's level, relatively, counts as reaching it
_MOST_ROUNDING = 0.05  # the largest part of a tail that is put down to the rounding of a level near 1


def rounding_of(given: Array) -> Array:
    """Half a unit in the last place of each float, and 0 for any other number."""
    if given.dtype == object:
        halves = [rounding_of(np.asarray(x)) if isinstance(x, float | np.floating) else 0 for x in given.flat]
        return np.array(halves, float).reshape(given.shape)
    with np.errstate(all="ignore"):
        return np.spacing(given).astype(float) / 2 if given.dtype.kind == "f" else np.zeros(given.shape)


def allowance(tail: Any, tie: float, rounding: Array) -> Array:
    """How far a law's tail may miss a quantile's level and still reach it. `tail` is the smaller side of the level."""
    return tie * tail + np.minimum(rounding, _MOST_ROUNDING * tail)


def from_the_top(terms: Array) -> Array:
    """Entry k is the sum of terms[k:]; one more entry, 0, follows."""
    sums = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1), terms.dtype)
    np.cumsum(terms[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


def two_sided(below: Array, above: Array) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k], from the sums of their terms. `above` is used only where it is the smaller."""
    is_low = below < 0.5
    return np.where(is_low, below, 1 - above), np.where(is_low, 1 - below, above)


def both_tails(law: Array) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k] for k = 0..n+1, both monotone."""
    below, above = two_sided(from_the_top(law[..., ::-1])[..., ::-1], from_the_top(law))
    return np.maximum.accumulate(below, axis=-1), np.minimum.accumulate(above, axis=-1)


def increments(lost: Array, left: Array) -> Array:
    """The steps of `lost` along its last axis. Where left = 1 - lost is the smaller, they are taken from it."""
    return np.where(lost[..., 1:] < 0.5, np.diff(lost), -np.diff(left))
