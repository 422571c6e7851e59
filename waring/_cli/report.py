"""`waring portfolio`: a loan book's report, its contributions and its picture."""

import argparse
import csv
import functools
import io
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._common import Array
from . import messages
from .book import Book
from .table import aligned

_DEFAULT_LEVELS = [0.99, 0.999]
_LARGEST = 10
_LONGEST_NAME = 60  # characters, in a table
_CHUNK = 10_000
_table = functools.partial(aligned, numbers_right=True)


def _as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula, and that cannot drive a terminal."""
    shown = messages.printable(name)
    return f"'{shown}" if shown.lstrip().startswith(("=", "+", "-", "@")) else shown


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
        self._largest = list(zip(book.names(order), shares[order].tolist(), strict=True))
        self._sectors: list[tuple[str, float]] = []
        if book.sectors is not None:
            sums = np.bincount(book.sectors.codes, shares)
            self._sectors = [(book.sectors.names[i], float(sums[i])) for i in np.argsort(-sums, kind="stable")]

    def _rounded(self, amount: float) -> str:
        """To about the digits that `tol` vouches for."""
        return f"{float(f'{amount:.{self._digits}g}'):,.15g}"

    def _totals(self) -> dict[str, float]:
        book = self._book
        exposure, expected_loss = float(book.exposures.sum()), book.portfolio.expected_loss
        return {"loans": len(book.p), "exposure": exposure, "expected_loss": expected_loss}

    def _json(self) -> Iterator[str]:
        report: dict[str, Any] = self._totals()
        report |= {"levels": self._levels, "value_at_risk": self._value_at_risk, "expected_shortfall": self._shortfall}
        report["largest_contributors"] = [{"name": name, "contribution": share} for name, share in self._largest]
        if self._sectors:
            report["sectors"] = [{"name": name, "contribution": share} for name, share in self._sectors]
        if self._book.borrowers is not None:
            report["borrowers"] = len(self._book.borrowers.names)
        if self._book.tab:
            report["sheet"] = self._book.tab
        yield json.dumps(report) + "\n"

    def _csv(self) -> Iterator[str]:
        totals = self._totals()
        yield ",".join(["level", "value_at_risk", "expected_shortfall", *totals]) + "\n"
        for row in zip(self._levels, self._value_at_risk, self._shortfall, strict=True):
            yield ",".join(map(str, [*row, *totals.values()])) + "\n"

    def _shares(self, title: str, contributions: list[tuple[str, float]]) -> Iterator[str]:
        level = max(self._levels)
        whole = float(self._contributions[level].sum()) or 1
        yield f"\n{title} to the shortfall at {level}\n"
        yield from _table(
            [[_as_text(name)[:_LONGEST_NAME], self._rounded(x), f"{x / whole:.1%}"] for name, x in contributions]
        )

    def _tables(self) -> Iterator[str]:
        book, totals = self._book, self._totals()
        rows = [["loans", f"{len(book.p):,}"]]
        for name, labels in {"borrowers": book.borrowers, "sectors": book.sectors}.items():
            if labels is not None:
                rows.append([name, f"{len(labels.names):,}"])
        for name in ("exposure", "expected_loss"):
            amount = totals[name]
            rows.append([name.replace("_", " "), f"{amount:,.2f}" if amount >= 100 else f"{amount:.6g}"])
        if book.tab:
            rows.append(["sheet", messages.printable(book.tab)])
        yield from _table(rows)
        yield "\n"
        answers = zip(self._levels, self._value_at_risk, self._shortfall, strict=True)
        cells = [[str(level), *map(self._rounded, amounts)] for level, *amounts in answers]
        yield from _table([["level", "value at risk", "expected shortfall"], *cells])
        yield from self._shares("the largest contributors", self._largest)
        if self._sectors:
            yield from self._shares("the sectors' contributions", self._sectors)

    def text(self, form: str) -> Iterator[str]:
        return {"json": self._json, "csv": self._csv, "table": self._tables}[form]()

    def contributions(self) -> Iterator[bytes]:
        """CSV, with a row for each loan."""
        book = self._book
        columns: dict[str, Array] = {"exposure": book.exposures, "pd": book.p, "expected_loss": book.p * book.losses}
        columns |= {f"contribution_{level}": shares for level, shares in self._contributions.items()}
        yield ",".join(["name", *columns]).encode() + b"\n"
        for start in range(0, len(book.p), _CHUNK):
            names = map(_as_text, book.names(np.arange(start, min(start + _CHUNK, len(book.p)))))
            numbers = (column[start : start + _CHUNK].tolist() for column in columns.values())
            # Every name is quoted, so that no spreadsheet splits one at a semicolon and finds a formula.
            csv.writer(chunk := io.StringIO(), lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
                zip(names, *numbers, strict=True)
            )
            yield chunk.getvalue().encode()

    def draw(self, axes: Any, log: bool) -> None:
        self._book.portfolio.plot(axes, levels=self._levels, log=log)
