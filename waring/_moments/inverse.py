"""`moments`: from a law back to its moments."""

import numpy as np

from .._common import Array, Reals, arrays, checks, limits
from .._common.batch import Rows, block_size, run_blocks
from .._core import floats, public


@public("waring")
def moments(pmf: Reals, *, complement: bool = False) -> Array:
    """The moments μ_k of exchangeable events whose count has the law `pmf`: the inverse of `waring.pmf`.

    Every term is positive, so each moment keeps its relative accuracy.

    Parameters
    ----------
    pmf : array_like
        P[N = 0], ..., P[N = n] along the last axis. It must sum to 1 within 1e-4, and is divided by its sum.
    complement : bool
        Give ν_k, the probability that k given events all fail.

    Returns
    -------
    ndarray of the same shape
        Long doubles if `pmf` is, and otherwise doubles.

    Examples
    --------
    >>> import waring
    >>> waring.moments([0.25, 0.5, 0.25])
    array([1.  , 0.5 , 0.25])
    """
    array = arrays.laws("pmf", pmf)
    rows = Rows(array[..., ::-1] if checks.flag("complement", complement) else array)
    dtype = np.longdouble if array.dtype.type is np.longdouble else np.float64
    size = array.shape[-1]
    checks.limit("n", size - 1, limits.REPEATED_EVENTS)
    out: Array = np.empty((rows.size, size), dtype)

    def task(start: int, stop: int) -> None:
        floats.moments(rows.read(start, stop, dtype), out[start:stop], is_law=True)

    run_blocks(task, rows.size, block_size(size**2, size))
    return out.reshape(array.shape)
