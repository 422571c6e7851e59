"""The tables in which a loan book's labels are looked up: the PDs of its ratings, and its sectors' correlations."""

import argparse
from collections.abc import Callable

import numpy as np

from .._common import Array, arrays, checks
from .reader import PD_NAMES, Column, Source

_RATING_NAMES = ("rating", "grade")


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
