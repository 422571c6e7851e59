"""The wide path: solve one row by the W′ recursion on big integers, where it is exact. Start at `solve`.

`out` is a law, or a table if it has two axes. docs/proofs/big-integers.md bounds the error.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common import Array, checks, limits
from .._core import wide
from .._numbers import Numbers, balls, reading
from . import bits_needed
from .input_error import Sensitivity, storing_error
from .options import Options
from .outcome import Outcome, Status
from .validity import first_malformed

# Up to this many events, an exact row is solved whole. A longer one is first checked, and cut where the rest of its
# moments cannot matter: that takes a step in Python for each moment, but may save most of the recursion.
SHORT_ROW = 500
# The most that the sizes of a result's entries may add up to, for it to be sure that no integer wrapped around.
TRUSTED_MASS = 4
_ROWS_PER_CLEARING = 256  # of a table; Ctrl-C is not seen during one assignment to an array
_OWN_MOMENTS_TOL = 2.0**-51  # for `law_from_balls`: four times the error of rounding a law to doubles


class RawLaw(NamedTuple):
    numbers: Numbers  # the moments, as last refined
    has_negative: bool  # whether any entry is negative or NaN


def _cleared_target(out: Array, n: int, m: int, *, complement: bool) -> Array:
    """The part of `out` that the kernel writes for m of the n events. All else is set to zero."""
    if out.ndim == 2:
        for start in range(0, n + 1, _ROWS_PER_CLEARING):
            out[start : start + _ROWS_PER_CLEARING] = 0
    if m == n:
        return out
    out[:] = 0
    return out[n - m :] if complement else out[: m + 1]


def raw_law(numbers: Numbers, n: int, kept: int, *, complement: bool, out: Array) -> RawLaw:
    """Write the signed law of the first `kept` moments, each entry within one unit in the last place.

    The other moments count as zero. Errors in the moments are ignored, but a formula is evaluated as finely as needed.
    """
    # With those zeros, at most kept - 1 events occur, so a law can be solved as that of m = kept - 1 events.
    m = n if out.ndim == 2 else kept - 1
    target = _cleared_target(out, n, m, complement=complement)
    rescaled_bits = 0 if m == n else math.comb(n, m).bit_length()  # by which `for_fewer_events` can enlarge a moment
    log_last = numbers.part(m).log_size if m < kept else -math.inf
    attempts = bits_needed.attempts(m, log_last + rescaled_bits, out.dtype.type)
    integer_bits = bits_needed.INTEGER_BITS
    may_wrap = True  # whether the integers may be too short for this row, and wrap around
    while True:
        fraction_bits = attempts[0]
        bits = integer_bits + fraction_bits
        checks.limit("the size in bits of the wide numbers", bits * (m + 1), limits.WIDE_BITS)
        numbers = numbers.refined(fraction_bits + rescaled_bits, min(kept + 1, len(numbers)))
        row = numbers.for_fewer_events(n, m)
        ratios = row.numerators[:kept], row.denominators[:kept], row.exponents[:kept]
        try:
            summary = wide.solve(*ratios, target, bits=bits, fraction_bits=fraction_bits, complement=complement)
            settled, negative, mass = summary.settled, summary.negative, summary.mass
        except ZeroDivisionError:  # a moment is not finite
            out[...] = np.nan
            return RawLaw(numbers, has_negative=True)
        except OverflowError:  # a moment is too large for the integers
            settled, negative, mass = False, True, math.inf

        if may_wrap and not mass <= TRUSTED_MASS:
            # This is no law. Try again with room for the largest moment, which each of the m sweeps may double.
            log_largest = int(np.max(numbers.log_sizes[:kept], initial=0)) + 1 + rescaled_bits
            integer_bits += log_largest + m
            may_wrap = False
        elif settled or len(attempts) == 1:
            return RawLaw(numbers, negative)
        else:
            del attempts[0]


def _needs_no_checks(numbers: Numbers, n: int) -> bool:
    """Whether a complete exact row can go straight to the kernel: any fault will show as a negative probability.

    A positive exponent is not trusted, because it could ask for integers of any length.
    """
    return n <= SHORT_ROW and max(numbers.exponents) <= 0 and numbers.is_one(0)


def solve(numbers: Numbers, n: int, *, complement: bool, tol: float, out: Array) -> Outcome:
    """Write one law or table to `out` within `tol`, or say why that cannot be done."""
    kept = len(numbers)
    dtype: type = out.dtype.type
    exact = kept == n + 1 and not numbers.rounded
    bound = storing_error(dtype, tol)
    if not (exact and bound <= tol and _needs_no_checks(numbers, n)):
        if (j := first_malformed(numbers)) is not None:
            return Outcome(Status.MALFORMED, position=j, numbers=numbers)
        if bound > tol and n > 0:
            return Outcome(Status.COARSE_ARITHMETIC, bound, numbers=numbers)
        # Drop the last moments, if they are too small to change any float.
        kept = Sensitivity(numbers, n).negligible_from(bits_needed.underflow_bits(dtype) + 1) or kept
    if not exact:
        # At these bits, the error of evaluating a formula no longer shows in the bound.
        bits = bits_needed.first_bits(kept - 1) + math.comb(n, kept - 1).bit_length()
        numbers = numbers.refined(bits, min(kept + 1, len(numbers)))
        best, input_bound = Sensitivity(numbers, n).best_cut(tol - bound)
        kept, bound = min(kept, best), bound + input_bound
        if not bound <= tol and n > 0:
            return Outcome(Status.COARSE_INPUT, bound, numbers=numbers)

    refined, has_negative = raw_law(numbers, n, kept, complement=complement, out=out)
    if exact and refined.rounded:  # more bits have shown that the formula is inexact
        return solve(refined, n, complement=complement, tol=tol, out=out)
    if has_negative:
        if (j := first_malformed(refined)) is not None:
            return Outcome(Status.MALFORMED, position=j, numbers=refined)
        # Exact moments allow no negative mass. A formula's constants are rounded, so weights such as 0.1 and 0.9 may
        # leave a trace of it, as rounded moments do.
        allows_a_trace = not exact or refined.evaluate is not None
        negative_mass = -np.minimum(out, 0).sum(axis=-1).min()
        if not (allows_a_trace and negative_mass <= tol):
            law = np.atleast_2d(out)[-1]
            return Outcome(Status.IMPOSSIBLE, bound, int(law.argmin()), float(law.min()), refined)
        np.maximum(out, 0, out=out)
    return Outcome(Status.DONE, bound)


def at_once(values: Sequence[Any], options: Options) -> Array | None:
    """The short cut for one short row of int and Fraction. Return None where the full call must check or refuse."""
    count = len(values)
    if count == 0 or count > SHORT_ROW:
        return None
    if (numbers := reading.rationals(values)) is None:
        return None
    out = np.empty((count, count) if options.table else count)
    outcome = solve(numbers, count - 1, complement=options.complement, tol=options.tolerance(np.float64), out=out)
    return out if outcome.status == Status.DONE else None


def law_from_balls(moments: list[Any], *, complement: bool, out: Array) -> None:
    """Write the law or the table of moments that the library itself has computed, with bits to spare."""
    numbers = Numbers.from_parts(map(balls.parts_of, moments))
    outcome = solve(numbers, len(moments) - 1, complement=complement, tol=_OWN_MOMENTS_TOL, out=out)
    assert outcome.status == Status.DONE, outcome.status
