"""Turn lists, other sequences, data frames and arrays into NumPy arrays, without changing any element's precision.

`np.asarray` will not do: it widens float32 beside other types, rounds big integers beside floats, and uses the
values that a mask hides.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import Array, checks, limits

FLOAT_TYPES = (np.float16, np.float32, np.float64, np.longdouble)  # coarsest first


def _is_buffer(value: Any) -> bool:
    try:
        memoryview(value).release()
    except TypeError, ValueError, BufferError:
        return False
    return True


def _is_sequence(value: Any) -> bool:
    """Whether it is a list or the like, which has no type of its own for its elements."""
    if isinstance(value, list | tuple | range):
        return True
    if isinstance(value, str | bytes | Mapping) or hasattr(value, "__array__"):
        return False
    return hasattr(value, "__len__") and hasattr(value, "__getitem__") and not _is_buffer(value)


def _is_row(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0


def _innermost(name: str, value: Any) -> tuple[tuple[int, ...], list[Any]]:
    """The shape of nested sequences, and their innermost rows."""
    if not _is_sequence(value):
        array = as_array(name, value)
        return array.shape, [array[index] for index in np.ndindex(array.shape[:-1])]
    if isinstance(value, range) and value[limits.EVENTS + 1 :]:
        checks.limit(f"the length of {name}", abs(value.stop - value.start) // abs(value.step), limits.EVENTS)
    value = value if isinstance(value, list | tuple) else list(value)
    if not (len(value) and _is_row(value[0])):
        return (len(value),), [value]
    nested = [_innermost(name, part) if _is_row(part) else ((), []) for part in value]
    for i, (shape, _) in enumerate(nested):
        if shape != nested[0][0]:
            raise ValueError(f"{name} is ragged: its part 0 has the shape {nested[0][0]}, but its part {i} has {shape}")
    return (len(value), *nested[0][0]), [row for _, rows in nested for row in rows]


def _types(row: Any) -> set[type]:
    if isinstance(row, np.ndarray) and row.dtype != object:
        return {row.dtype.type}
    # A leading 0 or 1, such as μ_0, is exact in every type, so its own type does not count.
    plain_start = len(row) > 1 and type(row[0]) in (int, float, np.int64, np.float64) and row[0] in (0, 1)
    return {np.float64 if kind is float else kind for kind in set(map(type, row[1:] if plain_start else row))}


def _from_sequence(name: str, value: Any) -> Array:
    shape, rows = _innermost(name, value)
    types: set[type] = set().union(*map(_types, rows))
    if len(types) == 1 and (kind := types.pop()) in FLOAT_TYPES:
        return np.array(rows, kind).reshape(shape)
    return np.fromiter(itertools.chain.from_iterable(rows), object, len(rows) * shape[-1]).reshape(shape)


def _columns(table: Any) -> list[Any] | None:
    """The columns of a pandas, polars or Arrow table. None for anything else, and where they share a NumPy type."""
    has_fields = getattr(getattr(table, "dtype", None), "fields", None)
    if has_fields and hasattr(table, "struct"):  # a polars Series of records
        table = table.struct.unnest()
    if not hasattr(table, "columns") or len(getattr(table, "shape", ())) != 2 or 0 in table.shape:
        return None
    if hasattr(table, "iloc"):
        dtypes = set(table.dtypes)
        is_plain = len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype)
        return None if is_plain else [column.array for _, column in table.items()]
    return [table[column] if isinstance(column, str) else column for column in table.columns]


def _widens_exactly(column: Array) -> bool:
    if column.dtype.kind in "iu":
        return max(-int(column.min()), int(column.max())) <= 2**53
    return column.dtype.kind in "fb"


def _from_columns(name: str, columns: list[Array], keep_types: bool) -> Array:
    if not keep_types and all(map(_widens_exactly, columns)):
        return np.moveaxis(np.array(columns), 0, 1)
    dtype = columns[-1].dtype
    if dtype.kind == "f" and all(column.dtype == dtype for column in columns[1:]):
        exact_start = columns[0].dtype.kind in "iuf" and np.isin(columns[0], (0, 1)).all()
        if exact_start or columns[0].dtype == dtype:
            return np.stack(columns, axis=1).astype(dtype, copy=False)
    return _from_sequence(name, list(zip(*columns, strict=True)))


def decoded(column: Any) -> Any:
    """A dictionary-encoded Arrow column with its values written out. Anything else is returned as it is.

    On its way to NumPy, a null in such a column would take the value of another row.
    """
    arrow_type = getattr(column, "type", None)
    if hasattr(arrow_type, "index_type") and hasattr(column, "cast"):
        return column.cast(column.type.value_type)
    return column


def _from_array_like(name: str, value: Any) -> Array:
    array = np.asarray(checks.unmasked(name, decoded(value)))
    checks.size(name, array.size)
    # pandas' own float types may come out as doubles.
    dtype = getattr(value, "dtype", None)
    stored: Any = getattr(dtype, "numpy_dtype", None) or getattr(dtype, "subtype", array.dtype)
    return array.astype(stored) if stored.kind == "f" and array.dtype == np.float64 != stored else array


def unrounded(name: str, value: Any, keep_types: bool = False) -> Array:
    """An array of any shape: of one floating-point type if all elements share it, and otherwise as they were.

    The columns of a table are widened to one type where that changes no value, unless `keep_types` is set.
    """
    if type(value) is float or (type(value) is np.ndarray and value.size < 2**30 and not value.dtype.hasobject):
        return np.asarray(value)
    if hasattr(type(value), "__dask_graph__"):  # its mask and its shape are not known until it is computed
        value = value.compute()
    if _is_sequence(value):
        array = _from_sequence(name, value)
    elif columns := _columns(value):
        array = _from_columns(name, [_from_array_like(name, column) for column in columns], keep_types)
    else:
        array = _from_array_like(name, value)
    if array.dtype.hasobject and any(issubclass(kind, np.ndarray) for kind in set(map(type, array.flat))):
        array = array.copy()
        for index, item in np.ndenumerate(array):
            if isinstance(item, np.ndarray) and item.ndim == 0:
                array[index] = checks.unmasked(name, item, index)[()]
    return array


def as_array(name: str, value: Any) -> Array:
    """`unrounded`, for an argument that has at least one axis, may hold text, and is as good as its elements' types."""
    array = unrounded(name, value, keep_types=True)
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array of numbers, not {checks.brief(value)}")
    if array.dtype.kind not in "fiuOUST":
        kind = "complex numbers" if array.dtype.kind == "c" else str(array.dtype)
        raise TypeError(f"{name} must hold real numbers, not {kind}")
    return array
