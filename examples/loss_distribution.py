"""The law of defaults among 125 correlated names, beside independent names and the textbook formula.

python examples/loss_distribution.py [--plot FILE]
"""

import argparse
import math
from typing import Any

import numpy as np

import waring

NAMES, LEVEL = 125, 0.99
BLUE, GRAY, RED = "#1f6fb4", "#6b7078", "#c8370a"


def mu(k: Any) -> Any:
    """The probability that k given names all default, in a Clayton copula."""
    return 1 / (1 + k) ** 5


def textbook(k: int) -> float:
    """Waring's formula for P[N = k], in doubles."""
    terms = [(-1) ** j * math.comb(NAMES - k, j) * mu(k + j) for j in range(NAMES - k + 1)]
    return math.comb(NAMES, k) * math.fsum(terms)


def draw(laws: dict[str, waring.Distribution], path: str) -> None:
    from matplotlib.figure import Figure

    k, figure = np.arange(NAMES + 1), Figure(figsize=(10, 3.1), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, law), color in zip(laws.items(), [GRAY, BLUE], strict=True):
        left.bar(k, law.pmf(k), width=1, color=color, alpha=0.6, label=name)
        left.vlines(law.ppf(LEVEL), 0, 0.13, color=color, linestyle="--", linewidth=1.2)
        left.text(law.ppf(LEVEL), 0.14, f"{LEVEL:.0%} VaR: {law.ppf(LEVEL):.0f}", color=color)
    left.set(
        title=f"Defaults among {NAMES} names, each with a PD of {mu(1):.1%}", xlim=(-0.5, 50), ylabel="probability"
    )
    right.semilogy(
        k, [abs(textbook(count)) for count in k.tolist()], color=RED, label="the textbook formula, in doubles"
    )
    right.semilogy(k, laws["correlated"].pmf(k), color=BLUE, label="waring")
    right.axhline(1, color=GRAY, linewidth=0.7)
    right.text(2, 3, "no probability is above 1", color=GRAY, va="bottom")
    right.set(
        title="The correlated law, computed in two ways", xlim=(0, NAMES), ylim=(1e-13, 1e50), ylabel="absolute value"
    )
    for axes in (left, right):
        axes.set_xlabel("number of defaults")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper right")
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plot", metavar="FILE", help="draw the laws; needs matplotlib")
    options = parser.parse_args()
    laws = {
        "independent": waring.Distribution(waring.independent.pmf([mu(1)] * NAMES)),
        "correlated": waring.Distribution(waring.pmf(mu, n=NAMES)),
    }
    for name, law in laws.items():
        print(f"{name}: {law.mean():.2f} defaults on average, and {law.ppf(LEVEL):.0f} at the {LEVEL:.0%} level")
    print(f"P[N = 30] is {laws['correlated'].pmf(30):.6f}; the textbook formula gives {textbook(30):.1e}")
    if options.plot:
        draw(laws, options.plot)
