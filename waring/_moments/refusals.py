"""Build the messages and the fields of PrecisionError and InvalidMomentsError."""

from typing import Any

import numpy as np

from .._common.errors import InvalidMomentsError, PrecisionError, WaringError, described
from .._numbers import Numbers, log2
from . import input_error, validity
from .input import Input
from .input_error import Sensitivity
from .outcome import Outcome, Status

_NEARLY_ONE = 1e-6  # a μ_0 this near to 1 was probably rounded, even if in float32, and not left out
_USELESS_TOL = 0.5  # a law with this much error says nothing, so no such `tol` is advised
_TOL_MARGIN = 1.01  # the advised `tol` is a little above the bound, so that it is sure to be met


def explain(given: Input, row: int, outcome: Outcome) -> WaringError:
    """The error for a row that a solver could not do."""
    numbers = outcome.numbers or given.numbers(row)
    if outcome.status == Status.MALFORMED:
        return _malformed(given, row, numbers, outcome.position)
    if outcome.status == Status.IMPOSSIBLE:
        return impossible(given, numbers, f"P[N = {outcome.position}] = {outcome.value:.3g}, a negative probability")
    return contradicted(given, numbers) or _imprecise(given, numbers, outcome)


def well_formed(given: Input, row: int) -> Numbers:
    """Read a row, and refuse it if a moment is not finite, out of range or rising."""
    numbers = given.numbers(row)
    if (j := validity.first_malformed(numbers)) is not None:
        raise _malformed(given, row, numbers, j)
    return numbers


def _malformed(given: Input, row: int, numbers: Numbers, j: int) -> InvalidMomentsError:
    return described(InvalidMomentsError(_broken_rule(given, row, numbers, j)), given.name, given.index(row, j))


def _broken_rule(given: Input, row: int, numbers: Numbers, j: int) -> str:
    shown, value = given.shown(row, j, numbers), numbers.floats()[0][j]
    if given.sums and numbers.denominators[j]:
        rule = "S_j / C(n, j) is a probability, and never rises with j" if j else "the sums must start with S_0 = 1"
        return f"{shown} is impossible for {given.n} events: {rule}"
    if numbers.denominators[j] == 0 and not (given.options.from_log and value > 0):
        return f"{shown}, but {given.noun} must be finite numbers, not NaN or infinity"
    if j == 0:
        if given.options.from_log:
            return f"{shown}, but the logarithms must start with log μ_0 = 0"
        hint = "divide by it if it is off by rounding" if abs(value - 1) < _NEARLY_ONE else "is it missing?"
        return f"{shown}, but the moments must start with μ_0 = 1; {hint}"
    if not 0 <= value <= 1:
        return f"{shown} is out of range: a moment is a probability, in [0, 1]" + (
            ", so its logarithm is at most 0" if given.options.from_log else ""
        )
    return (
        f"{shown} is above {given.shown(row, j - 1, numbers)}, but moments never rise: "
        "μ_k is the probability that k given events all occur"
    )


def impossible(given: Input, numbers: Numbers, detail: str) -> InvalidMomentsError:
    """The error for well-formed moments that no law has. `detail` completes "they give ..."."""
    problem = f"these {given.noun} are impossible for {given.n} events: they give {detail}"
    remedy: dict[str, Any] = {}
    if given.formula is not None:
        remedy["advice"] = (
            "If the formula is right on paper, look for a step that drops to a float, such as math.exp or "
            "float(k), and for constants that were rounded separately."
        )
    elif numbers.rounded or any(not hasattr(kind, "denominator") for kind in numbers.types):
        problem += f". They were taken as {'good to their last digits' if numbers.rounded else 'exact'}"
        remedy["larger_uncertainty"] = True
    return described(InvalidMomentsError(problem), given.name, **remedy)


def negative(given: Input, numbers: Numbers, k: int) -> InvalidMomentsError:
    """`impossible`, where k of the input's events occur with a negative probability."""
    return impossible(given, numbers, f"a negative P[N = {given.n - k if given.options.complement else k}]")


def contradicted(given: Input, numbers: Numbers) -> InvalidMomentsError | None:
    """The error, if some probability is negative even where half of the moments' digits are wrong."""
    if (cell := validity.contradiction(numbers)) is None:
        return None
    k, m = cell
    count = m - k if given.options.complement else k
    return impossible(given, numbers, f"a negative probability that {count} of the first {m} occur")


def _coarse_arithmetic(given: Input) -> tuple[str, dict[str, Any]]:
    """The cause and the remedies, where the moments are good enough but the method or its type is not."""
    options = given.options
    if input_error.storing_error(given.dtype, given.tol) > given.tol:
        remedy = {"precision": "longdouble"} if given.dtype is np.float64 and not given.sums else {}
        return f"a result in {np.dtype(given.dtype)} cannot be that accurate", remedy
    where = "floating point" if options.precision == "auto" else f"{options.precision} precision"
    cause = f"the method {options.method!r} in {where} rounds too much, or leaves the range of floats"
    return cause, {"auto": (options.method, options.precision)}


def _coarse_input(given: Input, numbers: Numbers, log_condition: float, digits: int) -> tuple[str, dict[str, Any]]:
    """The cause and the remedies, where the moments have too few digits."""
    cause = f"the {given.noun}' own error is multiplied by the condition number {log2.power_text(log_condition)}"
    remedy: dict[str, Any] = {"exact": given.noun, **({} if given.sums else {"formula": True}), "digits": digits}
    if given.formula is not None and given.options.uncertainty is None:
        if any(issubclass(kind, float | np.floating) for kind in numbers.types):
            cause += ", and the formula returned floats, or mixed them in"
            remedy = {"formula_in_balls": True}
        else:
            cause += ", and the formula does not settle as more bits are used"
            remedy = {"formula_digits": digits}
    elif given.options.uncertainty is None:
        remedy["uncertainty"] = 0
    if given.sums:
        remedy["independent"] = True
    elif len(numbers) > 1 and numbers.log_sizes[1] > -1:  # μ_1 > 1/2, so the opposite events are the rarer
        remedy["complement"] = not given.options.complement
    return cause, remedy


def _reachable_bound(given: Input, sensitivity: Sensitivity, outcome: Outcome) -> float:
    """The outcome's bound, or the wide path's where no type of float is finer than the input, and that is far lower."""
    bound = outcome.bound
    if outcome.status == Status.COARSE_INPUT and given.options.may_go_wide and not given.has_radii:
        wide = sensitivity.best_cut(given.tol)[1] + input_error.storing_error(given.dtype, 1.0)
        if given.tol < wide < bound / 2:
            bound = wide
    return bound + given.later_rounding


def _imprecise(given: Input, numbers: Numbers, outcome: Outcome) -> PrecisionError:
    sensitivity, room = Sensitivity(numbers, given.n), input_error.room(given.dtype, given.tol)
    digits, bound = sensitivity.digits_needed(room), _reachable_bound(given, sensitivity, outcome)
    if outcome.status == Status.COARSE_ARITHMETIC:
        cause, remedy = _coarse_arithmetic(given)
    else:
        if sensitivity.runs_out(room):
            given.limit_formula()
            cause = f"the {given.count} moments given are too few for {given.n} events"
            remedy = {"more_moments": True, "formula": True}
        else:
            cause, remedy = _coarse_input(given, numbers, sensitivity.log_condition, digits)
        if not given.sums and given.formula is None:
            remedy["bounds"] = True
        if not given.sums:
            remedy["n"] = input_error.largest_reliable_n(
                given.n, lambda n: Sensitivity(numbers, n).best_cut(room)[1] <= room
            )
    if bound < _USELESS_TOL:
        remedy["tol"] = _TOL_MARGIN * bound
    problem = f"the error bound is {bound:.2g}, above tol = {given.asked_tol:g}: {cause}"
    error = PrecisionError(f"{problem}. This law needs {digits} significant digits", bound, digits)
    return described(error, given.name, **remedy)
