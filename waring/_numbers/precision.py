"""Infer how a row was rounded, where its type does not say: text, decimals, mpf, and doubles kept in a finer type.

A row is taken as rounded where it has one of these patterns. Each number then gets the error on the right.

`Decimals.errors`:
    a decimal of 15 or more significant digits                        a unit in its last place
`Decimals.format_errors`:
    all decimals have the same number of places, six or more (%.10f)  a unit in that place
    three different ones have the most places, six or more (round)    a unit in that place
    long and short decimals end at the same, last place (%.16f)       a unit in that place
    all, or three different ones, have the most significant digits,   a unit in the last of those digits
        six or more (%.10e, %g)
`Decimals.printed_float`:
    each decimal is a float32 or a double to its last digit, and      that of the float
        three of them have 7 or 16 digits (repr, np.savetxt)
`float_behind` and `coarsest_behind`:
    numbers of a finer type all equal doubles, and some fill one      that of a double; of a float32 if most fill one,
        (Decimal(1 / 3))                                                  and none is longer
`decimals_behind`:
    short decimals were padded with two or more zeros, or read into   what the rules above give the short decimals
        a finer type (Decimal.quantize, mpf("0.3333333333"))

Exact powers such as 0.2, 0.04, 0.008 gain places at each step, and may have three of one length by chance. Such a row
counts as rounded only if most of its decimals have that length.
"""

import decimal
import itertools
import math
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._common import Array
from .._common.batch import Rows, block_size
from . import log2
from .row import DOUBLE_BITS, EXACT, Parts, float_error

DIGIT = math.log2(10)  # bits
# A rounded significand may end in zero bits by chance. It still counts as filling its type if it has at most these.
TRAILING_ZEROS = 3

_SINGLE_BITS = 24
_LONG_DECIMAL = 15  # significant digits, from which any decimal counts as rounded
_FORMAT_DIGITS = 6  # places or digits, from which a row that shares them counts as printed to that length
_BEYOND_CHANCE = 3  # different decimals of one length
_SHORT_BITS = 11  # no number is taken to have been rounded this coarsely
_FLOAT_DIGITS = {np.float32: 7, np.float64: 16}  # the fewest that a rounded float is usually printed with
# An mpf row is taken as exact if no more than _LUCKY_COUNT, or one in _LUCKY_SHARE, come within a bit of its longest.
# Rounding would leave three in four there.
_LUCKY_COUNT, _LUCKY_SHARE = 2, 8

_HIDDEN_DIGITS = 40  # the longest decimal that is looked for in a finer number
_PADDING_DIGITS = 1.5  # that decimal must end at least this far above the number's error, so two zeros show padding
_LOG_HIDDEN_RANGE = 1100  # and it is looked for only within 2^±this, which is a little more than the range of doubles
_CONTEXT = decimal.Context(prec=_HIDDEN_DIGITS + 5, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])

_LOG_UNDERFLOW, _LOG_OVERFLOW = -1075, 1023  # between these, a number rounds to a double that is finite and not 0
_LOG_HALF = -0.99  # log2 of a half, with room for the rounding of logarithms
_FIRST_COLUMNS = 4  # of a batch of long doubles; a row is looked at in full only if these all equal doubles


def significant_bits(numerator: int) -> int:
    """The bit length of an integer, without its trailing zeros."""
    if numerator == 0:
        return 0
    lowest_bit = numerator & -numerator
    return (numerator // lowest_bit).bit_length()


def float_source(lengths: Collection[int]) -> type | None:
    """The type of float that seems to have rounded numbers whose significands have these lengths; or None."""
    longest = max(lengths, default=0)
    if DOUBLE_BITS - TRAILING_ZEROS <= longest <= DOUBLE_BITS:
        return np.float64
    if longest > _SINGLE_BITS:
        return None
    # Exact numbers are often as short as a float32, so it takes most of them, and at least two, to show one.
    filled = sum(length >= _SINGLE_BITS - TRAILING_ZEROS for length in lengths)
    return np.float32 if filled >= 2 and filled > len(lengths) / 2 else None


def mpf_length(value: Any) -> int:
    """The bits in the significand of an mpmath, SymPy or gmpy2 float."""
    _sign, _significand, _exponent, length = value._mpf_
    return int(length)


def stated_bits(value: Any, default: int) -> int:
    """The precision that a gmpy2 or SymPy float records."""
    return getattr(value, "precision", getattr(value, "_prec", default))


def mpf_bits(values: list[Any]) -> int:
    """The precision at which a row of mpf was computed, since an mpf does not record it.

    Rounding to b bits leaves most significands about b bits long. If few are near the longest, the numbers are
    exact and happen to be short, like 2^-k or 0.75^k, and they get at least a double's precision.
    """
    if not values:
        return 0
    lengths = [mpf_length(value) for value in values]
    longest, context_bits = max(lengths), values[0].context.prec
    if longest <= _SHORT_BITS:
        return context_bits
    near_longest = sum(length >= longest - 1 for length in lengths)
    if near_longest <= max(_LUCKY_COUNT, len(lengths) // _LUCKY_SHARE):
        return max(longest, min(context_bits, DOUBLE_BITS))
    return longest


class Decimals:
    """The finite decimals of a row, by their indices, and what their lengths show. Errors are base-2 logarithms."""

    def __init__(self, values: dict[int, Decimal]) -> None:
        self.values = values
        shapes = {j: value.as_tuple() for j, value in values.items()}
        self.digits = {j: len(shape.digits) for j, shape in shapes.items()}  # significant ones
        self.places = {j: int(shape.exponent) for j, shape in shapes.items()}  # of the last digit: -2 for 0.25
        self.fractional = [j for j, place in self.places.items() if place < 0]  # the others are exact integers

    def _show_rounding(self, alike: list[int]) -> bool:
        """Whether these decimals, which are alike in length, are too many for chance.

        Three are, unless they are a minority in a row that gains the same number of places at each step: exact
        powers, such as those of 0.2, do that.
        """
        count = len({self.values[j] for j in alike})
        if count < _BEYOND_CHANCE:
            return False
        places_gained = {self.places[i] - self.places[j] for i, j in itertools.pairwise(self.fractional)}
        are_powers = len(places_gained) == 1 and min(places_gained) > 0
        if not are_powers:
            return True
        nonzero = sum(self.values[j] != 0 for j in self.fractional)
        return count > nonzero / 2

    def _fixed_place(self) -> int | None:
        """The last place of a format such as %.10f, if one seems to have printed the row."""
        last = min(self.places[j] for j in self.fractional)
        at_last = [j for j in self.fractional if self.places[j] == last]
        lengths = [self.digits[j] for j in at_last]
        if min(lengths) < _LONG_DECIMAL and max(lengths) >= _LONG_DECIMAL:
            return last  # the long ones were rounded there, so the short ones were too
        if last > -_FORMAT_DIGITS:
            return None
        all_alike = len(at_last) == len(self.fractional) and len(at_last) > 1
        return last if all_alike or self._show_rounding(at_last) else None

    def _fixed_digits(self) -> int | None:
        """The significant digits of a format such as %.10e, if one seems to have printed the row."""
        most = max(self.digits[j] for j in self.fractional)
        if most < _FORMAT_DIGITS:
            return None
        longest = [j for j in self.fractional if self.digits[j] == most]
        all_alike = len(longest) == len(self.fractional) and len(set(self.values.values()) - {1}) > 1
        return most if all_alike or self._show_rounding(longest) else None

    def format_errors(self) -> dict[int, float]:
        """A unit in the last place of the format that seems to have printed the row. It may drop trailing zeros."""
        errors = dict.fromkeys(self.values, EXACT)
        if not self.fractional:
            return errors
        if (place := self._fixed_place()) is not None:
            errors |= dict.fromkeys(self.fractional, place * DIGIT)
        if (digits := self._fixed_digits()) is not None:
            for j in self.fractional:
                if self.values[j] != 0:
                    last_place = self.values[j].adjusted() + 1 - digits
                    errors[j] = max(errors[j], last_place * DIGIT)
        return errors

    def errors(self) -> dict[int, float]:
        """`format_errors`, and at least a unit in the last place of each long decimal."""
        errors = self.format_errors()
        for j, digits in self.digits.items():
            if digits >= _LONG_DECIMAL:
                errors[j] = max(errors[j], self.places[j] * DIGIT)
        return errors

    def _nearest_floats(self, kind: type) -> dict[int, float] | None:
        """The floats of this type that the decimals equal to their last digit; None if one has no such float."""
        floats = {}
        for j, value in self.values.items():
            with np.errstate(all="ignore"):
                floats[j] = float(kind(float(value)))
            distance = _CONTEXT.subtract(value, Decimal.from_float(floats[j])).copy_abs()
            half_unit = Decimal((0, (5,), self.places[j] - 1))  # its sign, digits and exponent
            if distance > half_unit:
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
    if not parts.is_finite:
        return None
    if parts.numerator == 0:
        return Decimal(0)
    log_size = parts.log_size
    if abs(log_size) >= _LOG_HIDDEN_RANGE or parts.error > _LOG_HIDDEN_RANGE:
        return None
    place = math.ceil(max(parts.error / DIGIT + _PADDING_DIGITS, log_size / DIGIT - _HIDDEN_DIGITS))
    value = Fraction(parts.numerator, parts.denominator) * Fraction(2) ** parts.exponent
    unit = Fraction(10) ** place
    units = round(value / unit)
    distance = value - units * unit
    if log2.size(distance.numerator, distance.denominator, 0) > parts.error:
        return None
    return _CONTEXT.normalize(_CONTEXT.scaleb(units, place))


def decimals_behind(row: dict[int, Parts]) -> Decimals | None:
    """The shorter decimals that a row was made from, by padding with zeros or by reading text into a finer type."""
    if all(parts.error == EXACT for parts in row.values()):
        return None
    values = {}
    for j, parts in row.items():
        if (value := _shorter_decimal(parts)) is None:
            return None
        values[j] = value
    return Decimals(values)


class _NearestDouble(NamedTuple):
    bits: int  # in its significand
    log_distance: float  # from the number


def _nearest_double(parts: Parts) -> _NearestDouble | None:
    """The double that is nearest to a number; None if the number is outside the range of doubles."""
    numerator, denominator, exponent, _ = parts
    if denominator == 0:
        return None
    if numerator != 0:
        if not _LOG_UNDERFLOW < log2.size(numerator, denominator, exponent) < _LOG_OVERFLOW:
            return None
        numerator, denominator = numerator << max(exponent, 0), denominator << max(-exponent, 0)
    top, bottom = (numerator / denominator).as_integer_ratio()
    log_distance = log2.size(numerator * bottom - top * denominator, denominator * bottom, 0)
    return _NearestDouble(significant_bits(top), log_distance)


def float_behind(row: list[Parts]) -> type | None:
    """The type of the floats that a row of finer numbers was made from, if it seems that it was.

    That is so if they all equal doubles, as Decimal(1 / 3) does; or if most are rounded and those are all doubles to
    their last digit, as repr and np.savetxt print them.
    """
    lengths = []
    all_equal_doubles = True
    rounded = 0
    for parts in row:
        nearest = _nearest_double(parts)
        if nearest is None:
            return None
        if parts.error > EXACT:
            rounded += 1
            if nearest.log_distance > parts.error + _LOG_HALF:  # printing moves a double by half a unit at most
                return None
        if nearest.log_distance > EXACT:
            all_equal_doubles = False
        lengths.append(nearest.bits)
    if all_equal_doubles or rounded > len(row) / 2:
        return float_source(lengths)
    return None


def with_float_error(parts: Parts, kind: type) -> Parts:
    """The number, with at least the error of a float of this type."""
    relative, floor = float_error(kind, None)
    assert floor is not None
    error = log2.add(parts.log_size + math.log2(relative), floor)
    return parts.with_error(max(parts.error, error))


def _float_behind_row(row: Array) -> type | None:
    """`float_behind` for a row of long doubles."""
    doubles = row.astype(float)
    if not ((row == doubles) & np.isfinite(doubles)).all():
        return None
    fractions, _ = np.frexp(doubles[doubles != 0])
    significands = np.ldexp(fractions, DOUBLE_BITS).astype(np.int64)
    trailing_zeros = np.frexp(significands & -significands)[1] - 1  # x & -x is the lowest bit of x
    return float_source((DOUBLE_BITS - trailing_zeros).tolist())


def coarsest_behind(rows: Rows) -> type:
    """The coarsest type of float that some row of long doubles was made from; np.longdouble if none was."""
    coarsest: type = np.longdouble
    block = block_size(rows.row_shape[0], _FIRST_COLUMNS)
    for start in range(0, rows.size, block):
        head = Rows(rows.array[..., :_FIRST_COLUMNS]).read(start, min(start + block, rows.size), np.longdouble)
        with np.errstate(all="ignore"):
            may_be_single = (head == head.astype(np.float32)).all(axis=1)
            may_be_double = (head == head.astype(np.float64)).all(axis=1)
            for offset in np.flatnonzero(may_be_double).tolist():
                # Once a row of doubles has been found, only a row of float32 can change the answer.
                if coarsest is np.longdouble or may_be_single[offset]:
                    coarsest = _float_behind_row(rows.row(start + offset)) or coarsest
                if coarsest is np.float32:
                    return coarsest
    return coarsest
