"""Draw docs/images/speed_map.png: the time for a row over n and the mean count, for each method and type, and the peer.

    python bench/speed_map.py

A cell is the best of several batches of μ_k = p^k, with p spread a tenth below mean / n, on one core and with checks
on. A cliff shows as a cell that is much darker than its neighbours.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import threadpoolctl
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import waring

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from bench_floats import portfolios, waring_matrix, without_subnormals  # noqa: E402

SIZES = [10, 16, 30, 50, 80, 125, 250, 500, 1000]
MEANS = [0.001, 0.1, 0.5, 1.25, 3, 5, 7]
ROUNDS = 5
SECONDS = 0.003  # for a cell in one round
LARGEST_MATRIX = 640  # events; past that, the entries of Waring's matrix soon overflow
PANELS = [
    ("auto", np.float64),
    ("np.matmul", np.float64),
    ("auto", np.float32),
    ("wprime", np.float64),
    ("first", np.float64),
    ("symmetrical", np.float64),
    ("wprime", np.longdouble),
    ("first", np.longdouble),
    ("symmetrical", np.longdouble),
]


def rows_for(n, dtype):
    """Enough rows to hide the cost of the call, and few enough to keep the map quick."""
    if dtype is np.longdouble:
        return max(2048 // n, 4)
    return 1024 if n <= 125 else 256


def microseconds(method, dtype, n, mean):
    """For one row; NaN where the call is refused, or the peer's matrix overflows."""
    if method == "np.matmul" and n > LARGEST_MATRIX:
        return np.nan
    mu, _ = portfolios(rows_for(n, dtype), n, mean, np.result_type(dtype, float))
    out = np.empty_like(mu)
    mu = mu.astype(dtype)
    if method == "np.matmul":
        call = partial(np.matmul, without_subnormals(mu), waring_matrix(n))
    else:
        call = partial(waring.pmf, mu, method=method)
    times = []
    while len(times) < 2 or sum(times) < SECONDS:
        start = time.perf_counter()
        try:
            call(out=out)
        except waring.PrecisionError:
            return np.nan
        times.append(time.perf_counter() - start)
    return min(times) / len(mu) * 1e6


def draw(axes, title, times):
    axes.imshow(times, origin="lower", cmap="YlOrRd", norm=LogNorm(0.003, 1000), aspect="auto")
    for (row, column), value in np.ndenumerate(times):
        text = "–" if np.isnan(value) else f"{value:.2g}" if value < 99 else f"{value:.0f}"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color="white" if value > 50 else "black")
    axes.set_xticks(range(len(SIZES)), SIZES)
    axes.set_yticks(range(len(MEANS)), MEANS)
    axes.set(title=title, xlabel="n", ylabel="mean count")
    axes.label_outer()


def main():
    with threadpoolctl.threadpool_limits(1):
        rounds = [
            [[[microseconds(*panel, n, mean) for n in SIZES] for mean in MEANS] for panel in PANELS]
            for _ in range(ROUNDS)
        ]
    figure = Figure(figsize=(13, 9), layout="constrained")
    grid = figure.subplots(3, 3)
    for axes, (method, dtype), times in zip(grid.flat, PANELS, np.min(rounds, axis=0), strict=True):
        draw(axes, f"{method}, {dtype.__name__}", times)
    figure.suptitle("Microseconds for one row of a batch. A dash is a refusal, or for np.matmul an overflow.")
    figure.savefig(ROOT / "docs" / "images" / "speed_map.png", dpi=80)


if __name__ == "__main__":
    main()
