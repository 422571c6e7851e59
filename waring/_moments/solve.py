"""Solve each row in the cheapest arithmetic that meets `tol`: double, then long double, then wide integers."""

import math
from collections.abc import Callable

import numpy as np

from .._common import Array, checks, limits
from .._common.batch import Rows, block_size, run_blocks
from . import wide
from .input import Input
from .input_error import Sensitivity
from .outcome import Outcome, Status

OnFailure = Callable[[int, Outcome], None]

# A row of logarithms or sums whose bound misses `tol` by less than this factor is tried again without the conversion
# to floats. A larger factor would rescue a few more rows, and make refusals slower.
_CONVERSION_MAY_EXPLAIN = 1e4
# An entry of a table, or a step of a slower method or type, costs about this many operations on doubles.
_SLOW_STEP = 8


class RowSolver:
    """The solver for the rows of one call."""

    def __init__(self, given: Input) -> None:
        self.given, self.options = given, given.options
        self.starts_wide = self.options.starts_wide(floats=given.floats)
        if not self.starts_wide:
            self.compiled = self.options.solver(given.coarsest, extended=given.extended, own_radii=given.has_radii)

    def _in_floats(self, block: tuple[Array, Array | None], out: Array, start: int) -> tuple[int, Outcome]:
        """Solve a block from row `start` on. Return the first row that fails, and why."""
        moments, radii = block
        row, status, bound, position, value = self.compiled.run(moments, radii, self.given.n, out, start)
        return row, Outcome(Status(status), bound, position, value)

    def _wide(self, row: int, out: Array) -> Outcome:
        """Solve a row on big integers."""
        given, numbers = self.given, self.given.numbers(row)
        if self.options.check:
            return wide.solve(numbers, given.n, complement=self.options.complement, tol=given.tol, out=out)
        wide.raw_law(numbers, given.n, len(numbers), complement=self.options.complement, out=out)
        return Outcome(Status.DONE, 0.0)

    def _rounded_to_floats(self, row: int, out: Array) -> Outcome:
        """Solve numbers of another type in floating point, because the caller named a method or a precision."""
        numbers, tol = self.given.numbers(row), self.given.tol
        if self.options.check and not numbers.is_one(0):
            return Outcome(Status.MALFORMED, numbers=numbers)
        values, radii = numbers.floats()
        outcome = self._in_floats((values[None], radii[None]), out[None], 0)[1]._replace(numbers=numbers)
        # The radii include the conversion, which is the arithmetic's fault and not the input's.
        if outcome.status == Status.COARSE_INPUT and Sensitivity(numbers, self.given.n).best_cut(tol)[1] <= tol:
            return outcome._replace(status=Status.COARSE_ARITHMETIC)
        return outcome

    def _widened(self, row: int, out: Array, outcome: Outcome) -> Outcome:
        """Try a row of floats again on the wide path, if the arithmetic and not the input may be at fault."""
        given = self.given
        # Logarithms and sums were converted to moments in floating point, and their radii include that.
        is_near = outcome.bound < _CONVERSION_MAY_EXPLAIN * given.tol
        by_conversion = given.has_radii and given.count <= limits.QUADRATIC_EVENTS and is_near
        may_help = outcome.status == Status.COARSE_ARITHMETIC or (
            outcome.status == Status.COARSE_INPUT and by_conversion
        )
        return self._wide(row, out) if may_help and self.options.may_go_wide else outcome

    def one_row(self, row: int, out: Array) -> Outcome:
        """Solve a row by itself, which also gives its error bound."""
        if self.starts_wide:
            return self._wide(row, out)
        if not self.given.floats:
            return self._rounded_to_floats(row, out)
        return self._widened(row, out, self._in_floats(self.given.block(row, row + 1), out[None], 0)[1])

    def fill(self, start: int, stop: int, out: Array, on_failure: OnFailure) -> None:
        """Solve a block of rows, and set those that fail to NaN."""
        block = self.given.block(start, stop) if self.given.floats and not self.starts_wide else None
        offset = 0
        while start + offset < stop:
            if block:
                offset, outcome = self._in_floats(block, out, offset)
                if outcome.status == Status.DONE:
                    return
                outcome = self._widened(start + offset, out[offset], outcome)
            else:
                outcome = self.one_row(start + offset, out[offset])
            if outcome.status != Status.DONE:
                out[offset] = np.nan
                on_failure(start + offset, outcome)
            offset += 1

    def rows_per_block(self, out: Rows) -> int:
        """How many rows to solve between checks for Ctrl-C, within the memory for copies."""
        given, cells = self.given, math.prod(out.row_shape)
        if self.starts_wide or not given.floats:
            return 1
        copied = 0 if out.is_ready(given.dtype) else cells
        if given.has_radii or not given.rows.is_ready(given.block_type):
            copied += given.count
        if self.options.method == "wprime" and given.dtype is np.float64 and not given.has_radii:
            return block_size(self.compiled.work(given.n), copied)
        return block_size(_SLOW_STEP * max(cells, given.count**2), copied)


def all_rows(given: Input, on_failure: OnFailure, out: object = None, workers: object = 1) -> Array:
    """The law, or the table, of every row. A row that fails is set to NaN, and passed to `on_failure`."""
    threads = checks.workers(workers)
    if not given.options.check:
        checks.limit("the number of moments, with check=False,", given.count - 1, limits.QUADRATIC_EVENTS)
    result_axes = 2 if given.options.table else 1
    shape = given.rows.shape + (given.n + 1,) * result_axes
    result = checks.output(out, shape, given.dtype, given.array)
    solver, rows = RowSolver(given), Rows(result, result_axes)

    def task(start: int, stop: int) -> None:
        with rows.writing(start, stop) as block:
            solver.fill(start, stop, block, on_failure)

    run_blocks(task, rows.size, solver.rows_per_block(rows), threads)
    return result
