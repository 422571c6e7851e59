"""Find the rounded numbers that a formula computes from k, as in `math.exp(-k) / (1 + k)`, and give them errors.

Such a formula returns a narrow ball all the same. So it is called with a "watched" k: a subclass of `arb` that sees
every operand that k, and each ball computed from k, meets. An operand that is the same for every k is a constant, and
is exact. So are the few that recur in the branches of a piecewise formula. One that changes with k was computed outside
ball arithmetic, and is only as good as its type. Start at `examine`.
"""

import collections
import functools
import math
import sys
import types
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._common.interrupt import checkpoint
from . import precision
from .row import DOUBLE_BITS

Formula = Callable[[Any], Any]

_OPERATORS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "pow") for side in ("", "r")]
_OTHERS = [f"__{name}__" for name in ("neg", "pos", "abs", "float", "str", "lt", "le", "gt", "ge", "eq", "ne")]
_NOT_METHODS = (staticmethod, classmethod, types.ClassMethodDescriptorType, types.GetSetDescriptorType)

_ULPS = 2  # the error of a float that the C library computed
# Operands that recur at several k may be the constants of branches. More long ones than _BRANCH_CONSTANTS are taken for
# a table, or the steps of a loop. Short ones, such as 0.5 or 3.0, say nothing either way.
_BRANCH_CONSTANTS = 8
_SHORT_OPERAND_BITS = 16
# A constant with a longer significand, such as 0.1, is a rounded form of what was meant. One such as 0.375 is not.
_ROUNDED_CONSTANT_BITS = 40
_NEAR_UNDERFLOW = 2.0**-537  # its square is the smallest float
_LOG_SMALLEST = {53: -1074, 24: -149}  # log2 of the smallest positive double and float32, by their bits


class Findings(NamedTuple):
    """What watching a formula has shown."""

    widened: Formula | None  # the formula with each rounded operand made a ball that covers its error; None if none is
    has_rounded_constants: bool
    escaped: bool  # whether anything but a ball was made from k: a float, an int, text or a comparison

    @property
    def may_have_rounded_constants(self) -> bool:
        """Where k escapes, there may be constants that never meet it, and so were not seen."""
        return self.has_rounded_constants or self.escaped


class _Identity(NamedTuple):
    """What tells one operand from another."""

    kind: type
    value: Any  # in a form that can be hashed; None for a ball that has a radius
    bits: int  # in its significand


class _Group(NamedTuple):
    """Operands that are judged together."""

    kind: type
    position: int | None  # None for the operands of that type at every position


# Operands by their position, which is their count from the start of the call, and their identity.
_Operands = dict[tuple[int, _Identity], Any]


class _Call:
    """One call of a formula with a watched k. Each operand not made from k is replaced by `use(position, operand)`."""

    def __init__(self, use: Callable[[int, Any], Any]) -> None:
        self.use = use
        self.position = 0
        self.escaped = False

    def meet(self, operand: Any) -> Any:
        self.position += 1
        return self.use(self.position, operand)

    def run(self, formula: Formula, k: int, arb: Any) -> Any:
        """formula(k), with ordinary balls in place of watched ones."""
        watched = _watched_type(arb)
        ball = watched(k)
        ball.call = self

        def unwatched(value: Any) -> Any:
            if type(value) is watched:
                return arb(value)
            if type(value) is arb:  # not made from k, so it may be a rounded number that was wrapped in a ball
                return self.meet(value)
            return value

        result = formula(ball)
        if getattr(result, "dtype", None) == np.object_:
            return np.frompyfunc(unwatched, 1, 1)(result)
        return unwatched(result)


@functools.cache
def _watched_type(arb: Any) -> Any:
    """The subclass of `arb` whose methods show their operands to `self.call`, and return watched balls."""

    def watching(method: Callable[..., Any]) -> Callable[..., Any]:
        def watched_method(self: Any, *operands: Any, **options: Any) -> Any:
            call = self.call
            used = [x if type(x) is watched or type(x) is int else call.meet(x) for x in operands]
            result = method(self, *used, **options)
            if type(result) is arb:
                result = watched(result)
                result.call = call
            elif result is not NotImplemented:
                call.escaped = True
            return result

        return watched_method

    methods = [name for name, value in vars(arb).items() if name[0] != "_" and not isinstance(value, _NOT_METHODS)]
    members: dict[str, Any] = {name: watching(getattr(arb, name)) for name in [*methods, *_OPERATORS, *_OTHERS]}
    members["_mpf_"] = property(watching(arb._mpf_.__get__))  # through which mpmath reads a ball
    members["__hash__"] = object.__hash__  # so that a cache cannot answer with what it computed unwatched
    watched = type("arb", (arb,), members)
    return watched


def _identity(value: Any, arb: Any) -> _Identity | None:
    """The identity of a float, a ball or a multiple-precision float. None for a rational, or what is no number."""
    if isinstance(value, (float, np.floating)) and math.isfinite(value):
        return _Identity(type(value), value, precision.significant_bits(value.as_integer_ratio()[0]))
    if isinstance(value, arb):
        if value.is_exact() and value.is_finite():
            return _Identity(arb, value.man_exp(), value.bits())
        return _Identity(arb, None, 0)
    if hasattr(value, "_mpf_"):
        return _Identity(type(value), tuple(value._mpf_), precision.mpf_length(value))
    return None


def _watch_one(formula: Formula, k: int, arb: Any) -> tuple[_Operands, bool]:
    """The operands that formula(k) meets, and whether k escaped from ball arithmetic."""
    seen: _Operands = {}

    def note(position: int, value: Any) -> Any:
        if identity := _identity(value, arb):
            seen[position, identity] = value
        return value

    call = _Call(note)
    call.run(formula, k, arb)
    return seen, call.escaped


def _watch(formula: Formula, n: int, arb: Any) -> tuple[list[_Operands], bool]:
    """The operands at each k that has any, and whether k escaped.

    Where k stays a ball and the operands stay the same, two values of k tell all. Otherwise every k is watched.
    """
    calls: dict[int, _Operands] = {}
    escaped = False

    def watch(k: int) -> None:
        nonlocal escaped
        checkpoint()
        try:
            calls[k], escaped_here = _watch_one(formula, k, arb)
        except Exception:  # it is `formula.evaluate` that reports a formula's errors
            return
        escaped = escaped or escaped_here

    other = n // 2 if n > 1 else 2
    watch(n)
    watch(other)
    operands_differ = len(calls) == 2 and calls[n].keys() != calls[other].keys()
    if escaped or operands_differ:
        for k in range(1, n):
            watch(k)
    return [seen for seen in calls.values() if seen], escaped


def _has_underflowed(values: Iterable[float]) -> bool:
    """Whether floats reach the subnormal numbers, or fall from near them to zero."""
    sizes = set(map(abs, values))
    smallest = min(sizes - {0}, default=1)
    if 0 in sizes:
        return smallest < _NEAR_UNDERFLOW
    return smallest < sys.float_info.min


def _rounded_to(kind: type, operands: dict[_Identity, Any], arb: Any) -> int | None:
    """The bits to which operands of one type that change with k were rounded; None if they seem exact."""
    if kind is arb and any(identity.value is None for identity in operands):
        return None  # they were computed as balls, and carry their own errors
    lengths = [identity.bits for identity in operands]
    if source := precision.float_source(lengths):
        return int(np.finfo(source).nmant) + 1
    if kind is arb:
        return None
    if issubclass(kind, float):
        return DOUBLE_BITS if _has_underflowed(operands.values()) else None

    values = list(operands.values())
    if isinstance(values[0], np.floating):
        bits = int(np.finfo(values[0].dtype).nmant) + 1
    elif hasattr(values[0], "context"):  # mpmath
        bits = precision.mpf_bits(values)
    else:
        bits = min(precision.stated_bits(value, default=DOUBLE_BITS) for value in values)
    return bits if max(lengths) >= bits - precision.TRAILING_ZEROS else None


def _rounded_groups(calls: list[_Operands], constants: set[_Identity], arb: Any) -> dict[_Group, int]:
    """Each group of operands that seems rounded, leaving out the constants, with the bits that it was rounded to.

    A float32 reaches a ball as a float, so only its position tells it from the doubles. A position may have too
    few operands to judge by, so each type is also judged as a whole.
    """
    groups: dict[_Group, dict[_Identity, Any]] = collections.defaultdict(dict)
    for operands in calls:
        for (position, identity), value in operands.items():
            if identity not in constants:
                groups[_Group(identity.kind, position)][identity] = value
                groups[_Group(identity.kind, None)][identity] = value
    return {group: bits for group, values in groups.items() if (bits := _rounded_to(group.kind, values, arb))}


def _constants(calls: list[_Operands], arb: Any) -> set[_Identity]:
    """The operands that count as exact: those that every call meets, and those of a piecewise formula's branches."""
    met = [{identity for _, identity in operands} for operands in calls]
    if not met:
        return set()
    everywhere = set.intersection(*met)
    if all(identities == everywhere for identities in met):
        return everywhere
    counts = collections.Counter(identity for identities in met for identity in identities - everywhere)
    recurring = {identity for identity, count in counts.items() if count > 1 and identity.bits > _SHORT_OPERAND_BITS}
    if not recurring or len(recurring) > _BRANCH_CONSTANTS:
        return everywhere
    if _rounded_groups(calls, everywhere | recurring, arb):  # others are rounded, so these may well be
        return everywhere
    return everywhere | recurring


def _ball_around(value: Any, bits: int, arb: Any) -> Any:
    """A ball that covers _ULPS units in the last place of a number that was rounded to `bits` bits."""
    ball = arb(float(value) if isinstance(value, np.floating) else value)
    ball *= arb(1, (_ULPS, 1 - bits))  # a radius is given as (significand, exponent)
    can_underflow = bits in _LOG_SMALLEST and not hasattr(type(value), "context")  # mpmath's numbers never do
    if can_underflow:
        ball += arb(0, (1, _LOG_SMALLEST[bits]))
    return ball


def _widened(formula: Formula, constants: set[_Identity], rounded: dict[_Group, int], arb: Any) -> Formula:
    """The formula, with each operand of a rounded group replaced by a ball that covers its error."""

    def widen(position: int, value: Any) -> Any:
        identity = _identity(value, arb)
        if identity is None or identity in constants:
            return value
        groups = _Group(identity.kind, position), _Group(identity.kind, None)
        precisions = [rounded[group] for group in groups if group in rounded]
        return _ball_around(value, min(precisions), arb) if precisions else value

    return lambda k: _Call(widen).run(formula, k, arb)


def examine(formula: Formula, n: int, arb: Any) -> Findings:
    """Watch a formula that is to be evaluated at k = 1..n, at FLINT's present precision."""
    calls, escaped = _watch(formula, n, arb)
    constants = _constants(calls, arb)
    rounded = _rounded_groups(calls, constants, arb)
    return Findings(
        widened=_widened(formula, constants, rounded, arb) if rounded else None,
        has_rounded_constants=any(identity.bits > _ROUNDED_CONSTANT_BITS for identity in constants),
        escaped=escaped,
    )
