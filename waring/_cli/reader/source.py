"""Where the numbers of a run come from: arguments, a file, or standard input."""

import argparse
import re
import sys

from ..._common import Array, checks, limits
from ..._common.errors import located
from .columns import Sheet, find_table
from .decoding import decode
from .lines import Lines
from .numbers import from_words

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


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


def _read_sheet(options: argparse.Namespace) -> Sheet:
    is_stream = options.file in (None, "-")
    name = "standard input" if is_stream else options.file
    delimiter = _DELIMITERS.get(options.delimiter, options.delimiter)
    if delimiter is not None and not re.fullmatch(r'[^\w"\r\n.]', delimiter):
        shown = checks.brief(delimiter)
        raise ValueError(f"--delimiter must be one character of punctuation, 'tab' or 'space', not {shown}")
    lines = Lines(decode(_read_bytes(options.file, name), name, options.encoding, options.column), name)
    return Sheet(find_table(lines, options.column, delimiter, is_stream), name)


class Source:
    """The numbers of one run, and what is worth saying about them. `main` holds the moments or the probabilities."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._sheet = sheet = None if options.numbers else _read_sheet(options)
        self.notes = [] if sheet is None else sheet.notes
        self.main = from_words(options.numbers, "argument") if sheet is None else sheet.column(options.column)
        self._columns = {"mu": self.main, "p": self.main}

    def extra(self, name: str, words: list[str] | None, column: str | None) -> Array | None:
        """The weights or the loadings, from a flag or from a column."""
        if words is not None:
            self._columns[name] = from_words(words, f"--{name}, number")
        elif column is not None and self._sheet is not None:
            self._columns[name] = self._sheet.column(column)
        else:
            return None
        return self._columns[name].floats(whole=name == "weights")

    def locate(self, error: ValueError) -> ValueError:
        """If the library blames an element, add the line or the argument that it came from."""
        column, index = self._columns.get(getattr(error, "argument", "")), getattr(error, "index", ())
        return located(error, column.where(index[0]), None, ()) if column is not None and index else error
