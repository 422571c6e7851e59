"""Evaluate a formula mu(k) in ball arithmetic, to as many bits as are asked for."""

import functools
import math
from typing import Any

import numpy as np

from .._common.errors import PrecisionError, described
from .._common.interrupt import checkpoint
from . import balls, log2, reading
from .array_formula import Element
from .float_detection import Formula, examine
from .row import EXACT, Numbers, Parts

_ROUNDED_WEIGHTS = 2.0**-44  # the most by which rounding is taken to move the sum of a mixture's weights
_HOW_TO_WRITE = (
    "waring calls a formula with k a flint.arb. Use operators, np.exp, np.log and np.sqrt, or its own methods such "
    "as (a + k).gamma() and flint.arb(a).rising(k); int(k.unique_fmpz()) is k as an int. Or pass a list of Fractions."
)


def _quick_parts(value: Any) -> Parts:
    """A faster `balls.parts_of`. It bounds a narrow ball's radius by the relative accuracy, within a factor 2."""
    accuracy = value.rel_accuracy_bits()
    if not 0 < accuracy < 10**9:
        return balls.parts_of(value)
    significand, exponent = value.mid().man_exp()
    significand, exponent = int(significand), int(exponent)
    return significand, 1, exponent, log2.clamp(exponent + significand.bit_length() - accuracy - 1)


def _is_settled(parts: Parts, bits: int) -> bool:
    return parts[3] <= -bits and parts[:2] != (0, 0)


def _retry(flint: Any, formula: Formula, name: str, k: int, parts: Parts, bits: int) -> Parts:
    """Double the precision until formula(k) is within 2^-bits, or stops improving.

    If it gets there, the precision is left raised, since the next k will probably need it too.
    """
    start = flint.ctx.prec
    while flint.ctx.prec <= 2 * bits + 10_000:
        flint.ctx.prec *= 2
        value = formula(flint.arb(k))
        if not isinstance(value, flint.arb):
            break
        previous, parts = parts, balls.parts_of(value)
        if _is_settled(parts, bits):
            return parts
        if previous[1] and parts[1] and previous[3] - 1 < parts[3] < -8:
            break
    reached, flint.ctx.prec = flint.ctx.prec, start
    if parts[:2] == (0, 0):
        problem = f"gives no finite number at any precision up to {reached} bits"
        suspect = "a division by zero, or a root, power or logarithm of something that is not positive"
    elif parts[3] >= -8:
        problem = f"does not settle: at {reached} bits it is still uncertain by {log2.power_text(parts[3])}"
        suspect = "an imprecise ball, or a comparison or jump that falls exactly on k"
    else:
        return parts
    raise described(PrecisionError(f"{name}({k}) {problem}"), name, (k,), advice=f"Look in the formula for {suspect}.")


def _unwrapped(formula: Formula) -> Formula:
    """The formula without the 0-d array that np.where and np.vectorize put around a result."""

    def plain(k: Any) -> Any:
        value = formula(k)
        return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value

    return plain


def _normalized(formula: Formula, first: int, arb: Any, seen_rounding: bool) -> tuple[Formula, float]:
    """Scale a formula whose value at 0 misses μ_0 = 1 by rounding, as weights of 0.1 and 0.9 make it do.

    Return it with the relative size of the change. `first` is 0 for a formula of logarithms.
    `seen_rounding` says that the formula is known to have rounded constants.
    """
    try:
        with np.errstate(all="ignore"):
            start = formula(arb(0))
    except Exception:  # a formula need not be defined at 0
        return formula, 0
    if not (isinstance(start, arb) and 0 < abs(start - first) < _ROUNDED_WEIGHTS):
        return formula, 0
    # A sum of floats is an exact ball. Any other shortfall may be meant, as a tiny chance that no event occurs.
    if not (seen_rounding or start > first or start.is_exact()):
        return formula, 0
    start_at = functools.cache(lambda bits: formula(arb(0)))

    def scaled(k: Any) -> Any:
        import flint

        if not isinstance(value := formula(k), arb):
            return value
        return value / start_at(flint.ctx.prec) if first else value - start_at(flint.ctx.prec)

    return scaled, 1.01 * float(abs(start - first).upper())


def evaluate(formula: Formula, first: int, name: str, uncertainty: float | None, bits: int, count: int) -> Numbers:
    """The row first, formula(1), ..., formula(count - 1). Each is within 2^-bits, unless the formula is inexact."""
    element = formula if isinstance(formula, Element) else None
    formula = element or _unwrapped(formula)
    with balls.precision(bits + balls.GUARD_BITS) as flint:
        numbers = _row(flint, formula, first, name, uncertainty, bits, count)
        if not numbers.bits:  # it returns no balls, so the types of its results say all
            return numbers
        look = element.examine if element else functools.partial(examine, formula)
        examined, has_rounded_constants, escaped = look(count - 1, flint.arb)
        widened = examined is not formula and uncertainty is None
        final, scaling = (examined if widened else formula), 0.0
        if has_rounded_constants or escaped:  # constants that never meet k are not seen
            final, scaling = _normalized(final, first, flint.arb, has_rounded_constants)

    def at_precision(bits: int, count: int, row: Numbers | None = None) -> Numbers:
        if row is None:
            with balls.precision(bits + balls.GUARD_BITS) as flint:
                row = _row(flint, final, first, name, uncertainty, bits, count)
        row.scaling, row.evaluate = scaling, at_precision
        row.types |= {float} if widened else set()
        return row

    return at_precision(bits, count, numbers if final is formula else None)


def _row(
    flint: Any, formula: Formula, first: int, name: str, uncertainty: float | None, bits: int, count: int
) -> Numbers:
    parts: list[Parts] = [(first, 1, 0, EXACT)]
    others: dict[int, Any] = {}
    rounded = False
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
        term = _quick_parts(value)
        if not _is_settled(term, bits):
            term = _retry(flint, formula, name, k, term, bits)
            if not _is_settled(term, bits):
                term = term if uncertainty is None else (*term[:3], EXACT)
                rounded |= uncertainty is None
        parts.append(term)

    if uncertainty:
        scale = math.log2(uncertainty)
        parts = [(*term[:3], log2.add(term[3], log2.size(*term[:3]) + scale)) for term in parts]
    types: set[type] = set()
    if others:
        indices = list(others)
        given = reading.read(
            list(others.values()), name, lambda j: (f"{name}({indices[j]})", (indices[j],)), uncertainty
        )
        for k, term in zip(indices, given.parts(), strict=True):
            parts[k] = term
        rounded, types = rounded or given.rounded, types | given.types
    numbers = Numbers.from_parts(parts, rounded or bool(uncertainty))
    numbers.errors[0], numbers.types = EXACT, types
    if len(others) < count - 1:
        numbers.bits = bits
    return numbers
