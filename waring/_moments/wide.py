"""The wide path: solve one row by the W′ recursion on big integers, where it is exact."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common import Array, checks, limits
from .._core import wide
from .._numbers import EXACT, Numbers, balls, log2, reading
from . import bits_needed
from .input_error import Sensitivity, storing_error
from .options import Options
from .outcome import Outcome, Status
from .validity import first_malformed

_SHORT = 500  # events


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
        log_last = log2.size(numbers.numerators[m], numbers.denominators[m], numbers.exponents[m])
    ladder = bits_needed.attempts(m, log_last + rescaled_bits, out.dtype.type)
    integer_bits = bits_needed.INTEGER_BITS
    while True:
        fraction_bits, bits = ladder[0], ladder[0] + integer_bits
        checks.limit("the size in bits of the wide numbers", bits * (m + 1), limits.WIDE_BITS)
        numbers = numbers.refined(fraction_bits + rescaled_bits, min(kept + 1, len(numbers)))
        row = numbers.for_fewer_events(n, m)
        ratios = row.numerators[:kept], row.denominators[:kept], row.exponents[:kept]
        try:
            settled, negative, mass = wide.solve(*ratios, bits, fraction_bits, complement, target)
        except ZeroDivisionError:
            out[...] = np.nan
            return numbers, True
        except OverflowError:
            settled, negative, mass = False, True, math.inf
        if not mass <= 4 and integer_bits == bits_needed.INTEGER_BITS:  # not a law, so the integers may have overflowed
            integer_bits += 1 + m + rescaled_bits + int(np.max(numbers.log_sizes[:kept], initial=0))
        elif settled or len(ladder) == 1:
            return numbers, negative
        else:
            del ladder[0]


def solve(numbers: Numbers, n: int, complement: bool, tol: float, out: Array) -> Outcome:
    """Write one law or table to `out`."""
    kept = len(numbers)
    dtype: type = out.dtype.type
    exact = kept == n + 1 and not numbers.rounded
    bound = storing_error(dtype, tol)
    # A short exact row skips these checks: any fault in it will show as a negative probability.
    if not (exact and n <= _SHORT and bound <= tol and max(numbers.exponents) <= 0 and numbers.is_one(0)):
        if (j := first_malformed(numbers)) is not None:
            return Outcome(Status.MALFORMED, position=j, numbers=numbers)
        if bound > tol and n > 0:
            return Outcome(Status.COARSE_ARITHMETIC, bound, numbers=numbers)
        kept = Sensitivity(numbers, n).negligible_from(bits_needed.underflow_bits(dtype) + 1) or kept
    if not exact:
        # At these bits, the error of evaluating a formula no longer shows in the bound.
        bits = bits_needed.first_bits(kept - 1) + math.comb(n, kept - 1).bit_length()
        numbers = numbers.refined(bits, min(kept + 1, len(numbers)))
        best, input_bound = Sensitivity(numbers, n).best_cut(tol - bound)
        kept, bound = min(kept, best), bound + input_bound
        if not bound <= tol and n > 0:
            return Outcome(Status.COARSE_INPUT, bound, numbers=numbers)

    refined, negative = raw_law(numbers, n, kept, complement, out)
    if exact and refined.rounded:  # more bits have shown that the formula is inexact
        return solve(refined, n, complement, tol, out)
    if negative:
        if (j := first_malformed(refined)) is not None:
            return Outcome(Status.MALFORMED, position=j, numbers=refined)
        # A formula's constants are rounded, so weights such as 0.1 and 0.9 may leave a trace of negative mass.
        mass = -np.minimum(out, 0).sum(axis=-1).min()
        if (exact and refined.evaluate is None) or not mass <= tol:
            law = np.atleast_2d(out)[-1]
            return Outcome(Status.IMPOSSIBLE, bound, int(law.argmin()), float(law.min()), refined)
        np.maximum(out, 0, out=out)
    return Outcome(Status.DONE, bound)


def at_once(values: Sequence[Any], options: Options) -> Array | None:
    """The short cut for one short row of int and Fraction. Return None where the full call must check or refuse."""
    if not 0 < len(values) <= _SHORT or (numbers := reading.rationals(values)) is None:
        return None
    law = np.empty((len(values),) * (1 + options.table))
    outcome = solve(numbers, len(values) - 1, options.complement, options.tolerance(np.float64), law)
    return law if outcome.status == Status.DONE else None


def law_from_balls(moments: list[Any], *, complement: bool, out: Array) -> None:
    """Write the law or the table of moments that the library itself has computed, with bits to spare."""
    outcome = solve(Numbers.from_parts(map(balls.parts_of, moments)), len(moments) - 1, complement, 2.0**-51, out)
    assert outcome.status == Status.DONE, outcome.status
