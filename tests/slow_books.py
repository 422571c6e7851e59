"""A slow twin of `credit.Portfolio`: whole-number losses, every cell of the law, and fine rules for the factors."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import betainc, ndtr, ndtri

from waring.credit import Portfolio

REACH = 8.0


class Group(NamedTuple):
    """Equal loans. With `lgd_std`, a default loses `loss` times a beta share; otherwise `loss` itself."""

    count: int
    p: float
    loss: int
    rho: float
    sector: int = 0
    lgd: float = 1
    lgd_std: float = 0


class Answers(NamedTuple):
    value_at_risk: float
    shortfall: float
    contributions: np.ndarray


def normal_rule(step):
    z = np.arange(-np.ceil(REACH / step), np.ceil(REACH / step) + 1) * step
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def loss_law(group):
    """The law of one default's loss on whole numbers. Each cell's mass is split between its ends, keeping its mean."""
    law = np.zeros(group.loss + 1)
    if not group.lgd_std:
        law[-1] = 1
        return law
    size = group.lgd * (1 - group.lgd) / group.lgd_std**2 - 1
    a, b, ends = group.lgd * size, (1 - group.lgd) * size, np.arange(group.loss + 1)
    masses = np.diff(betainc(a, b, ends / group.loss))
    upper = np.diff(betainc(a + 1, b, ends / group.loss)) * group.lgd * group.loss - masses * ends[:-1]
    law[:-1] += masses - upper
    law[1:] += upper
    return law


def products_of_others(factors):
    before = [1, *itertools.accumulate(factors[:-1], np.multiply)]
    after = [1, *itertools.accumulate(factors[:0:-1], np.multiply)]
    return [first * second for first, second in zip(before, after[::-1], strict=True)]


def sector_spectra(groups, z, length):
    """[row, node, frequency]: row 0 is the sector's spectrum, and the others weight it by each group's loss."""
    powers, weighted = [], []
    for group in groups:
        law = loss_law(group)
        p = ndtr((ndtri(group.p) + np.sqrt(group.rho) * z[:, None]) / np.sqrt(1 - group.rho))
        one = 1 - p + p * np.fft.rfft(law, length)
        all_but_one = one ** (group.count - 1)
        powers.append(all_but_one * one)
        weighted.append(all_but_one * group.count * p * np.fft.rfft(law * np.arange(len(law)), length))
    others = products_of_others(powers)
    return np.array([powers[0] * others[0], *(own * rest for own, rest in zip(weighted, others, strict=True))])


def precision_of(groups):
    """No event's probability is sharper in the factor than a normal density of this precision."""
    return 1 + sum(group.count * group.rho / (1 - group.rho) for group in groups)


def laws(groups, loadings=None):
    """P[L = k] in row 0, and E[the group's loss; L = k] in the other rows.

    Sector s has the factor loadings[s] · Y plus a normal part of its own. Each loading must be well below 1 in size.
    """
    length = next_fast_len(sum(group.count * group.loss for group in groups) + 1, real=True)
    total = np.zeros((len(groups) + 1, length // 2 + 1), complex)
    if loadings is None:
        z, weights = normal_rule(0.9 / np.sqrt(precision_of(groups)))
        for block in np.array_split(np.arange(len(z)), len(z) * total.size // 2**20 + 1):
            total += weights[block] @ sector_spectra(groups, z[block], length)
        return np.fft.irfft(total, length)

    own = 1 - (loadings**2).sum(axis=1)
    members = [[i for i, group in enumerate(groups) if group.sector == s] for s in range(len(loadings))]
    sectors = [[groups[i] for i in places] for places in members]
    nodes = [
        normal_rule(0.9 / np.sqrt(precision_of(chosen) + 1 / d))[0] for chosen, d in zip(sectors, own, strict=True)
    ]
    spectra = [sector_spectra(chosen, z, length) for chosen, z in zip(sectors, nodes, strict=True)]
    rules = [normal_rule(1 / np.sqrt(1 + column**2 @ (1 / own))) for column in loadings.T]
    points = np.array(list(itertools.product(*(z for z, _ in rules))))
    weights = np.prod(list(itertools.product(*(w for _, w in rules))), axis=1)
    points, weights = points[weights > 1e-15], weights[weights > 1e-15]
    for block in np.array_split(np.arange(len(weights)), len(weights) * total.size // 2**20 + 1):
        mixed = []
        for z, rows, b, d in zip(nodes, spectra, loadings, own, strict=True):
            mix = np.exp(-((z - (points[block] @ b)[:, None]) ** 2) / (2 * d))
            mixed.append((mix / mix.sum(axis=1, keepdims=True) @ rows.view(float)).view(complex))
        others = products_of_others([rows[0] for rows in mixed])
        total[0] += weights[block] @ (mixed[0][0] * others[0])
        for places, rows, rest in zip(members, mixed, others, strict=True):
            total[np.array(places) + 1] += weights[block] @ (rows[1:] * rest)
    return np.fft.irfft(total, length)


def answers(groups, level, loadings=None):
    """With a contribution for each loan."""
    law, *by_group = laws(groups, loadings)
    above = np.append(np.cumsum(law[:0:-1])[::-1], 0)
    k = int(np.argmax(above <= 1 - level))
    in_tail = np.where(np.arange(len(law)) > k, 1.0, 0.0)
    in_tail[k] = (1 - level - above[k]) / law[k]
    counts = [group.count for group in groups]
    contributions = np.repeat(by_group @ in_tail / (1 - level) / counts, counts)
    return Answers(k, contributions.sum(), contributions)


def portfolio(groups, loadings=None, *, hide=False, **options):
    """The same book for the library.

    `hide` makes every loan a little different, and adds loans that all but never default. The library can then
    neither group the loans, nor list the outcomes, nor find the losses' unit. Those loans' contributions come last.
    """
    if hide:
        groups = [*groups, *(Group(1, 1e-40, 1e-7 * np.sqrt(2 + i), 0) for i in range(20))]
    _, p, losses, rho, sectors, lgd, lgd_std = np.repeat(groups, [group.count for group in groups], axis=0).T
    if hide:
        p = p * (1 - 1e-15 * np.arange(len(p)))
    if loadings is not None:
        matrix = loadings @ loadings.T
        np.fill_diagonal(matrix, 1)
        options |= {"sectors": sectors, "sector_correlation": matrix}
    return Portfolio(p, losses, rho, lgd=lgd, lgd_std=lgd_std, **options)


def errors(book, level, truth):
    """The relative errors of value at risk and shortfall, and that of the contributions together."""
    miss = abs(book.value_at_risk(level) - truth.value_at_risk)
    contributions = book.contributions(level)[: len(truth.contributions)]
    return (
        miss / max(truth.value_at_risk, 1e-300),
        abs(book.expected_shortfall(level) / truth.shortfall - 1),
        np.abs(contributions - truth.contributions).sum() / truth.shortfall,
    )
