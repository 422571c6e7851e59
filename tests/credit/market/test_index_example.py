"""examples/index_tranches.py reads the files that users have."""

import re
import runpy
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[3] / "examples" / "index_tranches.py"


@pytest.fixture
def run_on(tmp_path, monkeypatch, capsys):
    def run(text, *options):
        path = tmp_path / "spreads.csv"
        path.write_text(text, "utf-8-sig")
        monkeypatch.setattr(sys, "argv", [str(SCRIPT), str(path), *options])
        runpy.run_path(str(SCRIPT), run_name="__main__")
        return capsys.readouterr().out

    return run


def rows(cells):
    return "".join(f"N{i}{cells}\n" for i in range(40))


def index_spread(printed):
    return float(re.search(r"40 names.* pays ([\d.]+) bp", printed)[1])


def test_it_reads_tenors_and_draws(run_on, tmp_path):
    picture = tmp_path / "index.svg"
    printed = run_on("Ticker,10Y,3Y,5Y,7Y,Recovery\n" + rows(",80,,60,70,0.40"), "--plot", str(picture))
    assert index_spread(printed) == 60
    assert "Base correlation" in picture.read_text() and "recovery 40%" in picture.read_text()


def test_the_user_names_the_columns(run_on):
    options = ["--spread-column", "5Y", "mid", "--recovery-column", "RR", "--name-column", "Entity", "--fractions"]
    printed = run_on("Sector;Entity;Mid;RR\n" + "".join(f"Banks;N{i};0.0075;0.25\n" for i in range(40)), *options)
    assert index_spread(printed) == 75 and re.search(r"N\d+ +75.0 bp", printed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ticker,3Y,5Y,Recovery\nA,60,n/a,0.4\n", "line 2 has 'n/a' under 5Y"),
        ("Ticker,3Y,5Y,Recovery\nA,60,0.4\n", "line 2 has 3 cells"),
        ("Ticker,Mid\nA,60\n", "--spread-column"),
        ("Ticker,5Y\nA,0.006\n", "--fractions"),
        ("Ticker,3Y,5Y\nA,600,60\n", "name 'A', maturity 2029-12-20"),
    ],
)
def test_bad_files(run_on, text, words):
    with pytest.raises(SystemExit, match=words):
        run_on(text)
