"""Routes each row of a call to the floating-point or the wide path, and gathers the refusals."""

import math
import threading

import numpy as np

from . import _budget, _checks, _exact, _limits, _refusals
from ._batch import Rows, block_size, in_batch, run_blocks
from ._checks import Array
from ._exact import Status
from ._given import Given


class Refused:
    """The first refusal of a batch, and the number of them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first: tuple[int, Status, float] | None = None
        self._count = 0

    def add(self, row: int, status: Status, bound: float) -> None:
        with self._lock:
            self._count += 1
            self._first = min(self._first or (row, status, bound), (row, status, bound))

    def raise_first(self, given: Given) -> None:
        if self._first is not None:
            error = _refusals.explain(given, *self._first)
            raise in_batch(error, given.rows, self._first[0], self._count)


class Router:
    """The paths that the rows of one call may take."""

    def __init__(self, given: Given) -> None:
        self.given, self.options = given, given.options
        self.wide = self.options.starts_wide(given.floats)
        if not self.wide:
            self.solver = self.options.solver(given.coarsest, given.extended, given.has_radii)

    def _wide_row(self, row: int, out: Array) -> tuple[Status, float]:
        given, numbers = self.given, self.given.numbers(row)
        if self.options.check:
            return _exact.solve(numbers, given.n, self.options.complement, given.tol, out)
        _exact.raw_law(numbers, given.n, len(numbers), self.options.complement, out)
        return Status.DONE, 0.0

    def _converted_row(self, row: int, out: Array) -> tuple[Status, float]:
        """Numbers of any type, rounded to the floating-point arithmetic that was asked for."""
        numbers = self.given.numbers(row)
        if self.options.check and not numbers.is_one(0):
            return Status.MALFORMED, math.inf
        values, radii = numbers.floats()
        _, status, bound = self.solver.run(values[None], radii[None], self.given.n, out[None], 0, False)
        if status == Status.UNDETERMINED:
            # The radii include the conversion, which is the arithmetic's fault and not the input's.
            input_bound = _budget.Budget(numbers, self.given.n).best_cut(self.given.tol)[1]
            status = Status.INEXACT if _budget.power(input_bound) <= self.given.tol else status
        return status, bound

    def _widened(self, row: int, out: Array, status: Status, bound: float) -> tuple[Status, float]:
        """Give a row of floats to the wide path if the arithmetic, not the input, may be at fault."""
        given = self.given
        may_be_conversion = given.has_radii and given.count <= _limits.QUADRATIC_EVENTS and bound < 1e4 * given.tol
        if self.options.may_go_wide and (
            status == Status.INEXACT or (status == Status.UNDETERMINED and may_be_conversion)
        ):
            return self._wide_row(row, out)
        return status, bound

    def one_row(self, row: int, out: Array) -> tuple[Status, float]:
        """Solve a row by itself. Return the outcome and its error bound."""
        if self.wide:
            return self._wide_row(row, out)
        if not self.given.floats:
            return self._converted_row(row, out)
        _, status, bound = self.solver.run(*self.given.block(row, row + 1), self.given.n, out[None], 0, False)
        return self._widened(row, out, status, bound)

    def fill(self, start: int, stop: int, out: Array, refused: Refused) -> None:
        """Solve a block of rows, and set those that are refused to NaN."""
        together = self.given.block(start, stop) if self.given.floats and not self.wide else None
        offset = 0
        while start + offset < stop:
            if together:
                offset, status, bound = self.solver.run(*together, self.given.n, out, offset, True)
                if status == Status.DONE:
                    return
                status, bound = self._widened(start + offset, out[offset], status, bound)
            else:
                status, bound = self.one_row(start + offset, out[offset])
            if status != Status.DONE:
                out[offset] = np.nan
                refused.add(start + offset, status, bound)
            offset += 1

    def block(self, out: Rows) -> int:
        given, cells = self.given, math.prod(out.row_shape)
        if self.wide or not given.floats:
            return 1
        copied = 0 if out.is_ready(given.dtype) else cells
        if given.has_radii or not given.rows.is_ready(np.longdouble if given.extended else np.float64):
            copied += given.count
        slowdown = 1 if self.options.method == "wprime" and given.dtype is np.float64 else 8
        return block_size(slowdown * max(cells, given.count**2), copied)


def attempt(given: Given, out: object, workers: object) -> tuple[Array, Refused]:
    """The law, or the table, of every row; NaN for those that are refused."""
    threads = _checks.workers(workers)
    if not given.options.check:
        _checks.limit("the number of moments, with check=False,", given.count - 1, _limits.QUADRATIC_EVENTS)
    shape = given.rows.shape + (given.n + 1,) * (1 + given.options.table)
    result = _checks.output(out, shape, given.dtype, given.array)
    router, rows, refused = Router(given), Rows(result, 1 + given.options.table), Refused()

    def task(start: int, stop: int) -> None:
        with rows.writing(start, stop) as block:
            router.fill(start, stop, block, refused)

    run_blocks(task, rows.size, router.block(rows), threads)
    return result, refused


def laws(given: Given, out: object, workers: object) -> Array:
    result, refused = attempt(given, out, workers)
    refused.raise_first(given)
    return result
