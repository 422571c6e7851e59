"""From CDS spreads to a credit index's tranche prices, its base correlation curve and the largest hedges.

    python examples/index_tranches.py [SPREADS.csv] [--plot FILE]

The file has a header, and a row for each name. By default, spreads are in basis points under tenors such as 3Y and 5Y,
recoveries are under Recovery, and names are in the first other column. The options name other columns.
An empty cell is a missing quote. Without a file, 125 names are made up.
"""

import argparse
import csv
import itertools
import re
import sys
from pathlib import Path

import numpy as np

from waring import credit

RATE, COUPON, MATURITY = 0.04, 0.01, "5Y"
USUAL_RECOVERY = 0.4
POINTS = np.array([0, 0.03, 0.07, 0.15, 1])
HEDGED = (0.03, 0.07)


def made_up(options):
    """A pool, and its recoveries."""
    spreads = np.random.default_rng(7).lognormal(np.log(0.004), 0.7, (125, 1)) * [0.6, 1]
    recovery = np.where(np.arange(125) < 110, 0.4, 0.2)
    names = [f"name {i + 1}" for i in range(125)]
    return credit.Pool(options.today, ["3Y", "5Y"], spreads, recovery=recovery, discount=RATE, names=names), recovery


class Table:
    """A CSV file. Its headings are matched whatever their case."""

    def __init__(self, path):
        data = path.read_bytes()
        lines = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").splitlines()
        reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        if len(rows) < 2:
            raise ValueError(f"{path} must have a header, and a row for each name")
        (_, header), *self.rows = rows
        self.header = [heading.strip().upper() for heading in header]
        for line, row in self.rows:
            if len(row) != len(header):
                raise ValueError(f"line {line} has {len(row)} cells, but the header has {len(header)}")

    def cells(self, heading):
        """Each row's line number, and its text under the heading."""
        if self.header.count(heading.upper()) != 1:
            raise ValueError(f"exactly one column must be headed {heading!r}, but the headings are {self.header}")
        column = self.header.index(heading.upper())
        return [(line, row[column].strip()) for line, row in self.rows]

    def numbers(self, heading):
        values = []
        for line, text in self.cells(heading):
            try:
                values.append(float(text or "nan"))
            except ValueError:
                raise ValueError(f"line {line} has {text!r} under {heading}, which is no plain number") from None
        return np.array(values)


def spread_columns(table, options):
    """The heading of each tenor's column, from the shortest tenor up."""
    if options.spread_column:
        return dict(options.spread_column)
    tenors = [heading for heading in table.header if re.fullmatch(r"\d+[MY]", heading)]
    if not tenors:
        raise ValueError("no heading is a tenor such as 5Y. Name the columns, as in --spread-column 5Y 'Mid spread'")
    tenors.sort(key=lambda tenor: int(tenor[:-1]) * {"M": 1, "Y": 12}[tenor[-1]])
    return {tenor: tenor for tenor in tenors}


def read(options):
    """A pool, and its recoveries."""
    table = Table(options.file)
    columns = spread_columns(table, options)
    spreads = np.column_stack([table.numbers(heading) for heading in columns.values()])
    if not options.fractions:
        if not (spreads >= 1).any():
            raise ValueError("no spread reaches 1 basis point. If they are fractions, pass --fractions")
        spreads /= 10_000

    recovery_column = options.recovery_column or "Recovery"
    if options.recovery_column or "RECOVERY" in table.header:
        recovery = table.numbers(recovery_column)
    else:
        print(f"No column is headed Recovery, so every name recovers {USUAL_RECOVERY:.0%}.")
        recovery = np.full(len(spreads), USUAL_RECOVERY)

    used = [heading.upper() for heading in (*columns.values(), recovery_column)]
    name_column = options.name_column or next((heading for heading in table.header if heading not in used), None)
    if name_column is None:
        names = [f"line {line}" for line, _ in table.rows]
    else:
        names = ["".join(filter(str.isprintable, text)) for _, text in table.cells(name_column)]
    return credit.Pool(options.today, list(columns), spreads, recovery=recovery, discount=RATE, names=names), recovery


def market(p, weights):
    """A model that stands in for market quotes: correlation is usually low, and sometimes very high."""
    calm = credit.gaussian_copula(p, 0.15, weights=weights)
    crisis = credit.gaussian_copula(p, 0.9, weights=weights)
    return 0.7 * calm + 0.3 * crisis


def draw(quotes, skew, name_spreads, recovery, hedges, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), dpi=110, layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    tranches = [f"{100 * attach:.0f}–{100 * detach:.0f}" for attach, detach in itertools.pairwise(POINTS)]
    left.bar(tranches, 1e4 * quotes.spread, log=True)
    left.set(title="Capital structure", xlabel="tranche, % of the pool", ylabel="par spread, bp")
    middle.plot(100 * skew.detach, skew.rho, "o-")
    middle.set(title="Base correlation", xlabel="detachment point, %", ylim=(0, 1))
    # At one spread, a lower recovery means a rarer but larger loss, so each recovery has a curve of its own.
    for rate in np.unique(recovery):
        alike = recovery == rate
        right.semilogx(1e4 * name_spreads[alike], hedges[alike], ".", label=f"recovery {rate:.0%}")
    right.legend()
    right.set(
        title="Hedges of the 3–7% tranche", xlabel="the name's spread, bp", ylabel="CDS notional for 1 of tranche"
    )
    figure.savefig(path)


def report(pool, recovery, plot):
    quotes = pool.tranche(POINTS[:-1], POINTS[1:], MATURITY, COUPON, market)
    skew = pool.base_correlation(POINTS, MATURITY, COUPON, quotes.upfront)

    print(
        f"{len(pool.names)} names, five years; the whole index pays {1e4 * pool.index(MATURITY, COUPON).spread:.2f} bp"
    )
    print("\n tranche  upfront at 100 bp  par spread, bp  base correlation")
    # The pool as a whole has one price at every correlation, so the last tranche implies none.
    correlations = [*(f"{rho:.4f}" for rho in skew.rho), "any"]
    for i, (attach, detach) in enumerate(itertools.pairwise(POINTS)):
        prices = f"{quotes.upfront[i]:17.3%}  {1e4 * quotes.spread[i]:14.2f}"
        print(f"{attach:3.0%}-{detach:<4.0%}  {prices}  {correlations[i]:>16}")

    # A hedge offsets a parallel shift of one name's curve. The tranche from 0 to 100% holds 1/n of each name's swap.
    risk = pool.risk(*HEDGED, MATURITY, COUPON, skew)
    swap_cs01 = len(pool.names) * pool.risk(0, 1, MATURITY, COUPON, skew).cs01.sum(axis=1)
    hedges = risk.cs01.sum(axis=1) / swap_cs01
    name_spreads = pool.cds(MATURITY, COUPON).spread
    print("\nThe largest hedges of the 3-7% tranche, as five-year CDS notional for 1 of it:")
    for i in np.argsort(-hedges)[:5]:
        jump = f"jump to default {risk.jump_to_default[i]:.2%}"
        print(f"  {pool.names[i]:<12}{1e4 * name_spreads[i]:7.1f} bp  {hedges[i]:.4f}  {jump}")
    if plot:
        draw(quotes, skew, name_spreads, recovery, hedges, plot)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--today", default="2025-02-10", help="the trade date (default: %(default)s)")
    parser.add_argument(
        "--spread-column", nargs=2, action="append", metavar=("TENOR", "HEADING"), help="once for each, shortest first"
    )
    parser.add_argument("--recovery-column", metavar="HEADING")
    parser.add_argument("--name-column", metavar="HEADING")
    parser.add_argument("--fractions", action="store_true", help="the file has 0.005 for 50 basis points")
    parser.add_argument("--plot", metavar="FILE", help="draw the prices, the skew and the hedges; needs matplotlib")
    options = parser.parse_args()
    try:
        pool, recovery = read(options) if options.file else made_up(options)
        report(pool, recovery, options.plot)
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
