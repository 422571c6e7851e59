"""BaseCorrelation."""

import dataclasses

import numpy as np

from ..._common import Floats, Reals, arrays, checks
from ..._common.labels import check_order
from ..._core import public
from .frozen import Frozen


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False, init=False)
class BaseCorrelation(Frozen):
    """A correlation for each tranche that attaches at 0: linear between the given points, and flat outside them.

    As the `model` of a `Pool`, it prices a tranche as the difference of two that attach at 0, each wholly at its own
    correlation. `Pool.base_correlation` finds one from quotes.

    Parameters
    ----------
    detach : array_like of shape (points,)
        Rising detachment points, as shares of the original pool.
    rho : array_like of shape (points,)
        The correlation at each, from 0 to 1.

    Attributes
    ----------
    detach, rho : ndarray

    Examples
    --------
    >>> from waring import credit
    >>> skew = credit.BaseCorrelation([0.03, 0.07, 0.15], [0.47, 0.57, 0.69])
    >>> pool = credit.Pool("2025-01-15", "5Y", [0.005] * 125, recovery=0.4, discount=0.04)
    >>> print(f"{pool.tranche(0.05, 0.1, '5Y', 0.01, skew).upfront:.4f}")
    0.0104
    """

    detach: Floats
    rho: Floats

    def __init__(self, detach: Reals, rho: Reals) -> None:
        points = np.atleast_1d(arrays.within("detach", detach, 0, 1, "a share of the pool, in [0, 1]", percent=True))
        values = np.atleast_1d(arrays.within("rho", rho, 0, 1, "a correlation, in [0, 1]", percent=True))
        if points.ndim != 1 or not len(points) or (points[1:] <= points[:-1]).any():
            raise checks.bad_value("detach", (), "must be one rising row, such as [0.03, 0.07, 0.15]")
        if values.shape != points.shape:
            raise ValueError(
                f"rho must have the shape {points.shape}, with a correlation for each point, not {values.shape}"
            )
        check_order(detach=detach, rho=rho)
        self._keep(detach=points.astype(float), rho=values.astype(float))
