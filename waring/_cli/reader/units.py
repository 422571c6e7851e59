"""The unit of a column's numbers, as the places by which it moves their point: 2 for percentages."""

import re

from .amounts import is_amount, without_currency
from .grid import Row

UNITS = {"fraction": 0, "percent": 2, "permille": 3, "bp": 4}  # as --unit names them

_SPELLINGS = {
    2: r"(?<!\d)(?<!\d )%|(per|pro|pour|por)[ _-]?[cz]i?ent(o|s|age|ages|aje|ual)?|pct|p\.c|per 100",
    3: r"‰|(per|pro|pour|por)[ _-]?mil(le?)?|per[ _-](thousand|1[,. ]?000)",
    4: r"‱|b\.?ps?|basis[ _-]?(points?|punkte?)|per 10[,. ]?000",
    5: r"per 100[,. ]?000",
}
# A sign may touch a word, as in PD%, but a word must stand apart.
_UNITS = {
    places: re.compile(rf"(?:(?<![a-z])|(?![a-z]))(?:{spellings})(?:(?<!\w)|(?![a-z]|[,. ]?0))", re.IGNORECASE)
    for places, spellings in _SPELLINGS.items()
}
_UNIT_PLACE = re.compile(r"\([^()]++\)|\[[^][]++\]|(?<= )(?:in|per) \S++$|(?<!\d)\d++ ?%")
_NO_UNIT = re.compile(r"\W?(in )?(fractions?|decimals?|0 ?- ?1|[a-z])\W?", re.IGNORECASE)  # as in q(x)
_LONGEST = 1000  # characters of a cell that are searched


def places_in(text: str) -> int:
    """Those of the unit that the text mentions, or 0."""
    return next((places for places, unit in _UNITS.items() if unit.search(" ".join(text[:_LONGEST].split()))), 0)


def _places_alone(cell: str) -> int:
    """Those of a unit that is all that the cell holds, or 0."""
    bare = cell.strip("()[]").lower().removeprefix("in ").removesuffix(".")
    return next((places for places, unit in _UNITS.items() if unit.fullmatch(bare)), 0)


def is_row_of_units(row: Row, below: Row) -> bool:
    """Whether it holds no number, and has a unit or a currency above a number."""
    cells = (cell for cell, under in zip(row.cells, below.cells, strict=False) if cell and is_amount(under))
    is_unit = (_places_alone(cell) or not without_currency(cell).strip("()[]") for cell in cells)
    return not any(map(is_amount, row.cells)) and any(is_unit)


def of_column(header: Row, titles: list[Row], place: int) -> tuple[int, str]:
    """The places that a heading gives, or a unit that stands alone over or under it; and the text that gave them.

    With 0 places, the text is any that may be a unit, but is not known as one or may be meant for other columns.
    """
    heading, neighbor = header.at(place), titles[-1].at(place) if titles else ""
    if places := places_in(heading):
        return places, heading
    if places := _places_alone(neighbor):
        return places, neighbor
    words = [*_UNIT_PLACE.findall(heading[:_LONGEST]), *filter(_UNIT_PLACE.fullmatch, [neighbor])]
    # A title or a merged cell reaches over the empty cells to its right.
    reaching = [next(filter(None, row.cells[place::-1]), "") for row in titles]
    doubtful = [word for word in words if not _NO_UNIT.fullmatch(word)]
    return 0, next(iter([*doubtful, *filter(places_in, reaching)]), "")
