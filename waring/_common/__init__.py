"""What every public function shares. Nothing here imports the rest of the library.

errors.py     the exceptions, their fields and the wording of their remedies
limits.py     the largest sizes accepted
checks.py     checks on single arguments, and on `out`
arrays.py     arguments as arrays, with checks on their elements
batch.py      running a kernel over blocks of rows, on threads, and naming the first bad row
interrupt.py  Ctrl-C
tails.py      P[N < k] and P[N >= k], each to its relative accuracy
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
_T = TypeVar("_T")


def public(module: str) -> Callable[[_T], _T]:
    """Make a function or a class report the public module that exports it, in reprs, tracebacks and pickles."""

    def rename(value: _T) -> _T:
        for member in (value, *(member for member in vars(value).values() if isinstance(member, FunctionType))):
            member.__module__ = module
        return value

    return rename
