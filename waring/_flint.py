"""Access to python-flint, which loads on first use and has one precision for the whole process."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ._numbers import EXACT, Parts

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
    """In a child, undo what a thread that stayed behind was holding."""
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
