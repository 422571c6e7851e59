"""The columns of a table, in text as people save it."""

import re

from .. import _checks
from . import _layout
from ._cells import Column, is_number
from ._decoding import fold
from ._lines import GAP, SPACE, Lines

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)


class Sheet:
    """`notes` says what was assumed."""

    def __init__(self, text: str, name: str, column: str | None, delimiter: str | None, is_stream: bool) -> None:
        self._lines = lines = Lines(text, name)
        delimiter = delimiter or lines.declared_delimiter
        table = None if column is None else _layout.by_name(lines, column, delimiter)
        if table is None and column is not None and not column.isdecimal():
            shown = _checks.brief(lines[lines.top[0]])
            raise ValueError(f"{name} has no column named {column!r}; line {lines.top[0]} is {shown}")
        self._table = table or _layout.by_shape(lines, delimiter, column is None, is_stream)
        self.notes = self._table.notes
        if not self._table.rows:
            raise ValueError(f"{name} holds no numbers below its header")

    def _only_place(self) -> int:
        """That of the only column with numbers."""
        header, rows = self._table.header, self._table.rows
        if header is not None and len(header.cells) == 1:
            return 0
        filled = {place for row in rows for place, cell in enumerate(row.cells) if cell}
        numeric = {place for row in rows for place, cell in enumerate(row.cells) if is_number(cell)}
        named = set() if header is None else {place for place, cell in enumerate(header.cells) if cell}
        if len(filled | named) <= 1 or (len(numeric) == 1 and header is not None and named <= filled):
            return min(numeric or filled or {0})
        names = "" if header is None else f" ({', '.join(map(_checks.brief, header.cells[:12]))})"
        raise self._lines.fault(
            rows[0].line,
            f"it is ambiguous which of the {len(filled | named)} columns{names} to read; pass --column with its name, "
            "or with its number if there is no header",
        )

    def _place(self, name: str) -> int:
        header = self._table.header
        labels = [] if header is None else header.cells
        places = [i for i, cell in enumerate(labels) if _layout.label(cell) == fold(name)]
        places = [i for i in places if labels[i] == name] or places
        if header is not None and len(places) > 1:
            raise self._lines.fault(header.line, f"the header is ambiguous: {len(places)} columns are named {name!r}")
        if places:
            return places[0]
        if name.isdecimal() and 0 < int(name[:9]) <= len(self._table.rows[0].cells):
            return int(name) - 1
        raise ValueError(f"{self._lines.name} has no column {name!r}")

    def column(self, name: str | None) -> Column:
        """The cells under a name or a number; for None, those of the only column that holds numbers."""
        header, rows = self._table.header, self._table.rows
        place, model = self._only_place() if name is None else self._place(name), header or rows[0]
        width = len(model.cells)
        # Between spaces an empty cell leaves no trace, so a short row may have lost any of its cells.
        least = width if self._table.delimiter in (GAP, SPACE) else place + 1
        for row in rows:
            if (spare := any(row.cells[width:])) or len(row.cells) < least:
                cause = (
                    "is a decimal comma, or a space in a cell, also the delimiter?"
                    if spare
                    else "is a cell empty, or missing?"
                )
                raise self._lines.fault(row.line, f"its count of cells is {len(row.cells)}, not {width}; {cause}")
        if len(rows) > 1 and any(map(_TOTAL.fullmatch, rows[-1].cells)):
            raise self._lines.fault(rows[-1].line, "this looks like a row of totals; remove it, or rename it")
        cells = [row.cells[place] for row in rows]
        percent = header is not None and "%" in header.at(place) and not any("%" in cell for cell in cells)
        if percent:
            self.notes.append(f"the numbers under {model.at(place)!r} were read as percentages")
        return Column(cells, f"{self._lines.name}, line", [row.line for row in rows], percent)
