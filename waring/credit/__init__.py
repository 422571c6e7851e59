"""Portfolio credit risk: laws of defaults and losses, and the tranches and baskets written on them.

Probabilities, correlations, recoveries, rates and shares of the pool are fractions, never percentages.

The source has a file for each feature:

_copulas.py     gaussian_copula and student_copula, on _pool.py, _factor.py and _thresholds.py
_contagion.py   contagion
_loss_units.py  loss_units
_tranches.py    tranche_loss and tranche
_baskets.py     kth_to_default
_legs.py        Legs, and the discounting that tranches and baskets share
"""

from ._baskets import kth_to_default
from ._contagion import contagion
from ._copulas import gaussian_copula, student_copula
from ._legs import Legs
from ._loss_units import loss_units
from ._tranches import tranche, tranche_loss

__all__ = [
    "Legs",
    "contagion",
    "gaussian_copula",
    "kth_to_default",
    "loss_units",
    "student_copula",
    "tranche",
    "tranche_loss",
]
