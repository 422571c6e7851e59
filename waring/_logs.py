"""`logpmf`: the law to a relative accuracy, in ball arithmetic."""

import math
from typing import Any

import numpy as np

from . import _balls, _budget, _flint, _refusals, _width
from ._checks import Array
from ._errors import PrecisionError, WaringError
from ._given import Given
from ._numbers import EXACT, Numbers, power_text
from ._proved import each_row, given_moments, negative, rational_law

_MOST_BITS = 1 << 16  # at which the attempt to tell a probability from zero ends


def _unsettled_log(given: Given, numbers: Numbers, k: int, log_error: float, bits: int) -> WaringError:
    if error := _refusals.contradicted(given, numbers):
        return error
    entry = f"log P[N = {given.n - k if given.options.complement else k}]"
    if not numbers.rounded:
        return PrecisionError(
            f"{entry} does not settle: at {bits} bits the probability cannot be told from zero. If it is zero, "
            "pass the moments as fractions; pmf and enclose also take such a formula. If the events nearly all "
            "occur, pass the complementary events' moments, and switch complement."
        )
    with np.errstate(invalid="ignore"):
        relative = np.nan_to_num(numbers.log_errors - numbers.log_sizes, nan=EXACT, posinf=EXACT)[1:].max()
    amplified = min(max(min(log_error, 64) - relative, 0), 1e6) + (0 if numbers.gain is None else numbers.gain.max())
    digits = max(math.ceil(1 + (amplified - math.log2(given.tol)) * math.log10(2)), 1)
    logs = "" if given.options.from_log else "pass logarithms with from_log=True if the moments underflow; "
    size = f"is uncertain by {power_text(log_error)}" if log_error < -1 else "cannot be told from log 0"
    return PrecisionError(
        f"{entry} {size}, above tol = {given.tol:g}: the moments' own error is too large beside so small a "
        f"probability. It needs at least {digits} significant digits. Ways out: pass exact moments or a formula "
        f"mu(k); {logs}use pmf or enclose.",
        _budget.power(log_error) if log_error < -1 else math.inf,
        digits,
    )


def _log_balls(given: Given, numbers: Numbers, balls: list[Any], out: Array) -> tuple[int, float] | None:
    """Write the logarithms. Return the entry that is least settled and log2 of its relative error, if any is."""
    worst = None
    ulp_bits = min(np.finfo(given.dtype).nmant, 90) + 4
    logs = []
    for k, ball in enumerate(balls):
        if ball < 0 and not numbers.rounded:
            raise negative(given, numbers, k)
        log = ball.log()
        if log.is_finite():
            slack = float(log.rad()) + abs(float(log)) * float(np.finfo(given.dtype).eps) / 2
            within_ulp = log.rel_accuracy_bits() >= ulp_bits or log.abs_upper() < 2.0**-1074
            if within_ulp or (numbers.rounded and slack * 1.001 <= given.tol):
                logs.append((*_balls.dyadic(log.mid()), EXACT))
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


def _log_row(given: Given, numbers: Numbers, out: Array) -> None:
    out, n, kept = out[0], given.n, _balls.needed(numbers, given.n)
    if kept is None:
        given.limit_formula()
        raise PrecisionError(
            f"logpmf needs all {n + 1} moments, because the last probabilities depend on the last moments, but "
            f"{len(numbers)} were given. Pass them all, or a formula mu(k); or use pmf, whose tol is absolute."
        )
    out[:] = -np.inf
    bits = _width.first_bits(kept) + 32
    most = max(min(_MOST_BITS, 10**8 // kept), 2 * bits)
    while True:
        numbers = numbers.refined(bits)
        with _flint.precision(bits + 32) as flint:
            worst = _log_balls(given, numbers, _balls.ball_law(flint, numbers, n, kept), out)
            if worst is None:
                return
            if _balls.is_exact(numbers):
                law = rational_law(given, numbers, kept)
                flint.ctx.prec = _width.underflow_bits(np.float64) + 128
                balls = [_flint.to_ball(flint, (*mass.as_integer_ratio(), 0, EXACT)) for mass in law]
                _log_balls(given, numbers, [flint.arb(1) if ball == 0 else ball for ball in balls], out)
                out[[k for k, mass in enumerate(law) if mass == 0]] = -np.inf
                return
        # More bits are of no use once the input's own errors are what is left.
        stalled = numbers.rounded and bits > 64 - _finest_error(numbers)
        if stalled or bits >= most:
            raise _unsettled_log(given, numbers, *worst, bits)
        bits = min(2 * bits, most)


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
    >>> logs = waring.logpmf(np.log(1e-4) * np.arange(201), from_log=True)
    >>> print(f"{logs[200]:.6f}")
    -1842.068074
    """
    return np.asarray(each_row(given_moments(mu, n, complement, from_log, uncertainty, tol), 1, _log_row)[0])
