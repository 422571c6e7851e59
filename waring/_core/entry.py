"""What every public function gets: a public `__module__`, and the default floating-point modes while it runs."""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from .cpu import call_in_default_modes

_Function = TypeVar("_Function", bound=Callable[..., Any])


def in_default_modes(function: _Function) -> _Function:
    """Run a function with rounding to nearest and without flush-to-zero, whatever the caller's modes are."""

    @functools.wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        return call_in_default_modes(function, arguments, keywords)

    return cast(_Function, guarded)


def public(module: str, *, guard: bool = True) -> Callable[[_Function], _Function]:
    """Mark a function or a class as exported by `module`, which reprs, tracebacks and pickles will then name.

    A function whose shortest calls cannot spare a wrapper passes guard=False, and sees to the modes itself.
    """

    def export(value: _Function) -> _Function:
        value.__module__ = module
        if not isinstance(value, type):
            return in_default_modes(value) if guard else value
        for name, member in list(vars(value).items()):
            if isinstance(member, FunctionType) and (name == "__init__" or not name.startswith("_")):
                setattr(value, name, export(member))
        return value

    return export
