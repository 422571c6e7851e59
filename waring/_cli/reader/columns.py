"""The columns of a table, with checks on its rows."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..._common import checks
from . import totals, units
from .amounts import is_amount, without_currency
from .cells import BREAK, is_number
from .grid import Grid
from .header import Table
from .names import Test, named, one_of, position
from .numbers import Column
from .splitting import GAP, SPACE
from .workbook import Worksheet


def _may_be_split(cell: str, following: str) -> bool:
    """Whether the comma between two cells may be inside one number."""
    return without_currency(cell).strip().isdecimal() and following[:1].isdecimal() and is_amount(f"{cell},{following}")


def _could_slide(rows: Grid, place: int) -> bool:
    """Whether the next column holds anything that would pass for a cell of this one."""
    passes = is_number if all(map(is_number, filter(None, rows.column(place)))) else is_amount
    return any(map(passes, rows.column(place + 1)))


@dataclasses.dataclass
class Sheet:
    """A table whose columns can be asked for. The guesses that the user should be told of go into its notes."""

    table: Table
    name: str
    decimal: str | None = None
    worksheet: Worksheet | None = None  # if the table is from one
    code_page: str | None = None  # if it was guessed, and the user has not been told yet

    def __post_init__(self) -> None:
        if not len(self.table.rows):
            raise ValueError(f"{self.name} holds no numbers below its header")
        self.headings = [] if self.table.header is None else self.table.header.cells
        self.width = int(self.table.rows.widths[0]) if self.table.header is None else self.table.header.width()
        self._check_rows()
        self._note_shifted_rows()
        if self.worksheet is None:
            self._note_joined_lines()

    def _fault(self, row: int, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {self.table.rows.lines[row]}: {problem}")

    def _note(self, line: int, remark: str, start: str = "") -> None:
        self.table.notes.append(f"{start}{self.name}, line {line}: {remark}")

    def names(self) -> str:
        """The first names in the header, for a message."""
        return f" ({', '.join(map(checks.brief, self.headings[:12]))})" if self.headings else ""

    def _only_place(self) -> int:
        """The position of the only column with numbers."""
        if len(self.headings) == 1:
            return 0
        rows, numeric, filled = self.table.rows, [], []
        for place in range(rows.widths.max()):
            if any(rows.column(place)):
                filled.append(place)
            if any(map(is_number, rows.column(place))):
                numeric.append(place)
            if len(numeric) > 1:
                break
        used = {*filled, *(place for place, heading in enumerate(self.headings) if heading)}
        if len(used) <= 1 or (len(numeric) == 1 and self.headings and len(used) == len(filled)):
            return (numeric or filled or [0])[0]
        problem = f"it is ambiguous which of the {max(len(used), self.width)} columns{self.names()} to read"
        raise self._fault(0, f"{problem}; pass --column with its name, or with its number if there is no header")

    def _places(self, is_name: Test) -> list[int]:
        matches = set(filter(is_name, set(self.headings)))
        return [i for i, cell in enumerate(self.headings) if cell in matches]

    def place(self, name: str) -> int:
        header, labels, places = self.table.header, self.headings, self._places(named(name))
        places = [i for i in places if labels[i] == name] or places
        if header is not None and len(places) > 1:
            problem = f"the header is ambiguous: {len(places)} columns are named {checks.brief(name)}"
            raise ValueError(f"{self.name}, line {header.line}: {problem}")
        if places:
            return places[0]
        if self.table.has_numbered_names or (place := position(name, self.table.rows.widths[0])) is None:
            raise ValueError(f"{self.name} has no column {checks.brief(name)} among its columns{self.names()}")
        return place

    def _check_widths(self, place: int, may_be_short: bool) -> None:
        """Refuse a row in which the cell at `place` may have been shifted, or split."""
        rows, delimiter, width = self.table.rows, self.table.delimiter, max(self.width, place + 1)
        is_long = rows.widths > width
        long = rows[is_long]
        # A sheet with a note beside its table is saved with the header padded as far as the note.
        is_note = (long.widths == len(self.headings)) & ~long.column(width).test(bool)
        is_filled = long.joined(width).test(bool)
        is_spoiled = is_filled & ~is_note
        # A split number may have pushed a note there; or an empty cell, unless the header and every row end with one.
        is_past = is_filled | (long.widths > min(len(self.headings), rows.widths.min()))
        if delimiter == "," and is_past.any():
            past = long[is_past]
            may_be_split = map(_may_be_split, past.column(place), past.column(place + 1), strict=True)
            is_spoiled[is_past] |= np.fromiter(may_be_split, bool)
        is_too_long = np.zeros(len(rows), bool)
        is_too_long[is_long] = is_spoiled
        # A short row may have lost any of its cells. That would go unseen if a number could slide into place.
        is_short = (rows.widths < width) & (not may_be_short)
        if is_short.any() and delimiter not in (GAP, SPACE) and not _could_slide(rows, place):
            is_short = rows.widths <= place
        if (is_bad := is_too_long | is_short).any():
            row = int(np.argmax(is_bad))
            cause = "is a cell empty, or missing?"
            if is_too_long[row]:
                cause = "is a decimal comma, a thousands separator, or a space in a cell also the delimiter?"
            raise self._fault(row, f"its count of cells is {rows.widths[row]}, not {width}; {cause}")

    def _check_rows(self) -> None:
        """Refuse a last row of totals, and point out rows that may be totals or missing."""
        rows = self.table.rows
        if len(rows) > 1 and any(map(totals.LABEL.fullmatch, rows.cells_of(-1)[: self.width])):
            raise self._fault(-1, f"this looks like a row of totals; {totals.ADVICE}; if it is not one, rename it")
        doubtful = totals.first_mention(rows)
        if doubtful is None and len(rows) > 1 and not all(rows[-1:].column(0)) and all(rows[:-1].column(0)):
            doubtful = -1  # the only row without a label
        if doubtful is not None:
            self._note(rows.lines[doubtful], "this may be a row of totals, but it was read as data")
        if self.width == 1 and len(gaps := np.flatnonzero(np.diff(rows.lines) > 1)):
            self._note(rows.lines[gaps[0] + 1], "the empty row above it was passed over; is a number missing there?")
        if self.worksheet and len(hidden := np.intersect1d(self.worksheet.hidden_lines, rows.lines)):
            remark = f"this row is hidden, by a filter or by hand, but all hidden rows ({len(hidden):,}) were read"
            self._note(int(hidden[0]), remark, "warning: ")

    def _note_shifted_rows(self) -> None:
        """Point out the first row with a note beside it, and the first that is longer than the header and others."""
        rows, header_cells = self.table.rows, len(self.headings)
        if header_cells > self.width:
            padded = rows[rows.widths == header_cells]
            # In text, a split number shifts a row by several cells, so a note further off is in doubt too.
            beside = padded.column(self.width) if self.worksheet else padded.joined(self.width)
            if (has_note := beside.test(bool)).any():
                remark = "a cell next to the table was taken for a note; check that this row is not shifted"
                self._note(padded.lines[has_note.argmax()], remark, "warning: ")
        if rows.widths.min() <= header_cells < rows.widths.max():
            remark = "this row has more cells than the header; check that a delimiter within a cell has not shifted it"
            self._note(rows.lines[np.argmax(rows.widths > header_cells)], remark, "warning: ")

    def _note_joined_lines(self) -> None:
        """Point out the records whose quoted cells hold a line break and a delimiter, as they would a hidden row."""
        table, rows = self.table, self.table.rows

        def may_hide_row(text: str) -> bool:
            return "\n" in text and table.delimiter in text

        above = [] if table.header is None else [*table.titles, table.header]
        lines = [row.line for row in above if may_hide_row("".join(row.cells))]
        if BREAK in rows.cells.text:
            lines += rows.lines[rows.joined(0).test(may_hide_row)].tolist()
        if lines:
            remark = "a quoted cell takes in the next line; if its quotation marks are stray ones, rows were lost"
            if len(lines) > 1:
                remark += f" ({len(lines):,} rows have such a cell, and the last is on line {max(lines)})"
            self._note(min(lines), remark)

    def _check_code_page(self, column: Column) -> None:
        if doubtful := next((cell for cell in [column.heading, *column.cells] if not cell.isascii()), None):
            self.table.notes.append(
                f"warning: {self.name} is not UTF-8, so its code page was guessed to be {self.code_page}, which gives "
                f"{checks.brief(doubtful)}; if that is garbled, name the right one with --encoding"
            )
            self.code_page = None

    def column_at(self, place: int, *, may_be_short: bool = False) -> Column:
        header, rows = self.table.header, self.table.with_totals or self.table.rows
        column = Column(rows.column(place), f"{self.name}, line", rows.lines, decimal=self.decimal)
        if self.worksheet is None:
            self._check_widths(place, may_be_short)
        else:
            # The columns differ where one row is read as a list.
            column.place, column.sheet_columns = f"{self.name}, cell", (rows.firsts + place) % self.worksheet.width
            column.shown = tuple(sorted(self.worksheet.words[place]))
        if header is not None:
            column.heading = header.at(place)
            column.places, column.unit_text = units.of_column(header, self.table.titles, place)
        if self.code_page is not None:
            self._check_code_page(column)
        return dataclasses.replace(column[:-1], with_totals=column) if self.table.with_totals else column

    def column(self, name: str | None) -> Column:
        """The cells under a name or a number; for None, those of the only column that holds numbers."""
        return self.column_at(self._only_place() if name is None else self.place(name))

    def usual_column(self, usual: Sequence[str], flag: str) -> Column | None:
        """The cells under the only one of these names that the header has. `flag` is the way to name another."""
        places = self._places(one_of(usual))
        if len(places) > 1:
            first, second = (checks.brief(self.headings[place]) for place in places[:2])
            raise ValueError(f"{self.name}: it is ambiguous whether to read {first} or {second}; choose with {flag}")
        return self.column_at(places[0]) if places else None
