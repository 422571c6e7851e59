"""Annuities and assurances on a group of lives, on a table of the Society of Actuaries. Needs pymort."""

import itertools

import numpy as np
import pymort

from waring import events, life

AGES = [44, 50, 77, 82]
INTEREST = 0.04

table = pymort.MortXML.from_id(531)
column = table.Tables[0].Values
qx = np.append(column.to_numpy(), 1.0)  # the table is open-ended, so close it
years = np.arange(len(qx))[:, None]
alive = life.survival(qx, AGES, years, first_age=column.index[0])  # alive[t, life]

# The Z-method needs only joint-life annuities: sums[j] adds up those on every j of the lives.
n = len(AGES)
sums = [
    sum(life.annuity(alive[:, list(group)], j, interest=INTEREST) for group in itertools.combinations(range(n), j))
    for j in range(n + 1)
]

print(f"{table.ContentClassification.TableName}; ages {AGES}; interest {INTEREST:.0%}\n")
print("r  at least r  by the Z-method   exactly r  assurance")
for r in range(1, n + 1):
    annuity = life.annuity(alive, r, interest=INTEREST)
    by_z = np.dot(events.z_coefficients(r, n, at_least=True), sums)
    np.testing.assert_allclose(by_z, annuity, rtol=1e-12)
    exactly = life.annuity(alive, r, interest=INTEREST, exactly=True)
    print(f"{r}  {annuity:10.6f}  {by_z:15.6f}  {exactly:10.6f}  {life.assurance(alive, r, interest=INTEREST):9.6f}")
print(f"\nr = 1 is the last survivor, and r = {n} the joint life.")
