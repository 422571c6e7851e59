"""Text as numbered lines, and lines as cells."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..._common import checks, limits
from .cells import tidy

GAP, SPACE, NONE = "  ", " ", ""  # runs of two or more spaces; of one or more; no delimiter at all
DELIMITERS = ["\t", ";", ",", "|", GAP, SPACE]
_TITLE_LINES = 200


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def _is_blank(line: str) -> bool:
    """Nothing but delimiters. A lone "" is how a table of one column writes an empty cell."""
    return not tidy(line.replace('"', "")).strip(";,|\t ") and line.strip() != '""'


class Lines:
    """Numbered from 1. `top` and `last` are the numbers of the first few and of the last that are not blank."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        checks.limit(f"the number of lines in {name}", text.count("\n"), limits.FILE_ROWS, limits.USE_PYTHON)
        self._lines = ["", *text.split("\n")]
        hint = re.fullmatch(r'"?sep=([^\w"])"?[;,]*', self._lines[1], re.IGNORECASE)
        self.declared_delimiter = hint[1] if hint else None
        if hint:
            self._lines[1] = ""
        numbers = range(len(self._lines))
        self.top = list(itertools.islice((i for i in numbers if not _is_blank(self._lines[i])), _TITLE_LINES))
        if not self.top:
            raise ValueError(f"{name} holds no numbers")
        self.last = next(i for i in reversed(numbers) if not _is_blank(self._lines[i]))

    def __getitem__(self, line: int) -> str:
        return self._lines[line].strip()

    def fault(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {line}: {problem}")

    def row(self, line: int, delimiter: str) -> Row:
        """One line by itself."""
        text = self._lines[line]
        if delimiter == NONE:
            cells = [text.rstrip(";,\t ")]
        elif delimiter == GAP:
            cells = re.split(r"\s{2,}", text.strip())
        elif delimiter == SPACE:
            cells = re.findall(r'"[^"]*"(?!\S)|\S+(?:\s%(?!\S))?', text.removeprefix("# "))
        else:
            return next(self._delimited(line, line, delimiter, strict=False), Row(line, [""]))
        return Row(line, list(map(tidy, cells)) or [""])

    def rows(self, first: int, delimiter: str) -> list[Row]:
        """The rows that are not blank, from line `first` on."""
        if delimiter not in (NONE, GAP, SPACE):
            return list(self._delimited(first, self.last, delimiter, strict=True))
        return [self.row(i, delimiter) for i in range(first, self.last + 1) if not _is_blank(self._lines[i])]

    def _delimited(self, first: int, last: int, delimiter: str, strict: bool) -> Iterator[Row]:
        """A quoted cell may span lines. If `strict`, one that has swallowed other rows is refused."""
        lines = itertools.chain((self._lines[i] + "\n" for i in range(first, last + 1)), ["\n"])
        reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), first
        try:
            for cells in reader:
                end = first + reader.line_num - 1
                if strict and end > start:
                    counts = [line.count(delimiter) + 1 for line in self._lines[start : end + 1]]
                    if end > last or sum(count >= len(cells) for count in counts) > 1:
                        raise self.fault(start, "a quotation mark is not closed within its row")
                if start <= last and (end > start or not _is_blank(self._lines[start])):
                    yield Row(start, list(map(tidy, cells)))
                start = end + 1
        except csv.Error as error:
            raise self.fault(start, f"the row cannot be read: {error}") from None
