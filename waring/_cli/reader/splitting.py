"""Lines to cells, at a given delimiter."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..._common import Array, checks, limits
from .amounts import is_amount
from .cells import BREAK, tidy
from .grid import Grid, Row
from .lines import AS_IN_A_ROW, Lines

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


def holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether stray quotes have joined rows: two lines are as wide as their record, and have numbers as rows do."""
    parts = (line.split(delimiter.strip(" ") or None) for line in delimiter.join(cells).split("\n"))
    rows = [row for row in parts if len(row) >= len(cells)]
    places = [i for row in rows for i, cell in enumerate(tidy(row)) if is_amount(cell)]
    return len(rows) > 1 and (len(set(places)) < len(places) or bool(re.search(AS_IN_A_ROW, "\0".join(cells))))


def _quoted_rows(lines: Lines, first: int, delimiter: str) -> tuple[str, Array]:
    """As `Lines.filled`, with null characters between cells. A row goes on if a quoted cell holds a line end."""
    texts = map(re.Match.group, re.finditer(".*+\n", lines.text(first) + "\n\n"))
    # The last row is the empty line that was added, unless a cell that is never closed has taken it in.
    rows = list(map("\0".join, _split(texts, delimiter)))
    spans = 1 + np.fromiter(map(str.count, rows, itertools.repeat("\n")), np.intp)
    starts = first + np.cumsum(spans) - spans
    starts = starts[starts <= lines.last]
    is_wrapped = spans[: len(starts)] > 1
    for i in np.flatnonzero(is_wrapped).tolist():
        if i == len(rows) - 1 or holds_rows(rows[i].split("\0"), delimiter):
            raise lines.fault(starts[i], "a quotation mark is not closed within its row")
        rows[i] = rows[i].replace("\n", BREAK)
    is_kept = is_wrapped | lines.is_filled[starts]
    return "\n".join(itertools.compress(rows, is_kept)), starts[is_kept]


def grid(lines: Lines, first: int, delimiter: str) -> Grid:
    """The rows that are not blank, from line `first` on."""
    text, numbers = lines.filled(first)
    if delimiter in (GAP, SPACE):
        text = "\n".join(map("\0".join, _split(text.split("\n"), delimiter)))
    elif delimiter == NONE:
        if any(BREAK in record for record in lines.sample.values()):
            text, numbers = _quoted_rows(lines, first, "\0")
        text = _TRAILING.sub("", text)
    elif '"' in text:
        text, numbers = _quoted_rows(lines, first, delimiter)
    else:
        text = text.replace(delimiter, "\0")
    rows = Grid.split(text, numbers)
    widest = int(rows.widths.max(initial=0)) - text.endswith("\0")
    checks.limit(f"{lines.name}: the count of a line's cells, at least,", widest, limits.FILE_ROWS, limits.USE_PYTHON)
    return rows
