"""Working through a batch in blocks of rows, on one thread or several.

Blocks keep the memory for conversions small, and give Python a moment to notice Ctrl-C.
Their boundaries never depend on the number of workers, so results do not either.
"""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import Array, checks
from .errors import InvalidMomentsError, PrecisionError, located
from .interrupt import worker

_COPIED_ELEMENTS = 1 << 14
_INTERRUPTED = -1  # sorts before every block


class Rows:
    """An array of any layout, seen as a sequence of rows; a row is its last `depth` axes."""

    shape: tuple[int, ...]  # of the batch

    def __init__(self, array: Array, depth: int = 1) -> None:
        array = np.asarray(array)
        if array.ndim == depth:
            self.shape, self.row_shape, self.size, self._flat, self.array = (), array.shape, 1, True, array[None]
            return
        self.shape = array.shape[: array.ndim - depth]
        self.row_shape = array.shape[array.ndim - depth :]
        self.size = math.prod(self.shape)
        self._flat = len(self.shape) <= 1 or array.flags.c_contiguous
        self.array = array.reshape(self.size, *self.row_shape) if self._flat else array

    def index(self, row: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(row, self.shape))

    def _key(self, start: int, stop: int) -> slice | tuple[Array, ...]:
        return slice(start, stop) if self._flat else np.unravel_index(np.arange(start, stop), self.shape)

    def is_ready(self, dtype: type) -> bool:
        """Whether a kernel can use the rows where they are."""
        flags = self.array.flags
        return flags.c_contiguous and flags.aligned and self.array.dtype == dtype

    def row(self, row: int) -> Array:
        return np.asarray(self.array[row if self._flat else self.index(row)])

    def read(self, start: int, stop: int, dtype: type) -> Array:
        """Rows start..stop as an aligned C-contiguous array, copied only if they are not one."""
        block: Array = np.ascontiguousarray(self.array[self._key(start, stop)], dtype)
        return block if block.flags.aligned else block.copy()

    @contextmanager
    def writing(self, start: int, stop: int) -> Iterator[Array]:
        """Yield rows start..stop for a kernel to fill: a contiguous copy, written back afterward, if need be."""
        dtype = self.array.dtype.type
        if self.is_ready(dtype):
            yield self.array[start:stop]
        else:
            block = np.empty((stop - start, *self.row_shape), dtype)
            yield block
            self.array[self._key(start, stop)] = block


def broadcast(**arguments: tuple[Array, int]) -> list[Rows]:
    """Line up the batches of arrays, each given with the number of axes that make one of its rows."""
    batches = [array.shape[: array.ndim - depth] for array, depth in arguments.values()]
    shape = batches[0]
    if batches.count(shape) < len(batches):
        try:
            shape = np.broadcast_shapes(*batches)
        except ValueError:
            listed = ", ".join(f"{name} has {batch}" for name, batch in zip(arguments, batches, strict=True))
            hint = "For every pairing, add an axis with [:, None]."
            raise ValueError(f"the shapes of the batch do not broadcast together: {listed}. {hint}") from None
    return [
        Rows(array if batch == shape else np.broadcast_to(array, shape + array.shape[len(batch) :]), depth)
        for (array, depth), batch in zip(arguments.values(), batches, strict=True)
    ]


def block_size(work: float, copied: int = 0) -> int:
    """Rows to a block, given a row's work in simple operations and the elements copied for it."""
    rows = int(min(2**25 / max(work, 64), _COPIED_ELEMENTS / copied if copied else math.inf))
    return rows - rows % 8 if rows >= 8 else max(rows, 1)  # whole groups of SIMD lanes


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


def _in_batch(error: Exception, index: tuple[int, ...], count: int, size: int) -> Exception:
    if not index:
        return error
    tally = "the only bad row" if count == 1 else f"the first of {count} bad rows"
    return located(error, f"row {index[0] if len(index) == 1 else index}, {tally} among {size}", None, index)


class BadRows:
    """Count the rows of a batch that fail, on any thread, and keep the reason of the first."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self._count, self._first = rows, 0, rows.size
        self._lock = threading.Lock()

    def add(self, row: int, reason: Any) -> None:
        with self._lock:
            self._count += 1
            if row < self._first:
                self._first, self._reason = row, reason

    def raise_first(self, explain: Callable[[int, Any], Exception] = lambda _, error: error) -> None:
        """Raise explain(row, reason), with the row named, if any failed. By default the reason is the error."""
        if self._count:
            error = explain(self._first, self._reason)
            raise _in_batch(error, self._rows.index(self._first), self._count, self._rows.size)


def first_refusal(is_bad: Array, error_at: Callable[[tuple[int, ...]], Exception]) -> Exception:
    """The error for the first bad row, where the rows of a batch were all judged at once."""
    index = checks.first_index(is_bad)
    return _in_batch(error_at(index), index, int(np.count_nonzero(is_bad)), is_bad.size)


def map_rows(
    kernel: Callable[..., Mapping[int, Exception] | None],
    inputs: Sequence[Rows],
    row_shape: tuple[int, ...],
    work: float,
    *,
    out: object = None,
    workers: int = 1,
    temporary: int = 0,
    other_input: object = None,
) -> Array:
    """Fill an array of doubles by calling kernel(*inputs, result) on C-contiguous blocks of rows of doubles.

    The kernel may return errors for rows of its block. Those rows become NaN, and the first error is raised.
    `work` is in simple operations for a row, and `temporary` in elements that the kernel allocates for one.
    """
    result = checks.output(out, inputs[0].shape + row_shape, np.float64, other_input, *[rows.array for rows in inputs])
    # One row of plain doubles should not pay for blocks.
    if out is None and not inputs[0].shape and all(rows.is_ready(np.float64) for rows in inputs):
        if errors := kernel(*[rows.array for rows in inputs], result[None]):
            raise errors[0]
        return result
    target = Rows(result, len(row_shape))
    copied = sum(math.prod(rows.row_shape) for rows in (*inputs, target) if not rows.is_ready(np.float64))
    bad = BadRows(target)

    def task(start: int, stop: int) -> None:
        with target.writing(start, stop) as block:
            for offset, error in (
                kernel(*[rows.read(start, stop, np.float64) for rows in inputs], block) or {}
            ).items():
                block[offset] = np.nan
                bad.add(start + offset, error)

    run_blocks(task, target.size, block_size(work, copied + temporary), workers)
    bad.raise_first()
    return result


def each_row(rows: Rows, solve: Callable[[int], object]) -> None:
    """Call solve(row) for every row, and then raise the first refusal, if there was one."""
    bad = BadRows(rows)
    for row in range(rows.size):
        try:
            solve(row)
        except (InvalidMomentsError, PrecisionError) as refusal:
            bad.add(row, refusal)
    bad.raise_first()
