"""The band, the fused First, long doubles, dropped moments, subnormal numbers and float32, against exact arithmetic."""

import contextlib
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from truth import (
    HAS_LONG_DOUBLE,
    beta_moments,
    binomial,
    condition,
    exact,
    law_of,
    random_law,
    rounded,
    summed_error,
    urn_moments,
)
from truth import moments_of as exact_moments

import waring

pytestmark = pytest.mark.simd
U = 2.0**-53
RECURSIONS = ["wprime", "first", "symmetrical"]
needs_long_double = pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")


def law_of_floats(row, n=None):
    """The law that these very floats give, so that any difference from it is the kernel's rounding."""
    return law_of([exact(x) for x in np.trim_zeros(row, "b")], len(row) - 1 if n is None else n)


def powers(n, means):
    return (np.array(means)[:, None] / n) ** np.arange(n + 1)


@pytest.mark.parametrize("n", [81, *range(88, 106), 125, 127, 128, 129, 160, 200])
def test_the_band_rounds_four_times_at_any_n(n):
    for mu in powers(n, [1e-3, 1.25, 5]).tolist() + [beta_moments(n, 3, 8 * n), urn_moments(n, 40, 30 * n)]:
        row = rounded(mu)
        law = waring.pmf(row)
        assert summed_error(law, law_of_floats(row)) <= 5 * U * condition(row)
        np.testing.assert_array_equal(waring.pmf(row, complement=True), law[::-1])


@pytest.mark.parametrize("n", [125, 250, 700])
def test_a_mean_of_seven_is_answered_within_the_tolerance(n):
    rows = powers(n, np.linspace(6.3, 7, 11))
    laws = waring.pmf(rows)
    assert summed_error(laws[-1], binomial(n, Fraction(7, n))) < 1e-9
    assert summed_error(laws[0], law_of_floats(rows[0])) < 1e-9


@pytest.mark.parametrize("n", [40, 125, 300])
def test_a_tolerance_just_above_the_inputs_error_is_met(n):
    row = powers(n, [6])[0]
    allowed = 2 * U * condition(row)
    assert summed_error(waring.pmf(row, tol=1.02 * allowed), law_of_floats(row)) <= 0.02 * allowed
    with pytest.raises(waring.PrecisionError):
        waring.pmf(row, tol=0.98 * allowed)


@pytest.mark.parametrize("method", ["auto", "wprime", "first", "symmetrical"])
@pytest.mark.parametrize(("n", "mean"), [(60, 1e-4), (125, 0.1), (250, 1.25), (500, 1.25)])
def test_tails_keep_their_digits_down_to_the_subnormal_moments(method, n, mean):
    rows = powers(n, np.linspace(0.9, 1, 9) * mean)
    assert (rows[0] < 2.0**-1022).any()
    laws = waring.pmf(rows, method=method)
    for i in (0, 8):  # one in the lanes, and one left over
        truth = rounded(law_of_floats(rows[i]))
        np.testing.assert_allclose(laws[i], truth, rtol=1e-11, atol=2.0**-1073)


def test_laws_of_any_shape():
    rng = np.random.default_rng(12)
    answered = 0
    for _ in range(40):
        law = random_law(rng, int(rng.integers(90, 140)))
        rows = np.tile(rounded(exact_moments(law)), (9, 1))
        with contextlib.suppress(waring.PrecisionError):
            assert summed_error(waring.pmf(rows)[0], law) <= 1e-9
            answered += 1
    assert answered >= 10


@pytest.mark.parametrize("given", [12, 25, 40])
def test_missing_moments_are_paid_for(given):
    n, p = 256, Fraction(1, 256)
    row = rounded([p**k for k in range(given)])
    error = summed_error(law_of_floats(row, n), binomial(n, p))
    assert summed_error(waring.pmf(row, n=n, tol=1e-3), binomial(n, p)) <= 1e-3
    with pytest.raises(waring.PrecisionError):
        waring.pmf(row, n=n, tol=error / 2)


@pytest.mark.parametrize("n", [2, 7, 10, 30, 125])
@pytest.mark.parametrize("fault", [np.nan, np.inf, -0.1, 1.5])
def test_a_bad_moment_spoils_its_own_row_in_any_lane(n, fault):
    good = powers(n, np.linspace(0.5, 1, 19))
    laws = waring.pmf(good)
    for row in range(19):
        rows = good.copy()
        rows[row, row * 7 % (n + 1)] = fault
        computed = np.empty_like(rows)
        with pytest.raises(waring.InvalidMomentsError, match=f"row {row}, the only bad row"):
            waring.pmf(rows, out=computed)
        assert np.isnan(computed[row]).all()
        np.testing.assert_array_equal(np.delete(computed, row, 0), np.delete(laws, row, 0))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("n", [2, 10, 30])
def test_the_last_rows_of_a_batch_of_any_size(n, dtype):
    """They share the lanes with rows that are done, and must leave a refused row before them as it is."""
    good = powers(n, np.linspace(0.5, 1, 25)).astype(dtype)
    expected = np.array([waring.pmf(row) for row in good])
    for size in range(2, len(good) + 1):
        np.testing.assert_array_equal(waring.pmf(good[:size]), expected[:size])
        for bad in {max(size - 9, 0), size // 2, size - 2, size - 1}:
            rows, laws = good[:size].copy(), np.empty((size, n + 1))
            rows[bad, 1] = 2
            with pytest.raises(waring.InvalidMomentsError, match=f"row {bad}, the only bad row"):
                waring.pmf(rows, out=laws)
            assert np.isnan(laws[bad]).all()
            np.testing.assert_array_equal(np.delete(laws, bad, 0), np.delete(expected[:size], bad, 0))


@pytest.mark.parametrize("n", [5, 30, 125])
def test_moments_of_no_law_are_refused_on_every_path(n):
    rows = powers(n, [1.0] * 9)
    rows[3, 2:] *= 1e-3  # the variance is then negative
    rows[3, 1] *= 2
    with pytest.raises(waring.InvalidMomentsError, match="row 3"):
        waring.pmf(rows)


@pytest.mark.parametrize("n", [1, 3, 10, 30, 125, 500])
def test_float32_rows_are_read_exactly(n):
    rows = powers(n, np.linspace(0.05, 0.1, 19)).astype(np.float32)
    laws = waring.pmf(rows)
    assert laws.dtype == np.float64
    for i in (0, 9, 18):
        assert summed_error(laws[i], law_of_floats(rows[i])) < 1e-14
    with pytest.raises(waring.PrecisionError):
        waring.pmf(rows, tol=1e-10)


def test_a_trace_of_negative_mass_counts_the_same_in_a_batch():
    n, tol = 256, 1e-2
    row = powers(n, [4])[0].astype(np.float32)
    assert waring.pmf(row, check=False).min() * (n + 1) < -tol  # so the lowest entry alone would overstate it
    in_batch = waring.pmf(np.tile(row, (8, 1)), method="wprime", tol=tol)[0]
    np.testing.assert_array_equal(in_batch, waring.pmf(row, method="wprime", tol=tol))


@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("check", [False, True])
def test_each_short_size_in_the_lanes(complement, check):
    for n in range(1, 33):
        rows = powers(n, np.linspace(0.05, 0.3, 9) * min(n, 16))
        laws = waring.pmf(rows, complement=complement, check=check)
        for row, law in zip(rows, laws[:, ::-1] if complement else laws, strict=True):
            assert summed_error(law, law_of_floats(row)) <= (n + 4) * U * condition(row)


@pytest.mark.parametrize("n", range(1, 33))
def test_each_short_size_agrees_with_one_row_and_checks_every_moment(n):
    rows = powers(n, np.linspace(0.05, 0.3, 17) * min(n, 16))
    np.testing.assert_array_equal(waring.pmf(rows), [waring.pmf(row) for row in rows])
    for j in range(n + 1):
        spoiled = rows.copy()
        spoiled[j % 16, j] = 2 * spoiled[j % 16, max(j - 1, 0)]
        with pytest.raises(waring.InvalidMomentsError, match=f"row {j % 16}, the only bad row"):
            waring.pmf(spoiled)


@pytest.mark.parametrize("method", ["auto", *RECURSIONS])
@pytest.mark.parametrize("n", [5, 10, 30, 31, 80, 125])
def test_a_tail_of_negative_zeros_is_a_tail_of_zeros(n, method):
    """An urn's moments as a running product end in 0.0, -0.0, 0.0, ..., since its factors turn negative."""
    marked, drawn = np.arange(17)[:, None] % 4, np.arange(n)
    rows = np.insert(np.cumprod((marked - drawn) / (5 * n - drawn), axis=1), 0, 1, axis=1)
    assert np.signbit(rows).any(axis=1).all()
    laws = waring.pmf(rows, method=method)
    np.testing.assert_array_equal(laws, [waring.pmf(row, method=method) for row in rows])
    for row, law in zip(rows, laws, strict=True):
        assert summed_error(law, law_of_floats(row)) <= (2 * n + 4) * U * condition(row)


@pytest.mark.parametrize(("n", "tail"), [(100, 1e-30 * 0.5 ** np.arange(101)), (633, 4.2e-322)])
def test_moments_that_level_off_keep_the_digits_of_wprime(n, tail):
    row = 1e-3 ** np.arange(n + 1) + tail
    np.testing.assert_array_equal(waring.pmf(row), waring.pmf(row, method="wprime"))


@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("n", [81, 125, 250, 640])
def test_rows_that_level_off_do_not_depend_on_their_batch(n, complement):
    """Whole groups of them share the lanes. Here they are mixed with rows for the band, and with a bad one."""
    rows = powers(n, np.linspace(0.5, 7, 45))
    rows[:35, 1:] += 1.6**-n * 0.3 ** np.arange(1, n + 1) if n < 640 else 1e-306
    rows[10] = powers(n, [1])[0]
    rows[20, 3] = np.nan
    laws = np.empty_like(rows)
    with pytest.raises(waring.InvalidMomentsError, match="row 20, the only bad row"):
        waring.pmf(rows, complement=complement, out=laws)
    for i in np.delete(np.arange(len(rows)), 20):
        np.testing.assert_array_equal(laws[i], waring.pmf(rows[i], complement=complement))


@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
@pytest.mark.parametrize("n", [1, 6, 7, 13, 14, 15, 27, 28, 29, 125, 171, 640])
def test_the_fused_first_stays_within_its_bound(n, dtype):
    """171! is the first factorial past the doubles, and 640 events are the most that the fast paths take."""
    rows = powers(n, np.linspace(0.9, 1, 9) * min(n / 4, 3)).astype(dtype)
    rows[:, 1:] *= 1 - np.finfo(dtype).eps  # so that long doubles fill their digits
    law = law_of_floats(rows[0])
    allowed = (2 * n + 4) * np.finfo(dtype).eps / 2 * float(condition([exact(moment) for moment in rows[0]]))
    for method in ("first", "symmetrical"):
        in_batch = waring.pmf(rows, method=method)[0]
        assert summed_error(in_batch, law) <= allowed
        np.testing.assert_array_equal(waring.pmf(rows[0], method=method), in_batch)


@needs_long_double
@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize("n", [641, 1000, 2500])
def test_first_in_long_doubles_past_the_range_of_doubles(n, check):
    bits = 10  # p = 2^-10, so the moments are exact
    row = np.ldexp(np.longdouble(1), -bits * np.arange(n + 1))
    law = waring.pmf(row, method="first", check=check)
    for k in (0, 1, 7, 100, 640, min(n, 1000)):
        truth = Fraction(comb(n, k) * (2**bits - 1) ** (n - k), 2 ** (bits * n))
        assert abs(exact(law[k]) / truth - 1) < 1e-14


@pytest.mark.parametrize("method", RECURSIONS)
@pytest.mark.parametrize("n", [20, 125, 200])
def test_a_tiny_chance_that_all_occur_keeps_its_digits(method, n):
    """Laws with mass at N = n have moments that level off, and a triangle whose entries nearly all cancel."""
    rare, all_occur = Fraction(1, 4 * n), Fraction(1, 3**n)
    law = [(1 - all_occur) * mass for mass in binomial(n, rare)]
    law[n] += all_occur
    rows = np.tile(rounded([(1 - all_occur) * rare**k + all_occur for k in range(n + 1)]), (9, 1))
    computed = waring.pmf(rows, method=method, precision="double", tol=1e-12)[0]
    assert summed_error(computed, law) <= 1e-12
    assert computed[n] == pytest.approx(float(law[n]), rel=1e-14, abs=0)


@needs_long_double
@pytest.mark.parametrize(("method", "roundings"), [("wprime", 1), ("first", 2), ("symmetrical", 2)])
@pytest.mark.parametrize("n", [4, 10, 30, 125])
def test_long_doubles_are_accepted_down_to_their_bound_and_no_further(method, roundings, n):
    mu = urn_moments(n, 3 * n, 8 * n * n)
    rows, kappa, u = np.tile(rounded(mu, np.longdouble), (3, 1)), float(condition(mu)), np.finfo(np.longdouble).eps / 2
    input_error = float(2 * u * (kappa - 1))
    bound = input_error + float((roundings * n + 4) * u * kappa)
    options = {"method": method, "precision": "longdouble"}
    laws = waring.pmf(rows, tol=1.001 * bound, **options)
    assert summed_error(laws[-1], law_of(mu)) <= bound
    assert laws[-1, n] > 0  # no moment was dropped
    with pytest.raises(waring.PrecisionError):
        waring.pmf(rows, tol=input_error, **options)


@needs_long_double
@pytest.mark.parametrize("method", RECURSIONS)
def test_long_doubles_are_checked_in_every_row(method):
    good = np.linspace(0.01, 0.02, 5, dtype=np.longdouble)[:, None] ** np.arange(11) / 3
    good[:, 0] = 1
    for place, fault in [(0, 0.5), (1, 1.5), (4, np.nan), (5, 0.1), (10, -1e-30), (10, np.inf), (1, 0.9)]:
        rows = good.copy()
        rows[3, place] = fault
        with pytest.raises(waring.InvalidMomentsError, match="row 3"):
            waring.pmf(rows, method=method)


@needs_long_double
@pytest.mark.parametrize("method", RECURSIONS)
@pytest.mark.parametrize("n", [250, 500, 640, 641])
def test_a_named_method_drops_moments_before_it_moves_to_long_doubles(method, n):
    p = Fraction(7, n)
    row = rounded([p**k for k in range(n + 1)])
    with pytest.raises(waring.PrecisionError):
        waring.pmf(row, method=method, precision="double")
    law = waring.pmf(row, method=method)
    assert summed_error(law, binomial(n, p)) <= 1e-9
    assert 40 < np.flatnonzero(law)[-1] < 125
    np.testing.assert_array_equal(waring.pmf(row, method=method, complement=True), law[::-1])


@needs_long_double
@pytest.mark.parametrize("method", RECURSIONS)
def test_no_moment_is_dropped_while_a_far_tail_counts(method):
    """The chance that all occur is far too small to show in the early moments, but it doubles κ."""
    n, p, all_occur = 125, Fraction(6, 125), Fraction(10**5, 3**125)
    law = [(1 - all_occur) * mass for mass in binomial(n, p)]
    law[n] += all_occur
    row = rounded([(1 - all_occur) * p**k + all_occur for k in range(n + 1)])
    with pytest.raises(waring.PrecisionError):
        waring.pmf(row, method=method, precision="double")
    computed = waring.pmf(row, method=method)
    assert summed_error(computed, law) <= 1e-9
    assert computed[n] == pytest.approx(float(law[n]), rel=1e-14, abs=0)
