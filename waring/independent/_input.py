"""Check the argument `p`, and hand it to a kernel in blocks.

Kernels also get q = 1 - p where the input knows it better than a double p can tell, and otherwise None.
"""

from collections.abc import Callable
from typing import Any

from .._common import Array, arrays, batch, checks, containers, limits


def work(n: int) -> float:
    """About how many simple operations one law takes."""
    return (n + 1) * min(n + 1, 1000)


def complement(p: Array, q: Array | None) -> Array:
    return 1 - p if q is None else q


class Events:
    """`rows` of the probabilities of `n` events each."""

    def __init__(self, value: Any, most: int = limits.EVENTS, what: str = "the number of events") -> None:
        given = containers.unrounded("p", value)
        self.n = arrays.row_of("p", given, "the probabilities of the events").shape[-1]
        checks.limit(what, self.n, most, argument="p")
        self.array = arrays.probabilities("p", given)
        self._complements = arrays.complements("p", given, self.array)

    def map(
        self,
        kernel: Callable[..., Any],
        shape: tuple[int, ...],
        work: float,
        values: Array | None = None,
        **options: Any,
    ) -> Array:
        """`batch.map_rows` of kernel(p, q, [values,] result), where q is None if it is just 1 - p."""
        given = {"p": self.array, "q": self._complements, "values": values}
        rows = batch.broadcast(**{name: (array, 1) for name, array in given.items() if array is not None})
        if self._complements is None:
            return batch.map_rows(lambda p, *rest: kernel(p, None, *rest), rows, shape, work, **options)
        return batch.map_rows(kernel, rows, shape, work, **options)
