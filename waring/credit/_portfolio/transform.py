"""The transform of a sector's loss given its factor, Π (q + p ψ), and each loan's part in a mean that is read from it.

ψ(s) = E[exp(-s X)] is the transform of a loan's loss X on default. Each loan enters in the cheapest of three
ways: by a Taylor series if it is small (small.py), by a series in its odds at the nodes where it is unlikely to default
(rare.py), and otherwise as a factor of the product. A large group's factor may need its logarithm (powers.py).
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, batch
from ..._core import loans as kernels
from . import powers, rare, roundoff, small
from .grid import OVERSAMPLING, Grid, Limit, TooFine
from .loans import BLOCK, Conditional, Loans, blocks

_MOST_WORK = 10**12  # loans times nodes times frequencies: a few minutes at worst
_DROPPED = 1e-5  # a transform below this share of a negligible probability is 0; inverting may magnify it 100 times
_FEWEST_LOANS = 16  # in a block, however long the rows: each block reads and writes all the products once


def _beta_transforms(exposures: Array, a: Array, b: Array, grid: Grid) -> Array:
    cell = grid.unit / OVERSAMPLING
    transforms = np.empty((len(a), grid.columns), complex)
    for block in blocks(len(a), OVERSAMPLING * grid.cells):
        laws = np.empty((block.stop - block.start, OVERSAMPLING * grid.cells))
        kernels.fill_beta_laws(laws, exposures[block] / cell, a[block], b[block], grid.damping * cell, grid.cap / cell)
        transforms[block] = np.fft.rfft(laws)[:, : grid.columns]
    transforms[:, -1] = 0
    return transforms


def _loss_transforms(loans: Loans, grid: Grid) -> Array:
    """ψ for each loan. The losses must be all fixed, or all random."""
    if loans.is_random[0]:
        return _beta_transforms(loans.exposures, *loans.beta_shapes(), grid)
    transforms = np.empty((len(loans), grid.columns), complex)
    kernels.fill_fixed_transforms(transforms.view(float), loans.means, grid.damping, 2 * math.pi / grid.period)
    transforms[:, -1] = 0
    return transforms


def _size_biased(loans: Loans, grid: Grid, transforms: Array) -> Array:
    """E[X exp(-s X)] / E[X] for each loan. A beta law weighted by its own value is the beta law with a + 1."""
    if not loans.is_random[0]:
        return transforms
    a, b = loans.beta_shapes()
    return _beta_transforms(loans.exposures, a + 1, b, grid)


class _Split(NamedTuple):
    """The places of the loans that enter in each way."""

    small: Array
    rare: Array  # these are also among the factors, unless they are unlikely at every node
    factors: list[Array]  # in blocks, each with only fixed or only random losses


def _split(loans: Loans, z: Array, grid: Grid) -> _Split:
    is_small = small.is_small(loans, grid)
    fixed, random = np.flatnonzero(~is_small & ~loans.is_random), np.flatnonzero(~is_small & loans.is_random)
    in_series = fixed[:0]
    if rare.pays(loans[fixed], z, grid):
        in_series = fixed
        fixed = fixed[loans[fixed].given(z.max(keepdims=True)).p[:, 0] > rare.HIGHEST_P]
    if (len(fixed) + len(random)) * len(z) * grid.columns > _MOST_WORK:
        raise TooFine(Limit.TIME)
    width = min(max(grid.columns, len(z)), BLOCK // _FEWEST_LOANS)
    factors = [places[block] for places in (fixed, random) for block in blocks(len(places), width)]
    return _Split(np.flatnonzero(is_small), in_series, factors)


def _not_in_series(chosen: Loans, z: Array, split: _Split) -> Conditional:
    """The probabilities of a block of factors, as if a loan could not default wherever rare.py has taken it."""
    given = chosen.given(z)
    if split.rare.size and not chosen.is_random[0]:
        is_rare = given.p <= rare.HIGHEST_P
        given.p[is_rare], given.q[is_rare] = 0, 1
    return given


def _multiply_in(products: Array, chosen: Loans, given: Conditional, grid: Grid, workers: int) -> None:
    transforms = _loss_transforms(chosen, grid)
    by_logarithm = powers.needs_logarithm(chosen, grid)
    powers.multiply_in(products, chosen[by_logarithm], given.p[by_logarithm], transforms[by_logarithm], grid)
    plain_counts = np.where(by_logarithm, 0, chosen.counts)

    def at_nodes(start: int, stop: int) -> None:
        p, q = given.p[:, start:stop], given.q[:, start:stop]
        kernels.multiply_in(
            products[start:stop].view(float), transforms.view(float), p, q, plain_counts, _DROPPED * grid.negligible
        )

    # Each node has a row of its own, so it does not matter how the nodes are shared out.
    batch.run_blocks(at_nodes, len(products), math.ceil(len(products) / workers), workers)


class Transforms(NamedTuple):
    """Of a sector's total loss, given each value of its factor."""

    values: Array  # [node, frequency]
    roundoffs: roundoff.Roundoffs


def transforms_given(loans: Loans, z: Array, grid: Grid, workers: int) -> Transforms:
    products = np.zeros((len(z), grid.columns), complex)
    roundoffs = roundoff.OF_ANY_NODE
    if not len(z):
        return Transforms(products, roundoffs)
    split = _split(loans, z, grid)
    if split.rare.size:
        chosen = loans[split.rare]
        is_compensated = rare.needs_compensation(chosen, z, grid)
        products = rare.log_transforms(chosen, z, grid, is_compensated=is_compensated)
        log_none = products[:, -1].real  # at s = ∞; the products are logarithms until the exponential below
        roundoffs += roundoff.of_rare_series(chosen, log_none, is_compensated=is_compensated)
    if split.small.size:
        products += small.log_transforms(loans[split.small], z, grid, workers)
        roundoffs += roundoff.of_logarithms(loans.counts[split.small])
    if split.small.size or split.rare.size:
        np.exp(products, out=products)
    else:
        products[:] = 1
    for places in split.factors:
        chosen = loans[places]
        given = _not_in_series(chosen, z, split)
        _multiply_in(products, chosen, given, grid, workers)
        roundoffs += roundoff.of_factors(chosen, given, powers.needs_logarithm(chosen, grid))
    return Transforms(products, roundoffs)


def loan_parts(loans: Loans, z: Array, grid: Grid, products: Array, payoffs: Array, workers: int) -> Array:
    """E[X f(L); the loan defaults], for one loan of each group and each payoff f, as [group, payoff].

    `products` are the transforms of the whole book's loss L, on the events that this sector's factor is each z.
    A row c of `payoffs` stands for the f with E[f(L)] = Re Σ c · transform.
    """
    parts = np.zeros((len(loans), len(payoffs)))
    if not len(z):
        return parts
    split = _split(loans, z, grid)
    if split.small.size:
        parts[split.small] = small.loan_parts(loans[split.small], z, grid, products, payoffs, workers)
    if split.rare.size:
        parts[split.rare] = rare.loan_parts(loans[split.rare], z, grid, products, payoffs)

    def add_block(block: int, _: int) -> None:
        chosen = loans[split.factors[block]]
        given = _not_in_series(chosen, z, split)
        transforms = _loss_transforms(chosen, grid)
        others = np.empty_like(transforms)
        kernels.divide_out(others.view(float), products.view(float), transforms.view(float), given.p, given.q)
        others *= _size_biased(chosen, grid, transforms)
        parts[split.factors[block]] += chosen.means[:, None] * (others @ payoffs.T).real

    batch.run_blocks(add_block, len(split.factors), 1, workers)
    return parts
