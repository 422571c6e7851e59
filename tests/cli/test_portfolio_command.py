import csv
import io
import json
import re
import sys

import pytest

from waring import credit
from waring._cli import main
from waring._common.warn import warn

BOOK = b"""Name;Sector;EAD;LGD;PD;Rho
A;x;60;0,5;0,01;0,2
B;x;34;0,5;0,02;0,2
=SUM(A1);x;110;0,5;0,005;0,3
D\x1b[2J;y;16;0,5;0,05;0,15
-E;y;42;0,5;0,03;0,15
@F;y;180;0,5;0,002;0,4
"""


def test_json_with_a_column_of_rho_and_with_sectors(run):
    printed = run("portfolio", "--rho-column", "rho", "--format", "json", stdin=BOOK)
    report = json.loads(printed.out)
    assert (report["loans"], report["exposure"], report["levels"]) == (6, 442, [0.99, 0.999])
    assert report["expected_loss"] == pytest.approx(2.125) and report["value_at_risk"][0] == 38
    assert "PD from 'PD', exposure from 'EAD', LGD from 'LGD'" in printed.err
    flags = ["--rho-column", "rho", "--sector-column", "sector", "--sector-correlation", "50%", "--levels", "99.9%"]
    level, quantile, shortfall = run("portfolio", *flags, "--format", "csv", stdin=BOOK).out.split()[1].split(",")[:3]
    assert (level, quantile, float(shortfall)) == ("0.999", "90.0", pytest.approx(104.97315264))


def test_names_stay_text(run, tmp_path):
    printed = run("portfolio", "--rho-column", "rho", "--contributions", tmp_path / "c.csv", stdin=BOOK).out
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["A", "B", "'=SUM(A1)", "D\\x1b[2J", "'-E", "'@F"]
    assert sum(float(row["contribution_0.99"]) for row in rows) == pytest.approx(63.61088135)
    assert "\x1b" not in printed and "'@F" in printed and "63.61" in printed


def test_other_columns_no_lgd_and_a_picture(run, tmp_path):
    book = b'chance,owed\n0.5,"1,200.50"\n0.25,300\n'
    flags = ["--pd-column", "chance", "--exposure-column", "owed", "--rho", 0, "--plot", tmp_path / "loss.svg"]
    printed = run("portfolio", *flags, "--format", "json", stdin=book)
    assert json.loads(printed.out)["value_at_risk"] == [1500.5, 1500.5] and "no LGD column" in printed.err
    assert "value at risk, 0.999" in (tmp_path / "loss.svg").read_text()
    assert "675.25" not in run("portfolio", *flags, "--lgd", "40%", stdin=book).out


@pytest.mark.parametrize(
    ("row", "flags", "words"),
    [
        ("-5,0.5,0.1,a", [], "line 3"),
        (",0.5,0.1,a", [], "line 3"),
        ("5,45,0.1,a", [], "line 3.*percentage"),
        ("5,0.5,2,a", [], "line 3.*percentage"),
        ("5,0.5,0.1,", ["--sector-column", "sector", "--sector-correlation", 0.5], "line 3"),
        ("5,0.5,0.1,a", ["--sector-column", "sector"], "--sector-correlation"),
        ("5,0.5,0.1,a", ["--lgd", 45], "percentage"),
    ],
)
def test_bad_books(run, row, flags, words):
    book = f"EAD,LGD,PD,sector\n10,0.5,0.1,a\n{row}\n".encode()
    assert re.search(words, run("portfolio", "--rho", 0.2, *flags, stdin=book, status=(1, 2)).err)


def book_with_totals(label, loans=12):
    rows = [f"loan {i},{100.25 * i},0.5,0.1" for i in range(1, loans + 1)]
    return "\n".join(["name,EAD,LGD,PD", *rows, f"{label},{100.25 * loans * (loans + 1) / 2},0.5,0.1"]).encode()


@pytest.mark.parametrize("label", ["Total", "Whole book", ""])
def test_a_row_of_totals_is_refused_or_skipped(run, label):
    book = book_with_totals(label)
    refusal = run("portfolio", "--rho", 0.2, "--pd-column", "PD", stdin=book, status=1).err
    assert re.search("error: standard input, line 14: .*--skip-totals", refusal)
    printed = run("portfolio", "--rho", 0.2, "--skip-totals", "--format", "json", stdin=book)
    assert json.loads(printed.out)["exposure"] == 7819.5 and "line 14: this row was left out" in printed.err


def test_a_rounded_total_is_seen(run):
    book = book_with_totals("Whole book").replace(b"7819.5", b"7820")
    assert "line 14: this amount is the sum" in run("portfolio", "--rho", 0.2, stdin=book, status=1).err


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,1,0.1\nb,2,0.1\nRetail,3,0.1\nc,4,0.1\nCorporate,4,0.1\nAll,7,0.1", "line 7.*it is 7 and .* add up to 14"),
        ("a,1,0.1\nb,2,0.1\nc,5,0.1", "line 4.*it is 5 and .* add up to 3"),
        ("a,1,0.1\nb,2,0.1\nTotal,3,0.1\nSource: ledger", "line 4.*one row only"),
    ],
)
def test_skipping_the_wrong_row(run, rows, words):
    book = f"name,EAD,PD\n{rows}\n".encode()
    assert re.search(words, run("portfolio", "--rho", 0.2, "--skip-totals", stdin=book, status=1).err)


def test_a_skipped_row_needs_no_amount(run):
    book = b"name,EAD,LGD,PD\na,1,1,0.1\nb,2,1,0.1\nTotal,,,0.2\n"
    assert "warning" not in run("portfolio", "--rho", 0.2, "--skip-totals", stdin=book).err


def test_a_total_among_weights_gets_a_warning(run):
    flags, table = ["independent", "--column", "p", "--weights-column", "w"], b"p,w\n0.1,3\n0.1,4\n0.2,7\n"
    assert "warning: standard input, line 4: this amount is the sum" in run(*flags, stdin=table).err
    assert "warning" not in run(*flags, "--skip-totals", stdin=table).err


def test_in_a_short_book_a_sum_may_be_a_loan(run):
    printed = run("portfolio", "--rho", 0.2, "--format", "json", stdin=book_with_totals("large loan", 2))
    assert json.loads(printed.out)["loans"] == 3 and "warning: standard input, line 4" in printed.err


@pytest.mark.parametrize("heading", ["Downturn LGD", "Recovery"])
def test_a_column_about_lgd_is_not_passed_over(run, heading):
    book = f"EAD,{heading},PD\n10,0.5,0.1\n".encode()
    assert f"there is '{heading}'" in run("portfolio", "--rho", 0.2, stdin=book, status=1).err
    assert "warning" not in run("portfolio", "--rho", 0.2, "--lgd", 1, stdin=book).err


def test_likely_slips_are_pointed_out(run, tmp_path):
    assert "no LGD is above 1%" in run("portfolio", "--rho", 0.2, stdin=b"EAD,LGD %,PD\n10,0.45,0.1\n").err
    book = b"EAD,Recovery,PD\n10,0.4,0.1\n"
    assert "'Recovery' was read as LGD" in run("portfolio", "--rho", 0.2, "--lgd-column", "Recovery", stdin=book).err
    assert "--file book.csv" in run("portfolio", "book.csv", "--rho", 0.2, status=2).err
    flags = ["--rho", 0.2, "--contributions", tmp_path / "shares.xlsx"]
    assert "not a workbook" in run("portfolio", *flags, stdin=BOOK).err


def test_a_name_that_the_terminal_cannot_show(monkeypatch, tmp_path):
    (tmp_path / "b.csv").write_text("name,PD,EAD,LGD\nŁódź,0.1,9,1\nZoë,0.1,1,1", "utf-8")
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["portfolio", "--file", str(tmp_path / "b.csv"), "--rho", "0.2"]) == 0
    assert re.search(r"\\u0141ód\\u017a .*\nZoë ", terminal.buffer.getvalue().decode("cp1252"))


def test_spaces_and_joiners_stay_in_names(run, tmp_path):
    names = ["Acme\u00a0Ltd", "نرم\u200cافزار", "a\u200db", "山田\u3000商事"]
    book = "name,PD,EAD\n" + "".join(f"{name},0.1,1\n" for name in [*names, "a\u202eb"])
    printed = run("portfolio", "--rho", 0.2, "--contributions", tmp_path / "c.csv", stdin=book.encode()).out
    for text in (printed, (tmp_path / "c.csv").read_text("utf-8")):
        assert all(name in text for name in [*names, "a\\u202eb"])


def test_the_librarys_warnings_are_in_the_commands_style(run, monkeypatch):
    def basel(p):
        warn("this looks\nodd")
        return 0.2

    monkeypatch.setattr(credit, "basel_correlation", basel)
    lines = run("portfolio", "--rho", "basel", stdin=BOOK).err.splitlines()
    assert "waring: warning: this looks\\nodd" in lines and all(line.startswith("waring: ") for line in lines)
