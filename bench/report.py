"""Rewrite the speed tables of the README and the benchmarks page, and draw its pictures, from the results file."""

import re
from pathlib import Path
from typing import NamedTuple

import results
from matplotlib.axes import Axes
from matplotlib.figure import Figure

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
RESULTS = DOCS / "benchmark-results.md"
MARKER = "<!-- bench/report.py writes this table -->\n\n"
WIN, LOSS, PEER_COLORS = "#1f6fb4", "#c8370a", ["#e08a1e", "#8a8f98", "#22803c"]


class Headline(NamedTuple):
    label: str
    peer_label: str
    work: str  # this and the next are the race and its peer, as the results file names them
    peer: str
    in_readme: bool = False


MATMUL = "a BLAS matrix product"
HEADLINES = [
    Headline(
        "1024 laws of 125 rare, nearly independent events",
        MATMUL,
        "1024 rows, n = 125, mean 1.25",
        "np.matmul",
        in_readme=True,
    ),
    Headline(
        "one law of 125 correlated events, from a formula",
        "evaluating the formula alone",
        "the gamma pool from its formula, n = 125",
        "the formula alone",
        in_readme=True,
    ),
    Headline("1024 laws of 30 rare events", MATMUL, "1024 rows, n = 30, mean 1.25", "np.matmul"),
    Headline("1024 laws of 16 rare events", MATMUL, "1024 rows, n = 16, mean 1.25", "np.matmul", in_readme=True),
    Headline("1024 laws by the First recursion, n = 125", MATMUL, "1024 rows, n = 125, method=first", "np.matmul"),
    Headline(
        "1024 laws in long doubles, n = 125",
        "W′ in NumPy",
        "1024 rows, n = 125, long double",
        "the sweeps of W′ in NumPy",
    ),
    Headline("a law from 126 exact moments", "FLINT", "126 Fractions, a beta mixture", "the FLINT route"),
    Headline(
        "Marshall–Olkin, 125 names at 20 dates",
        "evaluating its moments alone",
        "Marshall–Olkin, n = 125, 20 dates",
        "the formula alone",
    ),
    Headline("Poisson binomial law, n = 125", "fast-poibin", "one law, n = 125", "fast-poibin", in_readme=True),
    Headline("Poisson binomial law, n = 500", "fast-poibin", "one law, n = 500", "fast-poibin"),
    Headline("Poisson binomial law, n = 100,000", "fast-poibin", "one law, n = 100000", "fast-poibin"),
    Headline(
        "Gaussian copula, 125 names", "FinancePy", "125 unequal names, rho = 0.3", "FinancePy, 50 steps", in_readme=True
    ),
    Headline("125 CDS curves of 5 quotes", "QuantLib", "125 curves of 5 quotes", "QuantLib, ISDA model"),
    Headline(
        "four index tranches, from base correlations",
        "FinancePy",
        "four tranches, from base correlations",
        "FinancePy, 50 steps",
    ),
    Headline(
        "from 625 spreads to four index tranches",
        "ORE",
        "from 625 spreads to four tranches",
        "ORE, 64 steps and 125 buckets",
        in_readme=True,
    ),
    Headline(
        "a tranche's price and 125 deltas",
        "FinancePy, by bumps",
        "a price and all its deltas",
        "FinancePy, by 125 bumps",
    ),
    Headline(
        "expected shortfall of 10,000 loans",
        "a NumPy simulation",
        "10,000 loans",
        "NumPy, 100,000 scenarios",
        in_readme=True,
    ),
    Headline(
        "the same with a matrix of 11 sectors",
        "a NumPy simulation",
        "10,000 loans, 11 sectors with a full matrix",
        "NumPy, 100,000 scenarios",
    ),
    Headline(
        "a fit of 20 years of defaults",
        "SciPy, with no intervals",
        "fit of 20 years of 500 names, with both intervals",
        "SciPy's minimize over quad, no intervals",
    ),
    Headline(
        "a tranche's bounds from 4 moments", "SciPy's HiGHS", "a tranche's range, n = 125, m = 4", "linprog (HiGHS)"
    ),
]


def raced(rows: results.Rows, headline: Headline) -> tuple[results.Row, results.Row, float]:
    """Our row, which is the first of its race; the peer's; and how many times as fast ours is."""
    if (headline.work, headline.peer) not in rows:
        raise SystemExit(f"{RESULTS.name} has no row for {headline.work!r}; it must come from a whole run")
    ours, peer = next(row for row in rows.values() if row.work == headline.work), rows[headline.work, headline.peer]
    return ours, peer, peer.seconds / ours.seconds


def speedup_text(ratio: float) -> str:
    return results.ratio_text(float(f"{ratio:.2g}"), 2)


def pages(rows: results.Rows) -> dict[Path, str]:
    """The two pages as they should be."""
    short = [["work", "time", "speed-up", "over"]]
    full = [["work", "time", "error", "peer", "its error", "speed-up"]]
    for headline in HEADLINES:
        ours, peer, ratio = raced(rows, headline)
        label, time = headline.label, results.time_text(ours.seconds)
        full.append([label, time, ours.error, headline.peer_label, peer.error, speedup_text(ratio)])
        if headline.in_readme:
            short.append([label, time, speedup_text(ratio), headline.peer_label])
    return {
        path: with_table(path, table) for path, table in [(ROOT / "README.md", short), (DOCS / "benchmarks.md", full)]
    }


def with_table(path: Path, table: list[list[str]]) -> str:
    before, after = path.read_text("utf-8").split(MARKER)
    return before + MARKER + results.table(table) + re.sub(r"\A(\|.*\n)+", "", after)


def draw_ratios(axes: Axes, rows: results.Rows) -> None:
    ratios = [raced(rows, headline)[2] for headline in HEADLINES]
    colors = [WIN if ratio >= 1 else LOSS for ratio in ratios]
    axes.barh([headline.label for headline in HEADLINES], [ratio - 1 for ratio in ratios], left=1, color=colors)
    for i, (headline, ratio) in enumerate(zip(HEADLINES, ratios, strict=True)):
        axes.text(1.08 * max(ratio, 1), i, f"{speedup_text(ratio)}× {headline.peer_label}", va="center")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(0.5, 80 * max(ratios)), xlabel="times as fast as the peer; left of 1 is a loss")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()


def draw_sizes(axes: Axes, rows: results.Rows, title: str, work: str, per: int, runners: dict[str, str]) -> None:
    """`work` is a pattern whose group is n, and `runners` gives each runner's label, ours first."""
    for (runner, label), color in zip(runners.items(), [WIN, *PEER_COLORS], strict=False):
        matches = [(re.fullmatch(work, row.work), row) for row in rows.values() if row.runner == runner]
        points = sorted((int(match[1]), 1e6 * row.seconds / per) for match, row in matches if match)
        axes.loglog(*zip(*points, strict=True), "o-", color=color, label=label)
    axes.set(title=title, xlabel="n", ylabel="microseconds for one law")
    axes.legend(frameon=False, fontsize="small")


def draw(rows: results.Rows) -> None:
    ratios = Figure(figsize=(10, 6), dpi=120, layout="constrained")
    draw_ratios(ratios.subplots(), rows)
    sizes = Figure(figsize=(9, 3.6), dpi=120, layout="constrained")
    left, right = sizes.subplots(1, 2)
    runners = {"pmf": "waring", "np.matmul": MATMUL}
    draw_sizes(left, rows, "From moments, in a batch", r"1024 rows, n = (\d+), mean 1.25", 1024, runners)
    runners = {
        "independent.pmf": "waring",
        "fast-poibin": "fast-poibin",
        "its inner calc_pmf, unchecked": "fast-poibin, unchecked",
        "scipy.stats.poisson_binom": "SciPy",
    }
    draw_sizes(right, rows, "Poisson binomial, one call", r"one law, n = (\d+)", 1, runners)
    for name, figure in [("speed_ratios", ratios), ("speed_by_size", sizes)]:
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(DOCS / "images" / f"{name}.png")


if __name__ == "__main__":
    recorded = results.read(RESULTS)
    for page, content in pages(recorded).items():
        page.write_text(content, "utf-8")
    draw(recorded)
