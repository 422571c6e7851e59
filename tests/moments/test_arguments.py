"""The forms that arguments may take, and the errors for those they may not."""

import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from truth import binomial, law_of, moments_of, random_law, rounded, summed_error, ulps

import waring

BATCH = np.linspace(0.01, 0.2, 24).reshape(2, 3, 4, 1) ** np.arange(9)
ROWS = BATCH.reshape(24, 9)


def unaligned(array):
    copy = np.ndarray(array.shape, array.dtype, bytearray(array.nbytes + 1), offset=1)
    copy[...] = array
    return copy


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backwards": lambda a: a[::-1, ..., ::-1].copy()[::-1, ..., ::-1],
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
}
FORMS = {
    **LAYOUTS,
    "read-only": read_only,
    "list": lambda a: a.tolist(),
    "tuple of arrays": tuple,
    "unmasked": np.ma.array,
}


@pytest.mark.simd
@pytest.mark.parametrize("function", [waring.pmf, waring.table])
@pytest.mark.parametrize("form", FORMS)
def test_any_layout_gives_the_same_bits(function, form):
    expected = np.array([function(row) for row in ROWS])
    given = FORMS[form](BATCH)
    result = function(given)
    assert type(result) is np.ndarray
    np.testing.assert_array_equal(result, expected.reshape(2, 3, 4, *expected.shape[1:]))
    np.testing.assert_array_equal(given, BATCH)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_out_of_any_layout(layout):
    out = LAYOUTS[layout](np.zeros_like(BATCH))
    assert waring.pmf(BATCH, out=out) is out
    np.testing.assert_array_equal(out, waring.pmf(BATCH))


def test_pandas():
    expected = waring.pmf(ROWS)
    frame = pd.DataFrame(ROWS)
    np.testing.assert_array_equal(waring.pmf(frame), expected)
    np.testing.assert_array_equal(waring.pmf(frame.astype({0: int})), expected)
    np.testing.assert_array_equal(waring.pmf(frame.astype("Float64")), expected)
    np.testing.assert_array_equal(waring.pmf(pd.Series(ROWS[3], index=range(9, 0, -1))), expected[3])


@pytest.mark.parametrize(
    "mixed",
    [
        lambda row: [1.0, *row.astype(np.float32)[1:]],
        lambda row: [*row[:2], *row.astype(np.float32)[2:]],
        lambda row: [row, row.astype(np.float32)],
        lambda row: pd.DataFrame([row]).astype({2: np.float32}),
        lambda row: pd.Series(row, dtype="Float32"),
    ],
)
def test_float32_among_doubles_keeps_its_error(mixed):
    with pytest.raises(waring.PrecisionError):
        waring.pmf(mixed(ROWS[-1]), tol=1e-9)
    assert summed_error(np.ravel(waring.pmf(mixed(ROWS[-1])))[-9:], binomial(8, 0.2)) < 1e-5


@pytest.mark.parametrize(("dtype", "tol"), [(np.float16, 1e-2), (np.float32, 1e-4), (">f4", 1e-4)])
def test_narrow_floats(dtype, tol):
    law = waring.pmf((0.1 ** np.arange(5)).astype(dtype))
    assert law.dtype == np.float64
    assert summed_error(law, binomial(4, 0.1)) < tol


def test_smaller_n_ignores_the_later_moments():
    mu = np.append(ROWS[5], [np.nan, 7])
    np.testing.assert_array_equal(waring.pmf(mu, np.int64(4)), waring.pmf(ROWS[5, :5]))
    np.testing.assert_array_equal(waring.pmf(ROWS, 4), waring.pmf(ROWS[:, :5].copy()))


def test_no_events_and_no_rows():
    assert waring.pmf([1]).tolist() == waring.pmf([1.0]).tolist() == waring.moments([1]).tolist() == [1]
    assert waring.table([1.0]).tolist() == [[1]]
    assert waring.pmf(np.empty((0, 3, 5))).shape == waring.moments(np.empty((0, 3, 5))).shape == (0, 3, 5)
    assert waring.table(np.empty((0, 5)), workers=2).shape == (0, 5, 5)


@pytest.mark.simd
@pytest.mark.parametrize("workers", [2, 3, -1])
def test_workers_change_nothing(workers):
    mu = np.random.default_rng(5).uniform(0.005, 0.05, (5001, 1)) ** np.arange(126)
    np.testing.assert_array_equal(waring.pmf(mu, workers=workers), waring.pmf(mu))
    mu[[4500, 70, 2300]] = 0.5 ** np.arange(126)
    out = np.zeros_like(mu)
    with pytest.raises(waring.PrecisionError, match="row 70, the first of 3 bad rows among 5001"):
        waring.pmf(mu, out=out, workers=workers)
    assert np.flatnonzero(np.isnan(out).any(axis=1)).tolist() == [70, 2300, 4500]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_memory_does_not_grow_with_the_batch(dtype):
    mu = np.asfortranarray(np.broadcast_to(0.01 ** np.arange(31), (200, 200, 31)), dtype)
    out = np.empty(mu.shape)
    tracemalloc.start()
    waring.pmf(mu, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 20


BAD_MOMENTS = [
    ([1, np.nan, 0.1], r"mu\[1\] = nan.*finite"),
    ([1, 0.5, np.inf], r"mu\[2\] = inf.*finite"),
    ([1, 0.5, -np.inf], r"mu\[2\] = -inf.*finite"),
    ([0.5, 0.25], r"mu\[0\] = 0.5.*μ_0 = 1.*missing"),
    ([1 - 1e-12, 0.25], r"μ_0 = 1; divide"),
    ([1, 1.5, 0.2], r"mu\[1\] = 1.5 is out of range"),
    ([1, 0.01, -1e-12], r"mu\[2\] = -1e-12 is out of range"),
    ([1, 0.2, 0.3], r"mu\[2\] = 0.3 is above mu\[1\] = 0.2"),
    ([1, 1e-20, 2e-20], r"never rise"),
    ([1, 0.5, 0, 0], r"impossible.*P\[N = 0\] = -0.5"),
    ([1, 0.9, *[0.5] * 80], r"impossible.*0 of the first 2"),
]


@pytest.mark.simd
@pytest.mark.parametrize("function", [waring.pmf, waring.table])
@pytest.mark.parametrize(("mu", "message"), BAD_MOMENTS)
def test_bad_moments(function, mu, message):
    for dtype in (np.float64, np.longdouble):
        with pytest.raises(waring.InvalidMomentsError, match=message if dtype is np.float64 else None):
            function(np.array(mu, dtype))


@pytest.mark.simd
@pytest.mark.parametrize("fault", [np.nan, np.inf, -1e-3, 1.5])
def test_a_fault_is_seen_in_every_lane_and_column(fault):
    for n in (6, 7, 9):
        for row in range(5):
            for column in range(n + 1):
                mu = np.tile(0.1 ** np.arange(n + 1), (5, 1))
                mu[row, column] = fault
                with pytest.raises(waring.InvalidMomentsError, match=rf"row {row}, the only.*mu\[{row}, {column}\]"):
                    waring.pmf(mu)


def test_a_bad_row_of_a_deep_batch_is_named_by_its_index():
    mu = BATCH.copy()
    mu[1, 2, 0, 4] = 0.9
    with pytest.raises(waring.InvalidMomentsError, match=r"row \(1, 2, 0\).*mu\[1, 2, 0, 4\]") as caught:
        waring.pmf(mu)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_rise_within_the_rounding_is_no_fault():
    assert summed_error(waring.pmf([1.0, 0.3, np.nextafter(0.3, 1)]), law_of([1, 0.3, 0.3])) < 1e-15


@pytest.mark.parametrize(
    ("mu", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.empty((3, 0)), ValueError, "empty"),
        (0.5, TypeError, "sequence"),
        (None, TypeError, "sequence"),
        ({0: 1}, TypeError, "sequence"),
        ("1 0.5", TypeError, "sequence"),
        ([1, 0.5j], TypeError, "complex"),
        (np.array([1, 0.5j]), TypeError, "complex"),
        (np.array([True, False]), TypeError, "bool"),
        ([1, None], TypeError, r"mu\[1\] = None"),
        ([[1, 0.5], [1]], ValueError, "ragged"),
        (np.ma.array([1, 0.5], mask=[0, 1]), ValueError, r"mu\[1\] is masked"),
        ([np.ma.array([1, 0.5], mask=[0, 1])], ValueError, "masked"),
        (lambda k: 1 / (k + 1), TypeError, "needs n"),
    ],
)
def test_what_is_not_moments(mu, error, message):
    with pytest.raises(error, match=message):
        waring.pmf(mu)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("n", -1, ValueError),
        ("n", 2.0, TypeError),
        ("n", True, TypeError),
        ("method", "fft", ValueError),
        ("precision", "quad", ValueError),
        ("precision", ["auto"], ValueError),
        ("tol", 0, ValueError),
        ("tol", np.nan, ValueError),
        ("tol", "1e-9", TypeError),
        ("uncertainty", -1e-9, ValueError),
        ("uncertainty", 1, ValueError),
        ("complement", "no", TypeError),
        ("from_log", 1, TypeError),
        ("check", None, TypeError),
        ("workers", 0, ValueError),
        ("workers", 1.0, TypeError),
        ("reference", 0.5, ValueError),
        ("out", [0.0] * 9, TypeError),
        ("out", np.zeros(8), ValueError),
        ("out", np.zeros(9, np.float32), TypeError),
        ("out", read_only(np.zeros(9)), ValueError),
        ("out", np.lib.stride_tricks.as_strided(np.zeros(1), (9,), (0,)), ValueError),
    ],
)
def test_bad_options_are_named(name, value, error):
    with pytest.raises(error, match=rf"^{name} "):
        waring.pmf(ROWS[0], **{name: value})


@pytest.mark.parametrize("reference", [0, 1.0, (1, 0), (1, 2, 3), (np.nan, 1)])
def test_bad_references(reference):
    with pytest.raises(ValueError, match="reference"):
        waring.pmf(ROWS[0], method="additive", reference=reference)


def test_out_may_not_overlap_the_input():
    memory = np.append(ROWS[0], np.zeros(9))
    for out in (memory[:9], memory[8:17], memory[8::-1]):
        with pytest.raises(ValueError, match="overlaps"):
            waring.pmf(memory[:9], out=out)
    np.testing.assert_array_equal(memory[:9], ROWS[0])
    np.testing.assert_array_equal(waring.pmf(memory[:9], out=memory[9:]), waring.pmf(ROWS[0]))


@pytest.mark.parametrize("n", [0, 1, 2, 7, 40, 125])
@pytest.mark.parametrize("complement", [False, True])
def test_moments_keep_their_relative_accuracy(n, complement):
    rng = np.random.default_rng(n)
    laws = np.array([rounded(random_law(rng, n)) for _ in range(3)])
    for law, mu in zip(laws, waring.moments(laws, complement=complement), strict=True):
        masses = [Fraction(x) for x in (law[::-1] if complement else law)]
        expected = moments_of([mass / sum(masses) for mass in masses])
        assert ulps(mu, expected) <= 0.5 + 7 * (n + 1) * np.finfo(np.longdouble).eps / np.finfo(float).eps


def test_moments_undo_pmf():
    mu = rounded([Fraction(1, 100) ** k for k in range(126)], np.longdouble)
    np.testing.assert_allclose(waring.moments(waring.pmf(mu)), mu, rtol=2000 * np.finfo(np.longdouble).eps)
    np.testing.assert_allclose(waring.moments(waring.pmf(1e-6 ** np.arange(40), 10**6))[:5], 1e-6 ** np.arange(5))
    assert waring.moments([Fraction(1, 4), Fraction(1, 2), Fraction(1, 4)]).tolist() == [1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("law", "message"),
    [([0.5, 0.4], "sums to 0.9"), ([1.1, -0.1], r"pmf\[0\] = 1.1"), ([np.nan, 1], "nan"), ([], "empty")],
)
def test_moments_need_a_law(law, message):
    with pytest.raises(ValueError, match=message):
        waring.moments(law)
