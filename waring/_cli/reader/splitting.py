"""Records to cells, at a given delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ..._common import Array, checks, limits
from .cells import BREAK, is_number, tidy
from .grid import Grid, Row
from .lines import Lines

GAP, SPACE, NONE = "  ", " ", ""  # runs of two or more spaces; of one or more; no delimiter at all
DELIMITERS = ["\t", ";", ",", "|", GAP, SPACE]

_GAP = re.compile(r"\s\s++")
_WORD = re.compile(r'"[^"]*+"(?!\S)|\S++(?:\s%(?!\S))?')
# What a spreadsheet may leave after the only cell of a line. Each run is tried only from its start.
_TRAILING = re.compile(r"[;,\t ](?<![;,\t ]{2})[;,\t ]*+$", re.MULTILINE)


def _words(text: str) -> list[str]:
    """Split at spaces, except within quotes and before a percent sign."""
    text = text.removeprefix("# ").rstrip()
    return (_WORD.findall(text) if '"' in text or "%" in text else text.split(None, limits.FILE_ROWS)) or [""]


def _split(records: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == NONE:
        yield from ([_TRAILING.sub("", record)] for record in records)
    elif delimiter == GAP:
        yield from (_GAP.split(record.strip(), limits.FILE_ROWS) for record in records)
    elif delimiter == SPACE:
        yield from map(_words, records)
    else:
        before = csv.field_size_limit(limits.WORKBOOK_BYTES)  # it holds for the whole process, so it is put back
        try:
            yield from csv.reader(records, delimiter=delimiter, skipinitialspace=True)
        finally:
            csv.field_size_limit(before)


def sample_row(lines: Lines, line: int, delimiter: str) -> Row:
    """One record of the sample, by itself."""
    (cells,) = _split([lines.sample[line]], delimiter)
    return Row(line, tidy(cells))


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether stray quotes have joined rows: two lines are as wide as their record, with a number at one place."""
    parts = (tidy(part.split(delimiter.strip(" ") or None)) for part in delimiter.join(cells).split(BREAK))
    places = Counter(i for part in parts if len(part) >= len(cells) for i, cell in enumerate(part) if is_number(cell))
    return max(places.values(), default=0) > 1


def _separated(lines: Lines, text: str, numbers: Array, delimiter: str) -> Iterator[str]:
    """Each record, with null characters between its cells."""
    records = map(re.Match.group, re.finditer(".*+\n", f"{text}\n"))
    for line, cells in zip(numbers, _split(records, delimiter), strict=False):
        row = "\0".join(cells)
        # A cell that is never closed takes in a line end, and so gives itself away.
        if "\n" in row or (BREAK in row and _holds_rows(cells, delimiter)):
            raise lines.fault(line, "a quotation mark is not closed within its row")
        yield row


def grid(lines: Lines, first: int, delimiter: str) -> Grid:
    """The rows that are not blank, from line `first` on."""
    text, numbers = lines.filled(first)
    if delimiter == NONE:
        text = _TRAILING.sub("", text)
    elif delimiter in (GAP, SPACE) or '"' in text:
        text = "\n".join(_separated(lines, text, numbers, delimiter))
    else:
        text = text.replace(delimiter, "\0")
    rows = Grid.split(text, numbers)
    widest = int(rows.widths.max(initial=0)) - text.endswith("\0")
    checks.limit(
        f"the count of cells in a line of {lines.name}, at least,", widest, limits.FILE_ROWS, limits.USE_PYTHON
    )
    return rows
