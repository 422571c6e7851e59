"""`sample_moments`: moments estimated from observed counts."""

import collections
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import Reals, arrays, checks, limits
from .._common.interrupt import checkpoint
from .._core import public

_LARGEST_COHORT = 2**53 - 1  # a double holds every whole number up to this


def _require_room_for(order: int, sizes: Reals) -> None:
    """Refuse a cohort from which `order` members cannot be drawn. The message gives its place in `sizes` as given."""
    members = arrays.whole_numbers("sizes", sizes, "a size", _LARGEST_COHORT)
    if (small := np.asarray(members < order)).any():
        index = checks.first_index(small)
        raise checks.bad_value("sizes", index, f"= {members[index]}, but μ_{order} needs cohorts of {order} or more")


def _mean_moments(counts: list[int], sizes: list[int], order: int) -> list[Fraction]:
    """The mean of C(count, k) / C(size, k) over the cohorts, for k = 0..order."""
    moments = [Fraction(1)] + [Fraction(0)] * order
    for (count, size), repeats in collections.Counter(zip(counts, sizes, strict=True)).items():
        checkpoint()
        share = Fraction(repeats, len(counts))
        for k in range(1, min(order, count) + 1):
            share *= Fraction(count - k + 1, size - k + 1)
            moments[k] += share
    return moments


@public("waring")
def sample_moments(counts: Reals, sizes: Reals, order: int) -> list[Any]:
    """Estimate the moments μ_0, ..., μ_order from observed counts, such as yearly defaults.

    The estimate of μ_k is the mean over the cohorts of C(count, k) / C(size, k), the chance that k members drawn from
    a cohort all had the event. It is unbiased, and each cohort has the same weight whatever its size.

    The fractions are exact, but they are only estimates. `waring.bounds` takes them as the truth, so it does not cover
    the sampling error unless you give it as `uncertainty`. And they may be the moments of no law on n events, above all
    where n exceeds the smallest cohort, or with ``mixture=True``; then use a lower order.

    Parameters
    ----------
    counts : array_like of shape (..., cohorts)
        The events in each cohort, such as the defaults of each year.
    sizes : array_like
        The members of each cohort, or one number for all. It broadcasts with `counts`.
    order : int
        The last moment. No cohort may be smaller.

    Returns
    -------
    list of Fraction
        For a batch, nested lists of them.

    Examples
    --------
    >>> import waring
    >>> waring.sample_moments([0, 2, 3], [10, 10, 20], 2)
    [Fraction(1, 1), Fraction(7, 60), Fraction(13, 1026)]
    """
    order = checks.integer("order", order)
    checks.limit("order", order, limits.BOUNDING_MOMENTS, argument="order")
    events, members = arrays.cohorts(counts, sizes, _LARGEST_COHORT)
    _require_room_for(order, sizes)
    moments = np.empty((*events.shape[:-1], order + 1), object)
    for row in np.ndindex(events.shape[:-1]):
        moments[row] = _mean_moments(events[row].tolist(), members[row].tolist(), order)
    nested: list[Any] = moments.tolist()
    return nested
