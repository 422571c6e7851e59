import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from truth import HAS_LONG_DOUBLE, composed, composed_long, moments_of, summed_error, ulps, worst_relative

import waring
from waring import independent

pytestmark = pytest.mark.simd
needs_long_double = pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="the reference needs a wider type")

# White and Greville's ten lives, and their Table 1.
LIVES = [
    0.9124553172, 0.8548030981, 0.2558979743, 0.1304555591, 0.9575129534,
    0.9412210435, 0.8946582204, 0.4619516413, 0.1465495518, 0.0550353085,
]  # fmt: skip
TABLE_1 = [
    [0.0875446828, 0.9124553172, 0, 0, 0],
    [0.0127112167, 0.2073191513, 0.7799696320, 0, 0],
    [0.0094584421, 0.1575193751, 0.6334295340, 0.1995926488, 0],
    [0.0082245358, 0.1382040033, 0.5713444081, 0.2561890822, 0.0260379706],
    [0.0003494362, 0.0137469795, 0.1566068599, 0.5579543891, 0.2464106412],
    [0.0000205395, 0.0011369298, 0.0221441342, 0.1801976489, 0.5396421727],
    [0.0000021637, 0.0001381420, 0.0033498661, 0.0387937727, 0.2180621747],
    [0.0000011642, 0.0000753266, 0.0018662049, 0.0224204019, 0.1352488422],
    [0.0000009936, 0.0000644581, 0.0016037525, 0.0194081935, 0.1187138848],
    [0.0000009389, 0.0000609653, 0.0015190370, 0.0184283206, 0.1132485654],
]

SHAPES = {
    "uniform": lambda rng, n: rng.random(n),
    "sorted": lambda rng, n: np.sort(rng.random(n)),
    "equal": lambda rng, n: np.full(n, 0.3),
    "rare": lambda rng, n: rng.random(n) * 1e-3,
    "tiny": lambda rng, n: 10 ** rng.uniform(-320, 0, n),
    "near one": lambda rng, n: 1 - 10 ** rng.uniform(-16, -1, n),
    "certain": lambda rng, n: rng.choice([0, 1, 0.5, 1e-30], n),
    "blocks": lambda rng, n: np.sort(rng.choice([0, 1e-200, 1e-9, 0.4, 0.5, 0.6, 1 - 1e-12, 1], n)),
    "one busy half": lambda rng, n: np.where(np.arange(n) < n // 2, 0.5, 1e-7),
}


def test_table_1():
    table = independent.table(LIVES)
    np.testing.assert_allclose(table[1:, :5], TABLE_1, rtol=0, atol=1.5e-10)
    assert table[0].tolist() == [1] + [0] * 10 and not np.triu(table, 1).any()


@pytest.mark.parametrize("method", ["composition", "newton"])
def test_tables_2_and_3(method):
    law = independent.pmf(LIVES, method=method)
    np.testing.assert_allclose(
        law[:5], [0.9388704315e-6, 0.6096534209e-4, 0.1519036962e-2, 0.01842832060, 0.1132485652], rtol=3e-9
    )
    # Formula 7, solved for the sums of (p/q)^r, must give the totals of Table 2.
    sums = []
    for k in range(1, 5):
        known = sum((-1) ** r * sums[r] * law[k - 1 - r] for r in range(k - 1))
        sums.append((-1) ** (k - 1) * (k * law[k] - known) / law[0])
    np.testing.assert_allclose(sums, [64.93477699, 980.6432688, 17501.76301, 341913.2326], rtol=2e-9)


def test_table_4():
    assert [round(independent.exactly(LIVES, r), 5) for r in range(5)] == [0, 0.00006, 0.00152, 0.01843, 0.11325]
    assert [round(independent.at_least(LIVES, r), 5) for r in range(6)] == [1, 1, 0.99994, 0.99842, 0.97999, 0.86674]


def test_cases_that_trip_other_libraries():
    assert independent.pmf([1] * 100).tolist() == [0] * 100 + [1]
    assert independent.pmf([]).tolist() == [1]
    assert independent.at_least([0.01] * 125, 31) == pytest.approx(8.43628910552467e-34, rel=1e-13, abs=0)
    assert independent.pmf([0.01] * 2041)[100] == pytest.approx(2.96058221984743e-37, rel=1e-12, abs=0)
    assert independent.logpmf([0.5] * 1200)[1] == pytest.approx(-824.6865398361583, rel=1e-15, abs=0)
    assert independent.pmf([0.99] + [0.01] * 9, method="newton")[10] == pytest.approx(9.9e-19, rel=1e-14, abs=0)
    weighted = independent.pmf([0.1, 0.2, 0.3], weights=[1, 2, 4])
    np.testing.assert_allclose(weighted, [0.504, 0.056, 0.126, 0.014, 0.216, 0.024, 0.054, 0.006], rtol=1e-15)


def test_every_small_size_as_a_row_and_in_a_batch():
    rng = np.random.default_rng(1)
    for n in [*range(70), 125, 127, 128, 129]:
        p = rng.integers(0, 1025, (5, n)) / 1024
        batch = independent.pmf(p)
        for row in (0, 3, 4):
            law = composed(p[row])
            assert worst_relative(batch[row], law) <= n * 1e-15
            assert worst_relative(independent.pmf(p[row]), law) <= n * 1e-15
            assert worst_relative(independent.table(p[row])[-1], law) <= n * 1e-15


@needs_long_double
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [255, 512, 513, 1025, 3000, 10_000])
def test_every_tail_is_right(shape, n):
    p = SHAPES[shape](np.random.default_rng(n), n)
    law = composed_long(p)
    assert worst_relative(independent.pmf(p), law) <= n * 1e-15
    assert worst_relative(independent.pmf(np.tile(p, (4, 1)))[2], law) <= n * 1e-15


def test_ten_million_events_against_the_binomial_law():
    n = 10**7
    law = independent.pmf(np.full(n, 0.25))
    assert law.sum() == pytest.approx(1, rel=1e-9, abs=0)
    with mpmath.workdps(30):
        for k in range(n // 4 - 50_000, n // 4 + 50_001, 12_500):
            mass = mpmath.binomial(n, k) * mpmath.mpf(0.25) ** k * mpmath.mpf(0.75) ** (n - k)
            assert mass > 1e-300 and abs(law[k] / mass - 1) < 1e-9


def test_finer_numbers_keep_their_distance_from_one():
    p = [1 - Fraction(1, 10**30), Fraction(1, 3)] * 15
    law = composed(p)
    assert worst_relative(independent.pmf(p), law) < 1e-14
    assert worst_relative(independent.pmf(p, weights=[1, 2] * 15), composed(p, [1, 2] * 15)) < 1e-14
    assert independent.exactly(p, 10) == pytest.approx(float(law[10]), rel=1e-14, abs=0)
    with pytest.raises(ValueError, match=r"p\[0\]"):
        independent.pmf([1 + Fraction(1, 10**30)])


@pytest.mark.parametrize(
    "weights", [[0] * 9, [3] * 9, [0, 2] * 4 + [2], [6, 4, 0, 2, 2, 10, 8, 4, 4], range(9, 0, -1), [1, 5000] + [7] * 7]
)
def test_weights(weights):
    p = np.random.default_rng(2).random((6, 9)) ** 20
    p[1, :3] = 0, 1, 1
    laws = independent.pmf(p, weights=weights)
    for row in range(6):
        law = composed(p[row], weights)
        assert worst_relative(laws[row], law) < 9e-15
        assert worst_relative(independent.pmf(p[row], weights=weights), law) < 9e-15


def test_weights_where_the_tails_underflow():
    rng = np.random.default_rng(3)
    p, weights = rng.choice([2.0**-40, 1 - 2.0**-40, 0.5], 200), rng.integers(0, 6, 200)
    law = composed(p, weights)
    assert worst_relative(independent.pmf(p, weights=weights), law) < 2e-13
    assert worst_relative(independent.pmf([p] * 4, weights=weights)[3], law) < 2e-13


@needs_long_double
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [0, 1, 7, 40, 700, 9000])
def test_one_count(shape, n):
    rng = np.random.default_rng(n)
    p = SHAPES[shape](rng, n)
    law = composed_long(p)
    tails = np.cumsum(law[::-1])[::-1]
    live = np.flatnonzero(law > 1e-300)
    counts = sorted({0, n, min(1, n), n // 2, live[0], live[-1], int(law.argmax()), *rng.choice(live, 8)})
    for rows in (p, np.tile(p, (4, 1))):
        for function, truth in [(independent.exactly, law), (independent.at_least, tails)]:
            computed = np.array([np.ravel(function(rows, k))[0] for k in counts])
            assert worst_relative(computed, truth[counts]) <= n * 1e-15
    assert [independent.exactly(p, k) for k in (-1, n + 1, 10**30)] == [0, 0, 0]
    assert [independent.at_least(p, k) for k in (-1, 0, n + 1)] == [1, 1, 0]


@pytest.mark.parametrize("shape", SHAPES)
def test_logarithms(shape):
    p = SHAPES[shape](np.random.default_rng(4), 90)
    logs = independent.logpmf([p, p[::-1]])
    with mpmath.workprec(1300):
        for k, mass in enumerate(composed(p)):
            truth = float(mpmath.log(mpmath.mpf(mass.numerator) / mass.denominator))
            assert logs[:, k] == pytest.approx(truth, rel=4.5e-16, abs=90 * 2e-15)
            if mass >= 0.75:  # a logarithm near 0 keeps its relative accuracy
                assert logs[0, k] == pytest.approx(truth, rel=1e-13, abs=1e-300)


@pytest.mark.parametrize("p", [0.5, 1e-5, 1e-300, 5e-324])
def test_logarithms_of_many_events(p):
    n = 20_000
    logs = independent.logpmf(np.full(n, p))
    with mpmath.workdps(40):
        for k in [*range(0, n, 333), n]:
            truth = mpmath.log(mpmath.binomial(n, k)) + k * mpmath.log(p) + (n - k) * mpmath.log1p(-p)
            assert logs[k] == pytest.approx(float(truth), rel=4.5e-16, abs=n * 2e-15)


@needs_long_double
@pytest.mark.parametrize("shape", SHAPES)
def test_moments(shape):
    p = SHAPES[shape](np.random.default_rng(5), 40)
    assert ulps(independent.moments(p), moments_of(composed(p))) < 1


def test_moments_lead_back_to_the_law():
    p = np.random.default_rng(6).random((3, 2000)) * 1e-3
    assert np.abs(waring.pmf(independent.moments(p)) - independent.pmf(p)).sum(axis=1).max() < 1e-9


def test_gradient_at_every_small_size():
    rng = np.random.default_rng(7)
    for n in range(1, 70):
        p, values = rng.integers(0, 17, n) / 16, rng.integers(-50, 50, n + 1)
        computed = independent.gradient(p, values)
        for i in {0, n // 2, n - 1, int(rng.integers(n))}:
            terms = [mass * int(step) for mass, step in zip(composed(np.delete(p, i)), np.diff(values), strict=True)]
            assert abs(computed[i] - sum(terms)) <= n * 4e-15 * sum(map(abs, terms))


@needs_long_double
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [125, 2500])
def test_gradient_of_far_tails(shape, n):
    p = SHAPES[shape](np.random.default_rng(8), n)
    live = np.flatnonzero(independent.pmf(p) > 1e-280)
    counts = np.clip([live[0], live[len(live) // 2], live[-1]], 1, n)
    computed = independent.gradient(p, np.arange(n + 1) >= counts[:, None])
    for i in (0, n // 3, n - 1):
        assert worst_relative(computed[:, i], composed_long(np.delete(p, i))[counts - 1]) <= n * 4e-15


def test_newton_is_right_or_refuses():
    rng = np.random.default_rng(9)
    accepted = refused = 0
    for shape in SHAPES.values():
        for n in (0, 1, 5, 12, 20, 30, 60):
            p = shape(rng, n)
            try:
                law = independent.pmf(p, method="newton")
            except waring.PrecisionError as error:
                assert error.error_bound > 1e-9 and "composition" in str(error)
                refused += 1
            else:
                assert summed_error(law, composed(p)) <= 1e-9
                accepted += 1
    assert accepted > 35 and refused > 5


def test_newton_on_many_rare_events_and_in_a_batch():
    p = np.random.default_rng(10).random(5000) * 1e-3
    assert np.abs(independent.pmf(p, method="newton") - independent.pmf(p)).sum() < 1e-9
    with pytest.raises(waring.PrecisionError, match="row 1, the first of 2 bad rows among 3"):
        independent.pmf([[0.01] * 80, [0.99, 0.01] * 40, [0.99, 0.01] * 40], method="newton")


@pytest.mark.parametrize("weights", [None, np.arange(60) % 3])
def test_layouts_out_and_workers_change_nothing(weights):
    p = np.random.default_rng(11).random((3, 4001, 60))
    before, expected = p.copy(), independent.pmf(p, weights=weights)
    out = np.empty(expected.shape, order="F")
    assert independent.pmf(np.asfortranarray(p).astype(">f8"), weights=weights, out=out, workers=3) is out
    assert np.array_equal(out, expected) and np.array_equal(p, before)
    assert np.array_equal(independent.pmf(p, weights=weights, workers=-1), expected)


@pytest.mark.parametrize(
    ("function", "for_no_events"), [(independent.pmf, 1), (independent.logpmf, 0), (independent.moments, 1)]
)
def test_empty_batches_and_rows(function, for_no_events):
    assert function(np.empty((0, 3))).shape == (0, 4)
    assert function(np.empty((5, 0))).tolist() == [[for_no_events]] * 5


@pytest.mark.parametrize(
    "call",
    [
        independent.pmf,
        independent.logpmf,
        independent.table,
        independent.moments,
        lambda p: independent.exactly(p, 1),
        lambda p: independent.at_least(p, 1),
        lambda p: independent.gradient(p, [0, 1, 2, 3]),
    ],
)
@pytest.mark.parametrize("bad", [math.nan, -1e-300, 1.0000001, math.inf])
def test_a_bad_probability_is_named(call, bad):
    with pytest.raises(ValueError, match=r"p\[1, 2\] = .* must be a probability"):
        call(np.array([[0.1, 0.2, 0.3], [0.1, 0.2, bad]]))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"weights": [1, -1]}, ValueError, r"weights\[1\] = -1"),
        ({"weights": [1, 0.5]}, ValueError, r"weights\[1\] = 0.5.*loss_units"),
        ({"weights": [1, math.nan]}, ValueError, r"weights\[1\] = nan"),
        ({"weights": [1, math.inf]}, ValueError, r"weights\[1\] = inf"),
        ({"weights": [1]}, ValueError, "one for each event"),
        ({"weights": [1, 2], "method": "newton"}, ValueError, "no weights"),
        ({"method": "fft"}, ValueError, "method must be"),
        ({"workers": 0}, ValueError, "workers"),
        ({"out": np.empty(2)}, ValueError, "shape"),
        ({"out": np.empty(3, np.float32)}, TypeError, "dtype"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        independent.pmf(np.array([0.1, 0.2]), **options)


def test_other_bad_arguments():
    with pytest.raises(ValueError, match="last axis"):
        independent.pmf(0.5)
    with pytest.raises(TypeError, match="k must be an integer"):
        independent.exactly([0.5], 0.5)
    with pytest.raises(ValueError, match="values must hold .* 3 in all"):
        independent.gradient([0.1, 0.2], [1, 2])
    with pytest.raises(ValueError, match="do not broadcast.*values has"):
        independent.gradient(np.zeros((2, 1)), np.zeros((3, 2)))


def test_gradient_rounds_neither_complements_nor_values_too_soon():
    p = [1 - Fraction(1, 2**70)] * 2
    assert independent.gradient(p, [0, 1, 1]).tolist() == [2.0**-70] * 2
    large = 10**17 if HAS_LONG_DOUBLE else 1
    for values in (
        [10**40, 10**40 + 1, 10**40 + 2],
        np.float32([0, 1, 2]),
        large + np.arange(3),
    ):
        assert independent.gradient([0.5, 0.25], values).tolist() == [1, 1]
    assert independent.gradient([0.5, 0.25], np.uint8([2, 1, 0])).tolist() == [-1, -1]
    with pytest.raises(ValueError, match=r"values\[2\] = inf"):
        independent.gradient([0.1, 0.2], np.float32([0, 1, np.inf]))
