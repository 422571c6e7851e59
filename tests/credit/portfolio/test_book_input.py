"""What `Portfolio` accepts, and what it refuses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sample_books import LOSSES, MATRIX, RHO, SECTORS, P, lognormal_book

import waring
from waring.credit import Portfolio


def test_pandas_pickles_and_workers():
    frame = pd.DataFrame(dict(zip(("p", "loss", "rho"), lognormal_book(400), strict=True)), index=range(400, 0, -1))
    frame["sector"] = pd.Categorical(["north", "south"] * 200)
    books = [
        Portfolio(frame.p, frame.loss, frame.rho, sectors=frame.sector, sector_correlation=0.3, workers=workers)
        for workers in (1, 2)
    ]
    shares = books[0].contributions([[0.9], [0.99]])
    frame.loc[:, "loss"] = 0.0
    assert shares.shape == (2, 1, 400)
    for other in books[1], pickle.loads(pickle.dumps(books[0])):
        np.testing.assert_array_equal(other.contributions(0.99), shares[1, 0])


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"losses": [30, 17, -55, 8, 21, 90]}, ValueError, r"losses\[2\] = -55"),
        ({"losses": [30, np.nan, 55, 8, 21, 90]}, ValueError, r"losses\[1\] = nan"),
        ({"p": 100 * P}, ValueError, r"p\[1\] = 2.*percentage"),
        ({"p": P[:5]}, ValueError, "one for each of the 6 loans"),
        ({"rho": 1}, ValueError, "0.9999"),
        ({"sectors": list("aaabbb")}, ValueError, "sector_correlation"),
        ({**SECTORS, "sectors": ["a", None, "a", "b", "b", "b"]}, ValueError, r"sectors\[1\]"),
        ({**SECTORS, "sectors": [0, 1, 1, np.nan, 2, 2]}, ValueError, r"sectors\[3\]"),
        ({**SECTORS, "sector_correlation": 50}, ValueError, "percentage"),
        ({"level": 99}, ValueError, "percentage"),
        ({"level": 1}, ValueError, "0.999999"),
        ({"tol": 1e-12}, waring.PrecisionError, "out of reach"),
    ],
)
def test_bad_input(changes, error, words):
    arguments = {"p": P, "losses": LOSSES, "rho": RHO, "level": 0.99, **changes}
    level = arguments.pop("level")
    with pytest.raises(error, match=words):
        Portfolio(**arguments).value_at_risk(level)


def test_pandas_columns_in_different_orders_are_refused():
    loans = pd.DataFrame({"p": P, "loss": LOSSES, "rho": RHO})
    repeated, shifted = loans.set_axis(list("aabbcc")), loans.set_axis(range(1, 7))
    for p, others in [(loans.p.sort_values(), loans), (repeated.p.sort_values(), repeated), (shifted.p, loans)]:
        with pytest.raises(ValueError, match="the indexes of p and losses do not line up"):
            Portfolio(p, others.loss, others.rho)
    for index in [list("ABABCA"), pd.Index(range(6), "Int64"), pd.MultiIndex.from_product([[0, 1], [0, 1, 2]])]:
        assert Portfolio(pd.Series(P, index), loans.loss, loans.rho).value_at_risk(0.99) == 38


def labelled(index, columns=None):
    return pd.DataFrame(MATRIX, list(index), list(columns or index))


def changed(i, j, value):
    matrix = MATRIX.copy()
    matrix[i, j] = value
    return matrix


@pytest.mark.parametrize(
    ("sectors", "matrix", "words"),
    [
        ([0, 1, 2], changed(0, 1, 0.7), r"\[0, 1\] = 0.7, but 0.8 across .* not symmetric"),
        ([0, 1, 2], 1.9 * np.eye(3) - 0.9, "not positive semidefinite: its lowest eigenvalue is -0.8"),
        ([0, 1, 2], changed(2, 2, 0.9), "1 on its diagonal"),
        ([0, 1, 2], changed(1, 2, np.nan), r"sector_correlation\[1, 2\] = nan"),
        ([0, 1, 2], 100 * np.abs(MATRIX), "percentage"),
        ([0, 1, 2], MATRIX[:2], r"square matrix, but its shape is \(2, 3\)"),
        ([0, 1, 2], [0.5, 0.5, 0.5], "one number or a square matrix"),
        ([0, 1, 3], MATRIX, r"sectors\[2\] = 3, but sector_correlation has no such sector.*0 to 2"),
        ([0, 1, -1], MATRIX, r"sectors\[2\] = -1"),
        (list("abc"), MATRIX, "for names, pass a DataFrame"),
        (list("abx"), labelled("abc"), r"sectors\[2\] = 'x', but sector_correlation has no such sector"),
        (list("abc"), labelled("abc", "abd"), "has a row 'c', but no such column"),
        (list("abc"), labelled("aba"), "more than one row for the sector 'a'"),
    ],
)
def test_bad_matrices(sectors, matrix, words):
    with pytest.raises(ValueError, match=words):
        Portfolio(0.01, [1, 2, 3], 0.2, sectors=sectors, sector_correlation=matrix)


def test_a_matrix_serves_at_most_50_sectors():
    with pytest.raises(waring.LimitError, match="sectors with a matrix is 51"):
        Portfolio(0.01, np.ones(51), 0.2, sectors=np.arange(51), sector_correlation=np.eye(51))


def test_the_advised_shrinking_mends_a_matrix():
    matrix, loans = 1.9 * np.eye(3) - 0.9, (0.1, [1, 2, 3], 0.2)
    with pytest.raises(ValueError, match="Shrinking each by 49% of itself"):
        Portfolio(*loans, sectors=range(3), sector_correlation=matrix)
    mended = 0.51 * matrix + 0.49 * np.eye(3)
    assert Portfolio(*loans, sectors=range(3), sector_correlation=mended).value_at_risk(0.95) == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p": [0.01, 0.02, 0.03]}, r"p\[2\] = 0.03, but an earlier loan of the borrower 'Acme' has 0.01"),
        ({"rho": [0.1, 0.2, 0.3]}, r"rho\[2\] = 0.3, but an earlier loan of the borrower 'Acme' has 0.1"),
        ({"sectors": list("xxy"), "sector_correlation": 0.5}, r"sectors\[2\] = 'y', .* 'Acme' has 'x'"),
        ({"borrowers": ["Acme", None, "Acme"]}, r"borrowers\[1\] = None"),
        ({"borrowers": ["Acme", "", "Acme"]}, r"borrowers\[1\] = ''"),
        ({"borrowers": [1, np.nan, 1]}, r"borrowers\[1\] = nan"),
        ({"borrowers": ["Acme", "Birch"]}, "a label for each of the 3 loans"),
        ({"lgd": 45}, "lgd = 45.*percentage"),
        ({"lgd": [0.5, -0.1, 0.5]}, r"lgd\[1\] = -0.1"),
        ({"lgd": [0.5, 0.5]}, "lgd must be a number, or one for each of the 3 loans"),
        ({"lgd": 0.5, "lgd_std": 0.5}, "lgd_std = 0.5, but no beta law has that.*below"),
        ({"lgd": [0.5, 0.1, 0.5], "lgd_std": [0.4, 0.4, 0.4]}, r"lgd_std\[1\] = 0.4, but no beta law .* = 0.3"),
        ({"lgd_std": 0.25}, "with lgd = 1.0 it must be 0"),
        ({"lgd": 0.5, "lgd_std": -0.1}, "lgd_std = -0.1"),
        ({"lgd": 0.5, "lgd_std": np.nan}, "lgd_std = nan"),
    ],
)
def test_bad_borrowers_and_shares(changes, words):
    arguments = {"p": 0.01, "losses": [1, 2, 3], "rho": 0.2, "borrowers": ["Acme", "Birch", "Acme"]}
    with pytest.raises(ValueError, match=words):
        Portfolio(**arguments | changes)


@pytest.mark.parametrize("name", ["lgd", "lgd_std", "borrowers"])
def test_every_pandas_column_must_line_up(name):
    loans = pd.DataFrame({"losses": LOSSES, "lgd": 0.5, "lgd_std": 0.1, "borrowers": range(6)})
    with pytest.raises(ValueError, match=f"the indexes of losses and {name} do not line up"):
        Portfolio(0.01, rho=0.2, **dict(loans) | {name: loans[name][::-1]})


def test_the_arguments_are_copied_and_pickled():
    arguments = {
        "lgd": np.full(6, 0.5),
        "lgd_std": np.full(6, 0.2),
        "borrowers": np.array([0, 0, 1, 2, 3, 3]),
        "sectors": np.array([0, 0, 1, 1, 2, 2]),
        "sector_correlation": MATRIX.copy(),
    }
    before = pickle.loads(pickle.dumps(arguments))
    contributions = Portfolio(0.02, LOSSES, 0.2, **arguments).contributions(0.99)
    np.testing.assert_equal(arguments, before)
    book = Portfolio(0.02, LOSSES, 0.2, **arguments)
    for array in arguments.values():
        array[...] = 0
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(book)).contributions(0.99), contributions)
