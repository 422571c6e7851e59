"""The subcommands: from numbers as text to a law."""

import argparse
import decimal
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import credit, independent
from .._common import Array
from .._moments import Diagnostics, diagnose, input_error, pmf
from .._numbers import EXACT, log2
from .reader import Column, Source, tidy, to_exact, to_floats, to_numbers


def _short_decimals(texts: list[str], options: argparse.Namespace) -> str | None:
    """A warning, if the last digits of decimals that were taken as exact could move the law by more than tol."""
    n = len(texts) - 1 if options.n is None else options.n
    units = np.full(min(len(texts), n + 1), -np.inf)
    errors = to_numbers(texts[: n + 1]).errors
    for j, text in enumerate(texts[1 : n + 1], 1):
        if re.search(r"[.e]", text) and errors[j] == EXACT:
            exponent = int(decimal.Decimal(text).as_tuple().exponent)
            units[j] = exponent * math.log2(10) + options.from_log * float(text) / math.log(2)
    moved = float(np.logaddexp2.reduce(input_error.log_weights(n, len(units)) + units))
    if options.uncertainty is not None or not moved > math.log2(options.tol):
        return None
    return (
        f"warning: the short decimals were taken as exact, but one unit in their last digits could move the law by "
        f"{log2.power_text(moved)}, more than tol = {options.tol:g}. If they are rounded, give more digits or "
        "--uncertainty; if they are exact, --uncertainty 0 says so."
    )


def _moments(source: Source, options: argparse.Namespace) -> Array | Diagnostics:
    shared = {name: getattr(options, name) for name in ("n", "complement", "from_log", "uncertainty", "tol")}
    result: Array | Diagnostics
    if options.diagnose:
        result = diagnose(source.numbers, **shared)
    else:
        result = pmf(source.numbers, method=options.method, precision=options.precision, **shared)
    if warning := _short_decimals(source.numbers, options):
        source.notes.append(warning)
    return result


def _independent(source: Source, options: argparse.Namespace) -> Array:
    p: list[Any] = to_floats(source.numbers)
    for i, text in enumerate(source.numbers):
        if 1 - 1e-4 < p[i] <= 1:  # here a double would lose digits of 1 - p
            p[i] = to_exact(text)
    weights = source.extra("weights", options.weights, options.weights_column)
    return independent.pmf(p, weights=weights, method=options.method)


def _credit(source: Source, options: argparse.Namespace) -> Array:
    p = to_floats(source.numbers)
    if options.n is not None and len(p) != 1:
        raise ValueError(f"with -n the names share one default probability, but {len(p)} were given")
    rho = None if options.rho is None else to_floats(Column([tidy(options.rho)], "--rho, number", [1]).numbers())[0]
    loading = source.extra("loading", options.loading and [options.loading], options.loading_column)
    shared: dict[str, Any] = {
        "n": options.n,
        "weights": source.extra("weights", options.weights, options.weights_column),
    }
    shared |= {} if options.tol is None else {"tol": options.tol}
    names = p if options.n is None else p[0]
    if options.df_market is None and options.df_name is None:
        return credit.gaussian_copula(names, rho, loading=loading, **shared)
    if rho is None:
        raise ValueError("--df-market and --df-name need --rho, not loadings")
    return credit.student_copula(names, rho, df_market=options.df_market, df_name=options.df_name, **shared)


COMMANDS: dict[str, Callable[[Source, argparse.Namespace], Array | Diagnostics]] = {
    "moments": _moments,
    "independent": _independent,
    "credit": _credit,
}
