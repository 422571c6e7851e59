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

    The function, or the class's constructor and public methods, will run in the default floating-point modes.
    A function whose shortest calls cannot spare the time for that wrapper passes guard=False, and checks the modes
    itself.
    """

    def export(value: _Function) -> _Function:
        value.__module__ = module
        if isinstance(value, type):
            for name, member in list(vars(value).items()):
                is_public = name == "__init__" or not name.startswith("_")
                if is_public and isinstance(member, FunctionType):
                    setattr(value, name, export(member))
            return value
        return in_default_modes(value) if guard else value

    return export
