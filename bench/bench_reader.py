"""The command's reader.

A workbook is read, and its column of PDs becomes an array. python-calamine gives values alone, without the formats,
hidden rows and formulas that the command checks.
"""

import argparse
import functools
import importlib.util
import io
import zipfile

import numpy as np
import pytest

from waring._cli.lookup import PD_NAMES
from waring._cli.reader import Source

openpyxl = pytest.importorskip("openpyxl")


def write_book(path, p, empty_rows):
    """A loan for each probability, and below them rows whose cells have a format but no value."""
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()
    sheet.append(["name", "PD", "EAD", "LGD", "sector"])
    for i, probability in enumerate(p.tolist()):
        sheet.append([f"loan {i}", probability, 1000.25 + i, 0.45, f"sector {i % 11}"])
    workbook.save(stream := io.BytesIO())
    lines = range(len(p) + 2, len(p) + 2 + empty_rows)
    rows = "".join(f'<row r="{line}"><c r="A{line}" s="0"/><c r="B{line}" s="0"/></row>' for line in lines)
    with zipfile.ZipFile(stream) as before, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(b"</sheetData>", f"{rows}</sheetData>".encode()))


def with_waring(path):
    unset = dict.fromkeys(["numbers", "sheet", "sheet_flag", "column", "delimiter", "decimal", "skip_totals"])
    source = Source(argparse.Namespace(file=str(path), unit={}, **unset), lambda stage: None, PD_NAMES)
    return source.sheet.column("PD").floats()


def with_openpyxl(path):
    rows = openpyxl.load_workbook(path, read_only=True).active.iter_rows(min_row=2, values_only=True)
    return np.array([row[1] for row in rows if row[1] is not None])


def with_calamine(path):
    import python_calamine

    rows = python_calamine.CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()
    return np.array([row[1] for row in rows[1:]])


@pytest.mark.parametrize(("loans", "empty_rows"), [(10_000, 0), (12, 50_000)])
def test_workbook(race, tmp_path, loans, empty_rows):
    p, path = np.random.default_rng(0).uniform(0, 0.05, loans).round(6), tmp_path / "book.xlsx"
    write_book(path, p, empty_rows)
    readers = {"waring": with_waring, "openpyxl": with_openpyxl}
    if importlib.util.find_spec("python_calamine"):
        readers["python-calamine"] = with_calamine
    runners = [(name, functools.partial(read, path), lambda got: abs(got - p).max()) for name, read in readers.items()]
    race(
        f"a workbook of {loans:,} loans" + (f" and {empty_rows:,} formatted empty rows" if empty_rows else ""), *runners
    )
