"""A formula that returns an array, seen as one formula for each element. It is called once for them all."""

from typing import Any

import numpy as np

from . import balls, float_detection
from .float_detection import Formula


def shape_of(formula: Formula) -> tuple[int, ...]:
    """The shape of formula(1)."""
    with balls.precision(64) as flint, np.errstate(all="ignore"):
        try:
            value = formula(flint.arb(1))
            return () if isinstance(value, flint.arb) else np.shape(value)
        except Exception:  # it is `formula.evaluate` that reports a formula's errors
            return ()


class ArrayFormula:
    def __init__(self, formula: Formula, shape: tuple[int, ...]) -> None:
        self._formula, self._shape = formula, shape
        self._values: dict[tuple[int, int], list[Any]] = {}  # by k and the precision
        self._examined: dict[int, tuple[ArrayFormula, bool, bool]] = {}

    def _whole(self, k: Any) -> Any:
        values = self._formula(k)
        return np.asanyarray(values, object if isinstance(values, list | tuple) else None)

    def at(self, k: Any) -> list[Any]:
        import flint

        key = int(k.unique_fmpz()), flint.ctx.prec
        if key not in self._values:
            values = self._whole(k)
            if values.shape != self._shape:
                raise ValueError(
                    f"the formula gives the shape {values.shape} at k = {key[0]}, but {self._shape} at k = 1"
                )
            self._values[key] = list(values.flat)
        return self._values[key]

    def examined(self, n: int, arb: Any) -> tuple["ArrayFormula", bool, bool]:
        """As `float_detection.examine`."""
        if n not in self._examined:
            whole = self._whole
            widened, has_rounded_constants, escaped = float_detection.examine(whole, n, arb)
            formula = self if widened is whole else ArrayFormula(widened, self._shape)
            self._examined[n] = formula, has_rounded_constants, escaped
        return self._examined[n]


class Element:
    """One element of it, by its flat index."""

    def __init__(self, whole: ArrayFormula, index: int) -> None:
        self._whole, self._index = whole, index

    def __call__(self, k: Any) -> Any:
        return self._whole.at(k)[self._index]

    def examine(self, n: int, arb: Any) -> tuple[Formula, bool, bool]:
        whole, has_rounded_constants, escaped = self._whole.examined(n, arb)
        return self if whole is self._whole else Element(whole, self._index), has_rounded_constants, escaped
