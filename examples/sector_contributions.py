"""Each sector's share of a made-up loan book's shortfall, with a matrix of correlations and with their mean alone.

python examples/sector_contributions.py [--plot FILE]
"""

import argparse

import numpy as np

from waring import credit

LEVEL, BORROWERS, LOANS = 0.999, 800, 2000
SECTORS = ["Real estate", "Construction", "Retail", "Energy", "Health care"]
SHARES_OF_BORROWERS = [0.3, 0.2, 0.15, 0.15, 0.2]
MATRIX = np.array(
    [
        [1.0, 0.9, 0.6, 0.2, 0.1],
        [0.9, 1.0, 0.6, 0.3, 0.1],
        [0.6, 0.6, 1.0, 0.2, 0.3],
        [0.2, 0.3, 0.2, 1.0, 0.0],
        [0.1, 0.1, 0.3, 0.0, 1.0],
    ]
)
MEAN_CORRELATION = MATRIX[np.triu_indices(len(MATRIX), 1)].mean()
GRAY, LIGHT_BLUE, BLUE = "#b4b8bf", "#8fbbe0", "#1f6fb4"


def made_up_loans() -> dict[str, np.ndarray]:
    """A borrower has a PD and a sector, and may have several loans."""
    rng = np.random.default_rng(1)
    p = rng.choice([0.002, 0.01, 0.04], BORROWERS, p=[0.4, 0.4, 0.2])
    sectors = rng.choice(len(SECTORS), BORROWERS, p=SHARES_OF_BORROWERS)
    borrowers = rng.integers(BORROWERS, size=LOANS)
    return {
        "p": p[borrowers],
        "losses": rng.lognormal(0, 0.8, LOANS),
        "rho": credit.basel_correlation(p[borrowers]),
        "borrowers": borrowers,
        "sectors": sectors[borrowers],
    }


def draw(exposures: np.ndarray, by_model: dict[str, np.ndarray], path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(8, 4.2), dpi=110, layout="constrained")
    axes, rows, height = figure.subplots(), np.arange(len(SECTORS)), 0.27
    series = {"exposure": exposures} | {f"shortfall, {name}": amounts for name, amounts in by_model.items()}
    for i, ((name, amounts), color) in enumerate(zip(series.items(), [GRAY, LIGHT_BLUE, BLUE], strict=True)):
        shares, label = amounts / amounts.sum(), f"{name}: {amounts.sum():,.0f} in all"
        bars = axes.barh(rows + (i - 1) * height, shares, height, color=color, label=label)
        axes.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3, fontsize=9)
    axes.set_yticks(rows, SECTORS)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(title=f"Contributions to the {LEVEL:.1%} expected shortfall, by sector", xlabel="share of the book")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plot", metavar="FILE", help="draw the contributions; needs matplotlib")
    options = parser.parse_args()
    loans = made_up_loans()
    by_model = {}
    for name, correlation in {
        f"all correlations {MEAN_CORRELATION:.2f}": MEAN_CORRELATION,
        "the matrix": MATRIX,
    }.items():
        book = credit.Portfolio(**loans, lgd=0.45, lgd_std=0.25, sector_correlation=correlation)
        by_model[name] = np.bincount(loans["sectors"], book.contributions(LEVEL))
        print(f"With {name}, the shortfall is {book.expected_shortfall(LEVEL):.0f}:")
        for sector, amount in zip(SECTORS, by_model[name], strict=True):
            print(f"  {sector:<13}{amount:6.1f}")
    if options.plot:
        draw(np.bincount(loans["sectors"], loans["losses"]), by_model, options.plot)
