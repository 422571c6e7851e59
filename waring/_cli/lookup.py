"""The tables in which a loan book's labels are looked up: the PDs of its ratings, and its sectors' correlations."""

import argparse
import os
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .._common import Array, arrays, checks, limits
from .._common.errors import described, located
from .reader import PD_NAMES, Column, Source, from_words

_RATING_NAMES = ("rating", "grade")
_PAIR = re.compile(r"the sectors (\d+) and (\d+)")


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
    sheet, advice = source.sheet, "the header, by renaming one of them"
    try:
        labels = sheet.usual_column(names, advice)
        column = sheet.usual_column(PD_NAMES, advice)
        if column is None and sheet.width != 2:
            raise ValueError(f"{sheet.name} needs a column named PD, or just two columns: the ratings and their PDs")
        source.columns["PD"] = column = source.shares(column or sheet.column_at(1), is_main=True)
        p = arrays.probabilities("PD", column.floats())
        rows = _rows_by_key(labels or sheet.column_at(0))
    except ValueError as error:
        raise source.locate(error) from None
    finally:
        book.notes += source.notes
    book.unused_units &= source.unused_units
    return p[_looked_up(ratings, rows, "rating", sheet.name)]


class Correlations:
    """A matrix with the sectors' names above it and in its first column. `places` has each loan's row in `values`."""

    def __init__(
        self, book: Source, options: argparse.Namespace, sectors: list[str], stage: Callable[[str], None]
    ) -> None:
        path, tab = options.sector_correlation, options.sector_sheet
        source = Source(_options_for(options, path, tab, "--sector-sheet"), stage, sectors)
        sheet, labels = source.sheet, source.sheet.column_at(0)
        self._file, self._names = sheet.name, labels.texts()
        checks.limit(f"the number of sectors in {sheet.name}", len(self._names), limits.SECTORS)
        self.places = _looked_up(book.columns["sectors"], _rows_by_key(labels), "sector", sheet.name)
        order = self._order_of_columns(sheet.headings[1 : sheet.width], labels.labels())
        self.values = np.transpose([sheet.column_at(1 + place).floats() for place in order])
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

    def locate(self, error: ValueError) -> ValueError:
        """If the library blames the matrix, add its file. It knows the sectors only by number, so name them."""
        fields = vars(error)
        if fields.get("argument") != "sector_correlation":
            return error
        problem = _PAIR.sub(lambda pair: self._pair(map(int, pair.groups())), fields["problem"])
        place = f"{self._file}, for {self._pair(fields['index'])}" if fields["index"] else self._file
        return located(described(ValueError(problem), **fields["remedy"]), place, None, ())

    def _pair(self, rows: Iterable[int]) -> str:
        return "the sectors " + " and ".join(checks.brief(self._names[row]) for row in rows)
