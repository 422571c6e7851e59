"""The table in a file or on standard input, and its columns as shares or as amounts."""

import argparse
import dataclasses
import shlex
import sys
from collections.abc import Callable, Sequence

from ..._common import Array, checks, limits
from ..._common.errors import located
from . import totals
from .cells import is_number
from .columns import Sheet
from .decoding import check_format, decode
from .header import find_table
from .lines import Lines
from .names import named
from .numbers import Column
from .workbook import read_worksheet


def _read_bytes(path: str | None, name: str) -> bytes:
    if path is None or path == "-":
        if sys.stdin is None or (path is None and sys.stdin.isatty()):
            raise ValueError("no numbers were given: pass them as arguments, with --file, or on standard input")
        data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
    else:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    checks.limit(f"the size in bytes of {name}, at least,", len(data), limits.FILE_BYTES, limits.USE_PYTHON)
    return data


def _read_sheet(options: argparse.Namespace, usual: Sequence[str], stage: Callable[[str], None]) -> Sheet:
    is_stream = options.file in (None, "-")
    name = "standard input" if is_stream else options.file
    data = _read_bytes(options.file, name)
    stage("reading")
    check_format(data, name)
    worksheet, code_page, delimiter = None, None, options.delimiter
    if data.startswith(b"PK\x03\x04"):
        worksheet = read_worksheet(data, name, options.sheet, options.sheet_flag, stage)
        text, name, delimiter = worksheet.text(), worksheet.name, "\t"
    elif options.sheet is not None:
        raise ValueError(f"{options.sheet_flag} is for an .xlsx workbook, but {name} is text")
    else:
        text, code_page = decode(data, name, options.encoding, options.column)
    lines = Lines(text, name, delimiter)
    del data, text
    table = find_table(lines, options.column, is_stream, usual)
    if worksheet is not None:
        table.notes.insert(0, f"reading {name}")
        if table.header is not None:  # a note beside the table makes no row of it
            table.rows = table.rows[table.rows.joined(0, table.header.width()).test(bool)]
    if options.skip_totals and len(table.rows):
        if len(table.rows) > 1 and table.rows.lines[-1] == table.rows.lines[-2]:
            raise ValueError(f"--skip-totals leaves out a row, but the numbers of {name} are all on one line")
        table.notes.append(f"{name}, line {table.rows.lines[-1]}: this row was left out as the totals")
        table.rows, table.with_totals = table.rows[:-1], table.rows
    return Sheet(table, name, options.decimal, worksheet, code_page)


class Source:
    """The numbers of one run, and what is worth saying about them. A header is known by one of the `usual` names."""

    def __init__(self, options: argparse.Namespace, stage: Callable[[str], None], usual: Sequence[str] = ()) -> None:
        self._options = options
        self.notes: list[str] = []
        if not options.numbers:
            self.sheet = _read_sheet(options, usual, stage)
            self.notes = self.sheet.table.notes
        self.columns: dict[str, Column] = {}  # by the library's argument that each became
        self.unused_units = set(options.unit)

    def _in_unit(self, column: Column, *, is_main: bool = False) -> Column:
        """With the unit that is meant: a cell's own percent sign, or else that of --unit, or else the header's."""
        stated = [name for name in self._options.unit if (named(name)(column.heading) if name else is_main)]
        if stated:
            self.unused_units -= set(stated)
            return dataclasses.replace(column, places=self._options.unit[stated[-1]], unit_text="", shown=())
        if column.has_percent():
            bare = ((i, cell) for i, cell in enumerate(column.cells) if "%" not in cell and cell not in ("0", "1"))
            if (i := next((i for i, cell in bare if is_number(cell)), None)) is not None:
                remark = "this number has no percent sign, though others do; it was read as it stands"
                self.notes.append(f"{column.where(i)}: {remark}")
            return dataclasses.replace(column, places=0, unit_text="")
        if column.places:
            self.notes.append(f"the numbers under {checks.brief(column.unit_text)} were divided by {10**column.places}")
        return column

    def shares(self, column: Column, *, is_main: bool = False) -> Column:
        """A column of probabilities or shares. A word in the place of a unit gets a warning."""
        column = self._in_unit(column, is_main=is_main)
        if not column.places and (word := column.unit_text or "".join(column.shown[:1])):
            name = "" if is_main else " ".join(column.heading.split()) + "="
            first = column[:1]
            self.notes.append(
                f"warning: {first.where(0)}: {checks.brief(word)} was not taken for a unit, so {first.texts()[0]} was "
                f"read as {first.floats()[0] * 100:g}%. Confirm that with --unit {shlex.quote(name + 'fraction')}, "
                "or give percent, permille or bp there"
            )
        return column

    def amounts(self, column: Column, is_strict: bool) -> Array:
        """A column of money. A row of totals among it gets a warning; if strict, an all but certain one is an error."""
        column = self._in_unit(column)
        amounts = column.amounts()
        if len(column.shown) > 1:
            problem = f"the cells under {checks.brief(column.heading)} show {' and '.join(column.shown[:2])}"
            self.notes.append(f"warning: {problem}, but were added up as if in one currency")
        if doubt := totals.doubt(amounts, column):
            problem, is_certain = doubt
            if is_certain and is_strict:
                raise ValueError(problem)
            self.notes.append(f"warning: {problem}")
        return amounts

    def locate(self, error: ValueError) -> ValueError:
        """If the library blames an element, add the line or the argument that it came from."""
        column, index = self.columns.get(getattr(error, "argument", "")), getattr(error, "index", ())
        return located(error, column.where(index[0]), None, ()) if column is not None and index else error
