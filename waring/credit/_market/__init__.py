"""The market's own prices: dated contracts on a Pool of names. Start at pool.py, which calls the rest.

What the caller gives:
arguments.py         reads the quotes, notionals and recoveries
labels.py            the names, and the checks that pandas arguments line up with them
dates.py             dates, tenors, and the calendar of standard swaps
discount.py          DiscountCurve
recovery.py          RandomRecovery
base_correlation.py  BaseCorrelation
frozen.py            keeps the arrays of those three read-only

What a pool is made of:
holdings.py          its notionals and recoveries, and what past defaults have taken
curves.py            its survival curves: the ISDA bootstrap and single-name swaps, through _core/swaps.pyx
contract.py          the premium periods of one maturity, and Price

What is computed from those:
tranches.py          the prices of tranches
baskets.py           the prices of k-th-to-default baskets
risk.py              Risk: CS01s, jumps to default, and the sensitivity to correlation
calibration.py       base correlations, and the match to an index quote

The Gaussian copula beneath tranches.py and risk.py:
capped_loss.py       E[min(total, cap)] and its derivatives, through _core/tranches/
amounts.py           what each default adds to that total, and the unit that those amounts share
lattice.py           closes the gaps in the total's law, where the amounts nearly share a unit
"""
