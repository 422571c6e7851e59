"""The wide path: one row, by the W′ recursion in exact fixed point."""

import enum
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _budget, _checks, _limits, _numbers, _reading, _width
from ._checks import Array
from ._compiled import _solve, _wide
from ._numbers import EXACT, Numbers
from ._options import Options

# Events from which FLINT's subquadratic Taylor shift beats the kernel, by the kernel's lanes; see docs/benchmarks.md.
FLINT_FROM = {4: 70_000, 2: 30_000, 1: 12_000}[_solve.lanes]
_SHORT = 500  # events


class Status(enum.IntEnum):
    """As in _general.pxd."""

    DONE = 0
    MALFORMED = 1
    IMPOSSIBLE = 2
    UNDETERMINED = 3
    INEXACT = 4


def binomials(n: int, count: int) -> list[int]:
    row = [1]
    for j in range(1, count):
        row.append(row[-1] * (n - j + 1) // j)
    return row


def _shortened(numbers: Numbers, n: int, m: int) -> tuple[list[int], list[int], list[int]]:
    """The moments of m events whose sums C(m, j) μ_j are those of the n."""
    return (
        [p * c for p, c in zip(numbers.numerators, binomials(n, m + 1), strict=False)],
        [q * c for q, c in zip(numbers.denominators, binomials(m, m + 1), strict=False)],
        numbers.exponents[: m + 1],
    )


def _by_flint(ratios: tuple[list[int], list[int], list[int]], fraction_bits: int, law: Array) -> bool:
    from . import _shift

    if max(ratios[2]) > 0 or (parts := _shift.law(ratios, len(law) - 1, fraction_bits)) is None:
        return False
    law[:] = 0
    with np.errstate(all="ignore"):
        law[: len(parts)] = Numbers.from_parts(parts).floats()[0]
    law += 0.0
    return True


def raw_law(numbers: Numbers, n: int, kept: int, complement: bool, out: Array) -> tuple[Numbers, bool]:
    """Write the signed law of the first `kept` midpoints, each entry within one unit in the last place.

    Return the numbers as last refined, and whether any entry is negative.
    """
    m = n if out.ndim == 2 else kept - 1
    if out.ndim == 2:
        for start in range(0, n + 1, 256):  # in parts, for Ctrl-C
            out[start : start + 256] = 0
    elif m < n:
        out[:] = 0
    target = out[n - m :] if complement else out[: m + 1]
    rescaled_bits = 0 if m == n else math.comb(n, m).bit_length()
    log_last = EXACT
    if kept == m + 1:
        log_last = _numbers.log_size(numbers.numerators[m], numbers.denominators[m], numbers.exponents[m])
    ladder = _width.attempts(m, log_last + rescaled_bits, out.dtype.type)
    integer_bits = _width.INTEGER_BITS
    while True:
        fraction_bits, bits = ladder[0], ladder[0] + integer_bits
        _checks.limit("the size in bits of the wide numbers", bits * (m + 1), _limits.WIDE_BITS)
        numbers = numbers.refined(fraction_bits + rescaled_bits, min(kept + 1, len(numbers)))
        ratios = numbers.numerators[:kept], numbers.denominators[:kept], numbers.exponents[:kept]
        if m < n:
            ratios = _shortened(numbers, n, m)
        hand_over = m >= FLINT_FROM and out.ndim == 1 and len(ladder) == 1
        if hand_over and _by_flint(ratios, fraction_bits, target[::-1] if complement else target):
            return numbers, bool((target < 0).any())
        try:
            settled, negative, mass = _wide.solve(*ratios, bits, fraction_bits, complement, target)
        except ZeroDivisionError:
            out[...] = np.nan
            return numbers, True
        except OverflowError:
            settled, negative, mass = False, True, math.inf
        if not mass <= 4 and integer_bits == _width.INTEGER_BITS:  # no law: the integers may have wrapped
            integer_bits += 1 + m + rescaled_bits + int(np.max(numbers.log_sizes[:kept], initial=0))
        elif settled or len(ladder) == 1:
            return numbers, negative
        else:
            del ladder[0]


def settling_bits(count: int, n: int) -> int:
    """Bits at which the errors of evaluating `count` moments no longer show in a bound."""
    return _width.first_bits(count - 1) + math.comb(n, count - 1).bit_length()


def solve(numbers: Numbers, n: int, complement: bool, tol: float, out: Array) -> tuple[Status, float]:
    """Write one law or table to `out`. Return the outcome and its error bound."""
    kept = len(numbers)
    dtype: type = out.dtype.type
    exact = kept == n + 1 and not numbers.rounded
    storing, underflow = _budget.storing_error(dtype, tol), _width.underflow_bits(dtype) + 1
    if not numbers.is_one(0):
        return Status.MALFORMED, math.inf
    if storing > tol and n > 0:
        return Status.INEXACT, storing
    # Short exact rows skip the preliminaries: any fault in them shows as a negative entry.
    if not exact or n > _SHORT or max(numbers.exponents) > 0:
        if _budget.misfit(numbers) is not None:
            return Status.MALFORMED, math.inf
        kept = _budget.Budget(numbers, n).negligible_from(underflow) or kept
    bound = storing
    if not exact:
        numbers = numbers.refined(settling_bits(kept, n), min(kept + 1, len(numbers)))
        best, log_bound = _budget.Budget(numbers, n).best_cut(tol - storing)
        kept = min(kept, best)
        bound += _budget.power(log_bound)
        if not bound <= tol and n > 0:
            return Status.UNDETERMINED, bound

    refined, negative = raw_law(numbers, n, kept, complement, out)
    if exact and refined.rounded:  # more bits have exposed an error of the formula's own
        return solve(refined, n, complement, tol, out)
    if negative:
        if _budget.misfit(refined) is not None:
            return Status.MALFORMED, math.inf
        # A formula's constants are rounded, so weights such as 0.1 and 0.9 may leave a trace of negative mass.
        mass = -np.minimum(out, 0).sum(axis=-1).min()
        if (exact and refined.evaluate is None) or not mass <= tol:
            return Status.IMPOSSIBLE, bound
        np.maximum(out, 0, out=out)
    return Status.DONE, bound


def at_once(values: Sequence[Any], options: Options) -> Array | None:
    """The law of one short row of int and Fraction, or None if anything about it needs more care."""
    if not 0 < len(values) <= _SHORT or (numbers := _reading.rationals(values)) is None:
        return None
    law = np.empty((len(values),) * (1 + options.table))
    status, _ = solve(numbers, len(values) - 1, options.complement, options.tolerance(np.float64), law)
    return law if status is Status.DONE else None
