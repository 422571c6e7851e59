"""Where the numbers of a run come from: arguments, a file, or standard input."""

import argparse
import functools
import re
import sys
from collections.abc import Sequence

from ..._common import Array, checks, limits
from ..._common.errors import located
from . import totals
from .archive import is_archive
from .arguments import from_words
from .cells import MARK_NAMES
from .columns import Sheet, find_table
from .decoding import decode
from .lines import Lines
from .names import PD_NAMES
from .numbers import Column
from .workbook import read_worksheet

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MARKS = {name: mark for mark, name in MARK_NAMES.items()}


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


def _read_sheet(options: argparse.Namespace, decimal: str | None, usual: Sequence[str]) -> Sheet:
    is_stream = options.file in (None, "-")
    name = "standard input" if is_stream else options.file
    delimiter = _DELIMITERS.get(options.delimiter, options.delimiter)
    if delimiter is not None and not re.fullmatch(r'[^\w"\r\n.]', delimiter):
        shown = checks.brief(delimiter)
        raise ValueError(f"--delimiter must be one character of punctuation, 'tab' or 'space', not {shown}")
    data = _read_bytes(options.file, name)
    if is_archive(data):
        worksheet = read_worksheet(data, name, options.sheet)
        lines, delimiter, kinds = Lines(worksheet.text, worksheet.name), "\t", worksheet.kinds
    else:
        lines, kinds = Lines(decode(data, name, options.encoding, options.column), name), None
        if options.sheet is not None:
            raise ValueError(f"--sheet is for an .xlsx workbook, but {name} is text")
    del data
    table = find_table(lines, options.column, delimiter, is_stream, usual)
    if options.skip_totals and len(table.rows):
        if len(table.rows) > 1 and table.rows.lines[-1] == table.rows.lines[-2]:
            raise ValueError(f"--skip-totals leaves out a row, but the numbers of {name} are all on one line")
        table.notes.append(f"{lines.name}, line {table.rows.lines[-1]}: this row was left out as the totals")
        table.rows, table.with_totals = table.rows[:-1], table.rows
    return Sheet(table, lines.name, decimal, kinds)


class Source:
    """The numbers of one run, and what is worth saying about them."""

    def __init__(self, options: argparse.Namespace) -> None:
        if options.numbers and options.sheet is not None:
            raise ValueError("--sheet is for an .xlsx workbook, but the numbers were given as arguments")
        if options.numbers and options.skip_totals:
            raise ValueError("--skip-totals is for a table, but the numbers were given as arguments")
        is_book = options.command == "portfolio"  # whose columns are all asked for with `find`
        self._options, self._decimal = options, _MARKS.get(options.decimal, options.decimal)
        self._sheet = None if options.numbers else _read_sheet(options, self._decimal, PD_NAMES if is_book else ())
        self.notes = [] if self._sheet is None else self._sheet.notes
        self.headings = [] if self._sheet is None else self._sheet.headings
        self._columns = {} if is_book else {"mu": self.main, "p": self.main}

    @functools.cached_property
    def main(self) -> Column:
        """The moments or the probabilities."""
        if self._sheet is None:
            return from_words(self._options.numbers, "argument", decimal=self._decimal)
        return self._sheet.column(self._options.column)

    def extra(self, name: str, words: list[str] | None, column: str | None) -> Array | None:
        """The weights or the loadings, from a flag or from a column."""
        is_money = name == "weights"
        if words is not None:
            self._columns[name] = from_words(words, f"--{name}, number", decimal=self._decimal if is_money else None)
        elif column is not None and self._sheet is not None:
            self._columns[name] = self._sheet.column(column)
            if is_money:
                return self.amounts(self._columns[name], is_strict=False)
        else:
            return None
        return self._columns[name].amounts() if is_money else self._columns[name].floats()

    def amounts(self, column: Column, is_strict: bool) -> Array:
        """A column of money. A row of totals among it gets a warning; if strict, an all but certain one is an error."""
        amounts = column.amounts()
        if doubt := totals.doubt(amounts, column):
            problem, is_certain = doubt
            if is_certain and is_strict:
                raise ValueError(problem)
            self.notes.append(f"warning: {problem}")
        return amounts

    def find(
        self, argument: str, flag_value: str | None, usual: Sequence[str], flag: str, required: bool
    ) -> Column | None:
        """The column that `flag` names, or else the one with a usual name. It is the library's `argument`."""
        if self._sheet is None:
            raise ValueError("columns are read from --file or standard input, but numbers were given as arguments")
        if flag_value is None:
            column = self._sheet.usual_column(usual, flag, required)
        else:
            column = self._sheet.named_column(flag_value, flag)
        if column is not None:
            self._columns[argument] = column
        return column

    def locate(self, error: ValueError) -> ValueError:
        """If the library blames an element, add the line or the argument that it came from."""
        column, index = self._columns.get(getattr(error, "argument", "")), getattr(error, "index", ())
        return located(error, column.where(index[0]), None, ()) if column is not None and index else error
