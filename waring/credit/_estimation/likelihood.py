"""The log-likelihood of a default history, and its maxima along each parameter.

The parameters here are the default `threshold` Φ⁻¹(p), and the `loading` b = √(rho / (1 - rho)), which is the weight of
the common factor beside a name's own variable. The log-likelihood is concave in the threshold, but may have several
maxima in the loading.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..._common import Array
from ..._core.cohorts import log_likelihood

ROOT_TOLERANCE = 1e-10  # relative for a loading, and absolute for a threshold
_MOST_NEWTON_STEPS = 200
_LONGEST_STEP = 1.0  # of the threshold. Far from the maximum, Newton's own step can be much too long


class Point(NamedTuple):
    """The log-likelihood at one pair of parameters, with its derivatives."""

    threshold: float
    loading: float
    value: float
    by_threshold: float
    twice_by_threshold: float
    by_loading_squared: float  # by b² and not by b, since that slope is always 0 at b = 0


class History:
    """Yearly counts of defaults, and their log-likelihood as a function of the two parameters."""

    def __init__(self, counts: Array, sizes: Array) -> None:
        self._defaults, self._survivors = counts.astype(float), (sizes - counts).astype(float)
        # Each year's own default rate as a normal quantile. The added halves keep it finite in a year with no default.
        self._centres = special.ndtri((counts + 0.5) / (sizes + 1))
        # Σ log C(n, k), from C(n, k) = 1 / ((n + 1) B(k + 1, n - k + 1)).
        self._log_binomials = float(-(np.log1p(sizes) + special.betaln(counts + 1, sizes - counts + 1)).sum())
        self.pooled_threshold = float(special.ndtri(counts.sum() / sizes.sum()))
        self._known: dict[tuple[float, float], Point] = {}

    def at(self, threshold: float, loading: float) -> Point:
        """The log-likelihood at one point. It is kept, since each search for a root starts from known points."""
        if (threshold, loading) not in self._known:
            self._known[threshold, loading] = self._integrate(threshold, loading)
        return self._known[threshold, loading]

    def _integrate(self, threshold: float, loading: float) -> Point:
        """The kernel works in a = threshold · √(1 + b²), so its derivatives go through the chain rule."""
        scale = math.hypot(1, loading)  # 1 / √(1 - rho)
        value, by_a, twice_by_a, by_b_squared = log_likelihood(
            self._defaults, self._survivors, self._centres, a=threshold * scale, b=loading
        )
        return Point(
            threshold,
            loading,
            value=value + self._log_binomials,
            by_threshold=by_a * scale,
            twice_by_threshold=twice_by_a * scale**2,
            by_loading_squared=by_b_squared + by_a * threshold / (2 * scale),
        )

    def best_threshold(self, loading: float) -> Point:
        """The maximum over the threshold, by Newton's method inside a bracket."""
        threshold, low, high = self.pooled_threshold, -math.inf, math.inf
        for _ in range(_MOST_NEWTON_STEPS):
            point = self.at(threshold, loading)
            step = point.by_threshold / abs(point.twice_by_threshold)
            if min(abs(step), high - low) <= ROOT_TOLERANCE:
                return point
            if step > 0:
                low = threshold
            else:
                high = threshold
            threshold += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
            if not low < threshold < high:
                threshold = (low + high) / 2
        raise FloatingPointError("the maximum of the likelihood over p did not converge")


def loading_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The loading between these two at which a function changes its sign."""
    return optimize.brentq(function, low, high, xtol=ROOT_TOLERANCE * high, rtol=ROOT_TOLERANCE)


def peaks_between(points: list[Point], point_at: Callable[[float], Point]) -> list[Point]:
    """A local maximum of point_at(loading) between any two neighbours at which it rises, and then falls."""
    peaks = []
    for left, right in itertools.pairwise(points):
        if left.by_loading_squared > 0 and right.by_loading_squared < 0:
            loading = loading_root(lambda b: point_at(b).by_loading_squared, left.loading, right.loading)
            peaks.append(point_at(loading))
    return peaks


def highest(points: list[Point]) -> Point:
    return max(points, key=lambda point: point.value)
