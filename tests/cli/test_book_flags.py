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


def test_loadings_and_the_basel_formula(report):
    weight = (1 - math.exp(-50 * 0.02)) / (1 - math.exp(-50))
    rho = 0.12 * weight + 0.24 * (1 - weight)
    book = f"PD,EAD,w\n0.02,1,{math.sqrt(rho)}\n0.02,2,{math.sqrt(rho)}".encode()
    expected = pytest.approx(report(book, f"--rho {rho}")["expected_shortfall"], rel=1e-9)
    assert report(book, "--rho Basel")["expected_shortfall"] == expected
    assert report(book, "--loading-column w")["expected_shortfall"] == expected
    assert "line 4: loading[2]" in report(book + b"\n0.02,1,-0.4", "--loading-column w", status=1)["err"]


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


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rating-column sector", "go together"),
        ("--rating-column sector --ratings t.csv --pd-column PD", "not allowed with"),
        ("--rating-column sector --ratings t.csv --output t.csv", "would be overwritten"),
        ("--sector-column sector --sector-correlation t.csv --contributions t.csv", "would be overwritten"),
        ("--ratings-sheet 1", "which was not given"),
    ],
)
def test_flags_that_do_not_fit(report, flags, words):
    assert re.search(words, report(SIX, f"--rho 0.2 {flags}", status=(1, 2))["err"])
