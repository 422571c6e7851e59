"""Long cells, long files, and the limits."""

import csv
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import waring
from waring._cli.reader.grid import BLOCK
from waring._cli.reader.lines import Lines
from waring._cli.reader.splitting import grid
from waring._common import limits


def law(run, text, *flags, command="independent"):
    return json.loads(run(command, "--format", "json", *flags, stdin=text.encode()).out)["pmf"]


def test_the_csv_modules_field_limit_does_not_apply_and_is_kept(run):
    before = csv.field_size_limit()
    for cell in ("x" * 2 * before, f'"{"x" * 2 * before}"'):
        assert law(run, f"note,p\n{cell},0.25\nb,0.5", "--column", "p") == [0.375, 0.5, 0.125]
    assert len(law(run, "A title, with a comma\n" + "0.001 " * 30_000)) == 30_001
    assert csv.field_size_limit() == before


@pytest.mark.parametrize("piece", ["1,", "1;", "1\t", "1 ", "1  ", "1\n", "1\r", "1 1 1\n1 1\n"])
def test_too_many_numbers(run, monkeypatch, piece):
    monkeypatch.setattr(limits, "FILE_ROWS", 1000)
    count = 300 if len(piece) > 3 else 1002
    assert "above the limit of 1,000" in run("independent", stdin=piece.encode() * count, status=1).err


@pytest.mark.parametrize("row", ["é{},{}", '"a,{}",{}', "a{} {}", "{1}"])
def test_a_file_of_several_blocks(run, row):
    p = [(i % 97) / 1000 for i in range(2 * BLOCK + 5)]
    lines = [row.format("", "p"), "", *(row.format(i, value) for i, value in enumerate(p))]
    assert law(run, "\n".join(lines), "--column", "p") == waring.independent.pmf(p).tolist()
    lines[-2] = row.format(0, "0.5x")
    refused = run("independent", "--column", "p", stdin="\n".join(lines).encode(), status=1)
    assert f"line {len(lines) - 1}: '0.5x'" in refused.err


def test_tiny_numbers(run):
    assert law(run, "1e-99999\n" * 1000)[:2] == [1, 0]
    assert law(run, "1\n" + "1e-99999\n" * 20, command="moments")[:2] == [1, 0]


@settings(derandomize=True, deadline=None)
@given(st.text("a1é𝟙 ,;§\n", max_size=30), st.sampled_from(",;§"))
def test_text_without_quotes_is_split_as_the_csv_module_would(text, delimiter):
    lines = Lines(f"x\n{text}", "f")
    rows = grid(lines, 1, delimiter)
    expected = enumerate(csv.reader(f"x\n{text}".split("\n"), delimiter=delimiter), 1)
    assert [(line, rows.cells_of(i).tolist()) for i, line in enumerate(rows.lines)] == [
        (line, [cell.strip() for cell in cells]) for line, cells in expected if lines.is_filled[line]
    ]
