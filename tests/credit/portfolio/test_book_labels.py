"""Borrowers, sectors and matrices, as they come out of pandas, polars and Arrow."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from waring.credit import Portfolio

LOANS = 0.02, [100, 70, 50, 33], 0.4
NAMES = ["Energy", "Mining", "Health"]
SECTORS = ["Energy", "Energy", "Mining", "Health"]
MATRIX = pd.DataFrame([[1, 0.8, 0.1], [0.8, 1, -0.2], [0.1, -0.2, 1]], NAMES, NAMES)
REORDERED = MATRIX.iloc[[2, 0, 1], [2, 0, 1]]


@pytest.mark.parametrize(
    "borrowers",
    [
        pd.Categorical(list("aabc"), list("cba")),
        pl.Series(list("aabc"), dtype=pl.Enum(list("cba"))),
        pa.array(list("aabc")).dictionary_encode(),
        pd.Series([2**60, 2**60, 2**60 + 1, 5], dtype="Int64"),
        [1, 1.0, "b", 3],
    ],
)
def test_a_borrower_is_its_loans_added_up(borrowers):
    merged = Portfolio(0.02, [170, 50, 33], 0.4)
    assert Portfolio(*LOANS, borrowers=borrowers).expected_shortfall(0.99) == merged.expected_shortfall(0.99)


@pytest.mark.parametrize(
    "matrix",
    [MATRIX.iloc[[2, 0, 1], [1, 2, 0]], pl.DataFrame(REORDERED.to_dict("list")), pa.table(REORDERED.to_dict("list"))],
)
def test_a_table_is_read_by_its_labels(matrix):
    plain = Portfolio(*LOANS, sectors=[0, 0, 1, 2], sector_correlation=MATRIX.to_numpy())
    labelled = Portfolio(*LOANS, sectors=SECTORS, sector_correlation=matrix)
    np.testing.assert_array_equal(labelled.contributions(0.99), plain.contributions(0.99))


@pytest.mark.parametrize("name", ["borrowers", "sectors"])
@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ([7, 8, "7", 9], r"\[2\] = '7' may be another spelling of 7"),
        (["Acme", "b", "ACME ", "c"], r"\[2\] = 'ACME ' may be another spelling of 'Acme'"),
        (["Caf\u00e9", "b", "Cafe\u0301", "c"], r"\[2\] = .* may be another spelling of 'Café'"),
        (["a", "b", b"a", "c"], r"\[2\] = b'a' may be another spelling of 'a'"),
        (np.array(["a", "b", np.nan, np.nan]), r"\[2\] = 'nan' may stand for a missing value"),
        (["a", "b", " ", " "], r"\[2\] = ' ' may stand for a missing value"),
        (pd.Categorical(["a", "b", None, None]).codes, r"\[2\] = -1 may stand for a missing value"),
        (np.array([2**60, 2**60 + 1, 5, 6], float), " holds floats so large"),
        (np.array([2**24, 2**24 + 1, 5, 6], np.float32), " holds floats so large"),
    ],
)
def test_doubtful_labels_draw_a_warning(name, labels, words):
    others = {"sector_correlation": 0.5} if name == "sectors" else {}
    with pytest.warns(UserWarning, match=name + words):
        Portfolio(*LOANS, **{name: labels}, **others)


@pytest.mark.parametrize(
    ("sectors", "matrix", "words"),
    [
        ([0, 0, 1, 2], pl.DataFrame(REORDERED.to_numpy(), ["2", "0", "1"]), "no such sector: it has '2', '0', '1'"),
        (SECTORS, pl.DataFrame(MATRIX.iloc[[2, 0, 1]].to_dict("list")), "1 on its diagonal"),
        (SECTORS, MATRIX.reset_index(names="sector"), "If the column 'sector' holds the sectors' names"),
        ([1, 1, 2, 3], pd.DataFrame(np.eye(3), [1, 2, 3], list("123")), "no such column: its columns are '1', '2'"),
        (SECTORS, -0.1, r"in \[0, 1\], or a matrix"),
        ("sector", 0.5, "a list or a column with a label for each loan, not 'sector'"),
    ],
)
def test_errors_about_sectors_name_the_slip(sectors, matrix, words):
    with pytest.raises(ValueError, match=words):
        Portfolio(*LOANS, sectors=sectors, sector_correlation=matrix)


@pytest.mark.parametrize("entry", [0.3, 3])
def test_an_error_has_the_index_of_the_entry_in_the_callers_table(entry):
    matrix = MATRIX[["Health", "Energy", "Mining"]].copy()
    matrix.loc["Energy", "Mining"] = entry
    with pytest.raises(ValueError, match=rf"sector_correlation\[0, 2\] = {entry}") as caught:
        Portfolio(*LOANS, sectors=SECTORS, sector_correlation=matrix)
    assert (caught.value.argument, caught.value.index) == ("sector_correlation", (0, 2))


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ({"lgd_std": 0.2}, "Give the mean loss given default too"),
        ({"lgd": [0.4, 1, 0.3, 0.5], "lgd_std": 0.2}, r"with lgd\[1\] = 1.0"),
        ({"lgd": 0.1, "lgd_std": 0.3}, "lgd_std = 0.3, but no beta law"),  # the bound is rounded up to above 0.3
    ],
)
def test_errors_about_shares_name_the_slip(shares, words):
    with pytest.raises(ValueError, match=words):
        Portfolio(*LOANS, **shares)
