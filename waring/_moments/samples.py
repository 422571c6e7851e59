"""`sample_moments`: moments estimated from observed counts."""

import collections
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import arrays, checks, limits
from .._common.interrupt import checkpoint
from .._core import public


@public("waring")
def sample_moments(counts: Any, sizes: Any, order: int) -> Any:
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
    events = arrays.row_of(
        "counts", arrays.whole_numbers("counts", counts, "a count", 2**53 - 1), "one for each cohort"
    )
    members = arrays.whole_numbers("sizes", sizes, "a size", 2**53 - 1)
    if (small := np.asarray(members < order)).any():
        index = checks.first_index(small)
        raise checks.bad_value("sizes", index, f"= {members[index]}, but μ_{order} needs cohorts of {order} or more")
    try:
        events, members = np.broadcast_arrays(events, members)
    except ValueError:
        raise ValueError(f"counts has the shape {events.shape}, which does not fit sizes, {members.shape}") from None
    if events.shape[-1] == 0:
        raise ValueError("counts is empty: it must hold at least one cohort")
    if (over := events > members).any():
        index = checks.first_index(over)
        raise checks.bad_value("counts", index, f"= {events[index]} is above the size of its cohort, {members[index]}")
    moments = np.full((*events.shape[:-1], order + 1), Fraction(0))
    for row in np.ndindex(events.shape[:-1]):
        cohorts = collections.Counter(zip(events[row].tolist(), members[row].tolist(), strict=True))
        for (count, size), times in cohorts.items():
            checkpoint()
            share = Fraction(times, events.shape[-1])
            for k in range(min(order, count) + 1):
                share *= Fraction(count - k + 1, size - k + 1) if k else 1
                moments[(*row, k)] += share
    return moments.tolist()
