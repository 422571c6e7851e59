"""The columns of a table, with checks on its rows."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from ..._common import Array, checks
from ..._common.errors import located
from . import totals
from .amounts import is_amount, without_currency
from .cells import is_number
from .grid import BLOCK, Cells, Grid
from .header import Table, by_corner, by_name, by_numeral, by_shape, position
from .kinds import Origins
from .lines import Lines, fault
from .names import Test, named, one_of
from .numbers import Column
from .splitting import GAP, SPACE

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)
# The start of each word for a total, and its endings. A search for a fixed start is many times as quick as for \b.
_TOTAL_WORDS = {
    start: re.compile(rf"{start}(?<!\w{start})(?:{endings})\b")
    for start, endings in {
        "tota": "a*+le?s?",
        "subtota": "a*+le?s?",
        "sum": "me?|a|",
        "somme": "",
        "mean": "",
        "average": "",
        "gesamt": r"\w*+",
    }.items()
}
_UNIT = re.compile(
    r"(?<!\d)(?<!\d )%|(?<![a-z])(percent(age)?|pct|(?P<points>bps?|basis points))(?![a-z])", re.IGNORECASE
)
_LONGEST_NAME = 10_000  # characters of a header's cell that are searched for a unit


def _mentions_total(text: str) -> bool:
    text = text.lower()
    return any(start in text and word.search(text) for start, word in _TOTAL_WORDS.items())


def _first_total(rows: Grid) -> int | None:
    """The first row with a word for a total in it."""
    for start in range(0, len(rows), BLOCK):
        if _mentions_total(rows.text_of(start, start + BLOCK)):
            return next(i for i in range(start, len(rows)) if _mentions_total(rows.text_of(i, i + 1)))
    return None


def _has_percent(cells: Cells) -> bool:
    return ("%" in cells.text or "％" in cells.text) and any("%" in "".join(block) for _, block in cells.blocks())


def _survey(rows: Grid, width: int) -> tuple[Array, Array]:
    """Which columns hold anything, and which hold a number. It stops once two columns are seen to hold numbers."""
    filled, numeric = np.zeros((2, width), bool)
    first, end = int(rows.firsts[0]), int(rows.firsts[-1] + rows.widths[-1])
    for start in range(first, end, BLOCK):
        index = np.arange(start, min(start + BLOCK, end), dtype=rows.firsts.dtype)
        places = index - rows.firsts[np.searchsorted(rows.firsts, index, "right") - 1]
        is_open = ~numeric[places]
        places, cells = places[is_open], rows.cells[index[is_open]].tolist()
        filled[places[np.fromiter(map(bool, cells), bool)]] = True
        numeric[places[np.fromiter(map(is_number, cells), bool)]] = True
        if np.count_nonzero(numeric) > 1:
            filled[start + BLOCK - first : rows.widths[0]] = True  # the rest of a very wide first row
            break
    return filled, numeric


def _may_be_split(cell: str, following: str) -> bool:
    """Whether the comma between two cells may be inside one number."""
    return without_currency(cell).strip().isdecimal() and following[:1].isdecimal() and is_amount(f"{cell},{following}")


def _could_slide(rows: Grid, place: int) -> bool:
    """Whether the next column holds anything that would pass for a cell of this one."""
    passes = is_number if all(map(is_number, filter(None, rows.column(place)))) else is_amount
    return any(map(passes, rows.column(place + 1)))


def find_table(
    lines: Lines, column: str | None, delimiter: str | None, is_stream: bool, usual: Sequence[str] = ()
) -> Table:
    """The table in a text, by the surest sign of its header. One of the `usual` names may stand in for `column`."""
    delimiter = delimiter or lines.declared_delimiter
    if table := by_corner(lines, delimiter):
        return table
    if column is None:
        table = by_name(lines, one_of(usual), delimiter) if usual else None
    elif column.isdecimal():
        table = by_numeral(lines, column, delimiter)
    elif (table := by_name(lines, named(column), delimiter)) is None:
        top = next(iter(lines.sample))
        shown = checks.brief(lines.excerpt(top))
        raise ValueError(f"{lines.name} has no column named {checks.brief(column)}; line {top} is {shown}")
    return table or by_shape(lines, delimiter, column is None and not usual, is_stream)


class Sheet:
    """A table whose columns can be asked for. `notes` lists the guesses that the user should be told of.

    `kinds` are those of a worksheet's cells, if the table is from one.
    """

    def __init__(self, table: Table, name: str, decimal: str | None = None, kinds: Array | None = None) -> None:
        if not len(table.rows):
            raise ValueError(f"{name} holds no numbers below its header")
        self._table, self._name, self.notes = table, name, table.notes
        self._decimal, self._kinds = decimal, kinds
        self._labels = [] if table.header is None else table.header.cells
        self._width = int(table.rows.widths[0])
        if table.header is not None:
            self._width = next((i for i in range(len(self._labels), 0, -1) if self._labels[i - 1]), 1)
        self._rows_are_checked = False

    @property
    def headings(self) -> list[str]:
        return self._labels

    def _fault(self, row: int, problem: str) -> ValueError:
        return fault(self._name, self._table.rows.lines[row], problem)

    def _note(self, line: int, remark: str) -> None:
        if (note := f"{self._name}, line {line}: {remark}") not in self.notes:
            self.notes.append(note)

    def _names(self) -> str:
        """The first names in the header, for a message."""
        return f" ({', '.join(map(checks.brief, self._labels[:12]))})" if self._labels else ""

    def _only_place(self) -> int:
        """The position of the only column with numbers."""
        if len(self._labels) == 1:
            return 0
        filled, numeric = _survey(self._table.rows, max(self._table.rows.widths.max(), len(self._labels)))
        used = filled.copy()
        used[: len(self._labels)] |= np.fromiter(map(bool, self._labels), bool)
        if used.sum() <= 1 or (numeric.sum() == 1 and self._labels and (used == filled).all()):
            return int(np.argmax(numeric if numeric.any() else filled))
        raise self._fault(
            0,
            f"it is ambiguous which of the {used.sum()} columns{self._names()} to read; pass --column with its name, "
            "or with its number if there is no header",
        )

    def _places(self, is_name: Test) -> list[int]:
        matches = set(filter(is_name, set(self._labels)))
        return [i for i, cell in enumerate(self._labels) if cell in matches]

    def _place(self, name: str) -> int:
        header, labels, places = self._table.header, self._labels, self._places(named(name))
        places = [i for i in places if labels[i] == name] or places
        if header is not None and len(places) > 1:
            problem = f"the header is ambiguous: {len(places)} columns are named {checks.brief(name)}"
            raise fault(self._name, header.line, problem)
        if places:
            return places[0]
        if self._table.has_numbered_names or (place := position(name, self._table.rows.widths[0])) is None:
            raise ValueError(f"{self._name} has no column {checks.brief(name)} among its columns{self._names()}")
        return place

    def _check_widths(self, place: int) -> None:
        """Refuse a row in which the cell at `place` may have been shifted, or split."""
        rows, delimiter, width = self._table.rows, self._table.delimiter, max(self._width, place + 1)
        has_spare = rows.widths > width
        long = rows[has_spare]
        is_spoiled = long.rest(width).test(bool)
        # An empty cell at the end may have been pushed there, unless the header and every row end with one.
        if delimiter == "," and (is_past := long.widths > min(len(self._labels), rows.widths.min())).any():
            past = long[is_past]
            is_spoiled[is_past] |= np.fromiter(map(_may_be_split, past.column(place), past.column(place + 1)), bool)
        has_spare[has_spare] = is_spoiled
        # A short row may have lost any of its cells. That would go unseen if a number could slide into place.
        is_short = rows.widths < width
        if is_short.any() and delimiter not in (GAP, SPACE) and not _could_slide(rows, place):
            is_short = rows.widths <= place
        if (is_bad := has_spare | is_short).any():
            row = int(np.argmax(is_bad))
            cause = (
                "is a decimal comma, a thousands separator, or a space in a cell also the delimiter?"
                if has_spare[row]
                else "is a cell empty, or missing?"
            )
            raise self._fault(row, f"its count of cells is {rows.widths[row]}, not {width}; {cause}")

    def _check_rows(self) -> None:
        """Refuse a last row of totals, and point out rows that may be totals or missing."""
        rows = self._table.rows
        if len(rows) > 1 and any(map(_TOTAL.fullmatch, rows.cells_of(-1))):
            advice = totals.advice(self._table.with_totals is not None)
            raise self._fault(-1, f"this looks like a row of totals; {advice}, or if it is not one, rename it")
        doubtful = _first_total(rows)
        if doubtful is None and len(rows) > 1 and not all(rows[-1:].column(0)) and all(rows[:-1].column(0)):
            doubtful = -1  # the only row without a label
        if doubtful is not None:
            self._note(rows.lines[doubtful], "this may be a row of totals, but it was read as data")
        if self._width == 1 and len(gaps := np.flatnonzero(np.diff(rows.lines) > 1)):
            self._note(rows.lines[gaps[0] + 1], "the empty row above it was passed over; is a number missing there?")

    def _unit(self, place: int, cells: Cells) -> int:
        """The places by which the header says to move the point, unless the cells have percent signs of their own."""
        header = self._table.header
        if _has_percent(cells):
            bare = (i for i, cell in enumerate(cells) if "%" not in cell and cell not in ("0", "1") and is_number(cell))
            if (row := next(bare, None)) is not None:
                remark = "this number has no percent sign, though others do; it was read as it stands"
                self._note(self._table.rows.lines[row], remark)
        elif header is not None and (unit := _UNIT.search(header.at(place)[:_LONGEST_NAME])):
            places = 4 if unit["points"] else 2
            self._note(header.line, f"the numbers under {checks.brief(header.at(place))} were divided by {10**places}")
            return places
        return 0

    def _column_at(self, place: int) -> Column:
        self._check_widths(place)
        if not self._rows_are_checked:
            self._check_rows()
            self._rows_are_checked = True
        header, rows = self._table.header, self._table.with_totals or self._table.rows
        cells, heading = rows.column(place), "" if header is None else header.at(place)
        word, origins = "line", None
        if self._kinds is not None:
            columns = (rows.firsts + place) % self._kinds.shape[1]  # they differ where one row is read as a list
            word, origins = "cell", Origins(self._kinds[rows.lines - 1, columns], columns)
        unit = self._unit(place, cells[: len(self._table.rows)])
        column = Column(cells, f"{self._name}, {word}", rows.lines, unit, heading, self._decimal, origins)
        return dataclasses.replace(column[:-1], with_totals=column) if self._table.with_totals else column

    def column(self, name: str | None) -> Column:
        """The cells under a name or a number; for None, those of the only column that holds numbers."""
        return self._column_at(self._only_place() if name is None else self._place(name))

    def named_column(self, name: str, flag: str) -> Column:
        """As `column`; if there is none such, the error starts with the flag that named it."""
        try:
            place = self._place(name)
        except ValueError as error:
            raise located(error, flag, None, ()) from None
        return self._column_at(place)

    def usual_column(self, usual: Sequence[str], flag: str, required: bool) -> Column | None:
        """The cells under the only one of these names that the header has. `flag` is the way to name another."""
        places = self._places(one_of(usual))
        if len(places) > 1:
            first, second = (checks.brief(self._labels[place]) for place in places[:2])
            raise ValueError(f"{self._name}: it is ambiguous whether to read {first} or {second}; choose with {flag}")
        if required and not places:
            wanted = " or ".join(map(repr, usual[:3]))
            raise ValueError(
                f"{self._name} has no column such as {wanted} among its columns{self._names()}; name one with {flag}"
            )
        return self._column_at(places[0]) if places else None
