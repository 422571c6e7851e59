"""Monthly annuities and assurances on four lives, on a select table of the Society of Actuaries. Needs pymort."""

import itertools

import numpy as np
import pymort

from waring import events, life

AGES = [44, 50, 77, 82]
TERMS = {"interest": 0.04, "per_year": 12}

table = pymort.MortXML.from_id(1136)  # 2001 CSO, male
select = table.Tables[0].Values.unstack()  # a row for each age at selection, and a column for each year since
ultimate = table.Tables[1].Values  # by the age reached
years = np.arange(80 * 12)[:, None] / 12  # until all have died
alive = life.survival(ultimate, AGES, years, first_age=select.index[0], select=select)  # alive[month, life]

# The Z-method needs only joint-life annuities: sums[j] adds up those on every j of the lives.
n = len(AGES)
sums = [
    sum(life.annuity(alive[:, list(group)], j, **TERMS) for group in itertools.combinations(range(n), j))
    for j in range(n + 1)
]

print(f"Selected at the ages {AGES}; interest {TERMS['interest']:.0%}; paid monthly\n")
print("r  at least r  by the Z-method   exactly r  assurance")
for r in range(1, n + 1):
    annuity = life.annuity(alive, r, **TERMS)
    by_z = np.dot(events.z_coefficients(r, n, at_least=True), sums)
    np.testing.assert_allclose(by_z, annuity, rtol=1e-12)
    exactly = life.annuity(alive, r, exactly=True, **TERMS)
    print(f"{r}  {annuity:10.6f}  {by_z:15.6f}  {exactly:10.6f}  {life.assurance(alive, r, **TERMS):9.6f}")
print(f"\nr = 1 is the last survivor, and r = {n} the joint life.")
