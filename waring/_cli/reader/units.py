"""The unit of a column's numbers, as the places by which it moves their point: 2 for percentages."""

import re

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
_UNIT_PLACE = re.compile(r"\([^()]++\)|\[[^][]++\]|(?<= )in \S++$|(?<!\d)\d++ ?%")
_NO_UNIT = re.compile(r"\W?(in )?(fractions?|decimals?|0 ?- ?1|[a-z])\W?", re.IGNORECASE)  # as in q(x)
_LONGEST = 1000  # characters of a cell that are searched


def places_in(text: str) -> int:
    """Those of the unit that the text mentions, or 0."""
    return next((places for places, unit in _UNITS.items() if unit.search(" ".join(text[:_LONGEST].split()))), 0)


def of_column(header: Row, above: list[Row], place: int) -> tuple[int, str]:
    """The places that a heading gives, or a unit that stands alone over it; and the text that gave them.

    With 0 places, the text is any that may be a unit, but is not known as one or may be meant for other columns.
    """
    heading = header.at(place)
    if places := places_in(heading):
        return places, heading
    if above:
        bare = above[-1].at(place).strip("()[]").lower().removeprefix("in ").removesuffix(".")
        if (places := places_in(bare)) and _UNITS[places].fullmatch(bare):
            return places, above[-1].at(place)
    # A title or a merged cell reaches over the empty cells to its right.
    reaching = [next(filter(None, row.cells[place::-1]), "") for row in above]
    doubtful = [word for word in _UNIT_PLACE.findall(heading[:_LONGEST]) if not _NO_UNIT.fullmatch(word)]
    return 0, next(iter([*doubtful, *filter(places_in, reaching)]), "")
