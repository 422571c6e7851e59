"""`prudent_pd`: Pluto and Tasche's upper bound on a default probability, for books with few defaults or none."""

import math

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks, limits
from ..._common.labels import check_order
from ..._core import public
from .._models.copula import correlation
from .._models.gaussian import gaussian_copula
from .._models.variables import special

_LAW_TOL = 1e-11  # which the copula meets for a million names
_SMALLEST_TAIL = 1e-6  # so that a tail is known to five digits at the worst
_THRESHOLD_TOL = 1e-13
# Φ is 6e-16 at -8 and as near to 1 at 8. Every bound lies between those, at the sizes and levels that are accepted.
_WIDEST_THRESHOLD = 8.0


def _upper_bound(defaults: int, n: int, rho: float, level: float) -> float:
    from scipy.optimize import brentq  # it takes long to import, so only a call pays for it

    if defaults == n:
        return 1.0
    ndtr, ndtri = special().ndtr, special().ndtri

    def miss(threshold: float) -> float:
        """P[N > defaults] less the level, both as normal quantiles. On that scale it is nearly a straight line."""
        law = gaussian_copula(float(ndtr(threshold)), rho, n=n, tol=_LAW_TOL)
        at_most, more = law[: defaults + 1].sum(), law[defaults + 1 :].sum()
        # Use the smaller tail, which has more digits. Below the law's tolerance it is noise, and may be 0.
        if more < at_most:
            return ndtri(max(more, _LAW_TOL)) - ndtri(level)
        return -ndtri(max(at_most, _LAW_TOL)) - ndtri(level)

    return float(ndtr(brentq(miss, -_WIDEST_THRESHOLD, _WIDEST_THRESHOLD, xtol=_THRESHOLD_TOL)))


@public("waring.credit")
def prudent_pd(defaults: Reals, n: Reals, rho: Reals, level: Reals) -> Floats:
    """The largest default probability that so few defaults leave plausible: Pluto and Tasche's most prudent estimate.

    It is the p at which P[N <= defaults] = 1 - level, for the number N of defaults among n equal names in the Gaussian
    copula. That equation holds to within 1e-9. All arguments broadcast together.

    Parameters
    ----------
    defaults : array_like of whole numbers
        The defaults that were seen in one period, which may be 0.
    n : array_like of whole numbers
        The names at its start.
    rho : array_like
        Their asset correlation, in [0, 1]. At 0 the result is the Clopper-Pearson bound.
    level : array_like
        The confidence level, such as 0.9. It must be 1e-6 or more from both 0 and 1.

    Returns
    -------
    float or ndarray
        It is 1 where every name defaulted.

    Examples
    --------
    >>> import waring
    >>> waring.credit.prudent_pd(0, 800, 0.12, [0.9, 0.999]).round(6)
    array([0.008643, 0.05293 ])
    """
    advice = "If it is a rate, multiply it by n, and round."
    counts = arrays.whole_numbers("defaults", defaults, "the number of defaults", limits.REPEATED_EVENTS, advice)
    sizes = arrays.whole_numbers("n", n, "n", limits.REPEATED_EVENTS)
    arrays.within("n", sizes, 1, math.inf, "at least 1")
    meaning = f"a confidence level from {_SMALLEST_TAIL} to {1 - _SMALLEST_TAIL}, such as 0.9"
    levels = arrays.within("level", level, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL, meaning, percent=True)
    check_order(defaults=defaults, n=n, rho=rho, level=level)
    rows = batch.broadcast(defaults=(counts, 0), n=(sizes, 0), rho=(correlation(rho), 0), level=(levels, 0))
    checks.size("the result", rows[0].size)
    if (too_many := np.asarray(counts > sizes)).any():
        index = checks.first_index(too_many)
        count, size = (np.broadcast_to(array, too_many.shape)[index] for array in (counts, sizes))
        raise checks.bad_value("defaults", index, f"= {count} is more than the n = {size} names")

    def kernel(counts: Array, sizes: Array, rhos: Array, levels: Array, out: Array) -> None:
        for i in range(len(out)):
            out[i] = _upper_bound(int(counts[i]), int(sizes[i]), float(rhos[i]), float(levels[i]))

    return batch.map_rows(kernel, rows, (), work=1e6)[()]
