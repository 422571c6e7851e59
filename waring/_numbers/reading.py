"""Read a row of numbers of any type, each with the error that its type implies. Start at `read`."""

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

Place = tuple[str, tuple[int, ...]]  # an element's label in a message, and its index in the argument

_STRICT_TEXT = decimal.Context(traps=[decimal.InvalidOperation])
_LONGEST_TEXT = 2 * limits.DIGITS + 20  # a ratio of two integers, with room for signs and spaces
# Raising 5 to a long power is slow. So decimals with more places than this share the powers that are multiples of it.
_POWER_STEP = 1000


def _parsed_text(text: str) -> decimal.Decimal | Fraction:
    """A decimal number such as "0.25", or a ratio of integers such as "1/3"."""
    checks.limit("the length of the text", len(text), _LONGEST_TEXT)
    try:
        sides = [_within_limits(decimal.Decimal(side.strip(), _STRICT_TEXT)) for side in text.split("/", 2)]
    except decimal.InvalidOperation:
        sides = []
    if len(sides) == 1:
        return sides[0]
    if len(sides) != 2 or any(side.as_tuple().exponent != 0 for side in sides):
        raise ValueError("text must be a decimal number, or a ratio of integers such as '1/3'")
    if sides[1] == 0:
        raise ValueError("the denominator is zero")
    return Fraction(int(sides[0]), int(sides[1]))


def _within_limits(value: decimal.Decimal) -> decimal.Decimal:
    """The decimal itself, unless its digits or its exponent are too long."""
    if value.is_finite():
        checks.limit("the number of digits", len(value.as_tuple().digits), limits.DIGITS)
        checks.limit("the size of the exponent", abs(value.adjusted()), limits.DIGITS, from_log=True)
    return value


def _parsed(value: Any) -> Any:
    """Text as a Decimal or a Fraction, a 0-d array as its element, and anything else as it is."""
    if isinstance(value, str):
        return _parsed_text(value)
    if isinstance(value, bytes):
        return _parsed_text(value.decode("ascii", "replace"))
    if isinstance(value, decimal.Decimal):
        return _within_limits(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return checks.unmasked("it", value)[()]
    return value


def _from_float(value: Any, uncertainty: float | None) -> Parts:
    """A float of Python or NumPy, with the error of its type or the caller's `uncertainty`."""
    try:
        numerator, denominator = value.as_integer_ratio()
    except ValueError, OverflowError:
        return Parts.not_finite(float(value))
    relative, floor = float_error(np.float64 if isinstance(value, float) else type(value), uncertainty)
    exponent = 1 - denominator.bit_length()  # the denominator is a power of two
    if floor is None:
        return Parts(numerator, 1, exponent)
    return Parts(numerator, 1, exponent, log2.add(log2.size(numerator, 1, exponent) + math.log2(relative), floor))


@functools.lru_cache(maxsize=16)
def _power_of_five(exponent: int) -> int:
    return 5**exponent


def _from_decimal(value: decimal.Decimal) -> Parts:
    """A decimal, as if it were exact. `_infer_errors` judges that from the whole row."""
    sign, digits, exponent = value.as_tuple()
    if not isinstance(exponent, int):
        return Parts.not_finite(math.nan if value.is_nan() else float(value))
    if exponent > -_POWER_STEP:
        return Parts(*value.as_integer_ratio())
    # digits · 10^exponent = digits / 5^-exponent · 2^exponent
    steps, rest = divmod(-exponent, _POWER_STEP)
    return Parts(int(decimal.Decimal((sign, digits, 0))), _power_of_five(_POWER_STEP * steps) * 5**rest, exponent)


def _from_binary(value: Any, bits: int) -> Parts:
    """An mpmath, SymPy or gmpy2 float that is good to `bits` bits."""
    sign, significand, exponent, _ = value._mpf_
    if significand == 0:  # as it also is for infinity and NaN
        if value == 0 or float(value) == 0:
            return Parts(0)
        return Parts.not_finite(float(value))
    significand, exponent = int(significand), int(exponent)
    error = log2.clamp(exponent + significand.bit_length() - bits)
    return Parts(-significand if sign else significand, 1, exponent, error)


def is_ball(value: object) -> bool:
    """Whether it is a `flint.arb`. Like the tests below, this one imports no library."""
    return hasattr(value, "man_exp") and hasattr(value, "rad")


def _is_rational(value: object) -> bool:
    return hasattr(value, "numerator") and hasattr(value, "denominator")


def _is_mpf(value: object) -> bool:
    return hasattr(value, "_mpf_") and hasattr(value, "context")


def _parts(value: Any, uncertainty: float | None, mpf_bits: int) -> Parts:
    """One parsed number of any type. `mpf_bits` is the precision of the row's mpmath numbers."""
    if isinstance(value, float | np.floating):
        return _from_float(value, uncertainty)
    if isinstance(value, bool | np.bool_):
        raise TypeError("a truth value is not a probability")
    if is_ball(value):
        parts = balls.parts_of(value)
    elif isinstance(value, decimal.Decimal):
        parts = _from_decimal(value)
    elif _is_rational(value):
        parts = Parts(int(value.numerator), int(value.denominator))
    elif _is_mpf(value):
        parts = _from_binary(value, mpf_bits)
    elif hasattr(value, "_mpf_") and (bits := precision.stated_bits(value, default=0)):
        parts = _from_binary(value, bits)
    elif hasattr(value, "imag"):
        raise TypeError("complex numbers are not accepted")
    else:
        hint = "; evaluate it first, as in x.evalf(100)" if hasattr(value, "evalf") else ""
        raise TypeError(f"{type(value).__name__} is not a supported type of number{hint}")
    if uncertainty is None:
        return parts
    if uncertainty == 0:
        return parts.with_error(EXACT)
    return parts.with_error(parts.log_size + math.log2(uncertainty))


def _infer_errors(parts: list[Parts], unsure: list[int], decimals: precision.Decimals) -> None:
    """Raise the errors of the `unsure` parts to those of the format, and of the floats, that they seem to come from."""

    def raise_errors(errors: dict[int, float]) -> None:
        for j, error in errors.items():
            if error > parts[j].error:
                parts[j] = parts[j].with_error(error)

    raise_errors(decimals.errors())
    source = decimals.printed_float() or precision.float_behind([parts[j] for j in unsure])
    if shorter := precision.decimals_behind({j: parts[j] for j in unsure}):
        source = shorter.printed_float() or source
        raise_errors(shorter.format_errors())
    if source:
        for j in unsure:
            parts[j] = precision.with_float_error(parts[j], source)


def rationals(values: Sequence[Any]) -> Numbers | None:
    """A quick `read` for a row of nothing but int and Fraction; None for any other row."""
    if (ratios := wide.ratios(values)) is None:
        return None
    numerators, denominators = ratios
    return Numbers(numerators, denominators, [0] * len(values), [EXACT] * len(values), rounded=False, types={Fraction})


def read(values: list[Any], name: str, place: Callable[[int], Place], uncertainty: float | None = None) -> Numbers:
    """Read a row of the argument `name`. For errors, `place(j)` gives element j's label and its index there."""
    if not uncertainty and (numbers := rationals(values)):
        return numbers
    types = set(map(type, values))

    def each(convert: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """Convert every item, and name the element in any error."""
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
    exponents = sum(abs(value.adjusted()) for value in decimals.values())
    checks.limit("the sum of the decimal exponents", exponents, limits.ROW_EXPONENTS, argument=name, from_log=True)
    mpf_bits = 0
    if any(hasattr(kind, "context") for kind in types):
        mpf_bits = precision.mpf_bits(list(filter(_is_mpf, parsed)))
    parts: list[Parts] = each(lambda value: _parts(value, uncertainty, mpf_bits), parsed)
    if uncertainty is None:
        # Integers and fractions are exact by declaration, and a double is taken at its word. Any other number may be
        # coarser than its type.
        unsure = [j for j, value in enumerate(parsed) if not (_is_rational(value) or isinstance(value, float))]
        _infer_errors(parts, unsure, precision.Decimals(decimals))
    numbers = Numbers.from_parts(parts)
    numbers.types = types
    return numbers
