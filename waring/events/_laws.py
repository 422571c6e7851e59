"""The law of N from the sums S_j, and expectations under it."""

import itertools
import math
from typing import Any

import numpy as np

from .._common import Array, Reals, arrays, batch, checks
from .._common.interrupt import checkpoint
from .._core import public
from .._moments import Moments, Outcome, Status, laws, refusals, solve
from .._numbers import Numbers, balls, log2
from ._input import SumsInput

_LONG_EPS = float(np.finfo(np.longdouble).eps)
_PAIRWISE_ROUNDINGS = 16  # the error that is allowed for NumPy's pairwise sum of a long row, in units of _LONG_EPS
_SUMS_SHARE = 0.99  # of `tol`, that the sums' own errors may take in `_by_differences`. The rest is for rounding.
_exact_sums = np.vectorize(math.fsum, [float], signature="(n)->()")


@public("waring.events")
def pmf(s: Moments, *, uncertainty: float | None = None, tol: float | None = None) -> Array:
    """The law of N, the number of events that occur, whatever their dependence.

    Parameters
    ----------
    s : array_like of shape (..., n + 1)
        S_0 = 1, S_1, ..., S_n, where S_j adds up P[all occur] over the sets of j events.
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
    >>> import waring
    >>> waring.events.pmf([1, 1, "1/2", "1/6"])  # letters in the right envelope, of three
    array([0.33333333, 0.5       , 0.        , 0.16666667])
    """
    return laws(SumsInput(s, uncertainty=uncertainty, tol=tol))


def _by_differences(given: SumsInput, row: int, values: list[Any]) -> tuple[Any, float]:
    """One row's E[values[N]] as Σ S_j Δ^j values[0], and the most by which the sums' own errors can move it."""
    sums, bits = given.checked_sums(row)
    with balls.precision(bits) as flint:
        ratios = [value.as_integer_ratio() for value in values]
        differences = [flint.arb(numerator) / denominator for numerator, denominator in ratios]
        total = flint.arb(0)
        for s_j in sums.parts():  # `differences` now holds Δ^j values
            checkpoint()
            total += balls.to_ball(flint, s_j) * differences[0]
            differences = [after - before for before, after in itertools.pairwise(differences)]
        midpoints, _ = Numbers.from_parts([balls.midpoint(total)]).floats()
        return midpoints[0], log2.power(balls.parts_of(total).error)


def _expectation(given: SumsInput, values: Array) -> Any:
    """E[values[N]] for each row, from its law.

    Sums that are too coarse for the whole law may still settle this one number, so such a row gets a second try.
    """
    pairwise_rounding = _LONG_EPS * min(given.n / 2, _PAIRWISE_ROUNDINGS)
    # Where long double is only a double, a tight tolerance needs the slower sum in which only the terms are rounded.
    sum_exactly = np.finfo(float).eps == _LONG_EPS and pairwise_rounding > max(given.tol / 4, _LONG_EPS)
    given.leave_room_for(_LONG_EPS if sum_exactly else pairwise_rounding)

    failures: dict[int, Outcome] = {}  # by row of the sums
    law = solve.all_rows(given, on_failure=failures.__setitem__)
    # For each place in the result: its values, and the number of its row of sums.
    row_numbers = np.arange(given.rows.size).reshape(given.rows.shape)
    value_rows, sum_rows = batch.broadcast(values=(values, 1), s=(row_numbers, 0))
    terms = np.multiply(law, values, dtype=np.longdouble, order="C")
    result: Array = np.array(_exact_sums(terms) if sum_exactly else terms.sum(axis=-1), given.dtype)

    def retry_or_refuse(place: int) -> None:
        row, row_values = int(sum_rows.row(place)), value_rows.row(place)
        if row not in failures:
            return
        if failures[row].status == Status.COARSE_INPUT:
            result.flat[place], error = _by_differences(given, row, row_values.tolist())
            largest_value = float(np.abs(row_values.astype(float)).max())
            if error <= _SUMS_SHARE * given.tol * largest_value:
                return
        raise refusals.explain(given, row, failures[row])

    if failures:
        batch.each_row(value_rows, retry_or_refuse)
    return result[()]


@public("waring.events")
def exactly(s: Moments, r: int, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """The probability that exactly r events occur, by Waring's theorem.

    P[N = r] = Σ_j (-1)^(j-r) C(j, r) S_j. The result is within `tol`.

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
    >>> import waring
    >>> print(waring.events.exactly([1, 1, "1/2", "1/6"], 1))
    0.5
    """
    given = SumsInput(s, uncertainty=uncertainty, tol=tol)
    r = checks.integer("r", r, least=None)
    indicator = np.zeros(given.n + 1, int)
    if 0 <= r <= given.n:
        indicator[r] = 1
    return np.clip(_expectation(given, indicator), 0, 1)


@public("waring.events")
def at_least(s: Moments, r: int, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """The probability that at least r events occur. For r = 1 this is the inclusion-exclusion formula.

    P[N >= r] = Σ_j (-1)^(j-r) C(j-1, r-1) S_j. The result is within `tol`.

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
    >>> import waring
    >>> print(f"{waring.events.at_least([1, 1, '1/2', '1/6'], 1):.6f}")
    0.666667
    """
    given = SumsInput(s, uncertainty=uncertainty, tol=tol)
    r = checks.integer("r", r, least=None)
    first_count = min(max(r, 0), given.n + 1)
    indicator = np.zeros(given.n + 1, int)
    indicator[first_count:] = 1
    least = 1 if r <= 0 else 0  # a sure event gets exactly 1
    return np.clip(_expectation(given, indicator), least, 1)


@public("waring.events")
def schuette_nesbitt(s: Moments, values: Reals, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """The mean of a value that depends on the count, by the Schuette-Nesbitt formula.

    E[values[N]] = Σ_j S_j Δ^j values[0], where Δ is the forward difference. The result is within `tol` times the
    largest absolute value.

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
    >>> import waring
    >>> print(waring.events.schuette_nesbitt([1, 1, "1/2", "1/6"], [0, 1, 4, 9]))  # E[N²]
    2.0
    """
    given = SumsInput(s, uncertainty=uncertainty, tol=tol)
    values = arrays.finite("values", values)
    values = arrays.row_of("values", values, "a value for each count from 0 to n", given.n + 1)
    return _expectation(given, values)


@public("waring.events")
def rasor_myers(s: Moments, *, uncertainty: float | None = None, tol: float | None = None) -> Any:
    """The mean share of an heir who divides an estate with N others, by Rasor and Myers' formula.

    E[1 / (N + 1)] = Σ_j (-1)^j S_j / (j + 1). The result is within `tol`.

    Parameters
    ----------
    s, uncertainty, tol
        As in `pmf`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.events.rasor_myers([1, 1, '1/2', '1/6']):.6f}")
    0.625000
    """
    given = SumsInput(s, uncertainty=uncertainty, tol=tol)
    return _expectation(given, 1 / np.arange(1, given.n + 2, dtype=np.longdouble))
