"""Access to python-flint, and conversions for its type `arb`: a ball, which is a midpoint with a proved radius.

FLINT loads on first use, and has one precision for the whole process.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import log2
from .row import EXACT, Parts

GUARD_BITS = 24  # of working precision, beyond the bits wanted in a result

_lock = threading.RLock()
_borrowed: list[tuple[Any, int, int]] = []  # flint's context, the precision to restore, and the thread


@contextmanager
def precision(bits: int) -> Iterator[Any]:
    """Yield the flint module, working at `bits` bits, to one thread at a time."""
    import flint

    with _lock:
        saved = flint.ctx.prec
        _borrowed.append((flint.ctx, saved, threading.get_ident()))
        try:
            flint.ctx.prec = bits
            yield flint
        finally:
            flint.ctx.prec = saved
            _borrowed.pop()


def _after_fork() -> None:
    """In a forked child, reset the lock and the precision if another thread of the parent held them."""
    global _lock
    if _borrowed and _borrowed[0][2] == threading.get_ident():
        return
    _lock = threading.RLock()
    while _borrowed:
        context, saved, _ = _borrowed.pop()
        context.prec = saved


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def to_ball(flint: Any, parts: Parts) -> Any:
    """An `arb` that contains a finite number and its error."""
    numerator, denominator, exponent, error = parts
    value = flint.arb((numerator, exponent))
    if denominator != 1:
        value /= denominator
    if error == EXACT:
        return value
    # The logarithm of the error was itself rounded.
    whole, fraction = divmod(error + 1e-9 + abs(error) * 2.0**-48, 1)
    return value + flint.arb(0, (int(2.0 ** (fraction + 28)) + 1, int(whole) - 28))


def parts_of(value: Any) -> Parts:
    """The midpoint and the radius of an `arb`."""
    if not value.is_finite():
        return (0 if not value.rad().is_finite() else (value > 0) - (value < 0)), 0, 0, EXACT
    significand, exponent = value.mid().man_exp()
    radius, scale = value.rad().man_exp()
    return int(significand), 1, int(exponent), log2.size(int(radius), 1, int(scale))


def dyadic(point: Any) -> tuple[int, int, int]:
    """An exact `arb` as (numerator, denominator, exponent)."""
    significand, exponent = point.man_exp()
    return int(significand), 1, int(exponent)


def directed(numerator: int, denominator: int, exponent: int, up: bool, dtype: type) -> Any:
    """numerator / denominator · 2^exponent, clipped to [0, 1] and rounded up or down to the type."""
    info: np.finfo[Any] = np.finfo(dtype)
    size = numerator.bit_length() - denominator.bit_length() + exponent  # log2 of it, within 1
    lowest = info.minexp - info.nmant
    if numerator <= 0 or size < lowest - 2:
        return info.smallest_subnormal if up and numerator > 0 else dtype(0)
    if size > 1:
        return dtype(1)
    unit = max(size - info.nmant - 1, lowest)
    whole, rest = divmod(numerator << max(exponent - unit, 0), denominator << max(unit - exponent, 0))
    if whole.bit_length() > info.nmant + 1:
        whole, rest, unit = whole >> 1, rest or whole & 1, unit + 1
    return min(np.ldexp(dtype(whole + (up and rest > 0)), unit), dtype(1))
