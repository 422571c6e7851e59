"""The count of independent events with unequal probabilities, after White and Greville (1959).

In every function p[..., i] is the probability of event i, and leading axes are a batch. Results are doubles.
"""

from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _composition, _errors, _limits, _symmetric
from ._checks import Array
from ._compiled import _gradient, _independent
from ._occurrence import Occurrence

__all__ = ["at_least", "exactly", "gradient", "logpmf", "moments", "pmf", "table"]

_at_once = _independent.at_once
_AUTO = "auto"
_NEWTON_TOL = 1e-9


def pmf(p: Any, *, weights: Any = None, method: str = "auto", out: Array | None = None, workers: int = 1) -> Array:
    """The law of the number of events that occur (the Poisson binomial law), or of their total weight.

    Every entry above 1e-300 has a relative error under n · 1e-15, in the far tails too.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.
    weights : array_like of shape (n,), optional
        Whole numbers w_i >= 0. The result is then the law of Σ w_i X_i, where X_i is 1 if event i occurs.
    method : {"auto", "composition", "newton"}
        "auto" is composition. "newton" is the generating-function method, run from both ends of the law. It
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
    >>> waring.independent.pmf([0.1, 0.2, 0.3])
    array([0.504, 0.398, 0.092, 0.006])
    >>> waring.independent.pmf([0.1, 0.2, 0.3], weights=[1, 2, 4])
    array([0.504, 0.056, 0.126, 0.014, 0.216, 0.024, 0.054, 0.006])
    """
    if weights is None and method is _AUTO and type(workers) is int and workers == 1:
        result: Array | None = _at_once(p, out)
        if result is not None:
            return result
    options = {"out": out, "workers": _checks.workers(workers), "other_input": weights}
    if _checks.choice("method", method, ("auto", "composition", "newton")) == "newton":
        if weights is not None:
            raise ValueError("method='newton' counts events and takes no weights; use method='composition'")
        return _newton(Occurrence(p, _limits.QUADRATIC_EVENTS, "the number of events, with method='newton',"), options)
    events = Occurrence(p)
    if weights is None:
        return events.map(_independent.laws, (events.n + 1,), _composition.work(events.n), **options)
    losses = _composition.Weights(_arrays.weights(weights, events.n))
    return events.map(losses.laws, (losses.size,), (events.n + 1) * losses.size, temporary=events.n, **options)


def _newton(events: Occurrence, options: dict[str, Any]) -> Array:
    refused: list[float] = []

    def kernel(p: Array, _: object, out: Array) -> None:
        bounds = np.empty(len(p))
        _symmetric.newton(p, out, bounds)
        out[bounds > _NEWTON_TOL] = np.nan
        refused.extend(bounds[bounds > _NEWTON_TOL])

    laws = events.map(kernel, (events.n + 1,), 30 * (events.n + 1) ** 2, **options)
    if refused:
        error = _errors.PrecisionError(
            f"method='newton' cancels too much on these probabilities: its error bound is {max(refused):.2g}, above "
            f"{_NEWTON_TOL:g}. Use method='composition', which never cancels.",
            float(max(refused)),
        )
        first = int(np.argmax(np.isnan(laws[..., 0])))
        raise _batch.in_batch(error, events.rows, first, len(refused))
    return laws


def logpmf(p: Any) -> Array:
    """The natural logarithm of `pmf`, finite however small the probability is, and -inf only where it is 0.

    Each logarithm is within n · 2e-15, plus two units in its last place.

    Parameters
    ----------
    p : array_like of shape (..., n)

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> print(f"{waring.independent.logpmf([0.5] * 1200)[1]:.10f}")
    -824.6865398362
    """
    events = Occurrence(p, _limits.REPEATED_EVENTS)
    return events.map(_composition.log_laws, (events.n + 1,), _composition.work(events.n), temporary=events.n + 1)


def table(p: Any) -> Array:
    """The laws of the first m events for every m up to n: White and Greville's Table 1.

    Parameters
    ----------
    p : array_like of shape (..., n)

    Returns
    -------
    ndarray of shape (..., n + 1, n + 1)
        Entry [m, k] is the probability that k of the first m events occur, and 0 for k > m.

    Examples
    --------
    >>> waring.independent.table([0.1, 0.2])
    array([[1.  , 0.  , 0.  ],
           [0.9 , 0.1 , 0.  ],
           [0.72, 0.26, 0.02]])
    """
    events = Occurrence(p, _limits.TABLE_EVENTS, "the number of events for a table")

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        _independent.tables(p, _composition.complement(p, q), out.reshape(len(out), -1))

    return events.map(kernel, (events.n + 1,) * 2, 4 * (events.n + 1) ** 2, temporary=events.n)


def moments(p: Any) -> Array:
    """μ_k, the probability that k events drawn at random without replacement all occur.

    These are the moments of the exchangeable events that have the same count, as `waring.pmf` takes them.

    Parameters
    ----------
    p : array_like of shape (..., n)

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> waring.independent.moments([0.1, 0.2, 0.3])
    array([1.        , 0.2       , 0.03666667, 0.006     ])
    """
    events = Occurrence(p, _limits.QUADRATIC_EVENTS)
    return events.map(lambda p, _, out: _symmetric.moments(p, out), (events.n + 1,), 8 * (events.n + 1) ** 2)


def _one_count(p: Any, k: int, probability: Any) -> Any:
    events, k = Occurrence(p), _checks.integer("k", k, None)

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        out[:] = probability(p, q, k)

    return events.map(kernel, (), _composition.work(events.n), temporary=max(min(k, events.n - k), 0) + 1)[()]


def exactly(p: Any, k: int) -> Any:
    """P[N = k], as accurate as `pmf`. Only counts up to k, or from k up, are carried: O(n min(k, n - k)) at most.

    Parameters
    ----------
    p : array_like of shape (..., n)
    k : int
        Outside 0..n the probability is 0.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(f"{waring.independent.exactly([0.1, 0.2, 0.3], 2):.3f}")
    0.092
    """
    return _one_count(p, k, _composition.exactly)


def at_least(p: Any, k: int) -> Any:
    """P[N >= k], with its relative accuracy however small it is, at about the cost of `exactly`.

    Parameters
    ----------
    p : array_like of shape (..., n)
    k : int
        The probability is 1 for k <= 0, and 0 for k > n.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(f"{waring.independent.at_least([0.01] * 125, 31):.10e}")
    8.4362891055e-34
    """
    return _one_count(p, k, lambda p, q, k: _composition.tails(p, q, k)[1])


def gradient(p: Any, values: Any) -> Array:
    """∂E[values[N]] / ∂p_i for every event i at once.

    Entry i is the mean of values[N + 1] - values[N] with event i left out. Its error is under n · 4e-15 times
    the mean size of that step, so the gradient of a far tail keeps its relative accuracy, down to 1e-300
    times the largest step.

    Parameters
    ----------
    p : array_like of shape (..., n)
    values : array_like of shape (..., n + 1)
        What each count is worth. Its leading axes broadcast against those of `p`.

    Returns
    -------
    ndarray of shape (..., n)

    Examples
    --------
    >>> waring.independent.gradient([0.1, 0.2, 0.3], [0, 1, 1, 1])  # of P[N >= 1]
    array([0.56, 0.63, 0.72])
    """
    events = Occurrence(p, _limits.REPEATED_EVENTS)
    steps = _arrays.steps("values", values, "a value for each count from 0 to n", events.n + 1)
    return events.map(_gradient.gradient, (events.n,), 10 * _composition.work(events.n), steps)
