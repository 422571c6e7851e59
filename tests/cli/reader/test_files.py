"""Files as people save them."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import waring

LAW = waring.independent.pmf([0.125, 0.25, 0.5]).tolist()
CLEAN = "name,p\nAnna Müller,0.125\nBob,0.25\nCéline,0.5\n"


@pytest.fixture
def read(run, tmp_path):
    def call(data, *flags, status=0):
        (tmp_path / "f.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        printed = run("independent", "--file", tmp_path / "f.csv", "--format", "json", *flags, status=status)
        return json.loads(printed.out)["pmf"] if status == 0 else printed.err

    return call


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    assert read(CLEAN.replace("\n", end).encode(encoding), "--column", "p") == LAW


@pytest.mark.parametrize(
    ("name", "page"),
    [("Probabilité", "cp1252"), ("Pravděpodobnost", "cp1250"), ("Вероятность", "cp1251"), ("確率", "cp932")],
)
def test_a_name_in_a_code_page(read, name, page):
    assert read(f"id;{name}\n1;0,125\n2;0,25\n3;0,5".encode(page), "--column", name.upper()) == LAW


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "name;p\nA;0,125\nB;0,25\nC;,5",
        'name,p\n"Müller, A","0,125"\n"B\nB","0,25"\nC,"0,5"',
        "name\tp\nA A\t12.5%\nB\t25 %\n\t50%",
        "name p\nA 0,125\nB   0,25\nC 0,5",
        "last name    p\nA A      1/8\nB B      1/4\nC C      1/2",
        "Default probabilities of 2026\nTable of p values\n\n Name ,  P \n,\nA,0.125\n\nB,2.5E-1\nC,0.5\n,\n\n",
        "sep=;\nname;p;\nA;12,5\u00a0%;\nB;25\u202f%;\nC;50%;\n",
        "p\n0,125\n\n0,25\n0,5\n\x1a",
        "Portfolio 7\n# p\n0.125,\n0.25,\n0.5,\n",
        'name|p\nA|\'0.125\nB|="0.25"\nC|０.５',
    ],
)
def test_layouts_with_and_without_the_column_named(read, text):
    assert read(text, "--column", "p") == read(text) == LAW


@pytest.mark.parametrize(
    "text",
    [
        "0.125 0.25 0.5",
        "0.125,0.25,0.5",
        "0.125, 0.25, 0.5,",
        "0,125;0,25;0,5",
        "0,125 0,25 0,5",
        "0,125\n0,25\n0,5",
        "p (%)\n12.5\n25\n50",
    ],
)
def test_lists(read, text):
    assert read(text) == LAW


def test_columns_by_number_and_wrapped_input(read, run):
    assert (
        read("1,0.125\n2,0.25\n3,0.5", "--column", "2") == read("k,5Y\n1,0.125\n2,0.25\n3,0.5", "--column", "5y") == LAW
    )
    assert json.loads(run("independent", "--format", "json", stdin=b"0.125 0.25\n0.5\n").out)["pmf"] == LAW


def test_a_line_that_is_passed_over_on_a_guess_is_pointed_out(run):
    assert "line 1 was taken for the header: 'abc'" in run("independent", stdin=b"abc\n0.5").err
    assert run("independent", "--column", "abc", stdin=b"abc\n0.5").err == ""


@pytest.mark.parametrize("flags", [[], ["--column", "p"]])
@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize(
    "cell", ['""', "NaN", "n/a", "#DIV/0!", "O.5", "about 0.5", "0.5x", "1/2/2026", "-", "5", "10²"]
)
def test_a_bad_cell_is_found_on_any_line(read, flags, line, cell):
    for lines, start in [(CLEAN.splitlines(), "X,"), (["p", "0.1", "0.2", "0.3"], "")]:
        lines[line - 1] = start + cell
        assert f"line {line}:" in read("\n".join(lines), *flags, status=1)


@pytest.mark.parametrize(
    ("data", "column", "words"),
    [
        ("name,p\nA,0,125\nB,0,25", "p", "line 2: its count of cells is 3, not 2; is a decimal comma"),
        ("name,p\nA,0.1\nB", "p", "line 3: its count of cells is 1"),
        ("a\tp\tb\nLoan 1\t\t0.5", "p", "line 2: the cell is empty"),
        ("a p b\n1 0.5\n", "p", "line 2: its count of cells is 2"),
        ("p,p\n0.1,0.2", "p", "line 1: the header is ambiguous"),
        ("name,p\nA,0.1\nname,p\nB,0.2", "p", "line 3: 'p' is not a number"),
        ("name,p\nA,\nname,p\nB,0.2", "p", "line 2: the cell is empty"),
        ("0.1\np\n0.2", "p", "line 1: this looks like data"),
        ("name;p\nA;0.1\nB;0,2", "p", "line 3: '0,2' is ambiguous"),
        ("name,p\nA,0.1\nTotal,0.1", "p", "line 3: this looks like a row of totals"),
        ('p,name\n0.1,"A\n0.2,B\n0.3,C', "p", "line 2: a quotation mark"),
        ('p,name\n0.1,"A\n0.2,B"\n0.3,C', "p", "line 2: a quotation mark"),
        ("name,rating,p,lgd\nA,AA,0.01,0.4\nB,0.02,0.6", "p", "line 3: its count of cells is 3, not 4"),
        ("name,p,note\nA,0,1,\nB,0,2,", "p", "line 2: its count of cells is 4, not 3"),
        ("name,1,2\nA,0.1,0.2", "2", "line 1: it is ambiguous whether 2 is a name"),
        ('"""""/  \r\n0,25  ""\n"  \r\n0,25  ""\n""', "2", "is not a number"),
        (CLEAN, "q", "no column named 'q'"),
        ("name,p\n", "p", "no numbers"),
        ("", None, "no numbers"),
        ("id,p\n0,1\n1,0", None, "ambiguous which of the 2 columns"),
        ("id,p\n0,\n1,", None, "ambiguous which of the 2 columns"),
        ("0.1 0.2\n0.3 0.4", None, "line 1: it is ambiguous which"),
        ("name,p\nA,abc\nB,0.2", None, "line 2: it is ambiguous whether this or line 1"),
        ("0,1", None, "line 1: '0,1' is ambiguous"),
        ("0.1,,0.2", None, "line 1: the cell is empty"),
        (b"PK\x03\x04\x00", None, "save it as CSV"),
        ("p\n0.1".encode("utf-16")[:-1], None, "cut short"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, data, column, words):
    assert words in read(data, *(["--column", column] if column else []), status=1)


PIECES = st.sampled_from(
    ["0.5", "0,25", "1", "p", "x", ",", ";", "\t", " ", "  ", "\n", "\n", "\r", '"', "%", "/", "-", "e", "#", "\0", "é"]
)


@settings(
    derandomize=True, deadline=None, max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(PIECES, max_size=14), st.sampled_from([[], ["--column", "p"], ["--column", "2"]]))
def test_any_text_gives_a_law_or_one_message(run, pieces, flags):
    printed = run("independent", *flags, stdin="".join(pieces).encode(), status=(0, 1))
    assert bool(printed.out) != ("waring: error: " in printed.err)


def test_a_row_that_starts_with_a_lone_quotation_mark_is_kept(read):
    assert read('name,p\nA,0.125\n"\nB",0.25\nC,0.5', "--column", "p") == LAW


def test_a_columns_number_is_not_taken_for_a_name(read):
    assert read("A,0.125,2\nB,0.25,2\nC,0.5,1", "--column", "2") == LAW
    assert read("name,2025,2026\nA,0,0.125\nB,0,0.25\nC,0,0.5", "--column", "2026") == LAW


@pytest.mark.parametrize(
    ("name", "cells"), [("pd_pct", "12.5 25 50"), ("PD (bp)", "1250 2500 5000"), ("PD 99% upper", "0.125 0.25 0.5")]
)
def test_units_in_the_header(read, name, cells):
    assert read("\n".join([name, *cells.split()]), "--column", name) == LAW


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,p\nA,0.1\nRetail Total,0.1\nB,0.2", "line 3: this may be a row of totals"),
        ("name,p\nA,0.1\nB,0.2\n,0.3", "line 4: this may be a row of totals"),
        ("p\n0.1\n\n0.2", "line 4: the empty row above it"),
        ("p\n1%\n0.5", "line 3: this number has no percent sign"),
    ],
)
def test_doubtful_rows_are_pointed_out(run, text, words):
    assert words in run("independent", "--column", "p", stdin=text.encode()).err


def test_a_row_that_holds_the_columns_name_is_still_data(read):
    assert read("kind,p\np,0.125\n1,0.25\n0,0.5", "--column", "p") == LAW


SOA = "Table Name:,demo\nTable Identity:,17\n\nRow\\Column,1\n60,0.25\n61,0.5\n"


@pytest.mark.parametrize(
    "text",
    [
        SOA,
        SOA.replace(",", ";").replace(".", ","),
        SOA.replace("\n", ",,\r\n"),
        SOA.replace("Row\\Column", "age"),
        'Comments:,"Ages 60, 61\nof 1980"\nTable # ,1\nScaling Factor:,0\nIncrement:,1\n' + SOA,
        "Row\\Column,2,1\n60,0.1,0.25\n61,0.1,0.5\n",
    ],
)
def test_a_society_of_actuaries_table(read, text):
    assert read(text, "--column", "1") == [0.375, 0.5, 0.125]


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        (SOA, "2", "no column '2'"),
        (SOA + "\n" + SOA, "1", "line 11: a second table"),
        ("Scaling Factor:,3\n" + SOA, "1", "line 1: the rates are scaled"),
    ],
)
def test_a_society_of_actuaries_table_that_would_be_misread(read, text, column, words):
    assert words in read(text, "--column", column, status=1)


def test_skipping_totals(run):
    flags = ["independent", "--skip-totals", "--format", "json"]
    assert '"pmf": [0.5, 0.5]' in run(*flags, "--column", "p", stdin=b"name,p\nA,0.5\nTotal,0.5\n\n").out
    assert "no numbers" in run(*flags, "--column", "p", stdin=b"name,p\nTotal,0.5\n", status=1).err
    assert "on one line" in run(*flags, stdin=b"0.5 0.25 0.75\n", status=1).err
    assert "as arguments" in run(*flags, 0.5, status=1).err
