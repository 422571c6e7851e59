"""One sheet of an .xlsx workbook, as text with a line for each row and tabs between cells.

The header is then found as in any other text. The XML is read directly, because openpyxl takes 1.7 times as long over
100,000 loans and fails on parts that are not needed, and calamine tells nothing of formats, hidden rows or formulas.
"""

import datetime
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from xml.etree.ElementTree import Element

from ..._common import checks, limits
from ..._common.errors import WaringError
from .archive import Archive
from .cells import BREAK, STORED_POINT, UNCALCULATED, column_place, resembles_number, tidy
from .formats import Format, cell_formats
from .names import named, position

_ESCAPE = re.compile("_x((?!D[89A-F])[0-9A-F]{4})_", re.IGNORECASE)  # of a control character; never a surrogate
_BREAKS = re.compile("[\t\r\n\0]++")
_RANGE = re.compile(r"([A-Z]++)(\d++):([A-Z]++)(\d++)")
_PLAIN = Format()
_TRUE = ("1", "true")
# What a damaged archive, damaged XML, or a wrong value in it can raise.
_DAMAGE = (ValueError, LookupError, ArithmeticError, SyntaxError, RuntimeError, EOFError, zipfile.error, zlib.error)


@dataclass
class Worksheet:
    """By the place of each column: the text on each line, and the words that the formats show."""

    name: str  # of the file and the tab, for messages
    tab: str
    columns: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    words: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    hidden_lines: list[int] = field(default_factory=list)
    unset_ranges: list[tuple[str, ...]] = field(default_factory=list)  # of array formulas that were not calculated

    @property
    def width(self) -> int:
        return max(self.columns, default=0) + 1

    def has_numbers(self) -> bool:
        return any(any(map(resembles_number, tidy(list(cells.values())))) for cells in self.columns.values())

    def text(self) -> str:
        width, height = self.width, max(map(max, self.columns.values()), default=0)
        checks.limit("the number of rows in the sheet", height, limits.FILE_ROWS, limits.USE_PYTHON)
        checks.limit("the count of cells in the sheet", width * height, limits.WORKBOOK_CELLS, limits.SAVE_AS_CSV)
        size = sum(sum(map(len, cells.values())) for cells in self.columns.values())  # a string may fill many cells
        checks.limit("the length of the sheet's text", size, limits.WORKBOOK_BYTES, limits.USE_PYTHON)
        columns = [self.columns.get(place, {}) for place in range(width)]
        return "\n".join("\t".join([cells.get(line, "") for cells in columns]) for line in range(1, height + 1))


def _text_cell(text: str) -> str:
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    text = _BREAKS.sub(BREAK, text)
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _string(item: Element) -> str:
    """A string is one text, or runs of text in several fonts. Its phonetic guide is left out."""
    namespace = item.tag[: item.tag.find("}") + 1]
    runs = [item, *item.findall(namespace + "r")]
    return _text_cell("".join([run.findtext(namespace + "t", "") for run in runs]))


class _Workbook:
    def __init__(self, data: bytes, name: str, stage: Callable[[str], None]) -> None:
        self._archive, self._name, self._stage = Archive(data, name), name, stage
        path = self._archive.links("")["officeDocument"]
        book, self._links = self._archive.tree(path), self._archive.links(path)
        self._tabs = book.findall("{*}sheets/*")
        settings = {key for each in book for key, value in each.items() if value in _TRUE}
        self._awaits_calculation = "fullCalcOnLoad" in settings
        self._epoch = datetime.datetime(1904, 1, 1) if "date1904" in settings else datetime.datetime(1899, 12, 30)
        self._formats = cell_formats(self._archive.tree(self._links["styles"])) if "styles" in self._links else {}
        self._strings: list[str] = []
        if "sharedStrings" in self._links:
            path = self._links["sharedStrings"]
            items = self._archive.children(path, "{*}sst", lambda share: stage(f"reading the names, {share}"))
            self._strings = list(map(_string, items))

    def _number(self, stored: str, form: Format) -> str:
        """As the shortest text that gives the same double; as a percentage if its format has a unit."""
        if form.is_date:
            try:
                return str(self._epoch + datetime.timedelta(float(stored)))
            except OverflowError:
                return "#DATE!"
        text = stored if stored.isdecimal() else repr(float(stored))
        if form.to_percent is not None:
            text = f"{Decimal(text).scaleb(form.to_percent):f}%"
        return text.replace(".", STORED_POINT)

    def _read_row(self, row: Element, line: int, sheet: Worksheet) -> None:
        namespace, place = row.tag.removesuffix("row"), -1
        value_tag, formula_tag = namespace + "v", namespace + "f"
        for cell in row:
            address, kind, stored = cell.get("r"), cell.get("t", "n"), cell.findtext(value_tag)
            place = column_place(address.rstrip("0123456789")) if address else place + 1
            # A program that cannot calculate saves no value for a formula, or else 0.
            is_unset = self._awaits_calculation if stored == "0" else not stored and kind != "str"
            if is_unset and (formula := cell.find(formula_tag)) is not None:
                text = UNCALCULATED
                if formula.get("t") == "array":
                    sheet.unset_ranges += _RANGE.findall(formula.attrib["ref"])
            elif not stored:
                text = "".join(map(_string, cell.findall(namespace + "is")))
            elif kind == "n":
                form = self._formats.get(cell.get("s", "0"), _PLAIN)
                text = self._number(stored, form)
                if form.word:
                    sheet.words[place].add(form.word)
            elif kind == "s":
                text = self._strings[int(stored)]
            else:
                text = str(stored == "1") if kind == "b" else _text_cell(stored)
            if text:
                sheet.columns[place][line] = text

    def _read(self, tab: Element) -> Worksheet:
        sheet, line = Worksheet(f"{self._name}, sheet {checks.brief(tab.get('name'))}", tab.attrib["name"]), 0
        path = self._links["".join(value for key, value in tab.items() if key.endswith("}id"))]
        for row in self._archive.children(path, "*/{*}sheetData", lambda share: self._stage(f"reading rows, {share}")):
            line = int(row.get("r", line + 1))
            self._read_row(row, line, sheet)
            if row.get("hidden") in _TRUE:
                sheet.hidden_lines.append(line)
        # Only the first cell of an array formula holds the formula.
        for left, top, right, bottom in sheet.unset_ranges:
            for place in sheet.columns.keys() & range(column_place(left), column_place(right) + 1):
                lines = sheet.columns[place].keys() & range(int(top), min(int(bottom), limits.FILE_ROWS) + 1)
                sheet.columns[place] |= dict.fromkeys(lines, UNCALCULATED)
        return sheet

    def sheet(self, wanted: str | None, flag: str) -> Worksheet:
        """The one with this name, or this number among the visible tabs; for None, the only one with numbers."""
        visible = [tab for tab in self._tabs if tab.get("state", "visible") == "visible"]
        if wanted is None:
            filled = filter(Worksheet.has_numbers, map(self._read, visible))
            if (sheet := next(filled, None)) and not next(filled, None):
                return sheet
            problem = f"has {'several' if sheet else 'no'} visible sheets that hold numbers"
        else:
            found = [tab for tab in self._tabs if named(wanted)(tab.attrib["name"])]
            found = [tab for tab in found if tab.get("name") == wanted] or found
            if not found and (place := position(wanted, len(visible))) is not None:
                found = [visible[place]]
            if len(found) == 1:
                return self._read(found[0])
            problem = f"has {len(found) or 'no'} sheets named {checks.brief(wanted)}"
        titles = ", ".join(checks.brief(tab.get("name")) for tab in self._tabs[:12])
        raise WaringError(f"{self._name} {problem}; choose among {titles} with {flag}")


def read_worksheet(data: bytes, name: str, wanted: str | None, flag: str, stage: Callable[[str], None]) -> Worksheet:
    try:
        return _Workbook(data, name, stage).sheet(wanted, flag)
    except WaringError:
        raise
    except _DAMAGE as error:
        cause = checks.brief(str(error))
        raise ValueError(f"{name} is damaged, or is no .xlsx workbook ({cause}); save it as CSV or .xlsx") from None
