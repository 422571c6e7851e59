"""Portfolio credit risk: laws of defaults and losses, and the tranches and baskets written on them.

Probabilities, correlations, recoveries, rates and shares of the pool are fractions, never percentages.

The source has a file for each feature:

_curves.py        default_probabilities
_gaussian.py      gaussian_copula. It and the next three are each a small model on _pool.py and _variables.py
_double_t.py      student_copula, with _thresholds.py
_t_copula.py      t_copula
_clayton.py       clayton_copula
_contagion.py     contagion
_periodic.py      periodic_contagion
_loss_units.py    loss_units
_tranches.py      tranche_loss and tranche
_baskets.py       kth_to_default
_legs.py          Legs, and the discounting that tranches and baskets share
_gradient.py      gradient
_tranche_risk.py  tranche_risk
_implied.py       implied_correlation
_correlations.py  default_correlation and asset_correlation
_portfolio/       Portfolio
_roots.py         Newton's method on arrays
"""

from ._baskets import kth_to_default
from ._clayton import clayton_copula
from ._contagion import contagion
from ._correlations import asset_correlation, default_correlation
from ._curves import default_probabilities
from ._double_t import student_copula
from ._gaussian import gaussian_copula
from ._gradient import Gradient, gradient
from ._implied import implied_correlation
from ._legs import Legs
from ._loss_units import loss_units
from ._periodic import periodic_contagion
from ._portfolio import Portfolio
from ._t_copula import t_copula
from ._tranche_risk import TrancheRisk, tranche_risk
from ._tranches import tranche, tranche_loss

__all__ = [
    "Gradient",
    "Legs",
    "Portfolio",
    "TrancheRisk",
    "asset_correlation",
    "clayton_copula",
    "contagion",
    "default_correlation",
    "default_probabilities",
    "gaussian_copula",
    "gradient",
    "implied_correlation",
    "kth_to_default",
    "loss_units",
    "periodic_contagion",
    "student_copula",
    "t_copula",
    "tranche",
    "tranche_loss",
    "tranche_risk",
]
