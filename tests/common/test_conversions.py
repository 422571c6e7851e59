"""Arguments are converted exactly before any arithmetic, and a masked value is never used."""

import decimal
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pyarrow as pa
import pytest
from truth import composed, worst_relative

import waring
from waring import credit, events, independent, life, mixture


def test_a_coarse_decimal_context():
    with decimal.localcontext(prec=6):
        assert independent.pmf([Decimal("0.0000004")] * 1000)[0] == pytest.approx(0.99960007990936, rel=1e-12, abs=0)
        assert independent.pmf([Decimal("0.8765432109876")])[0] == 0.1234567890124
        assert independent.gradient([0.5], [Decimal("0.1"), Decimal("1234567.8")]).tolist() == [1234567.7]


def test_coarse_binary_contexts():
    with mpmath.workdps(50):
        p = [mpmath.mpf(2) / 3, gmpy2.mpfr("0.7", 200)]
    with mpmath.workdps(3), gmpy2.context(precision=10):
        assert worst_relative(independent.pmf(p), composed([Fraction(2, 3), Fraction(7, 10)])) < 1e-15


def test_narrow_types_among_objects():
    p = [np.float32(1e-8)] * 1000 + [Fraction(1, 2), np.float16(0.7), np.array(np.float32(0.6))]
    assert independent.pmf(p).sum() == pytest.approx(1, abs=1e-12)
    assert independent.gradient([0.5, 0.5], [np.uint8(3), np.uint8(1), Fraction(0)]).tolist() == [-1.5, -1.5]
    assert credit.Legs(0.1, 3.0).upfront(np.float32([0.5])).tolist() == [0.1 - 1.5]


@pytest.mark.parametrize("values", [[2**62, 2**62 + 1], [2**70, 2**70 + 1], np.array([2**63, 2**63 + 1], np.uint64)])
def test_steps_between_big_integers(values):
    assert independent.gradient([0.5], values).tolist() == [1]
    assert independent.gradient([0.5, 0], [*values, 0.5])[0] == 1


def test_a_level_nearer_to_one_than_a_double():
    assert waring.Distribution([1, 1e-30]).expected_shortfall(1 - Fraction(2, 10**30)) == pytest.approx(0.5)


@pytest.mark.parametrize("hidden", [np.ma.masked, np.ma.array(0.5, mask=True)])
@pytest.mark.parametrize("first", [1, 1.0, Fraction(1)])
@pytest.mark.parametrize(
    "call",
    [
        waring.pmf,
        waring.Distribution,
        events.pmf,
        independent.pmf,
        lambda p: independent.pmf([p, p]),
        lambda p: independent.pmf(np.fromiter(p, object)),
        lambda p: independent.gradient([0.5], p),
        lambda p: credit.gaussian_copula(p, 0.3),
        lambda p: credit.gaussian_copula([0.1, 0.2], p),
        lambda p: mixture.beta(3, p, 1),
        lambda p: life.survival(p, 0, 1),
    ],
)
def test_a_masked_element(call, first, hidden):
    with pytest.raises(ValueError, match=r"1\] is masked"):
        call([first, hidden])


@pytest.mark.parametrize(
    "call",
    [
        lambda: waring.pmf([1.0, 0.5], n=np.ma.array(1, mask=True)),
        lambda: waring.pmf([1.0, 0.5], uncertainty=np.ma.masked),
        lambda: waring.pmf(lambda k: np.ma.masked, 2),
        lambda: credit.gaussian_copula([0.1], np.ma.masked),
    ],
)
def test_a_masked_scalar(call):
    with pytest.raises(ValueError, match="is masked"):
        call()


@pytest.mark.parametrize("values", [[0.1, None, 0.3], [1, None, 0]])
def test_a_null_in_a_dictionary_encoded_column_is_refused(values):
    column = pa.chunked_array([pa.array(values).dictionary_encode()])
    for call in (
        independent.pmf,
        lambda p: credit.gaussian_copula(p, 0.3),
        lambda p: credit.Portfolio(p, [1] * 3, 0.2),
    ):
        with pytest.raises(ValueError, match=r"p\[1\] = nan"):
            call(column)
    with pytest.raises(ValueError, match=r"p\[1, 0\] = nan"):
        independent.pmf(pa.table({"a": column, "b": column}))


def test_a_dictionary_encoded_column_without_nulls_is_read():
    column = pa.chunked_array([pa.array([0.5, 0.25]).dictionary_encode(), pa.array([0.25]).dictionary_encode()])
    assert independent.pmf(column).tolist() == [9 / 32, 15 / 32, 7 / 32, 1 / 32]
