"""Working through a batch in blocks of rows, on one thread or several.

Blocks keep the memory for conversions small, and give Python a moment to notice Ctrl-C.
Their boundaries never depend on the number of workers, so results do not either.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ._checks import Array
from ._interrupt import worker

_COPIED_ELEMENTS = 1 << 14
_INTERRUPTED = -1  # sorts before every block


class Rows:
    """An array of any layout, seen as a sequence of rows; a row is its last `depth` axes."""

    def __init__(self, array: Array, depth: int = 1) -> None:
        array = np.asarray(array)
        self.shape = array.shape[: array.ndim - depth]
        self.row_shape = array.shape[array.ndim - depth :]
        self.size = math.prod(self.shape)
        self._flat = len(self.shape) <= 1 or array.flags.c_contiguous
        self._array = array.reshape(self.size, *self.row_shape) if self._flat else array

    def index(self, row: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(row, self.shape))

    def _key(self, start: int, stop: int) -> slice | tuple[Array, ...]:
        return slice(start, stop) if self._flat else np.unravel_index(np.arange(start, stop), self.shape)

    def is_ready(self, dtype: type) -> bool:
        """Whether a kernel can use the rows where they are."""
        flags = self._array.flags
        return flags.c_contiguous and flags.aligned and self._array.dtype == dtype

    def row(self, row: int) -> Array:
        return np.asarray(self._array[row if self._flat else self.index(row)])

    def read(self, start: int, stop: int, dtype: type) -> Array:
        """Rows start..stop as an aligned C-contiguous array, copied only if they are not one."""
        block: Array = np.ascontiguousarray(self._array[self._key(start, stop)], dtype)
        return block if block.flags.aligned else block.copy()

    @contextmanager
    def writing(self, start: int, stop: int) -> Iterator[Array]:
        """Lend rows start..stop for a kernel to fill."""
        dtype = self._array.dtype.type
        if self.is_ready(dtype):
            yield self._array[start:stop]
        else:
            block = np.empty((stop - start, *self.row_shape), dtype)
            yield block
            self._array[self._key(start, stop)] = block


def block_size(work: float, copied: int = 0) -> int:
    """Rows to a block, given a row's work in simple operations and the elements copied for it."""
    rows = int(min(2**25 / max(work, 64), _COPIED_ELEMENTS / copied if copied else math.inf))
    return rows - rows % 4 if rows >= 4 else max(rows, 1)


def run_blocks(task: Callable[[int, int], None], rows: int, block: int, workers: int = 1) -> None:
    """Call task(start, stop) for each block. If any raise, raise what the earliest one did."""
    starts = iter(range(0, rows, block))
    helpers = min(workers, -(-rows // block)) - 1
    if helpers < 1:
        for start in starts:
            task(start, min(start + block, rows))
        return

    failures: dict[int, BaseException] = {}
    turn = threading.Lock()

    def work() -> None:
        while not failures:
            with turn:
                start = next(starts, None)
            if start is None:
                return
            try:
                task(start, min(start + block, rows))
            except BaseException as error:
                failures[start if isinstance(error, Exception) else _INTERRUPTED] = error

    def assist() -> None:
        worker.abandoned = lambda: _INTERRUPTED in failures
        work()

    threads = [threading.Thread(target=assist, name="waring") for _ in range(helpers)]
    try:
        for thread in threads:
            thread.start()
        work()
        for thread in threads:
            thread.join()
    except BaseException as error:
        failures[_INTERRUPTED] = error
        for thread in threads:
            if thread.is_alive():
                thread.join()
    if failures:
        raise failures[min(failures)]
