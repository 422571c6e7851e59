"""Price tranches under the Clayton copula, from nothing but its moments.

credit.clayton_copula is quicker, and takes unequal names. This shows the way for a model that has no function here.
"""

import numpy as np

import waring
from waring import credit

NAMES, THETA, HAZARD, RECOVERY = 125, 0.2, 0.01, 0.4
TIMES = np.arange(1, 21) / 4
POINTS = np.array([0, 0.03, 0.07, 0.10, 0.15, 0.30, 1])


def clayton(p):
    """μ_k, the probability that k given names all default: the copula on its diagonal."""
    excess = p**-THETA - 1  # an array over the dates, so the formula gives a batch
    return lambda k: (1 + excess * k) ** (-1 / THETA)


defaulted = -np.expm1(-HAZARD * TIMES)

try:
    waring.pmf(clayton(defaulted[-1])(np.arange(NAMES + 1.0)))
except waring.PrecisionError as error:
    print(f"As doubles the moments are refused: they would need {error.digits_needed} digits.")

print("As a formula they are evaluated to as many digits as it takes.\n")
laws = waring.pmf(clayton(defaulted), n=NAMES)
legs = credit.tranche(laws, TIMES, POINTS[:-1], POINTS[1:], (1 - RECOVERY) / NAMES, rate=0.05)
print(" tranche  spread, bp")
for attach, detach, spread in zip(POINTS[:-1], POINTS[1:], legs.spread, strict=True):
    print(f"{attach:3.0%}-{detach:<4.0%}  {1e4 * spread:10.3f}")
