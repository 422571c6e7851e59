"""Convert arguments to arrays and check their elements. `as_array` also keeps each element's precision."""

import itertools
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import Array, checks, limits
from .batch import Rows, block_size

FLOAT_TYPES = (np.float16, np.float32, np.float64, np.longdouble)  # coarsest first
DOUBLE = np.dtype(np.float64)
LARGEST = sys.float_info.max


def _is_row(value: object) -> bool:
    return isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))


def _limit_range(name: str, value: object) -> None:
    if isinstance(value, range) and value[limits.EVENTS + 1 :]:
        checks.limit(f"the length of {name}", abs(value.stop - value.start) // abs(value.step), limits.EVENTS)


def _innermost(name: str, value: Any) -> tuple[tuple[int, ...], list[Any]]:
    """The shape of nested sequences, and their innermost rows."""
    if not isinstance(value, list | tuple | range):
        array = as_array(name, value)
        return array.shape, [array[index] for index in np.ndindex(array.shape[:-1])]
    _limit_range(name, value)
    if not (len(value) and _is_row(value[0])):
        return (len(value),), [value]
    nested = [_innermost(name, part) if _is_row(part) else ((), []) for part in value]
    for i, (shape, _) in enumerate(nested):
        if shape != nested[0][0]:
            raise ValueError(f"{name} is ragged: its part 0 has the shape {nested[0][0]}, but its part {i} has {shape}")
    return (len(value), *nested[0][0]), [row for _, rows in nested for row in rows]


def _types(row: Sequence[Any]) -> set[type]:
    if isinstance(row, np.ndarray) and row.dtype != object:
        return {row.dtype.type}
    # A leading 0 or 1, such as μ_0, is exact in every type, so its own type does not count.
    plain_start = len(row) > 1 and type(row[0]) in (int, float, np.int64, np.float64) and row[0] in (0, 1)
    return set(map(type, row[1:] if plain_start else row))


def _from_sequence(name: str, value: Any) -> Array:
    shape, rows = _innermost(name, value)
    types = {np.float64 if kind is float else kind for kind in set().union(*map(_types, rows))}
    if len(types) == 1 and (kind := types.pop()) in FLOAT_TYPES:
        return np.array(rows, kind).reshape(shape)
    return np.fromiter(itertools.chain.from_iterable(rows), object, len(rows) * shape[-1]).reshape(shape)


def _from_frame(name: str, frame: Any) -> Array:
    """A DataFrame column by column: converted whole, its float32 columns would pass for doubles."""
    columns = [np.asarray(frame.iloc[:, j]) for j in range(frame.shape[1])]
    dtype = columns[-1].dtype
    if dtype.kind == "f" and all(column.dtype == dtype for column in columns[1:]):
        exact_start = columns[0].dtype.kind in "iuf" and np.isin(columns[0], (0, 1)).all()
        if exact_start or columns[0].dtype == dtype:
            return np.column_stack(columns).astype(dtype, copy=False)
    return _from_sequence(name, list(zip(*columns, strict=True))).reshape(frame.shape)


def as_array(name: str, value: Any) -> Array:
    """An array of at least one axis: of one floating-point type if all elements share it."""
    if isinstance(value, list | tuple | range):
        return _from_sequence(name, value)
    if hasattr(value, "iloc") and value.ndim == 2 and any(dtype != np.float64 for dtype in value.dtypes):
        return _from_frame(name, value)
    array = np.asarray(checks.unmasked(name, value))
    checks.size(name, array.size)
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array of numbers, not {checks.brief(value)}")
    if array.dtype.kind not in "fiuOUST":
        kind = "complex numbers" if array.dtype.kind == "c" else str(array.dtype)
        raise TypeError(f"{name} must hold real numbers, not {kind}")
    return array


def unrounded(name: str, value: Any) -> Array:
    """An array of any shape, in which objects such as Fractions are not yet rounded to floats."""
    if type(value) is float or (type(value) is np.ndarray and value.size < 2**30):
        return np.asarray(value)
    _limit_range(name, value)
    if isinstance(value, list | tuple) and len(value) and _is_row(value[0]):
        _innermost(name, value)  # names a ragged or masked part
    array = np.asarray(checks.unmasked(name, value))
    checks.size(name, array.size)
    return array


def reals(name: str, value: Any) -> Array:
    """An array of floats or integers, of any shape, for arguments whose rounding does not matter."""
    array = unrounded(name, value)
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


def row_of(name: str, array: Array, meaning: str, length: int | None = None) -> Array:
    """Require a last axis, of the given length if there is one. `meaning` says what it holds."""
    if array.ndim == 0 or length not in (None, array.shape[-1]):
        size = "" if length is None else f", {length} in all"
        raise ValueError(f"{name} must hold {meaning} along its last axis{size}, but its shape is {array.shape}")
    return array


def steps(name: str, value: Any, meaning: str, length: int) -> Array:
    """The differences along the last axis, taken before anything is rounded to a double."""
    given = unrounded(name, value)
    array = row_of(name, within(name, given, -1e307, 1e307, "finite, and at most 1e307 in size"), meaning, length)
    if given.dtype is DOUBLE:
        return array[..., 1:] - array[..., :-1]
    return reals(name, np.diff(given if given.dtype == object else array.astype(np.longdouble)))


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
