"""Fuzz the readers of numbers and of files. Needs atheris.

    python bench/fuzz.py -max_total_time=300 -timeout=10

A reader may refuse with a ValueError. Anything else that it raises is a finding, and so is a wrong reading.
"""

import contextlib
import io
import sys
import zipfile
from fractions import Fraction

import atheris
import openpyxl

with atheris.instrument_imports(include=["waring"]):
    import waring
    from waring._cli.reader.arguments import from_words
    from waring._cli.reader.cells import is_number
    from waring._cli.reader.columns import Sheet
    from waring._cli.reader.decoding import decode
    from waring._cli.reader.header import find_table
    from waring._cli.reader.lines import Lines
    from waring._cli.reader.workbook import read_worksheet

PIECES = [
    "0.5",
    "0,25",
    "1",
    "p",
    "name",
    ",",
    ";",
    "\t",
    " ",
    "  ",
    "\n",
    "\r\n",
    '"',
    "%",
    "/",
    "-",
    "e",
    "#",
    "sep=",
    "é",
    "−",
    "Total",
    "Row\\Column",
    ":",
    "1,200",
    ".000",
    " 000",
    "'",
    "\u00a0",
    "$",
    "€",
    "EUR",
    " (bp)",
    "‰",
]
SHEET = "xl/worksheets/sheet1.xml"
XML_CELLS = [
    '<c t="inlineStr"><is><t>p</t></is></c>',
    '<c t="inlineStr"><is><t>1,200</t></is></c>',
    '<c t="inlineStr"><is><t>"\t\n</t></is></c>',
    '<c t="inlineStr"><is><t> </t></is></c>',
    "<c><v>0.25</v></c>",
    "<c><v>1.234</v></c>",
    "<c><v>1e-7</v></c>",
    '<c s="1"><v>0.07</v></c>',
    '<c t="b"><v>1</v></c>',
    '<c t="e"><v>#N/A</v></c>',
    '<c t="d"><v>2026-01-02</v></c>',
    "<c><f>1/4</f></c>",
    "<c><f>1/4</f><v>0.25</v></c>",
    '<c><f t="array" ref="A1:B3">1/4</f><v>0</v></c>',
    '<c t="inlineStr"><is><r><t>_x000D_</t></r><r><t>_xD800_</t></r></is></c>',
    "<c/>",
    *["</row><row>"] * 6,
]


def blank_workbook():
    """Its parts by name. Style 1 shows a percentage."""
    workbook = openpyxl.Workbook()
    workbook.active["A1"].number_format = "0%"
    workbook.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


PARTS = blank_workbook()


def read_number(text):
    """Both readers agree with Fraction wherever all three take the text."""
    try:
        law, plain = waring.pmf([1, text]), from_words([text], "", may_be_list=False).numbers()[0]
    except ValueError:
        return
    exact = Fraction("".join(text.split())) if float(plain.partition("/")[0]) else 0
    assert not exact or Fraction(plain) == exact
    assert abs(law[1] - exact) <= 1e-9


def read_file(data, column, is_stream, is_money):
    """No line that holds nothing but a number is passed over, unless it is a year or the column's name."""
    try:
        text, _ = decode(data, "file", None, column)
        cells = Sheet(find_table(Lines(text, "file"), column, is_stream, ()), "file").column(column)
        cells.amounts() if is_money else cells.floats()
    except ValueError:
        return
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, 1):
        if number >= cells.positions[0] and is_number(line) and '"' not in text:
            assert number in cells.positions, (text, column)


def read_amounts(cells):
    """A column that is read without --decimal has the same values with every mark that it allows."""
    readings = {}
    for mark in (None, ".", ","):
        with contextlib.suppress(ValueError):
            readings[mark] = from_words(cells, "", may_be_list=False, decimal=mark).amounts().tolist()
    assert None not in readings or (len(readings) > 1 and all(each == readings[None] for each in readings.values()))


def write_amounts(data):
    """Amounts that are written in one style are read back, or are called ambiguous."""
    provider = atheris.FuzzedDataProvider(data)
    marks, places = provider.PickValueInList([",.", ".,", " ,", "\u202f.", "'."]), provider.ConsumeIntInRange(0, 4)
    form = provider.PickValueInList(["{}", "${}", "{} €", "kr. {}"])
    values = [provider.ConsumeInt(provider.ConsumeIntInRange(1, 5)) / 10**places for _ in range(3)]
    cells = [form.format(f"{value:,.{places}f}".translate(str.maketrans(",.", marks))) for value in values]
    for mark in (marks[1], None):
        try:
            assert from_words(cells, "", may_be_list=False, decimal=mark).amounts().tolist() == values, cells
        except ValueError as error:
            assert mark is None and "--decimal" in str(error), cells


def read_workbook(body, column, is_damaged):
    """Numbers are read as they are stored. Dates, truth values, errors and unsaved formulas give no value."""
    cells = "".join(XML_CELLS[byte % len(XML_CELLS)] for byte in body)
    start = PARTS[SHEET][: PARTS[SHEET].index(b"<sheetData")]
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        sheet = start + f"<sheetData><row>{cells}</row></sheetData></worksheet>".encode()
        for name, part in (PARTS | {SHEET: sheet}).items():
            archive.writestr(name, part)
    data = bytearray(stream.getvalue())
    if is_damaged:
        data[int.from_bytes(body[:3]) % len(data)] ^= sum(body) % 256
    try:
        worksheet = read_worksheet(bytes(data), "book", None, "--sheet", lambda stage: None)
        table = find_table(Lines(worksheet.text(), "book", "\t"), column, False, ())
        values = Sheet(table, "book", ".", worksheet).column(column).amounts()
    except ValueError:
        return
    assert set(values) <= {1200, 0.25, 1.234, 1e-7, 0.07}, cells


def one_input(data):
    mode, body = data[0] if data else 0, data[1:]
    column = [None, "p", "2", None][mode & 3]
    if mode >= 240:
        return read_workbook(body, column, bool(mode & 4))
    if mode >= 224:
        return write_amounts(body)
    if mode & 8:
        body = "".join(PIECES[byte % len(PIECES)] for byte in body).encode()
    if mode & 3 != 3:
        return read_file(body, column, bool(mode & 4), bool(mode & 16))
    text = body.decode(errors="replace").replace("\0", "")
    return read_amounts(text.split(";")) if mode & 16 else read_number(text)


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
