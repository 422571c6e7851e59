"""What every public function gets: a public `__module__`, the default floating-point modes, and a check on labels."""

import functools
import sys
from collections.abc import Callable, Collection
from types import FunctionType
from typing import Any, cast

from .._common.labels import warn_of_order
from .cpu import call_in_default_modes

type _Function = Callable[..., Any]


def in_default_modes[F: _Function](function: F, own_index: Collection[str] = ()) -> F:
    """Run a function with rounding to nearest and without flush-to-zero, whatever the caller's modes are.

    If it succeeds with pandas arguments whose indexes do not line up, warn of that. The arguments named in
    `own_index` are not matched with the others, as a life table's ages are not matched with the lives.
    """

    @functools.wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        result = call_in_default_modes(function, arguments, keywords)
        if "pandas" in sys.modules:
            warn_of_order(function, arguments, keywords, own_index)
        return result

    return cast(F, guarded)


def public[F: _Function](module: str, *, guard: bool = True, own_index: Collection[str] = ()) -> Callable[[F], F]:
    """Mark a function or a class as exported by `module`, which reprs, tracebacks and pickles will then name.

    The function will run in the default floating-point modes. So will a class's constructor, its unpickling and its
    public methods. A function whose shortest calls cannot spare the time for that wrapper passes guard=False, and
    checks the modes itself. For `own_index`, see `in_default_modes`.
    """

    def export(value: F) -> F:
        value.__module__ = module
        if isinstance(value, type):
            for name, member in list(vars(value).items()):
                is_public = name in ("__init__", "__setstate__") or not name.startswith("_")
                if is_public and isinstance(member, FunctionType):
                    setattr(value, name, export(member))
            return value
        return in_default_modes(value, own_index) if guard else value

    return export
