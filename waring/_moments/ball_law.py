"""Waring's formula in ball arithmetic, where FLINT proves the radii. `enclose` and `logpmf` are built on it."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import Array, batch, checks, limits
from .._common.interrupt import checkpoint
from .._numbers import Numbers, balls
from . import refusals
from .input import Input

# Bits in a polynomial that FLINT multiplies in one call, which Ctrl-C cannot stop. Shorter pieces mean more products.
_PIECE_BITS = 12 * 10**6
_MOST_BALL_BITS = limits.WIDE_BITS // 10  # in a row; a product of balls takes far more memory and time than W′


def for_each_row(given: Input, results: int, solve: Callable[[Input, Numbers, Array], None]) -> Array:
    """Fill an array of the shape (results, *batch, n + 1) by calling solve(given, numbers, out) for each row.

    `out` has the shape (results, n + 1). With `complement` it is reversed, so `solve` need not know.
    """
    checks.size("the result", results * given.rows.size * (given.n + 1))
    out: Array = np.empty((results, given.rows.size, given.n + 1), given.dtype)
    target = out[..., ::-1] if given.options.complement else out
    batch.each_row(given.rows, lambda row: solve(given, refusals.well_formed(given, row), target[:, row]))
    return out.reshape(results, *given.rows.shape, given.n + 1)


def _convolution(flint: Any, a: list[Any], b: list[Any]) -> list[Any]:
    """At least the first len(a) terms of the convolution of two rows of that length, multiplied piece by piece."""
    size = min(max(_PIECE_BITS // flint.ctx.prec, 1), len(a))  # terms in a piece
    a_pieces = [flint.arb_poly(a[start : start + size]) for start in range(0, len(a), size)]
    b_pieces = [flint.arb_poly(b[start : start + size]) for start in range(0, len(b), size)]
    terms = []
    overhang = flint.arb_poly([])  # a product of pieces is twice their length, and its upper half is the next piece's
    for piece in range(len(a_pieces)):
        total = overhang
        for i in range(piece + 1):
            checkpoint()
            total += a_pieces[i] * b_pieces[piece - i]
        terms += [total[k] for k in range(size)]
        overhang = flint.arb_poly(total.coeffs()[size:])
    return terms


def ball_law(flint: Any, numbers: Numbers, n: int, kept: int) -> list[Any]:
    """Balls around Σ_{k<=j<kept} (-1)^(j-k) C(j, k) S_j for k < kept, at the working precision; S_j = C(n, j) μ_j.

    Times k! the sum is a convolution of j! S_j with (-1)^i / i!, and each moment enters it once, so
    the radii are as small as the input's errors allow.
    """
    checks.limit("the size in bits of the balls", kept * flint.ctx.prec, _MOST_BALL_BITS)
    falling = flint.arb(1)  # n (n - 1) ... (n - j + 1), which is j! C(n, j)
    inverse = flint.arb(1)  # 1 / j!
    terms, inverses = [], []
    for j, parts in enumerate(itertools.islice(numbers.parts(), kept)):
        checkpoint()
        terms.append(falling * balls.to_ball(flint, parts))
        inverses.append(inverse)
        falling, inverse = falling * (n - j), inverse / (j + 1)
    signed = [-inverse if i % 2 else inverse for i, inverse in enumerate(inverses)]
    product = _convolution(flint, terms[::-1], signed)
    return [product[kept - 1 - k] * inverses[k] for k in range(kept)]
