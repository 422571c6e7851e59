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

_PIECE_BITS = 12 * 10**6


def for_each_row(given: Input, results: int, solve: Callable[[Input, Numbers, Array], None]) -> Array:
    """Fill an array of the shape (results, *batch, n + 1) by calling solve(given, numbers, out) for each row.

    `out` has the shape (results, n + 1). With `complement` it is reversed, so `solve` need not know.
    """
    checks.size("the result", results * given.rows.size * (given.n + 1))
    out: Array = np.empty((results, given.rows.size, given.n + 1), given.dtype)
    target = out[..., ::-1] if given.options.complement else out
    batch.each_row(given.rows, lambda row: solve(given, refusals.well_formed(given, row), target[:, row]))
    return out.reshape(results, *given.rows.shape, given.n + 1)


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
    checks.limit("the size in bits of the balls", kept * flint.ctx.prec, limits.WIDE_BITS // 10)
    falling = inverse = flint.arb(1)
    terms, inverses = [], []
    for j, parts in enumerate(itertools.islice(numbers.parts(), kept)):
        checkpoint()
        terms.append(falling * balls.to_ball(flint, parts))
        inverses.append(inverse)
        falling, inverse = falling * (n - j), inverse / (j + 1)
    signed = [-inverse if i % 2 else inverse for i, inverse in enumerate(inverses)]
    product = _low_product(flint, terms[::-1], signed)
    return [product[kept - 1 - k] * inverses[k] for k in range(kept)]
