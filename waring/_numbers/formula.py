"""Evaluate a formula mu(k) in ball arithmetic, to as many bits as are asked for. Start at `evaluate`."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.errors import PrecisionError, described
from .._core import midpoints
from . import balls, log2, reading
from .array_formula import Element, ScalarFormula
from .float_detection import Findings, Formula
from .row import EXACT, Numbers, Parts

_ROUNDED_WEIGHTS = 2.0**-44  # the most by which rounding is taken to move the sum of a mixture's weights
_SCALING_SLACK = 1.01  # covers the rounding of that shortfall, and dividing by the sum rather than by 1
# A value is evaluated again at up to twice the bits wanted and this many more. A formula that cancels more is refused.
_CANCELLED_BITS = 10_000
# A value that stays less sure than 2^this is refused. A surer one counts as a rounded number.
_LOG_USELESS_ERROR = -8
_HOW_TO_WRITE = (
    "waring calls a formula with k a flint.arb. Use operators, np.exp, np.log and np.sqrt, or its own methods such "
    "as (a + k).gamma() and flint.arb(a).rising(k); int(k.unique_fmpz()) is k as an int. Or pass a list of Fractions."
)


def _is_settled(parts: Parts, bits: int) -> bool:
    return parts.error <= -bits and not parts.is_nan


def _has_stalled(before: Parts, after: Parts) -> bool:
    """Whether twice the precision has left a value usable, but has not even halved its error."""
    if not (before.is_finite and after.is_finite):
        return False
    return after.error > before.error - 1 and after.error < _LOG_USELESS_ERROR


@dataclass
class Evaluator:
    """Reads the row first, formula(1), formula(2), ... It trusts each ball that the formula returns."""

    formula: Formula
    name: str  # of the argument, for errors
    first: int = 1
    uncertainty: float | None = None  # the relative error of each value, if the caller gave one
    scaling: float = 0.0  # as in `Numbers`
    is_widened: bool = False  # whether the formula covers the errors of floats that it mixes in

    def __call__(self, bits: int, count: int) -> Numbers:
        """The first `count` numbers. Each is within 2^-bits, unless the row is `rounded`."""
        with balls.precision(bits + balls.GUARD_BITS) as flint:
            return self.read(flint, bits, count)

    def read(self, flint: Any, bits: int, count: int) -> Numbers:
        """The same, for a caller that has already set FLINT's precision."""
        row = Numbers([self.first], [1], [0], [EXACT], rounded=bool(self.uncertainty), scaling=self.scaling)
        others = self._fill(row, flint, bits, count)
        if self.uncertainty:
            for k in range(1, count):
                row.errors[k] = log2.add(row.errors[k], row.part(k).log_size + math.log2(self.uncertainty))
        if others:
            self._insert(row, others)
        if len(others) < count - 1:  # some values were balls, so more bits would give more digits
            row.bits, row.evaluate = bits, self
        if self.is_widened:
            row.types.add(float)
        return row

    def _values(self, flint: Any, start: int, stop: int) -> Iterator[Any]:
        """formula(k) for k = start..stop - 1, at the present precision. Each is computed only when it is asked for."""
        if isinstance(self.formula, Element):
            return self.formula.values(start, stop, flint.ctx.prec)
        return map(self.formula, balls.whole_numbers(flint.arb, stop)[start:])

    def _fill(self, row: Numbers, flint: Any, bits: int, count: int) -> dict[int, Any]:
        """Append the formula's values. Return those that are not balls, by k; the row has a zero for each."""
        others: dict[int, Any] = {}
        values = self._values(flint, 1, count)
        while True:
            # Compiled code takes all the usual values, and hands back a ball that needs a closer look.
            try:
                ball = midpoints.extend(row, values, count, flint.arb, bits, others)
            except TypeError as error:
                error.add_note(_HOW_TO_WRITE)
                raise
            if ball is None:
                return others
            k, parts = len(row), balls.parts_of(ball)
            if not _is_settled(parts, bits):
                parts = self._retry(flint, k, parts, bits)
                if _is_settled(parts, bits):
                    values = self._values(flint, k + 1, count)  # at the raised precision
                elif self.uncertainty is None:
                    row.rounded = True
                else:
                    parts = parts.with_error(EXACT)  # the caller's uncertainty replaces the radius
            row.append(parts)

    def _retry(self, flint: Any, k: int, parts: Parts, bits: int) -> Parts:
        """Double the precision until formula(k) is within 2^-bits, or stops improving.

        If it gets there, the precision is left raised, since the next k will probably need it too.
        """
        start = flint.ctx.prec
        while flint.ctx.prec <= 2 * bits + _CANCELLED_BITS:
            flint.ctx.prec *= 2
            value = self.formula(flint.arb(k))
            if not isinstance(value, flint.arb):
                break
            previous, parts = parts, balls.parts_of(value)
            if _is_settled(parts, bits):
                return parts
            if _has_stalled(previous, parts):
                break
        reached, flint.ctx.prec = flint.ctx.prec, start
        if parts.is_nan:
            problem = f"gives no finite number at any precision up to {reached} bits"
            suspect = "a division by zero, or a root, power or logarithm of something that is not positive"
        elif parts.error >= _LOG_USELESS_ERROR:
            problem = f"does not settle: at {reached} bits it is still uncertain by {log2.power_text(parts.error)}"
            suspect = "an imprecise ball, or a comparison or jump that falls exactly on k"
        else:
            return parts
        error = PrecisionError(f"{self.name}({k}) {problem}")
        raise described(error, self.name, (k,), advice=f"Look in the formula for {suspect}.")

    def _insert(self, row: Numbers, others: dict[int, Any]) -> None:
        """Put in the values that are not balls, each with the error that its type implies."""
        ks = list(others)

        def place(j: int) -> reading.Place:
            return f"{self.name}({ks[j]})", (ks[j],)

        given = reading.read(list(others.values()), self.name, place, self.uncertainty)
        for j, k in enumerate(ks):
            row.numerators[k], row.denominators[k] = given.numerators[j], given.denominators[j]
            row.exponents[k], row.errors[k] = given.exponents[j], given.errors[j]
        row.rounded = row.rounded or given.rounded
        row.types |= given.types


def _ball_at(formula: Formula, k: int, arb: Any) -> Any:
    """formula(k) if that is a ball. None if it is anything else, or fails."""
    try:
        with np.errstate(all="ignore"):
            value = formula(arb(k))
    except Exception:  # a formula need not be defined at 0, and `Evaluator` reports its errors at other k
        return None
    return value if isinstance(value, arb) else None


def misses_by_rounding(at_zero: Any, first: int, findings: Findings, arb: Any) -> bool:
    """Whether a formula's value at k = 0 misses `first` only by rounding, as weights of 0.1 and 0.9 make it miss 1."""
    if not isinstance(at_zero, arb) or at_zero == first:
        return False
    miss = abs(at_zero - first)
    if not (miss > 0 and miss < _ROUNDED_WEIGHTS):
        return False
    # A sum of floats is an exact ball. Any other shortfall may be meant, as a tiny chance that no event occurs.
    return findings.has_rounded_constants or at_zero > first or at_zero.is_exact()


def _normalize(evaluator: Evaluator, findings: Findings, flint: Any) -> None:
    """Scale the evaluator's formula so that μ_0 is exactly 1, if it misses that by rounding."""
    formula, first, arb = evaluator.formula, evaluator.first, flint.arb
    at_zero = _ball_at(formula, 0, arb)
    if not misses_by_rounding(at_zero, first, findings, arb):
        return
    at_zero_to = functools.cache(lambda bits: formula(arb(0)))  # once for each precision
    is_logarithm = first == 0

    def scaled(k: Any) -> Any:
        value = formula(k)
        if not isinstance(value, arb):
            return value
        if is_logarithm:
            return value - at_zero_to(flint.ctx.prec)
        return value / at_zero_to(flint.ctx.prec)

    evaluator.formula = scaled
    evaluator.scaling = _SCALING_SLACK * float(abs(at_zero - first).upper())


def evaluate(
    formula: ScalarFormula | Element,
    bits: int,
    count: int,
    *,
    name: str,
    first: int,
    uncertainty: float | None = None,
    normalize: bool = True,
) -> Numbers:
    """The row first, formula(1), ..., formula(count - 1) of a caller's formula, with its hidden rounding found.

    Each number is within 2^-bits, unless the row is `rounded`. `first` is 1 for moments, and 0 for their logarithms.
    With `normalize`, a formula that misses `first` at k = 0 only by rounding is scaled to meet it.
    """
    evaluator = Evaluator(formula, name, first, uncertainty)
    with balls.precision(bits + balls.GUARD_BITS) as flint:
        if count == 1 or _ball_at(formula, 1, flint.arb) is None:
            row = evaluator(bits, count)
            if row.evaluate is None:  # it returns no balls, so the types of its results tell their errors
                return row

        findings = formula.examine(count - 1, flint.arb)
        if findings.widened is not None and uncertainty is None:
            evaluator.formula, evaluator.is_widened = findings.widened, True
        if normalize and findings.may_have_rounded_constants:
            _normalize(evaluator, findings, flint)
        return evaluator.read(flint, bits, count)
