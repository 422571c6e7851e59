"""Laws from floating-point moments. Errors are summed over k, against exact fractions."""

import ctypes
import subprocess
from math import comb
from pathlib import Path

import numpy as np
import pytest
from truth import binomial, summed_error

import waring
from waring._core.dispatch import SIMD


def portfolios(rows, n):
    """Moments for p from 0.005 to 0.016, and the error of the last row's law."""
    mu = np.linspace(0.005, 0.016, rows)[:, None] ** np.arange(n + 1)
    return mu, lambda laws: summed_error(np.atleast_2d(laws)[-1], binomial(n, mu[-1, 1]))


def waring_matrix(n):
    return np.array([[(-1.0) ** (j - k) * (comb(n, j) * comb(j, k)) for k in range(n + 1)] for j in range(n + 1)])


@pytest.mark.parametrize("n", [30, 125])
def test_batch(race, n):
    (mu, error), matrix = portfolios(4096, n), waring_matrix(n)
    out = np.empty_like(mu)
    race(
        f"4096 rows, n = {n}",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out), error),
    )


def test_peak(race, tmp_path):
    flags = ["-mavx2", "-DLANES=4"] if SIMD == "avx2" else ["-DLANES=2"]
    source = Path(__file__).with_name("peak.c")
    subprocess.run(["cc", "-O3", "-shared", "-fPIC", *flags, source, "-o", tmp_path / "peak.so"], check=True)
    subtract = ctypes.CDLL(str(tmp_path / "peak.so")).subtract
    mu, error = portfolios(4096, 125)
    out = np.empty_like(mu)
    race(
        "4096 rows, n = 125",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("its subtractions at the peak rate", lambda: subtract(ctypes.c_long(4096 * comb(126, 2)), ctypes.c_double(1))),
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


@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
def test_methods(race, dtype):
    mu, error = portfolios(512, 125)
    mu = mu[:, 1:2].astype(dtype) ** np.arange(126)
    out, matrix = np.empty_like(mu), waring_matrix(125).astype(dtype)
    race(
        f"512 rows, n = 125, {'double' if dtype is np.float64 else 'long double'}",
        *[
            (name, lambda name=name: waring.pmf(mu, method=name, out=out), error)
            for name in ("wprime", "first", "symmetrical")
        ],
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out), error),
    )


@pytest.mark.parametrize("n", [125, 500])
def test_table(race, n):
    row = (1 / n) ** np.arange(n + 1)
    out = np.empty((n + 1, n + 1))

    def error(table):
        return summed_error(table[-1], binomial(n, row[1]))

    methods = ("wprime", "first", "symmetrical", "direct")
    race(
        f"the table, n = {n}",
        *[(name, lambda name=name: waring.table(row, method=name, out=out), error) for name in methods],
    )
