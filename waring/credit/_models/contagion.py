"""Davis and Lo's model of infectious defaults."""

from ..._common import Floats, Reals, arrays, batch, checks, limits
from ..._core import mixture as kernels
from ..._core import public


@public("waring.credit")
def contagion(n: int, p: Reals, q: Reals) -> Floats:
    """Davis and Lo's law of infectious defaults. All its terms are positive, so tails keep their relative accuracy.

    Parameters
    ----------
    n : int
        The number of names.
    p : array_like
        The probability that a name defaults by itself.
    q : array_like
        The probability that one such default brings down a given other name. It broadcasts against `p`.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> import waring
    >>> waring.credit.contagion(2, 0.5, 0.5)
    array([0.25, 0.25, 0.5 ])
    """
    n = checks.events(n, limits.REPEATED_EVENTS)
    rows = batch.broadcast(p=(arrays.probabilities("p", p), 0), q=(arrays.probabilities("q", q), 0))
    return batch.map_rows(kernels.contagions, rows, (n + 1,), work=8 * (n + 4) ** 2)
