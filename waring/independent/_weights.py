"""The law of a weighted count Σ w_i X_i. q is 1 - p, or None, as in _input.py."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._common import Array
from .._core import independent as kernels
from ._input import complement


def reduced_laws(p: Array, q: Array | None, weights: Array | None, out: Array) -> None:
    """Write the laws of a block, for positive weights. None stands for weights that are all 1."""
    if weights is None:
        kernels.laws(p, q, out)
    else:
        kernels.weighted(p, complement(p, q), weights, out)


class Weights:
    """Integer weights, reduced to the form that takes the least work: rising, without zeros or a common factor.

    Attributes
    ----------
    size : int
        The number of entries in the law of the original weights.
    order : ndarray
        The indices of the events that have a weight, the lightest first.
    reduced : ndarray or None
        Their weights divided by the common factor, or None if those are all 1.
    """

    def __init__(self, weights: Array) -> None:
        self.size = int(weights.sum()) + 1
        zeros = np.count_nonzero(weights == 0)
        self.order = np.argsort(weights, kind="stable")[zeros:]
        self._common_factor = max(int(np.gcd.reduce(weights, initial=0)), 1)  # the gcd of zeros is 0
        self.reduced: Array | None = None
        if weights.max(initial=0) > self._common_factor:
            self.reduced = weights[self.order] // self._common_factor

    @contextmanager
    def reduced_output(self, out: Array) -> Iterator[Array]:
        """Yield an array for the laws of the reduced weights. Afterward, entry k goes to out[k · common factor]."""
        if self._common_factor == 1:
            yield out
            return
        laws = np.empty((len(out), (self.size - 1) // self._common_factor + 1))
        yield laws
        out[:] = 0
        out[:, :: self._common_factor] = laws

    def fill_laws(self, p: Array, q: Array | None, out: Array) -> None:
        """Write the laws of a block, whose events are in their original order."""
        p = p.take(self.order, axis=1)
        if q is not None:
            q = q.take(self.order, axis=1)
        with self.reduced_output(out) as laws:
            reduced_laws(p, q, self.reduced, laws)
