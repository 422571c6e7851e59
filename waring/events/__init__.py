"""Waring's theorem for any events, however they depend on each other.

The input is s = S_0, S_1, ..., S_n along the last axis, where S_0 = 1 and S_j sums P[all occur] over the
subsets of j events. Leading axes are a batch. The number types, their errors and the promise are those of
`waring.pmf`, and so are the arguments `uncertainty` and `tol`.

The source starts at _laws.py. _z_method.py has the coefficients and the bounds, and _input.py reads the sums.
"""

from ._laws import at_least, exactly, pmf, rasor_myers, schuette_nesbitt
from ._z_method import bonferroni, z_coefficients

__all__ = ["at_least", "bonferroni", "exactly", "pmf", "rasor_myers", "schuette_nesbitt", "z_coefficients"]
