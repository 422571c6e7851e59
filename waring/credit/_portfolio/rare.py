"""The part of transform.py for fixed losses that are unlikely, at a cost that does not grow with the frequencies.

With the odds r = p / q and the loss x,

    log(q + p exp(-s x)) = log q + Σ (-1)^(m+1) r^m / m · exp(-s m x),    for m = 1, 2, ...

Summed over the loans, that is the transform of masses at the losses m x. So the masses are put on cells, and one FFT
gives the logarithm of the product at every frequency.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._core import loans as kernels
from .grid import OVERSAMPLING, Grid
from .loans import Loans, blocks
from .roundoff import column_sums

HIGHEST_P = 0.1  # each term is then below a ninth of the last; likelier loans soon make a product negligible
_FEWEST_GROUPS = 200  # with fewer, plain products are as quick as the FFT and the exponential
_MANY_COLUMNS = 300  # from here the series pays even if it takes a loan at only some of the nodes
_LAST_TERM = 1e-3  # the series ends where its terms add up to this share of a negligible probability
_CELLS_AT_ONCE = 1 << 20  # for several nodes together; twice as many fell out of the cache, and took a third longer


class _Term(NamedTuple):
    m: int
    positions: Array  # m x, in cells
    sizes: Array  # (-1)^(m+1) r^m exp(-damping m x), as [group, node]


def pays(loans: Loans, z: Array, grid: Grid) -> bool:
    """Whether the series is quicker than plain products for these fixed losses."""
    if len(loans) < _FEWEST_GROUPS:
        return False
    return grid.columns >= _MANY_COLUMNS or float(np.median(loans.given(z.max(keepdims=True)).p)) <= HIGHEST_P


def _odds(loans: Loans, z: Array) -> Array:
    """r, as [group, node]. It is 0 where a loan is too likely for the series."""
    given = loans.given(z)
    odds = np.zeros(given.p.shape)
    np.divide(given.p, given.q, out=odds, where=given.p <= HIGHEST_P)
    return odds


def _terms(loans: Loans, odds: Array, grid: Grid, smallest: float) -> Iterator[_Term]:
    """The terms of the series, until none is as large as `smallest`. Each overwrites the one before."""
    ratios = -odds * np.exp(-grid.damping * loans.means)[:, None]
    positions = loans.means / grid.unit * OVERSAMPLING % (OVERSAMPLING * grid.cells)
    sizes, m = -ratios, 1
    first = largest = sizes.max()
    while largest >= smallest:
        yield _Term(m, m * positions, sizes)
        sizes *= ratios
        largest, m = largest * first, m + 1


def needs_compensation(loans: Loans, z: Array, grid: Grid) -> bool:
    """Whether plain sums of the masses could be too inexact.

    The masses add up to about the mean number of defaults, and each group may round that total once.
    """
    highest_p = np.minimum(loans.given(z.max(keepdims=True)).p[:, 0], HIGHEST_P)
    most_defaults = float(loans.counts @ highest_p)
    return len(loans) * most_defaults > grid.harmless_roundoffs


def log_transforms(loans: Loans, z: Array, grid: Grid, *, is_compensated: bool) -> Array:
    """At each z, the logarithm of the product of q + p ψ over the loans with p <= HIGHEST_P there.

    If `is_compensated`, the masses are added by Kahan's summation.
    """
    transforms = np.empty((len(z), grid.columns), complex)
    smallest = _LAST_TERM * grid.negligible / loans.counts.sum()
    for nodes in blocks(len(z), OVERSAMPLING * grid.cells, _CELLS_AT_ONCE):
        masses = np.zeros((OVERSAMPLING * grid.cells, len(z[nodes])))
        if is_compensated:
            add_masses = functools.partial(kernels.add_at_compensated, masses, np.zeros(masses.shape))
        else:
            add_masses = functools.partial(kernels.add_at, masses)
        log_none_by_block = []
        for block in blocks(len(loans), len(z[nodes])):
            chosen = loans[block]
            odds = _odds(chosen, z[nodes])
            log_none_by_block.append(-column_sums(chosen.counts[:, None] * np.log1p(odds)))
            for term in _terms(chosen, odds, grid, smallest):
                add_masses(term.positions, term.sizes * (chosen.counts / term.m)[:, None])
        logs = np.fft.rfft(masses, axis=0)[: grid.columns]
        logs[-1] = 0
        transforms[nodes] = (logs + column_sums(np.array(log_none_by_block))).T
    return transforms


def loan_parts(loans: Loans, z: Array, grid: Grid, products: Array, payoffs: Array) -> Array:
    """As `transform.loan_parts`, over the nodes where a loan has p <= HIGHEST_P.

    It needs p ψ / (q + p ψ), which is Σ (-1)^(m+1) r^m exp(-s m x).
    """
    from scipy.fft import irfft

    parts = np.zeros((len(loans), len(payoffs)))
    length = OVERSAMPLING * grid.cells
    smallest = _LAST_TERM * grid.negligible / loans.counts.sum()
    for nodes in blocks(len(z), len(payoffs) * length, _CELLS_AT_ONCE):
        # The table has Re Σ payoff · product · exp(-i ω x) for each x, in a column for each payoff and node.
        terms = (payoffs[:, None, :-1] * products[nodes, :-1]).reshape(-1, grid.columns - 1)
        terms[:, 0] *= 2  # irfft counts every other frequency twice
        table = np.ascontiguousarray(irfft(terms.conj().T * (length / 2), length, axis=0))
        for block in blocks(len(loans), len(terms)):
            chosen = loans[block]
            values = np.empty((len(chosen), len(payoffs), len(z[nodes])))
            for term in _terms(chosen, _odds(chosen, z[nodes]), grid, smallest):
                kernels.read_at(table, term.positions, values.reshape(len(chosen), -1))
                parts[block] += np.einsum("ipn,in->ip", values, term.sizes)
    return loans.means[:, None] * parts
