"""Waring's theorem for any events, however they depend on each other.

The input is s = S_0, S_1, ..., S_n along the last axis, where S_0 = 1 and S_j sums P[all occur] over the
subsets of j events. Leading axes are a batch. The number types, their errors and the promise are those of
`waring.pmf`, and so are the arguments `uncertainty` and `tol`.
"""

from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _engine, _limits, _linear, _refusals
from ._checks import Array
from ._exact import Status
from ._sums import GivenSums

__all__ = ["at_least", "bonferroni", "exactly", "pmf", "rasor_myers", "schuette_nesbitt", "z_coefficients"]


def pmf(s: Any, *, uncertainty: float | None = None, tol: float | None = None) -> Array:
    """The law of N, the number of the events that occur.

    Parameters
    ----------
    s : array_like of shape (..., n + 1)
        The sums S_0 = 1, S_1, ..., S_n.
    uncertainty, tol : float, optional
        As in `waring.pmf`.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Raises
    ------
    PrecisionError, InvalidMomentsError
        As in `waring.pmf`.

    Examples
    --------
    >>> waring.events.pmf([1, 1, "1/2", "1/6"])  # letters in the right envelope, of three
    array([0.33333333, 0.5       , 0.        , 0.16666667])
    """
    return _engine.laws(GivenSums(s, None, uncertainty, tol), None, 1)


def _expectation(given: GivenSums, values: Array) -> Any:
    """E[values[N]] from the law; or straight from the sums, which may settle it though they do not settle the law."""
    given.leave_room_for_a_sum()
    laws, _ = _engine.attempt(given, None, 1)
    value_rows, sum_rows = _batch.broadcast(
        values=(values, 1), s=(np.arange(given.rows.size).reshape(given.rows.shape), 0)
    )
    result: Array = np.array(np.multiply(laws, values, dtype=np.longdouble, order="C").sum(axis=-1), given.dtype)

    def settle(place: int) -> None:
        if not np.isnan(result.flat[place]):
            return
        row, worth = int(sum_rows.row(place)), value_rows.row(place)
        status, bound = _engine.Router(given).one_row(row, np.empty(given.n + 1, given.dtype))
        if status == Status.UNDETERMINED:
            result.flat[place], doubt = _linear.expectation(given, row, worth.tolist())
            if doubt <= 0.99 * given.tol * float(np.abs(worth).max()):
                return
        raise _refusals.explain(given, row, status, bound)

    if np.isnan(result).any():
        _batch.each_row(value_rows, settle)
    return result[()]


def exactly(s: Any, r: int, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """P[N = r] = Σ_j (-1)^(j-r) C(j, r) S_j, within `tol`.

    Parameters
    ----------
    s, uncertainty, tol
        As in `pmf`.
    r : int
        Outside 0..n the probability is 0.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(waring.events.exactly([1, 1, "1/2", "1/6"], 1))
    0.5
    """
    given, r = GivenSums(s, None, uncertainty, tol), _checks.integer("r", r, None)
    return np.clip(_expectation(given, 1 * (np.arange(given.n + 1) == min(max(r, -1), given.n + 1))), 0, 1)


def at_least(s: Any, r: int, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """P[N >= r] = Σ_j (-1)^(j-r) C(j-1, r-1) S_j, within `tol`. r = 1 is inclusion and exclusion.

    Parameters
    ----------
    s, uncertainty, tol
        As in `pmf`.
    r : int
        The probability is 1 for r <= 0, and 0 for r > n.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(f"{waring.events.at_least([1, 1, '1/2', '1/6'], 1):.6f}")
    0.666667
    """
    given, r = GivenSums(s, None, uncertainty, tol), _checks.integer("r", r, None)
    tail = _expectation(given, 1 * (np.arange(given.n + 1) >= min(max(r, 0), given.n + 1)))
    return np.clip(tail, r <= 0, 1)


def schuette_nesbitt(s: Any, values: Any, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """E[values[N]] = Σ_j S_j Δ^j values[0], within `tol` times the largest of |values|.

    Parameters
    ----------
    s, uncertainty, tol
        As in `pmf`.
    values : array_like of shape (..., n + 1)
        What each count is worth. Its leading axes broadcast against those of `s`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(waring.events.schuette_nesbitt([1, 1, "1/2", "1/6"], [0, 1, 4, 9]))  # E[N²]
    2.0
    """
    given = GivenSums(s, None, uncertainty, tol)
    worth = _arrays.row_of(
        "values", _arrays.finite("values", values), "a value for each count from 0 to n", given.n + 1
    )
    return _expectation(given, worth)


def rasor_myers(s: Any, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """E[1 / (N + 1)] = Σ_j (-1)^j S_j / (j + 1), within `tol`: the share of one who divides an estate with N others.

    Parameters
    ----------
    s, uncertainty, tol
        As in `pmf`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> print(waring.events.rasor_myers([1, 1, "1/2", "1/6"]))
    0.625
    """
    given = GivenSums(s, None, uncertainty, tol)
    return _expectation(given, 1 / np.arange(1, given.n + 2, dtype=np.longdouble))


def z_coefficients(r: int, n: int, *, at_least: bool = False) -> list[int]:
    """The Z-method's coefficients: the integers c_j with P[N = r] = Σ c_j S_j.

    They apply as well to sums of the values of joint-life annuities. Their signs alternate, so with many
    events use them on exact numbers only.

    Parameters
    ----------
    r : int
        0 or more. Above n, all are zero.
    n : int
        The number of events.
    at_least : bool
        Give those of P[N >= r].

    Returns
    -------
    list of int
        One for each of S_0..S_n.

    Examples
    --------
    >>> waring.events.z_coefficients(2, 4), waring.events.z_coefficients(2, 4, at_least=True)
    ([0, 0, 1, -3, 6], [0, 0, 1, -2, 3])
    """
    r, n = _checks.integer("r", r), _checks.events(n, _limits.QUADRATIC_EVENTS)
    return _linear.z_coefficients(r, n + 1, _checks.flag("at_least", at_least))


def bonferroni(s: Any, r: int, n: int, *, uncertainty: float | None = None) -> tuple[Any, Any]:
    """Bounds on P[N >= r] from the first few sums: the best of the partial sums of `at_least`'s formula.

    The bounds are proved, the errors of the sums included. Without S_r they are 0 and 1.

    Parameters
    ----------
    s : array_like of shape (..., m + 1)
        S_0 = 1, S_1, ..., S_m, for some m up to n.
    r : int
    n : int
        The number of events.
    uncertainty : float, optional
        As in `waring.pmf`.

    Returns
    -------
    lower, upper : float, or ndarray of shape (...)

    Examples
    --------
    >>> print(*waring.events.bonferroni([1, "1/4", "1/32"], 1, n=100))
    0.21875 0.25
    """
    given, r = GivenSums(s, _checks.integer("n", n), uncertainty, None), _checks.integer("r", r, None)
    if given.array.shape[-1] > n + 1:
        raise ValueError(f"s holds {given.array.shape[-1]} sums, but {n} events have only {n + 1}")
    bounds: Array = np.empty((2, given.rows.size), given.dtype)

    def solve(row: int) -> None:
        bounds[:, row] = _linear.bonferroni(given, row, r)

    _batch.each_row(given.rows, solve)
    lower, upper = bounds.reshape(2, *given.rows.shape)
    return lower, upper
