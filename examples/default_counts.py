"""From yearly default counts to the range of a portfolio's 99% quantile, whatever the model.

    python examples/default_counts.py [DEFAULTS.csv [RATING]] [--plot FILE]

The file has a row for each year, and for each rating two columns such as Bobligors and Bdefaults.
Without a file, twenty years are made up.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np
import scipy.optimize

import waring
from waring import bounds, credit, mixture

NAMES, LEVEL = 100, 0.99


def made_up():
    rng = np.random.default_rng(4)
    sizes = rng.integers(150, 900, 20)
    return rng.binomial(sizes, rng.beta(3, 57, 20)), sizes


def read(path, rating):
    data = path.read_bytes()
    lines = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").splitlines()
    reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    rows = [(i, row) for i, row in enumerate(reader, 1) if "".join(row).strip()]
    header = [name.strip().lower() for name in rows[0][1]] if rows else []
    wanted = [f"{rating}defaults", f"{rating}obligors"]
    if len(rows) < 2 or any(header.count(name.lower()) != 1 for name in wanted):
        sys.exit(f"{path} must have a row for each year, under a first line that names {' and '.join(wanted)}")
    years = []
    for i, row in rows[1:]:
        cells = [row[header.index(name.lower())].strip() for name in wanted] if len(row) == len(header) else [""]
        if not all(cell.isdecimal() for cell in cells) or row[0].strip().lower().startswith("total"):
            sys.exit(f"{path}, line {i}: each year needs whole numbers under {' and '.join(wanted)}")
        years.append(list(map(int, cells)))
    return np.transpose(years)


def models(p, joint):
    """The beta mixture and the Gaussian copula in which one name defaults with p, and two with `joint`."""
    size = (p - joint) / (joint - p * p)
    rho = scipy.optimize.brentq(lambda rho: credit.gaussian_copula(p, rho, n=2, tol=1e-13)[2] - joint, 0, 1)
    return {
        "beta mixture": waring.Distribution(mixture.beta(NAMES, p * size, (1 - p) * size)),
        f"Gaussian, rho = {rho:.3f}": waring.Distribution(credit.gaussian_copula(p, rho, n=NAMES)),
    }


def draw(mu, laws, path):
    from matplotlib.figure import Figure

    k, figure = np.arange(41), Figure(figsize=(7, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    for mixed, label, color in [(False, "any law", "#dde5ee"), (True, "any factor model", "#aac0d8")]:
        axes.fill_between(k, *bounds.at_least(mu, NAMES, k, mixture=mixed), color=color, linewidth=0, label=label)
    for (name, law), style in zip(laws.items(), ["-", "--"], strict=True):
        axes.plot(k, law.at_least(k), style, label=name)
    axes.axhline(1 - LEVEL, color="gray", linewidth=0.7)
    axes.set(xlabel=f"k, of {NAMES} names", ylabel="P[at least k default]", yscale="log", xlim=(0, 40), ylim=(1e-4, 1))
    axes.legend(title="with the same two moments", loc="lower left")
    figure.savefig(path)


def report(counts, sizes, plot):
    mu = waring.sample_moments(counts, sizes, 4)
    print(f"{len(counts)} years give the moments", ", ".join(f"{float(x):.6g}" for x in mu))
    print(f"Taking those as the truth, the {LEVEL:.0%} quantile of defaults among {NAMES} names is:")
    for m in (2, 4):
        for mixed, label in [(False, "any law"), (True, "any factor model")]:
            try:
                answer = "{:.0f} to {:.0f}".format(*bounds.ppf(mu[: m + 1], NAMES, LEVEL, mixture=mixed))
            except waring.InvalidMomentsError:
                answer = "none has these estimates"
            print(f"  {f'{label}, {m} moments':<30}{answer}")
    if not mu[1] ** 2 < mu[2] < mu[1]:
        sys.exit("The counts show no correlation between 0 and 1, so no beta or Gaussian model fits them.")
    laws = models(float(mu[1]), float(mu[2]))
    for name, law in laws.items():
        print(f"  {name:<30}{law.ppf(LEVEL):.0f}")
    if plot:
        draw(mu[:3], laws, plot)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("rating", nargs="?", default="B")
    parser.add_argument("--plot", metavar="FILE", help="draw the models inside the bounds; needs matplotlib")
    options = parser.parse_args()
    try:
        report(*(read(options.file, options.rating) if options.file else made_up()), options.plot)
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(str(error))
