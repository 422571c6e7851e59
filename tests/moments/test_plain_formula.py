"""The short cut for formulas gives the full path's answer, or declines."""

import math
from fractions import Fraction

import flint
import numpy as np
import pytest
from truth import binomial, law_of, ulps

import waring
from waring._moments import Input, bits_needed, checked_options, plain_formula
from waring._numbers import balls, packing


def short_cut(formula, n, **options):
    return plain_formula.at_once(Input(formula, n, checked_options(**options)))


@pytest.mark.simd
@pytest.mark.parametrize("n", [1, 2, 13, 14, 30, 60, 125, 200])
@pytest.mark.parametrize("power", [1, 5, 40])
def test_each_entry_is_right_to_its_last_place(n, power):
    moments = [(1 + Fraction(0.8) * k) ** -power for k in range(n + 1)]
    law = law_of([Fraction(round(mu * 2**1500), 2**1500) for mu in moments])  # their own denominators are too long
    assert ulps(short_cut(lambda k: (1 + 0.8 * k) ** -power, n), law) < 0.51
    assert ulps(short_cut(lambda k: (1 + 0.8 * k) ** -power, n, complement=True), law[::-1]) < 0.51


def test_rows_that_need_more_bits_get_them():
    p = np.array([0.5, 0.85, 0.99, 1.0])  # the last entry is large, so the first attempts are too coarse
    for law, one in zip(short_cut(lambda k: p**k, 125), p, strict=True):
        assert ulps(law, binomial(125, Fraction(one))) < 0.51


def without_a_radius(k):
    """1 / (1 + k), after a cancellation of 95 bits that its radius no longer shows."""
    return ((2.0**95 + 1 / (1 + k)) - 2.0**95).mid()


@pytest.mark.parametrize(
    "formula",
    [
        pytest.param(without_a_radius, id="at every k"),
        pytest.param(lambda k: without_a_radius(k) if k < 30 else 1 / (1 + k), id="in one branch"),
    ],
)
def test_a_formula_that_drops_its_radius_keeps_its_spare_bits(formula):
    assert ulps(short_cut(formula, 30), [Fraction(1, 31)] * 31) < 0.51


def test_a_usual_formula_is_evaluated_once_and_at_fewer_bits():
    precisions = []
    short_cut(lambda k: precisions.append(flint.ctx.prec) or (1 + 0.8 * k) ** -4.3, 125)
    assert len(precisions) < 135
    assert max(precisions[-125:]) < bits_needed.first_bits(125)


def test_a_call_with_out_takes_the_short_cut_too():
    calls = []

    def formula(k):
        calls.append(flint.ctx.prec)
        return (1 + 0.8 * k) ** -4.3

    law, calls_without_out = waring.pmf(formula, 125), calls.copy()
    calls.clear()
    out = np.empty(252)[::2]
    assert waring.pmf(formula, 125, out=out) is out
    assert calls == calls_without_out
    np.testing.assert_array_equal(out, law)
    with pytest.raises(TypeError, match="dtype float64"):
        waring.pmf(formula, 125, out=np.empty(126, np.float32))


def test_a_table():
    table = short_cut(lambda k: [1 / (1 + k), 0.5**k], 20, table=True)
    for m in range(21):
        assert table[0, m].tolist() == [1 / (m + 1)] * (m + 1) + [0] * (20 - m)
        assert table[1, m].tolist() == [math.comb(m, k) / 2**m for k in range(21)]


def test_only_the_rows_whose_weights_miss_one_are_scaled():
    first, second = np.array([0.1, 0.25]), np.array([0.9, 0.75])
    laws = short_cut(lambda k: first * 0.5**k + second * 0.25**k, 60)
    for law, a, b in zip(laws, map(Fraction, first), map(Fraction, second), strict=True):
        mixed = [(a * x + b * y) / (a + b) for x, y in zip(binomial(60, 0.5), binomial(60, 0.25), strict=True)]
        assert ulps(law, mixed) < 0.51


@pytest.mark.parametrize(
    "formula",
    [
        pytest.param(lambda k: math.exp(-k), id="floats"),
        pytest.param(lambda k: 0.5 if k == 1 else 0.5**k, id="one float"),
        pytest.param(lambda k: math.exp(-k) / (1 + k), id="a float mixed in"),
        pytest.param(lambda k: flint.arb("0.5 +/- 1e-40") ** k, id="a wide ball"),
        pytest.param(lambda k: 0.5**k + (32 if k == 3 else 0), id="a moment that would wrap around"),
        pytest.param(lambda k: 0.5**k - (6 if k == 3 else 0), id="a moment that would cancel the offset"),
        pytest.param(lambda k: 0.5 ** (k * k), id="a negative probability"),
        pytest.param(lambda k: 0.5**k / (k != 3), id="an exception"),
        pytest.param(lambda k: next(iter([])) if k == 3 else 0.5**k, id="StopIteration"),
        pytest.param(lambda k: 0.5**k * (k - 3) / (k - 3), id="NaN"),
    ],
)
def test_it_declines(formula):
    before = flint.ctx.prec
    assert short_cut(formula, 20) is None
    assert flint.ctx.prec == before


def test_a_stop_iteration_from_a_formula_is_not_taken_for_its_end():
    with pytest.raises(StopIteration):
        waring.pmf(lambda k: next(iter([])) if k == 3 else 0.5**k, 20)


def test_packing_keeps_each_number_in_its_own_slot():
    with balls.precision(200) as module:
        ratios = [Fraction(1), Fraction(1, 3), Fraction(1, 3**400), Fraction(0), Fraction(-1, 7**90), Fraction(-1, 3)]
        packed = packing.packed(module, [flint.arb(x.numerator) / x.denominator for x in ratios], 192, 160)
        assert flint.ctx.prec == 200
    for k, ratio in enumerate(ratios):
        slot = int.from_bytes(packed[24 * k : 24 * (k + 1)], "little")
        assert abs(slot - (ratio + packing.OFFSET) * 2**160) < 2
