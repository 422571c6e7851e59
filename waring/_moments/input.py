"""Convert the `mu` argument to rows of floats (`block`), or of exact numbers with errors (`numbers`)."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._common import Array, Reals, checks, containers, limits
from .._common.batch import Rows
from .._numbers import EXACT, Numbers, array_formula, float_error, formula, logarithms, precision, reading
from .bits_needed import first_bits, underflow_bits
from .input_error import Sensitivity
from .options import Options

# A formula is called with k as a `flint.arb`, a type that is not imported until it is needed.
type Formula = Callable[[Any], Any]
# The argument `mu`: numbers of any type, text such as "1/3", nested lists or tables of those, or a formula.
type Moments = Reals | Formula | Sequence[Moments]

_FIRST_FEW = "For many rare events, pass only the first few moments, along with n."
# A formula for more events is first evaluated only as finely as these need, in case most of it is negligible.
_EVENTS_AT_FIRST = 500


class Input:
    """The argument `mu` of one call: `count` moments of `n` events, in each of `rows.size` rows.

    Attributes
    ----------
    array : the moments as given. For a formula it is a placeholder, which only has the shape of the batch.
    formula : the caller's formula, or None. `formulas` holds it as one formula for each row.
    floats : whether that is an array of floats, which the compiled solver can read.
    coarsest : the coarsest type of float among the moments, which sets their error and the default tolerance.
    extended : whether any moment is a long double.
    tol : the error that the solver may make. `asked_tol` is the caller's, and `later_rounding` the difference.
    """

    sums = False  # whether the caller gave C(n, j) μ_j

    def __init__(self, value: Any, n: object, options: Options, name: str = "mu") -> None:
        self.name, self.options = name, options
        self.formula: Formula | None = value if callable(value) else None
        self.formulas: array_formula.Formulas | None = None
        if self.formula is None:
            self.array = containers.as_array(name, value)
        elif n is None:
            raise TypeError(f"a formula {name}(k) needs n, the number of events")
        else:
            self.formulas = array_formula.wrapped(self.formula)
            self.array = np.empty((*self.formulas.shape, 1), object)
        if self.array.shape[-1] == 0:
            raise ValueError(f"{name} is empty: it must hold at least {name}[0] = {self._first}")

        self.n = self.array.shape[-1] - 1 if n is None else checks.integer("n", n)
        if options.table:
            checks.limit("n for a table", self.n, limits.TABLE_EVENTS, "Ask pmf for the rows that you need.", "n")
        checks.limit("n", self.n, limits.EVENTS, argument="n")
        self.rows = Rows(self.array[..., : self.n + 1])
        if self.formula is None:
            self.count = self.rows.row_shape[0]
        elif self.n <= limits.FORMULA_EVENTS:
            self.count = self.n + 1
        else:
            self.count = limits.FORMULA_MOMENTS + 1
        self.floats = self.array.dtype.kind == "f"
        if not self.floats:
            self._limit_count()

        self.coarsest, self.extended = self._float_types()
        self.tol = self.asked_tol = options.tolerance(self.coarsest)
        self.later_rounding = 0.0
        if self.coarsest is np.longdouble and options.uncertainty is None:
            self.coarsest = precision.coarsest_behind(self.rows)
            if self.coarsest is np.float32:  # a hidden float32 must not loosen the tolerance
                self.options = dataclasses.replace(options, tol=self.tol)

    def _float_types(self) -> tuple[type, bool]:
        """The attributes `coarsest` and `extended`, as the types of the moments give them."""
        if self.floats:
            return self.array.dtype.type, self.array.dtype.type is np.longdouble
        types = set(map(type, self.array.flat)) if self.array.dtype == object else set()
        for kind in (np.float16, np.float32):
            if kind in types:
                return kind, np.longdouble in types
        return np.float64, np.longdouble in types

    @property
    def _first(self) -> int:
        """What a row starts with: μ_0, or its logarithm."""
        return 0 if self.options.from_log else 1

    def _limit_count(self) -> None:
        """Refuse a row that is too long to go through in Python."""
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
        """Where element j of a row is in the argument."""
        return (*self.rows.index(row), j)

    def source(self, row: int) -> Any:
        """One row as the caller might have given it alone."""
        return self.rows.row(row) if self.formulas is None else self.formulas.row(row)

    def label(self, row: int, j: int) -> str:
        """The name of element j in a message, such as `mu[3, 2]` or, for a formula, `mu(2)[3]`."""
        if self.formula is not None:
            return checks.element(f"{self.name}({j})", self.rows.index(row))
        return checks.element(self.name, self.index(row, j))

    def shown(self, row: int, j: int, numbers: Numbers) -> str:
        """Element j as the caller knows it, such as `mu[2] = 0.6`."""
        if self.formula is None:
            return f"{self.label(row, j)} = {checks.brief(self.rows.row(row)[j])}"
        label = f"exp({self.label(row, j)})" if self.options.from_log else self.label(row, j)
        values, _ = numbers.floats()
        return f"{label} = {float(values[j])}"

    def _as_given(self, row: int, bits: int) -> Numbers:
        """One row's moments, or their logarithms, each with its error. A formula is evaluated to within 2^-bits."""
        uncertainty, first = self.options.uncertainty, self._first
        if self.formula is not None:
            source = self.source(row)
            return formula.evaluate(source, bits, self.count, name=self.name, first=first, uncertainty=uncertainty)
        checks.limit("the number of moments to examine", self.count - 1, limits.EXAMINED_MOMENTS, _FIRST_FEW)
        values = self.rows.row(row)
        if self.floats and not self.extended and np.isfinite(values).all():
            numbers = Numbers.from_floats(values, uncertainty)
        else:
            numbers = reading.read(
                list(values), self.name, lambda j: (self.label(row, j), self.index(row, j)), uncertainty
            )
        # μ_0 is 1 by definition. So it has no error, and a ball that contains 1 stands for it.
        if reading.is_ball(values[0]) and values[0].is_finite() and values[0].contains(first):
            numbers.numerators[0], numbers.exponents[0] = first, 0
        numbers.errors[0] = EXACT
        numbers.rounded = numbers.rounded and max(numbers.errors) > EXACT
        return numbers

    def numbers(self, row: int) -> Numbers:
        """One row's moments, each with its error."""
        bits = first_bits(min(self.n, _EVENTS_AT_FIRST))
        if self.options.from_log:
            logs = self._as_given(row, bits + logarithms.EXTRA_BITS)
            self._limit_count()
            numbers = logarithms.exponentiate(logs, self.options.uncertainty, bits, self.count)
        else:
            numbers = self._as_given(row, bits)
        is_cut_short = self.formula is not None and self.count <= self.n
        # Moments that are rounded or not finite are left to the solver, which has better messages for them.
        if is_cut_short and not numbers.rounded and all(numbers.denominators):
            negligible_from = Sensitivity(numbers, self.n).negligible_from(underflow_bits(np.float64) + 1)
            if negligible_from is None:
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
