"""Laws from floating-point moments.

Each row holds the moments p^k of a binomial law, with p spread a tenth below mean / n. Batches are given `out`.
The peer multiplies by `M`, Waring's formula as a matrix that is made beforehand. It checks nothing.
The error is summed over k, against the binomial law at 40 digits.
"""

import functools
from math import comb

import mpmath
import numpy as np
import pytest
from truth import exact, rounded

import waring


def binomial_error(law, p):
    with mpmath.workdps(40):
        n, (p, *law) = len(law) - 1, (mpmath.mpf(x.numerator) / x.denominator for x in map(exact, [p, *law]))
        return float(sum(abs(x - comb(n, k) * p**k * (1 - p) ** (n - k)) for k, x in enumerate(law)))


def portfolios(rows, n, mean=1.25, dtype=np.float64):
    """Moments p^k, with p spread a tenth below mean / n; and the error of the last row's law."""
    mu = (np.linspace(0.9, 1, rows).astype(dtype) * mean / n)[:, None] ** np.arange(n + 1)
    return mu, lambda laws: binomial_error(np.atleast_2d(laws)[-1], mu[-1, 1])


@functools.cache
def waring_matrix(n):
    return np.array([[(-1.0) ** (j - k) * comb(n, j) * comb(j, k) for k in range(n + 1)] for j in range(n + 1)])


@pytest.mark.parametrize(
    ("n", "mean"), [*[(n, 1.25) for n in (10, 30, 60, 125, 250)], (125, 0.1), (125, 7), (250, 7), (500, 7)]
)
def test_batch(race, n, mean):
    (mu, error), matrix = portfolios(1024, n, mean), waring_matrix(n)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = {n}, mean {mean}",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out), error),
    )


@pytest.mark.parametrize("n", [125, 500, 1000])
def test_beside_a_copy(race, n):
    mu, error = portfolios(1024, n)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = {n}, beside a copy",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("np.copyto of the rows", lambda: np.copyto(out, mu)),
    )


@pytest.mark.parametrize("n", [10, 125])
def test_float32(race, n):
    mu, error = portfolios(1024, n)
    singles, out = mu.astype(np.float32), np.empty_like(mu)
    race(
        f"1024 rows, n = {n}, by type",
        ("float64", lambda: waring.pmf(mu, out=out), error),
        ("float32", lambda: waring.pmf(singles, out=out), error),
    )


@pytest.mark.parametrize("n", [10, 125])
def test_one_row(race, n):
    (mu, error), matrix = portfolios(2, n), waring_matrix(n)
    row = mu[-1]
    race(f"one row, n = {n}", ("pmf", lambda: waring.pmf(row), error), ("mu @ M", lambda: row @ matrix, error))


def test_workers(race):
    mu, error = portfolios(32768, 125)
    out = np.empty_like(mu)
    race(
        "32768 rows, n = 125",
        ("workers=2", lambda: waring.pmf(mu, out=out, workers=2), error),
        ("workers=1", lambda: waring.pmf(mu, out=out), error),
    )


@pytest.mark.parametrize("method", ["wprime", "first", "symmetrical"])
def test_named_methods(race, method):
    (mu, error), matrix = portfolios(1024, 125), waring_matrix(125)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = 125, method={method}",
        (method, lambda: waring.pmf(mu, method=method, out=out), error),
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out), error),
    )


def test_long_double(race):
    mu, error = portfolios(1024, 125, dtype=np.longdouble)
    out, choose = np.empty_like(mu), rounded([comb(125, k) for k in range(126)], np.longdouble)

    def sweeps():
        columns = mu.T.copy()
        for live in range(125, 0, -1):
            columns[:live] -= columns[1 : live + 1]
        return np.multiply(columns.T, choose, out=out)

    race(
        "1024 rows, n = 125, long double",
        *[
            (name, lambda name=name: waring.pmf(mu, method=name, out=out), error)
            for name in ("wprime", "first", "symmetrical")
        ],
        ("the sweeps of W′ in NumPy", sweeps, error),
    )


@pytest.mark.parametrize("n", [125, 500])
def test_table(race, n):
    row = (1 / n) ** np.arange(n + 1)
    out = np.empty((n + 1, n + 1))

    def error(table):
        return binomial_error(table[-1], row[1])

    methods = ("wprime", "first", "symmetrical", "direct")
    race(
        f"the table, n = {n}",
        *[(name, lambda name=name: waring.table(row, method=name, out=out), error) for name in methods],
    )
