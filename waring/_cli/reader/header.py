"""Finding the header and the delimiter.

Once the data begin, every row that is not blank is data. A line above them is passed over only if it does
not look like data, and that is noted unless the caller named the column.
"""

import re
from dataclasses import dataclass, field

from ..._common import checks, limits
from .cells import is_number, is_one_or_two, is_spoiled_number
from .decoding import fold
from .lines import DELIMITERS, GAP, NONE, SPACE, Lines, Row

_FRACTIONAL = re.compile(r"(?<![\w.,])\d+([.,]\d+(?![.,]?\d)|\s?%)")


@dataclass
class Table:
    header: Row | None
    rows: list[Row]
    delimiter: str
    notes: list[str] = field(default_factory=list)


def label(cell: str) -> str:
    return fold(cell.lstrip("#"))


def _as_header(lines: Lines, line: int, name: str, given: str | None) -> tuple[Row, str, int] | None:
    """The line as a header, with its delimiter and the place of the name, if the name fills a cell of it."""
    if name in fold(lines[line]).replace('""', '"'):
        for delimiter in [NONE, *DELIMITERS] if given is None else [given]:
            row = lines.row(line, delimiter)
            labels = list(map(label, row.cells))
            if name in labels:
                return row, delimiter, labels.index(name)
    return None


def _by_numeral(lines: Lines, name: str, given: str | None) -> Table | None:
    """A name such as 2026. It is a column's number instead, unless the first row with numbers could be a header."""
    delimiter = _guess_delimiter(lines) if given is None else given
    rows = (lines.row(line, delimiter) for line in lines.top)
    row = next((row for row in rows if any(map(is_number, row.cells))), Row(0, []))
    if name not in row.cells or _FRACTIONAL.search(" ".join(row.cells)):
        return None
    if 0 < int(name[:9]) <= len(row.cells):
        raise lines.fault(
            row.line, f"it is ambiguous whether {name} is a name here, or a column's number; add a header of words"
        )
    return Table(row, lines.rows(row.line + 1, delimiter), delimiter)


def by_name(lines: Lines, name: str, given: str | None) -> Table | None:
    """The table whose header has this name. A title may have the name too, so look on until data follow."""
    if name.isdecimal():
        return _by_numeral(lines, name, given)
    found: tuple[Row, str, int] | None = None
    for line in lines.top:
        row = lines.row(line, found[1] if found else NONE)
        if found and is_number(row.at(found[2])):
            break
        if candidate := _as_header(lines, line, fold(name), given):
            found = candidate
        elif found and len(row.cells) == len(found[0].cells):
            break
    if found is None:
        return None
    header, delimiter, place = found
    for row in (lines.row(line, delimiter) for line in lines.top if line < header.line):
        if (
            len(row.cells) == len(header.cells)
            and is_number(cell := row.at(place))
            and not re.fullmatch(r"\d{4}", cell)
        ):
            raise lines.fault(row.line, f"this looks like data, but the header is below it, on line {header.line}")
    return Table(header, lines.rows(header.line + 1, delimiter), delimiter)


def _fit(lines: Lines, delimiter: str) -> tuple[int, float]:
    """How many of the first lines give a number, or a header above them; and the share of cells that are numbers."""
    rows = [lines.row(line, delimiter) for line in lines.top]
    data = [i for i, row in enumerate(rows) if any(map(is_number, row.cells))]
    if not data:
        return 0, 0
    first, cells = rows[data[0]], [cell for i in data for cell in rows[i].cells if cell]
    above = rows[data[0] - 1]
    headed = data[0] > 0 and len(above.cells) == len(first.cells) and not _FRACTIONAL.search(lines[above.line])
    if headed and delimiter == NONE and "," in lines[first.line]:
        # 0,5 is one number, unless the header has a comma between two names.
        headed = sum(map(bool, lines.row(above.line, ",").cells)) < 2
    return len(data) + headed, sum(map(is_number, cells)) / len(cells)


def _guess_delimiter(lines: Lines) -> str:
    if len(lines.top) == 1 and is_one_or_two(text := lines[lines.last]):
        raise lines.fault(lines.last, f"{text!r} is ambiguous: pass --delimiter ',' for two numbers, or ';' for one")
    present = [delimiter for delimiter in DELIMITERS if any(delimiter in lines[line] for line in lines.top)]
    return max([NONE, *present], key=lambda delimiter: _fit(lines, delimiter))


def _starts_data(row: Row, width: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, filled))
    return numbers > 0 and (numbers == len(filled) or len(row.cells) == width)


def _check_passed_over(lines: Lines, above: list[Row], first: Row) -> None:
    """Refuse to take for a header or a title what may be a row of data whose number is missing or spoiled."""
    place = max((place for place, cell in enumerate(first.cells) if is_number(cell)), default=0)
    alike = [row for row in above if len(row.cells) == len(first.cells)]
    for row in above:
        cell, is_header = row.at(place), row is above[-1]
        if is_header and row in alike and not cell:
            raise lines.fault(row.line, "the cell is empty; fill it in, or remove its row")
        spoiled = row in alike and is_spoiled_number(cell) and (is_header or " " not in cell)
        if spoiled or (is_header and _FRACTIONAL.search(lines[row.line])):
            shown = checks.brief(cell if spoiled else lines[row.line])
            raise lines.fault(row.line, f"{shown} is not a number; if it is a header, pass --column with its name")
    rivals = [row for row in alike if all(row.cells)]
    if len(first.cells) > 1 and len(rivals) > 1:
        raise lines.fault(
            rivals[-1].line, f"it is ambiguous whether this or line {rivals[-2].line} is the header; pass --column"
        )


def by_shape(lines: Lines, given: str | None, may_be_list: bool, is_stream: bool) -> Table:
    """The table whose data start at the first row of numbers. One row, or ragged input to a pipe, is a list."""
    delimiter = _guess_delimiter(lines) if given is None else given
    rows = lines.rows(1, delimiter)
    start = next((i for i, row in enumerate(rows) if _starts_data(row, len(rows[-1].cells))), 0)
    checks.limit("the number of lines above the data", start, len(lines.top))
    above, rows = rows[:start], rows[start:]
    _check_passed_over(lines, above, rows[0])
    table = Table(above[-1] if above else None, rows, delimiter)
    for row in above:
        role = "the header" if row is table.header else "a title"
        table.notes.append(f"{lines.name}, line {row.line} was taken for {role}: {checks.brief(lines[row.line])}")
    is_one_row = len(rows) == 1 and not (above and len(above[-1].cells) == len(rows[0].cells))
    is_ragged = is_stream and not above and delimiter in (SPACE, GAP) and len({len(row.cells) for row in rows}) > 1
    if may_be_list and (is_one_row or is_ragged):
        checks.limit("the count of numbers", sum(len(row.cells) for row in rows), limits.FILE_ROWS, limits.USE_PYTHON)
        if not rows[-1].cells[-1] and len(rows[-1].cells) > 1:  # a delimiter at the very end
            rows[-1].cells.pop()
        table.header, table.rows = None, [Row(row.line, [cell]) for row in rows for cell in row.cells]
    return table
