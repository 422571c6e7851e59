"""Split the sectors' correlation matrix as B Bᵀ + D: factors that sectors share, and a part that is each one's own.

A sector's own part is integrated exactly and only once, so the diagonal D is made as large as it can be.
"""

from typing import NamedTuple

import numpy as np

from ..._common import Array

_ZERO_EIGENVALUE = 1e-10  # a factor with less variance is dropped; no correlation moves by more
_SINGULAR_BELOW = 1e-7  # a matrix whose lowest eigenvalue is smaller gets D = 0
_BARRIER_WEIGHTS = 10.0 ** -np.arange(1, 13)  # the last leaves eigenvalues well below _ZERO_EIGENVALUE
_MOST_NEWTON_STEPS = 30  # for each weight
_NEAR_ENOUGH = 0.1  # Newton's decrement at which the next weight is taken


class Factors(NamedTuple):
    """Sector s has the factor loadings[s] · Y + own[s] · Y_s, where all the Y are independent standard normals."""

    loadings: Array  # B, as [sector, shared factor], with the most important factor first
    own: Array  # the square root of D

    @property
    def shared(self) -> int:
        """The number of shared factors."""
        return int(self.loadings.shape[1])


def merged_sectors(correlation: float | Array, sectors: Array) -> Array:
    """Replace each sector by the first one whose factor is the same as its own."""
    if np.ndim(correlation) == 0:
        return np.zeros_like(sectors) if correlation == 1 else sectors
    return np.asarray(np.argmax(np.asarray(correlation) == 1, axis=1)[sectors])


def _largest_diagonal(matrix: Array) -> Array:
    """The d >= 0 with the largest sum that leaves matrix - diag(d) positive semidefinite.

    This is minimum-trace factor analysis. Damped Newton steps maximize Σ d / w + log det(matrix - diag(d)) + Σ log d
    for falling weights w. Such steps never leave the allowed set, and any d in it gives right answers.
    """
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest < _SINGULAR_BELOW:
        return np.zeros(len(matrix))
    diagonal = np.full(len(matrix), lowest / 2)
    for weight in _BARRIER_WEIGHTS:
        for _ in range(_MOST_NEWTON_STEPS):
            try:
                inverse = np.linalg.inv(matrix - np.diag(diagonal))
                gradient = 1 / weight - np.diag(inverse) + 1 / diagonal
                step = np.linalg.solve(inverse**2 + np.diag(diagonal**-2.0), gradient)
                decrement = np.sqrt(abs(step @ gradient))
                trial = diagonal + step / (1 + decrement)
                np.linalg.cholesky(matrix - np.diag(trial))
            except np.linalg.LinAlgError:  # rounding has taken over
                return diagonal
            if not (trial > 0).all():
                return diagonal
            diagonal = trial
            if decrement < _NEAR_ENOUGH:
                break
    return diagonal


def factors_of(correlation: float | Array, used: Array, sizes: Array) -> Factors:
    """The factors of the sectors that are `used`. Their `sizes` only decide which shared factor comes first."""
    if len(used) == 1:
        return Factors(np.ones((1, 1)), np.zeros(1))
    if np.ndim(correlation) == 0:
        shared = 1 if correlation > 0 else 0
        return Factors(np.full((len(used), shared), np.sqrt(correlation)), np.full(len(used), np.sqrt(1 - correlation)))
    matrix = np.asarray(correlation)[np.ix_(used, used)]
    variances, directions = np.linalg.eigh(matrix - np.diag(_largest_diagonal(matrix)))
    kept = variances > _ZERO_EIGENVALUE
    loadings = directions[:, kept] * np.sqrt(variances[kept])
    if kept.any():
        loadings = loadings @ np.linalg.svd(sizes[:, None] * loadings)[2].T
    return Factors(loadings, np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0)))
