"""`pmf` and `table`: from moments to the law of N."""

from .._common import Array, batch, checks
from .._core import in_default_modes, public
from . import plain_formula, refusals, solve, wide
from .input import Input, Moments
from .options import Options, checked_options

Reference = float | tuple[float, float] | None

_AUTO = "auto"
_DEFAULTS = Options()


def _is_one(workers: object) -> bool:
    """Whether `workers` is the plain 1, which a short cut need not check."""
    return type(workers) is int and workers == 1


def laws(given: Input, out: object = None, workers: object = 1) -> Array:
    """Solve every row, and then return the laws or refuse."""
    if _is_one(workers) and (result := plain_formula.at_once(given)) is not None:
        if out is None:
            return result
        target = checks.output(out, result.shape, given.dtype)
        target[...] = result
        return target
    bad = batch.BadRows(given.rows)
    result = solve.all_rows(given, bad.add, out, workers)
    bad.raise_first(lambda row, outcome: refusals.explain(given, row, outcome))
    return result


def _compute(mu: Moments, n: object, options: Options, out: object, workers: object) -> Array:
    # The compiled short cut gives the answer or None. It declines unless the floating-point modes are the default.
    # `_is_one` is written out here, since a call of it would show in the time of a short row.
    if (solver := options.plain_solver) is not None and type(workers) is int and workers == 1:
        result: Array | None = solver.at_once(mu, n, out)
        if result is not None:
            return result
    return _compute_in_full(mu, n, options, out, workers)


@in_default_modes
def _compute_in_full(mu: Moments, n: object, options: Options, out: object, workers: object) -> Array:
    is_plain_call = n is None and out is None and _is_one(workers) and options.allows_rational_shortcut
    if is_plain_call and (type(mu) is list or type(mu) is tuple) and (result := wide.at_once(mu, options)) is not None:
        return result
    return laws(Input(mu, n, options), out, workers)


@public("waring", guard=False)
def pmf(
    mu: Moments,
    n: int | None = None,
    *,
    complement: bool = False,
    from_log: bool = False,
    uncertainty: float | None = None,
    method: str = "auto",
    reference: Reference = None,
    precision: str = "auto",
    tol: float | None = None,
    check: bool = True,
    out: Array | None = None,
    workers: int = 1,
) -> Array:
    """The law of N, the number of events that occur among n exchangeable ones, from their moments.

    Parameters
    ----------
    mu : array_like or callable
        μ_0 = 1, μ_1, ... along the last axis, where μ_k is the probability that k given events all occur.
        Leading axes are a batch. Floats count as known to one unit in the last place; integers, fractions,
        text such as "1/3" and decimals of under 15 digits as exact, unless the row was printed to a fixed
        length; other decimals, mpmath, gmpy2 and FLINT numbers as known to the digits that they carry.

        A formula ``mu(k)`` is called for k = 1..n, and sometimes 0, with k as a ``flint.arb``: a number of any
        precision. Write it with operators, NumPy's functions, or methods of k such as ``gamma``. Do not use
        ``math.exp`` and the like, which round to a double. A formula that returns an array gives a batch.
    n : int, optional
        The number of events; by default one less than the number of moments. A smaller n uses the first
        n + 1 moments. A larger n works if the missing moments cannot matter. A formula needs it.
    complement : bool
        `mu` holds ν_k, the probability that k given events all fail. The result still counts occurrences.
    from_log : bool
        `mu` holds natural logarithms.
    uncertainty : float, optional
        The relative error of the moments, in place of what their type implies. 0 says that they are exact.
    method : {"auto", "wprime", "first", "symmetrical", "direct", "additive", "multiplicative"}
        "auto" takes the fastest: W′, or for long rows of doubles Waring's formula cut to the terms that count.
        Only W′ can run on big integers. A named method that must move to long doubles drops the moments that add
        only rounding, so its far tail may be 0.
    reference : float or (float, float), optional
        The normalizing law of "additive" and "multiplicative": a binomial's p, or a beta-binomial's
        shapes (a, b). By default it is fitted to μ_1 and μ_2.
    precision : {"auto", "double", "longdouble", "wide"}
        The arithmetic; "wide" is big integers. "auto" takes, row by row, the cheapest that meets `tol`. For exact
        input and formulas it gives every entry within one unit in the last place.
    tol : float, optional
        The most that the absolute errors of a law may add up to. The default is 1e-9; it is 1e-4 for
        float32 input, and 1e-2 for float16. From rounded moments, entries far below it may be noise.
    check : bool
        If False, return the raw recursion: no bound, no refusal, and negative entries left as they are.
    out : ndarray, optional
        Where to write the result. It must not overlap `mu`. Rows that are refused are set to NaN.
    workers : int
        Threads to share a batch among; -1 means one for each core. The result does not depend on it.

    Returns
    -------
    ndarray of shape (..., n + 1)
        P[N = k] for k = 0..n: long doubles if `mu` or `precision` is, and otherwise doubles.

    Raises
    ------
    PrecisionError
        If `tol` cannot be guaranteed. The message gives the digits needed and the ways out.
    InvalidMomentsError
        If no law has these moments.

    See Also
    --------
    table, logpmf, enclose, diagnose, moments

    Examples
    --------
    >>> import waring
    >>> waring.pmf([1.0, 0.5, 0.25])
    array([0.25, 0.5 , 0.25])
    >>> law = waring.pmf(lambda k: (1 + 0.8 * k) ** -5.0, n=125)
    >>> print(f"{law[0]:.6f} {law[125]:.6e}")
    0.239401 9.514657e-11
    """
    # Looking up the options would be a good part of a short call, so the defaults are recognized first.
    if (
        method is _AUTO
        and precision is _AUTO
        and uncertainty is None
        and reference is None
        and tol is None
        and complement is False
        and from_log is False
        and check is True
    ):
        return _compute(mu, n, _DEFAULTS, out, workers)
    options = checked_options(
        complement=complement,
        from_log=from_log,
        uncertainty=uncertainty,
        method=method,
        reference=reference,
        precision=precision,
        tol=tol,
        check=check,
    )
    return _compute(mu, n, options, out, workers)


@public("waring", guard=False)
def table(
    mu: Moments,
    n: int | None = None,
    *,
    complement: bool = False,
    from_log: bool = False,
    uncertainty: float | None = None,
    method: str = "auto",
    reference: Reference = None,
    precision: str = "auto",
    tol: float | None = None,
    check: bool = True,
    out: Array | None = None,
    workers: int = 1,
) -> Array:
    """The laws of the first m events for every m up to n, in O(n²) operations in all.

    The parameters and errors are those of `pmf`, and `tol` holds for each m.

    Returns
    -------
    ndarray of shape (..., n + 1, n + 1)
        Entry [m, k] is the probability that k of the first m events occur, and 0 for k > m.

    Examples
    --------
    >>> import waring
    >>> waring.table([1.0, 0.5, 0.25])
    array([[1.  , 0.  , 0.  ],
           [0.5 , 0.5 , 0.  ],
           [0.25, 0.5 , 0.25]])
    """
    options = checked_options(
        table=True,
        complement=complement,
        from_log=from_log,
        uncertainty=uncertainty,
        method=method,
        reference=reference,
        precision=precision,
        tol=tol,
        check=check,
    )
    return _compute(mu, n, options, out, workers)
