"""Convert the `mu` argument to rows of floats (`block`), or of exact numbers with errors (`numbers`)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import Array, checks, containers, limits
from .._common.batch import Rows
from .._numbers import EXACT, Numbers, array_formula, float_error, formula, logarithms, precision, reading
from .bits_needed import first_bits, underflow_bits
from .input_error import Sensitivity
from .options import Options

_FIRST_FEW = "For many rare events, pass only the first few moments, along with n."


class Input:
    """`count` moments of `n` events, in each of `rows.size` rows."""

    sums = False  # whether the caller gave C(n, j) μ_j

    def __init__(self, value: Any, n: object, options: Options, name: str = "mu") -> None:
        self.name, self.options = name, options
        self.formula: Callable[[Any], Any] | None = value if callable(value) else None
        if self.formula is not None and n is None:
            raise TypeError(f"a formula {name}(k) needs n, the number of events")
        if self.formula is None:
            self.array = containers.as_array(name, value)
        else:
            shape = array_formula.shape_of(self.formula)
            self.array, self._whole = np.empty((*shape, 1), object), array_formula.ArrayFormula(self.formula, shape)
        if self.array.shape[-1] == 0:
            raise ValueError(f"{name} is empty: it must hold at least {name}[0] = {int(not options.from_log)}")
        self.n = self.array.shape[-1] - 1 if n is None else checks.integer("n", n)
        if options.table:
            checks.limit("n for a table", self.n, limits.TABLE_EVENTS, "Ask pmf for the rows that you need.", "n")
        checks.limit("n", self.n, limits.EVENTS, argument="n")
        self.rows = Rows(self.array[..., : self.n + 1])
        self.count = self.rows.row_shape[0]
        if self.formula is not None:
            self.count = 1 + (self.n if self.n <= limits.FORMULA_EVENTS else limits.FORMULA_MOMENTS)
        self.floats = self.array.dtype.kind == "f"
        if not self.floats:
            self._limit_count()
        types = set(map(type, self.array.flat)) if self.array.dtype == object else {self.array.dtype.type}
        self.coarsest: type = next((kind for kind in containers.FLOAT_TYPES[:2] if kind in types), np.float64)
        self.extended = np.longdouble in types
        if self.floats:
            self.coarsest = self.array.dtype.type
        self.tol = self.asked_tol = options.tolerance(self.coarsest)
        self.later_rounding = 0.0  # what the caller adds to the law's error, and has taken off `tol`
        if self.coarsest is np.longdouble and options.uncertainty is None:
            self.coarsest = precision.coarsest_behind(self.rows)
            if self.coarsest is np.float32:  # a hidden float32 must not loosen the tolerance
                self.options = dataclasses.replace(options, tol=self.tol)

    def _limit_count(self) -> None:
        checks.limit(
            "the number of moments to compute one at a time", self.count - 1, limits.QUADRATIC_EVENTS, _FIRST_FEW
        )

    @property
    def noun(self) -> str:
        return "sums" if self.sums else "moments"

    @property
    def dtype(self) -> type:
        """The type of the result."""
        return np.longdouble if self.extended or self.options.precision == "longdouble" else np.float64

    @property
    def block_type(self) -> type:
        """The type in which the compiled solver reads rows of floats."""
        return np.float64 if self.array.dtype.type is np.float16 else self.array.dtype.type

    @property
    def has_radii(self) -> bool:
        """Whether `block` gives each moment's error, rather than leaving it to follow from the type."""
        return not self.floats or self.options.from_log

    def index(self, row: int, j: int) -> tuple[int, ...]:
        return (*self.rows.index(row), j)

    def source(self, row: int) -> Any:
        """One row as the caller might have given it alone."""
        if self.formula is None:
            return self.rows.row(row)
        return array_formula.Element(self._whole, row) if self.rows.shape else self.formula

    def label(self, row: int, j: int) -> str:
        if self.formula is not None:
            return checks.element(f"{self.name}({j})", self.rows.index(row))
        return checks.element(self.name, self.index(row, j))

    def shown(self, row: int, j: int, numbers: Numbers) -> str:
        """Element j as the caller knows it, such as `mu[2] = 0.6`."""
        if self.formula is None:
            return f"{self.label(row, j)} = {checks.brief(self.rows.row(row)[j])}"
        label = f"exp({self.label(row, j)})" if self.options.from_log else self.label(row, j)
        return f"{label} = {float(numbers.floats()[0][j])}"

    def _as_given(self, row: int, bits: int) -> Numbers:
        uncertainty = self.options.uncertainty
        first = int(not self.options.from_log)
        if self.formula is not None:
            return formula.evaluate(self.source(row), first, self.name, uncertainty, bits, self.count)
        checks.limit("the number of moments to examine", self.count - 1, limits.EXAMINED_MOMENTS, _FIRST_FEW)
        values = self.rows.row(row)
        if self.floats and not self.extended and np.isfinite(values).all():
            numbers = Numbers.from_floats(values, uncertainty)
        else:
            numbers = reading.read(
                list(values), self.name, lambda j: (self.label(row, j), self.index(row, j)), uncertainty
            )
        if reading.is_ball(values[0]) and values[0].is_finite() and values[0].contains(first):
            numbers.numerators[0], numbers.exponents[0] = first, 0
        numbers.errors[0] = EXACT
        numbers.rounded = numbers.rounded and max(numbers.errors) > EXACT
        return numbers

    def numbers(self, row: int) -> Numbers:
        """One row's moments, each with its error."""
        # A long formula is first evaluated coarsely, in case most of it turns out to be negligible.
        bits = first_bits(min(self.n, 500)) + 2
        numbers = self._as_given(row, bits + 2 * self.options.from_log)
        if self.options.from_log:
            self._limit_count()
            numbers = logarithms.exponentiate(numbers, self.options.uncertainty, bits, self.count)
        cut_short = (
            self.formula is not None and self.count <= self.n and not numbers.rounded and all(numbers.denominators)
        )
        if cut_short and Sensitivity(numbers, self.n).negligible_from(underflow_bits(np.float64) + 1) is None:
            self.limit_formula()
        return numbers

    def limit_formula(self) -> None:
        """Refuse a formula for so many events that not all its moments can be computed."""
        if self.formula is not None:
            advice = "Past it, pmf takes a formula only if the events are rare; see waring.mixture for others."
            checks.limit("n for a formula", self.n, limits.FORMULA_EVENTS, advice, "n")

    def block(self, start: int, stop: int) -> tuple[Array, Array | None]:
        """Rows of floats as the floating-point solver takes them, and their radii if they have any."""
        if not self.options.from_log:
            return self.rows.read(start, stop, self.block_type), None
        relative, floor = float_error(self.coarsest, self.options.uncertainty)
        logs = self.rows.read(start, stop, np.longdouble)
        return logarithms.exponentiate_floats(logs, relative, floor, self.options.uncertainty)
