"""Draw docs/images/accuracy.png: the true error and the bound against n, for each method and precision."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import waring

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from truth import METHODS, index_moments, law_of, rounded, summed_error  # noqa: E402

SIZES = range(2, 71, 2)
COLORS = {"double": "#c8500a", "longdouble": "#1f6fb4", "wide": "#22803c"}
NAMES = {"double": "doubles", "longdouble": "long doubles", "wide": "exact input"}


def error_and_bound(n, method, precision):
    exact = index_moments(n)
    mu = exact if precision == "wide" else rounded(exact, np.float64 if precision == "double" else np.longdouble)
    options = {"method": method, "precision": precision}
    low, high = -25.0, 25.0  # the bound is the smallest tol that is accepted
    for _ in range(12):
        try:
            waring.pmf(mu, tol=10 ** ((low + high) / 2), **options)
            high = (low + high) / 2
        except waring.PrecisionError:
            low = (low + high) / 2
    return summed_error(waring.pmf(mu, check=False, **options), law_of(exact)), 10**high


figure = Figure(figsize=(10, 6), dpi=100, layout="constrained")
for ax, method in zip(figure.subplots(2, 3, sharex=True, sharey=True).flat, METHODS, strict=True):
    for precision in COLORS:
        if precision == "wide" and method != "wprime":  # only W′ runs on big integers
            continue
        errors, bounds = np.transpose([error_and_bound(n, method, precision) for n in SIZES])
        name = NAMES[precision]
        ax.semilogy(SIZES, errors, color=COLORS[precision], label=f"error, {name}")
        ax.semilogy(SIZES, np.where(bounds < 1, bounds, np.nan), "--", color=COLORS[precision], label=f"bound, {name}")
    ax.axhline(1e-9, color="0.5", linewidth=0.8, label="default tol")
    ax.set(title=method, ylim=(1e-21, 1e3))
figure.legend(
    *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False, fontsize=9
)
figure.supxlabel("n, for a beta mixture with default probability 0.05 and default correlation 0.1")
figure.supylabel("error, summed over k")
figure.savefig(ROOT / "docs" / "images" / "accuracy.png")
