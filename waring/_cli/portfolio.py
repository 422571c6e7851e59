"""`waring portfolio`: from the columns of a loan book to its report, its contributions and its picture."""

import argparse
import csv
import functools
import io
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import credit
from .._common import Array, arrays, checks
from . import messages
from .reader import PD_NAMES, Column, Source, from_words
from .table import aligned

_EXPOSURE_NAMES = ("EAD", "exposure", "exposure at default")
_LGD_NAMES = ("LGD", "loss given default")
_NAME_NAMES = ("name", "obligor", "borrower", "counterparty")
_ABOUT_LGD = re.compile("lgd|given default|recovery", re.IGNORECASE)
_DEFAULT_LEVELS = [0.99, 0.999]
_LARGEST = 10
_CHUNK = 10_000
_table = functools.partial(aligned, numbers_right=True)


def _number(flag: str, word: str) -> float:
    return float(from_words([word], f"{flag}, number", may_be_list=False).floats()[0])


def _as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula, and that cannot drive a terminal."""
    shown = messages.printable(name)
    return f"'{shown}" if shown.lstrip().startswith(("=", "+", "-", "@")) else shown


def _check_no_lgd(source: Source) -> None:
    """Before a default is taken to lose everything, look for a column that says otherwise."""
    for heading in source.headings:
        if _ABOUT_LGD.search(heading):
            raise ValueError(
                f"there is no column named LGD, but there is {checks.brief(heading)}. If it is the loss given default, "
                "name it with --lgd-column. Otherwise add a column LGD, which is 1 - recovery, or give --lgd"
            )
    source.notes.append("warning: no LGD column, so a default loses the whole exposure (see --lgd and --lgd-column)")


class Book:
    """The loans of a file, as the library's `Portfolio`."""

    def __init__(self, source: Source, options: argparse.Namespace) -> None:
        used: list[str] = []

        def find(
            what: str, argument: str, value: str | None, usual: tuple[str, ...], flag: str, required: bool = False
        ) -> Any:
            column: Column | None = source.find(argument, value, usual, flag, required) if value or usual else None
            if column is not None:
                used.append(f"{what} from {column.heading or value!r}")
            return column

        p = find("PD", "p", options.column, tuple(PD_NAMES), "--pd-column", True).floats()
        exposures = find("exposure", "exposure", options.exposure_column, _EXPOSURE_NAMES, "--exposure-column", True)
        amounts = source.amounts(exposures, is_strict=True)
        self.exposures = arrays.within("exposure", amounts, 0, 1e300, "an amount of 0 or more")
        if options.lgd is not None:
            lgd: Any = _number("--lgd", options.lgd)
        elif (shares := find("LGD", "LGD", options.lgd_column, _LGD_NAMES, "--lgd-column")) is not None:
            lgd = shares.floats()
            if 0 < lgd.max() <= 0.01:
                source.notes.append("warning: no LGD is above 1%; if 0.45 means 45%, take the % out of the header")
            if "recovery" in shares.heading.lower():
                source.notes.append(f"warning: {checks.brief(shares.heading)} was read as LGD, which is 1 - recovery")
        else:
            _check_no_lgd(source)
            lgd = 1.0
        self.losses = self.exposures * arrays.within("LGD", lgd, 0, 1, "a share, in [0, 1]", percent=True)
        rho = find("rho", "rho", options.rho_column, (), "--rho-column")
        sectors = find("sectors", "sectors", options.sector_column, (), "--sector-column")
        names = find("names", "names", options.name_column, _NAME_NAMES, "--name-column")
        source.notes.append(", ".join(used))
        self.p, self._names = p, None if names is None else names.texts()
        self.portfolio = credit.Portfolio(
            p,
            self.losses,
            _number("--rho", options.rho) if rho is None else rho.floats(),
            sectors=None if sectors is None else np.array(sectors.texts(), object),
            sector_correlation=None if sectors is None else _number("--sector-correlation", options.sector_correlation),
            tol=options.tol,
            workers=-1,
        )

    def name(self, i: int) -> str:
        return self._names[i] if self._names and self._names[i] else f"loan {i + 1}"


class Report:
    def __init__(self, book: Book, options: argparse.Namespace, stage: Callable[[str], None]) -> None:
        self._book, self._levels = book, options.levels or _DEFAULT_LEVELS
        self._digits = int(np.clip(np.ceil(-np.log10(options.tol)) + 1, 3, 15))
        answers, self._contributions = [], {}
        for level in self._levels:
            stage(f"computing the level {level:g}")
            answers.append((book.portfolio.value_at_risk(level), book.portfolio.expected_shortfall(level)))
        for level in self._levels if options.contributions else [max(self._levels)]:
            stage(f"computing contributions at {level:g}")
            self._contributions[level] = book.portfolio.contributions(level)
        self._value_at_risk, self._shortfall = np.transpose(answers).tolist()
        shares = self._contributions[max(self._levels)]
        order = np.argsort(-shares, kind="stable")[:_LARGEST]
        self._largest = [(book.name(i), float(shares[i])) for i in order.tolist()]

    def _rounded(self, amount: float) -> str:
        """To about the digits that `tol` vouches for."""
        return f"{float(f'{amount:.{self._digits}g}'):,.15g}"

    def text(self, form: str) -> Iterator[str]:
        book = self._book
        totals = {
            "loans": len(book.p),
            "exposure": float(book.exposures.sum()),
            "expected_loss": book.portfolio.expected_loss,
        }
        rows = list(zip(self._levels, self._value_at_risk, self._shortfall, strict=True))
        if form == "json":
            columns = dict(zip(("levels", "value_at_risk", "expected_shortfall"), zip(*rows, strict=True), strict=True))
            largest = [{"name": name, "contribution": share} for name, share in self._largest]
            yield json.dumps({**totals, **columns, "largest_contributors": largest}) + "\n"
        elif form == "csv":
            yield ",".join(["level", "value_at_risk", "expected_shortfall", *totals]) + "\n"
            yield from (",".join(map(str, [*row, *totals.values()])) + "\n" for row in rows)
        else:
            shown = [f"{len(book.p):,}", *(f"{x:,.2f}" if x >= 100 else f"{x:.6g}" for x in list(totals.values())[1:])]
            yield from _table([[name.replace("_", " "), x] for name, x in zip(totals, shown, strict=True)])
            yield "\n"
            cells = [[str(level), *map(self._rounded, amounts)] for level, *amounts in rows]
            yield from _table([["level", "value at risk", "expected shortfall"], *cells])
            yield f"\nthe largest contributors to the shortfall at {max(self._levels)}\n"
            whole = sum(self._contributions[max(self._levels)]) or 1
            yield from _table(
                [[_as_text(name)[:60], self._rounded(x), f"{x / whole:.1%}"] for name, x in self._largest]
            )

    def contributions(self) -> Iterator[bytes]:
        """CSV, with a row for each loan."""
        book = self._book
        columns: dict[str, Array] = {"exposure": book.exposures, "pd": book.p, "expected_loss": book.p * book.losses}
        columns |= {f"contribution_{level}": shares for level, shares in self._contributions.items()}
        yield ",".join(["name", *columns]).encode() + b"\n"
        for start in range(0, len(book.p), _CHUNK):
            names = map(_as_text, map(book.name, range(len(book.p))[start : start + _CHUNK]))
            numbers = (column[start : start + _CHUNK].tolist() for column in columns.values())
            # Every name is quoted, so that no spreadsheet splits one at a semicolon and finds a formula.
            csv.writer(chunk := io.StringIO(), lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
                zip(names, *numbers, strict=True)
            )
            yield chunk.getvalue().encode()

    def draw(self, axes: Any, log: bool) -> None:
        self._book.portfolio.plot(axes, levels=self._levels, log=log)
