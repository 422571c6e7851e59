"""Moments that are computed rather than given: formulas, and exponentials of logarithms."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _flint, _numbers, _probe, _reading
from ._checks import Array
from ._errors import PrecisionError
from ._interrupt import checkpoint
from ._numbers import EXACT, Numbers, Parts

_GUARD_BITS = 24
_HOW_TO_WRITE = (
    "waring calls a formula with k a flint.arb. Use operators, np.exp, np.log and np.sqrt, or its own methods such "
    "as (a + k).gamma() and flint.arb(a).rising(k); int(k.unique_fmpz()) is k as an int. Or pass a list of Fractions."
)


def _enclosed(value: Any) -> Parts:
    """`_reading.ball`, sooner: a narrow ball's radius is read off its relative accuracy, within a bit."""
    accuracy = value.rel_accuracy_bits()
    if not 0 < accuracy < 10**9:
        return _reading.ball(value)
    significand, exponent = value.mid().man_exp()
    significand, exponent = int(significand), int(exponent)
    return significand, 1, exponent, _numbers.clamp(exponent + significand.bit_length() - accuracy - 1)


def _is_settled(parts: Parts, bits: int) -> bool:
    return parts[3] <= -bits and parts[:2] != (0, 0)


def _retry(flint: Any, term: Callable[[], Any], parts: Parts, bits: int, label: str) -> Parts:
    """Double the precision until a term settles, or stops improving. It stays raised if that helped."""
    start = flint.ctx.prec
    while flint.ctx.prec <= 2 * bits + 10_000:
        flint.ctx.prec *= 2
        value = term()
        if not isinstance(value, flint.arb):
            break
        previous, parts = parts, _reading.ball(value)
        if _is_settled(parts, bits):
            return parts
        if previous[1] and parts[1] and previous[3] - 1 < parts[3] < -8:
            break
    reached, flint.ctx.prec = flint.ctx.prec, start
    if parts[:2] == (0, 0):
        raise PrecisionError(
            f"{label} gives no finite number at any precision up to {reached} bits. Look in the formula for a "
            "division by zero, or a root, power or logarithm of something that is not positive."
        )
    if parts[3] >= -8:
        raise PrecisionError(
            f"{label} does not settle: at {reached} bits it is still uncertain by {_numbers.power_text(parts[3])}. "
            "Look in the formula for an imprecise ball, or a comparison or jump that falls exactly on k."
        )
    return parts


def evaluate(
    formula: Callable[[Any], Any], first: int, name: str, uncertainty: float | None, bits: int, count: int
) -> Numbers:
    """`first`, then formula(k) for k = 1..count-1, each within 2^-bits unless it is rounded of itself."""
    parts: list[Parts] = [(first, 1, 0, EXACT)]
    others: dict[int, Any] = {}
    rounded = False
    with _flint.precision(bits + _GUARD_BITS) as flint:
        arb = flint.arb
        for k in range(1, count):
            if k % 64 == 0:
                checkpoint()
            try:
                value = formula(arb(k))
            except TypeError as error:
                error.add_note(_HOW_TO_WRITE)
                raise
            if not isinstance(value, arb):
                others[k] = value
                parts.append(parts[0])
                continue
            term = _enclosed(value)
            if not _is_settled(term, bits):
                term = _retry(flint, lambda k=k: formula(arb(k)), term, bits, f"{name}({k})")  # type: ignore[misc]
                if not _is_settled(term, bits):
                    term = term if uncertainty is None else (*term[:3], EXACT)
                    rounded |= uncertainty is None
            parts.append(term)
        mixed = uncertainty is None and len(others) < count - 1 and _probe.mixes_in_floats(formula, count - 1, arb)

    if uncertainty or mixed:
        scale = math.log2(uncertainty or 2 * sys.float_info.epsilon)
        parts = [(*term[:3], _numbers.log_sum(term[3], _numbers.log_size(*term[:3]) + scale)) for term in parts]
    types: set[type] = {float} if mixed else set()
    if others:
        indices = list(others)
        given = _reading.read(list(others.values()), lambda j: f"{name}({indices[j]})", uncertainty)
        for k, term in zip(indices, given.parts(), strict=True):
            parts[k] = term
        rounded, types = rounded or given.rounded, types | given.types
    numbers = Numbers.from_parts(parts, rounded or mixed or bool(uncertainty))
    numbers.errors[0], numbers.types = EXACT, types
    if len(others) < count - 1:
        numbers.bits = bits
        numbers.evaluate = lambda bits, count: evaluate(formula, first, name, uncertainty, bits, count)
    return numbers


def exponentiate(logs: Numbers, uncertainty: float | None, bits: int, count: int) -> Numbers:
    """The numbers whose natural logarithms are `logs`; a logarithm of -inf gives an exact zero.

    `uncertainty` is relative to the logarithm in `logs`, and here is made to cover the moment too.
    """
    logs = logs.refined(bits + 2, count)
    parts: list[Parts] = []
    with _flint.precision(bits + _GUARD_BITS) as flint:
        for j, (numerator, denominator, exponent, error) in zip(range(count), logs.parts(), strict=False):
            checkpoint()
            size = _numbers.log_size(numerator, denominator, exponent)
            if denominator == 0 or (size > 10 and numerator > 0):
                parts.append((0, 1, 0, EXACT) if numerator < 0 else (int(numerator > 0), 0, 0, EXACT))
                continue
            flint.ctx.prec = bits + _GUARD_BITS + int(min(max(size, 0), 10_000))
            if uncertainty and j > 0:
                error = max(error, math.log2(uncertainty))
            *value, radius = _reading.ball(_flint.to_ball(flint, (numerator, denominator, exponent, EXACT)).exp())
            # |exp(x + e) - exp(x)| <= exp(x) |e| exp(|e|)
            moved = _numbers.log_sum(_numbers.log_size(*value), radius) + error + 2.0 ** min(error, 1000) / math.log(2)
            parts.append((value[0], value[1], value[2], _numbers.log_sum(radius, moved)))
    numbers = Numbers.from_parts(parts, logs.rounded)
    numbers.bits, numbers.types = bits, logs.types
    numbers.evaluate = lambda bits, count: exponentiate(logs, uncertainty, bits, count)
    if logs.rounded:
        numbers.gain = np.nan_to_num(np.maximum(logs.log_sizes[:count], 0), posinf=0)
    return numbers


def exponentiate_floats(
    logs: Array, relative: float, floor: int | None, uncertainty: float | None
) -> tuple[Array, Array]:
    """Long double moments and their radii, for rows of logarithms that are each within `relative`."""
    info = np.finfo(np.longdouble)
    with np.errstate(all="ignore"):
        values = np.exp(logs)
        doubts = relative * np.maximum(np.abs(logs), 1 if uncertainty else 0) + (0 if floor is None else 2.0**floor)
        # Four units in the last place are allowed for the C library's exponential.
        radii = values * (np.expm1(np.minimum(doubts, 1)) + 4 * info.eps) + info.tiny
        radii = np.where(doubts > 1, np.exp(logs + doubts) + info.tiny, radii)
    radii[logs == -np.inf] = 0
    values[:, 0] = np.where(logs[:, 0] == 0, 1, np.nan)
    return values, radii
