"""Rows of cells, from whatever source, in little memory.

A Python string for each cell would take ten times the size of the file. So all cells share one string, and arrays
say where each lies in it. A selection of rows or cells copies no text.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._common import Array
from .cells import tidy

BLOCK = 2**13  # cells that are Python strings at any one time


@dataclass(slots=True)
class Row:
    """The tidy cells of the row that starts on a line."""

    line: int
    cells: list[str]

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def width(self) -> int:
        """Up to the last cell that holds anything."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 1)


@dataclass(slots=True)
class Cells:
    """Cell i is text[starts[i]:ends[i] - 1], and is tidied when it is read. A space follows each in the text."""

    text: str
    starts: Array
    ends: Array

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Array) -> Cells:
        return Cells(self.text, self.starts[which], self.ends[which])

    def untidied(self) -> list[str]:
        text, bounds = self.text, zip(self.starts.tolist(), (self.ends - 1).tolist(), strict=True)
        return [text[start:stop] for start, stop in bounds]

    def tolist(self) -> list[str]:
        return tidy(self.untidied())

    def blocks(self) -> Iterator[list[str]]:
        return (self[start : start + BLOCK].tolist() for start in range(0, len(self), BLOCK))

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(self.blocks())

    def test(self, predicate: Callable[[str], bool]) -> Array:
        return np.fromiter(map(predicate, self), bool, len(self))


@dataclass(slots=True)
class Grid:
    """Row i starts on line lines[i], and has widths[i] of the `cells`, from firsts[i] on. No row is without cells."""

    cells: Cells
    firsts: Array
    widths: Array
    lines: Array

    @classmethod
    def split(cls, text: str, lines: Array) -> Grid:
        """From lines with these numbers, and null characters between cells. No cell becomes a string of its own."""
        codes = np.frombuffer(f"\n{text}\n".encode("ascii", "replace"), np.uint8)  # a byte for each character
        bounds = np.flatnonzero((codes == 0) | (codes == ord("\n"))).astype(np.int32)
        firsts = np.flatnonzero(codes[bounds]).astype(np.int32)[: len(lines) + 1]
        cells = Cells(text.replace("\0", " ").replace("\n", " "), bounds[:-1], bounds[1:])
        return cls(cells, firsts[:-1], np.diff(firsts), lines.astype(np.int32))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | Array) -> Grid:
        return Grid(self.cells, self.firsts[which], self.widths[which], self.lines[which])

    def cells_of(self, row: int) -> Cells:
        return self.cells[self.firsts[row] : self.firsts[row] + self.widths[row]]

    def row(self, i: int) -> Row:
        return Row(int(self.lines[i]), self.cells_of(i).tolist())

    def column(self, place: int) -> Cells:
        """The cell at a place in each row. It is empty where the row is too short."""
        cells = self.cells[self.firsts + np.minimum(place, self.widths - 1)]
        return Cells(cells.text, cells.starts, np.where(place < self.widths, cells.ends, cells.starts + 1))

    def joined(self, start: int, stop: int | None = None) -> Cells:
        """The cells of each row from one place up to another, joined into one. Every row must reach those places."""
        lasts: Array = self.firsts + (self.widths if stop is None else stop) - 1
        return Cells(self.cells.text, self.cells.starts[self.firsts + start], self.cells.ends[lasts])

    def as_one_column(self) -> Grid:
        """Each cell as a row of its own. The rows must be consecutive."""
        lines = np.repeat(self.lines, self.widths)
        return Grid(self.cells, self.firsts[0] + np.arange(len(lines), dtype=np.int32), np.ones_like(lines), lines)
