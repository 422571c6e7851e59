"""Draw docs/images/portfolio_map.png: the time for a loan book's contributions, over its p and the level.

    python bench/portfolio_map.py

The book is the 10,000 loans of bench_portfolio.py, with one p for all, on one core. A cell is the best of several runs,
over that at p = 0.003 and the same level. A cliff shows as a cell that is much darker than its neighbours.
"""

import time
from pathlib import Path

import numpy as np
import threadpoolctl
from bench_portfolio import book
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from waring.credit import Portfolio

PS = [0.00005, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2]
LEVELS = [0.9, 0.95, 0.99, 0.995, 0.999, 0.9995, 0.9999]
USUAL_P = 0.003
ROUNDS = 3
DARKEST = 6  # twice the ratio that counts as a cliff


def seconds(loans, p, level):
    start = time.process_time()
    Portfolio(**loans | {"p": p}).contributions(level)
    return time.process_time() - start


def draw(ratios):
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.imshow(ratios, origin="lower", cmap="YlOrRd", norm=LogNorm(0.4, DARKEST), aspect="auto")
    for (row, column), ratio in np.ndenumerate(ratios):
        axes.text(column, row, f"{ratio:.1f}", ha="center", va="center", color="white" if ratio > 3 else "black")
    axes.set_xticks(range(len(PS)), [np.format_float_positional(p) for p in PS])
    axes.set_yticks(range(len(LEVELS)), LEVELS)
    axes.set(xlabel="probability of default", ylabel="level")
    axes.set_title(f"Time for the contributions of 10,000 loans, over that at p = {USUAL_P}")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "portfolio_map.png", dpi=100)


def main():
    loans = book(10_000)
    with threadpoolctl.threadpool_limits(1):
        rounds = [[[seconds(loans, p, level) for p in PS] for level in LEVELS] for _ in range(ROUNDS)]
    times = np.min(rounds, axis=0)
    ratios = times / times[:, [PS.index(USUAL_P)]]
    print(f"{1000 * times.min():.0f} to {1000 * times.max():.0f} ms; the largest ratio is {ratios.max():.1f}")
    draw(ratios)


if __name__ == "__main__":
    main()
