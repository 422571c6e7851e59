"""Rows of totals that their labels or their amounts give away."""

import contextlib
import math
import re

import numpy as np

from ..._common import Array
from .grid import Grid
from .numbers import Column

ADVICE = "delete it, or use --skip-totals, which leaves out one row only"
LABEL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)
_WORDS = ("totaa?le?s?", "subtotaa?le?s?", "sum(me?|a)?", "somme", "mean", "average", r"gesamt\w*")
_ROUNDING = 0.005  # of a total, whose parts were rounded one by one
_LONG_TABLE = 10  # rows, whose sum the next one does not equal by chance


def first_mention(rows: Grid) -> int | None:
    """The first row with a word for a total in it."""
    spans = rows.joined(0)
    text = spans.text[: spans.ends[-1]].replace("İ", "I").lower()  # only that letter would change its length
    # A search that starts with fixed letters is many times as quick as one that starts with \b.
    patterns = (re.compile(rf"{word[:3]}(?<!\w...){word[3:]}\b") for word in _WORDS if word[:3] in text)
    offsets = [word.start() for pattern in patterns if (word := pattern.search(text, spans.starts[0]))]
    return int(np.searchsorted(spans.starts, min(offsets), "right")) - 1 if offsets else None


def doubt(amounts: Array, column: Column) -> tuple[str, bool] | None:
    """Why the rows may not be the single items that they were read as, and whether that is all but certain."""
    if not 0 <= amounts.min() <= amounts.max() <= 1e300:  # the library will refuse them
        return None
    whole, row = float(amounts.sum()), int(amounts.argmax())
    if column.with_totals is not None:
        total = whole
        with contextlib.suppress(ValueError):  # a row of totals need not have a number in every column
            total = column.with_totals.amounts()[-1]
        if not math.isclose(total, whole, rel_tol=_ROUNDING):
            return (
                f"{column.with_totals.where(-1)}: this was left out as the total, but it is {total:,.10g} and the rows "
                f"above add up to {whole:,.10g}; delete any rows of subtotals or averages, or drop --skip-totals"
            ), True
    if len(amounts) > 2 and whole > 0 and math.isclose(amounts[row], whole - amounts[row], rel_tol=_ROUNDING):
        problem = f"{column.where(row)}: this amount is the sum of all the others, as in a row of totals"
        if row == len(amounts) - 1 >= _LONG_TABLE:
            return f"{problem}; {ADVICE}; if it is not one, move it up", True
        return f"{problem}, but it was read as data", False
    return None
