"""`enclose`: intervals that ball arithmetic proves to contain the law."""

import math
from typing import Any

import numpy as np

from .._common import Array
from .._core import public
from .._numbers import Numbers, Parts, balls
from . import bits_needed, refusals
from .ball_law import ball_law, for_each_row
from .exact import moments_needed, rational_law
from .input import Input, Moments
from .input_error import Sensitivity
from .options import checked_options

# Each of these three trades time for intervals that are a little narrower.
_MOST_AS_FRACTIONS = 250  # exact moments, up to which the law is found in fractions and then rounded
_MOST_TRIED_WHOLE = 1000  # events, up to which a rounded row is tried whole as well as cut short
_MOST_OWN_CEILINGS = 1000  # entries past the kept moments that get a bound each; the rest share the last

_EXTRA_BITS = 32  # of working precision, for the rounding in the convolution


def _narrow_tail(omitted: Any, kept: int, upper: Array, dtype: type) -> None:
    """Lower upper[k] for k >= kept, where S_kept is at most the ball `omitted`.

    S_kept is the mean of C(N, kept), so P[N = k] <= S_kept / C(k, kept), which falls as k rises.
    """
    bound = omitted
    for k in range(kept, len(upper)):
        ceiling = balls.float_above(bound, dtype)
        if ceiling <= np.finfo(dtype).smallest_subnormal or k > kept + _MOST_OWN_CEILINGS:
            np.minimum(upper[k:], ceiling, out=upper[k:])
            return
        upper[k] = min(upper[k], ceiling)
        bound = bound * (k + 1 - kept) / (k + 1)


def _narrow(given: Input, numbers: Numbers, kept: int, lower: Array, upper: Array) -> None:
    """Narrow the intervals to those that the first `kept` moments give."""
    n, dtype = given.n, given.dtype
    bits = bits_needed.sure_bits(kept, dtype) + _EXTRA_BITS
    numbers = numbers.refined(bits + math.comb(n, kept - 1).bit_length(), min(kept + 1, len(numbers)))
    with balls.precision(bits) as flint:
        # The intervals hold the law of a formula both with and without the scaling that made its μ_0 exactly 1.
        either_scale = flint.arb(1, numbers.scaling)
        omitted = flint.arb(0)  # a bound on S_kept, the first sum that is left out
        if kept <= n:
            omitted = balls.to_ball(flint, numbers.part(kept)).abs_upper() * math.comb(n, kept) * either_scale.upper()

        # Bonferroni: the first term left out, (-1)^(kept - k) C(kept, k) S_kept, has the sign of all that is left
        # out, and is at least as large.
        term = omitted
        for k, partial_sum in enumerate(ball_law(flint, numbers, n, kept)):
            low = high = partial_sum * either_scale
            if (kept - k) % 2 == 1:
                low = low - term
            else:
                high = high + term
            if high < 0:
                raise refusals.negative(given, numbers, k)
            if low > 1:
                raise refusals.impossible(given, numbers, "a probability above 1")
            lower[k] = max(lower[k], balls.float_below(low, dtype))
            upper[k] = min(upper[k], balls.float_above(high, dtype))
            term = term * (kept - k) / (k + 1)
        _narrow_tail(omitted, kept, upper, dtype)


def _enclose_row(given: Input, numbers: Numbers, out: Array) -> None:
    """Write one row's lower ends to out[0], and its upper ends to out[1]."""
    n, needed = given.n, moments_needed(numbers, given.n)
    lower, upper = out
    lower[:], upper[:] = 0, 1
    if needed is not None and needed <= _MOST_AS_FRACTIONS and numbers.is_exact and numbers.evaluate is None:
        upper[needed:] = 0
        for k, mass in enumerate(rational_law(given, numbers, needed)):
            lower[k] = balls.directed(Parts(mass.numerator, mass.denominator), given.dtype, up=False)
            upper[k] = balls.directed(Parts(mass.numerator, mass.denominator), given.dtype, up=True)
        return
    if len(numbers) == 1 and n > 0:  # μ_0 alone says nothing
        return

    sensitivity = Sensitivity(numbers, n)
    kept = sensitivity.negligible_from(bits_needed.underflow_bits(given.dtype))
    if kept is None or numbers.rounded:
        kept, _ = sensitivity.best_cut(0)
    _narrow(given, numbers, kept, lower, upper)
    if kept <= n and numbers.rounded and sensitivity.complete and n <= _MOST_TRIED_WHOLE:
        _narrow(given, numbers, n + 1, lower, upper)  # the cut is best for the law as a whole, but not for each entry
    if (crossed := np.flatnonzero(lower > upper)).size:
        raise refusals.impossible(given, numbers, f"bounds on entry {crossed[0]} that contradict each other")


@public("waring")
def enclose(
    mu: Moments,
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
    lower, upper = for_each_row(Input(mu, n, options), results=2, solve=_enclose_row)
    return lower, upper
