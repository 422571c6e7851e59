"""Check the keyword arguments of the moments functions. The result is cached, along with its compiled solver."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import checks
from .._common.errors import described
from .._core import in_default_modes
from .._core.floats import Method, Solver
from .._numbers import float_error

METHODS = tuple(method.name.lower() for method in Method)
PRECISIONS = ("auto", "double", "longdouble", "wide")
_DEFAULT_TOL = 1e-9
_DEFAULT_TOL_OF_COARSE_TYPES: dict[type, float] = {np.float16: 1e-2, np.float32: 1e-4}
_LARGEST_SPREAD = 1e30  # of a reference law. The cap keeps it finite, and any reference gives the same law
_CACHED_OPTIONS = 256


@dataclass(frozen=True)
class Options:
    """The keywords of `pmf`, checked. The method "auto" is stored as "wprime"."""

    table: bool = False
    complement: bool = False
    from_log: bool = False
    uncertainty: float | None = None
    method: str = "wprime"
    reference: tuple[float, float] | None = None  # mean and spread
    precision: str = "auto"
    tol: float | None = None
    check: bool = True
    any_method: bool = True  # neither a method nor a precision was named

    @property
    def may_go_wide(self) -> bool:
        """Whether a row may be solved on big integers."""
        return self.method == "wprime" and self.precision in ("auto", "wide")

    @property
    def allows_rational_shortcut(self) -> bool:
        """Whether exact moments may go straight to big integers, as they are given."""
        return self.may_go_wide and self.check and self.uncertainty is None and not self.from_log

    def starts_wide(self, *, floats: bool) -> bool:
        """Whether rows skip floating point. `floats` says that they are an array of floats."""
        exact = self.uncertainty == 0 and self.check
        return self.precision == "wide" or (self.may_go_wide and (exact or not floats))

    def tolerance(self, coarsest: type) -> float:
        """`tol`, or the default for input whose coarsest floating-point type is `coarsest`."""
        return _DEFAULT_TOL_OF_COARSE_TYPES.get(coarsest, _DEFAULT_TOL) if self.tol is None else self.tol

    def solver(self, coarsest: type, *, extended: bool, own_radii: bool) -> Solver:
        """The floating-point solver for rows whose errors follow from their type, or come as radii.

        `extended` says that the rows hold long doubles.
        """
        relative, floor = (0.0, None) if own_radii else float_error(coarsest, self.uncertainty)
        return Solver(
            method=Method[self.method.upper()],
            any_method=self.any_method,
            complement=self.complement,
            table=self.table,
            try_double=self.precision == "double" or (self.precision == "auto" and not extended),
            try_extended=self.precision != "double",
            check=self.check,
            tol=self.tolerance(coarsest),
            relative=relative,
            floor_exponent=floor,
            reference=self.reference,
        )

    @functools.cached_property
    @in_default_modes
    def plain_solver(self) -> Solver | None:
        """The solver that may take an array of float32, doubles or long doubles as it is, if there is one."""
        if self.from_log or self.precision == "longdouble" or self.starts_wide(floats=True):
            return None
        solver = self.solver(np.float64, extended=False, own_radii=False)
        solver.for_float32 = self.solver(np.float32, extended=False, own_radii=False)
        solver.for_long_double = self.solver(np.longdouble, extended=True, own_radii=False)
        return solver


def _reference(value: Any, method: str) -> tuple[float, float] | None:
    """The mean a / (a + b) and the spread 1 / (a + b) of the reference law."""
    if value is None:
        return None
    if method not in ("additive", "multiplicative"):
        raise ValueError("reference applies only to method='additive' and method='multiplicative'")
    if np.ndim(value) == 0:
        p = checks.scalar("reference", value)
        if not 0 < p < 1:
            raise ValueError(f"reference must be a probability strictly between 0 and 1, not {p}")
        return p, 0.0
    if np.shape(value) != (2,):
        raise ValueError(f"reference must be a probability p or beta shapes (a, b), not {checks.brief(value)}")
    a, b = (checks.positive(f"reference[{i}]", shape) for i, shape in enumerate(value))
    return 1 / (1 + b / a), min(1 / (a + b), _LARGEST_SPREAD)


def _uncertainty(value: object) -> float | None:
    """The error as a share of the given moment."""
    if value is None:
        return None
    relative = checks.scalar("uncertainty", value)
    if not 0 <= relative < 1:
        raise checks.bad_value("uncertainty", (), f"is a relative error in [0, 1), not {checks.brief(value)}")
    if relative == 0 and value != 0:  # too small for a double, but not exact
        return math.ulp(0.0)
    return relative / (1 - relative)  # holds whether it is relative to the given or to the true moment


@in_default_modes
def _checked(
    table: object = False,
    complement: object = False,
    from_log: object = False,
    uncertainty: object = None,
    method: object = "auto",
    reference: object = None,
    precision: object = "auto",
    tol: object = None,
    check: object = True,
) -> Options:
    method = checks.choice("method", method, ("auto", *METHODS))
    precision = checks.choice("precision", precision, PRECISIONS)
    any_method = method == "auto" and precision == "auto"
    if method == "auto":
        method = "wprime"
    if precision == "wide" and method != "wprime":
        error = ValueError(f"wide precision runs the W′ recursion only; it cannot run the method {method!r}")
        raise described(error, "method", auto=(method, precision))
    return Options(
        table=bool(table),
        complement=checks.flag("complement", complement),
        from_log=checks.flag("from_log", from_log),
        uncertainty=_uncertainty(uncertainty),
        method=method,
        reference=_reference(reference, method),
        precision=precision,
        tol=None if tol is None else checks.positive("tol", tol),
        check=checks.flag("check", check),
        any_method=any_method,
    )


_cached = functools.lru_cache(maxsize=_CACHED_OPTIONS, typed=True)(_checked)


def checked_options(**arguments: object) -> Options:
    """The keywords of `pmf` as Options, from the cache if they were seen before."""
    try:
        return _cached(**arguments)
    except TypeError:  # an argument cannot be hashed, or is of a wrong type and is about to fail again
        pass
    return _checked(**arguments)
