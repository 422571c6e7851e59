"""Cells as people write them, turned into plain text that keeps every digit, or into floats.

A block of cells is worked on as one string, with a null character after each cell. Cells that differ only in
their digits have the same shape, and each shape is checked once: a million cells seldom have more than a few.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._common import Array, checks
from ..._numbers import Numbers, reading
from .cells import is_number, is_one_or_two, tidy
from .grid import Cells

_SHAPE = str.maketrans("012345678", "9" * 9)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?!\d)")
_OVER_ZERO = re.compile(r"/ ?0++\0")
# What appending an exponent has spoiled: a number that had one already, a ratio, or -inf.
_TWO_EXPONENTS, _SCALED_RATIO = re.compile(r"e([+-]?\d++)e(-\d)"), re.compile(r"(/\d++)e-(\d)")
_SHORT = 300  # characters, so that neither side of a ratio passes the range of a float


def to_numbers(texts: list[str]) -> Numbers:
    return reading.read(texts, "", lambda _: ("the number", ()))


def to_exact(text: str) -> Fraction:
    """A ratio, or a decimal with a small exponent. Long text goes to the library, which limits its digits."""
    return Fraction(text) if len(text) <= _SHORT else to_numbers([text]).fractions()[0]


def _to_float(text: str) -> float:
    above, _, below = text.partition("/")
    if not below:
        return float(text)
    return int(above) / int(below) if len(text) <= _SHORT else checks.scalar("the number", to_exact(text))


def _plain(text: str, places: int) -> str:
    """Numbers with a decimal point and no spaces, whose unit has become an exponent."""
    text = text.lower().replace(" ", "").replace(",", ".")
    if "%" not in text and not places:
        return text
    if places:
        text = text.replace("\0", f"e-{places}\0").replace(f"%e-{places}", "%").replace(f"infe-{places}", "inf")
    text = _TWO_EXPONENTS.sub(lambda match: f"e{int(match[1]) + int(match[2])}", text.replace("%", "e-2"))
    return _SCALED_RATIO.sub(lambda match: match[1] + "0" * int(match[2]), text)


@dataclass
class Column:
    """Cells, and where each came from: `place` followed by its entry in `positions`."""

    cells: Cells
    place: str
    positions: Array
    places: int = 0  # by which the header says to move the point: 2 for percentages

    def __getitem__(self, which: slice | Array) -> "Column":
        return Column(self.cells[which], self.place, self.positions[which], self.places)

    def where(self, i: int) -> str:
        return f"{self.place} {self.positions[i]}"

    def _faults(
        self, start: int, cells: list[str], text: str, marks: dict[str, int], whole: bool
    ) -> Iterator[tuple[int, str]]:
        """The first cell of a block with each kind of fault. `marks` keeps the first cell with each decimal mark."""
        shapes = text.translate(_SHAPE).split("\0")[:-1]
        if (shape := next(itertools.filterfalse(is_number, dict.fromkeys(shapes)), None)) is not None:
            yield start + shapes.index(shape), "is not a number such as 0.05, 5e-2, 5% or 1/20"
        if match := _OVER_ZERO.search(text):
            yield start + text.count("\0", 0, match.start()), "divides by zero"
        present = [mark for mark in ".," if mark in text]
        if whole and present and (cell := next(filter(_GROUPED.match, cells), None)):
            yield start + cells.index(cell), "is ambiguous: write whole numbers without a point or a separator"
        for mark in present:
            marks.setdefault(mark, start + text.count("\0", 0, text.index(mark)))
        if len(marks) > 1:
            first, second = sorted(marks.values())
            yield second, f"is ambiguous, because the decimal mark is another one at {self.where(first)}"

    def _blocks(self, whole: bool) -> Iterator[str]:
        marks: dict[str, int] = {}
        for start, cells in self.cells.blocks():
            text = "\0".join(cells) + "\0"
            if faults := list(self._faults(start, cells, text, marks, whole)):
                i, problem = min(faults, key=lambda fault: fault[0])
                if not (cell := cells[i - start]):
                    raise ValueError(f"{self.where(i)}: the cell is empty; fill it in, or remove its row")
                raise ValueError(f"{self.where(i)}: {checks.brief(cell)} {problem}")
            yield _plain(text, self.places)[:-1]

    def numbers(self) -> list[str]:
        """Each as a decimal or a ratio in plain ASCII."""
        return [number for text in self._blocks(whole=False) for number in text.split("\0")]

    def floats(self, whole: bool = False) -> Array:
        """Each as the nearest double. `whole` numbers may be large, so 1,000 is ambiguous."""
        blocks = (map(_to_float if "/" in text else float, text.split("\0")) for text in self._blocks(whole))
        return np.fromiter(itertools.chain.from_iterable(blocks), float, len(self.cells))


def from_words(words: list[str], place: str, may_be_list: bool = True) -> Column:
    """The numbers in arguments. One argument may hold a list, which a comma parts only where nothing else does."""
    cells = tidy(words)
    if may_be_list:
        if len(cells) == 1 and is_one_or_two(cells[0]):
            shown = checks.brief(cells[0])
            raise ValueError(f"{shown} is ambiguous: write one number with a point, or two with a space between")
        cells = [cell for word in cells for cell in _parted(word.rstrip(","))]
    return Column(Cells.pack([cells]), place, np.arange(1, len(cells) + 1))


def _parted(word: str) -> list[str]:
    return [word] if is_number(word) else re.split(r"\s*+;\s*+|,?\s++" if re.search(r"[;\s]", word) else ",", word)
