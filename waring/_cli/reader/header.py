"""Finding the header and the delimiter.

Once the data begin, every row that is not blank is data. A line above them is passed over only if it does
not look like data, and that is noted unless the caller named the column or the file marks its header.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..._common import checks, limits
from . import units
from .amounts import is_amount
from .cells import is_number, is_one_or_two, resembles_number
from .grid import Grid, Row
from .lines import SAMPLE_LINES, Lines
from .names import Test, label, named, one_of, position
from .splitting import DELIMITERS, GAP, NONE, SPACE, STRAY_QUOTE, grid, is_like_row, plain_separator, sample_row

_FRACTIONAL = re.compile(r"(?<![\w.,])\d++([.,·]\d++(?![.,]\d)|\s?%)")
_DELIMITED_PROBABILITY = re.compile(r"[\t,;|]0[.,]\d++[\t,;|](?! )")
_FINAL_YEAR = re.compile(r"(?<!\S)(19|20)\d\d$", re.MULTILINE)  # as a heading may have, so no sign of a row
_CORNER = "row\\column"  # the first cell of the header in an export of the Society of Actuaries
_TELLING_CELLS = 1000  # at the start of a row, which tell whether it is data


@dataclass
class Table:
    header: Row | None
    rows: Grid
    delimiter: str
    notes: list[str] = field(default_factory=list)
    titles: list[Row] = field(default_factory=list)  # the rows above the header, and then any row of units below it
    has_numbered_names: bool = False  # so that a number is never a column's position
    with_totals: Grid | None = None  # the rows, down to the one that --skip-totals left out


def _is_metadata(row: Row) -> bool:
    """Whether it is a key and its value, such as `Table Identity:,17`."""
    return row.at(0).endswith(":")


def _check_no_row_is_hidden(lines: Lines, table: Table, starts: list[int]) -> None:
    """Refuse a table if stray quotes have made a row part of a title or of the header, which start on these lines."""
    if not len(table.rows):
        raise ValueError(f"{lines.name} holds no numbers below its header")
    header = table.header or Row(0, [])
    # A number under a heading that is a number too, such as 2026, does not tell a row from the header.
    row = ["" if is_number(header.at(i)) else cell for i, cell in enumerate(table.rows.cells_of(0)[:_TELLING_CELLS])]
    separator = plain_separator(lines, table.delimiter)
    for start, following in itertools.pairwise([*starts, table.rows.lines[0]]):
        later_lines = _FINAL_YEAR.sub("year", lines.text(start + 1, following - 1))
        if any(is_like_row(line, row, separator) for line in later_lines.split("\n")):
            raise lines.fault(start, STRAY_QUOTE)


def _below(lines: Lines, header: Row, delimiter: str) -> Table:
    table = Table(header, grid(lines, lines.below[header.line], delimiter), delimiter)
    _check_no_row_is_hidden(lines, table, [line for line in lines.sample if line <= header.line])
    return table


def _as_header(lines: Lines, line: int, is_name: Test) -> tuple[Row, str, int] | None:
    """The line as a header, with its delimiter and the place of the name, if the name fills a cell of it."""
    if line not in lines.cut:
        for delimiter in [lines.delimiter] if lines.delimiter else [NONE, *DELIMITERS]:
            row = sample_row(lines, line, delimiter)
            for cell in filter(is_name, dict.fromkeys(row.cells)):
                return row, delimiter, row.cells.index(cell)
    return None


def _by_corner(lines: Lines) -> Table | None:
    """The table whose header starts with `Row\\Column`. All that is above it is metadata, however it looks."""
    starts = (line for line, text in lines.sample.items() if text.lstrip(' "')[: len(_CORNER)].lower() == _CORNER)
    if (line := next(starts, None)) is None or (found := _as_header(lines, line, named(_CORNER))) is None:
        return None
    header, delimiter, _ = found
    for row in (sample_row(lines, above, delimiter) for above in lines.sample if above < line):
        if label(row.at(0)) == "scaling factor:" and row.at(1).strip("0.,"):
            raise lines.fault(row.line, "the rates are scaled; write them as probabilities, and set this factor to 0")
    table = _below(lines, header, delimiter)
    if (is_corner := table.rows.column(0).test(named(_CORNER))).any():
        problem = f"a second table follows that of line {line}; save the one to read by itself"
        raise lines.fault(table.rows.lines[is_corner.argmax()], problem)
    table.has_numbered_names = True
    return table


def _by_numeral(lines: Lines, name: str) -> Table | None:
    """A name such as 2026. It is a column's number instead, unless the first row with numbers could be a header."""
    delimiter = lines.delimiter or _guess_delimiter(lines)
    rows = (sample_row(lines, line, delimiter) for line in lines.sample)
    rows = (row for row in rows if any(map(is_number, row.cells)) and (name in row.cells or not _is_metadata(row)))
    row, below = next(rows, Row(0, [])), next(rows, Row(0, []))
    if name not in row.cells or row.line in lines.cut or _FRACTIONAL.search(" ".join(row.cells)):
        return None
    if (place := position(name, len(row.cells))) is None:
        return _below(lines, row, delimiter)
    # A word above a number, as in `age,1` above `60,0.25`, shows that the row is a header.
    word = row.at(place)
    if not (word[:1].isalpha() and not resembles_number(word) and is_number(below.at(place))):
        problem = f"it is ambiguous whether {name} is a name here, or a column's number"
        raise lines.fault(row.line, f"{problem}; add a header of words")
    table = _below(lines, row, delimiter)
    table.notes.append(f"{lines.name}, line {row.line} was taken for the header, and {name} for a name in it")
    return table


def _by_name(lines: Lines, is_name: Test) -> Table | None:
    """The table whose header has such a name. A title may have the name too, so look on until data follow."""
    found: tuple[Row, str, int] | None = None
    for line in lines.sample:
        row = sample_row(lines, line, found[1] if found else NONE)
        if found and (is_number(row.at(found[2])) or line in lines.cut):
            break
        is_data = found and _DELIMITED_PROBABILITY.search(lines.sample[line])  # a matrix's row has a name too
        if not is_data and (candidate := _as_header(lines, line, is_name)):
            found = candidate
        elif found and len(row.cells) == len(found[0].cells):
            break
    if found is None:
        return None
    header, delimiter, place = found
    for row in (sample_row(lines, line, delimiter) for line in lines.sample if line < header.line):
        is_alike = len(row.cells) == len(header.cells) and not _is_metadata(row)
        if is_alike and is_number(cell := row.at(place)) and not re.fullmatch(r"\d{4}", cell):
            raise lines.fault(row.line, f"this looks like data, but the header is below it, on line {header.line}")
    return _below(lines, header, delimiter)


def _fit(lines: Lines, delimiter: str) -> tuple[int, float]:
    """How many of the first lines give a number, or a header above them; and the share of cells that are numbers."""
    rows = [sample_row(lines, line, delimiter) for line in lines.sample]
    data = [i for i, row in enumerate(rows) if any(map(is_number, set(row.cells)))]
    if not data:
        return 0, 0
    first, above = rows[data[0]], rows[data[0] - 1]
    headed = data[0] > 0 and len(above.cells) == len(first.cells) and not _FRACTIONAL.search(lines.sample[above.line])
    if headed and delimiter == NONE and "," in lines.sample[first.line]:
        # 0,5 is one number, unless the header has a comma between two names.
        headed = sum(map(bool, sample_row(lines, above.line, ",").cells)) < 2
    counts = Counter(cell for i in data for cell in rows[i].cells if cell)
    # Where the delimiter may also part thousands, 1,200,300 is three numbers rather than one.
    is_numeric = is_number if delimiter in (NONE, ",", GAP, SPACE) else is_amount
    return len(data) + headed, sum(count for cell, count in counts.items() if is_numeric(cell)) / counts.total()


def _guess_delimiter(lines: Lines) -> str:
    if len(lines.sample) == 1 and not lines.cut and is_one_or_two(text := lines.excerpt(lines.last)):
        advice = "pass --delimiter ',' for two numbers, or ';' for one"
        raise lines.fault(lines.last, f"{checks.brief(text)} is ambiguous: {advice}")
    present = [each for each in DELIMITERS if any(each in text.strip() for text in lines.sample.values())]
    return max([NONE, *present], key=lambda delimiter: _fit(lines, delimiter))


def _starts_data(rows: Grid, i: int) -> bool:
    """Whether a row has nothing but numbers; or has one, and as many cells as the last row."""
    filled = list(filter(None, rows.cells_of(i)[:_TELLING_CELLS]))
    numbers = sum(map(is_number, filled))
    return numbers > 0 and (numbers == len(filled) or rows.widths[i] == rows.widths[-1])


def _check_passed_over(lines: Lines, rows: Grid, start: int) -> None:
    """Refuse to take for a header or a title what may be a row of data whose number is missing or spoiled."""
    above, width = rows[:start], rows.widths[start]
    place = max(i for i, cell in enumerate(rows.cells_of(start)[:_TELLING_CELLS]) if is_number(cell))
    rivals = []
    for i, (line, cell) in enumerate(zip(above.lines.tolist(), above.column(place), strict=True)):
        is_header, is_alike = i == start - 1, above.widths[i] == width
        if is_header and is_alike and not cell:
            raise lines.fault(line, "the cell is empty; fill it in, or remove its row")
        spoiled = is_alike and resembles_number(cell) and (is_header or " " not in cell)
        if spoiled or (is_header and _FRACTIONAL.search(lines.excerpt(line))):
            shown = checks.brief(cell if spoiled else lines.excerpt(line))
            raise lines.fault(line, f"{shown} is not a number; if it is a header, pass --column with its name")
        if is_alike and all(above.cells_of(i)[:_TELLING_CELLS]):
            rivals.append(line)
    if width > 1 and len(rivals) > 1:
        raise lines.fault(rivals[-1], f"it is ambiguous whether this or line {rivals[-2]} is the header; pass --column")


def _as_list(rows: Grid) -> Grid:
    count = int(rows.widths.sum())
    if rows.widths[-1] > 1 and not all(rows.cells_of(-1)[-1:]):  # the list ends with a delimiter
        count -= 1
    checks.limit("the count of numbers", count, limits.FILE_ROWS, limits.USE_PYTHON)
    return rows.as_one_column()[:count]


def _by_shape(lines: Lines, may_be_list: bool, is_stream: bool) -> Table:
    """The table whose data start at the first row of numbers. One row, or ragged input to a pipe, is a list."""
    delimiter = lines.delimiter or _guess_delimiter(lines)
    top = next(iter(lines.sample))
    if len(lines.sample) == SAMPLE_LINES and not _fit(lines, delimiter)[0]:
        problem = f"has no number in its first {SAMPLE_LINES} lines, the limit for titles"
        raise ValueError(f"{lines.name} {problem}; line {top} is {checks.brief(lines.excerpt(top))}")
    may_be_ragged = may_be_list and is_stream and delimiter in (SPACE, GAP)
    rows = grid(lines, 1, delimiter)
    start = next((i for i in range(min(len(rows), SAMPLE_LINES + 1)) if _starts_data(rows, i)), 0)
    table = Table(None, rows[start:], delimiter)
    is_headed = start > 0 and rows.widths[start - 1] == rows.widths[start]
    _check_no_row_is_hidden(lines, table, rows.lines[:start].tolist())
    first = rows.cells_of(start)[:_TELLING_CELLS].tolist()
    cells_by_line = map(plain_separator(lines, delimiter).split, delimiter.join(first).split("\n"))
    wide_lines = sum(len(cells) >= len(first) for cells in cells_by_line)
    if not is_headed and wide_lines > 1:  # a stray quote has joined the header to the first row
        raise lines.fault(rows.lines[start], STRAY_QUOTE)
    if start:
        _check_passed_over(lines, rows, start)
    for i, line in enumerate(rows.lines[:start].tolist(), 1):
        role = "the header" if i == start else "a title"
        table.notes.append(f"{lines.name}, line {line} was taken for {role}: {checks.brief(lines.excerpt(line))}")
    is_one_row = len(table.rows) == 1 and not is_headed
    is_ragged = may_be_ragged and not start and rows.widths.min() < rows.widths.max()
    if (may_be_list and is_one_row) or is_ragged:
        table.rows = _as_list(table.rows)
    elif start:
        table.header = rows.row(start - 1)
    return table


def _by_best_sign(lines: Lines, column: str | None, is_stream: bool, usual: Sequence[str]) -> Table:
    """The table in a text, by the surest sign of its header. One of the `usual` names may stand in for `column`."""
    if table := _by_corner(lines):
        return table
    if column is None:
        table = _by_name(lines, one_of(usual)) if usual else None
    elif column.isdecimal():
        table = _by_numeral(lines, column)
    elif (table := _by_name(lines, named(column))) is None:
        top = next(iter(lines.sample))
        shown = checks.brief(lines.excerpt(top))
        raise ValueError(f"{lines.name} has no column named {checks.brief(column)}; line {top} is {shown}")
    table = table or _by_shape(lines, column is None and not usual, is_stream)
    if table.header is not None:
        table.titles = [sample_row(lines, line, table.delimiter) for line in lines.sample if line < table.header.line]
        if len(table.rows) > 1 and units.is_row_of_units(table.rows.row(0), table.rows.row(1)):
            table.titles.append(table.rows.row(0))
            table.notes.append(f"{lines.name}, line {table.rows.lines[0]} was taken for the columns' units")
            table.rows = table.rows[1:]
    return table


def _among_single_lines(lines: Lines, column: str | None, is_stream: bool, usual: Sequence[str]) -> Table | None:
    """Try again with each line as a record. None if that fails, or if the header found may be part of a wrapped one."""
    record_starts = set(lines.sample)
    lines.take_sample(may_join=False)
    try:
        table = _by_best_sign(lines, column, is_stream, usual)
    except ValueError:
        return None
    if table.header is None or not any(map(is_number, table.rows.cells_of(0))):
        return None
    is_whole = table.header.line in record_starts and len(table.header.cells) == table.rows.widths[0]
    return table if is_whole or '"' not in lines.excerpt(table.header.line) else None


def find_table(lines: Lines, column: str | None, is_stream: bool, usual: Sequence[str]) -> Table:
    """The table among the records; or, if stray quotes have hidden its header or a row, among the single lines."""
    try:
        return _by_best_sign(lines, column, is_stream, usual)
    except ValueError:
        wrapped = [line for line, below in lines.below.items() if below > line + 1]
        if not wrapped or (table := _among_single_lines(lines, column, is_stream, usual)) is None:
            raise
    remark = f"a quotation mark was taken for a stray one, and line {table.rows.lines[0]} for the first row"
    table.notes.append(f"warning: {lines.name}, line {wrapped[0]}: {remark}")
    return table
