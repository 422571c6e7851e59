"""Rows of cells, from whatever source, in little memory.

A Python string for each cell would take ten times the size of the file. So all cells share one string, and arrays
say where each lies in it. A selection of rows or cells copies no text.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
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


@dataclass(slots=True)
class Cells:
    """Cell i is text[starts[i]:ends[i] - 1], and is tidied when it is read. A space follows each in the text."""

    text: str
    starts: Array
    ends: Array

    @classmethod
    def pack(cls, blocks: Iterable[list[str]]) -> "Cells":
        texts, sizes = [], [np.zeros(1, np.int32)]
        for cells in filter(None, blocks):
            texts.append(" ".join(cells))
            sizes.append(np.fromiter(map(len, cells), np.int32, len(cells)) + 1)
        bounds = np.concatenate(sizes)
        np.cumsum(bounds, out=bounds)
        return cls(" ".join(texts), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Array) -> "Cells":
        return Cells(self.text, self.starts[which], self.ends[which])

    def untidied(self) -> list[str]:
        text, bounds = self.text, zip(self.starts.tolist(), (self.ends - 1).tolist(), strict=True)
        return [text[start:stop] for start, stop in bounds]

    def tolist(self) -> list[str]:
        return tidy(self.untidied())

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """The index of each block's first cell, and its cells."""
        return ((start, self[start : start + BLOCK].tolist()) for start in range(0, len(self), BLOCK))

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(cells for _, cells in self.blocks())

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
    def pack(cls, blocks: Iterable[tuple[Array, list[list[str]]]]) -> "Grid":
        """From blocks of rows, each block with the numbers of its lines."""
        lines, widths = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]

        def flattened() -> Iterator[list[str]]:
            for numbers, rows in blocks:
                lines.append(numbers.astype(np.int32))
                widths.append(np.fromiter(map(len, rows), np.int32, len(rows)))
                yield list(itertools.chain.from_iterable(rows))

        cells, counts = Cells.pack(flattened()), np.concatenate(widths)
        return cls(cells, np.cumsum(counts, dtype=np.int32) - counts, counts, np.concatenate(lines))

    @classmethod
    def split(cls, text: str, delimiter: str, lines: Array) -> "Grid":
        """From text without quotes, whose lines have these numbers. No cell becomes a string of its own."""
        # A byte for each character, with a null between cells and a line end on either side of each row.
        codes = np.frombuffer(f"\n{text}\n".replace(delimiter, "\0").encode("ascii", "replace"), np.uint8)
        bounds = np.flatnonzero((codes == 0) | (codes == ord("\n"))).astype(np.int32)
        firsts = np.flatnonzero(codes[bounds]).astype(np.int32)
        cells = Cells(text.replace(delimiter, " ").replace("\n", " "), bounds[:-1], bounds[1:])
        return cls(cells, firsts[:-1], np.diff(firsts), lines.astype(np.int32))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | Array) -> "Grid":
        return Grid(self.cells, self.firsts[which], self.widths[which], self.lines[which])

    def cells_of(self, row: int) -> Cells:
        return self.cells[self.firsts[row] : self.firsts[row] + self.widths[row]]

    def text_of(self, start: int, stop: int) -> str:
        """The cells of these rows, untidied, with spaces between."""
        last = min(stop, len(self)) - 1
        end = self.cells.ends[self.firsts[last] + self.widths[last] - 1]
        return self.cells.text[self.cells.starts[self.firsts[start]] : end]

    def column(self, place: int) -> Cells:
        """The cell at a place in each row. It is empty where the row is too short."""
        cells = self.cells[self.firsts + np.minimum(place, self.widths - 1)]
        return Cells(cells.text, cells.starts, np.where(place < self.widths, cells.ends, cells.starts + 1))

    def rest(self, place: int) -> Cells:
        """The cells of each row from a place on, joined into one. Every row must reach that place."""
        cells = self.cells
        return Cells(cells.text, cells.starts[self.firsts + place], cells.ends[self.firsts + self.widths - 1])

    def as_one_column(self) -> "Grid":
        """Each cell as a row of its own. The rows must be consecutive."""
        lines = np.repeat(self.lines, self.widths)
        return Grid(self.cells, self.firsts[0] + np.arange(len(lines), dtype=np.int32), np.ones_like(lines), lines)
