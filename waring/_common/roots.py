"""Newton's method for many rising functions at once, kept inside a bracket."""

from collections.abc import Callable

import numpy as np

from . import Array


def newton(step_at: Callable[[Array, Array], tuple[Array, Array]], x: Array, low: Array, high: Array) -> Array:
    """Move each x to its root, in place. Return the indices that were not found.

    step_at(x, indices) gives the sign of each function there, which is 0 once it is near enough, and Newton's step.
    """
    live, low, high = np.arange(len(x)), low.copy(), high.copy()
    for _ in range(200):
        with np.errstate(all="ignore"):
            signs, steps = step_at(x[live], live)
        off = signs != 0
        if not (live := live[off]).size:
            break
        low[live], high[live] = np.where(signs[off] < 0, [x[live], high[live]], [low[live], x[live]])
        moved = x[live] - steps[off]
        x[live] = np.where((low[live] < moved) & (moved < high[live]), moved, (low[live] + high[live]) / 2)
    return live
