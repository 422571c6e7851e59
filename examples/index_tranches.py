"""Price the tranches of a credit index from its names' CDS spreads, and imply a correlation for each.

    python examples/index_tranches.py [SPREADS.csv]

The file has one row for each name, and the columns 3Y and 5Y (spreads in basis points) and Recovery.
Without a file, 125 names are made up.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import scipy.optimize

from waring import credit

RATE = 0.05
TIMES = np.arange(1, 21) / 4
TENORS = {"3Y": 3, "5Y": 5}
POINTS = np.array([0, 0.03, 0.07, 0.10, 0.15, 0.30, 1])


def made_up():
    rng = np.random.default_rng(7)
    five_years = rng.lognormal(np.log(30), 0.7, 125)
    return np.column_stack([0.6 * five_years, five_years, np.where(np.arange(125) < 110, 0.4, 0.2)])


def read(path):
    wanted = [*TENORS, "RECOVERY"]
    data = path.read_bytes()
    lines = data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").splitlines()
    reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    rows = [(i, row) for i, row in enumerate(reader, 1) if "".join(row).strip()]
    header = [name.strip().upper() for name in rows[0][1]] if rows else []
    if len(rows) < 2 or any(header.count(name) != 1 for name in wanted):
        sys.exit(f"{path} must have a row for each name, under a first line that names {', '.join(wanted)}")
    names = []
    for i, row in rows[1:]:
        try:
            cells = dict(zip(header, row, strict=True))
            names.append([float(cells[name]) for name in wanted])
        except ValueError:
            sys.exit(f"{path}, line {i}: expected {len(header)} cells, with plain numbers under {', '.join(wanted)}")
        if not (min(names[-1][:2]) > 0 and 0 <= names[-1][2] < 1):
            sys.exit(f"{path}, line {i}: spreads must be positive, and the recovery in [0, 1)")
    return np.array(names)


def default_probabilities(spreads, recovery):
    """p[t, name], from hazard rates that are flat between tenors and give back each CDS spread."""
    integrated, start = np.zeros((len(recovery), len(TIMES))), 0
    for quotes, tenor in zip(spreads.T, TENORS.values(), strict=True):
        exposure, dates = np.clip(TIMES - start, 0, tenor - start), tenor >= TIMES

        def mispricing(hazard, known=integrated, exposure=exposure, dates=dates, quotes=quotes):
            p = -np.expm1(-(known + np.abs(hazard)[:, None] * exposure))[:, dates]
            # A CDS is a first-to-default basket of one name.
            return credit.kth_to_default(np.stack([1 - p, p], -1), TIMES[dates], 1, recovery, rate=RATE).spread - quotes

        hazard = np.abs(scipy.optimize.newton(mispricing, quotes / (1 - recovery), tol=1e-12))
        if np.abs(mispricing(hazard)).max() > 1e-9:
            sys.exit(f"no hazard rate gives the {tenor}-year spread of name {np.abs(mispricing(hazard)).argmax() + 1}")
        integrated, start = integrated + hazard[:, None] * exposure, tenor
    return -np.expm1(-integrated.T)


names = read(Path(sys.argv[1])) if len(sys.argv) > 1 else made_up()
p = default_probabilities(names[:, :2] / 1e4, names[:, 2])
weights, unit = credit.loss_units((1 - names[:, 2]) / len(names))


def price(laws, attach, detach):
    return credit.tranche(laws, TIMES, attach, detach, unit, rate=RATE)


def laws_at(rho):
    return credit.gaussian_copula(p, rho, weights=weights)


flat = price(laws_at(0.3), POINTS[:-1], POINTS[1:])

# A stand-in for market quotes: correlation is usually low, and sometimes very high.
market = 0.8 * laws_at(0.12) + 0.2 * laws_at(0.85)
quoted = price(market, POINTS[:-1], POINTS[1:])


def base_correlation(detach):
    """The rho at which the tranche from 0 to `detach` has the market's spread."""
    target = price(market, 0, detach).spread
    return scipy.optimize.brentq(lambda rho: price(laws_at(rho), 0, detach).spread - target, 0, 0.99, xtol=1e-8)


print(f"{len(names)} names, five years; the whole index pays {1e4 * price(market, 0, 1).spread:.2f} bp\n")
print(" tranche  bp at rho = 0.3  market bp  base correlation")
for i, (attach, detach) in enumerate(zip(POINTS[:-1], POINTS[1:], strict=True)):
    implied = f"{base_correlation(detach):.4f}" if detach < 1 else "any"
    print(f"{attach:3.0%}-{detach:<4.0%}  {1e4 * flat.spread[i]:15.3f}  {1e4 * quoted.spread[i]:9.3f}  {implied:>16}")
print(f"\nThe equity tranche's upfront at 500 bp running: {quoted.upfront(0.05)[0]:.2%}")
