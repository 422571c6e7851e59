"""The law of a weighted count Σ w_i X_i. q is 1 - p, or None, as in _input.py."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._common import Array
from .._core import independent as kernels
from ._input import complement


def reduced_laws(p: Array, q: Array | None, weights: Array | None, out: Array) -> None:
    if weights is None:
        kernels.laws(p, q, out)
    else:
        kernels.weighted(p, complement(p, q), weights, out)


class Weights:
    """Integer weights in the form that takes the least work: rising, without zeros or a common factor.

    `order` picks the events out for that, and `reduced` is None if their weights are then all 1.
    """

    def __init__(self, weights: Array) -> None:
        self.size = int(weights.sum()) + 1
        self.order = np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]
        self._step = int(np.gcd.reduce(weights, initial=0)) or 1
        self.reduced = weights[self.order] // self._step if weights.max(initial=0) > self._step else None

    @contextmanager
    def dense(self, out: Array) -> Iterator[Array]:
        """Lend an array for the laws of the reduced weights, and spread it over `out` afterward."""
        if self._step == 1:
            yield out
            return
        laws = np.empty((len(out), self.size // self._step + 1))
        yield laws
        out[:] = 0
        out[:, :: self._step] = laws

    def laws(self, p: Array, q: Array | None, out: Array) -> None:
        with self.dense(out) as laws:
            reduced_laws(p.take(self.order, 1), None if q is None else q.take(self.order, 1), self.reduced, laws)
