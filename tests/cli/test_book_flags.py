"""Borrowers, ratings, loadings, a random loss given default, and a matrix of sectors."""

import json
import math
import re

import pytest

SIX = b"""PD,EAD,LGD,rho,sector,sd
0.01,60,0.5,0.2,Banks,0.25
0.02,34,0.5,0.2,banks,0.25
0.005,110,0.5,0.3,Real Estate,0.25
0.05,16,0.5,0.15,Real Estate,0.25
0.03,42,0.5,0.15,Oil,0.25
0.002,180,0.5,0.4,Oil,0.25
"""
MATRIX = "sector,Banks,Real Estate,Oil\nBanks,1,0.8,0.1\nReal Estate,0.8,1,-0.2\nOil,0.1,-0.2,1\n"
TWO_LOANS = b"name,PD,EAD,LGD\nAcme,0.02,100,1\nACME,0.02,100,1\nBirch,0.01,50,1\n"
RATED = b"Grade,EAD,LGD\nbb,100,1\nA\xe2\x88\x92,1000,1\nBB,10,1\n"


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    """The JSON report, with what went to standard error as "err". `table` is saved as t.csv."""
    monkeypatch.chdir(tmp_path)

    def call(book, flags, table="", status=0):
        (tmp_path / "t.csv").write_text(table, "utf-8")
        printed = run("portfolio", "--format", "json", *flags.split(), stdin=book, status=status)
        return json.loads(printed.out or "{}") | {"err": printed.err}

    return call


def test_a_borrowers_loans_default_together(report):
    result = report(TWO_LOANS, "--rho 0.2 --levels 0.99 --borrower-column name")
    assert (result["borrowers"], result["value_at_risk"]) == (2, [200]) and "warning" not in result["err"]
    assert result["expected_shortfall"] == pytest.approx([203.0354446], rel=1e-3, abs=0)


def test_names_that_repeat_get_a_warning(report):
    result = report(TWO_LOANS, "--rho 0.2 --levels 0.99")
    assert result["value_at_risk"] == [100] and re.search("warning: .*line 3: 'ACME'.*--borrower-column", result["err"])
    assert "warning" not in report(b"name,PD,EAD,LGD\n,0.1,1,1\n,0.1,1,1", "--rho 0.2")["err"]


@pytest.mark.parametrize(("heading", "name"), [("name", "bond"), ("kind", "Acme")])
def test_borrowers_name_the_loans_if_nothing_else_does(report, heading, name):
    result = report(f"{heading},Borrower,PD,EAD\nbond,Acme,0.1,1".encode(), "--rho 0.2 --borrower-column borrower")
    assert result["largest_contributors"][0]["name"] == name


def test_a_borrower_with_two_probabilities(report):
    book = TWO_LOANS.replace(b"ACME,0.02", b"ACME,0.03")
    assert re.search("error: .*line 3: .*Acme", report(book, "--rho 0.2 --borrower-column name", status=1)["err"])


@pytest.mark.parametrize("flag", ["--lgd-std 25%", "--lgd-std-column sd"])
def test_a_random_loss_given_default(report, flag):
    result = report(SIX, f"--rho-column rho --levels 0.99 {flag}")
    assert result["expected_loss"] == pytest.approx(2.125) and result["exposure"] == 442
    assert result["expected_shortfall"] == pytest.approx([69.98778], rel=1e-3, abs=0)


def test_a_deviation_that_no_beta_law_has(report):
    book = SIX.replace(b"banks,0.25", b"banks,0.6")
    assert re.search("line 3: lgd_std", report(book, "--rho 0.2 --lgd-std-column sd", status=1)["err"])


def test_loadings_and_the_basel_formula(report):
    weight = (1 - math.exp(-50 * 0.02)) / (1 - math.exp(-50))
    rho = 0.12 * weight + 0.24 * (1 - weight)
    book = f"PD,EAD,w\n0.02,1,{math.sqrt(rho)}\n0.02,2,{math.sqrt(rho)}".encode()
    expected = pytest.approx(report(book, f"--rho {rho}")["expected_shortfall"], rel=1e-9, abs=0)
    assert report(book, "--rho Basel")["expected_shortfall"] == expected
    assert report(book, "--loading-column w")["expected_shortfall"] == expected
    assert "line 4: loading[2]" in report(book + b"\n0.02,1,-0.4", "--loading-column w", status=1)["err"]


BY_SECTOR = "--rho-column rho --levels 0.999 --sector-column sector --sector-correlation t.csv"


@pytest.mark.parametrize(
    "table",
    [
        MATRIX,
        "Correlations\n\n;OIL;Gas;banks;Real Estate\nBanks;10%;0%;100%;80%\nGas;0;1;0;0\n"
        "Real Estate;-0,2;0;0,8;1\nOil;1;0;0,1;-0,2\n",
        "sector,Banks,Real Estate,Oil\nBanks,1\nReal Estate,0.8,1\nOil,0.1,-0.2,1",
        "sector,Banks,Real Estate,Oil\nBanks,1,,\nReal Estate,0.8,1,\nOil,0.1,-0.2,1",
        ",Banks,Real Estate,Oil,BP\nBanks,1,0.8,0.1,0\nReal Estate,,1,-0.2,0\nOil,,,1,0\nBP,,,,1",
        "".join(f",,{line}\n" for line in MATRIX.splitlines()),
    ],
)
def test_a_matrix_of_sectors(report, table):
    result = report(SIX, BY_SECTOR, table)
    assert result["expected_shortfall"] == pytest.approx([98.350141], rel=1e-3, abs=0)
    shares = {"Oil": 5.628534 + 84.130117, "Real Estate": 3.866737 + 0.881413, "Banks": 2.488514 + 1.354828}
    assert [sector["name"] for sector in result["sectors"]] == list(shares)
    assert [sector["contribution"] for sector in result["sectors"]] == pytest.approx(list(shares.values()), abs=0.1)


def test_sectors_that_are_numbers(report):
    book = SIX.lower().replace(b"banks", b"3").replace(b"real estate", b"1").replace(b"oil", b"2")
    table = ",3,1,2\n3,1,0.8,0.1\n1,0.8,1,-0.2\n2,0.1,-0.2,1"
    assert report(book, BY_SECTOR, table)["expected_shortfall"] == pytest.approx([98.350141], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (MATRIX.replace("Oil", "Gas"), "standard input, line 6: the sector 'Oil' is not in t.csv"),
        (MATRIX.replace("Estate,Oil", "Estate,Gas"), "t.csv: the header must name the same sectors"),
        (MATRIX + "OIL,0,0,0", "t.csv, line 5: 'OIL' is on an earlier row"),
        (MATRIX.replace("Oil,0.1", "Oil,x"), "t.csv, line 4: 'x' is not a number"),
        (MATRIX.replace("Oil,0.1", "Oil,0.3"), "line 2: .*'Banks' and 'Oil' is 0.1, but 0.3 .*not symmetric"),
        (MATRIX.replace("Banks,1,", "Banks,n/a,"), "t.csv, line 2: 'n/a' is not a number"),
        (MATRIX.replace("0.1", ""), "t.csv, line 2: .*'Banks' and 'Oil' is missing"),
        (MATRIX.replace("Oil,0.1,", "Oil,"), "t.csv, line 4: .*'Oil' and 'Oil' is missing"),
        (MATRIX.replace("Oil,0.1", "Oil,0,1"), "t.csv, line 4: its count of cells is 5"),
        (MATRIX.replace("Banks,1,", "Banks,0.9,"), "t.csv, line 2: .* is 0.9, but .*1 on its diagonal"),
        (MATRIX.replace("Oil,0.1", "Oil,10"), "t.csv, line 4: .*'Oil' and 'Banks' is 10.0, .*percentage"),
        (",Banks,Real Estate,Oil\nBanks,1\nReal Estate,0,1\nOil,10,0,1", "line 4: .*'Oil' and 'Banks' is 10.0"),
        (MATRIX.replace("0.1", "0.9"), "t.csv.*eigenvalue"),
    ],
)
def test_a_bad_matrix(report, table, words):
    assert re.search(words, report(SIX, BY_SECTOR, table, status=1)["err"])


def test_a_borrower_in_two_sectors_of_a_matrix(report):
    book = b"name,PD,EAD,rho,sector\nAcme,0.1,1,0.2,Banks\nAcme,0.1,1,0.2,Oil"
    refused = report(book, f"{BY_SECTOR} --borrower-column name", MATRIX, status=1)
    assert "line 3: this loan is in the sector 'Oil', but an earlier one" in refused["err"]


def test_the_table_of_sectors(run):
    flags = "--rho-column", "rho", "--sector-column", "sector", "--sector-correlation", 1, "--levels", 0.99
    printed = run("portfolio", *flags, stdin=SIX).out
    assert re.search(r"^sectors +3$", printed, re.MULTILINE)
    rows = [line.rsplit(None, 2) for line in printed.partition("sectors' contributions")[2].splitlines()[1:]]
    shares = {"Real Estate": 27.5 + 1.79, "Oil": 5.35 + 18, "Banks": 7.04 + 3.93}
    assert {name: float(share) for name, share, _ in rows} == pytest.approx(shares, abs=0.02)


BY_RATING = "--rho 0.2 --rating-column grade --ratings t.csv"


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("rating,PD\nAAA,0\nA-,0.001\nBB,0.02", ""),
        ("A-,0.001\nBB,0.02", ""),
        (",S&P,one year\n,A-,0.001\n,BB,0.02", ""),
        ("S&P,one year\nA-,0.1%\nBB,2%", ""),
        ("Master scale\nstep;PD (bp);Grade\n1;10;A-\n2;200;BB", ""),
        ("rating,PD (TTC)\nA-,0.1\nBB,2", "--unit percent"),
    ],
)
def test_ratings(report, table, flags):
    result = report(RATED, f"{BY_RATING} {flags}", table)
    assert result["expected_loss"] == pytest.approx(110 * 0.02 + 1000 * 0.001) and "warning" not in result["err"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("rating,PD\nA,0.001\nBB,0.02", "standard input, line 3: the rating 'A−' is not in t.csv"),
        ("rating,PD\nA-,0.001\nBB,2", r"error: t.csv, line 3: PD\[1\]"),
        ("rating,PD\nA-,0.001\nBB,0.02\nbb,0.03", "t.csv, line 4: 'bb' is on an earlier row"),
        ("rating,1y,5y\nA-,0.001,0.01\nBB,0.02,0.1", "t.csv needs a column named PD"),
    ],
)
def test_bad_ratings(report, table, words):
    assert re.search(words, report(RATED, BY_RATING, table, status=1)["err"])


def test_all_three_tables_in_one_workbook(report, tmp_path):
    workbook = pytest.importorskip("openpyxl").Workbook()
    sheets = {
        "loans": [["grade", "EAD", "sector"], [1, 100, 1.5], [2.5, 10, "b"]],
        "scale": [["grade", "PD"], ["1", 0.1], ["2.5", 0.2]],
        "matrix": [[None, 1.5, "b"], [1.5, 1, 0], ["b", 0, 1]],
    }
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(tmp_path / "b.xlsx")
    flags = "--file b.xlsx --sheet loans --rho 0.5 --levels 0.9 --rating-column grade --ratings b.xlsx"
    assert "with --ratings-sheet" in report(b"", flags, status=1)["err"]
    flags += " --ratings-sheet scale --sector-column sector --sector-correlation b.xlsx --sector-sheet matrix"
    assert report(b"", flags)["expected_shortfall"] == pytest.approx([100 + 0.2 * 10], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rating-column sector", "go together"),
        ("--rating-column sector --ratings t.csv --pd-column PD", "not allowed with"),
        ("--rating-column sector --ratings t.csv --output t.csv", "would be overwritten"),
        ("--sector-column sector --sector-correlation t.csv --contributions t.csv", "would be overwritten"),
        ("--sector-column sector --sector-correlation none.csv", "is not a number.*no file has that name"),
        ("--ratings-sheet 1", "which was not given"),
    ],
)
def test_flags_that_do_not_fit(report, flags, words):
    assert re.search(words, report(SIX, f"--rho 0.2 {flags}", status=(1, 2))["err"])
