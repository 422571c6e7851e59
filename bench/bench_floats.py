"""Laws from floating-point moments.

Each row holds the moments p^k of a binomial law, with p spread a tenth below mean / n. Batches are given `out`.
The peer multiplies by `M`, Waring's formula as a matrix that is made beforehand. It checks nothing.
Its subnormal moments are set to 0 beforehand too, since they would slow it down many times on Intel processors.
The error is summed over k, against the binomial law at 40 digits.

"The paper's loop in C" takes one row at a time and checks nothing. "At the processor's peak" is the time that the
kernel's operations would take if nothing else were done, so its ratio is the kernel's share of the peak. A recursion
has n (n + 1) / 2 of them in a row, and the band has one for each term that counts.
"""

import ctypes
import functools
import runpy
import subprocess
from math import comb
from pathlib import Path

import mpmath
import numpy as np
import pytest
from truth import exact, rounded

import waring
from waring._core.dispatch import SIMD

ROOT = Path(__file__).parents[1]
ROWS = 1024
PEAK_STEPS = 100_000  # about 0.2 ms, beside which the call itself is nothing


@pytest.fixture(scope="module")
def baselines(tmp_path_factory):
    """baselines.c, compiled as the kernels in use were."""
    build = runpy.run_path(str(ROOT / "setup.py"))
    flags = build["FLAGS"]["unix"] + build["SETS"].get(SIMD, {}).get("unix", [])
    library = tmp_path_factory.mktemp("baselines") / "baselines.so"
    source, headers = ROOT / "bench" / "baselines.c", ROOT / "waring" / "_core"
    subprocess.run(["cc", "-shared", "-fPIC", *flags, "-I", headers, source, "-o", library], check=True)
    return ctypes.CDLL(str(library))


def plain_loop(function, mu, *tables):
    """A call of one of the paper's loops in baselines.c, which returns the laws."""
    out, (rows, length) = np.empty_like(mu), mu.shape

    def call():
        function(mu.ctypes, out.ctypes, rows, length - 1, *[table.ctypes for table in tables])
        return out

    return call


def at_peak(function, operations):
    """The runner for that many operations, at the rate of one of the peak functions in baselines.c."""
    function.restype = ctypes.c_double
    return "at the processor's peak", lambda: function(PEAK_STEPS), None, operations / function(PEAK_STEPS)


def triangle(n):
    return n * (n + 1) // 2


def band_terms(n, mean):
    """The terms of Waring's formula for a binomial law that are above u / 4 of the first in their sum."""
    p = mean / n
    return sum(comb(n - k, d) * p**d > 2.0**-55 for k in range(n + 1) for d in range(n - k + 1))


def binomials(n, dtype):
    return rounded([comb(n, k) for k in range(n + 1)], dtype)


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


def without_subnormals(mu):
    return np.where(mu < np.finfo(mu.dtype).smallest_normal, 0, mu)


@pytest.mark.parametrize(
    ("n", "mean"),
    [*[(n, 1.25) for n in (10, 16, 30, 60, 125, 250)], (125, 0.1), (125, 0.5), *[(n, 7) for n in (80, 125, 250, 500)]],
)
def test_batch(race, n, mean):
    (mu, error), matrix = portfolios(ROWS, n, mean), waring_matrix(n)
    out, normal_mu = np.empty_like(mu), without_subnormals(mu)
    race(
        f"1024 rows, n = {n}, mean {mean}",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("np.matmul", lambda: np.matmul(normal_mu, matrix, out=out), error),
    )


def test_moments_that_level_off(race):
    """A beta-binomial law of mean 1, whose last moments are each about a quarter of the one before."""
    n, a, b = 125, 3, 372
    j = np.arange(n)
    mu, matrix = np.tile(np.cumprod([1, *(a + j) / (a + b + j)]), (ROWS, 1)), waring_matrix(n)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = {n}, beta-binomial ({a}, {b})",
        ("pmf", lambda: waring.pmf(mu, out=out)),
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out)),
    )


@pytest.mark.parametrize("n", [125, 500, 1000])
def test_beside_a_copy(race, n):
    mu, error = portfolios(ROWS, n)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = {n}, beside a copy",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        ("np.copyto of the rows", lambda: np.copyto(out, mu)),
    )


@pytest.mark.parametrize("n", [10, 125])
def test_float32(race, n):
    mu, error = portfolios(ROWS, n)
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
def test_named_methods(race, baselines, method):
    n = 125
    (mu, error), matrix = portfolios(ROWS, n), waring_matrix(n)
    out = np.empty_like(mu)
    if method == "wprime":
        loop, peak = plain_loop(baselines.wprime, mu, binomials(n, mu.dtype)), baselines.peak_subtractions
    else:
        loop, peak = plain_loop(baselines.first, mu), baselines.peak_fused
    race(
        f"1024 rows, n = 125, method={method}",
        (method, lambda: waring.pmf(mu, method=method, out=out), error),
        ("np.matmul", lambda: np.matmul(mu, matrix, out=out), error),
        ("the paper's loop in C", loop, error),
        at_peak(peak, ROWS * triangle(n)),
    )


@pytest.mark.parametrize("mean", [0.1, 1.25, 7])
def test_the_band_beside_the_peak(race, baselines, mean):
    n = 125
    mu, error = portfolios(ROWS, n, mean)
    out = np.empty_like(mu)
    race(
        f"1024 rows, n = 125, mean {mean}, beside the peak",
        ("pmf", lambda: waring.pmf(mu, out=out), error),
        at_peak(baselines.peak_fused, ROWS * band_terms(n, mean)),
    )


def long_double_work(n):
    """Rows of long doubles, and the runners that take them: each recursion, and the sweeps of W′ in NumPy."""
    mu, error = portfolios(ROWS, n, dtype=np.longdouble)
    out, choose = np.empty_like(mu), binomials(n, mu.dtype)

    def sweeps():
        columns = mu.T.copy()
        for live in range(n, 0, -1):
            columns[:live] -= columns[1 : live + 1]
        return np.multiply(columns.T, choose, out=out)

    def named(method):
        return method, lambda: waring.pmf(mu, method=method, out=out), error

    return mu, named, ("the sweeps of W′ in NumPy", sweeps, error)


@pytest.mark.parametrize("n", [10, 30, 125])
def test_long_double(race, baselines, n):
    mu, named, sweeps = long_double_work(n)
    race(
        f"1024 rows, n = {n}, long double",
        named("wprime"),
        sweeps,
        ("the paper's loop in C", plain_loop(baselines.long_wprime, mu, binomials(n, mu.dtype))),
        at_peak(baselines.peak_long_subtractions, ROWS * triangle(n)),
    )


def test_long_double_first(race, baselines):
    _, named, sweeps = long_double_work(125)
    race(
        "1024 rows, n = 125, long double, First",
        named("first"),
        named("symmetrical"),
        sweeps,
        at_peak(baselines.peak_long_products, ROWS * triangle(125)),
    )


@pytest.mark.parametrize("method", ["wprime", "first", "symmetrical"])
def test_a_named_method_that_needs_long_doubles(race, method):
    def runner(n):
        mu, error = portfolios(ROWS, n, mean=7)
        out = np.empty_like(mu)
        return f"n = {n}", lambda: waring.pmf(mu, method=method, out=out), error

    race(f"1024 rows, mean 7, method={method}", *[runner(n) for n in (500, 125, 640, 1000)])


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
