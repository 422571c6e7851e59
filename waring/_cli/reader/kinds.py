"""What a workbook knows of a cell, beyond its text."""

import enum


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
