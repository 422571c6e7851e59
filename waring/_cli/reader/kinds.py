"""What a workbook knows of a cell, beyond its text: its kind, and its address."""

import enum
import string
from dataclasses import dataclass

from ..._common import Array


class Kind(enum.IntEnum):
    TEXT = 0
    NUMBER = 1
    DATE = 2
    BOOLEAN = 3
    ERROR = 4
    UNCALCULATED = 5


WITHOUT_VALUE = [Kind.ERROR, Kind.UNCALCULATED]
# Why a cell of each kind is no number.
PROBLEMS = {
    Kind.DATE: "is a date or a time, not a number",
    Kind.BOOLEAN: "is a truth value, not a number",
    Kind.ERROR: "is an error value; mend it in the workbook",
    Kind.UNCALCULATED: "stands for a formula whose value was not saved; recalculate the workbook, and save it",
}


@dataclass
class Origins:
    """For each of some cells of a sheet, its kind and the place of its column."""

    kinds: Array
    columns: Array

    def __getitem__(self, which: slice | Array) -> "Origins":
        return Origins(self.kinds[which], self.columns[which])


def letters(place: int) -> str:
    """A, B, ..., Z, AA, ... for 0, 1, ..."""
    return (letters(place // 26 - 1) if place >= 26 else "") + string.ascii_uppercase[place % 26]
