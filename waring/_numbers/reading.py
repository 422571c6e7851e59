"""Read a row of numbers of any type, each with the error that its type implies."""

import decimal
import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import checks, limits
from .._common.errors import located
from .._core import wide
from . import balls, log2, precision
from .row import EXACT, Numbers, Parts, float_error

Place = tuple[str, tuple[int, ...]]

_STRICT_TEXT = decimal.Context(traps=[decimal.InvalidOperation])


def _not_finite(value: Any) -> Parts:
    return (0 if value != value else 1 if value > 0 else -1), 0, 0, EXACT


def _float(value: Any, uncertainty: float | None) -> Parts:
    try:
        numerator, denominator = value.as_integer_ratio()
    except (ValueError, OverflowError):
        return _not_finite(value)
    relative, floor = float_error(np.float64 if isinstance(value, float) else type(value), uncertainty)
    exponent = 1 - denominator.bit_length()
    if floor is None:
        return numerator, 1, exponent, EXACT
    return numerator, 1, exponent, log2.add(log2.size(numerator, 1, exponent) + math.log2(relative), floor)


def _parsed(value: Any) -> Any:
    """Text as a Decimal or a Fraction, and anything else as it is. Decimals that are too long are refused."""
    if isinstance(value, str | bytes):
        text = value if isinstance(value, str) else value.decode("ascii", "replace")
        checks.limit("the length of the text", len(text), 2 * limits.DIGITS + 20)
        try:
            sides = [_parsed(decimal.Decimal(side.strip(), _STRICT_TEXT)) for side in text.split("/", 2)]
        except decimal.InvalidOperation:
            sides = []
        if len(sides) == 1:
            return sides[0]
        if len(sides) != 2 or any(side.as_tuple().exponent != 0 for side in sides):
            raise ValueError("text must be a decimal number, or a ratio of integers such as '1/3'")
        if sides[1] == 0:
            raise ValueError("the denominator is zero")
        return Fraction(int(sides[0]), int(sides[1]))
    if isinstance(value, decimal.Decimal) and value.is_finite():
        checks.limit("the number of digits", len(value.as_tuple().digits), limits.DIGITS)
        checks.limit("the size of the exponent", abs(value.adjusted()), limits.DIGITS, from_log=True)
    return checks.unmasked("it", value)[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


@functools.lru_cache(maxsize=16)
def _power_of_five(exponent: int) -> int:
    return 5**exponent


def _decimal(value: decimal.Decimal) -> Parts:
    sign, digits, exponent = value.as_tuple()
    if not isinstance(exponent, int):
        return _not_finite(math.nan if value.is_nan() else -1 if sign else 1)
    if exponent > -1000:
        return *value.as_integer_ratio(), 0, EXACT
    # Raising to a long power is slow, so neighbouring exponents share one.
    steps, rest = divmod(-exponent, 1000)
    return int(decimal.Decimal((sign, digits, 0))), _power_of_five(1000 * steps) * 5**rest, exponent, EXACT


def _binary(value: Any, bits: int) -> Parts:
    """An mpmath, SymPy or gmpy2 float that is good to `bits` bits."""
    sign, significand, exponent, _ = value._mpf_
    if significand == 0:
        return (0, 1, 0, EXACT) if value == 0 or float(value) == 0 else _not_finite(float(value))
    significand, exponent = int(significand), int(exponent)
    return (
        -significand if sign else significand,
        1,
        exponent,
        log2.clamp(exponent + significand.bit_length() - bits),
    )


def is_ball(value: object) -> bool:
    return hasattr(value, "man_exp") and hasattr(value, "rad")


def _is_rational(value: object) -> bool:
    return hasattr(value, "numerator") and hasattr(value, "denominator")


def _is_mpf(value: object) -> bool:
    return hasattr(value, "_mpf_") and hasattr(value, "context")


def _parts(value: Any, uncertainty: float | None, mpf_bits: int) -> Parts:
    if isinstance(value, float | np.floating):
        return _float(value, uncertainty)
    if isinstance(value, bool | np.bool_):
        raise TypeError("a truth value is not a probability")
    if is_ball(value):
        parts = balls.parts_of(value)
    elif isinstance(value, decimal.Decimal):
        parts = _decimal(value)
    elif _is_rational(value):
        parts = int(value.numerator), int(value.denominator), 0, EXACT
    elif _is_mpf(value):
        parts = _binary(value, mpf_bits)
    elif hasattr(value, "_mpf_") and (bits := getattr(value, "precision", getattr(value, "_prec", 0))):
        parts = _binary(value, bits)
    elif hasattr(value, "imag"):
        raise TypeError("complex numbers are not accepted")
    else:
        hint = "; evaluate it first, as in x.evalf(100)" if hasattr(value, "evalf") else ""
        raise TypeError(f"{type(value).__name__} is not a supported type of number{hint}")
    if uncertainty is None:
        return parts
    return *parts[:3], log2.size(*parts[:3]) + math.log2(uncertainty) if uncertainty else EXACT


def _infer_errors(parts: list[Parts], unsure: list[int], decimals: precision.Decimals) -> None:
    """Raise the errors of the `unsure` parts to those of the format, and of the floats, that they seem to come from."""
    for j, error in decimals.errors().items():
        parts[j] = *parts[j][:3], error
    source = decimals.printed_float() or precision.float_behind([parts[j] for j in unsure])
    if shorter := precision.decimals_behind({j: parts[j] for j in unsure}):
        source = shorter.printed_float() or source
        for j, error in shorter.format_errors().items():
            parts[j] = *parts[j][:3], max(parts[j][3], error)
    if source:
        for j in unsure:
            parts[j] = precision.with_float_error(parts[j], source)


def rationals(values: Sequence[Any]) -> Numbers | None:
    """`read` for a row of nothing but int and Fraction, in one step."""
    if (ratios := wide.ratios(values)) is None:
        return None
    numerators, denominators = ratios
    return Numbers(numerators, denominators, [0] * len(values), [EXACT] * len(values), False, types={Fraction})


def read(values: list[Any], name: str, place: Callable[[int], Place], uncertainty: float | None = None) -> Numbers:
    """Read a row of the argument `name`. For errors, `place(j)` gives element j's label and its index there."""
    if not uncertainty and (numbers := rationals(values)):
        return numbers
    types = set(map(type, values))

    def each(convert: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        results = []
        for j, item in enumerate(items):
            try:
                results.append(convert(item))
            except (TypeError, ValueError) as error:
                label, index = place(j)
                raise located(error, f"{label} = {checks.brief(values[j])}", name, index) from None
        return results

    parsed = each(_parsed, values)
    decimals = {j: value for j, value in enumerate(parsed) if isinstance(value, decimal.Decimal) and value.is_finite()}
    places = sum(abs(value.adjusted()) for value in decimals.values())
    checks.limit("the sum of the decimal exponents", places, limits.ROW_EXPONENTS, argument=name, from_log=True)
    bits = precision.mpf_bits(list(filter(_is_mpf, parsed))) if any(hasattr(kind, "context") for kind in types) else 0
    parts: list[Parts] = each(lambda value: _parts(value, uncertainty, bits), parsed)
    if uncertainty is None:
        # Integers and fractions are exact by declaration. Any other number may be coarser than its type.
        unsure = [j for j, value in enumerate(parsed) if not (_is_rational(value) or isinstance(value, float))]
        _infer_errors(parts, unsure, precision.Decimals(decimals))
    numbers = Numbers.from_parts(parts)
    numbers.types = types
    return numbers
