"""Numbers that are coarser than they look are refused, or answered within `tol`; exact ones are left alone."""

import array
import collections
import decimal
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


def test_weights_that_miss_one_by_rounding():
    def formula(k):
        return 0.1 * 0.5**k + 0.9 * 0.4**k

    law = [Fraction(0.1) * a + Fraction(0.9) * b for a, b in zip(binomial(125, 0.5), binomial(125, 0.4), strict=True)]
    lower, upper = waring.enclose(formula, 125)
    for a, mass, b in zip(lower, law, upper, strict=True):
        assert exact(a) <= mass / sum(law) < mass <= exact(b) < mass * (1 + Fraction(1, 10**15))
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
        [f"{Decimal('0.3') ** k:f}" for k in range(20)],
    ],
)
def test_short_decimals_of_no_format_stay_exact(texts):
    assert waring.exact_pmf(texts) == law_of([Fraction(text) for text in texts])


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


@pytest.mark.parametrize(
    "container",
    [
        collections.deque,
        collections.UserList,
        lambda row: [collections.deque(row)],
        lambda row: array.array("f", row),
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
