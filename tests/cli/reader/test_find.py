"""The columns of a loan book, found by their usual names."""

import argparse

import pytest

from waring._cli.reader import PD_NAMES, Source
from waring._common import checks

BOOK = (
    "PD report\n\nName;Sector;EAD [EUR];L_G_D;PD (%)\n't Hooft – Co;A;1.200,50;0,5;2,5\n100% Wool; B ;1.200;1,000;1\n"
)


@pytest.fixture
def source(tmp_path):
    def call(text, column=None):
        (tmp_path / "f.csv").write_text(text, "utf-8")
        unset = dict.fromkeys(["numbers", "delimiter", "encoding", "decimal", "sheet", "skip_totals"])
        return Source(argparse.Namespace(command="portfolio", file=str(tmp_path / "f.csv"), column=column, **unset))

    return call


@pytest.mark.parametrize("column", [None, "pd (%)"])
def test_usual_names(source, column):
    book = source(BOOK, column)
    p = book.find("p", column, PD_NAMES, "--column", True)
    assert (p.heading, p.floats().tolist()) == ("PD (%)", [0.025, 0.01])
    assert book.find("exposure", None, ["exposure", "ead"], "--ead", True).amounts().tolist() == [1200.5, 1200]
    assert book.find("lgd", None, ["LGD"], "--lgd", False).floats().tolist() == [0.5, 1]
    assert book.find("names", None, ["name"], "--name", False).texts() == ["'t Hooft – Co", "100% Wool"]
    assert book.find("sectors", "sector", [], "--sector", False).texts() == ["A", "B"]
    assert book.find("rho", None, ["rho"], "--rho", False) is None
    assert len(book.notes) == 1 and "divided by 100" in book.notes[0]


@pytest.mark.parametrize(
    ("value", "usual", "words"),
    [(None, ["name", "sector"], "ambiguous"), (None, ["rho"], "no column such as 'rho'"), ("x", [], "no column 'x'")],
)
def test_errors_name_the_flag(source, value, usual, words):
    with pytest.raises(ValueError, match=words) as caught:
        source(BOOK).find("a", value, usual, "--flag", True)
    assert "--flag" in str(caught.value)


def test_a_book_without_a_usual_name_for_its_probabilities(source):
    with pytest.raises(ValueError, match="'risk', 'ead'.*--column"):
        source("risk,ead\n0.1,5\n").find("p", None, PD_NAMES, "--column", True)


def test_the_librarys_error_gets_its_line(source):
    book = source(BOOK)
    book.find("exposure", None, ["ead"], "--ead", True)
    assert "line 5: exposure[1] is bad" in str(book.locate(checks.bad_value("exposure", (1,), "is bad")))
