"""Check the elements of array arguments, which are taken as floats."""

import math
import sys
from typing import Any

import numpy as np

from . import Array, checks, limits
from .batch import Rows, block_size
from .containers import unrounded

DOUBLE = np.dtype(np.float64)
LARGEST = sys.float_info.max
_NATIVE = (float, int, complex, str, bytes, np.generic)  # the types that NumPy converts by itself


def reals(name: str, value: Any) -> Array:
    """An array of floats or integers, of any shape, for arguments whose rounding does not matter."""
    array = unrounded(name, value)
    if array.dtype.kind == "O" and all(issubclass(kind, _NATIVE) for kind in set(map(type, array.flat))):
        array = np.array(array.tolist()).reshape(array.shape)  # stays of objects if an integer is huge
    if array.dtype.kind == "O":
        values = [checks.scalar(checks.element(name, index), item) for index, item in np.ndenumerate(array)]
        return np.array(values, float).reshape(array.shape)
    if array.dtype.kind not in "fiub":
        kind = {"c": "complex numbers", "U": "text", "S": "text"}.get(array.dtype.kind, str(array.dtype))
        raise TypeError(f"{name} must hold real numbers, not {kind}")
    return array


def within(name: str, value: Any, low: float, high: float, meaning: str, percent: bool = False) -> Array:
    """`reals`, each in [low, high]. `meaning` completes "it must be ..."."""
    if type(value) is float and low <= value <= high:
        return np.asarray(value)
    # On a short array, argmin is several times as quick as min.
    is_short = type(value) is np.ndarray and value.dtype is DOUBLE and 0 < value.size < 4096
    if is_short and low <= value.item(value.argmin()) and value.item(value.argmax()) <= high:
        return value
    if not (array := reals(name, value)).size:
        return array
    # In long double, so that the bounds are not rounded to a coarser array's type.
    if not (np.longdouble(array.min()) >= low and np.longdouble(array.max()) <= high):
        wide = array.astype(np.longdouble)
        index = checks.first_index(~((wide >= low) & (wide <= high)))
        hint = "; if it is a percentage, divide it by 100" if percent and 1 < array[index] <= 100 else ""
        raise checks.bad_value(name, index, f"= {array[index]}, but it must be {meaning}{hint}")
    return array


def probabilities(name: str, value: Any) -> Array:
    return within(name, value, 0, 1, "a probability, in [0, 1]", percent=True)


def finite(name: str, value: Any) -> Array:
    return within(name, value, -LARGEST, LARGEST, "finite")


def whole_numbers(name: str, value: Any, what: str, most: int, advice: str = "") -> Array:
    """Integers from 0 to the limit `most`, given as any kind of number."""
    array = within(name, value, 0, math.inf, "a whole number, 0 or more")
    if (broken := (array != np.floor(array)) | (array == math.inf)).any():
        index = checks.first_index(np.asarray(broken))
        raise checks.bad_value(name, index, f"= {array[index]}, but it must be a whole number", advice=advice)
    checks.limit(what, array.max(initial=0).item(), most, advice, name)
    return array.astype(np.int64)


def weights(value: Any, n: int) -> Array:
    """One loss in integer units for each of n events."""
    advice = "waring.credit.loss_units turns losses into whole units, as coarse as they can be."
    array = whole_numbers("weights", value, "the largest weight", limits.EVENTS, advice)
    if array.shape != (n,):
        raise ValueError(f"weights must have the shape {(n,)}, one for each event, not {array.shape}")
    checks.limit("the sum of the weights", int(array.sum()), limits.EVENTS, "Use a coarser unit of loss.")
    return array


def cohorts(counts: Any, sizes: Any, most: int) -> tuple[Array, Array]:
    """The events in each cohort and its members, broadcast to one shape whose last axis runs over the cohorts."""
    advice = "If these are rates, multiply each by the size of its cohort, and round."
    events = row_of("counts", whole_numbers("counts", counts, "a count", most, advice), "one for each cohort")
    members = whole_numbers("sizes", sizes, "a size", most)
    try:
        events, members = np.broadcast_arrays(events, members)
    except ValueError:
        raise ValueError(f"counts has the shape {events.shape}, which does not fit sizes, {members.shape}") from None
    if events.shape[-1] == 0:
        raise ValueError("counts is empty: it must hold at least one cohort")
    if (over := events > members).any():
        index = checks.first_index(over)
        raise checks.bad_value("counts", index, f"= {events[index]} is above the size of its cohort, {members[index]}")
    return events, members


def row_of(name: str, array: Array, meaning: str, length: int | None = None) -> Array:
    """Require a last axis, of the given length if there is one. `meaning` says what it holds."""
    if array.ndim == 0 or length not in (None, array.shape[-1]):
        size = "" if length is None else f", {length} in all"
        raise ValueError(f"{name} must hold {meaning} along its last axis{size}, but its shape is {array.shape}")
    return array


def complements(name: str, given: Array, rounded: Array) -> Array | None:
    """1 - given as doubles, or None where 1 - rounded is as good. `rounded` is `probabilities(name, given)`.

    Fractions, decimals and long doubles can be nearer to 1 than a double can tell.
    """
    if given.dtype.type not in (np.object_, np.longdouble):
        return None
    result = np.asarray(1 - rounded.astype(np.promote_types(rounded.dtype, float))).astype(float)
    if given.dtype != object:
        return result
    for place in np.flatnonzero(result < 0.5).tolist():
        if not isinstance(item := given.flat[place], float):
            if (gap := 1 - checks.exact(item)) < 0:
                index = tuple(map(int, np.unravel_index(place, given.shape)))
                raise checks.bad_value(name, index, "is just above 1, but it must be a probability, in [0, 1]")
            result.flat[place] = gap
    return result


def steps(name: str, value: Any, meaning: str, length: int) -> Array:
    """The differences along the last axis, taken exactly and then rounded to doubles."""
    given = unrounded(name, value)
    array = row_of(name, within(name, given, -1e307, 1e307, "finite, and at most 1e307 in size"), meaning, length)
    if given.dtype is DOUBLE:
        return array[..., 1:] - array[..., :-1]
    are_small_integers = array.dtype.kind != "f" and np.abs(array.astype(float)).max(initial=0) < 2**53
    if given.dtype.kind == "f" or are_small_integers:
        return np.diff(array.astype(np.promote_types(array.dtype, float))).astype(float)
    return np.diff(np.frompyfunc(checks.exact, 1, 1)(given)).astype(float)


def laws(name: str, value: Any) -> Array:
    """Probabilities along the last axis that add up to 1, within the default `tol` of `pmf` for coarse floats."""
    array = reals(name, value)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} must hold P[N = 0], P[N = 1], ... along its last axis, but it is empty or a scalar")
    slack = 1e-2 if array.dtype == np.float16 else 1e-4
    within(name, array, 0, 1 + slack, "a probability, in [0, 1]", percent=True)
    rows, block = Rows(array), block_size(array.shape[-1], array.shape[-1])
    for start in range(0, rows.size, block):
        totals = rows.read(start, min(start + block, rows.size), np.float64).sum(axis=-1)
        for row in np.flatnonzero(np.abs(totals - 1) > slack):
            raise checks.bad_value(name, rows.index(start + int(row)), f"sums to {totals[row]}, but a law sums to 1")
    return array
