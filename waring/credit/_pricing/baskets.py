"""The price of a k-th-to-default basket."""

import numpy as np

from ..._common import Reals, arrays
from ..._core import public
from .legs import Legs, Schedule


@public("waring.credit")
def kth_to_default(
    pmf: Reals, times: Reals, k: Reals, recovery: Reals, *, rate: Reals | None = None, discount: Reals | None = None
) -> Legs:
    """Price a k-th-to-default basket swap, which pays 1 - recovery at the k-th default.

    The conventions are those of `tranche`.

    Parameters
    ----------
    pmf : array_like of shape (..., len(times), n + 1)
        The law of the number of defaults by each time.
    times, rate, discount
        As in `tranche`.
    k : array_like of whole numbers
        From 1 to n.
    recovery : array_like
        In [0, 1]. It and `k` broadcast against the axes of `pmf` before the last two.

    Returns
    -------
    Legs

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> times = np.arange(1, 21) / 4
    >>> laws = waring.credit.gaussian_copula(-np.expm1(-0.01 * times), 0.3, n=10)
    >>> np.round(1e4 * waring.credit.kth_to_default(laws, times, [1, 2], 0.4, rate=0.05).spread, 2)
    array([441.07, 139.46])
    """
    laws = arrays.laws("pmf", pmf)
    n = laws.shape[-1] - 1
    ranks = arrays.whole_numbers("k", arrays.within("k", k, 1, n, f"from 1 to the {n} names"), "k", n)
    recovered = arrays.within("recovery", recovery, 0, 1, "a share, in [0, 1]", percent=True)
    # The basket is the layer of the count of defaults from k - 1 to k.
    detach = np.asarray(ranks, float)
    attach = np.asarray(detach - 1)
    return Schedule(times, rate, discount).price(laws, attach, detach, unit=np.asarray(1.0), recovery=recovered)
