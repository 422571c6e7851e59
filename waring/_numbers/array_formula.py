"""A formula that returns an array, seen as one formula for each element. It is called once for them all."""

import functools
import itertools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import balls, float_detection
from .float_detection import Findings, Formula

_PROBE_BITS = 64  # the precision of a call that only finds the shape


def shape_of(formula: Formula) -> tuple[int, ...]:
    """The shape of formula(1); () if that fails, since it is `formula.evaluate` that reports a formula's errors."""
    with balls.precision(_PROBE_BITS) as flint, np.errstate(all="ignore"):
        try:
            value = formula(flint.arb(1))
            return () if isinstance(value, flint.arb) else np.shape(value)
        except Exception:
            return ()


def _as_array(formula: Formula, k: Any) -> Any:
    """formula(k) as an array. The elements of a list or a tuple keep their own types."""
    values = formula(k)
    if isinstance(values, list | tuple):
        return np.array(values, object)
    return np.asanyarray(values)


def _elements(formula: Formula, shape: tuple[int, ...], k: int, bits: int) -> list[Any]:
    """The elements of formula(k) as a flat list. `bits` is FLINT's present precision, and only serves as a key."""
    import flint

    values = _as_array(formula, flint.arb(k))
    if values.shape != shape:
        raise ValueError(f"the formula gives the shape {values.shape} at k = {k}, but {shape} at k = 1")
    return list(values.flat)


class ArrayFormula:
    """A formula that returns an array of the given shape, with all that has been worked out about it."""

    def __init__(self, formula: Formula, shape: tuple[int, ...]) -> None:
        self._formula, self._shape = formula, shape
        self.elements = functools.cache(functools.partial(_elements, formula, shape))  # (k, bits) -> list
        self._examined: dict[int, tuple[Findings, ArrayFormula | None]] = {}

    def examine(self, n: int, arb: Any) -> "tuple[Findings, ArrayFormula | None]":
        """What `float_detection.examine` finds in the whole array, and its widened formula if there is one."""
        if n not in self._examined:
            findings = float_detection.examine(functools.partial(_as_array, self._formula), n, arb)
            widened = None if findings.widened is None else ArrayFormula(findings.widened, self._shape)
            self._examined[n] = findings, widened
        return self._examined[n]


class Element:
    """The formula for one element of an `ArrayFormula`, chosen by its flat index."""

    def __init__(self, whole: ArrayFormula, index: int) -> None:
        self._whole, self._index = whole, index

    def __call__(self, k: Any) -> Any:
        import flint

        return self._whole.elements(int(k.unique_fmpz()), flint.ctx.prec)[self._index]

    def values(self, start: int, stop: int, bits: int) -> Iterator[Any]:
        """Its values at k = start..stop - 1, without a call in Python for each. FLINT's precision must stay `bits`."""
        arrays = map(self._whole.elements, range(start, stop), itertools.repeat(bits))
        return map(operator.itemgetter(self._index), arrays)

    def examine(self, n: int, arb: Any) -> Findings:
        """As `float_detection.examine`, but the work is shared with the other elements."""
        findings, widened = self._whole.examine(n, arb)
        if widened is None:
            return findings
        return findings._replace(widened=Element(widened, self._index))
