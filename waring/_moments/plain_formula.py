"""The short cut for a formula that returns only narrow balls, for up to a few hundred events. Start at `at_once`.

It evaluates the formula, packs each row of balls into fixed point, and hands that to the wide kernel. It looks for
hidden rounding just as the full path does. It refuses nothing: it declines, and the full path then solves the rows or
explains what is wrong.
"""

import math
from typing import Any

import numpy as np

from .._common import Array, checks
from .._common.interrupt import checkpoint
from .._core import wide
from .._numbers import balls, formula, packing
from .._numbers.array_formula import ArrayFormula, ScalarFormula
from .._numbers.float_detection import Findings
from . import bits_needed
from .input import Input
from .input_error import storing_error
from .wide import SHORT_ROW, TRUSTED_MASS


class _Declined(Exception):
    """The call is one for the full path."""


class _ShortCut:
    """The steps of one call. They run inside `balls.precision`, and any of them may raise `_Declined`."""

    def __init__(self, given: Input, source: ArrayFormula | ScalarFormula, flint: Any) -> None:
        self.given, self.source, self.flint = given, source, flint
        self.ks = balls.whole_numbers(flint.arb, given.n + 1)

    def values(self, ks: tuple[Any, ...]) -> list[Any]:
        """The formula's elements at each k in turn, as one flat list."""
        try:
            return self.source.flat(ks)
        except Exception:
            raise _Declined from None

    def values_at_zero(self) -> list[Any]:
        """The formula's elements at k = 0; none if it is not defined there."""
        try:
            with np.errstate(all="ignore"):
                return self.values(self.ks[:1])
        except _Declined:
            return []

    def last_moments(self) -> list[Any]:
        """Each row's μ_n. Each must be a narrow ball, or the other moments are not worth evaluating."""
        arb = self.flint.arb
        widest = arb((1, -bits_needed.first_bits(self.given.n)))
        moments = self.values(self.ks[-1:])
        for moment in moments:
            if type(moment) is not arb or not (moment.is_finite() and moment.rad() <= widest):
                raise _Declined
        return moments

    def rows_to_scale(self, findings: Findings) -> set[int]:
        """The rows whose weights miss μ_0 = 1 by rounding."""
        if not findings.may_have_rounded_constants:
            return set()
        arb, at_zero = self.flint.arb, self.values_at_zero()
        return {row for row, value in enumerate(at_zero) if formula.misses_by_rounding(value, 1, findings, arb)}

    def radii_hold(self, fraction_bits: int, last_moments: list[Any]) -> bool:
        """Whether μ_n at these fewer bits still overlaps `last_moments`.

        It does not if the formula drops a radius, as `.mid()` does. Only spare bits then keep its law right.
        """
        self.flint.ctx.prec = fraction_bits + balls.GUARD_BITS
        pairs = zip(self.values(self.ks[-1:]), last_moments, strict=True)
        return all(type(coarse) is self.flint.arb and coarse.overlaps(fine) for coarse, fine in pairs)

    def attempts(self, last_moments: list[Any], findings: Findings) -> list[int]:
        """The fraction bits to try in turn: the full path's, after a cheaper try if the formula's radii hold."""
        n = self.given.n
        log_last = min(balls.midpoint(moment).log_size for moment in last_moments)
        attempts = bits_needed.attempts(n, log_last, np.float64)
        cheaper = bits_needed.likely_bits(n, log_last)
        # Where k escapes, the formula may have branches, and μ_n says nothing of the others.
        if cheaper < attempts[0] and not findings.escaped and self.radii_hold(cheaper, last_moments):
            return [cheaper, *attempts]
        return attempts

    def attempt(self, fraction_bits: int, rows: list[int], rows_to_scale: set[int], out: Array) -> list[int]:
        """Write these rows' laws from moments with that many bits. Return the rows that need more."""
        flint, complement, batch_size = self.flint, self.given.options.complement, self.given.rows.size
        slot_bits = wide.capacity(bits_needed.INTEGER_BITS + fraction_bits)
        flint.ctx.prec = fraction_bits + balls.GUARD_BITS
        values = self.values(self.ks[1:])
        at_zero = self.values_at_zero() if rows_to_scale else []
        unsettled = []
        for row in rows:
            checkpoint()
            moments = [flint.arb(1), *values[row::batch_size]]
            if set(map(type, moments)) != {flint.arb}:
                raise _Declined
            if row in rows_to_scale:
                moments[1:] = [moment / at_zero[row] for moment in moments[1:]]
            packed = packing.packed(flint, moments, slot_bits, fraction_bits)
            if packed is None:
                raise _Declined
            summary = wide.solve_packed(
                packed, packing.OFFSET, out[row], fraction_bits=fraction_bits, complement=complement
            )
            if not summary.mass <= TRUSTED_MASS or (summary.settled and summary.negative):
                raise _Declined
            if not summary.settled:
                unsettled.append(row)
        return unsettled

    def laws(self) -> Array:
        """The law or the table of each row, with more bits at each attempt until all are settled."""
        n, batch = self.given.n, self.given.rows
        shape = (n + 1, n + 1) if self.given.options.table else (n + 1,)
        checks.size("the result", batch.size * math.prod(shape))
        last_moments = self.last_moments()
        findings = self.source.examine(n, self.flint.arb)
        if findings.widened is not None:  # the formula mixes in rounded numbers
            raise _Declined
        rows_to_scale = self.rows_to_scale(findings)
        out = np.zeros((batch.size, *shape))
        unsettled = list(range(batch.size))
        for fraction_bits in self.attempts(last_moments, findings):
            unsettled = self.attempt(fraction_bits, unsettled, rows_to_scale, out)
            if not unsettled:
                break
        # The last attempt's error is below every double. So its rows are right even if unsettled, signs included.
        if any(out[row].min() < 0 for row in unsettled):
            raise _Declined
        return out.reshape(batch.shape + shape)


def at_once(given: Input) -> Array | None:
    """The laws or the tables of `given`; None if it is no plain formula, or the full path must judge it."""
    source, n = given.formulas, given.n
    if not isinstance(source, (ScalarFormula, ArrayFormula)) or n == 0 or n > SHORT_ROW or given.rows.size == 0:
        return None
    if not given.options.allows_rational_shortcut or storing_error(np.float64, given.tol) > given.tol:
        return None
    with balls.precision(bits_needed.first_bits(n) + balls.GUARD_BITS) as flint:
        try:
            return _ShortCut(given, source, flint).laws()
        except _Declined:
            return None
