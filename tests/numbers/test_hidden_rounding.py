"""Numbers that are coarser than they look are refused, or answered within `tol`; exact ones are left alone."""

import array
import collections
import ctypes
import decimal
import functools
import math
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from truth import HAS_LONG_DOUBLE, binomial, exact, law_of, summed_error, ulps

import waring
from waring._common import batch, containers
from waring._numbers import precision


def whole(k):
    return int(k.unique_fmpz())


def fine(function, n):
    with mpmath.workprec(500):
        return law_of(
            [Fraction(*map(int, mpmath.libmp.to_rational(function(mpmath.mpf(k))._mpf_))) for k in range(n + 1)]
        )


def power(k):
    return mpmath.mpf(0.9) ** k / (1 + k)


def root(k):
    return mpmath.exp(-mpmath.sqrt(k)) / (1 + k)


ROUNDING_FORMULAS = {
    "an int from k": (lambda k: 0.9 ** whole(k) / (1 + k), power),
    "mpmath": (lambda k: 1 / (1 + k) * mpmath.exp(-mpmath.sqrt(k)), root),
    "gmpy2": (lambda k: 1 / (1 + k) * gmpy2.mpfr(0.9) ** whole(k), power),
    "SymPy": (lambda k: 1 / (1 + k) * sympy.Float(0.9) ** whole(k), power),
    "float32": (lambda k: np.float32(0.9 ** whole(k)) / (1 + k), power),
    "wrapped by hand": (lambda k: flint.arb(0.9 ** whole(k)) / (1 + k), power),
    "wrapped whole": (lambda k: flint.arb(0.9 ** whole(k) / (1 + whole(k))), power),
    "a table": (lambda k: [0.9**j for j in range(41)][whole(k)] / (1 + k), power),
    "text": (lambda k: 0.9 ** float(str(k)) / (1 + k), power),
    "at one k": (lambda k: (0.9**20 if k == 20 else 0.9**k) / (1 + k), power),
    "np.vectorize": (np.vectorize(lambda k: 0.9 ** whole(k) / (1 + k)), power),
    "np.where": (lambda k: np.where(k > 0, 0.9 ** whole(k) / (1 + k), 1), power),
    "a cache": (functools.cache(lambda k: 0.9 ** whole(k) / (1 + k)), power),
    "a loop": (lambda k: math.prod((0.9 * j / (j + 1) for j in range(1, whole(k) + 1)), start=k**0), power),
    "in steps": (lambda k: 0.9 ** (whole(k) // 2 * 2) * 0.9 ** (k - whole(k) // 2 * 2) / (1 + k), power),
    "float32 beside doubles": (lambda k: np.float32(0.9 ** whole(k)) * k**0 * (1 / (1 + whole(k))), power),
    "amplified": (lambda k: ((0.9 ** whole(k) + 1000) + 0 * k - 1000) / (1 + k), power),
}


@pytest.mark.parametrize("name", ROUNDING_FORMULAS)
def test_a_rounded_operand_that_changes_with_k(name):
    formula, truth = ROUNDING_FORMULAS[name]
    with pytest.raises(waring.PrecisionError, match="floats"):
        waring.pmf(formula, 40)
    lower, upper = waring.enclose(formula, 25)
    assert all(exact(a) <= mass <= exact(b) for a, mass, b in zip(lower, fine(truth, 25), upper, strict=True))
    assert summed_error(waring.pmf(formula, 4, tol=1e-5), fine(truth, 4)) < 1e-5


def test_operands_that_change_but_are_exact():
    uniform = [Fraction(1, 2**k * (k + 1)) for k in range(61)]
    for formula in (
        lambda k: 0.5 ** whole(k) / (1 + k),
        lambda k: flint.arb(2) ** -whole(k) / (1.0 + float(k)),
        lambda k: flint.fmpq(1, 2 ** whole(k)) / (1 + k),
        lambda k: flint.arb(1).rising(k) / flint.arb(2).rising(k) * 0.5**k,
    ):
        assert ulps(waring.pmf(formula, 60), law_of(uniform)) < 0.51


def test_exact_operands_down_to_underflow():
    expected = waring.pmf(lambda k: 0.5**k / (1 + k), 1000)
    np.testing.assert_allclose(waring.pmf(lambda k: 0.5 ** whole(k) / (1 + k), 1000), expected, rtol=1e-15)
    for step, n in [(1, 1100), (300, 4)]:
        with pytest.raises(waring.PrecisionError):
            waring.logpmf(lambda k, step=step: 0.5 ** (step * whole(k)) / (1 + k), n)


@pytest.mark.parametrize("edge", [3, 30, 59])
def test_the_constants_of_branches_are_exact(edge):
    def formula(k):
        return 0.3**k / (1 + k) if k < edge else 0.6**k / 2**k / (1 + k)

    assert ulps(waring.pmf(formula, 60), law_of([Fraction(0.3) ** k / (1 + k) for k in range(61)])) < 0.51


def test_a_formula_may_return_an_array_of_no_axes():
    for formula in (np.vectorize(lambda k: 1 / (1 + k)), lambda k: np.where(k > 0, 1 / (1 + k), 1)):
        assert set(waring.pmf(formula, 300)) == {1 / 301}


def test_an_exact_weight_just_below_one_is_kept():
    logs = waring.logpmf(lambda k: (1 - flint.fmpq(1, 10**15)) * flint.arb(0.5) ** whole(k), 125)
    assert logs[0] == pytest.approx(math.log(1e-15), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        lambda k: 0.1 * 0.5**k + 0.9 * 0.4**k,
        lambda k: 0.1 * flint.arb(0.5) ** whole(k) + 0.9 * flint.arb(0.4) ** whole(k),
    ],
)
def test_weights_that_miss_one_by_rounding(formula):
    law = [Fraction(0.1) * a + Fraction(0.9) * b for a, b in zip(binomial(125, 0.5), binomial(125, 0.4), strict=True)]
    lower, upper = waring.enclose(formula, 125)
    total = Fraction(0.1) + Fraction(0.9)
    for a, mass, b in zip(lower, law, upper, strict=True):
        assert exact(a) <= mass / total < mass <= exact(b) < mass * (1 + Fraction(1, 10**15))
    assert ulps(waring.pmf(formula, 125), law) < 1 and waring.diagnose(formula, 125).valid
    for logs in (waring.logpmf(formula, 125), waring.logpmf(lambda k: np.log(formula(k)), 125, from_log=True)):
        np.testing.assert_allclose(logs, [math.log(mass) for mass in law], rtol=1e-15)
    with pytest.raises(waring.InvalidMomentsError):
        waring.enclose(lambda k: 0.1 * 0.5**k + 0.91 * 0.4**k, 125)


def at_100_digits(convert):
    def call(x):
        with mpmath.workdps(100), gmpy2.context(precision=333), flint.ctx.workdps(100):
            return convert(x)

    return call


FINER_TYPES = {
    "Decimal": Decimal,
    "mpf": at_100_digits(mpmath.mpf),
    "mpfr": at_100_digits(lambda x: gmpy2.mpfr(x, 333)),
    "SymPy": lambda x: sympy.Float(x, 100),
    "arb": flint.arb,
    "np.savetxt": "{:.18e}".format,
    "%.30f": "{:.30f}".format,
    "%.10f": "{:.10f}".format,
    "%.10e": "{:.10e}".format,
    "%.10g": "{:.10g}".format,
    "round": lambda x: str(round(x, 10)),
    "a Decimal of %.10f": lambda x: Decimal(f"{x:.10f}"),
    "float32 by np.savetxt": lambda x: f"{np.float32(x):.18e}",
    "float32 as text": lambda x: str(np.float32(x)),
    "float32 by %.14f": lambda x: f"{np.float32(x):.14f}",
    "float32 by %.10g": lambda x: f"{np.float32(x):.10g}",
    "repr, padded": lambda x: Decimal(str(x)).quantize(Decimal("1e-25")),
    "round, padded": lambda x: Decimal(str(round(x, 8))).quantize(Decimal("1e-25")),
    "%.10e, padded": lambda x: f"{Decimal(f'{x:.10e}'):.30f}",
    "an mpf of repr": at_100_digits(lambda x: mpmath.mpf(str(x))),
    "an mpf of %.10f": at_100_digits(lambda x: mpmath.mpf(f"{x:.10f}")),
    "a SymPy Float of repr": lambda x: sympy.Float(str(x), 50),
    "an arb of repr": at_100_digits(lambda x: flint.arb(str(x))),
    "long double": np.longdouble,
}


@pytest.mark.parametrize("name", FINER_TYPES)
def test_rounded_numbers_in_a_finer_type(name):
    mu = [FINER_TYPES[name](1 / k) for k in range(1, 32)]
    with pytest.raises(waring.PrecisionError):
        waring.pmf(mu[:21])
    for n in (12, 30):
        lower, upper = waring.enclose(mu, n)
        assert all(exact(a) <= Fraction(1, n + 1) <= exact(b) for a, b in zip(lower, upper, strict=True))
    assert summed_error(waring.pmf(mu, 3, tol=1e-5), [Fraction(1, 4)] * 4) < 1e-5


@pytest.mark.parametrize(
    "texts",
    [
        ["1", "0.123456"],
        ["1", "0.50", "0.25"],
        ["1", "0.5", "0.33333"],
        *([f"{Decimal(p) ** k:f}" for k in range(n)] for p, n in [("0.3", 16), ("0.3", 20), ("0.3", 24), ("0.2", 20)]),
    ],
)
def test_short_decimals_of_no_format_stay_exact(texts):
    assert waring.exact_pmf(texts) == law_of([Fraction(text) for text in texts])


@pytest.mark.parametrize(
    ("convert", "n"), [("{:g}".format, 11), (lambda x: str(round(x, 8)), 13), ("{:.10g}".format, 17)]
)
def test_a_rounded_row_that_starts_with_exact_values(convert, n):
    texts = [convert(0.5**k) for k in range(n + 1)]
    with pytest.raises(waring.PrecisionError):
        waring.pmf(texts)
    lower, upper = waring.enclose(texts)
    assert all(exact(a) <= mass <= exact(b) for a, mass, b in zip(lower, binomial(n, 0.5), upper, strict=True))


@pytest.mark.parametrize("n", [17, 19, 30, 40])
@pytest.mark.parametrize("p", ["0.2", "0.5", "0.9"])
def test_exact_powers_in_a_fine_type_stay_fine(p, n):
    powers = [Decimal(f"{int(p[2]) ** k}e-{k}") for k in range(n + 1)]
    for convert in ("{:.60f}".format, lambda x: mpmath.mpf(str(x)), lambda x: sympy.Float(str(x), 60)):
        with mpmath.workdps(60):
            assert summed_error(waring.pmf(list(map(convert, powers))), binomial(n, Fraction(p))) < 1e-15


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")
def test_the_floats_behind_long_doubles():
    single, double, long = (1 / np.arange(1, 16, dtype=kind) for kind in (np.float32, float, np.longdouble))
    halves = 0.5 ** np.arange(15)
    for rows, kind in [([long, double, single], np.float32), ([double, long], np.float64), ([halves], np.longdouble)]:
        assert precision.coarsest_behind(batch.Rows(np.array(rows, np.longdouble))) is kind


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")
def test_long_doubles_made_from_float32():
    mu = (1 / np.arange(1, 13, dtype=np.float32)).astype(np.longdouble)
    for n in (6, 11):
        with pytest.raises(waring.PrecisionError):
            waring.pmf(mu, n)
    assert summed_error(waring.pmf(mu, 6, tol=1e-4), [Fraction(1, 7)] * 7) < 1e-4


def test_uncertainty_overrides_what_is_inferred():
    assert waring.pmf(["1.000000", "0.500000", "0.250000"], uncertainty=0).tolist() == [0.25, 0.5, 0.25]


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")
def test_true_long_doubles_keep_their_precision():
    assert summed_error(waring.pmf(1 / np.arange(1, 22, dtype=np.longdouble)), [Fraction(1, 21)] * 21) < 1e-9


def test_tiny_decimals():
    assert waring.exact_pmf(["1", "3e-1234"])[1] == Fraction(3, 10**1234)
    assert waring.pmf(["1", *["1e-99999"] * 200])[:2].tolist() == [1, 0]
    with pytest.raises(waring.LimitError, match="exponents"):
        waring.pmf(["1", *["1e-99999"] * 6000])


def table_of(library, columns):
    module = pytest.importorskip(library)
    return module.table(columns) if library == "pyarrow" else module.DataFrame(columns)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("first", [np.int64, np.float64])
def test_float32_columns_of_a_table(library, first):
    columns = {"m0": np.ones(2, first)} | {f"m{k}": np.full(2, 1 / (k + 1), np.float32) for k in range(1, 15)}
    with pytest.raises(waring.PrecisionError):
        waring.pmf(table_of(library, columns))
    assert np.abs(waring.pmf(table_of(library, columns), 3) - 0.25).sum() < 1e-4
    with pytest.raises(waring.PrecisionError):
        waring.pmf(table_of(library, columns | {"m1": np.full(2, 0.5)}))


def test_float32_fields_of_a_polars_struct():
    columns = {"m0": np.ones(2, int)} | {f"m{k}": np.full(2, 1 / (k + 1), np.float32) for k in range(1, 15)}
    records = table_of("polars", columns).to_struct()
    with pytest.raises(waring.PrecisionError):
        waring.pmf(records)
    assert np.abs(waring.pmf(records, 3) - 0.25).sum() < 1e-4


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_mixed_columns_are_widened_where_no_value_changes(library):
    columns = {"a": np.array([0, 1]), "b": np.float32([0.25, 0.5]), "c": np.array([0.5, 0.5])}
    assert containers.unrounded("p", table_of(library, columns)).dtype == float
    assert waring.independent.pmf(table_of(library, columns)).tolist() == [[3 / 8, 0.5, 1 / 8, 0], [0, 0.25, 0.5, 0.25]]
    huge = table_of(library, columns | {"a": np.array([0, 2**53 + 1])})
    assert int(containers.unrounded("values", huge)[1, 0]) == 2**53 + 1


def test_dask_collections():
    lazy, frames = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")
    masked = lazy.ma.masked_array(lazy.from_array(np.array([1, 0.5, 0.25])), [False, True, False])
    for function in (waring.pmf, waring.independent.pmf):
        for given in (masked, [masked]):
            with pytest.raises(ValueError, match="masked"):
                function(given)
    table = pd.DataFrame({"m0": [1]} | {f"m{k}": np.float32([1 / (k + 1)]) for k in range(1, 15)})
    with pytest.raises(waring.PrecisionError):
        waring.pmf(frames.from_pandas(table, 1))
    assert np.abs(waring.pmf(frames.from_pandas(table, 1), 3) - 0.25).sum() < 1e-4


@pytest.mark.parametrize(
    "container",
    [
        collections.deque,
        collections.UserList,
        lambda row: [collections.deque(row)],
        lambda row: array.array("f", row),
        lambda row: (ctypes.c_float * len(row))(*row),
        lambda row: [(ctypes.c_float * len(row))(*row)],
        lambda row: [array.array("f", row), [1.0] * len(row)],
        lambda row: [row[0], *map(np.array, row[1:])],
        lambda row: pd.Series(row, dtype=pd.SparseDtype(np.float32)),
    ],
)
def test_float32_in_other_containers(container):
    with pytest.raises(waring.PrecisionError):
        waring.pmf(container([1, *(np.float32(1 / k) for k in range(2, 16))]))


def test_the_callers_decimal_context_is_not_used():
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        assert waring.exact_pmf([1, Decimal("0.12345"), "1/99999"])[2] == Fraction(1, 99999)
