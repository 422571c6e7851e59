"""Lines to cells, at a given delimiter."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._common import Array, checks, limits
from .cells import tidy
from .grid import Grid, Row
from .lines import Lines

GAP, SPACE, NONE = "  ", " ", ""  # runs of two or more spaces; of one or more; no delimiter at all
DELIMITERS = ["\t", ";", ",", "|", GAP, SPACE]

_GAP = re.compile(r"\s\s++")
_WORD = re.compile(r'"[^"]*+"(?!\S)|\S++(?:\s%(?!\S))?')
# What a spreadsheet may leave after the only cell of a line. Each run is tried only from its start.
_TRAILING = re.compile(r"[;,\t ](?<![;,\t ]{2})[;,\t ]*+$", re.MULTILINE)
_RUN = 2**15  # characters that are split at a time

Block = tuple[Array, list[list[str]]]  # the numbers of some lines, and the rows that start on them


@contextlib.contextmanager
def _long_cells() -> Iterator[None]:
    """Lift the csv module's limit on the length of a cell. It holds for the whole process, so it is put back."""
    before = csv.field_size_limit(limits.FILE_BYTES + limits.FILE_ROWS)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _csv_reader(texts: Iterable[str], delimiter: str) -> Any:
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=True)


def _words(text: str) -> list[str]:
    """Split at spaces, except within quotes and before a percent sign."""
    text = text.removeprefix("# ")
    return (_WORD.findall(text) if '"' in text or "%" in text else text.split()) or [""]


def _split(texts: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == NONE:
        return ([_TRAILING.sub("", text)] for text in texts)
    if delimiter == GAP:
        return map(_GAP.split, map(str.strip, texts))
    if delimiter == SPACE:
        return map(_words, texts)
    return _csv_reader(texts, delimiter)


def sample_row(lines: Lines, line: int, delimiter: str) -> Row:
    """One line of the sample, by itself."""
    with _long_cells():
        return Row(line, tidy(next(_split([lines.sample[line]], delimiter))))


def _limit_widths(lines: Lines, first: int, delimiter: str) -> None:
    """Refuse a line of too many cells without splitting all of it."""
    most = limits.FILE_ROWS
    for line in lines.longer_than(most) if delimiter != NONE else []:
        text = lines.text(line, line).strip() if line >= first else ""
        if delimiter == GAP:
            count = len(_GAP.split(text, most))
        elif delimiter == SPACE:
            count = len(text.replace(" %", "%").split(None, most))
        else:
            count = text.count(delimiter) + (not text.endswith(delimiter))
        checks.limit(f"{lines.name}, line {line}: the count of cells, at least,", count, most, limits.USE_PYTHON)


def _plain_blocks(lines: Lines, first: int, delimiter: str) -> Iterator[Block]:
    """Each line is a row."""
    for start, last in lines.runs(first, _RUN):
        is_filled = lines.is_filled[start : last + 1]
        texts = itertools.compress(lines.text(start, last).split("\n"), is_filled.tolist())
        yield start + np.flatnonzero(is_filled), list(_split(texts, delimiter))


def _check_quotes(lines: Lines, first: int, last: int, width: int, delimiter: str) -> None:
    """Refuse a row of several lines if its quoted cell is never closed, or has swallowed other rows."""
    if last > lines.last or sum(text.count(delimiter) + 1 >= width for text in lines.text(first, last).split("\n")) > 1:
        raise lines.fault(first, "a quotation mark is not closed within its row")


def _csv_blocks(lines: Lines, first: int, delimiter: str) -> Iterator[Block]:
    """A row goes on to the next line if a quoted cell holds a line end."""
    runs = lines.runs(first, _RUN)
    texts = ([f"{text}\n" for text in lines.text(*run).split("\n")] for run in runs)
    # A cell that is never closed takes in the extra line at the end, and so gives itself away.
    reader = _csv_reader(itertools.chain(itertools.chain.from_iterable(texts), ["\n"]), delimiter)
    for _, last in runs:
        if not (rows := list(itertools.islice(reader, max(last + 1 - first, 0)))):
            continue
        after = runs[0][0] + reader.line_num
        spans = np.ones(len(rows), np.intp)
        if after > first + len(rows):
            spans += ["".join(cells).count("\n") for cells in rows]
        starts = first + np.cumsum(spans) - spans
        for i in np.flatnonzero(spans > 1).tolist():
            _check_quotes(lines, int(starts[i]), int(starts[i] + spans[i]) - 1, len(rows[i]), delimiter)
        is_kept = (spans > 1) | (lines.is_filled.take(starts, mode="clip") & (starts <= lines.last))
        yield starts[is_kept], list(itertools.compress(rows, is_kept.tolist()))
        first = after


def _counted(blocks: Iterator[Block], name: str) -> Iterator[Block]:
    count, advice = 0, "If they are a table, pass --column; if not, call the library from Python."
    for block in blocks:
        count += sum(map(len, block[1]))
        checks.limit(f"the count of numbers in {name}, at least,", count, limits.FILE_ROWS, advice)
        yield block


def grid(lines: Lines, first: int, delimiter: str, *, is_list: bool = False) -> Grid:
    """The rows that are not blank, from line `first` on. In a list, each cell counts toward the limit on rows."""
    _limit_widths(lines, first, delimiter)
    if delimiter in (GAP, SPACE) or first > lines.last:
        blocks = _plain_blocks(lines, first, delimiter)
        return Grid.pack(_counted(blocks, lines.name) if is_list else blocks)
    text, numbers = lines.filled(first)
    if delimiter == NONE:
        return Grid.split(_TRAILING.sub("", text), "\0", numbers)
    if '"' not in text:
        return Grid.split(text, delimiter, numbers)
    del text
    with _long_cells():
        return Grid.pack(_csv_blocks(lines, first, delimiter))
