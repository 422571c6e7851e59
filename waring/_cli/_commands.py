"""The subcommands: from numbers as text to a law."""

import argparse
import decimal
import math
import re
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _budget, _checks, _limits, _numbers, credit, independent
from .._checks import Array
from .._diagnose import Diagnostics, diagnose
from .._laws import pmf
from ._cells import Column, is_number, is_one_or_two, tidy
from ._decoding import decode
from ._sheet import Sheet

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _from_words(words: list[str], place: str) -> Column:
    cells: list[str] = []
    for word in map(tidy, words):
        if len(words) == 1 and is_one_or_two(word):
            raise ValueError(f"{word!r} is ambiguous: write one number with a point, or two with a space between")
        listed = not is_number(word.rstrip(",")) and word.rstrip(",")
        cells += re.split(r"\s*[,;]\s*|\s+", listed) if listed else [word.rstrip(",")]
    return Column(cells, place, list(range(1, len(cells) + 1)))


def _read_sheet(options: argparse.Namespace) -> Sheet:
    is_stream = options.file in (None, "-")
    if is_stream:
        if sys.stdin is None or (options.file is None and sys.stdin.isatty()):
            raise ValueError("no numbers were given: pass them as arguments, with --file, or on standard input")
        name, data = "standard input", sys.stdin.buffer.read(_limits.FILE_BYTES + 1)
    else:
        with open(options.file, "rb") as file:
            name, data = options.file, file.read(_limits.FILE_BYTES + 1)
    _checks.limit(f"the size in bytes of {name}, at least,", len(data), _limits.FILE_BYTES, _limits.USE_PYTHON)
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
        return _floats(self._columns[name].numbers(whole=name == "weights"))

    def locate(self, message: str) -> str:
        """Say where the element that a message of the library names came from."""
        match = re.match(r"(\w+)\[(\d+)\]", message)
        if match and match[1] in self._columns and int(match[2]) < len(self._columns[match[1]].cells):
            return f"{self._columns[match[1]].where(int(match[2]))}: {message}"
        return message


def _exact(text: str) -> Fraction:
    return _numbers.read([text], lambda _: "the number").fractions()[0]


def _floats(texts: list[str]) -> list[float]:
    return [_checks.scalar("the number", _exact(text)) if "/" in text else float(text) for text in texts]


def _short_decimals(texts: list[str], options: argparse.Namespace) -> str | None:
    """A warning, if the last digits of decimals that were taken as exact could move the law by more than tol."""
    n = len(texts) - 1 if options.n is None else options.n
    units = np.full(min(len(texts), n + 1), -np.inf)
    errors = _numbers.read(texts[: n + 1], str).errors
    for j, text in enumerate(texts[1 : n + 1], 1):
        if re.search(r"[.e]", text) and errors[j] == _numbers.EXACT:
            exponent = int(decimal.Decimal(text).as_tuple().exponent)
            units[j] = exponent * math.log2(10) + options.from_log * float(text) / math.log(2)
    moved = float(np.logaddexp2.reduce(_budget.log_choose(n, len(units)) + np.arange(len(units)) + units))
    if options.uncertainty is not None or not moved > math.log2(options.tol):
        return None
    return (
        f"warning: the short decimals were taken as exact, but one unit in their last digits could move the law by "
        f"{_numbers.power_text(moved)}, more than tol = {options.tol:g}. If they are rounded, give more digits or "
        "--uncertainty; if they are exact, --uncertainty 0 says so."
    )


def _moments(source: Source, options: argparse.Namespace) -> Array | Diagnostics:
    shared = {name: getattr(options, name) for name in ("n", "complement", "from_log", "uncertainty", "tol")}
    result: Array | Diagnostics
    if options.diagnose:
        result = diagnose(source.numbers, **shared)
    else:
        result = pmf(source.numbers, method=options.method, precision=options.precision, **shared)
    if warning := _short_decimals(source.numbers, options):
        source.notes.append(warning)
    return result


def _independent(source: Source, options: argparse.Namespace) -> Array:
    p: list[Any] = _floats(source.numbers)
    for i, text in enumerate(source.numbers):
        if 1 - 1e-4 < p[i] <= 1:  # here a double would lose digits of 1 - p
            p[i] = _exact(text)
    weights = source.extra("weights", options.weights, options.weights_column)
    return independent.pmf(p, weights=weights, method=options.method)


def _credit(source: Source, options: argparse.Namespace) -> Array:
    p = _floats(source.numbers)
    if options.n is not None and len(p) != 1:
        raise ValueError(f"with -n the names share one default probability, but {len(p)} were given")
    rho = None if options.rho is None else _floats(Column([tidy(options.rho)], "--rho, number", [1]).numbers())[0]
    loading = source.extra("loading", options.loading and [options.loading], options.loading_column)
    shared: dict[str, Any] = {
        "n": options.n,
        "weights": source.extra("weights", options.weights, options.weights_column),
    }
    shared |= {} if options.tol is None else {"tol": options.tol}
    names = p if options.n is None else p[0]
    if options.df_market is None and options.df_name is None:
        return credit.gaussian_copula(names, rho, loading=loading, **shared)
    if rho is None:
        raise ValueError("--df-market and --df-name need --rho, not loadings")
    return credit.student_copula(names, rho, df_market=options.df_market, df_name=options.df_name, **shared)


COMMANDS: dict[str, Callable[[Source, argparse.Namespace], Array | Diagnostics]] = {
    "moments": _moments,
    "independent": _independent,
    "credit": _credit,
}
