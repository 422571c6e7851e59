"""The default thresholds of the double t model, whose latent variable has no law in closed form.

That variable is a sum of two terms. Its cdf is tabulated from 0 downward, a piece at a time, at even steps of
v = asinh(c / the wider term's coefficient). A spline of v over the logarithm of the cdf then gives the thresholds.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ..._core import copula as kernels
from .variables import student

Term = tuple[float, float]  # a coefficient, and the degrees of freedom of the variable that it multiplies

_POINTS = 63  # in a piece
_COSTLY = 1e-3  # a step below which small probabilities go without their six digits
_FINEST = 1e-4  # of the steps and the pieces


class _Piece(NamedTuple):
    width: float
    lowest: float  # of its probabilities
    spline: Any


def _slacks(tails: Array, slack: float) -> Array:
    """A small probability is also kept to six digits, as far as that is cheap."""
    return np.maximum(np.minimum(slack, 1e-6 * tails), np.maximum(4e-15 * tails, 1e-3 * slack))


def _cdf(v: Array, narrow: Term, wide: Term, slack: float) -> tuple[Array, Array] | None:
    """The cdf, and what it may be off by. The narrow term is integrated out by the trapezoid rule in asinh."""
    variable, step, before = student(narrow[1]), 0.25, np.full(len(v), np.inf)
    reach = math.asinh(-float(variable.ppf(1e-8 * slack)))
    while step > _FINEST:
        y = np.sinh(np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1) * step)
        weights, tails = variable.density(y) * np.hypot(y, 1), np.empty(len(v))
        kernels.shifted_cdf(student(wide[1]), np.sinh(v), y * (narrow[0] / wide[0]), weights / weights.sum(), tails)
        # A rule that is too coarse for a far tail makes a staircase of it, which no spline could follow.
        changes = np.abs(tails - before)
        if (changes <= np.minimum(slacks := _slacks(tails, slack), tails / 100 + 1e-30)).all():
            return tails, slacks
        if step < _COSTLY and (changes <= np.minimum(slack / 8, tails / 300)).all():
            return tails, np.minimum(slack, tails / 20)
        step, before = step / 2, tails
    return None


@functools.lru_cache(maxsize=256)
def _piece(top: float, narrow: Term, wide: Term, slack: float) -> _Piece | None:
    """The widest piece below v = top on which a spline through every other point meets the points between."""
    from scipy.interpolate import make_interp_spline

    width = 0.75
    while width > _FINEST and (found := _cdf(v := np.linspace(top - width, top, _POINTS), narrow, wide, slack)):
        tails, slacks = found
        if (np.diff(logs := np.log(tails)) > 0).all() and tails[0] > 1e-30:
            misses = make_interp_spline(logs[::2], v[::2], k=7)(logs) - v
            if (np.abs(misses) * np.gradient(tails, v) <= slacks).all():
                return _Piece(width, tails[0], make_interp_spline(logs, v, k=7))
        width /= 2
    return None


def find(p: Array, terms: tuple[Term, Term], slack: float) -> tuple[Array, float]:
    """The c at which the sum of the terms has the cdf p, and the most by which those probabilities may be off."""
    narrow, wide = sorted(terms)
    tails, c = np.maximum(np.minimum(p, 1 - p), 1e-3 * slack), np.full(p.shape, -np.inf)
    top, left = 0.0, (p > 0) & (p < 1)
    while left.any():
        if (piece := _piece(top, narrow, wide, slack)) is None:
            return c, math.inf
        here = left & (tails >= piece.lowest)
        c[here] = wide[0] * np.sinh(piece.spline(np.log(tails[here])))
        top, left = top - piece.width, left & ~here
    return np.where(p > 0.5, -c, c), max(slack, 2e-15)
