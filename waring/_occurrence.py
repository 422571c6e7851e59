"""The probabilities of independent events, checked, and served in blocks along with their complements."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _limits
from ._checks import Array


class Occurrence:
    """`rows` of the probabilities of `n` events each."""

    def __init__(self, value: Any, most: int = _limits.EVENTS, what: str = "the number of events") -> None:
        given = _arrays.unrounded("p", value)
        array = _arrays.row_of("p", _arrays.reals("p", given), "the probabilities of the events")
        self.n = array.shape[-1]
        _checks.limit(what, self.n, most)
        self.array = _arrays.probabilities("p", array)
        # Numbers finer than doubles may be nearer to 1 than a double can tell, so they give 1 - p themselves.
        is_fine = given.dtype.type in (np.object_, np.longdouble)
        self._complements = _arrays.probabilities("1 - p", 1 - given) if is_fine else None

    @property
    def rows(self) -> _batch.Rows:
        return _batch.Rows(self.array)

    def map(
        self,
        kernel: Callable[..., object],
        shape: tuple[int, ...],
        work: float,
        values: Array | None = None,
        **options: Any,
    ) -> Array:
        """`_batch.map_rows` of kernel(p, q, [values,] result), where q is None if it is just 1 - p."""
        given = {"p": self.array, "q": self._complements, "values": values}
        rows = _batch.broadcast(**{name: (array, 1) for name, array in given.items() if array is not None})
        if self._complements is None:
            return _batch.map_rows(lambda p, *rest: kernel(p, None, *rest), rows, shape, work, **options)
        return _batch.map_rows(kernel, rows, shape, work, **options)
