"""`logpmf`: the law to a relative accuracy, in ball arithmetic."""

import math
from typing import Any

import numpy as np

from .._common import Array
from .._common.errors import PrecisionError, WaringError, described
from .._core import public
from .._numbers import EXACT, Numbers, balls, log2
from . import bits_needed, refusals
from .ball_law import ball_law, for_each_row
from .exact import moments_needed, rational_law
from .input import Input
from .options import checked_options

_MOST_BITS = 1 << 16  # at which the attempt to tell a probability from zero ends


def _unsettled_log(given: Input, numbers: Numbers, k: int, log_error: float, bits: int) -> WaringError:
    if error := refusals.contradicted(given, numbers):
        return error
    entry = f"log P[N = {given.n - k if given.options.complement else k}]"
    if not numbers.rounded:
        unsettled = PrecisionError(f"{entry} does not settle: at {bits} bits the probability cannot be told from zero")
        advice = "If it is zero, fractions can show that. If the events nearly all occur, the complement helps."
        remedy: dict[str, Any] = {"exact": "moments", "complement": not given.options.complement}
        return described(unsettled, given.name, **remedy, function="pmf or enclose", advice=advice)
    with np.errstate(invalid="ignore"):
        relative = np.nan_to_num(numbers.log_errors - numbers.log_sizes, nan=EXACT, posinf=EXACT)[1:].max()
    amplified = min(max(min(log_error, 64) - relative, 0), 1e6) + (0 if numbers.gain is None else numbers.gain.max())
    digits = max(math.ceil(1 + (amplified - math.log2(given.tol)) * math.log10(2)), 1)
    size = f"is uncertain by {log2.power_text(log_error)}" if log_error < -1 else "cannot be told from log 0"
    imprecise = PrecisionError(
        f"{entry} {size}, above tol = {given.tol:g}: the moments' own error is too large beside so small a "
        f"probability. It needs at least {digits} significant digits",
        log2.power(log_error) if log_error < -1 else math.inf,
        digits,
    )
    remedy = {"exact": "moments", "formula": True} | ({} if given.options.from_log else {"from_log": True})
    return described(imprecise, given.name, (), **remedy, function="pmf or enclose")


def _log_balls(given: Input, numbers: Numbers, law: list[Any], out: Array) -> tuple[int, float] | None:
    """Write the logarithms if all are accurate enough. Otherwise return the worst k, and log2 of its relative error."""
    worst = None
    ulp_bits = min(np.finfo(given.dtype).nmant, 90) + 4
    logs = []
    for k, ball in enumerate(law):
        if ball < 0 and not numbers.rounded:
            raise refusals.negative(given, numbers, k)
        log = ball.log()
        if log.is_finite():
            slack = float(log.rad()) + abs(float(log)) * float(np.finfo(given.dtype).eps) / 2
            within_ulp = log.rel_accuracy_bits() >= ulp_bits or log.abs_upper() < 2.0**-1074
            if within_ulp or (numbers.rounded and slack * 1.001 <= given.tol):
                logs.append((*balls.dyadic(log.mid()), EXACT))
                continue
        doubt = float((ball.rad() / ball.abs_upper()).log()) / math.log(2) if ball.rad() > 0 else 0.0
        worst = max(worst or (EXACT, k), (doubt, k))
    if worst is not None:
        return worst[1], worst[0]
    with np.errstate(all="ignore"):
        out[: len(logs)] = np.minimum(Numbers.from_parts(logs).floats()[0], 0)
    return None


def _finest_error(numbers: Numbers) -> float:
    """log2 of the smallest relative error, leaving out those that evaluation at more bits would lower."""
    with np.errstate(invalid="ignore"):
        relative = numbers.log_errors - numbers.log_sizes
    own = np.isfinite(relative) & ((relative > 32 - numbers.bits) | (numbers.evaluate is None))
    return float(relative[own].min(initial=0)) if own.any() else EXACT if numbers.evaluate else 0.0


def _log_row(given: Input, numbers: Numbers, out: Array) -> None:
    out, n, kept = out[0], given.n, moments_needed(numbers, given.n)
    if kept is None:
        given.limit_formula()
        error = PrecisionError(
            f"logpmf needs all {n + 1} moments, because the last probabilities depend on the last moments, but "
            f"{len(numbers)} were given"
        )
        raise described(error, given.name, more_moments=True, formula=True, function="pmf, whose tol is absolute")
    out[:] = -np.inf
    bits = bits_needed.first_bits(kept) + 32
    most = max(min(_MOST_BITS, 10**8 // kept), 2 * bits)
    while True:
        numbers = numbers.refined(bits)
        with balls.precision(bits + 32) as flint:
            worst = _log_balls(given, numbers, ball_law(flint, numbers, n, kept), out)
            if worst is None:
                return
            if numbers.is_exact:
                law = rational_law(given, numbers, kept)
                flint.ctx.prec = bits_needed.underflow_bits(np.float64) + 128
                exact = [balls.to_ball(flint, (*mass.as_integer_ratio(), 0, EXACT)) for mass in law]
                _log_balls(given, numbers, [flint.arb(1) if ball == 0 else ball for ball in exact], out)
                out[[k for k, mass in enumerate(law) if mass == 0]] = -np.inf
                return
        # More bits are of no use once the input's own errors are what is left.
        stalled = numbers.rounded and bits > 64 - _finest_error(numbers)
        if stalled or bits >= most:
            raise _unsettled_log(given, numbers, *worst, bits)
        bits = min(2 * bits, most)


@public("waring")
def logpmf(
    mu: Any,
    n: int | None = None,
    *,
    complement: bool = False,
    from_log: bool = False,
    uncertainty: float | None = None,
    tol: float | None = None,
) -> Array:
    """The natural logarithm of the law, finite far below the smallest float.

    The parameters are those of `pmf`, but `tol` bounds the error of each logarithm, and so the relative
    error of each probability. A logarithm too large to be stored that finely is within one unit in its last
    place, as is every one from exact input or a formula. A probability that is exactly zero gives -inf.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Raises
    ------
    PrecisionError
        If the input's error leaves some logarithm in doubt by more than `tol`.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> logs = waring.logpmf(np.log(1e-4) * np.arange(201), from_log=True)
    >>> print(f"{logs[200]:.6f}")
    -1842.068074
    """
    options = checked_options(complement=complement, from_log=from_log, uncertainty=uncertainty, tol=tol)
    return np.asarray(for_each_row(Input(mu, n, options), 1, _log_row)[0])
