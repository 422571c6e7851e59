"""The part of transform.py for loans that are small beside the grid's cells, as most loans of a large book are.

For those, log(q + p ψ) is a short Taylor series in w = -s / Ω, where Ω is the grid's highest frequency. The series of
all the loans add up to one polynomial, whose coefficients are the cumulants of their loss.
"""

import math

import numpy as np

from ..._common import Array, batch
from ..._core import loans as kernels
from .grid import Grid
from .loans import Loans, blocks

_TERMS = kernels.TAYLOR_TERMS
_FEWEST_GROUPS = 32  # with fewer, plain products are as quick as the polynomial's exponential
_NONE_BELOW = 1e-300  # for the logarithm of q


def is_small(loans: Loans, grid: Grid) -> Array:
    """Which loans the series serves.

    It converges where |s| · exposure < π. With x = Ω · exposure, the terms left out change the transform by less than
    x^11 / π^13, however many loans there are, because more loans also make the transform smaller.
    """
    largest = (grid.negligible * math.pi ** (_TERMS + 1)) ** (1 / (_TERMS - 1))
    chosen = loans.exposures * grid.highest_frequency <= largest
    return chosen if np.count_nonzero(chosen) >= _FEWEST_GROUPS else np.zeros_like(chosen)


def _moments(loans: Loans, grid: Grid) -> Array:
    """E[(Ω X)^k] / k! for k = 1, 2, ..., as [k, loan]. X is the loss on default."""
    k = np.arange(_TERMS)[:, None]
    ratios = loans.exposures * grid.highest_frequency / (k + 1)
    if loans.is_random.any():
        a, b = loans[loans.is_random].beta_shapes()
        ratios[:, loans.is_random] *= (a + k) / (a + b + k)
    return np.cumprod(ratios, axis=0)


def _w(grid: Grid) -> Array:
    return -grid.points() / grid.highest_frequency


def log_transforms(loans: Loans, z: Array, grid: Grid, workers: int) -> Array:
    """At each z, the logarithm of the product of q + p ψ over the loans."""
    pieces = list(blocks(len(loans), len(z)))
    sums, log_none = np.zeros((len(pieces), len(z), _TERMS)), np.zeros((len(pieces), len(z)))

    def add_piece(piece: int, _: int) -> None:
        chosen = loans[pieces[piece]]
        given = chosen.given(z)
        kernels.sum_over_loans(sums[piece], _moments(chosen, grid), given.p, chosen.counts.astype(float))
        log_none[piece] = chosen.counts @ np.log(np.maximum(given.q, _NONE_BELOW))

    batch.run_blocks(add_piece, len(pieces), 1, workers)
    coefficients = sums.sum(axis=0) / np.arange(1, _TERMS + 1)
    logs, w = np.empty((len(z), grid.columns), complex), _w(grid)
    for block in blocks(grid.columns - 1, _TERMS):
        logs[:, block] = coefficients @ np.vander(w[block], _TERMS + 1, increasing=True).T[1:]
    logs[:, -1] = log_none.sum(axis=0)
    return logs


def loan_parts(loans: Loans, z: Array, grid: Grid, products: Array, payoffs: Array, workers: int) -> Array:
    """As `transform.loan_parts`. It needs p E[X exp(-s X)] / (q + p ψ), the derivative of log(q + p ψ) by -s."""
    weights, w = np.zeros((len(payoffs), len(z), _TERMS)), _w(grid)
    for block in blocks(grid.columns - 1, _TERMS):
        powers = np.vander(w[block], _TERMS, increasing=True) / grid.highest_frequency
        weights += (products[:, block] @ (payoffs[:, block, None] * powers)).real
    parts = np.empty((len(payoffs), len(loans)))
    pieces = list(blocks(len(loans), len(z)))

    def fill_piece(piece: int, _: int) -> None:
        chosen = loans[pieces[piece]]
        sums = np.empty((len(payoffs), len(chosen)))
        kernels.sum_over_nodes(sums, _moments(chosen, grid), chosen.given(z).p, weights)
        parts[:, pieces[piece]] = sums

    batch.run_blocks(fill_piece, len(pieces), 1, workers)
    return parts.T
