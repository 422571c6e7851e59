"""The columns of a table, in text as people save it."""

import itertools
import re

from ..._common import checks
from .cells import Column, is_number
from .decoding import fold
from .header import by_name, by_shape, label
from .lines import GAP, SPACE, Lines, Row

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)
_TOTAL_WORD = re.compile(r"\b((sub)?tota+le?s?|sum(me?|a)?|somme|mean|average|gesamt\w*)\b", re.IGNORECASE)
_UNIT = re.compile(
    r"(?<!\d)(?<!\d )%|(?<![a-z])(percent(age)?|pct|(?P<points>bps?|basis points))(?![a-z])", re.IGNORECASE
)


class Sheet:
    """A table in a text file. `notes` lists the guesses that the user should be told of."""

    def __init__(self, text: str, name: str, column: str | None, delimiter: str | None, is_stream: bool) -> None:
        self._lines = lines = Lines(text, name)
        delimiter = delimiter or lines.declared_delimiter
        table = None if column is None else by_name(lines, column, delimiter)
        if table is None and column is not None and not column.isdecimal():
            shown = checks.brief(lines[lines.top[0]])
            raise ValueError(f"{name} has no column named {column!r}; line {lines.top[0]} is {shown}")
        self._table = table or by_shape(lines, delimiter, column is None, is_stream)
        self.notes = self._table.notes
        if not self._table.rows:
            raise ValueError(f"{name} holds no numbers below its header")

    def _only_place(self) -> int:
        """The position of the only column with numbers."""
        header, rows = self._table.header, self._table.rows
        if header is not None and len(header.cells) == 1:
            return 0
        filled = {place for row in rows for place, cell in enumerate(row.cells) if cell}
        numeric = {place for row in rows for place, cell in enumerate(row.cells) if is_number(cell)}
        named = set() if header is None else {place for place, cell in enumerate(header.cells) if cell}
        if len(filled | named) <= 1 or (len(numeric) == 1 and header is not None and named <= filled):
            return min(numeric or filled or {0})
        names = "" if header is None else f" ({', '.join(map(checks.brief, header.cells[:12]))})"
        raise self._lines.fault(
            rows[0].line,
            f"it is ambiguous which of the {len(filled | named)} columns{names} to read; pass --column with its name, "
            "or with its number if there is no header",
        )

    def _place(self, name: str) -> int:
        header = self._table.header
        labels = [] if header is None else header.cells
        places = [i for i, cell in enumerate(labels) if label(cell) == fold(name)]
        places = [i for i in places if labels[i] == name] or places
        if header is not None and len(places) > 1:
            raise self._lines.fault(header.line, f"the header is ambiguous: {len(places)} columns are named {name!r}")
        if places:
            return places[0]
        if name.isdecimal() and 0 < int(name[:9]) <= len(self._table.rows[0].cells):
            return int(name) - 1
        raise ValueError(f"{self._lines.name} has no column {name!r}")

    def _check_widths(self, place: int, width: int) -> None:
        """Refuse a row in which the cell at `place` may have been shifted, or split."""
        rows, delimiter = self._table.rows, self._table.delimiter
        # A short row may have lost any of its cells. That would go unseen if a number could slide into place.
        may_slide = delimiter in (GAP, SPACE) or any(is_number(row.at(place + 1)) for row in rows)
        for row in rows:
            is_split = delimiter == "," and row.at(place).isdecimal() and row.at(place + 1)[:1].isdecimal()
            spare = len(row.cells) > width and (is_split or any(row.cells[width:]))
            if spare or len(row.cells) <= place or (may_slide and len(row.cells) < width):
                cause = (
                    "is a decimal comma, or a space in a cell, also the delimiter?"
                    if spare
                    else "is a cell empty, or missing?"
                )
                raise self._lines.fault(row.line, f"its count of cells is {len(row.cells)}, not {width}; {cause}")

    def _note(self, row: Row, remark: str) -> None:
        if (note := f"{self._lines.name}, line {row.line}: {remark}") not in self.notes:
            self.notes.append(note)

    def _check_rows(self, width: int) -> None:
        """Refuse a last row of totals, and point out rows that may be totals or missing."""
        rows = self._table.rows
        if len(rows) > 1 and any(map(_TOTAL.fullmatch, rows[-1].cells)):
            raise self._lines.fault(rows[-1].line, "this looks like a row of totals; remove it, or rename it")
        doubtful = (row for row in rows if _TOTAL_WORD.search(" ".join(row.cells)))
        unlabelled = not rows[-1].at(0) and len(rows) > 1 and all(row.at(0) for row in rows[:-1])
        if row := next(doubtful, rows[-1] if unlabelled else None):
            self._note(row, "this may be a row of totals, but it was read as data")
        if width == 1 and (row := next((b for a, b in itertools.pairwise(rows) if b.line > a.line + 1), None)):
            self._note(row, "the empty row above it was passed over; is a number missing there?")

    def column(self, name: str | None) -> Column:
        """The cells under a name or a number; for None, those of the only column that holds numbers."""
        header, rows = self._table.header, self._table.rows
        place, model = self._only_place() if name is None else self._place(name), header or rows[0]
        width = max((i for i, cell in enumerate(model.cells, 1) if cell), default=1) if header else len(model.cells)
        self._check_widths(place, max(width, place + 1))
        self._check_rows(width)
        cells, places = [row.cells[place] for row in rows], 0
        marked = [row for row in rows if "%" in row.cells[place]]
        if header is not None and not marked and (unit := _UNIT.search(header.at(place))):
            places = 4 if unit["points"] else 2
            self._note(header, f"the numbers under {header.at(place)!r} were divided by {10**places}")
        bare = (row for row in rows if "%" not in row.cells[place] and row.cells[place] not in ("0", "1"))
        if marked and (row := next(bare, None)):
            self._note(row, "this number has no percent sign, though others do; it was read as it stands")
        return Column(cells, f"{self._lines.name}, line", [row.line for row in rows], places)
