"""The moments of one call, whatever their form, served as rows to the floating-point or the wide path."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays, _checks, _formula, _limits, _numbers
from ._batch import Rows
from ._checks import Array
from ._numbers import EXACT, Numbers
from ._options import Options, float_error
from ._width import first_bits


class Given:
    """`count` moments of `n` events, in each of `rows.size` rows."""

    sums = False  # whether the caller gave C(n, j) μ_j

    def __init__(self, value: Any, n: object, options: Options, name: str = "mu") -> None:
        self.name, self.options = name, options
        self.formula: Callable[[Any], Any] | None = value if callable(value) else None
        if self.formula is not None and n is None:
            raise TypeError(f"a formula {name}(k) needs n, the number of events")
        self.array = np.empty(1, object) if self.formula is not None else _arrays.as_array(name, value)
        if self.array.shape[-1] == 0:
            raise ValueError(f"{name} is empty: it must hold at least {name}[0] = {int(not options.from_log)}")
        self.n = self.array.shape[-1] - 1 if n is None else _checks.integer("n", n)
        if options.table:
            _checks.limit("n for a table", self.n, _limits.TABLE_EVENTS, "Ask pmf for the rows that you need.")
        _checks.limit("n", self.n, _limits.EVENTS)
        self.rows = Rows(self.array[..., : self.n + 1])
        self.count = self.n + 1 if self.formula is not None else self.rows.row_shape[0]
        self.floats = self.array.dtype.kind == "f"
        if not self.floats:
            self._limit_count()
        types = set(map(type, self.array.flat)) if self.array.dtype == object else {self.array.dtype.type}
        self.coarsest: type = next((kind for kind in _arrays.FLOAT_TYPES[:2] if kind in types), np.float64)
        self.extended = np.longdouble in types
        if self.floats:
            self.coarsest = self.array.dtype.type
        self.tol = options.tolerance(self.coarsest)

    def _limit_count(self) -> None:
        _checks.limit(
            "the number of moments to compute one at a time",
            self.count - 1,
            _limits.MOMENTS,
            "For many rare events, pass only the first few moments, as a list, along with n.",
        )

    @property
    def noun(self) -> str:
        return "sums" if self.sums else "moments"

    @property
    def dtype(self) -> type:
        """The type of the result."""
        return np.longdouble if self.extended or self.options.precision == "longdouble" else np.float64

    @property
    def has_radii(self) -> bool:
        """Whether `block` gives each moment's error, rather than leaving it to follow from the type."""
        return not self.floats or self.options.from_log

    def label(self, row: int, j: int) -> str:
        if self.formula is not None:
            return f"{self.name}({j})"
        return _checks.element(self.name, (*self.rows.index(row), j))

    def shown(self, row: int, j: int, numbers: Numbers) -> str:
        """Element j as the caller knows it, such as `mu[2] = 0.6`."""
        if self.formula is None:
            return f"{self.label(row, j)} = {_checks.brief(self.rows.row(row)[j])}"
        label = f"exp({self.label(row, j)})" if self.options.from_log else self.label(row, j)
        return f"{label} = {float(numbers.floats()[0][j])}"

    def _as_given(self, row: int, bits: int) -> Numbers:
        uncertainty = self.options.uncertainty
        first = int(not self.options.from_log)
        if self.formula is not None:
            return _formula.evaluate(self.formula, first, self.name, uncertainty, bits, self.count)
        values = self.rows.row(row)
        if self.floats and not self.extended and np.isfinite(values).all():
            numbers = Numbers.from_floats(values, uncertainty)
        else:
            numbers = _numbers.read(list(values), lambda j: self.label(row, j), uncertainty)
        if _numbers.is_ball(values[0]) and values[0].is_finite() and values[0].contains(first):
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
            numbers = _formula.exponentiate(numbers, self.options.uncertainty, bits, self.count)
        return numbers

    def block(self, start: int, stop: int) -> tuple[Array, Array | None]:
        """Rows of floats as the floating-point solver takes them, and their radii if they have any."""
        if not self.options.from_log:
            return self.rows.read(start, stop, np.longdouble if self.extended else np.float64), None
        relative, _ = float_error(self.coarsest, self.options.uncertainty)
        logs = self.rows.read(start, stop, np.longdouble)
        return _formula.exponentiate_floats(logs, relative, self.options.uncertainty)
