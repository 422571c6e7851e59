"""Portfolio credit risk: laws of defaults and losses, and the tranches and baskets written on them.

Probabilities, correlations, recoveries, rates and shares of the pool are fractions, never percentages.

The source has a folder for each job:

_models/     from default probabilities to a law: the copulas, contagion and Marshall–Olkin
_pricing/    from a law to a price: curves, legs, tranches, baskets, deltas and implied correlation
_market/     from dated quotes to the market's prices and risk: Pool. It builds on the two above.
_portfolio/  loan books: Portfolio
_estimation/ parameters from default histories
"""

from ._estimation.fit import DefaultFit, fit_defaults
from ._estimation.prudent import prudent_pd
from ._market.base_correlation import BaseCorrelation
from ._market.contract import Price
from ._market.discount import DiscountCurve
from ._market.pool import Pool
from ._market.recovery import RandomRecovery
from ._market.risk import Risk
from ._models.clayton import clayton_copula
from ._models.contagion import contagion
from ._models.correlations import asset_correlation, basel_correlation, default_correlation
from ._models.double_t import student_copula
from ._models.gaussian import gaussian_copula
from ._models.loss_units import loss_units
from ._models.marshall_olkin import marshall_olkin
from ._models.periodic import periodic_contagion
from ._models.t_copula import t_copula
from ._portfolio import Portfolio
from ._pricing.baskets import kth_to_default
from ._pricing.curves import default_probabilities
from ._pricing.gradient import Gradient, gradient
from ._pricing.implied import implied_correlation
from ._pricing.legs import Legs
from ._pricing.tranche_risk import TrancheRisk, tranche_risk
from ._pricing.tranches import tranche, tranche_loss

__all__ = [
    "BaseCorrelation",
    "DefaultFit",
    "DiscountCurve",
    "Gradient",
    "Legs",
    "Pool",
    "Portfolio",
    "Price",
    "RandomRecovery",
    "Risk",
    "TrancheRisk",
    "asset_correlation",
    "basel_correlation",
    "clayton_copula",
    "contagion",
    "default_correlation",
    "default_probabilities",
    "fit_defaults",
    "gaussian_copula",
    "gradient",
    "implied_correlation",
    "kth_to_default",
    "loss_units",
    "marshall_olkin",
    "periodic_contagion",
    "prudent_pd",
    "student_copula",
    "t_copula",
    "tranche",
    "tranche_loss",
    "tranche_risk",
]
