"""The words of a refusal: its cause, and what to do about it."""

import math

import numpy as np

from . import _budget, _exact
from ._errors import InvalidMomentsError, PrecisionError, WaringError
from ._exact import Status
from ._given import Given
from ._numbers import Numbers, power_text


def _malformed(given: Given, row: int, numbers: Numbers, j: int) -> str:
    shown, value = given.shown(row, j, numbers), numbers.floats()[0][j]
    if given.sums and numbers.denominators[j]:
        rule = "S_j / C(n, j) is a probability, and never rises with j" if j else "the sums must start with S_0 = 1"
        return f"{shown} is impossible for {given.n} events: {rule}"
    if numbers.denominators[j] == 0 and not (given.options.from_log and value > 0):
        return f"{shown}, but {given.noun} must be finite numbers, not NaN or infinity"
    if j == 0:
        if given.options.from_log:
            return f"{shown}, but the logarithms must start with log μ_0 = 0"
        hint = "divide by it if it is off by rounding" if abs(value - 1) < 1e-6 else "is it missing?"
        return f"{shown}, but the moments must start with μ_0 = 1; {hint}"
    if not 0 <= value <= 1:
        return f"{shown} is out of range: a moment is a probability, in [0, 1]" + (
            ", so its logarithm is at most 0" if given.options.from_log else ""
        )
    return (
        f"{shown} is above {given.shown(row, j - 1, numbers)}, but moments never rise: "
        "μ_k is the probability that k given events all occur"
    )


def impossible(given: Given, numbers: Numbers, detail: str) -> InvalidMomentsError:
    if given.formula is not None:
        hint = (
            " If the formula is right on paper, look for a step that drops to a float, such as math.exp or "
            "float(k), and for constants that were rounded separately."
        )
    elif numbers.rounded:
        hint = " If they are less accurate than their type, give their relative error as uncertainty."
    elif any(not hasattr(kind, "denominator") for kind in numbers.types):
        hint = " They were taken as exact; if they are rounded, give their relative error as uncertainty."
    else:
        hint = ""
    return InvalidMomentsError(f"these {given.noun} are impossible for {given.n} events: they give {detail}.{hint}")


def _most_negative(given: Given, numbers: Numbers) -> str:
    kept = _budget.Budget(numbers, given.n).best_cut(given.tol)[0] if numbers.rounded else len(numbers)
    law = np.empty(given.n + 1, np.longdouble if given.extended else np.float64)
    _exact.raw_law(numbers, given.n, kept, given.options.complement, law)
    k = int(np.argmin(law))
    return f"P[N = {k}] = {float(law[k]):.3g}, a negative probability"


def _coarse_arithmetic(given: Given) -> tuple[str, list[str]]:
    options = given.options
    if _budget.storing_error(given.dtype, given.tol) > given.tol:
        ways = ["ask for precision='longdouble'"] if given.dtype is np.float64 and not given.sums else []
        return f"a result in {np.dtype(given.dtype)} cannot be that accurate", ways
    where = "floating point" if options.precision == "auto" else f"precision={options.precision!r}"
    cause = f"method={options.method!r} in {where} rounds too much, or leaves the range of floats"
    return cause, ["leave method and precision at 'auto'"]


def _coarse_input(given: Given, numbers: Numbers, budget: _budget.Budget, digits: int) -> tuple[str, list[str]]:
    cause = f"the {given.noun}' own error is multiplied by the condition number {power_text(budget.log_condition)}"
    ways = [
        f"pass exact {given.noun} (int or Fraction)" + ("" if given.sums else " or a formula mu(k)"),
        f"pass Decimal, mpmath or arb numbers computed to {digits} digits",
    ]
    if given.formula is not None and given.options.uncertainty is None:
        if any(issubclass(kind, float | np.floating) for kind in numbers.types):
            cause += ", and the formula returned floats, or mixed them in"
            ways = ["write np.exp, np.log and x.gamma() for math.exp, math.log and math.gamma, and no float(k)"]
        else:
            cause += ", and the formula does not settle as more bits are used"
            ways = [f"build the formula's constants inside it, or to {digits} digits"]
    elif given.options.uncertainty is None:
        ways.append("say uncertainty=0 if the numbers are exact as they stand")
    if given.sums:
        ways.append("use waring.independent if the events are independent")
    elif len(numbers) > 1 and numbers.log_sizes[1] > -1:
        ways.append("pass the complementary events' moments, and switch complement")
    return cause, ways


def _imprecise(given: Given, numbers: Numbers, status: Status, bound: float) -> PrecisionError:
    tol, budget = given.tol, _budget.Budget(numbers, given.n)
    room = _budget.room(given.dtype, tol)
    digits = budget.digits_needed(room)
    log_bound = math.log2(bound) if 0 < bound < math.inf else budget.best_cut(room)[1]
    if status == Status.INEXACT:
        cause, ways = _coarse_arithmetic(given)
        log_bound = log_bound if bound < math.inf else math.inf
    else:
        if budget.runs_out(room):
            given.limit_formula()
            cause = f"the {given.count} moments given are too few for {given.n} events"
            ways = ["pass more moments, or a formula mu(k)"]
        else:
            cause, ways = _coarse_input(given, numbers, budget, digits)
        if not given.sums:
            ways.append(f"use n <= {_budget.largest_reliable_n(numbers, given.n, room)}")
    if log_bound < -1:
        ways.append("accept a larger tol")
    return PrecisionError(
        f"the error bound is {power_text(log_bound)}, above tol = {tol:g}: {cause}. "
        f"This law needs {digits} significant digits. Ways out: {'; '.join(ways)}.",
        _budget.power(log_bound),
        digits,
    )


def malformed(given: Given, row: int, numbers: Numbers) -> InvalidMomentsError | None:
    """The error for moments that are not finite, out of range or rising, if they are."""
    j = _budget.misfit(numbers)
    return None if j is None else InvalidMomentsError(_malformed(given, row, numbers, j))


def contradicted(given: Given, numbers: Numbers) -> InvalidMomentsError | None:
    """The error for moments that are impossible by a wide margin, if they are."""
    if (cell := _budget.contradiction(numbers)) is None:
        return None
    k, m = cell
    count = m - k if given.options.complement else k
    return impossible(given, numbers, f"a negative probability that {count} of the first {m} occur")


def explain(given: Given, row: int, status: Status, bound: float = math.inf) -> WaringError:
    numbers = given.numbers(row)
    if error := malformed(given, row, numbers):
        return error
    if status == Status.MALFORMED:  # so narrowly that the two paths' roundings disagree
        return InvalidMomentsError("the moments rise, or leave [0, 1], by just more than their rounding")
    if status == Status.IMPOSSIBLE:
        return impossible(given, numbers, _most_negative(given, numbers))
    return contradicted(given, numbers) or _imprecise(given, numbers, status, bound)
