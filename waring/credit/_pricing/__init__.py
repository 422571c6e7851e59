"""From a law to a price, on plain arrays. Start at tranches.py.

curves.py            default_probabilities, from CDS spreads
legs.py              Legs, and the discounting that tranches and baskets share
premiums.py          the checks on spreads and coupons
tranches.py          tranche_loss and tranche
baskets.py           kth_to_default
gradient.py          gradient: the derivatives of an expectation in the Gaussian copula
tranche_risk.py      tranche_risk: a tranche's price with those derivatives
implied.py           implied_correlation
correlation_root.py  its search for the correlation that meets one quote
"""
