"""Infer how a row was rounded, where its type does not say: text, decimals, mpf, and doubles kept in a finer type."""

import math
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np

from .._common.batch import Rows, block_size
from . import log2
from .row import EXACT, Parts, float_error

DIGIT = math.log2(10)
_LONG_DECIMAL = 15  # significant digits, from which any decimal counts as rounded
_FORMAT_DIGITS = 6  # places or digits, from which a row that shares them counts as printed to that length
_SHORT_BITS = 11  # no mpf is taken to have been rounded this coarsely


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


def decimal_errors(decimals: dict[int, Decimal]) -> dict[int, float]:
    """log2 of the error of each finite decimal in a row: a unit in the place where it seems to have been rounded."""
    shapes = {j: (len(value.as_tuple().digits), int(value.as_tuple().exponent)) for j, value in decimals.items()}
    errors = {j: place * DIGIT if digits >= _LONG_DECIMAL else EXACT for j, (digits, place) in shapes.items()}
    shapes = {j: shape for j, shape in shapes.items() if shape[1] < 0}  # integers are exact
    if not shapes:
        return errors
    last, longest = min(place for _, place in shapes.values()), max(digits for digits, _ in shapes.values())
    at_last = [j for j, (_, place) in shapes.items() if place == last]

    def is_usual(chosen: list[int]) -> bool:
        """A format that drops trailing zeros, such as %g or round(), leaves most of the row at its full length."""
        return len({decimals[j] for j in chosen}) > max(sum(decimals[j] != 0 for j in shapes) / 2, 2)

    same_places = len(at_last) == len(shapes) > 1 or is_usual(at_last)
    long_and_short = len({errors[j] == EXACT for j in at_last}) == 2
    if (same_places and last <= -_FORMAT_DIGITS) or long_and_short:  # such as %.10f
        errors |= {j: max(errors[j], last * DIGIT) for j in shapes}
    full = [j for j, (digits, _) in shapes.items() if digits == longest]
    same_digits = len(full) == len(shapes) and len(set(decimals.values()) - {1}) > 1 or is_usual(full)
    if same_digits and longest >= _FORMAT_DIGITS:  # such as %.10e
        errors |= {j: max(errors[j], (decimals[j].adjusted() + 1 - longest) * DIGIT) for j in shapes if decimals[j]}
    return errors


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


def holds_doubles(rows: Rows) -> bool:
    """Whether some row of long doubles was made from doubles: all its numbers are doubles, and some fill one."""
    block = block_size(rows.row_shape[0], 4)
    for start in range(0, rows.size, block):
        head = Rows(rows.array[..., :4]).read(start, min(start + block, rows.size), np.longdouble)
        with np.errstate(all="ignore"):
            for offset in np.flatnonzero((head == head.astype(float)).all(axis=1)).tolist():
                row = rows.row(start + offset)
                if (row == row.astype(float)).all() and (np.ldexp(np.frexp(row.astype(float))[0], 49) % 1 > 0).any():
                    return True
    return False
