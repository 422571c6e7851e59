"""`pmf`, `table` and `moments` of independent events."""

from typing import Any

import numpy as np

from .._common import Array, Floats, Reals, arrays, checks, limits
from .._common.errors import PrecisionError, described
from .._core import in_default_modes, public
from .._core import independent as kernels
from ._input import Events, complement, work
from ._weights import Weights

# The short cut in `pmf` takes well under a microsecond, so it saves an attribute look-up and a comparison of strings.
_at_once = kernels.at_once
_AUTO = "auto"  # an equal string that is another object only misses the short cut
_NEWTON_TOL = 1e-9  # the summed error that method="newton" promises


@public("waring.independent", guard=False)
def pmf(
    p: Reals, *, weights: Reals | None = None, method: str = "auto", out: Floats | None = None, workers: int = 1
) -> Floats:
    """The law of the number of events that occur (the Poisson binomial law), or of their total weight.

    Every entry above 1e-300 has a relative error under n · 1e-15, in the far tails too.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.
    weights : array_like of shape (n,), optional
        Whole numbers w_i >= 0. The result is then the law of Σ w_i X_i, where X_i is 1 if event i occurs.
    method : {"auto", "composition", "newton"}
        The first two convolve the events. "newton" is the generating-function method, run from both ends of the law. It
        cancels, so it promises only a summed error under 1e-9, and raises where it cannot. It takes no weights.
    out : ndarray, optional
        Where to write the result. It must not overlap `p`.
    workers : int
        Threads to share a batch among; -1 means one for each core. The result does not depend on it.

    Returns
    -------
    ndarray of shape (..., n + 1), or (..., sum(weights) + 1)

    Raises
    ------
    PrecisionError
        If method="newton" cancels too much.

    Examples
    --------
    >>> import waring
    >>> waring.independent.pmf([0.1, 0.2, 0.3])
    array([0.504, 0.398, 0.092, 0.006])
    >>> waring.independent.pmf([0.1, 0.2, 0.3], weights=[1, 2, 4])
    array([0.504, 0.056, 0.126, 0.014, 0.216, 0.024, 0.054, 0.006])
    """
    if weights is None and method is _AUTO and type(workers) is int and workers == 1:
        result: Array | None = _at_once(p, out)
        if result is not None:
            return result
    return _pmf_in_full(p, weights, method, out, workers)


@in_default_modes
def _pmf_in_full(p: Reals, weights: Reals | None, method: str, out: Array | None, workers: int) -> Array:
    """`pmf` with all its checks, for any call that the short cut declines."""
    options: dict[str, Any] = {"out": out, "workers": checks.workers(workers), "other_input": weights}
    if checks.choice("method", method, ("auto", "composition", "newton")) == "newton":
        if weights is not None:
            raise described(
                ValueError("Newton's method counts events and takes no weights"), "weights", method="composition"
            )
        events = Events(p, limits.QUADRATIC_EVENTS, "the number of events, for Newton's method,")
        return events.map(_fill_by_newton, (events.n + 1,), work=30 * (events.n + 1) ** 2, **options)
    events = Events(p)
    if weights is None:
        return events.map(kernels.laws, (events.n + 1,), work(events.n), **options)
    weighted = Weights(arrays.weights(weights, events.n))
    steps = (events.n + 1) * weighted.size
    return events.map(weighted.fill_laws, (weighted.size,), work=steps, temporary=events.n, **options)


def _fill_by_newton(p: Array, q: Array | None, out: Array) -> dict[int, Exception]:
    """Write the laws of a block, and return an exception for each row that cancels too much. q is not used."""
    bounds = np.empty(len(p))
    kernels.newton_laws(p, out, bounds)
    refusals: dict[int, Exception] = {}
    for row, bound in enumerate(bounds.tolist()):
        if bound > _NEWTON_TOL:
            problem = (
                "Newton's method cancels too much on these probabilities: "
                f"its error bound is {bound:.2g}, above {_NEWTON_TOL:g}"
            )
            refusals[row] = described(PrecisionError(problem, bound), "p", method="composition")
    return refusals


@public("waring.independent")
def table(p: Reals) -> Floats:
    """The laws of the first m events for every m up to n.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.

    Returns
    -------
    ndarray of shape (..., n + 1, n + 1)
        Entry [m, k] is the probability that k of the first m events occur, and 0 for k > m.

    Examples
    --------
    >>> import waring
    >>> waring.independent.table([0.1, 0.2])
    array([[1.  , 0.  , 0.  ],
           [0.9 , 0.1 , 0.  ],
           [0.72, 0.26, 0.02]])
    """
    events = Events(p, limits.TABLE_EVENTS, "the number of events for a table")

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        kernels.tables(p, complement(p, q), out.reshape(len(out), -1))

    size = events.n + 1
    return events.map(kernel, (size, size), work=4 * size**2, temporary=events.n)


@public("waring.independent")
def moments(p: Reals) -> Floats:
    """μ_k, the probability that k events drawn at random without replacement all occur.

    These are the moments of the exchangeable events that have the same count, as `waring.pmf` takes them.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> import waring
    >>> waring.independent.moments([0.1, 0.2, 0.3])
    array([1.        , 0.2       , 0.03666667, 0.006     ])
    """
    events = Events(p, limits.QUADRATIC_EVENTS)

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        kernels.moments(p, out)

    size = events.n + 1
    return events.map(kernel, (size,), work=8 * size**2)
