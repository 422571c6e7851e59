"""`gradient`: the derivatives of an expectation by every probability."""

from .._common import Floats, Reals, arrays, limits
from .._core import independent as kernels
from .._core import public
from ._input import Events, work

_COST = 10  # of a gradient, in laws. It only sets the size of blocks.


@public("waring.independent")
def gradient(p: Reals, values: Reals) -> Floats:
    """The derivative of the mean of values[N] with respect to each event's probability.

    Entry i is the mean of values[N + 1] - values[N] with event i left out. Its error is under n · 4e-15 times
    the mean size of that step, so the gradient of a far tail keeps its relative accuracy, down to 1e-300
    times the largest step.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.
    values : array_like of shape (..., n + 1)
        What each count is worth. Its leading axes broadcast against those of `p`.

    Returns
    -------
    ndarray of shape (..., n)

    Examples
    --------
    >>> import waring
    >>> waring.independent.gradient([0.1, 0.2, 0.3], [0, 1, 1, 1])  # of P[N >= 1]
    array([0.56, 0.63, 0.72])
    """
    events = Events(p, limits.REPEATED_EVENTS)
    differences = arrays.steps("values", values, "a value for each count from 0 to n", events.n + 1)
    return events.map(kernels.gradient, (events.n,), _COST * work(events.n), values=differences)
