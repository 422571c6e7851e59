"""`logpmf`: the law to a relative accuracy, in ball arithmetic."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.errors import PrecisionError, WaringError, described
from .._core import public
from .._numbers import EXACT, Numbers, balls, log2
from . import bits_needed, refusals
from .ball_law import ball_law, for_each_row
from .exact import moments_needed, rational_law
from .input import Input, Moments
from .options import checked_options

# The bits are doubled until every logarithm is known. That ends at the first of these in a moment, or the second in the
# row, since a probability of exactly zero would never be told from a tiny one.
_MOST_BITS, _MOST_ROW_BITS = 1 << 16, 10**8
_EXTRA_BITS = 32  # for the rounding in the convolution, and for what a formula's evaluation loses
_SWAMPED_BITS = 64  # once the arithmetic is this much finer than the input, more bits change nothing
# An exact probability is held to these bits beyond the smallest double, so that even log(1 - 2^-1074) is right.
_EXACT_LOG_BITS = 128
# A logarithm is done once it has _ULP_MARGIN bits more than its type. Of a long double, at most _MOST_RESULT_BITS are
# asked for, because `Numbers.floats` keeps 100.
_ULP_MARGIN, _MOST_RESULT_BITS = 4, 90
_SMALLEST_DOUBLE = 2.0**-1074
_TOL_SLACK = 1.001  # covers the rounding of an error bound that is added up in doubles
# Caps that keep the advice on digits finite: on log2 of an entry's relative error, and on the bits lost.
_LOG_LARGEST_DOUBT, _MOST_LOST_BITS = 64, 1e6


class _Doubt(NamedTuple):
    """An entry whose logarithm is not yet accurate enough. The worst one compares as the largest."""

    log_error: float  # log2 of the probability's relative error
    k: int


def _log_relative_errors(numbers: Numbers) -> Array:
    """log2 of each moment's relative error. It is not finite for an exact moment, or for a zero."""
    with np.errstate(invalid="ignore"):
        return numbers.log_errors - numbers.log_sizes


def _digits_needed(given: Input, numbers: Numbers, doubt: _Doubt) -> int:
    """The significant digits that the moments need at least, from how much their present error was enlarged."""
    log_input_error = np.nan_to_num(_log_relative_errors(numbers), nan=EXACT, posinf=EXACT)[1:].max()
    lost_bits = min(doubt.log_error, _LOG_LARGEST_DOUBT) - log_input_error
    lost_bits = min(max(lost_bits, 0), _MOST_LOST_BITS)
    if numbers.gain is not None:
        lost_bits += numbers.gain.max()
    return max(math.ceil(1 + (lost_bits - math.log2(given.tol)) * math.log10(2)), 1)


def _refusal(given: Input, numbers: Numbers, doubt: _Doubt, bits: int) -> WaringError:
    """The error for a logarithm that is still in doubt at `bits` bits."""
    if error := refusals.contradicted(given, numbers):
        return error
    entry = f"log P[N = {given.n - doubt.k if given.options.complement else doubt.k}]"
    remedy: dict[str, Any] = {"exact": "moments"}
    if not numbers.rounded:
        unsettled = PrecisionError(f"{entry} does not settle: at {bits} bits the probability cannot be told from zero")
        advice = "If it is zero, fractions can show that. If the events nearly all occur, the complement helps."
        remedy["complement"] = not given.options.complement
        return described(unsettled, given.name, **remedy, function="pmf or enclose", advice=advice)

    digits = _digits_needed(given, numbers, doubt)
    if doubt.log_error < -1:
        fault, bound = f"is uncertain by {log2.power_text(doubt.log_error)}", log2.power(doubt.log_error)
    else:
        fault, bound = "cannot be told from log 0", math.inf
    problem = (
        f"{entry} {fault}, above tol = {given.tol:g}: the moments' own error is too large beside so small a "
        f"probability. It needs at least {digits} significant digits"
    )
    remedy["formula"] = True
    if not given.options.from_log:
        remedy["from_log"] = True
    return described(PrecisionError(problem, bound, digits), given.name, (), **remedy, function="pmf or enclose")


def _write_logs(given: Input, numbers: Numbers, law: list[Any], out: Array) -> _Doubt | None:
    """Write the logarithms of a law of balls, if all are accurate enough. Otherwise return the worst entry."""
    info: np.finfo[Any] = np.finfo(given.dtype)
    wanted_bits = min(info.nmant, _MOST_RESULT_BITS) + _ULP_MARGIN

    def is_accurate(log: Any) -> bool:
        """Whether it is right to the last place or, for rounded moments, within `tol` once it is stored."""
        if not log.is_finite():
            return False
        if log.rel_accuracy_bits() >= wanted_bits or log.abs_upper() < _SMALLEST_DOUBLE:
            return True
        error = float(log.rad()) + abs(float(log)) * float(info.eps) / 2
        return numbers.rounded and error * _TOL_SLACK <= given.tol

    logs, doubts = [], []
    for k, ball in enumerate(law):
        if ball < 0 and not numbers.rounded:
            raise refusals.negative(given, numbers, k)
        log = ball.log()
        if is_accurate(log):
            logs.append(balls.midpoint(log))
        elif ball.rad() > 0:
            doubts.append(_Doubt(float((ball.rad() / ball.abs_upper()).log()) / math.log(2), k))
        else:  # an exact zero, which may be no more than the rounded moments' midpoints give
            doubts.append(_Doubt(0.0, k))
    if doubts:
        return max(doubts)
    with np.errstate(all="ignore"):
        values, _ = Numbers.from_parts(logs).floats()
        out[: len(logs)] = np.minimum(values, 0)
    return None


def _write_exact_logs(given: Input, numbers: Numbers, kept: int, out: Array) -> None:
    """Write the logarithms of exact moments' law by way of fractions, which can show that an entry is exactly zero."""
    law = rational_law(given, numbers, kept)
    zeros = [k for k, mass in enumerate(law) if mass == 0]
    with balls.precision(bits_needed.underflow_bits(np.float64) + _EXACT_LOG_BITS) as flint:
        positive = [flint.arb(mass.numerator) / mass.denominator if mass else flint.arb(1) for mass in law]
        _write_logs(given, numbers, positive, out)
    out[zeros] = -np.inf


def _log_finest_error(numbers: Numbers) -> float:
    """log2 of the smallest relative error of the input, leaving out those that evaluation at more bits would lower."""
    relative = _log_relative_errors(numbers)
    is_lasting = np.isfinite(relative)
    if numbers.evaluate is None:
        return float(relative[is_lasting].min(initial=0))
    is_lasting &= relative > _EXTRA_BITS - numbers.bits
    if not is_lasting.any():
        return EXACT
    return float(relative[is_lasting].min(initial=0))


def _log_row(given: Input, numbers: Numbers, results: Array) -> None:
    """Write one row's logarithms to results[0], doubling the precision until all are accurate enough."""
    out, n, kept = results[0], given.n, moments_needed(numbers, given.n)
    if kept is None:
        given.limit_formula()
        error = PrecisionError(
            f"logpmf needs all {n + 1} moments, because the last probabilities depend on the last moments, but "
            f"{len(numbers)} were given"
        )
        raise described(error, given.name, more_moments=True, formula=True, function="pmf, whose tol is absolute")
    out[:] = -np.inf
    bits = bits_needed.first_bits(kept) + _EXTRA_BITS
    most_bits = max(min(_MOST_BITS, _MOST_ROW_BITS // kept), 2 * bits)
    while True:
        numbers = numbers.refined(bits)
        with balls.precision(bits + _EXTRA_BITS) as flint:
            doubt = _write_logs(given, numbers, ball_law(flint, numbers, n, kept), out)
        if doubt is None:
            return
        if numbers.is_exact:
            _write_exact_logs(given, numbers, kept, out)
            return
        input_is_at_fault = numbers.rounded and bits > _SWAMPED_BITS - _log_finest_error(numbers)
        if input_is_at_fault or bits >= most_bits:
            raise _refusal(given, numbers, doubt, bits)
        bits = min(2 * bits, most_bits)


@public("waring")
def logpmf(
    mu: Moments,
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
    return np.asarray(for_each_row(Input(mu, n, options), results=1, solve=_log_row)[0])
