"""Fit the Marshall–Olkin model to a day's iTraxx tranche quotes, which no single Gaussian correlation can meet.

    python examples/marshall_olkin.py [--plot FILE]

The quotes are those of iTraxx Europe Series 42, at five years, on 28 March 2025. Every name gets the index's spread.
"""

import argparse
import itertools

import numpy as np
from scipy import optimize

from waring import credit

TODAY, MATURITY = "2025-03-28", "2029-12-20"
NAMES, INDEX_SPREAD, RECOVERY, RATE = 125, 0.0058, 0.4, 0.02417
POINTS = np.array([0, 0.03, 0.06, 0.12, 1])
# A tranche that is quoted as a spread has that coupon, and no upfront.
COUPONS = np.array([0.01, 0.01, 0.010632, 0.002744])
UPFRONTS = np.array([0.28438, 0.04531, 0, 0])
FITTED = slice(0, 3)  # the index and the first three tranches leave no freedom for the last


def marshall_olkin_model(a, b, c):
    """A model for `Pool`. Of a name's defaults, a share `a` comes from one shock that takes every name.

    Of the rest, a share `b` is the name's own. The others come from common shocks, each of which takes about one name
    in `c` or fewer.
    """

    def psi(k):
        common = np.log1p(k / c) / np.log1p(1 / c)
        return a + (1 - a) * (b * k + (1 - b) * common)

    def laws(p, weights):
        return credit.marshall_olkin(p[:, 0], psi, NAMES)  # p is [date, name], and the names are all alike

    return laws


def misses(pool, model):
    """Each tranche's upfront in the model, less its quote."""
    return pool.tranche(POINTS[:-1], POINTS[1:], MATURITY, COUPONS, model).upfront - UPFRONTS


def fit_marshall_olkin(pool):
    """The a, b and c that meet the quotes."""
    fit = optimize.least_squares(
        lambda parameters: misses(pool, marshall_olkin_model(*parameters))[FITTED],
        x0=[0.3, 0.3, 3],
        bounds=([0, 0, 0.1], [1, 1, 100]),
        x_scale=[1, 1, 10],
    )
    return fit.x


def fit_gaussian(pool):
    """The correlation whose worst miss is the smallest."""
    return optimize.minimize_scalar(lambda rho: np.abs(misses(pool, rho)[FITTED]).max(), bounds=(0.01, 0.95)).x


def draw(laws, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    losses = 100 * (1 - RECOVERY) * np.arange(NAMES + 1) / NAMES
    for name, law in laws.items():
        axes.semilogy(losses, law, ".-", linewidth=0.8, markersize=4, label=name)
    for point in POINTS[1:-1]:
        axes.axvline(100 * point, color="0.8", linewidth=0.8, zorder=0)
    all_default = laws["Marshall–Olkin"][-1]
    axes.annotate(
        f"every name defaults: {all_default:.1%}",
        (losses[-1], all_default),
        xytext=(-8, 0),
        textcoords="offset points",
        ha="right",
        va="center",
    )
    axes.set(
        title="The loss of iTraxx Europe by December 2029",
        xlabel="loss, % of the pool; the grey lines divide the tranches",
        ylabel="probability",
    )
    axes.legend(loc="lower center")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plot", metavar="FILE", help="draw both models' loss distributions; needs matplotlib")
    options = parser.parse_args()

    pool = credit.Pool(TODAY, MATURITY, np.full(NAMES, INDEX_SPREAD), recovery=RECOVERY, discount=RATE)
    (a, b, c), rho = fit_marshall_olkin(pool), fit_gaussian(pool)
    model = marshall_olkin_model(a, b, c)
    print(f"Marshall-Olkin: a = {a:.2f}, b = {b:.2f}, c = {c:.1f}. Gaussian copula: rho = {rho:.2f}.")
    print("\nThe model's upfront less the quote, in basis points:")
    print(" tranche  Marshall-Olkin  Gaussian")
    rows = zip(itertools.pairwise(POINTS), misses(pool, model), misses(pool, rho), strict=True)
    for (attach, detach), ours, gaussian in rows:
        print(f"{attach:3.0%}-{detach:<4.0%}  {1e4 * ours:z14.1f}  {1e4 * gaussian:z8.1f}")

    if options.plot:
        p = 1 - pool.survival([MATURITY])
        gaussian = credit.gaussian_copula(p[0], rho)
        draw({"Marshall–Olkin": model(p, None)[0], f"Gaussian copula, ρ = {rho:.2f}": gaussian}, options.plot)


if __name__ == "__main__":
    main()
