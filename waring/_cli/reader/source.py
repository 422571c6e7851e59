"""Where the numbers of a run come from: arguments, a file, or standard input."""

import argparse
import re
import sys
from fractions import Fraction
from typing import Any

from ..._common import checks, limits
from ..._common.errors import located
from ..._numbers import Numbers, reading
from .cells import Column, is_number, is_one_or_two, tidy
from .columns import Sheet
from .decoding import decode

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _from_words(words: list[str], place: str) -> Column:
    cells: list[str] = []
    for word in map(tidy, words):
        if len(words) == 1 and is_one_or_two(word):
            raise ValueError(f"{word!r} is ambiguous: write one number with a point, or two with a space between")
        word = word.rstrip(",")
        # One argument may hold a list. A comma parts it only where nothing else does.
        between = r"\s*;\s*|,?\s+" if re.search(r"[;\s]", word) else ","
        cells += [word] if is_number(word) else re.split(between, word)
    return Column(cells, place, list(range(1, len(cells) + 1)))


def _read_sheet(options: argparse.Namespace) -> Sheet:
    is_stream = options.file in (None, "-")
    if is_stream:
        if sys.stdin is None or (options.file is None and sys.stdin.isatty()):
            raise ValueError("no numbers were given: pass them as arguments, with --file, or on standard input")
        name, data = "standard input", sys.stdin.buffer.read(limits.FILE_BYTES + 1)
    else:
        with open(options.file, "rb") as file:
            name, data = options.file, file.read(limits.FILE_BYTES + 1)
    checks.limit(f"the size in bytes of {name}, at least,", len(data), limits.FILE_BYTES, limits.USE_PYTHON)
    delimiter = _DELIMITERS.get(options.delimiter, options.delimiter)
    if delimiter is not None and not re.fullmatch(r'[^\w"\r\n.]', delimiter):
        raise ValueError(f"--delimiter must be one character of punctuation, 'tab' or 'space', not {delimiter!r}")
    return Sheet(decode(data, name, options.encoding, options.column), name, options.column, delimiter, is_stream)


class Source:
    """The numbers of one run, and what is worth saying about them."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._sheet = None if options.numbers else _read_sheet(options)
        self.notes = [] if self._sheet is None else self._sheet.notes
        main = _from_words(options.numbers, "argument") if self._sheet is None else self._sheet.column(options.column)
        self._columns = {"mu": main, "p": main}
        self.numbers = main.numbers()

    def extra(self, name: str, words: list[str] | None, column: str | None) -> list[Any] | None:
        """The weights or the loadings, from a flag or from a column."""
        if words is not None:
            self._columns[name] = _from_words(words, f"--{name}, number")
        elif column is not None and self._sheet is not None:
            self._columns[name] = self._sheet.column(column)
        else:
            return None
        return to_floats(self._columns[name].numbers(whole=name == "weights"))

    def locate(self, error: ValueError) -> ValueError:
        """If the library blames an element, add the line or the argument that it came from."""
        column, index = self._columns.get(getattr(error, "argument", "")), getattr(error, "index", ())
        return located(error, column.where(index[0]), None, ()) if column and index else error


def to_numbers(texts: list[str]) -> Numbers:
    return reading.read(texts, "", lambda _: ("the number", ()))


def to_exact(text: str) -> Fraction:
    return to_numbers([text]).fractions()[0]


def to_floats(texts: list[str]) -> list[float]:
    return [checks.scalar("the number", to_exact(text)) if "/" in text else float(text) for text in texts]
