"""From CDS spreads to a credit index's capital structure, its base correlation curve and the largest hedges.

    python examples/index_tranches.py [SPREADS.csv] [--plot FILE]

The file has a row for each name: spreads in basis points under tenors such as 3Y and 5Y, Recovery, and its ticker in
the first other column. Without a file, 125 names are made up.
"""

import argparse
import csv
import re
import sys
from pathlib import Path

import numpy as np

from waring import credit

RATE = 0.05
TIMES = np.arange(1, 21) / 4
POINTS = np.array([0, 0.03, 0.07, 0.10, 0.15, 0.30, 1])
HEDGED = 1  # the tranche from 3% to 7%


def made_up():
    spreads = np.random.default_rng(7).lognormal(np.log(0.003), 0.7, (125, 1)) * [0.6, 1]
    return [f"name {i + 1}" for i in range(125)], [3, 5], spreads, np.where(np.arange(125) < 110, 0.4, 0.2)


def read(path):
    data = path.read_bytes()
    lines = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").splitlines()
    reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    rows = [(i, row) for i, row in enumerate(reader, 1) if "".join(row).strip()]
    header = [name.strip().upper() for name in rows[0][1]] if rows else []
    tenors = sorted((name for name in header if re.fullmatch(r"\d+Y", name)), key=lambda name: int(name[:-1]))
    wanted = [*tenors, "RECOVERY"]
    if len(rows) < 2 or not tenors or any(header.count(name) != 1 for name in wanted):
        sys.exit(f"{path} must have a row for each name, under a first line that names tenors such as 5Y, and Recovery")
    numbers = []
    for i, row in rows[1:]:
        try:
            cells = dict(zip(header, row, strict=True))
            numbers.append([float(cells[name]) for name in wanted])
        except ValueError:
            sys.exit(f"{path}, line {i}: expected {len(header)} cells, with plain numbers under {', '.join(wanted)}")
    place = next((i for i, name in enumerate(header) if name not in wanted), None)
    tickers = [f"line {i}" if place is None else "".join(filter(str.isprintable, row[place])) for i, row in rows[1:]]
    return tickers, [int(name[:-1]) for name in tenors], np.array(numbers)[:, :-1] / 1e4, np.array(numbers)[:, -1]


def draw(spreads, base, hedges, five_years, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), dpi=110, layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    left.bar(
        [f"{100 * a:.0f}–{100 * b:.0f}" for a, b in zip(POINTS, POINTS[1:], strict=False)], 1e4 * spreads, log=True
    )
    left.tick_params(axis="x", labelsize=8)
    left.set(title="Capital structure", xlabel="tranche, % of the pool", ylabel="spread, bp")
    middle.plot(100 * POINTS[1 : len(base) + 1], base, "o-")
    middle.set(title="Base correlation", xlabel="detachment point, %", ylim=(0, 1))
    right.semilogx(1e4 * five_years, hedges, ".")
    right.set(
        title="Hedges of the 3–7% tranche", xlabel="the name's spread, bp", ylabel="CDS notional for 1 of tranche"
    )
    figure.savefig(path)


def report(tickers, tenors, spreads, recovery, plot):
    p = credit.default_probabilities(spreads, tenors, TIMES, recovery, rate=RATE)
    weights, unit = credit.loss_units((1 - recovery) / len(tickers))
    pool = {"weights": weights, "rate": RATE}

    # A stand-in for market quotes: correlation is usually low, and sometimes very high.
    market = np.tensordot([0.8, 0.2], credit.gaussian_copula(p, [[0.12], [0.85]], weights=weights), 1)
    quotes = credit.tranche(market, TIMES, POINTS[:-1], POINTS[1:], unit, rate=RATE).spread
    index = credit.tranche(market, TIMES, 0, 1, unit, rate=RATE).spread
    # The tranche from 0 to 100% has one price at every correlation, so the curve ends before it.
    base = credit.implied_correlation(p, TIMES, POINTS[:-1], unit, quotes[:-1], base=True, **pool)

    print(f"{len(tickers)} names, five years; the whole index pays {1e4 * index:.2f} bp\n")
    print(" tranche  spread, bp  base correlation")
    for attach, detach, quote, rho in zip(
        POINTS, POINTS[1:], quotes, [*map("{:.4f}".format, base), "any"], strict=False
    ):
        print(f"{attach:3.0%}-{detach:<4.0%}  {1e4 * quote:10.2f}  {rho:>16}")

    # The tranche is the difference of two equity tranches, each at its own base correlation.
    ends, rho = POINTS[HEDGED : HEDGED + 2], base[HEDGED - 1 : HEDGED + 1]
    risk = credit.tranche_risk(p, rho, TIMES, 0, ends, unit, coupon=quotes[HEDGED], **pool)
    slopes = np.tensordot([-1, 1] * ends / np.diff(ends), risk.p, 1)

    # Widen every curve a little. Each name's own swap then gains about its annuity times that.
    widened = credit.default_probabilities(spreads * 1.0001, tenors, TIMES, recovery, rate=RATE)
    before, after = (
        credit.kth_to_default(np.stack([1 - x.T, x.T], axis=-1), TIMES, 1, recovery, rate=RATE) for x in (p, widened)
    )
    hedges = (slopes * (widened - p)).sum(axis=0) / after.upfront(before.spread)
    print("\nThe largest hedges of the 3-7% tranche, as five-year CDS notional for 1 of it:")
    for i in np.argsort(-hedges)[:5]:
        print(f"  {tickers[i]:<12}{1e4 * before.spread[i]:7.1f} bp  {hedges[i]:.4f}")
    if plot:
        draw(quotes, base, hedges, before.spread, plot)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--plot", metavar="FILE", help="draw all three; needs matplotlib")
    options = parser.parse_args()
    try:
        report(*(read(options.file) if options.file else made_up()), options.plot)
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(str(error))
