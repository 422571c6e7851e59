"""Check the argument `p`, and hand it to a kernel in blocks.

Kernels also get q = 1 - p where the input knows it better than a double p can tell, and otherwise None.
"""

from collections.abc import Callable
from typing import Any

from .._common import Array, Reals, arrays, batch, checks, containers, limits

_TYPICAL_BAND = 1000  # entries: beyond this many events, the work for each hardly grows, since tails are dropped


def work(n: int) -> float:
    """Roughly the simple operations that the law of n events takes. It only sets the size of blocks."""
    return (n + 1) * min(n + 1, _TYPICAL_BAND)


def complement(p: Array, q: Array | None) -> Array:
    """q as an array, for a kernel that cannot take None."""
    return 1 - p if q is None else q


class Events:
    """The checked argument `p`: a batch of rows, each with the probabilities of `n` events."""

    def __init__(self, p: Reals, limit: int = limits.EVENTS, limit_name: str = "the number of events") -> None:
        given = containers.unrounded("p", p)
        self.n = arrays.row_of("p", given, "the probabilities of the events").shape[-1]
        checks.limit(limit_name, self.n, limit, argument="p")
        self._p = arrays.probabilities("p", given)
        self._q = arrays.complements("p", given, self._p)

    def map(
        self,
        kernel: Callable[..., Any],
        row_shape: tuple[int, ...],
        work: float,
        *,
        values: Array | None = None,
        **options: Any,
    ) -> Array:
        """Call kernel(p, q, out) on each block of rows, or kernel(p, q, values, out) if there are `values`.

        The other arguments, and the result, are those of `batch.map_rows`.
        """
        inputs = {"p": (self._p, 1)}
        if self._q is not None:
            inputs["q"] = (self._q, 1)
        if values is not None:
            inputs["values"] = (values, 1)
        rows = batch.broadcast(**inputs)
        if self._q is None:
            return batch.map_rows(lambda p, *rest: kernel(p, None, *rest), rows, row_shape, work, **options)
        return batch.map_rows(kernel, rows, row_shape, work, **options)
