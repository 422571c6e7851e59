"""Read a row of numbers of any type, each with the error that its type implies."""

import decimal
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._common import checks, limits
from .._common.errors import located
from .._core import wide
from . import balls, log2
from .row import EXACT, Numbers, Parts, float_error

Place = tuple[str, tuple[int, ...]]

_ROUNDED_FROM_DIGITS = 15
_SHORT_BITS = 11  # no mpf is taken to have been rounded this coarsely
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


def _decimal(value: decimal.Decimal) -> Parts:
    _, digits, exponent = value.as_tuple()
    if not isinstance(exponent, int):
        return _not_finite(math.nan if value.is_nan() else value)
    checks.limit("the number of digits", len(digits), limits.DIGITS)
    checks.limit("the size of the exponent", abs(value.adjusted()), limits.DIGITS, from_log=True)
    error = exponent * math.log2(10) if len(digits) >= _ROUNDED_FROM_DIGITS else EXACT
    return *value.as_integer_ratio(), 0, error


def _text(value: str) -> Parts:
    checks.limit("the length of the text", len(value), 2 * limits.DIGITS + 20)
    try:
        sides = [decimal.Decimal(side.strip(), _STRICT_TEXT) for side in value.split("/")]
    except decimal.InvalidOperation:
        sides = []
    if len(sides) == 1:
        return _decimal(sides[0])
    if len(sides) != 2 or any(side.as_tuple().exponent != 0 for side in sides):
        raise ValueError("text must be a decimal number, or a ratio of integers such as '1/3'")
    if sides[1] == 0:
        raise ValueError("the denominator is zero")
    ratio = Fraction(_decimal(sides[0])[0], _decimal(sides[1])[0])
    return ratio.numerator, ratio.denominator, 0, EXACT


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


def _is_mpf(value: object) -> bool:
    return hasattr(value, "_mpf_") and hasattr(value, "context")


def _mpf_bits(values: list[Any]) -> int:
    """Infer the precision at which a row of mpf was computed, since an mpf does not record it.

    Rounding to b bits leaves most significands about b bits long. If few are near the longest, the numbers are
    exact and happen to be short, like 2^-k or 0.75^k, and they get at least a double's precision.
    """
    lengths = [int(value._mpf_[3]) for value in values]
    longest, context = max(lengths, default=0), values[0].context.prec if values else 0
    if longest <= _SHORT_BITS:
        return context
    by_luck = sum(length >= longest - 1 for length in lengths) <= max(2, len(lengths) // 8)
    return max(longest, min(context, 53)) if by_luck else longest


def _decimal_exponent(value: Any) -> int | None:
    """Minus the number of decimal places; None for an integer, a ratio or another type."""
    if isinstance(value, str | bytes):
        text = value if isinstance(value, str) else value.decode()
        value = None if "/" in text else decimal.Decimal(text.strip(), _STRICT_TEXT)
    exponent = value.as_tuple().exponent if isinstance(value, decimal.Decimal) else None
    return exponent if isinstance(exponent, int) and exponent < 0 else None


def _mark_fixed_places(values: list[Any], parts: list[Parts]) -> None:
    """Mark a row that was printed to a fixed number of places as rounded there, its short decimals included."""
    exponents = {j: exponent for j, value in enumerate(values) if (exponent := _decimal_exponent(value))}
    last = min(exponents.values(), default=0)
    if len({parts[j][3] == EXACT for j, exponent in exponents.items() if exponent == last}) == 2:
        for j in exponents:
            parts[j] = *parts[j][:3], max(parts[j][3], last * math.log2(10))


def _parts(value: Any, uncertainty: float | None, mpf_bits: int) -> Parts:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float | np.floating):
        return _float(value, uncertainty)
    if isinstance(value, bool | np.bool_):
        raise TypeError("a truth value is not a probability")
    if is_ball(value):
        parts = balls.parts_of(value)
    elif isinstance(value, decimal.Decimal):
        parts = _decimal(value)
    elif isinstance(value, str | bytes):
        parts = _text(value if isinstance(value, str) else value.decode("ascii", "replace"))
    elif hasattr(value, "numerator") and hasattr(value, "denominator"):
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
    mpf_bits = _mpf_bits(list(filter(_is_mpf, values))) if any(hasattr(kind, "context") for kind in types) else 0
    parts = []
    for j, value in enumerate(values):
        try:
            parts.append(_parts(value, uncertainty, mpf_bits))
        except (TypeError, ValueError) as error:
            label, index = place(j)
            raise located(error, f"{label} = {checks.brief(value)}", name, index) from None
    if uncertainty is None and any(issubclass(kind, str | bytes | decimal.Decimal) for kind in types):
        _mark_fixed_places(values, parts)
    numbers = Numbers.from_parts(parts)
    numbers.types = types
    return numbers
