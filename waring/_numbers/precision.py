"""Infer how a row was rounded, where its type does not say: text, decimals, mpf, and doubles kept in a finer type."""

import decimal
import itertools
import math
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import Array
from .._common.batch import Rows, block_size
from . import log2
from .row import EXACT, Parts, float_error

DIGIT = math.log2(10)
_LONG_DECIMAL = 15  # significant digits, from which any decimal counts as rounded
_FORMAT_DIGITS = 6  # places or digits, from which a row that shares them counts as printed to that length
_SHORT_BITS = 11  # no mpf is taken to have been rounded this coarsely
_FLOAT_DIGITS = {np.float32: 7, np.float64: 16}  # the fewest that a rounded float is usually printed with
_HIDDEN_DIGITS = 40  # the longest decimal that is looked for in a finer number
_CONTEXT = decimal.Context(prec=_HIDDEN_DIGITS + 5, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])


def significant_bits(numerator: int) -> int:
    return (numerator // (numerator & -numerator)).bit_length() if numerator else 0


def float_source(lengths: Collection[int]) -> type | None:
    """The floating-point type that rounded numbers with significands of these lengths, if it seems that one did."""
    longest = max(lengths, default=0)
    if 50 <= longest <= 53:
        return np.float64
    is_single = longest <= 24 and sum(length > 20 for length in lengths) > max(len(lengths) / 2, 1)
    return np.float32 if is_single else None


def mpf_bits(values: list[Any]) -> int:
    """The precision at which a row of mpf was computed, since an mpf does not record it.

    Rounding to b bits leaves most significands about b bits long. If few are near the longest, the numbers are
    exact and happen to be short, like 2^-k or 0.75^k, and they get at least a double's precision.
    """
    lengths = [int(value._mpf_[3]) for value in values]
    longest, context = max(lengths, default=0), values[0].context.prec if values else 0
    if longest <= _SHORT_BITS:
        return context
    by_luck = sum(length >= longest - 1 for length in lengths) <= max(2, len(lengths) // 8)
    return max(longest, min(context, 53)) if by_luck else longest


class Decimals:
    """The finite decimals of a row, by their indices, and what their lengths show. Errors are log2."""

    def __init__(self, values: dict[int, Decimal]) -> None:
        self.values = values
        shapes = {j: value.as_tuple() for j, value in values.items()}
        self.digits = {j: len(shape.digits) for j, shape in shapes.items()}
        self.places = {j: int(shape.exponent) for j, shape in shapes.items()}
        self.fractional = [j for j, place in self.places.items() if place < 0]  # integers are exact

    def _show_rounding(self, chosen: list[int]) -> bool:
        """Whether the chosen decimals, which are alike in length, are too many for chance.

        Three are, unless they are a minority in a row that gains the same number of places at each step: exact
        powers, such as those of 0.2, do that.
        """
        count = len({self.values[j] for j in chosen})
        if count < 3:
            return False
        steps = {self.places[i] - self.places[j] for i, j in itertools.pairwise(self.fractional)}
        are_powers = len(steps) == 1 and min(steps) > 0
        return not are_powers or 2 * count > sum(self.values[j] != 0 for j in self.fractional)

    def format_errors(self) -> dict[int, float]:
        """A unit in the last place of the format that seems to have printed the row. It may drop trailing zeros."""
        row, errors = self.fractional, dict.fromkeys(self.values, EXACT)
        if not row:
            return errors
        last, longest = min(self.places[j] for j in row), max(self.digits[j] for j in row)
        at_last = [j for j in row if self.places[j] == last]
        same_places = len(at_last) == len(row) > 1 or self._show_rounding(at_last)
        long_and_short = len({self.digits[j] >= _LONG_DECIMAL for j in at_last}) == 2
        if (same_places and last <= -_FORMAT_DIGITS) or long_and_short:  # such as %.10f
            errors |= dict.fromkeys(row, last * DIGIT)
        full = [j for j in row if self.digits[j] == longest]
        same_digits = len(full) == len(row) and len(set(self.values.values()) - {1}) > 1 or self._show_rounding(full)
        if same_digits and longest >= _FORMAT_DIGITS:  # such as %.10e
            for j in row:
                if self.values[j]:
                    errors[j] = max(errors[j], (self.values[j].adjusted() + 1 - longest) * DIGIT)
        return errors

    def errors(self) -> dict[int, float]:
        """`format_errors`, and at least a unit in the last place of each long decimal."""
        return {
            j: max(error, self.places[j] * DIGIT) if self.digits[j] >= _LONG_DECIMAL else error
            for j, error in self.format_errors().items()
        }

    def _nearest_floats(self, kind: type) -> dict[int, float] | None:
        """The floats of this type that the decimals equal to their last digit; None if one has no such float."""
        floats = {}
        for j, value in self.values.items():
            with np.errstate(all="ignore"):
                floats[j] = float(kind(float(value)))
            distance = _CONTEXT.subtract(value, Decimal.from_float(floats[j])).copy_abs()
            if distance > Decimal((0, (5,), self.places[j] - 1)):
                return None
        return floats

    def printed_float(self) -> type | None:
        """The type of the floats that the row was printed from, if it seems that it was."""
        for kind, digits in _FLOAT_DIGITS.items():
            long = [j for j in self.fractional if self.digits[j] >= digits]
            if self._show_rounding(long) and (floats := self._nearest_floats(kind)):
                lengths = [significant_bits(floats[j].as_integer_ratio()[0]) for j in long]
                if float_source([length for length in lengths if length > _SHORT_BITS]) is kind:
                    return kind
        return None


def _shorter_decimal(parts: Parts) -> Decimal | None:
    """The decimal that a number equals to within its error, if that ends some two digits before the error begins."""
    numerator, denominator, exponent, error = parts
    if numerator == 0:
        return Decimal(0) if denominator else None
    if denominator == 0 or not abs(size := log2.size(numerator, denominator, exponent)) < 1100 or error > 1100:
        return None
    place = math.ceil(max(error / DIGIT + 1.5, size / DIGIT - _HIDDEN_DIGITS))
    value, unit = Fraction(numerator, denominator) * Fraction(2) ** exponent, Fraction(10) ** place
    units = round(value / unit)
    if log2.size(*(value - units * unit).as_integer_ratio(), 0) > error:
        return None
    return _CONTEXT.normalize(_CONTEXT.scaleb(units, place))


def decimals_behind(row: dict[int, Parts]) -> Decimals | None:
    """The shorter decimals that a row was made from, by padding with zeros or by reading text into a finer type."""
    if all(parts[3] == EXACT for parts in row.values()):
        return None
    values = {}
    for j, parts in row.items():
        if (value := _shorter_decimal(parts)) is None:
            return None
        values[j] = value
    return Decimals(values)


def _nearest_double(parts: Parts) -> tuple[int, float] | None:
    """The significant bits of the double nearest to a number, and log2 of its distance; None if there is none."""
    numerator, denominator, exponent, _ = parts
    if denominator == 0 or (numerator and not -1075 < log2.size(numerator, denominator, exponent) < 1023):
        return None
    if numerator:
        numerator, denominator = numerator << max(exponent, 0), denominator << max(-exponent, 0)
    top, bottom = (numerator / denominator).as_integer_ratio()
    return significant_bits(top), log2.size(numerator * bottom - top * denominator, denominator * bottom, 0)


def float_behind(row: list[Parts]) -> type | None:
    """The type of the floats that a row of finer numbers was made from, if it seems that it was.

    That is so if they all equal doubles, as Decimal(1 / 3) does; or if most are long and all are doubles to their
    last digit, as repr and np.savetxt print them.
    """
    lengths, are_equal = [], True
    for parts in row:
        nearest = _nearest_double(parts)
        if nearest is None or nearest[1] > parts[3] - 0.99 > EXACT:
            return None
        lengths.append(nearest[0])
        are_equal &= nearest[1] == EXACT
    return float_source(lengths) if are_equal or 2 * sum(parts[3] > EXACT for parts in row) > len(row) else None


def with_float_error(parts: Parts, kind: type) -> Parts:
    relative, floor = float_error(kind, None)
    return *parts[:3], max(parts[3], log2.add(log2.size(*parts[:3]) + math.log2(relative), floor or 0))


def _float_behind_row(row: Array) -> type | None:
    doubles = row.astype(float)
    if not ((row == doubles) & np.isfinite(doubles)).all():
        return None
    significands = np.ldexp(np.frexp(doubles[doubles != 0])[0], 53).astype(np.int64)
    lengths = 54 - np.frexp(significands & -significands)[1]
    return float_source(lengths.tolist())


def coarsest_behind(rows: Rows) -> type:
    """The coarsest type of float that some row of long doubles was made from; np.longdouble if none was."""
    coarsest: type = np.longdouble
    block = block_size(rows.row_shape[0], 4)
    for start in range(0, rows.size, block):
        head = Rows(rows.array[..., :4]).read(start, min(start + block, rows.size), np.longdouble)
        with np.errstate(all="ignore"):
            may_be_single, may_be_double = ((head == head.astype(kind)).all(axis=1) for kind in (np.float32, float))
            for offset in np.flatnonzero(may_be_double).tolist():
                if coarsest is np.longdouble or may_be_single[offset]:
                    coarsest = _float_behind_row(rows.row(start + offset)) or coarsest
                if coarsest is np.float32:
                    return coarsest
    return coarsest
