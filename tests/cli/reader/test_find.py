"""The columns of a loan book, found by their usual names."""

import csv

import pytest

BOOK = (
    "PD report\n\nName;Sector;EAD [EUR];L_G_D;PD (%)\n't Hooft – Co;A;1.200,50;0,5;2,5\n100% Wool; B ;1.200;1,000;1\n"
)


@pytest.mark.parametrize("flags", [[], ["--pd-column", "pd (%)"]])
def test_usual_names(run, tmp_path, flags):
    printed = run("portfolio", "--rho", 0.2, "--contributions", tmp_path / "c.csv", *flags, stdin=BOOK.encode())
    rows = list(csv.reader((tmp_path / "c.csv").read_text("utf-8").splitlines()))[1:]
    assert [row[:3] for row in rows] == [["'t Hooft – Co", "1200.5", "0.025"], ["100% Wool", "1200.0", "0.01"]]
    assert [float(row[3]) for row in rows] == pytest.approx([1200.5 * 0.025 * 0.5, 12])
    assert printed.err.count("divided by 100") == 1 and "warning" not in printed.err


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (
            "PD,EAD,exposure\n0.1,5,6",
            [],
            "ambiguous whether to read 'EAD' or 'exposure'; choose with --exposure-column",
        ),
        ("PD,owed\n0.1,5", [], "no column such as 'EAD'"),
        ("risk,ead\n0.1,5", [], "('risk', 'ead'); name one with --pd-column"),
        ("PD,EAD\n0.1,5", ["--lgd-column", "x"], "--lgd-column: standard input has no column 'x'"),
        (BOOK.replace(";1.200;", ";-1.200;"), [], "line 5: exposure[1]"),
    ],
)
def test_errors_name_the_flag_or_the_line(run, text, flags, words):
    assert words in run("portfolio", "--rho", 0.2, *flags, stdin=text.encode(), status=1).err
