"""Workbooks: each kind of cell, the choice of sheet, and damaged or huge files."""

import datetime
import io
import json
import struct
import zipfile

import pytest

import waring
from waring._cli.reader.kinds import letters
from waring._common import limits

openpyxl = pytest.importorskip("openpyxl")

LAW = waring.independent.pmf([0.125, 0.25]).tolist()
SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["name", "p"], ["A", 0.125], ["B", 0.25]]


def book(rows=ROWS, formats=None, hidden=(), **others):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, contents in {"Loans": rows, **others}.items():
        sheet = workbook.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in contents:
            sheet.append(row)
    for address, number_format in (formats or {}).items():
        workbook["Loans"][address].number_format = number_format
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, part, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(stream := io.BytesIO(), "w") as after:
        assert old in before.read(part)
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new) if name == part else before.read(name), 8)
    return stream.getvalue()


@pytest.fixture
def read(run):
    def call(data, *flags, status=0):
        printed = run("independent", "--format", "json", *flags, stdin=data, status=status)
        return json.loads(printed.out)["pmf"] if status == 0 else printed.err

    return call


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Loans of 2026"], [], [None, "name", "P"], [None, '"A\tB\n', 0.125], [], [None, "#N/A", 0.25]],
        [["p", "due", "next"], [0.125, datetime.date(2026, 1, 2), "=B2+1"], [" 0,25", True]],
        [["p"], ["12.5%"], ["1/4"]],
    ],
)
def test_layouts_and_numbers_stored_as_text(read, rows):
    assert read(book(rows), "--column", "p") == read(book(rows)) == LAW


def test_a_file_and_a_row_of_moments(run, tmp_path):
    (tmp_path / "mu.xlsx").write_bytes(book([[1, 0.5, 0.333]]))
    assert run("moments", "--file", tmp_path / "mu.xlsx") == run("moments", 1, 0.5, 0.333)


@pytest.mark.parametrize(
    ("heading", "values", "number_format"),
    [
        ("p", [0.125, 0.25], "0%"),
        ("p (%)", [0.125, 0.25], "0.0%"),
        ("p (%)", [12.5, 25], "0.0"),
        ("p", [12.5, 25], '0.0"%"'),
        ("p", [12.5, 25], "0.0\\%"),
        ("p", [0.125, 0.25], "0.0_%"),
    ],
)
def test_percentages_are_scaled_once(read, heading, values, number_format):
    assert read(book([[heading], *zip(values)], dict.fromkeys(["A2", "A3"], number_format))) == LAW


def test_a_stored_number_has_no_decimal_mark(read):
    flags = "--column", "p", "--weights-column", "w"
    assert "1.234" in read(book([["p", "w"], [0.5, 1.234]]), *flags, "--decimal", ",", status=1)
    mixed = book([["p", "w"], [0.5, 2.5], [0.5, "1.200"]])
    assert "cell B3: '1.200' is ambiguous" in read(mixed, *flags, status=1)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (datetime.date(2026, 1, 2), "is a date"),
        (datetime.time(6), "is a date or a time"),
        (True, "is a truth value"),
        ("#DIV/0!", "is an error value"),
        ("=1/4", "formula whose value was not saved"),
        (None, "the cell is empty"),
        ("x", "is not a number"),
        (5, "5"),
    ],
)
def test_a_bad_cell_is_named(read, value, words):
    message = read(book([*ROWS, ["C", value]]), "--column", "p", status=1)
    assert "sheet 'Loans', cell B4: " in message and words in message
    assert "cell C1: " in read(book([[0.5, 0.5, value, 0.5]]), status=1)


def test_the_saved_values_of_formulas(read):
    data = edited(book([["p"], [0.125], ["=1/4"]]), SHEET, b"</f><v", b"</f><v>0.25</v><x")
    assert read(data) == LAW
    zero = edited(data, SHEET, b"0.25", b"0")
    assert "cell A3: " in read(zero, status=1)
    assert read(edited(zero, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")) == [0.875, 0.125, 0]


def test_the_choice_of_sheet(read):
    several = book([["p"], [0.5]], Second=ROWS, Empty=[])
    assert "choose among 'Loans', 'Second', 'Empty' with --sheet" in read(several, status=1)
    assert read(several, "--sheet", "second") == read(several, "--sheet", 2) == LAW
    assert "no sheets named 'x'" in read(several, "--sheet", "x", status=1)
    assert "holds no numbers" in read(several, "--sheet", "Empty", status=1)
    assert read(book(Empty=[], Old=[[0.5]], hidden=["Old"])) == LAW
    assert "--sheet is for" in read(b"0.5", "--sheet", 1, status=1)
    assert "--sheet is for" in read(b"", "0.5", "--sheet", 1, status=1)


def test_rows_outside_the_declared_range_are_read(read):
    assert read(edited(book(), SHEET, b"A1:B3", b"A1:B2")) == LAW


def test_other_and_damaged_files(read):
    assert "old .xls" in read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", status=1)
    for data in [book()[:-100], edited(book(), SHEET, b"</sheetData>", b""), edited(book(), SHEET, b"0.25", b"x")]:
        assert "is damaged" in read(data, status=1)


def test_a_workbook_that_unpacks_past_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10**5)
    data = edited(book(), SHEET, b"<sheetData>", b"<sheetData>" + b" " * 10**6)
    assert "unpacked size" in read(data, status=1)
    size = zipfile.ZipFile(io.BytesIO(data)).getinfo(SHEET).file_size
    assert "is damaged" in read(data.replace(struct.pack("<I", size), struct.pack("<I", 1000)), status=1)


def test_a_sparse_sheet_past_the_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_ROWS", 2000)
    assert "number of rows" in read(edited(book(), SHEET, b'<row r="3"', b'<row r="99999999999"'), status=1)
    assert "count of cells" in read(book([{"XFD": 1}, *[[0.5]] * 1000]), status=1)


def test_the_letters_of_columns():
    assert all(letters(place) == openpyxl.utils.get_column_letter(place + 1) for place in range(16384))
