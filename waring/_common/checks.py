"""Checks on arguments, shared by every public function. Each error names the argument and its value."""

import math
import numbers
import operator
import os
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from . import Array, limits
from .errors import LimitError, described


def element(name: str, index: Sequence[int]) -> str:
    """`name[2, 5]`, or the bare name of a scalar."""
    return f"{name}[{', '.join(str(int(i)) for i in index)}]" if len(index) else name


def first_index(mask: Array) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(int(np.argmax(mask)), mask.shape))


def brief(value: object) -> str:
    """A value for a message: NumPy scalars as plain numbers, and nothing long."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"an integer of {value.bit_length()} bits"
    try:
        text = str(value) if isinstance(value, np.number) else repr(value)
    except ValueError:  # it holds an integer too long for Python to print
        text = f"a very long {type(value).__name__}"
    return text if len(text) <= 60 else f"{text[:40]}...{text[-15:]}"


def bad_value(name: str, index: tuple[int, ...], problem: str, **remedy: Any) -> ValueError:
    """An error about one argument or element. `problem` follows its name in the message."""
    return described(ValueError(f"{element(name, index)} {problem}"), name, index, **remedy)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise bad_value(name, (), f"must be one of {', '.join(map(repr, options))}, not {brief(value)}")
    return value


def exactly_one(name: str, value: object, other_name: str, other: object) -> None:
    if (value is None) == (other is None):
        given = "neither was" if value is None else "both were"
        raise ValueError(f"give exactly one of {name} and {other_name}; {given} given")


def integer(name: str, value: Any, least: int | None = 0) -> int:
    if type(value) is not int and (isinstance(value, bool | np.bool_) or np.ndim(value)):
        raise TypeError(f"{name} must be an integer, not {brief(value)}")
    try:
        number = operator.index(unmasked(name, value))
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {brief(value)}") from None
    if least is not None and number < least:
        raise bad_value(name, (), f"must be at least {least}, not {brief(number)}")
    return number


def scalar(name: str, value: Any) -> float:
    """One real number, as a float. Its range is for the caller to check."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = unmasked(name, value).item()
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) or hasattr(value, "as_integer_ratio")):
        raise TypeError(f"{name} must be a real number, not {brief(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def exact(value: Any) -> Fraction:
    """A finite real number of any type, without any arithmetic in that type. What underflows a double is 0."""
    if not float(value):
        return Fraction(0)
    if isinstance(value, np.bool_):
        return Fraction(1)
    if hasattr(value, "_mpf_"):
        sign, significand, exponent, _ = value._mpf_
        return (-1) ** int(sign) * int(significand) * Fraction(2) ** int(exponent)
    ratio = (value.numerator, value.denominator) if hasattr(value, "numerator") else value.as_integer_ratio()
    return Fraction(*map(int, ratio))


def positive(name: str, value: object) -> float:
    number = scalar(name, value)
    if not 0 < number < math.inf:
        raise bad_value(name, (), f"must be positive and finite, not {brief(value)}")
    return number


def workers(value: object) -> int:
    if type(value) is int and value > 0:
        return value
    count = integer("workers", value, None)
    if count < 1 and count != -1:
        raise bad_value("workers", (), f"must be at least 1, or -1 for all cores, not {brief(count)}")
    if count > 0:
        return count
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def limit(what: str, value: float, most: int, advice: str = "", argument: str | None = None, **remedy: Any) -> None:
    if value > most:
        shown = f"{int(value):,}" if value < 1e30 else "over 1e30"
        error = LimitError(f"{what} is {shown}, above the limit of {most:,}")
        raise described(error, argument, (), **remedy, **({"advice": advice} if advice else {}))


def size(name: str, elements: int) -> None:
    limit(f"the size of {name}", elements, limits.RESULT, limits.SPLIT, name if name.isidentifier() else None)


def events(n: object, most: int) -> int:
    """The argument n, within a function's limit."""
    count = integer("n", n)
    limit("n", count, most, argument="n")
    return count


def unmasked(name: str, value: Any, index: tuple[int, ...] = ()) -> Any:
    """Refuse a masked array with anything masked: `np.asarray` would use the hidden values."""
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray and np.ma.is_masked(value):
        raise bad_value(
            name, index + first_index(np.ma.getmaskarray(value)), "is masked; fill or remove masked values first"
        )
    return value


def output(out: object, shape: tuple[int, ...], dtype: type, *inputs: object) -> Array:
    """The caller's `out` if it fits, or a new array."""
    size("the result", math.prod(shape))
    if out is None:
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"out must be a NumPy array without a mask, not {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out must have the shape {shape}, not {out.shape}")
    if out.dtype.type is not dtype:
        raise TypeError(f"out must have the dtype {np.dtype(dtype)}, not {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if out.size and _overlaps_itself(out):
        raise ValueError(f"out has elements that share memory: its strides are {out.strides}")
    if any(isinstance(array, np.ndarray) and _overlap(out, array) for array in inputs):
        raise ValueError("out overlaps the input, which would be lost; pass a separate array")
    return out


def _overlaps_itself(array: Array) -> bool:
    extent = array.itemsize
    for stride, length in sorted(zip(map(abs, array.strides), array.shape, strict=True)):
        if length > 1 and stride < extent:
            return True
        extent += stride * (length - 1)
    return False


def _overlap(a: Array, b: Array) -> bool:
    try:
        return bool(np.shares_memory(a, b, max_work=10_000))  # type: ignore[call-overload, arg-type, unused-ignore]
    except np.exceptions.TooHardError:
        return True
