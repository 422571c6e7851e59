"""Cells as people write them, turned into plain text that keeps every digit, or into floats.

A block of cells is worked on as one string, with a null character after each cell. Cells that differ only in
their digits have the same shape, and each shape is checked once: a million cells seldom have more than a few.
"""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ..._common import Array, checks
from ..._common.labels import fold
from ..._numbers import Numbers, reading
from . import amounts
from .cells import BREAK, ERROR_VALUE, INVISIBLE, MARK_NAMES, STORED_POINT, UNCALCULATED, column_letters, is_number
from .grid import Cells

_SHAPE = str.maketrans("012345678", "9" * 9)
_ALL_PLAIN = re.compile(r"(?:[0-9]++[.,·]?+[0-9]*+\0)*+")  # the usual block, whose shapes need no check
_OVER_ZERO = re.compile(r"/ ?0++\0")
# What appending an exponent has spoiled: a number that had one already, a ratio, or -inf.
_TWO_EXPONENTS, _SCALED_RATIO = re.compile(r"e([+-]?\d++)e(-\d)"), re.compile(r"(/\d++)e-(\d)")
_SHORT = 300  # characters, so that neither side of a ratio passes the range of a float
# Why a cell that looks so is no number.
_PROBLEMS = {
    UNCALCULATED: "stands for a formula whose value was not saved; recalculate the workbook, and save it",
    ERROR_VALUE.pattern: "is an error value; mend it in the workbook",
    r"\d{4}-\d\d-\d\d.*": "is a date or a time, not a number",
    "true|false": "is a truth value, not a number",
}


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
    text = text.lower().replace(" ", "").replace(",", ".").replace(STORED_POINT, ".")
    if "%" not in text and not places:
        return text
    if places:
        text = text.replace("\0", f"e-{places}\0").replace(f"%e-{places}", "%").replace(f"infe-{places}", "inf")
    text = _TWO_EXPONENTS.sub(lambda match: f"e{int(match[1]) + int(match[2])}", text.replace("%", "e-2"))
    return _SCALED_RATIO.sub(lambda match: match[1] + "0" * int(match[2]), text)


@dataclasses.dataclass
class Column:
    """Cells, and where each came from: `place` followed by its entry in `positions`."""

    cells: Cells
    place: str
    positions: Array
    places: int = 0  # by which the header says to move the point: 2 for percentages
    heading: str = ""  # the text in the header, if there is one
    decimal: str | None = None  # the decimal mark, if the user gave it
    sheet_columns: Array | None = None  # the place of each cell's column, if they are from a workbook
    unit_text: str = ""  # in the header: what gave `places`, or may be a unit that was not understood
    shown: tuple[str, ...] = ()  # by the cells' number formats: currencies, and other words
    with_totals: Column | None = None  # the same, down to the row that --skip-totals left out

    def __getitem__(self, which: slice | Array) -> Column:
        columns = None if self.sheet_columns is None else self.sheet_columns[which]
        return dataclasses.replace(
            self, cells=self.cells[which], positions=self.positions[which], sheet_columns=columns
        )

    def where(self, i: int) -> str:
        letters = "" if self.sheet_columns is None else column_letters(self.sheet_columns[i])
        return f"{self.place} {letters}{self.positions[i]}"

    def _fault(self, i: int, problem: str) -> ValueError:
        if not (cell := self.cells[i : i + 1].tolist()[0]):
            return ValueError(f"{self.where(i)}: the cell is empty; fill it in, or remove its row")
        problem = next((why for look, why in _PROBLEMS.items() if re.fullmatch(look, cell, re.IGNORECASE)), problem)
        return ValueError(f"{self.where(i)}: {checks.brief(cell)} {problem}")

    def _blocks(self) -> Iterator[str]:
        return ("\0".join(cells) + "\0" for cells in self.cells.blocks())

    def _faults(self, start: int, text: str, marks: dict[str, int]) -> Iterator[tuple[int, str]]:
        """The first cell of a block with each kind of fault. `marks` keeps the first cell with each decimal mark."""
        shapes = [] if _ALL_PLAIN.fullmatch(text) else text.translate(_SHAPE).split("\0")[:-1]
        if (shape := next(itertools.filterfalse(is_number, dict.fromkeys(shapes)), None)) is not None:
            yield start + shapes.index(shape), "is not a number such as 0.05, 5e-2, 5% or 1/20"
        if match := _OVER_ZERO.search(text):
            yield start + text.count("\0", 0, match.start()), "divides by zero"
        for mark in filter(text.__contains__, MARK_NAMES):
            marks.setdefault(mark, start + text.count("\0", 0, text.index(mark)))
            if self.decimal and mark != self.decimal:
                yield marks[mark], f"does not fit --decimal {MARK_NAMES[self.decimal]}"
        if len(marks) > 1:
            first, second = sorted(marks.values())
            yield second, f"is ambiguous, because the decimal mark is another one at {self.where(first)}"

    def _checked(self, blocks: Iterable[str]) -> Iterator[str]:
        """The blocks as plain numbers, with null characters between."""
        start = 0
        marks: dict[str, int] = {}
        for text in blocks:
            if faults := list(self._faults(start, text, marks)):
                raise self._fault(*min(faults, key=lambda fault: fault[0]))
            yield _plain(text, self.places)[:-1]
            start += text.count("\0")

    def _floats(self, blocks: Iterable[str]) -> Array:
        floats = (map(_to_float if "/" in text else float, text.split("\0")) for text in self._checked(blocks))
        return np.fromiter(itertools.chain.from_iterable(floats), float, len(self.cells))

    def has_percent(self) -> bool:
        return ("%" in self.cells.text or "％" in self.cells.text) and any("%" in text for text in self._blocks())

    def numbers(self) -> list[str]:
        """Each as a decimal or a ratio in plain ASCII."""
        return [number for text in self._checked(self._blocks()) for number in text.split("\0")]

    def floats(self) -> Array:
        """Probabilities or shares, as the nearest doubles. They have no thousands, so 1,000 is 1."""
        return self._floats(self._blocks())

    def amounts(self) -> Array:
        """Money, as the nearest doubles. The rest of the column, or `decimal`, must show what 1,000 is."""
        blocks = list(self._blocks())
        text = "".join(blocks)
        mark = amounts.decimal_mark(text, self.decimal, self._fault, self.where)
        amounts.check_currency(text, self._fault, self.where)
        return self._floats(amounts.ungrouped(block, mark) for block in blocks)

    def texts(self) -> list[str]:
        """Names or labels as they are written, but for spaces at either end. Some may be empty."""
        texts = (cell.strip().strip(INVISIBLE).replace(BREAK, " ") for cell in self.cells.untidied())
        return [text.replace(STORED_POINT, ".") if is_number(text) else text for text in texts]

    def folded(self) -> list[str]:
        """Each in a form that is the same whatever its letter case, spaces, Unicode forms and final full stop."""
        keys: list[str] = []
        for cells in self.cells.blocks():
            text = "\0".join(cells)
            text = fold(text) if text.isascii() else "\0".join(map(fold, cells))
            keys += f"{text}\0".replace(STORED_POINT, ".").replace(".\0", "\0").split("\0")[:-1]
        return keys

    def labels(self) -> list[str]:
        """The folded labels of a column, such as that of sectors, in which every row must have one."""
        keys = self.folded()
        for key in dict.fromkeys(keys):
            if not key or ERROR_VALUE.fullmatch(key):
                raise self._fault(keys.index(key), "is no label")
        return keys
