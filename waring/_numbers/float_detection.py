"""Detect a formula that rounds to a double on its way, as `math.exp(-k) / (1 + k)` does.

Such a formula still returns a narrow ball. So it is called again, for three values of k, with a subclass of
`arb` that records each conversion to float and each float operand of over 30 bits. If k was converted and
those operands differ between the calls, they were computed from k in floating point.
"""

import functools
import math
import types
from collections.abc import Callable
from typing import Any

_OPERATORS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "pow") for side in ("", "r")]
_NOT_METHODS = (staticmethod, classmethod, types.ClassMethodDescriptorType, types.GetSetDescriptorType)
_CONVERTED = "converted"


@functools.cache
def _watched(arb: Any) -> Any:
    """Return wrap(value, notes), which makes a ball that records in `notes`, as do all balls computed from it."""

    def wrap(value: Any, notes: set[object]) -> Any:
        ball = watched(value)
        ball.notes = notes
        return ball

    def watching(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(self: Any, *operands: Any, **options: Any) -> Any:
            self.notes.update(x for x in operands if isinstance(x, float) and math.frexp(x)[0] * 2**30 % 1 > 0)
            result = method(self, *operands, **options)
            return wrap(result, self.notes) if type(result) is arb else result

        return call

    def to_float(self: Any) -> float:
        self.notes.add(_CONVERTED)
        return arb.__float__(self)

    methods = [name for name, value in vars(arb).items() if name[0] != "_" and not isinstance(value, _NOT_METHODS)]
    members = {name: watching(getattr(arb, name)) for name in [*methods, *_OPERATORS, "__neg__", "__pos__", "__abs__"]}
    watched = type("arb", (arb,), {**members, "__float__": to_float})
    return wrap


def mixes_in_floats(formula: Callable[[Any], Any], n: int, arb: Any) -> bool:
    seen: list[set[object]] = []
    for k in sorted({n, (n + 1) // 2, 1}, reverse=True):
        seen.append(set())
        try:
            formula(_watched(arb)(k, seen[-1]))
        except Exception:  # the formula ran on plain balls, so it fails only because of the subclass
            return False
        if _CONVERTED not in seen[0]:
            return False
    return any(notes | {_CONVERTED} != seen[0] for notes in seen)
