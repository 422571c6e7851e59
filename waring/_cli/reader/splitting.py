"""Lines to cells, at a given delimiter."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..._common import Array, checks, limits
from .amounts import is_amount
from .cells import BREAK, MISSING, tidy
from .grid import Grid, Row
from .lines import QUOTED, Lines

GAP, SPACE, NONE = "  ", " ", ""  # runs of two or more spaces; of one or more; no delimiter at all
DELIMITERS = ["\t", ";", ",", "|", GAP, SPACE]
STRAY_QUOTE = "a quotation mark is not closed within its row; remove it, or put the quoted cell on one line"

_PROBABILITY = re.compile(r"0[.,]\d++|\d[\d.,]*+ ?%")
_AMOUNT_AFTER_WORD = re.compile(r"(?<=[\w:] )[$£€]?\d{1,3}(?:,\d{3}){2,}+(?:\.\d++)?+(?![\d,])")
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


def plain_separator(lines: Lines, delimiter: str) -> re.Pattern[str]:
    """What parts the cells of a line, if its quotation marks are plain text.

    A delimiter with a space after it is punctuation, as in an address, unless the file has one outside quotes too.
    """
    if delimiter == NONE:
        return re.compile("\n")
    if delimiter in (GAP, SPACE):
        return re.compile(r"(?<=\S)\s++(?=\S)")
    is_spaced = any(f"{delimiter} " in QUOTED.sub("", record) for record in lines.sample.values())
    return re.compile(re.escape(delimiter) + ("" if is_spaced else "(?! )"))


def _has_numbers_like(cells: list[str], row: list[str]) -> bool:
    """Whether the cells are mostly numbers where the row has numbers. Empty ones and such as NULL do not count."""
    beside_numbers = (cell for cell, own in zip(cells, row, strict=False) if is_amount(own))
    is_numeric = [is_amount(cell) for cell in beside_numbers if cell and not MISSING.fullmatch(cell)]
    return 2 * sum(is_numeric) > len(is_numeric)


def is_like_row(line: str, row: list[str], separator: re.Pattern[str]) -> bool:
    """Whether a line within quotes could be another row of the table that has this row."""
    if separator.match(","):  # the commas of "Limit 1,200,000" part no cells
        line = _AMOUNT_AFTER_WORD.sub("amount", line)
    cells = separator.split(line)
    if len(cells) >= len(row):
        # A quoted delimiter makes a line wider, so the cells are matched from each end in turn.
        whole = tidy(cells)
        if _has_numbers_like(whole, row) or _has_numbers_like(whole[::-1], row[::-1]):
            return True
    if len(cells) == 1:
        return False
    # Keep the cells before the closing quote. The rest are the record's own, and only seem to be in these places.
    quoted = tidy(list(itertools.takewhile(lambda cell: not cell.endswith('"'), cells)))
    has_probability = any(all(map(_PROBABILITY.fullmatch, pair)) for pair in zip(quoted, row, strict=False))
    is_wide_enough = not any(row[len(cells) :])
    return has_probability or (is_wide_enough and _has_numbers_like(quoted, row))


def _joins_rows(record: str, text: str, separator: re.Pattern[str]) -> bool:
    """Whether stray quotes made one record of several rows. `record` has nulls between its cells; `text` is raw."""
    is_closed_in_a_word = _CLOSED_IN_A_WORD.search(text)
    if not is_closed_in_a_word and not separator.search(record):  # a hidden row would bring its delimiters
        return False
    cells = tidy(record.split("\0"))
    if is_closed_in_a_word and any(map(is_amount, cells)):
        return True
    # One line may match through the record's own cells, so two are needed.
    return sum(is_like_row(line, cells, separator) for line in text.split("\n")) > 1


def _quoted_rows(lines: Lines, first: int, delimiter: str) -> tuple[str, Array]:
    """As `Lines.filled`, with null characters between cells. A row goes on if a quoted cell holds a line end."""
    texts = map(re.Match.group, re.finditer(".*+\n", lines.text(first) + "\n\n"))
    # The last row is the empty line that was added, unless a cell that is never closed has taken it in.
    rows = list(map("\0".join, _split(texts, delimiter)))
    spans = 1 + np.fromiter(map(str.count, rows, itertools.repeat("\n")), np.intp)
    starts = first + np.cumsum(spans) - spans
    starts = starts[starts <= lines.last]
    is_wrapped = spans[: len(starts)] > 1
    separator = plain_separator(lines, delimiter)
    for i in np.flatnonzero(is_wrapped).tolist():
        text = lines.text(starts[i], min(starts[i] + spans[i] - 1, lines.last))
        is_unclosed = i == len(rows) - 1
        if is_unclosed or _joins_rows(rows[i], text, separator):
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
