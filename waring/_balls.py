"""Waring's formula in exact rationals and in ball arithmetic, where FLINT proves the radii."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from . import _checks, _exact, _flint, _limits
from ._compiled import _fixed
from ._interrupt import checkpoint
from ._numbers import EXACT, Numbers

_PIECE_BITS = 12 * 10**6


def is_exact(numbers: Numbers) -> bool:
    return max(numbers.errors) == EXACT


def needed(numbers: Numbers, n: int) -> int | None:
    """How many moments determine the law: up to the first exact zero, or all n + 1. None if they run out."""
    for j, (numerator, _, _, error) in enumerate(numbers.parts()):
        if numerator == 0 and error == EXACT:
            return j
    return n + 1 if len(numbers) > n else None


def rational_law(numbers: Numbers, n: int, kept: int) -> list[Fraction]:
    """P[N = k] for k < kept, from the midpoints of the first `kept` moments."""
    import flint

    m, common, moments = kept - 1, flint.fmpz(1), numbers.fractions()[:kept]
    if m < n:
        scales = map(Fraction, _exact.binomials(n, kept), _exact.binomials(m, kept))
        moments = [moment * scale for moment, scale in zip(moments, scales, strict=True)]
    for moment in moments:
        common = common.lcm(moment.denominator)
        _checks.limit("the size in bits of the exact law", kept * (common.bit_length() + kept), _limits.WIDE_BITS)
    row = _fixed.Integers(kept, common.bit_length() + kept + math.ceil(max(map(abs, moments))).bit_length() + 1)
    for j, moment in enumerate(moments):
        row[j] = int(common // moment.denominator * moment.numerator)
    row.wprime()
    law = []
    for k, choose in enumerate(_exact.binomials(m, kept)):
        checkpoint()
        ratio = flint.fmpq(flint.fmpz(row[k]) * choose, common)
        law.append(Fraction(int(ratio.p), int(ratio.q)))
    return law


def _low_product(flint: Any, a: list[Any], b: list[Any]) -> list[Any]:
    """The first len(a) terms of a convolution, in pieces short enough for Ctrl-C to be seen between them."""
    size = max(_PIECE_BITS // flint.ctx.prec, 1)
    first, second = ([flint.arb_poly(x[i : i + size]) for i in range(0, len(x), size)] for x in (a, b))
    terms, carried = [], flint.arb_poly([])
    for block in range(len(first)):
        total = carried
        for i in range(block + 1):
            checkpoint()
            total += first[i] * second[block - i]
        terms += [total[k] for k in range(size)[: len(a)]]
        carried = flint.arb_poly(total.coeffs()[size:])
    return terms


def ball_law(flint: Any, numbers: Numbers, n: int, kept: int) -> list[Any]:
    """Balls around Σ_{k<=j<kept} (-1)^(j-k) C(j, k) S_j for k < kept, at the working precision.

    Times k! the sum is a convolution of j! S_j with (-1)^i / i!, and each moment enters it once, so
    the radii are as small as the input's errors allow.
    """
    _checks.limit("the size in bits of the balls", kept * flint.ctx.prec, _limits.WIDE_BITS // 10)
    falling = inverse = flint.arb(1)
    terms, inverses = [], []
    for j, parts in enumerate(itertools.islice(numbers.parts(), kept)):
        checkpoint()
        terms.append(falling * _flint.to_ball(flint, parts))
        inverses.append(inverse)
        falling, inverse = falling * (n - j), inverse / (j + 1)
    signed = [-inverse if i % 2 else inverse for i, inverse in enumerate(inverses)]
    product = _low_product(flint, terms[::-1], signed)
    return [product[kept - 1 - k] * inverses[k] for k in range(kept)]


def dyadic(point: Any) -> tuple[int, int, int]:
    """An exact `arb` as (numerator, denominator, exponent)."""
    significand, exponent = point.man_exp()
    return int(significand), 1, int(exponent)


def directed(numerator: int, denominator: int, exponent: int, up: bool, dtype: type) -> Any:
    """numerator / denominator · 2^exponent, clipped to [0, 1] and rounded up or down to the type."""
    info: np.finfo[Any] = np.finfo(dtype)
    size = numerator.bit_length() - denominator.bit_length() + exponent  # log2 of it, within 1
    lowest = info.minexp - info.nmant
    if numerator <= 0 or size < lowest - 2:
        return info.smallest_subnormal if up and numerator > 0 else dtype(0)
    if size > 1:
        return dtype(1)
    unit = max(size - info.nmant - 1, lowest)
    whole, rest = divmod(numerator << max(exponent - unit, 0), denominator << max(unit - exponent, 0))
    if whole.bit_length() > info.nmant + 1:
        whole, rest, unit = whole >> 1, rest or whole & 1, unit + 1
    return min(np.ldexp(dtype(whole + (up and rest > 0)), unit), dtype(1))
