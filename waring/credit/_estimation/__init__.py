"""Parameters of the one-factor Gaussian model, from default histories. Start at fit.py.

fit.py         fit_defaults and DefaultFit: the arguments and the result
likelihood.py  the log-likelihood of a history, from _core/cohorts.pyx, and its maxima along each parameter
intervals.py   the profile-likelihood intervals
prudent.py     prudent_pd
"""
