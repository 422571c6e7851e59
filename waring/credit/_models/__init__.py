"""From default probabilities to the law of the number of defaults, or of the loss. Start at gaussian.py.

gaussian.py      gaussian_copula
double_t.py      student_copula, with its default thresholds in thresholds.py
t_copula.py      t_copula
clayton.py       clayton_copula
copula.py        what those four share: their arguments, their batch, and the call to _core/copula
variables.py     the random variables in which they differ
contagion.py     contagion
periodic.py      periodic_contagion
correlations.py  default_correlation, asset_correlation and basel_correlation
loss_units.py    loss_units, which gives the copulas their `weights`
"""
