"""Workbooks: each kind of cell, the choice of sheet, and damaged or huge files."""

import datetime
import io
import json
import re
import struct
import zipfile

import pytest

import waring
from waring._cli.reader import workbook as reader
from waring._cli.reader.cells import column_letters, column_place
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
    assert run("moments", "--file", tmp_path / "mu.xlsx").out == run("moments", 1, 0.5, 0.333).out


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
    assert read(book([["Read me"], ["The loans of 2026 are on the next sheet"]], Second=ROWS)) == LAW
    assert "several visible sheets" in read(book([["p"], ["=1/4"]], Second=ROWS), status=1)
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
    for place in range(16384):
        letters = openpyxl.utils.get_column_letter(place + 1)
        assert (column_letters(place), column_place(letters)) == (letters, place)


LOANS = [
    ["name", "PD", "EAD", "LGD", "sector"],
    ["Acme", 0.02, 1_200_000, 0.45, "Retail"],
    ["Birch", 0.01, 800_000, 0.6, "Retail"],
    ["Corvus", 0.05, 250_000, 0.4, "Energy"],
]
EXPECTED_LOSS = 0.02 * 1_200_000 * 0.45 + 0.01 * 800_000 * 0.6 + 0.05 * 250_000 * 0.4
PDS, AMOUNTS = ["B2", "B3", "B4"], ["C2", "C3", "C4"]


@pytest.fixture
def report(run):
    """The JSON report, with what went to standard error as "err"."""

    def call(data, *flags, status=0):
        printed = run("portfolio", "--rho", 0.2, "--format", "json", *flags, stdin=data, status=status)
        return json.loads(printed.out or "{}") | {"err": printed.err}

    return call


def saved(change):
    """The book of loans, after change(sheet)."""
    workbook = openpyxl.load_workbook(io.BytesIO(book(LOANS)))
    change(workbook.active)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def rewritten(data, change):
    """With change(bytes) in place of each part."""
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(stream := io.BytesIO(), "w") as after:
        for name in before.namelist():
            after.writestr(name, change(before.read(name)))
    return stream.getvalue()


def strict(part):
    part = part.replace(b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")
    return part.replace(b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument")


def prefixed(part):
    if b"<worksheet" not in part:
        return part
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")


def rows_swapped(part):
    return re.sub(rb'(<row r="3".*?</row>)(<row r="4".*?</row>)', rb"\2\1", part)


EMPTY_ROWS = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (line, line) for line in range(5, 3000))
PRINT_TITLE = b'<definedNames><definedName name="_xlnm.Print_Titles" localSheetId="0">#N/A</definedName></definedNames>'
ODD_BOOKS = {
    "strict": lambda: rewritten(book(LOANS), strict),
    "prefixed tags": lambda: rewritten(book(LOANS), prefixed),
    "rows out of order": lambda: rewritten(book(LOANS), rows_swapped),
    "no addresses": lambda: rewritten(book(LOANS), lambda part: re.sub(rb' r="\w+"', b"", part)),
    "indented": lambda: rewritten(book(LOANS), lambda part: part.replace(b"><", b">\n  <")),
    "empty rows": lambda: edited(book(LOANS), SHEET, b"</sheetData>", EMPTY_ROWS + b"</sheetData>"),
    "empty style": lambda: edited(book(LOANS), "xl/styles.xml", b"</fills>", b"<fill/></fills>"),
    "print title": lambda: edited(book(LOANS), "xl/workbook.xml", b"</sheets>", b"</sheets>" + PRINT_TITLE),
    "note beside": lambda: saved(lambda sheet: sheet.cell(3, 8, "ask Ann")),
    "a total beside the last row": lambda: saved(lambda sheet: sheet.cell(4, 8, "Total")),
    "note beside and below": lambda: saved(lambda sheet: sheet.cell(7, 8, 2026)),
}


@pytest.mark.parametrize("kind", ODD_BOOKS)
def test_odd_but_ordinary_workbooks(report, kind):
    result = report(ODD_BOOKS[kind]())
    assert result["expected_loss"] == pytest.approx(EXPECTED_LOSS) and "warning" not in result["err"]


def test_a_sheet_that_is_parsed_in_many_pieces(read, monkeypatch):
    p = [i / 1000 for i in range(300)]
    data = book([["name", "p"], *([f"loan {i}", value] for i, value in enumerate(p))])
    monkeypatch.setattr("waring._cli.reader.archive._PIECE", 97)
    assert read(data) == waring.independent.pmf(p).tolist()
    stages = []
    reader.read_worksheet(data, "book", None, "--sheet", stages.append)
    assert {"reading rows, 50%", "reading rows, 100%"} <= set(stages)


@pytest.mark.parametrize(
    "number_format",
    ["#,##0.00 CHF", '#,##0 "USD"', "[$€-407] #,##0", "#,##0 DKK;[Red]-#,##0 DKK", '0.0,," m"', "0.00E+00", "General"],
)
def test_formats_that_are_neither_dates_nor_units(report, number_format):
    result = report(book(LOANS, dict.fromkeys(AMOUNTS, number_format)))
    assert result["expected_loss"] == pytest.approx(EXPECTED_LOSS) and "warning" not in result["err"]


@pytest.mark.parametrize(
    ("number_format", "scale"), [('0.0" bp"', 1e-4), ("0.0\\ \\b\\p", 1e-4), ("0.0‰", 1e-3), ('0" per cent"', 1e-2)]
)
def test_a_unit_in_the_format(report, number_format, scale):
    result = report(book(LOANS, dict.fromkeys(PDS, number_format)))
    assert result["expected_loss"] == pytest.approx(EXPECTED_LOSS * scale)


def test_another_word_in_the_format(report):
    data = book(LOANS, dict.fromkeys(PDS, '0.00" pts"'))
    assert "cell B2: 'pts' was not taken for a unit, so 0.02 was read as 2%" in report(data)["err"]
    assert "warning" not in report(data, "--unit", "fraction")["err"]


@pytest.mark.parametrize("number", [14, 22, 27, 31, 36, 46, 50, 58])
def test_built_in_dates(report, number):
    data = edited(book(LOANS, {"C3": "0.00"}), "xl/styles.xml", b'numFmtId="2"', b'numFmtId="%d"' % number)
    assert re.search("cell C3: .* is a date", report(data, status=1)["err"])


@pytest.mark.parametrize("number_format", ["dd.mm.yyyy", "[$-409]mmm\\-yy;@", "[h]:mm", "mm:ss.000", 'yyyy"年"m"月"'])
def test_custom_dates(report, number_format):
    assert re.search("cell C3: .* is a date", report(book(LOANS, {"C3": number_format}), status=1)["err"])


def test_an_array_formula(report):
    rows = [["PD", "EAD", "x", "LGD"], [0.5, 10, 7, 0], [0.5, 10, 0, 0]]
    formula = b'<f t="array" ref="C2:D3">A2:B3*0</f><v>0</v>'
    data = edited(book(rows), SHEET, b"<v>7</v>", formula)
    assert re.search("cell D2: .* formula whose value was not saved", report(data, status=1)["err"])
    assert report(edited(data, "xl/workbook.xml", b'fullCalcOnLoad="1"', b""))["expected_loss"] == 0


def test_sheets_are_counted_as_their_tabs_are_seen(report, run):
    workbook = openpyxl.load_workbook(io.BytesIO(book([["old"]], hidden=["Loans"], Base=LOANS, Stress=LOANS[:2])))
    workbook.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())
    workbook.save(stream := io.BytesIO())
    result = report(stream.getvalue(), "--sheet", 2)
    assert result["loans"] == 3 and "reading standard input, sheet 'Base'" in result["err"]
    assert result["sheet"] == "Base"
    table = run("portfolio", "--rho", 0.2, "--sheet", 3, stdin=stream.getvalue()).out
    assert re.search("^sheet +Stress$", table, re.MULTILINE)
    assert "sheet 'Chart' holds no numbers" in report(stream.getvalue(), "--sheet", 1, status=1)["err"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: book(LOANS, {"C2": "[$€-407]#,##0", "C4": '"$"#,##0'}), "the cells under 'EAD' show $ and €"),
        (lambda: saved(lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True)), "line 3: this row is hidden"),
        (lambda: saved(lambda sheet: sheet.cell(3, 6, "x")), "line 3: a cell next to the table"),
    ],
)
def test_what_may_mislead_gets_a_warning(report, data, words):
    result = report(data())
    assert result["expected_loss"] == pytest.approx(EXPECTED_LOSS)
    assert re.search(f"warning: .*{re.escape(words)}", result["err"])


def test_a_merged_sector(report):
    flags = "--sector-column", "sector", "--sector-correlation", 0.5
    assert "cell E3: the cell is empty" in report(saved(lambda s: s.merge_cells("E2:E3")), *flags, status=1)["err"]


def test_a_unit_above_the_header(report):
    assert report(book([[None, "%", "EUR"], *LOANS]))["expected_loss"] == pytest.approx(EXPECTED_LOSS / 100)


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("<t>Acme_x000D_\nLtd</t>", "Acme Ltd"),
        ("<t>a_x005F_x000D_</t>", "a_x000D_"),
        ('<r><t>Ac</t></r><r><rPr><b/></rPr><t>me</t></r><rPh sb="0" eb="1"><t>akume</t></rPh>', "Acme"),
    ],
)
def test_names_are_decoded(report, stored, name):
    data = rewritten(book(LOANS), lambda part: part.replace(b"<t>Acme</t>", stored.encode()))
    assert report(data)["largest_contributors"][0]["name"] == name
