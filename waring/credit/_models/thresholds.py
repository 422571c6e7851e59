"""The default thresholds of the double t model, whose latent variable has no law in closed form. Start at `find`.

The latent variable is a sum of two independent terms, and is symmetric about 0. So only its lower tail is needed.
That is tabulated from 0 downward, a piece at a time, at even steps of v = asinh(c / the wider term's coefficient).
On each piece, a spline of v over the logarithm of the tail then turns a probability into its threshold c.

`slack` is the absolute error that is allowed in a name's default probability. The constants are heuristics: each
trades the time to build a table against the accuracy of very small probabilities, or the risk of giving up.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._core import copula as kernels
from .variables import STUDENT_TAIL_ERROR, student

_PIECE_POINTS = 63  # odd, so that every other point includes both ends
_SPLINE_DEGREE = 7
_FIRST_WIDTH = 0.75  # of a piece, in v. It is halved until the spline fits.
_FIRST_STEP = 0.25  # of the trapezoid rule. It is halved until the tails stand still.
_COSTLY_STEP = 1e-3  # below this step, small probabilities go without their relative accuracy
_FINEST = 1e-4  # the step, or the width, at which to give up
_RELATIVE_ERROR = 1e-6  # that a small probability is kept to, as far as that is cheap
_FINEST_SHARE = 1e-3  # of the slack: no error need be smaller, and a smaller probability is raised to this
_CUT_SHARE = 1e-8  # of the slack: the mass in each tail of the narrow term that the rule leaves out
_LEAST_ERROR = 2e-15  # that rounding leaves in a probability of at most 1/2
# A rule that is too coarse for a far tail makes a staircase of it, which no spline could follow. So a tail has settled
# only if it changes by less than this share of itself.
_SETTLED_SHARE = 1 / 100


class Term(NamedTuple):
    """`coefficient` times a Student variable. Terms sort from narrow to wide."""

    coefficient: float
    df: float


class Thresholds(NamedTuple):
    values: Array
    errors: Array  # the most by which the probability of each may be off


class _Tails(NamedTuple):
    values: Array
    allowed_errors: Array


class _Piece(NamedTuple):
    width: float  # in v
    lowest_tail: float
    v_of_log_tail: Callable[[Array], Array]


def _allowed_errors(tails: Array, slack: float) -> Array:
    """The error to aim for in each tail probability: `slack`, or less for a small one, as far as is feasible."""
    wanted = np.minimum(slack, _RELATIVE_ERROR * tails)
    feasible = np.maximum(STUDENT_TAIL_ERROR * tails, _FINEST_SHARE * slack)
    return np.maximum(wanted, feasible)


def _lower_tails(v: Array, narrow: Term, wide: Term, slack: float) -> _Tails | None:
    """P[narrow + wide <= c] at each c = wide.coefficient · sinh(v), or None if the quadrature does not converge.

    The narrow term's variable y is integrated out by the trapezoid rule in asinh(y).
    """
    variable = student(narrow.df)
    cut_mass = _CUT_SHARE * slack
    reach = math.asinh(-float(variable.ppf(cut_mass)))
    step, previous = _FIRST_STEP, np.full(len(v), np.inf)
    while step > _FINEST:
        steps_each_way = math.ceil(reach / step)
        y = np.sinh(np.arange(-steps_each_way, steps_each_way + 1) * step)
        weights = variable.density(y) * np.hypot(y, 1)  # dy = √(1 + y²) d asinh(y)
        shifts = y * (narrow.coefficient / wide.coefficient)
        tails = np.empty(len(v))
        kernels.shifted_cdf(student(wide.df), np.sinh(v), shifts, weights / weights.sum(), tails)

        # A tail below the cut mass need not settle, since `_piece` stops short of it.
        changes = np.abs(tails - previous)
        allowed = _allowed_errors(tails, slack)
        if (changes <= np.minimum(allowed, _SETTLED_SHARE * tails + cut_mass)).all():
            return _Tails(tails, allowed)
        if step < _COSTLY_STEP:  # Make do with the absolute slack. The rule must stay well inside the spline's errors.
            allowed_to_spline = np.minimum(slack, tails / 20)
            allowed_to_rule = np.minimum(slack / 8, tails / 300)
            if (changes <= allowed_to_rule).all():
                return _Tails(tails, allowed_to_spline)
        step, previous = step / 2, tails
    return None


@functools.lru_cache(maxsize=256)
def _piece(top: float, narrow: Term, wide: Term, slack: float) -> _Piece | None:
    """The widest piece below v = top on which a spline through every other point meets the points between."""
    from scipy.interpolate import make_interp_spline

    width = _FIRST_WIDTH
    while width > _FINEST:
        v = np.linspace(top - width, top, _PIECE_POINTS)
        tails = _lower_tails(v, narrow, wide, slack)
        if tails is None:
            return None
        logs = np.log(tails.values)
        if (np.diff(logs) > 0).all() and tails.values[0] > _CUT_SHARE * slack:
            coarse_spline = make_interp_spline(logs[::2], v[::2], k=_SPLINE_DEGREE)
            probability_errors = np.abs(coarse_spline(logs) - v) * np.gradient(tails.values, v)
            if (probability_errors <= tails.allowed_errors).all():
                return _Piece(width, tails.values[0], make_interp_spline(logs, v, k=_SPLINE_DEGREE))
        width /= 2
    return None


def find(p: Array, one_term: Term, other_term: Term, slack: float) -> Thresholds:
    """For each p, the threshold c with P[one_term + other_term <= c] = p.

    Where the table cannot be taken as far as some p, that p gets the table's last threshold, and its error says so.
    """
    narrow, wide = sorted([one_term, other_term])
    tails = np.maximum(np.minimum(p, 1 - p), _FINEST_SHARE * slack)
    lower_thresholds = np.full(p.shape, -np.inf)
    is_pending = (p > 0) & (p < 1)
    errors = np.full(p.shape, max(slack, _LEAST_ERROR))
    top, tail_at_top = 0.0, 0.5
    while is_pending.any():
        piece = _piece(top, narrow, wide, slack)
        if piece is None:
            lower_thresholds[is_pending] = wide.coefficient * math.sinh(top)
            errors[is_pending] += tail_at_top
            break
        is_on_piece = is_pending & (tails >= piece.lowest_tail)
        lower_thresholds[is_on_piece] = wide.coefficient * np.sinh(piece.v_of_log_tail(np.log(tails[is_on_piece])))
        is_pending &= ~is_on_piece
        top, tail_at_top = top - piece.width, piece.lowest_tail
    return Thresholds(np.where(p > 0.5, -lower_thresholds, lower_thresholds), errors)
