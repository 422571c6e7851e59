"""The subcommands: from numbers as text to a law."""

import argparse
import decimal
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import credit, independent
from .._common import Array, checks, limits
from .._moments import Diagnostics, diagnose, input_error, pmf
from .._numbers import EXACT, log2
from .band import Band
from .law import Law, in_common_unit
from .reader import Column, Source, from_words, to_exact, to_numbers


def _main_column(source: Source, options: argparse.Namespace) -> Column:
    """The moments or the probabilities."""
    if options.numbers:
        column = from_words(options.numbers, "argument", decimal=options.decimal)
    else:
        column = source.shares(source.sheet.column(options.column), is_main=True)
    source.columns |= {"mu": column, "p": column}
    return column


def _weights(source: Source, options: argparse.Namespace) -> Array | None:
    if options.weights is not None:
        source.columns["weights"] = from_words(options.weights, "--weights, number", decimal=options.decimal)
        return source.columns["weights"].amounts()
    if options.weights_column is not None:
        source.columns["weights"] = source.sheet.column(options.weights_column)
        return source.amounts(source.columns["weights"], is_strict=False)
    return None


def _loadings(source: Source, options: argparse.Namespace) -> Array | None:
    if options.loading is not None:
        source.columns["loading"] = from_words([options.loading], "--loading, number")
    elif options.loading_column is not None:
        source.columns["loading"] = source.shares(source.sheet.column(options.loading_column))
    else:
        return None
    return source.columns["loading"].floats()


def _last_digit(text: str, from_log: bool) -> float:
    """log2 of the change in a moment for one unit in the last digit of its text. Integers and ratios have none."""
    if "." not in text and "e" not in text:
        return EXACT
    unit = int(decimal.Decimal(text).as_tuple().exponent) * math.log2(10)
    return unit + float(text) / math.log(2) if from_log else unit


def _short_decimals(texts: list[str], options: argparse.Namespace) -> str | None:
    """A warning, if the last digits of decimals that were taken as exact could move the law by more than tol."""
    if options.uncertainty is not None:
        return None
    n = len(texts) - 1 if options.n is None else options.n
    texts, allowed = texts[: n + 1], math.log2(options.tol)
    units = [EXACT, *(_last_digit(text, options.from_log) for text in texts[1:])]
    moves = input_error.log_weights(n, len(texts)) + units
    # To ask the library which decimals it took as exact is to read them again, so first see if it could matter.
    if not np.logaddexp2.reduce(moves) > allowed:
        return None
    moved = float(np.logaddexp2.reduce(moves[to_numbers(texts).log_errors == EXACT], initial=EXACT))
    if not moved > allowed:
        return None
    return (
        f"warning: the short decimals were taken as exact, but one unit in their last digits could move the law by "
        f"{log2.power_text(moved)}, more than tol = {options.tol:g}. If they are rounded, give more digits or "
        "--uncertainty; if they are exact, --uncertainty 0 says so."
    )


def _moments(source: Source, options: argparse.Namespace) -> Law | Diagnostics:
    mu = _main_column(source, options).numbers()
    shared = {name: getattr(options, name) for name in ("n", "complement", "from_log", "uncertainty", "tol")}
    result: Law | Diagnostics
    if options.diagnose:
        result = diagnose(mu, **shared)
    else:
        result = Law(pmf(mu, method=options.method, precision=options.precision, **shared))
    if warning := _short_decimals(mu, options):
        source.notes.append(warning)
    return result


def _bounds(source: Source, options: argparse.Namespace) -> Band:
    from .. import bounds  # it loads FLINT, which the other commands may not need

    mu = _main_column(source, options).numbers()
    n = checks.events(len(mu) - 1 if options.n is None else options.n, limits.REPEATED_EVENTS)
    if options.n is None:
        source.notes.append(f"warning: without -n there are only {n} events, one for each moment after the first")
    shared = {name: getattr(options, name) for name in ("mixture", "complement", "uncertainty", "tol")}
    if options.levels is None:
        lower, upper = bounds.at_least(mu, n, np.arange(n + 1), **shared)
        return Band("k", list(range(n + 1)), {"lower": lower, "upper": upper})
    ends = {}
    for name, bound in {"quantile": bounds.ppf, "expected_shortfall": bounds.expected_shortfall}.items():
        ends[f"{name}_lower"], ends[f"{name}_upper"] = bound(mu, n, options.exact_levels, **shared)
    return Band("level", options.levels, ends)


def _probabilities(column: Column) -> Array:
    """Doubles, but exact fractions so near to 1 that a double would lose digits of 1 - p."""
    p = column.floats()
    near = np.flatnonzero((p > 1 - 1e-4) & (p <= 1))
    exact = list(map(functools.cache(to_exact), column[near].numbers()))
    if all(value == 1 for value in exact):
        return p
    p = p.astype(object)
    p[near] = exact
    return p


def _independent(source: Source, options: argparse.Namespace) -> Law:
    p = _probabilities(_main_column(source, options))
    weights = _weights(source, options)
    return in_common_unit(
        lambda units: independent.pmf(p, weights=units, method=options.method), weights, limits.EVENTS
    )


def _credit(source: Source, options: argparse.Namespace) -> Law:
    p = _main_column(source, options).floats()
    if options.n is not None and len(p) != 1:
        raise ValueError(f"with -n the names share one default probability, but {len(p)} were given")
    rho = None if options.rho is None else from_words([options.rho], "--rho, number", may_be_list=False).floats()[0]
    loading = _loadings(source, options)
    weights = _weights(source, options)
    shared: dict[str, Any] = {"n": options.n} | ({} if options.tol is None else {"tol": options.tol})
    if options.df_market is None and options.df_name is None:
        copula = functools.partial(credit.gaussian_copula, loading=loading)
    elif rho is None:
        raise ValueError("--df-market and --df-name need --rho, not loadings")
    else:
        copula = functools.partial(credit.student_copula, df_market=options.df_market, df_name=options.df_name)
    names = p if options.n is None else p[0]
    return in_common_unit(lambda units: copula(names, rho, weights=units, **shared), weights, limits.REPEATED_EVENTS)


COMMANDS: dict[str, Callable[[Source, argparse.Namespace], Law | Band | Diagnostics]] = {
    "moments": _moments,
    "bounds": _bounds,
    "independent": _independent,
    "credit": _credit,
}
