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
STRAY_QUOTE = "a quotation mark is not closed within its row"

_GAP = re.compile(r"\s\s++")
_CLOSED_IN_A_WORD = re.compile(r'\n[^"\n]*+"\w')  # as when the quote that opens a name closes a stray one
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


def rows_like(model: list[str], text: str, delimiter: str) -> list[bool]:
    """For each line as wide as a model row, with quotes as plain text: whether it has a number where the model does."""
    separator = {NONE: "\n", GAP: None, SPACE: None}.get(delimiter, delimiter)
    # Each place is counted from both ends, since a quoted delimiter makes a line wider.
    places = [end + i for i, cell in enumerate(tidy(model)) if is_amount(cell) for end in (0, -len(model))]
    rows = (line.split(separator) for line in text.split("\n"))
    return [any(map(is_amount, tidy([row[i] for i in places]))) for row in rows if len(row) >= len(model)]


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
        cells, text = rows[i].split("\0"), lines.text(starts[i], min(starts[i] + spans[i] - 1, lines.last))
        holds_short_row = any(delimiter in piece for piece in re.findall(AS_IN_A_ROW, rows[i]))
        holds_rows = holds_short_row or sum(rows_like(cells, text, delimiter)) > 1
        if i == len(rows) - 1 or holds_rows or (_CLOSED_IN_A_WORD.search(text) and any(map(is_amount, tidy(cells)))):
            raise lines.fault(starts[i], STRAY_QUOTE)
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
