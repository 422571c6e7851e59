"""A caller's formula as one formula for each row of the batch. Start at `wrapped`.

A formula that returns one number is a `ScalarFormula`, and its own only row. One that returns an array is an
`ArrayFormula`, whose rows are `Element`s; it is called once for them all. Either is examined only once.
"""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from . import balls, float_detection
from .float_detection import Findings, Formula

_PROBE_BITS = 64  # the precision of a call that only finds the shape


def _shape_of(formula: Formula) -> tuple[int, ...]:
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


def _flat_at(formula: Formula, shape: tuple[int, ...], k: Any) -> list[Any]:
    """The elements of formula(k), for a ball k, as a flat list."""
    values = _as_array(formula, k)
    if values.shape != shape:
        raise ValueError(f"the formula gives the shape {values.shape} at k = {k.unique_fmpz()}, but {shape} at k = 1")
    return list(values.flat)


class ScalarFormula:
    """A formula that returns one number."""

    shape: tuple[int, ...] = ()

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._findings: dict[int, Findings] = {}  # by n

    def __call__(self, k: Any) -> Any:
        """formula(k), without the 0-d array that np.where and np.vectorize put around a result."""
        value = self._formula(k)
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return value[()]
        return value

    def row(self, index: int) -> ScalarFormula:
        return self

    def flat(self, ks: Iterable[Any]) -> list[Any]:
        """The formula's results at these balls, as they come."""
        formula = self._formula
        return [formula(k) for k in ks]  # `map` would take a StopIteration from the formula for its end

    def examine(self, n: int, arb: Any) -> Findings:
        """As `float_detection.examine`."""
        if n not in self._findings:
            self._findings[n] = float_detection.examine(self.__call__, n, arb)
        return self._findings[n]


class ArrayFormula:
    """A formula that returns an array of the given shape."""

    def __init__(self, formula: Formula, shape: tuple[int, ...]) -> None:
        self._formula, self.shape = formula, shape
        self._findings: dict[int, Findings] = {}  # by n

        @functools.cache
        def elements(k: int, bits: int) -> list[Any]:
            """The elements of formula(k). `bits` is FLINT's present precision, and only serves as a key."""
            import flint

            return _flat_at(formula, shape, flint.arb(k))

        self.elements = elements

    def __call__(self, k: Any) -> Any:
        return _as_array(self._formula, k)

    def row(self, index: int) -> Element:
        return Element(self, index)

    def flat(self, ks: Iterable[Any]) -> list[Any]:
        """The elements at the first of these balls, then those at the second, and so on."""
        values = []
        for k in ks:
            values += _flat_at(self._formula, self.shape, k)
        return values

    def examine(self, n: int, arb: Any) -> Findings:
        """As `float_detection.examine`, for the whole array. A widened formula is an `ArrayFormula` too."""
        if n not in self._findings:
            findings = float_detection.examine(self, n, arb)
            if findings.widened is not None:
                findings = findings._replace(widened=ArrayFormula(findings.widened, self.shape))
            self._findings[n] = findings
        return self._findings[n]


class Element:
    """The formula for one element of an `ArrayFormula`, chosen by its flat index."""

    shape: tuple[int, ...] = ()

    def __init__(self, whole: ArrayFormula, index: int) -> None:
        self._whole, self._index = whole, index

    def __call__(self, k: Any) -> Any:
        import flint

        return self._whole.elements(int(k.unique_fmpz()), flint.ctx.prec)[self._index]

    def row(self, index: int) -> Element:
        return self

    def values(self, start: int, stop: int, bits: int) -> Iterator[Any]:
        """Its values at k = start..stop - 1, without a call in Python for each. FLINT's precision must stay `bits`."""
        arrays = map(self._whole.elements, range(start, stop), itertools.repeat(bits))
        return map(operator.itemgetter(self._index), arrays)

    def examine(self, n: int, arb: Any) -> Findings:
        """As `float_detection.examine`, but the work is shared with the other elements."""
        findings = self._whole.examine(n, arb)
        if isinstance(findings.widened, ArrayFormula):
            return findings._replace(widened=findings.widened.row(self._index))
        return findings


Formulas = ScalarFormula | ArrayFormula | Element


def wrapped(formula: Formula) -> Formulas:
    """The wrapper that suits the formula's shape; or the formula itself, if it is one of those already."""
    if isinstance(formula, Formulas):
        return formula
    shape = _shape_of(formula)
    return ArrayFormula(formula, shape) if shape else ScalarFormula(formula)
