"""Read the distribution function of a SciPy distribution, of either of its interfaces, and work around its gaps."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._common import Array, batch, checks

_DISCRETE_CLASSES = {"rv_discrete", "DiscreteDistribution"}  # the base classes of the old interface and the new


class Distribution(Protocol):
    """A SciPy distribution with its parameters set, or any object with `cdf` and either `sf` or `ccdf`."""

    def cdf(self, x: Any, /) -> Any: ...


def _lattice_offset(distribution: Any) -> Array | None:
    """For a discrete law on the integers plus some offset, that offset. For any other law, None."""
    family = getattr(distribution, "dist", distribution)
    is_discrete = any(base.__name__ in _DISCRETE_CLASSES for base in type(family).__mro__)
    if not is_discrete or hasattr(family, "xk"):  # `xk` lists points that may lie anywhere
        return None
    lowest = distribution.support()[0]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(np.asarray(lowest, float) % 1))


class ScipyLaw:
    """The checked argument `distribution`. Its arrays of parameters make a batch of the shape `shape`.

    `cdf` and `sf` take a row of points, and return an array of the shape (*shape, points).
    """

    def __init__(self, distribution: Distribution) -> None:
        sf = getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)
        if not (hasattr(distribution, "cdf") and sf):
            shown = checks.brief(distribution)
            raise TypeError(f"distribution must be a SciPy distribution such as scipy.stats.beta(2, 30), not {shown}")
        try:
            self.shape: tuple[int, ...] = np.shape(distribution.cdf(0.5))
        except TypeError as error:
            problem = f"distribution must have its parameters set, as in scipy.stats.beta(2, 30): {error}"
            raise TypeError(problem) from None
        self._cdf, self._sf = distribution.cdf, sf
        self._lattice_offset = _lattice_offset(distribution)

    def cdf(self, theta: Array) -> Array:
        """P[Θ <= theta]."""
        return self._checked_tail(self._cdf, self._sf, theta)

    def sf(self, theta: Array) -> Array:
        """P[Θ > theta]."""
        return self._checked_tail(self._sf, self._cdf, theta)

    def _checked_tail(self, tail: Callable[[Array], Any], other_tail: Callable[[Array], Any], theta: Array) -> Array:
        """tail(theta). SciPy's truncated laws give NaN just inside their support, and there the other tail serves."""
        with np.errstate(invalid="ignore"):
            values = self._evaluate(tail, theta)
            if np.isnan(values).any():
                values = np.where(np.isnan(values), 1 - self._evaluate(other_tail, theta), values)
        if not np.isfinite(values).all():
            error = ValueError("distribution gives NaN for a probability: are its parameters in range?")
            raise batch.first_refusal(np.asarray(~np.isfinite(values).all(axis=-1)), lambda _: error)
        return values

    def _evaluate(self, tail: Callable[[Array], Any], theta: Array) -> Array:
        """Call SciPy with the points on an axis before those of the batch, and then move that axis to the end."""
        points = theta.reshape((-1,) + (1,) * len(self.shape))
        if self._lattice_offset is not None:
            # Ask a discrete law only at its own points. Between them, some of SciPy's interpolate and some give NaN.
            points = np.floor(points - self._lattice_offset) + self._lattice_offset
        return np.moveaxis(np.asarray(tail(points), float), 0, -1)
