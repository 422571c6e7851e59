"""Find the rounded numbers that a formula computes from k, as in `math.exp(-k) / (1 + k)`, and give them errors.

Such a formula returns a narrow ball all the same. So it is called with a subclass of `arb` that sees every operand
that k, and each ball computed from k, meets. An operand that is the same for every k is a constant, and is exact.
One that changes with k was computed outside ball arithmetic, and is as good as its type.
"""

import functools
import math
import types
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from .._common.interrupt import checkpoint
from . import precision

Formula = Callable[[Any], Any]

_OPERATORS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "pow") for side in ("", "r")]
_OTHERS = [f"__{name}__" for name in ("neg", "pos", "abs", "float", "hash", "str", "lt", "le", "gt", "ge", "eq", "ne")]
_NOT_METHODS = (staticmethod, classmethod, types.ClassMethodDescriptorType, types.GetSetDescriptorType)
_ULPS = 2  # the error of a float that the C library computed


class _Call:
    """One call of a formula. `meet` gets each operand that is not made from k, and returns what to use for it."""

    def __init__(self, meet: Callable[[Any], Any]) -> None:
        self.meet = meet
        self.escaped = False  # whether anything but a ball was made from k: a float, an int, a comparison

    def run(self, formula: Formula, k: int, arb: Any) -> Any:
        ball = _watched(arb)(k)
        ball.call = self
        result = formula(ball)
        if type(result) is type(ball):
            return arb(result)
        return self.meet(result) if type(result) is arb else result


@functools.cache
def _watched(arb: Any) -> Any:
    def watching(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(self: Any, *operands: Any, **options: Any) -> Any:
            result = method(self, *[x if type(x) in (watched, int) else self.call.meet(x) for x in operands], **options)
            if type(result) is not arb:
                self.call.escaped |= result is not NotImplemented
                return result
            result = watched(result)
            result.call = self.call
            return result

        return call

    methods = [name for name, value in vars(arb).items() if name[0] != "_" and not isinstance(value, _NOT_METHODS)]
    members: dict[str, Any] = {name: watching(getattr(arb, name)) for name in [*methods, *_OPERATORS, *_OTHERS]}
    watched = type("arb", (arb,), {**members, "_mpf_": property(watching(arb._mpf_.__get__))})
    return watched


def _identity(value: Any, arb: Any) -> tuple[type, Hashable, int] | None:
    """An operand's type, its value, and the bits in its significand. None if it is rational, or no number."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        is_tiny = 0 < abs(float(value)) < 1e-290  # its neighbours in the row may have underflowed
        return type(value), value, 53 if is_tiny else precision.significant_bits(value.as_integer_ratio()[0])
    if isinstance(value, arb):
        return (arb, value.man_exp(), value.bits()) if value.is_exact() and value.is_finite() else (arb, None, 0)
    return (type(value), tuple(value._mpf_), int(value._mpf_[3])) if hasattr(value, "_mpf_") else None


def _operands(formula: Formula, k: int, arb: Any) -> tuple[dict[Any, Any], bool]:
    """The operands that formula(k) meets, by their identities, and whether k escaped from ball arithmetic."""
    seen: dict[Any, Any] = {}

    def note(value: Any) -> Any:
        if identity := _identity(value, arb):
            seen[identity] = value
        return value

    call = _Call(note)
    call.run(formula, k, arb)
    return seen, call.escaped


def _precision_of(kind: type, operands: dict[Any, Any], arb: Any) -> int | None:
    """The bits to which operands of one type that change with k were rounded; None if they seem exact."""
    lengths = [length for _, _, length in operands]
    if kind is arb and any(value is None for _, value, _ in operands):
        return None  # they were computed as balls, and carry their own errors
    if source := precision.float_source(lengths):
        return int(np.finfo(source).nmant) + 1
    if kind is arb or issubclass(kind, float):
        return None
    sample = next(iter(operands.values()))
    if isinstance(sample, np.floating):
        bits = int(np.finfo(sample.dtype).nmant) + 1
    elif hasattr(sample, "context"):
        bits = precision.mpf_bits(list(operands.values()))
    else:
        bits = min(getattr(value, "precision", getattr(value, "_prec", 53)) for value in operands.values())
    return bits if max(lengths) > bits - 4 else None


def examine(formula: Formula, n: int, arb: Any) -> tuple[Formula, bool]:
    """Return the formula, made to widen any rounded operands into balls; and whether it has rounded constants.

    Where k stays a ball and the operands stay the same, two values of k tell all. Otherwise every k is watched.
    """
    calls: list[dict[Any, Any]] = []

    def watch(values: Iterable[int]) -> bool:
        escaped = False
        for k in values:
            checkpoint()
            try:
                seen, escapes = _operands(formula, k, arb)
            except Exception:  # it is `evaluate` that reports a formula's errors
                continue
            calls.append(seen)
            escaped |= escapes
        return escaped

    if watch((n, n // 2 or 2)) or any(seen.keys() != calls[0].keys() for seen in calls):
        watch(range(1, n))
    met = {identity: value for seen in calls for identity, value in seen.items()}
    constants = {identity for identity in met if all(identity in seen for seen in calls if seen)}
    has_rounded_constants = any(length > 40 for _, _, length in constants)
    changing: dict[type, dict[Any, Any]] = {}
    for identity, value in met.items():
        if identity not in constants:
            changing.setdefault(identity[0], {})[identity] = value
    bits = {kind: found for kind, values in changing.items() if (found := _precision_of(kind, values, arb))}
    if not bits:
        return formula, has_rounded_constants

    def widen(value: Any) -> Any:
        identity = _identity(value, arb)
        if identity is None or identity in constants or identity[0] not in bits:
            return value
        ball, width = arb(float(value) if isinstance(value, np.floating) else value), bits[identity[0]]
        floor = {53: -1074, 24: -149}.get(width) if not hasattr(identity[0], "context") else None
        return ball * arb(1, (_ULPS, 1 - width)) + (0 if floor is None else arb(0, (1, floor)))

    return lambda k: _Call(widen).run(formula, k, arb), has_rounded_constants
