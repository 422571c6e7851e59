"""`enclose`: intervals that ball arithmetic proves to contain the law."""

import math
from typing import Any

import numpy as np

from .._common import Array
from .._core import public
from .._numbers import Numbers, balls
from . import bits_needed, refusals
from .ball_law import ball_law, for_each_row
from .exact import moments_needed, rational_law
from .input import Input
from .input_error import Sensitivity
from .options import checked_options

_SMALL_N = 1000  # events, up to which it is cheap to try both a truncated and the whole row


def _narrow(given: Input, numbers: Numbers, kept: int, out: Array) -> None:
    """Narrow the intervals in `out` to those that the first `kept` moments give."""
    n, dtype = given.n, given.dtype
    bits = bits_needed.sure_bits(kept, dtype) + 32
    numbers = numbers.refined(bits + math.comb(n, kept - 1).bit_length(), min(kept + 1, len(numbers)))
    with balls.precision(bits) as flint:
        # Bonferroni: the first term left out has the sign of all that is left out, and is at least as large.
        omitted = flint.arb(0)
        if kept <= n:
            omitted = balls.to_ball(flint, list(numbers.parts())[kept]).abs_upper() * math.comb(n, kept)
        # The law of a formula is held with and without the scaling that made its μ_0 exactly 1.
        unscaled = flint.arb(1, numbers.scaling)
        term = omitted = omitted * unscaled.upper()
        for k, ball in enumerate(ball * unscaled for ball in ball_law(flint, numbers, n, kept)):
            lower, upper = (ball - term, ball) if (kept - k) % 2 else (ball, ball + term)
            if upper < 0:
                raise refusals.negative(given, numbers, k)
            if lower > 1:
                raise refusals.impossible(given, numbers, "a probability above 1")
            out[0, k] = max(out[0, k], balls.directed(*balls.dyadic(lower.lower()), False, dtype))
            out[1, k] = min(out[1, k], balls.directed(*balls.dyadic(upper.upper()), True, dtype))
            term = term * (kept - k) / (k + 1)
        # S_kept = E C(N, kept), so P[N = k] <= S_kept / C(k, kept).
        for k in range(kept, n + 1):
            ceiling = balls.directed(*balls.dyadic(omitted.upper()), True, dtype)
            if ceiling <= np.finfo(dtype).smallest_subnormal or k > kept + _SMALL_N:
                np.minimum(out[1, k:], ceiling, out=out[1, k:])
                break
            out[1, k] = min(out[1, k], ceiling)
            omitted = omitted * (k + 1 - kept) / (k + 1)


def _enclose_row(given: Input, numbers: Numbers, out: Array) -> None:
    n, kept = given.n, moments_needed(numbers, given.n)
    out[0], out[1] = 0, 1
    if kept is not None and kept <= _SMALL_N // 4 and numbers.is_exact and numbers.evaluate is None:
        out[1] = 0
        for k, mass in enumerate(rational_law(given, numbers, kept)):
            out[:, k] = [balls.directed(*mass.as_integer_ratio(), 0, up, given.dtype) for up in (False, True)]
        return
    if len(numbers) == 1 and n > 0:
        return
    sensitivity = Sensitivity(numbers, n)
    cut = sensitivity.negligible_from(bits_needed.underflow_bits(given.dtype))
    if cut is None or numbers.rounded:
        cut = sensitivity.best_cut(0)[0]
    for count in {cut, n + 1 if numbers.rounded and sensitivity.complete and n <= _SMALL_N else cut}:
        _narrow(given, numbers, count, out)
    if (crossed := np.flatnonzero(out[0] > out[1])).size:
        raise refusals.impossible(given, numbers, f"bounds on entry {crossed[0]} that contradict each other")


@public("waring")
def enclose(
    mu: Any,
    n: int | None = None,
    *,
    complement: bool = False,
    from_log: bool = False,
    uncertainty: float | None = None,
) -> tuple[Array, Array]:
    """Intervals that are proved to contain the law, for all moments within the input's errors.

    Ill-conditioned moments are not refused: their intervals are wide, up to [0, 1]. For exact input and
    formulas the ends are about two units in the last place apart. The parameters are those of `pmf`.

    Returns
    -------
    lower, upper : ndarray of shape (..., n + 1)
        lower[k] <= P[N = k] <= upper[k].

    Raises
    ------
    InvalidMomentsError
        If the intervals prove that no law has these moments.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> lower, upper = waring.enclose(1 / np.arange(1.0, 32))
    >>> bool((lower <= 1 / 31).all() and (1 / 31 <= upper).all()), f"{(upper - lower).max():.0e}"
    (True, '7e-04')
    """
    options = checked_options(complement=complement, from_log=from_log, uncertainty=uncertainty)
    lower, upper = for_each_row(Input(mu, n, options), 2, _enclose_row)
    return lower, upper
