"""From yearly default counts to a fitted model, next year's 99% quantile, and the model-free bounds around it.

    python examples/default_counts.py [HISTORY.csv --defaults COLUMN --sizes COLUMN] [--plot FILE]

The file has a header line, and a row for each year. Without a file, twenty years are made up.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np

import waring
from waring import bounds, credit

NAMES, LEVEL = 100, 0.99  # of next year's portfolio
FAMILIES = {"any law": False, "any factor model": True}  # and the `mixture` argument for each
BLUE, PALE_BLUES = "#1f6fb4", ["#dde5ee", "#aac0d8"]


def made_up():
    rng = np.random.default_rng(4)
    sizes = rng.integers(150, 900, 20)
    return rng.binomial(sizes, rng.beta(3, 57, 20)), sizes


def read(path, columns):
    """The whole numbers under each of these headers."""
    data = path.read_bytes()
    lines = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").splitlines()
    reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    header = [name.strip().lower() for name in next(reader, [])]
    for column in columns:
        if header.count(column.lower()) != 1:
            sys.exit(f"{path} needs one column named {column}. Choose with --defaults and --sizes, among {header}")
    places = [header.index(column.lower()) for column in columns]
    years = []
    for row in reader:
        if not "".join(row).strip():
            continue
        is_year = len(row) == len(header) and not row[0].strip().lower().startswith("total")
        if not is_year or not all(row[place].strip().isdecimal() for place in places):
            sys.exit(f"{path}, line {reader.line_num}: each year needs whole numbers under {' and '.join(columns)}")
        years.append([int(row[place]) for place in places])
    return np.reshape(years, (-1, len(columns))).T


def next_year(p, rho):
    return waring.Distribution(credit.gaussian_copula(p, rho, n=NAMES))


def two_moments(fit):
    """1, the probability that one given name defaults, and that two do."""
    return [1, fit.p, fit.p**2 + fit.default_correlation * fit.p * (1 - fit.p)]


def draw_history(axes, counts, sizes, fit):
    years = np.flatnonzero(sizes)
    axes.axhspan(*fit.p_interval, color=PALE_BLUES[0], label="95% interval of p")
    axes.axhline(fit.p, color=BLUE, label=f"p = {fit.p:.2%}")
    axes.plot(years + 1, counts[years] / sizes[years], "o", color="black", markersize=4, label="each year's rate")
    axes.yaxis.set_major_formatter("{x:.1%}")
    axes.locator_params(axis="x", integer=True)
    axes.set(title="The history", xlabel="year", ylabel="default rate")
    axes.legend(fontsize="small")


def draw_tails(axes, fit):
    mu = two_moments(fit)
    k = np.arange(min(1.5 * bounds.ppf(mu, NAMES, LEVEL)[1] + 2, NAMES + 1), dtype=int)
    for (family, mixture), color in zip(FAMILIES.items(), PALE_BLUES, strict=True):
        low, high = bounds.at_least(mu, NAMES, k, mixture=mixture)
        axes.fill_between(k, low, high, color=color, linewidth=0, label=f"{family} with the fit's two moments")
    axes.plot(k, next_year(fit.p, fit.rho).at_least(k), color=BLUE, label=f"the fit, rho = {fit.rho:.3f}")
    ends = np.transpose([next_year(fit.p, rho).at_least(k) for rho in fit.rho_interval])
    axes.plot(k, ends, "--", color=BLUE, linewidth=1)[0].set_label("the ends of rho's 95% interval")
    axes.axhline(1 - LEVEL, color="gray", linewidth=0.7, label=f"the {LEVEL:.0%} level")
    axes.set(title="Next year", xlabel=f"k, of {NAMES} names", ylabel="P[at least k default]", yscale="log")
    axes.set(xlim=(0, k[-1]), ylim=(1e-4, 1.2))
    axes.legend(loc="upper right", fontsize="small")


def draw(counts, sizes, fit, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), dpi=120, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    draw_history(left, counts, sizes, fit)
    draw_tails(right, fit)
    figure.savefig(path)


def report(fit):
    print("p   = {:.5f}; its 95% interval is {:.5f} to {:.5f}".format(fit.p, *fit.p_interval))
    print("rho = {:.5f}; its 95% interval is {:.5f} to {:.5f}".format(fit.rho, *fit.rho_interval))
    print(f"\nThe {LEVEL:.0%} quantile of next year's defaults among {NAMES} names:")
    print(f"  {'the fit':<42}{next_year(fit.p, fit.rho).ppf(LEVEL):.0f}")
    low, high = (next_year(fit.p, rho).ppf(LEVEL) for rho in fit.rho_interval)
    print(f"  {'at the ends of the interval of rho':<42}{low:.0f} and {high:.0f}")
    for family, mixture in FAMILIES.items():
        low, high = bounds.ppf(two_moments(fit), NAMES, LEVEL, mixture=mixture)
        print(f"  {family + ' with its two moments':<42}{low:.0f} to {high:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--defaults", default="defaults", metavar="COLUMN", help="the header of each year's defaults")
    parser.add_argument("--sizes", default="obligors", metavar="COLUMN", help="the header of the names at its start")
    parser.add_argument("--plot", metavar="FILE", help="draw the history and next year's tail; needs matplotlib")
    options = parser.parse_args()
    try:
        counts, sizes = read(options.file, [options.defaults, options.sizes]) if options.file else made_up()
        fit = credit.fit_defaults(counts, sizes)
        report(fit)
        if options.plot:
            draw(counts, sizes, fit, options.plot)
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(str(error))
