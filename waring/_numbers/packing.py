"""Turn a whole row of balls into fixed-point numbers, in a few operations on FLINT's matrices.

Taking each ball apart through python-flint costs a third as much as a typical formula. Here FLINT rounds them all, and
lays them side by side in one long integer, so that only that has to be converted.
"""

import functools
from typing import Any, NamedTuple

# Adding this to a number from -0.5 to 1.5 puts it between 4 and 8, where it has _INTEGER_BITS bits before the point.
# Rounding the sum to f + _INTEGER_BITS bits therefore leaves a whole multiple of 2^-f, however small the number was.
OFFSET = 6
_INTEGER_BITS = 3
_MIDDLE, _RADIUS = 0.5, 1  # of that range


class _Constants(NamedTuple):
    """The matrices that depend only on the size of the row, and on its format."""

    ranges: Any  # a row of the ball that each number must lie in
    offsets: Any  # a row of OFFSET
    ones: Any  # a column
    places: Any  # a column: 2^(k · slot_bits + fraction_bits) moves number k to its slot


@functools.lru_cache(maxsize=8)
def _constants(flint: Any, count: int, slot_bits: int, fraction_bits: int) -> _Constants:
    places = [flint.arb((1, k * slot_bits + fraction_bits)) for k in range(count)]
    return _Constants(
        ranges=flint.arb_mat(1, count, [flint.arb(_MIDDLE, _RADIUS)] * count),
        offsets=flint.arb_mat(1, count, [OFFSET] * count),
        ones=flint.arb_mat(count, 1, [1] * count),
        places=flint.arb_mat(count, 1, places),
    )


def packed(flint: Any, values: list[Any], slot_bits: int, fraction_bits: int) -> bytes | None:
    """Each (value + OFFSET) · 2^fraction_bits as an integer, within two units, in `slot_bits` little-endian bits.

    Return None unless all the balls are near [0, 1], and their radii add up to at most one unit. The caller must hold
    `balls.precision`, at more than `fraction_bits`; the precision is put back as it was.
    """
    count = len(values)
    constants = _constants(flint, count, slot_bits, fraction_bits)
    row = flint.arb_mat(1, count, values)
    total = (row * constants.ones)[0, 0]
    if not (constants.ranges.contains(row) and total.rad() <= flint.arb((1, -fraction_bits))):
        return None

    working_bits = flint.ctx.prec
    try:
        flint.ctx.prec = fraction_bits + _INTEGER_BITS
        rounded = (row + constants.offsets).mid()
        flint.ctx.prec = count * slot_bits
        side_by_side = (rounded * constants.places)[0, 0]
    finally:
        flint.ctx.prec = working_bits
    if not side_by_side.is_exact():  # it fits the precision, but FLINT does not promise to add without rounding
        return None
    return int(side_by_side.unique_fmpz()).to_bytes(count * slot_bits // 8, "little")
