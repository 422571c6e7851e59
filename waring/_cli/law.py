"""The law of a total weight, worked out in the common unit of the weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common import Array
from .._common.errors import LimitError, located


@dataclass(frozen=True)
class Law:
    """pmf[j] is the probability of the amount j * unit.

    `lists_every_amount` says that csv and json have a row for each whole amount, and not only for those multiples.
    """

    pmf: Array
    unit: int = 1
    lists_every_amount: bool = True


def _common_unit(weights: Array) -> int:
    """The greatest common divisor. It is 1 for weights that the library refuses, so that they are quoted as given."""
    # From 2^53 on, a double may not be the whole number that was written.
    if not ((weights >= 0) & (weights < 2**53) & (weights == np.floor(weights))).all():
        return 1
    return int(np.gcd.reduce(weights.astype(np.int64))) or 1


def in_common_unit(solve: Callable[[Array | None], Array], weights: Array | None, most: int) -> Law:
    """The law that solve(weights) gives. `most` is the model's limit on the sum of the weights."""
    if weights is None or (unit := _common_unit(weights)) == 1:
        return Law(solve(weights))
    try:
        pmf = solve(weights / unit)
    except LimitError as error:
        if "weight" in error.problem:
            raise located(error, f"in their common unit of {unit:,}", None, ()) from None
        raise
    return Law(pmf, unit, lists_every_amount=(len(pmf) - 1) * unit <= most)
