"""One sheet of an .xlsx workbook, as text with a line for each row and tabs between cells.

The header is then found as in any other text. What text cannot show is kept beside it, as the kind of each cell.
"""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ..._common import Array, checks, limits
from ..._common.errors import LimitError
from . import archive
from .header import position
from .kinds import Kind
from .names import named

_KINDS = {"n": Kind.NUMBER, "d": Kind.DATE, "b": Kind.BOOLEAN, "e": Kind.ERROR}
_EMPTY, _UNCALCULATED = ("", Kind.TEXT), ("#UNCALCULATED", Kind.UNCALCULATED)
_BREAKS = re.compile("[\t\r\n\0]")
_LITERAL = re.compile(r'"[^"]*+"|\\.')  # text that a number format shows as it stands
_NOT_SHOWN = re.compile(r"[_*].|\[[^][]*+\]")  # its padding, colors and conditions

Cell = tuple[str, Kind]


@dataclass
class Worksheet:
    """`kinds` has a row for each line of the text, and a column for each of its cells."""

    name: str
    text: str
    kinds: Array


class _NoSuchSheet(ValueError):
    """The user has to choose another sheet."""


def _number(value: float, number_format: str) -> str:
    """With all its digits, and with a percent sign if it is shown with one."""
    if "%" not in number_format or "%" not in (shown := _NOT_SHOWN.sub("", number_format)):
        return repr(value)
    is_scaled = "%" in _LITERAL.sub("", shown)  # 0% shows 0.05 as 5%, but 0"%" shows 5 so
    return f"{Decimal(repr(value)).scaleb(2 * is_scaled):f}%"


def _cell(cell: Any) -> Cell:
    if cell.value is None:
        return _EMPTY
    if (kind := _KINDS.get(cell.data_type, Kind.TEXT)) == Kind.NUMBER:
        return _number(cell.value, cell.number_format), kind
    text = _BREAKS.sub(" ", str(cell.value))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text, kind


def _result(cell: Any, awaits_calculation: bool) -> Cell:
    """The saved value of a formula. A program that cannot calculate saves none, or else 0."""
    is_missing = cell.value is None and cell.data_type != "str"
    return _UNCALCULATED if is_missing or (awaits_calculation and cell.value == 0) else _cell(cell)


def _open(data: bytes, *, data_only: bool) -> Any:
    import openpyxl  # it is slow to load, and most runs read no workbook

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    """Every row, whatever range the sheet declares."""
    sheet.reset_dimensions()
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        checks.limit("the number of rows in the sheet, at least,", line, limits.FILE_ROWS, limits.USE_PYTHON)
        checks.limit("the count of cells in the sheet, at least,", count, limits.WORKBOOK_CELLS, limits.SAVE_AS_CSV)
        yield row


def _choose(sheets: list[Any], wanted: str | None, name: str) -> Any:
    """The sheet with this name or number; for None, the only visible one that holds anything."""
    if wanted is None:
        visible = (sheet for sheet in sheets if sheet.sheet_state == "visible")
        found = [sheet for sheet in visible if any(cell.value is not None for row in _rows(sheet) for cell in row)]
        problem = f"has {len(found)} visible sheets that hold anything"
    else:
        found = [sheet for sheet in sheets if named(wanted)(sheet.title)]
        found = [sheet for sheet in found if sheet.title == wanted] or found
        if not found and (place := position(wanted, len(sheets))) is not None:
            return sheets[place]
        problem = f"has {len(found) or 'no'} sheets named {checks.brief(wanted)}"
    if len(found) != 1:
        titles = ", ".join(checks.brief(sheet.title) for sheet in sheets[:12])
        raise _NoSuchSheet(f"{name} {problem}; choose among {titles} with --sheet")
    return found[0]


def _cells(data: bytes, sheet: Any) -> Iterator[list[Cell]]:
    """The cells of each row, up to the last that holds anything.

    Openpyxl gives either formulas or their values, so the sheet is read a second time as far as it has formulas.
    """

    def saved_rows() -> Iterator[tuple[int, tuple[Any, ...]]]:
        yield from enumerate(_rows(_open(data, data_only=True)[sheet.title]))

    saved, awaits_calculation = saved_rows(), archive.awaits_calculation(data)
    for i, row in enumerate(_rows(sheet)):
        formulas = [place for place, cell in enumerate(row) if cell.data_type == "f"]
        cells = list(map(_cell, row))
        if formulas:
            values = next(values for j, values in saved if j == i)
            for place in formulas:
                cells[place] = _result(values[place], awaits_calculation)
        while cells and cells[-1] == _EMPTY:
            cells.pop()
        yield cells


def _as_text(rows: Iterator[list[Cell]], name: str) -> Worksheet:
    """With as many cells in each line."""
    lines, kinds, size = [], [], 0
    for cells in rows:
        lines.append("\t".join(text for text, _ in cells))
        kinds.append(bytes(kind for _, kind in cells))
        size += len(lines[-1])  # one stored string may fill any number of cells
        checks.limit("the length of the sheet's text, at least,", size, limits.WORKBOOK_BYTES, limits.USE_PYTHON)
    width = max([1, *map(len, kinds)])
    while kinds and not kinds[-1]:
        del lines[-1], kinds[-1]
    checks.limit("the count of cells in the sheet", len(lines) * width, limits.WORKBOOK_CELLS, limits.SAVE_AS_CSV)
    text = "\n".join(line + "\t" * (width - max(len(row), 1)) for line, row in zip(lines, kinds, strict=True))
    table = np.frombuffer(b"".join(row.ljust(width, b"\0") for row in kinds), np.uint8).reshape(-1, width)
    return Worksheet(name, text, table)


@contextlib.contextmanager
def _parsing(name: str) -> Iterator[None]:
    """A damaged file can make openpyxl raise almost anything. Its warnings are about parts that are not read here."""
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            yield
    except (_NoSuchSheet, LimitError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = checks.brief(str(error))
        raise ValueError(f"{name} is damaged, or is no .xlsx workbook ({cause}); save it as CSV or .xlsx") from None


def read_worksheet(data: bytes, name: str, wanted: str | None) -> Worksheet:
    with _parsing(name):
        archive.check_size(data, name)
        sheet = _choose(_open(data, data_only=False).worksheets, wanted, name)
        return _as_text(_cells(data, sheet), f"{name}, sheet {checks.brief(sheet.title)}")
