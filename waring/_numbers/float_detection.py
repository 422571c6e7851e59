"""Find the rounded numbers that a formula computes from k, as in `math.exp(-k) / (1 + k)`, and give them errors.

Such a formula returns a narrow ball all the same. So it is called with a subclass of `arb` that sees every operand
that k, and each ball computed from k, meets. An operand that is the same for every k is a constant, and is exact.
So are the few that recur in the branches of a piecewise formula. One that changes with k was computed outside ball
arithmetic, and is as good as its type.
"""

import collections
import functools
import math
import sys
import types
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._common.interrupt import checkpoint
from . import precision

Formula = Callable[[Any], Any]
_Identity = tuple[type, Any, int]  # an operand's type, its value, and the bits in its significand
_Operands = dict[tuple[int, _Identity], Any]  # by their position in the call, and their identity
_Group = tuple[type, int | None]  # the operands of a type at one position, or at all

_OPERATORS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "pow") for side in ("", "r")]
_OTHERS = [f"__{name}__" for name in ("neg", "pos", "abs", "float", "str", "lt", "le", "gt", "ge", "eq", "ne")]
_NOT_METHODS = (staticmethod, classmethod, types.ClassMethodDescriptorType, types.GetSetDescriptorType)
_ULPS = 2  # the error of a float that the C library computed
_BRANCH_CONSTANTS = 8  # more long operands than this that recur are taken for a table, or the steps of a loop
_LONG = 16  # bits
_NEAR_UNDERFLOW = 2.0**-537  # its square is the smallest float


class _Call:
    """One call of a formula. `use(position, operand)` gives what to use for each operand that is not made from k."""

    def __init__(self, use: Callable[[int, Any], Any]) -> None:
        self.use, self.position = use, 0
        self.escaped = False  # whether anything but a ball was made from k: a float, an int, a comparison

    def meet(self, operand: Any) -> Any:
        self.position += 1
        return self.use(self.position, operand)

    def run(self, formula: Formula, k: int, arb: Any) -> Any:
        ball = _watched(arb)(k)
        ball.call = self

        def plain(value: Any) -> Any:
            if type(value) is type(ball):
                return arb(value)
            return self.meet(value) if type(value) is arb else value

        result = formula(ball)
        return np.frompyfunc(plain, 1, 1)(result) if getattr(result, "dtype", None) == np.object_ else plain(result)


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
    members["__hash__"] = object.__hash__  # so that a cache cannot answer with what it computed unwatched
    watched = type("arb", (arb,), {**members, "_mpf_": property(watching(arb._mpf_.__get__))})
    return watched


def _identity(value: Any, arb: Any) -> _Identity | None:
    """None if the operand is rational, or no number."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return type(value), value, precision.significant_bits(value.as_integer_ratio()[0])
    if isinstance(value, arb):
        return (arb, value.man_exp(), value.bits()) if value.is_exact() and value.is_finite() else (arb, None, 0)
    return (type(value), tuple(value._mpf_), int(value._mpf_[3])) if hasattr(value, "_mpf_") else None


def _operands(formula: Formula, k: int, arb: Any) -> tuple[_Operands, bool]:
    """The operands that formula(k) meets, and whether k escaped from ball arithmetic."""
    seen: _Operands = {}

    def note(position: int, value: Any) -> Any:
        if identity := _identity(value, arb):
            seen[position, identity] = value
        return value

    call = _Call(note)
    call.run(formula, k, arb)
    return seen, call.escaped


def _has_underflowed(values: Iterable[float]) -> bool:
    """Whether floats reach the subnormal numbers, or fall from near them to zero."""
    sizes = set(map(abs, values))
    smallest = min(sizes - {0}, default=1)
    return smallest < (_NEAR_UNDERFLOW if 0 in sizes else sys.float_info.min)


def _precision_of(kind: type, operands: dict[_Identity, Any], arb: Any) -> int | None:
    """The bits to which operands of one type that change with k were rounded; None if they seem exact."""
    lengths = [length for _, _, length in operands]
    if kind is arb and any(value is None for _, value, _ in operands):
        return None  # they were computed as balls, and carry their own errors
    if source := precision.float_source(lengths):
        return int(np.finfo(source).nmant) + 1
    if kind is arb:
        return None
    if issubclass(kind, float):
        return 53 if _has_underflowed(operands.values()) else None
    sample = next(iter(operands.values()))
    if isinstance(sample, np.floating):
        bits = int(np.finfo(sample.dtype).nmant) + 1
    elif hasattr(sample, "context"):
        bits = precision.mpf_bits(list(operands.values()))
    else:
        bits = min(getattr(value, "precision", getattr(value, "_prec", 53)) for value in operands.values())
    return bits if max(lengths) > bits - 4 else None


def _precisions(operands: _Operands, constants: set[_Identity], arb: Any) -> dict[_Group, int]:
    """The bits of each group of operands that seems rounded.

    A float32 reaches a ball as a float, so only its position tells it from the doubles. A position may have too
    few operands to judge by, so each type is also judged as a whole.
    """
    groups: dict[_Group, dict[_Identity, Any]] = {}
    for (position, identity), value in operands.items():
        if identity not in constants:
            for group in (identity[0], position), (identity[0], None):
                groups.setdefault(group, {})[identity] = value
    return {group: bits for group, values in groups.items() if (bits := _precision_of(group[0], values, arb))}


def _watch(formula: Formula, n: int, arb: Any) -> tuple[list[_Operands], bool]:
    """The operands at each k that has any, and whether k escaped.

    Where k stays a ball and the operands stay the same, two values of k tell all. Otherwise every k is watched.
    """
    calls: dict[int, _Operands] = {}

    def watch(values: Iterable[int]) -> bool:
        escaped = False
        for k in values:
            checkpoint()
            try:
                calls[k], escapes = _operands(formula, k, arb)
            except Exception:  # it is `evaluate` that reports a formula's errors
                continue
            escaped |= escapes
        return escaped

    escaped = watch((n, n // 2 or 2))
    if escaped or len(set(map(frozenset, calls.values()))) > 1:
        escaped |= watch(range(1, n))
    return [seen for seen in calls.values() if seen], escaped


def examine(formula: Formula, n: int, arb: Any) -> tuple[Formula, bool, bool]:
    """The formula, made to widen any rounded operands into balls; whether it has rounded constants; and whether k
    escapes from ball arithmetic."""
    calls, escaped = _watch(formula, n, arb)
    operands = {key: value for seen in calls for key, value in seen.items()}
    counts = collections.Counter(identity for seen in calls for identity in {identity for _, identity in seen})
    constants = {identity for identity, count in counts.items() if count == len(calls)}
    recurring = {identity for identity, count in counts.items() if 1 < count < len(calls) and identity[2] > _LONG}
    if len(recurring) <= _BRANCH_CONSTANTS and not _precisions(operands, constants | recurring, arb):
        constants |= recurring
    bits = _precisions(operands, constants, arb)

    def widen(position: int, value: Any) -> Any:
        identity = _identity(value, arb)
        if identity is None or identity in constants:
            return value
        widths = [bits[group] for group in ((identity[0], position), (identity[0], None)) if group in bits]
        if not widths:
            return value
        ball, width = arb(float(value) if isinstance(value, np.floating) else value), min(widths)
        floor = {53: -1074, 24: -149}.get(width) if not hasattr(identity[0], "context") else None
        return ball * arb(1, (_ULPS, 1 - width)) + (0 if floor is None else arb(0, (1, floor)))

    def widened(k: Any) -> Any:
        return _Call(widen).run(formula, k, arb)

    return widened if bits else formula, any(length > 40 for _, _, length in constants), escaped
