"""The tables in which a loan book's labels are looked up: the PDs of its ratings, and its sectors' correlations."""

import argparse
import dataclasses
import os
from collections.abc import Callable, Sequence

import numpy as np

from .._common import Array, arrays, checks, limits
from .._common.errors import described, located
from .reader import Column, Source, from_words

PD_NAMES = ("PD", "p", "probability", "prob", "default probability", "default prob", "probability of default")
_RATING_NAMES = ("rating", "grade")


def is_file(word: str) -> bool:
    """Whether --sector-correlation names a file, rather than a number."""
    try:
        from_words([word], "--sector-correlation, number", may_be_list=False).floats()
    except ValueError as error:
        if not os.path.exists(word):
            raise ValueError(f"{error}, and no file has that name") from None
        return True
    return False


def _options_for(options: argparse.Namespace, path: str, sheet: str | None, sheet_flag: str) -> argparse.Namespace:
    """Of the flags that describe the book's file, only --encoding and --unit hold for another."""
    layout = {"column": None, "delimiter": None, "decimal": None, "skip_totals": False}
    return argparse.Namespace(**vars(options) | layout | {"file": path, "sheet": sheet, "sheet_flag": sheet_flag})


def _first_place(source: Source) -> int:
    """That of a table's first column. Empty ones may stand to its left."""
    sheet = source.sheet
    return next((place for place in range(sheet.width) if any(sheet.table.rows.column(place))), 0)


def _rows_by_key(labels: Column) -> dict[str, int]:
    """The row of each label in a table, which must have it once."""
    rows: dict[str, int] = {}
    for row, key in enumerate(labels.labels()):
        if rows.setdefault(key, row) != row:
            raise ValueError(f"{labels.where(row)}: {checks.brief(labels.texts()[row])} is on an earlier row too")
    return rows


def _looked_up(wanted: Column, rows: dict[str, int], what: str, table: str) -> Array:
    """The table's row for each loan."""
    found = np.array([rows.get(key, -1) for key in wanted.labels()], np.intp)
    if found.min() < 0:
        loan = int(found.argmin())
        raise ValueError(f"{wanted.where(loan)}: the {what} {checks.brief(wanted.texts()[loan])} is not in {table}")
    return found


def probabilities_of_ratings(
    book: Source, options: argparse.Namespace, ratings: Column, stage: Callable[[str], None]
) -> Array:
    """Each loan's PD. The table's columns have usual names; or else there are two, with the ratings first."""
    names = [*_RATING_NAMES, ratings.heading or "rating"]
    own_options = _options_for(options, options.ratings, options.ratings_sheet, "--ratings-sheet")
    source = Source(own_options, stage, [*names, *PD_NAMES])
    sheet, first, advice = source.sheet, _first_place(source), "the header, by renaming one of them"
    try:
        labels = sheet.usual_column(names, advice)
        column = sheet.usual_column(PD_NAMES, advice)
        if column is None and sheet.width != first + 2:
            raise ValueError(f"{sheet.name} needs a column named PD, or just two columns: the ratings and their PDs")
        source.columns["PD"] = column = source.shares(column or sheet.column_at(first + 1), is_main=True)
        p = arrays.probabilities("PD", column.floats())
        rows = _rows_by_key(labels or sheet.column_at(first))
    except ValueError as error:
        raise source.locate(error) from None
    finally:
        book.notes += source.notes
    book.unused_units &= source.unused_units
    return p[_looked_up(ratings, rows, "rating", sheet.name)]


def _entries(column: Column) -> Array:
    """A column of the matrix, with NaN for an empty cell."""
    column = dataclasses.replace(column, places=0)  # its heading is a sector's name, even if that is BP
    is_filled = column.cells.test(bool)
    entries = np.full(len(is_filled), np.nan)
    entries[is_filled] = column[is_filled].floats()
    return entries


class Correlations:
    """A matrix with the sectors' names above it and in its first column. `places` has each loan's row in `values`.

    An empty cell takes the value across the diagonal, so a triangle is enough.
    """

    def __init__(
        self, book: Source, options: argparse.Namespace, sectors: list[str], stage: Callable[[str], None]
    ) -> None:
        path, tab = options.sector_correlation, options.sector_sheet
        source = Source(_options_for(options, path, tab, "--sector-sheet"), stage, sectors)
        sheet, first = source.sheet, _first_place(source)
        labels = sheet.column_at(first, may_be_short=True)
        self._file, self._names = sheet.name, labels.texts()
        checks.limit(f"the number of sectors in {sheet.name}", len(self._names), limits.SECTORS)
        self.places = _looked_up(book.columns["sectors"], _rows_by_key(labels), "sector", sheet.name)
        order = self._order_of_columns(sheet.headings[first + 1 : sheet.width], labels.labels())
        self._columns = [sheet.column_at(first + 1 + place, may_be_short=True) for place in order]
        given = np.transpose(list(map(_entries, self._columns)))
        self._is_empty = np.isnan(given)
        self.values = np.where(self._is_empty, given.T, given)
        if (is_missing := np.isnan(self.values)).any():
            entry = self._entry(*checks.first_index(is_missing))
            raise ValueError(f"{entry} is missing, on both sides of the diagonal")
        book.notes += source.notes

    def _order_of_columns(self, headings: Sequence[str], row_keys: list[str]) -> list[int]:
        """For each row, the place among the headings of the same sector."""
        keys = from_words(list(headings), "", may_be_list=False).folded()
        if sorted(keys) != sorted(row_keys):
            raise ValueError(
                f"{self._file}: the header must name the same sectors as the first column, each once, "
                f"but it has {checks.brief(headings)} for {checks.brief(self._names)}"
            )
        return [keys.index(key) for key in row_keys]

    def _entry(self, i: int, j: int) -> str:
        """The cell that gave values[i, j], and its sectors."""
        if self._is_empty[i, j] and not self._is_empty[j, i]:
            i, j = j, i
        pair = f"{checks.brief(self._names[i])} and {checks.brief(self._names[j])}"
        return f"{self._columns[j].where(i)}: the correlation of {pair}"

    def locate(self, error: ValueError) -> ValueError:
        """The library knows neither the matrix's file, nor the sectors by anything but their rows in it."""
        argument, index = getattr(error, "argument", None), getattr(error, "index", ())
        if argument == "sectors" and index:  # all are in the matrix, so the fault is a borrower's
            name = checks.brief(self._names[self.places[index[0]]])
            problem = f"this loan is in the sector {name}, but an earlier one of the same borrower is not"
            return described(ValueError(problem), argument, index)
        if argument == "sector_correlation" and index:
            return ValueError(str(error).replace(f"{checks.element(argument, index)} =", f"{self._entry(*index)} is"))
        return located(error, self._file, None, ()) if argument == "sector_correlation" else error
