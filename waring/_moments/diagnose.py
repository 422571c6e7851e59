"""`diagnose`: what a set of moments can and cannot determine."""

import dataclasses
import math
import sys
from typing import Any

import numpy as np

from .._common import Array, Reals, arrays, limits
from .._core import floats, public
from .._numbers import Numbers, balls, log2
from . import bits_needed, input_error, validity
from .ball_law import ball_law
from .exact import moments_needed, signed_law
from .input import Input, Moments
from .input_error import Sensitivity
from .options import checked_options
from .outcome import Outcome, Status
from .solve import RowSolver

_PROVED_UP_TO = 2000  # events, for a proof that rounded moments are a law's
_AUDITED_MOMENTS = 2000  # that `moment_error` covers; each costs a pass over the law


@public("waring")
@dataclasses.dataclass(frozen=True, eq=False)
class Diagnostics:
    """What `diagnose` found out about a row of moments.

    For a batch, each field is an array with the batch's leading axes.

    Attributes
    ----------
    condition : float
        κ = Σ C(n, j) 2^j μ_j over the given moments. A relative error δ in them can move the law by δκ.
    error_bound : float
        The bound on the summed error of what `pmf` computes, or of the audited law.
    reliable : bool
        Whether `pmf` accepts the moments, and any audited law is within `tol` too.
    digits_needed : int
        The significant digits that the moments need. If moments are missing, no digits will do.
    largest_reliable_n : int
        The most events, up to n, that `pmf` accepts; -1 if even μ_0 is wrong.
    valid : bool or None
        Whether some law has these moments; None where their digits, or their number, cannot tell.
    mass_error, moment_error : float
        How far the law's sum is from 1, and its moments from the given ones, at worst. Large values
        show a fault. Small ones prove nothing, since both hold for any moments, right or wrong.
    sensitivity : ndarray
        The terms C(n, j) 2^j μ_j of κ.

    Examples
    --------
    >>> import waring
    >>> report = waring.diagnose([1.0, 0.5, 0.25])
    >>> report.reliable, report.valid, report.sensitivity
    (True, True, array([1., 2., 1.]))
    """

    # Each is a number or an array, as `mu` is a row or a batch. A union would make every caller narrow it.
    condition: Any
    error_bound: Any
    reliable: Any
    digits_needed: Any
    largest_reliable_n: Any
    valid: Any
    mass_error: Any
    moment_error: Any
    sensitivity: Array = dataclasses.field(repr=False)

    def __str__(self) -> str:
        size = np.size(self.reliable)
        if size == 0:
            return "no rows"
        verdicts = list(np.ravel(self.valid))
        if np.ndim(self.reliable):
            worst, reliable = " (worst row)", f"{np.sum(self.reliable)} of {size} rows"
            valid = f"{verdicts.count(True)} yes, {verdicts.count(False)} no, {verdicts.count(None)} cannot tell"
        else:
            worst, reliable = "", "yes" if self.reliable else "no"
            valid = {True: "yes", False: "no", None: "cannot tell"}[self.valid]
        lines = {
            "reliable": reliable,
            "valid moments": valid,
            "condition number": f"{np.max(self.condition):.3g}{worst}",
            "error bound": f"{np.max(self.error_bound):.2g}{worst}",
            "digits needed": f"{np.max(self.digits_needed)}{worst}",
            "largest reliable n": f"{np.min(self.largest_reliable_n)}{worst}",
            "mass error": f"{np.max(self.mass_error):.2g}{worst}",
            "moment error": f"{np.max(self.moment_error):.2g}{worst}",
        }
        return "\n".join(f"{name:<20}{text}" for name, text in lines.items())


def _solve(given: Input, row: int, n: int, **changes: Any) -> tuple[Outcome, Array]:
    """What `pmf` makes of one row, for n events."""
    single = Input(given.source(row), n, dataclasses.replace(given.options, tol=given.tol, **changes))
    law: Array = np.empty(n + 1, single.dtype)
    return RowSolver(single).one_row(0, law), law


def _is_accepted(given: Input, row: int, n: int) -> bool:
    outcome, _ = _solve(given, row, n)
    return outcome.status == Status.DONE


def _validity(numbers: Numbers, n: int, status: Status) -> bool | None:
    """Whether some law of n events has these moments, or None if that cannot be told. `status` is that of `pmf`."""
    if status in (Status.MALFORMED, Status.IMPOSSIBLE) or validity.contradiction(numbers):
        return False
    kept = moments_needed(numbers, n)
    if kept is None or kept > _PROVED_UP_TO:
        # `pmf` has looked at every probability only if it dropped no moment.
        whole = Sensitivity(numbers, n).negligible_from(bits_needed.underflow_bits(np.float64)) == n + 1
        is_given_exactly = not numbers.rounded and numbers.evaluate is None
        return True if whole and is_given_exactly and status == Status.DONE else None
    bits = bits_needed.sure_bits(kept, np.float64)
    numbers = numbers.refined(bits)
    with balls.precision(bits) as flint:
        law = ball_law(flint, numbers, n, kept)
        if all(ball >= 0 for ball in law):
            return True
        if status == Status.DONE and any(ball < 0 for ball in law):
            return False
    return min(signed_law(numbers, n, kept)) >= 0 if numbers.is_exact else None


def _mass_and_moment_errors(law: Array, numbers: Numbers, *, complement: bool) -> tuple[float, float]:
    """How far the law's sum is from 1, and its moments from the given ones."""
    values, _ = numbers.floats()
    moments = values[:_AUDITED_MOMENTS]
    recovered = np.empty((1, len(moments)), np.longdouble)
    law = np.ascontiguousarray(law[::-1] if complement else law, np.longdouble)
    floats.moments(law[None], recovered, is_law=False)
    return float(abs(law.sum() - 1)), float(np.abs(recovered[0] - moments).max())


def _diagnose_row(given: Input, row: int, audited: Array | None) -> Diagnostics:
    n, numbers = given.n, given.numbers(row)
    outcome, law = _solve(given, row, n)
    accepted, bound = outcome.status == Status.DONE, outcome.bound
    sensitivity = Sensitivity(numbers, n)
    finite = all(numbers.denominators)
    digits = sensitivity.digits_needed(input_error.room(given.dtype, given.tol)) if finite else 0

    largest = n
    if not accepted:
        largest = input_error.largest_reliable_n(n - 1, lambda events: _is_accepted(given, row, events))
        fits_doubles = finite and numbers.log_sizes.max() < sys.float_info.max_exp
        if fits_doubles and given.count <= limits.QUADRATIC_EVENTS:
            _, law = _solve(given, row, n, check=False)
        else:
            law = np.full(n + 1, np.nan)
    if audited is not None:
        bound += float(np.abs(audited - law).sum()) if accepted else math.inf
        law = audited

    mass_error, moment_error = _mass_and_moment_errors(law, numbers, complement=given.options.complement)
    return Diagnostics(
        condition=log2.power(sensitivity.log_condition),
        error_bound=bound,
        reliable=accepted and (audited is None or bound <= given.tol),
        digits_needed=digits,
        largest_reliable_n=largest,
        valid=_validity(numbers, n, outcome.status),
        mass_error=mass_error,
        moment_error=moment_error,
        sensitivity=np.exp2(sensitivity.terms),
    )


def _stacked(reports: list[Diagnostics], batch: tuple[int, ...], count: int) -> Diagnostics:
    """One report for a batch, from those of its rows, which have `count` moments each."""

    def field(name: str, kind: type, shape: tuple[int, ...] = batch) -> Array:
        return np.array([getattr(report, name) for report in reports], kind).reshape(shape)

    return Diagnostics(
        condition=field("condition", float),
        error_bound=field("error_bound", float),
        reliable=field("reliable", bool),
        digits_needed=field("digits_needed", int),
        largest_reliable_n=field("largest_reliable_n", int),
        valid=field("valid", object),
        mass_error=field("mass_error", float),
        moment_error=field("moment_error", float),
        sensitivity=field("sensitivity", float, (*batch, count)),
    )


@public("waring")
def diagnose(
    mu: Moments,
    n: int | None = None,
    *,
    complement: bool = False,
    from_log: bool = False,
    uncertainty: float | None = None,
    tol: float | None = None,
    pmf: Reals | None = None,
) -> Diagnostics:
    """Report on the conditioning and validity of moments, without raising where `waring.pmf` would.

    Parameters
    ----------
    mu, n, complement, from_log, uncertainty, tol
        As in `waring.pmf`.
    pmf : array_like of shape (..., n + 1), optional
        A law computed elsewhere. `mass_error`, `moment_error`, `error_bound` and `reliable` then describe it.

    Returns
    -------
    Diagnostics

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> print(waring.diagnose(1 / np.arange(1.0, 42)))
    reliable            no
    valid moments       cannot tell
    condition number    4.45e+17
    error bound         40
    digits needed       28
    largest reliable n  16
    ...
    """
    given = Input(mu, n, checked_options(complement=complement, from_log=from_log, uncertainty=uncertainty, tol=tol))
    batch, audited = given.rows.shape, None
    if pmf is not None:
        audited = arrays.reals("pmf", pmf)
        if audited.shape != (*batch, given.n + 1):
            raise ValueError(f"pmf must have the shape {(*batch, given.n + 1)}, not {audited.shape}")
        audited = audited.reshape(-1, given.n + 1)
    with np.errstate(all="ignore"):
        rows = [_diagnose_row(given, row, None if audited is None else audited[row]) for row in range(given.rows.size)]
    return _stacked(rows, batch, given.count) if batch else rows[0]
